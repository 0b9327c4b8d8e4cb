// Words over their place in time, and the guess at the utterance in progress.

import { byId, element } from "../elements.js";
import { percent } from "./numbers.js";
import { spread } from "./spread.js";

const DOUBTFUL = 0.6;
const GAP_PIXELS = 7;
/** Where a no-match had no partial, this many seconds before its end are marked. */
const UNKNOWN_LENGTH = 0.5;

export class WordLane {
  #marks = byId("marks");
  #partial = byId("partial");
  #keptSeconds;
  #utteranceStart = null;

  constructor(keptSeconds) {
    this.#keptSeconds = keptSeconds;
  }

  showPartial({ time, text }) {
    this.#partial.textContent = text;
    this.#utteranceStart = text ? (this.#utteranceStart ?? time) : null;
  }

  showFinal({ time, matched, words }) {
    for (const { word, start, end, confidence } of words) {
      this.#mark(confidence < DOUBTFUL ? "doubtful" : "", start, end, word, percent(confidence));
    }
    if (!matched) {
      const start = this.#utteranceStart ?? Math.max(0, time - UNKNOWN_LENGTH);
      this.#mark("unmatched", start, time, "no match", "");
    }
    for (const mark of [...this.#marks.children]) {
      if (mark.style.getPropertyValue("--end") < time - this.#keptSeconds) mark.remove();
    }
    this.showPartial({ text: "" });
    this.arrange();
  }

  /** Moves crowded labels apart. Each keeps a line to its bar, which stays in its true place. */
  arrange() {
    const marks = [...this.#marks.children];
    const boxes = marks.map((mark) => {
      const bar = mark.getBoundingClientRect();
      const width = mark.firstElementChild.offsetWidth;
      return { left: bar.left + (bar.width - width) / 2, width };
    });
    spread(boxes, GAP_PIXELS).forEach((shift, i) => {
      marks[i].style.setProperty("--shift", `${shift.toFixed(1)}px`);
    });
  }

  clear() {
    this.#marks.replaceChildren();
    this.showPartial({ text: "" });
  }

  #mark(kind, start, end, text, note) {
    const label = element("span", "label", element("b", "", text), element("small", "", note));
    const mark = element("div", `mark ${kind}`, label);
    mark.style.setProperty("--at", start);
    mark.style.setProperty("--end", end);
    this.#marks.append(mark);
  }
}
