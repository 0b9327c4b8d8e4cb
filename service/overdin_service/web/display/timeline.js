// The scrolling window that the words, the spectrograms and the time axis share.
// It publishes `--start`, `--now` and `--span`, in seconds, and the style sheet does the placing.

import { byId } from "../elements.js";
import { drawColourScale, palette } from "./colour-scale.js";
import { Spectrogram } from "./spectrogram.js";
import { frequencyTicks, timeTicks } from "./ticks.js";
import { WordLane } from "./word-lane.js";

const FRAMES_A_SECOND = 100;
const WIDE_FRAMES = 800;
/** A narrow screen shows less time, which leaves room for the words. */
const NARROW_FRAMES = 500;
const NARROW_PIXELS = 560;

export class Timeline {
  words = new WordLane(WIDE_FRAMES / FRAMES_A_SECOND);
  #root = byId("timeline");
  #panels = new Map();
  #palette = null;
  #end = 0;
  #width = WIDE_FRAMES;
  #pendingDraw = 0;

  constructor() {
    drawColourScale(byId("colour-scale"));
    new ResizeObserver(([{ contentRect }]) => {
      this.#width = contentRect.width < NARROW_PIXELS ? NARROW_FRAMES : WIDE_FRAMES;
      this.#draw();
      this.words.arrange();
    }).observe(this.#root);
  }

  useBands(centres) {
    for (const canvas of this.#root.querySelectorAll("canvas")) {
      this.#panels.set(canvas.dataset.panel, new Spectrogram(canvas, centres.length, WIDE_FRAMES));
      canvas.nextElementSibling.append(...frequencyTicks(centres));
    }
  }

  add(spectra) {
    const first = Math.round(spectra.time * FRAMES_A_SECOND);
    // A resumed stream repeats itself, at times from before the window.
    if (first < this.#end - WIDE_FRAMES) return;
    this.#palette ??= palette(spectra.floor, spectra.step);
    for (const [name, panel] of this.#panels) panel.write(first, spectra[name], this.#palette);
    this.#end = Math.max(this.#end, first + spectra.frames);
    this.#pendingDraw ||= requestAnimationFrame(() => this.#draw());
  }

  clear() {
    this.#end = 0;
    this.words.clear();
    this.#draw();
  }

  #draw() {
    this.#pendingDraw = 0;
    const first = Math.max(0, this.#end - this.#width);
    for (const panel of this.#panels.values()) panel.draw(first, this.#end, this.#width);
    const [start, now, span] = [first, this.#end, this.#width].map((n) => n / FRAMES_A_SECOND);
    for (const [name, seconds] of Object.entries({ start, now, span })) {
      this.#root.style.setProperty(`--${name}`, seconds);
    }
    byId("time-axis").replaceChildren(...timeTicks(start, start + span));
  }
}
