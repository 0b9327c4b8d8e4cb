// The log of finals. It is what a screen reader hears of the timeline.

import { byId, element } from "../elements.js";
import { percent } from "./numbers.js";

const MAX_LINES = 200;

export class Transcript {
  #log = byId("transcript");
  #isNewRun = false;

  /** Earlier runs stay for comparison. A rule marks where the times start again. */
  beginRun() {
    this.#isNewRun = true;
  }

  add({ time, text, matched, confidence, words, tags }) {
    const log = this.#log;
    const start = element("span", "hint", `${(words[0]?.start ?? time).toFixed(1)} s`);
    const heard = matched
      ? element("span", "heard", text, ...tags.flatMap((tag) => [" ", element("code", "", tag)]))
      : element("span", "no-match", "No match: nothing in the grammar was heard");
    const sureness = element("span", "hint", matched ? `${percent(confidence)} in grammar` : "");
    const followsTheEnd = log.scrollHeight - log.scrollTop < 1.25 * log.clientHeight;
    log.append(element("p", this.#isNewRun ? "new-run" : "", start, " ", heard, " ", sureness));
    this.#isNewRun = false;
    if (log.childElementCount > MAX_LINES) log.firstElementChild.remove();
    if (followsTheEnd) log.scrollTop = log.scrollHeight;
  }
}
