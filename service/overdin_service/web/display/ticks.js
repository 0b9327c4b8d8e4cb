// Labels along axes. The style sheet turns each one's `--at` into a position.

import { element } from "../elements.js";

const FREQUENCIES = [250, 1000, 3000, 6000];

export function tick(text, at) {
  const label = element("span", "tick", text);
  label.style.setProperty("--at", at);
  return label;
}

/** In kHz, placed from 0 to 1 up a picture that gives each band the same height. */
export function frequencyTicks(centres) {
  return FREQUENCIES.map((hertz) => {
    const above = centres.findIndex((centre) => centre > hertz);
    const band = above - (centres[above] - hertz) / (centres[above] - centres[above - 1]);
    return tick(String(hertz / 1000), (band + 0.5) / centres.length);
  });
}

/** The whole seconds from `start` to `end`, placed at their times. */
export function timeTicks(start, end) {
  const first = Math.ceil(start);
  const count = Math.floor(end) - first + 1;
  return Array.from({ length: count }, (_, i) => tick(String(first + i), first + i));
}
