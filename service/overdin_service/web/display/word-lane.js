// The words of each final above their place in time, and the partial of the open utterance.

import { byId, element } from "../elements.js";
import { percent } from "../wording.js";

const LOW_CONFIDENCE = 0.6;
const GAP_PIXELS = 7;
/** The length of the mark for a no-match that had no partial to show where it began. */
const UNKNOWN_LENGTH_SECONDS = 0.5;

export class WordLane {
  #marks = byId("marks");
  #partial = byId("partial");
  #keptSeconds;
  #utteranceStart = null;
  /** The marks of the last match, which a correction replaces. */
  #lastWords = [];

  constructor(keptSeconds) {
    this.#keptSeconds = keptSeconds;
  }

  showPartial({ time, text }) {
    this.#partial.textContent = text;
    this.#utteranceStart = text ? (this.#utteranceStart ?? time) : null;
  }

  showFinal({ time, matched, calibrated, words, corrects }) {
    if (corrects) for (const mark of this.#lastWords) mark.remove();
    if (matched) this.#lastWords = [];
    // A correction's words need not be in the order in which they were said.
    for (const { word, start, end, confidence } of words.toSorted((a, b) => a.start - b.start)) {
      const kind = calibrated && confidence < LOW_CONFIDENCE ? "doubtful" : "";
      const note = calibrated ? percent(confidence) : "";
      this.#lastWords.push(this.#mark(kind, start, end, word, note));
    }
    if (!matched) {
      const start = this.#utteranceStart ?? Math.max(0, time - UNKNOWN_LENGTH_SECONDS);
      this.#mark("unmatched", start, time, corrects ? "taken back" : "no match", "");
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
    return this.#marks.appendChild(mark);
  }
}

/**
 * The least-squares shifts, in pixels, that leave `gap` between `boxes` and keep their order.
 * This is isotonic regression, by pooling adjacent violators.
 */
export function spread(boxes, gap) {
  const runs = [];
  const packedLefts = [];
  let packed = 0;
  for (const { left, width } of boxes) {
    packedLefts.push(packed);
    let run = { count: 1, offset: left - packed };
    packed += width + gap;
    while (runs.length && runs.at(-1).offset > run.offset) run = pool(runs.pop(), run);
    runs.push(run);
  }
  const offsets = runs.flatMap(({ count, offset }) => Array(count).fill(offset));
  return boxes.map(({ left }, i) => packedLefts[i] + offsets[i] - left);
}

function pool(a, b) {
  const count = a.count + b.count;
  return { count, offset: (a.count * a.offset + b.count * b.offset) / count };
}
