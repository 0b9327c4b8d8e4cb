// The one colour scale of all spectrograms. It is fixed, so a colour always means the same power.

import { wholeNumber } from "./numbers.js";
import { tick } from "./ticks.js";

// In dB re 1/Hz: from a quiet room to loud speech.
const [LOWEST, HIGHEST] = [-110, -40];
const TICKS = [-100, -80, -60, -40];

/** Evenly spaced, and ever lighter, so that the order survives colour blindness. */
const STOPS = [
  [8, 6, 22],
  [26, 16, 62],
  [66, 24, 112],
  [124, 38, 128],
  [188, 58, 118],
  [240, 104, 94],
  [253, 176, 120],
  [253, 246, 200],
];

/** Opaque RGBA pixels, by the byte that stands for `floor + step * byte` dB. */
export function palette(floor, step) {
  const channels = new Uint8ClampedArray(4 * 256).fill(255);
  for (let byte = 0; byte < 256; byte++) channels.set(colourOf(floor + step * byte), 4 * byte);
  return new Uint32Array(channels.buffer);
}

export function drawColourScale(bar) {
  const colours = STOPS.map((stop) => `rgb(${stop})`);
  bar.style.backgroundImage = `linear-gradient(to right, ${colours})`;
  bar.append(...TICKS.map((decibels) => tick(wholeNumber(decibels), shareOf(decibels))));
}

function shareOf(decibels) {
  return Math.min(1, Math.max(0, (decibels - LOWEST) / (HIGHEST - LOWEST)));
}

function colourOf(decibels) {
  const place = shareOf(decibels) * (STOPS.length - 1);
  const [below, above] = [STOPS[Math.floor(place)], STOPS[Math.ceil(place)]];
  return below.map((value, channel) => value + (place % 1) * (above[channel] - value));
}
