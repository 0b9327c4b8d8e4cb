// The scrolling window that the words, the spectrograms and the time axis share.
// It publishes `--start`, `--now` and `--span`, in seconds, and the style sheet does the placing.

import { byId, tick } from "../elements.js";
import { drawColourScale, palette, Spectrogram } from "./spectrogram.js";
import { WordLane } from "./word-lane.js";

const FRAMES_PER_SECOND = 100;
const WIDE_FRAMES = 800;
/** A narrow screen shows less time, which leaves room for the words. */
const NARROW_FRAMES = 500;
const NARROW_PIXELS = 560;
const TICKS_HZ = [250, 1000, 3000, 6000];

export class Timeline {
  words = new WordLane(WIDE_FRAMES / FRAMES_PER_SECOND);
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
    for (const name of ["noisy", "noise", "enhanced"]) this.#write(name, spectra, spectra[name]);
    this.#end = Math.max(this.#end, Math.round(spectra.time * FRAMES_PER_SECOND) + spectra.frames);
  }

  /** Takes the spectra of the same audio before echo cancellation. */
  addMicrophone(spectra) {
    this.#write("microphone", spectra, spectra.noisy);
  }

  showMicrophone(isShown) {
    this.#root.classList.toggle("has-music", isShown);
  }

  clear() {
    this.#end = 0;
    for (const panel of this.#panels.values()) panel.clear();
    this.words.clear();
    this.#draw();
  }

  #write(name, { time, floor, step }, rows) {
    const first = Math.round(time * FRAMES_PER_SECOND);
    // A resumed stream sends frames again, and some may be older than the window.
    if (first < this.#end - WIDE_FRAMES) return;
    this.#palette ??= palette(floor, step);
    this.#panels.get(name).write(first, rows, this.#palette);
    this.#pendingDraw ||= requestAnimationFrame(() => this.#draw());
  }

  #draw() {
    this.#pendingDraw = 0;
    const first = Math.max(0, this.#end - this.#width);
    for (const panel of this.#panels.values()) panel.draw(first, this.#end, this.#width);
    const [start, now, span] = [first, this.#end, this.#width].map((n) => n / FRAMES_PER_SECOND);
    for (const [name, seconds] of Object.entries({ start, now, span })) {
      this.#root.style.setProperty(`--${name}`, seconds);
    }
    byId("time-axis").replaceChildren(...timeTicks(start, start + span));
  }
}

/** Labels in kHz, at heights from 0 to 1 in a picture whose bands are equally tall. */
function frequencyTicks(centres) {
  return TICKS_HZ.map((hertz) => {
    const above = centres.findIndex((centre) => centre > hertz);
    const band = above - (centres[above] - hertz) / (centres[above] - centres[above - 1]);
    return tick(String(hertz / 1000), (band + 0.5) / centres.length);
  });
}

/** The whole seconds from `start` to `end`, placed at their times. */
function timeTicks(start, end) {
  const first = Math.ceil(start);
  const count = Math.floor(end) - first + 1;
  return Array.from({ length: count }, (_, i) => tick(String(first + i), first + i));
}
