// A spectrogram panel, and the colour scale that all panels share.

import { tick } from "../elements.js";
import { wholeNumber } from "../wording.js";

// In dB re 1/Hz, from a quiet room to loud speech. The range is fixed, so that a colour always
// means the same power.
const [LOWEST_DB, HIGHEST_DB] = [-110, -40];
const TICKS_DB = [-100, -80, -60, -40];

/** Evenly spaced RGB colours. Each is lighter than the last, for colour-blind readers. */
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

/** The opaque RGBA pixel for each byte, which stands for `floor + step * byte` dB. */
export function palette(floor, step) {
  const channels = new Uint8ClampedArray(4 * 256).fill(255);
  for (let byte = 0; byte < 256; byte++) channels.set(colourOf(floor + step * byte), 4 * byte);
  return new Uint32Array(channels.buffer);
}

export function drawColourScale(bar) {
  const colours = STOPS.map((stop) => `rgb(${stop})`);
  bar.style.backgroundImage = `linear-gradient(to right, ${colours})`;
  bar.append(...TICKS_DB.map((decibels) => tick(wholeNumber(decibels), positionOnScale(decibels))));
}

function positionOnScale(decibels) {
  return Math.min(1, Math.max(0, (decibels - LOWEST_DB) / (HIGHEST_DB - LOWEST_DB)));
}

function colourOf(decibels) {
  const place = positionOnScale(decibels) * (STOPS.length - 1);
  const [below, above] = [STOPS[Math.floor(place)], STOPS[Math.ceil(place)]];
  return below.map((value, channel) => value + (place % 1) * (above[channel] - value));
}

/** The latest frames, with one pixel for each frame and band. The style sheet stretches it. */
export class Spectrogram {
  #canvas;
  #bands;
  #capacity;
  /** A ring of columns, stored as rows of the picture, highest band first. */
  #pixels;
  /** The frame that each column holds. */
  #frames;

  constructor(canvas, bands, capacity) {
    this.#canvas = canvas;
    this.#bands = canvas.height = bands;
    this.#capacity = capacity;
    this.#pixels = new Uint32Array(bands * capacity);
    this.#frames = new Int32Array(capacity).fill(-1);
  }

  clear() {
    this.#frames.fill(-1);
  }

  /** Stores the base64 `rows` from frame `first` on, in the colours of `palette`. */
  write(first, rows, palette) {
    const bytes = atob(rows);
    for (let i = 0; i < bytes.length; i++) {
      const frame = first + Math.floor(i / this.#bands);
      const column = frame % this.#capacity;
      this.#frames[column] = frame;
      const row = this.#bands - 1 - (i % this.#bands);
      this.#pixels[row * this.#capacity + column] = palette[bytes.charCodeAt(i)];
    }
  }

  /** Shows the frames from `first` to `end` at the left of a picture `width` frames wide. */
  draw(first, end, width) {
    const picture = new ImageData(width, this.#bands);
    const pixels = new Uint32Array(picture.data.buffer);
    for (let row = 0; row < this.#bands; row++) {
      for (let frame = first; frame < end; frame++) {
        const column = frame % this.#capacity;
        if (this.#frames[column] !== frame) continue;
        pixels[row * width + frame - first] = this.#pixels[row * this.#capacity + column];
      }
    }
    if (this.#canvas.width !== width) this.#canvas.width = width;
    this.#canvas.getContext("2d").putImageData(picture, 0, 0);
  }
}
