// The log of finals. It is what a screen reader hears of the timeline.

import { byId, element } from "../elements.js";
import { percent } from "./numbers.js";

const MAX_LINES = 200;
const SURENESS = [
  [0.9, "Sure"],
  [0.6, "Fairly sure"],
  [0, "Unsure"],
];
/** A tag such as "room=hall", which shows as a slot or an intent already. */
const ASSIGNMENT = /^[a-z_][\w.-]*\s*=\s*\S/i;

export class Transcript {
  #log = byId("transcript");
  #isNewRun = false;
  #threshold;

  useSettings({ sensitivity }) {
    this.#threshold = 1 - sensitivity;
  }

  /** Earlier runs stay for comparison. A rule marks where the times start again. */
  beginRun() {
    this.#isNewRun = true;
  }

  add(final) {
    const { time, text, matched, confidence, words, tags } = final;
    const start = (final.nearest?.words ?? words)[0]?.start ?? time;
    if (!matched) return this.#addLine(start, element("span", "", ...miss(final, this.#threshold)));
    const plainTags = tags.filter((tag) => !ASSIGNMENT.test(tag));
    const heard = element("span", "heard", text, ...spaced(plainTags.map(code)));
    this.#addLine(start, element("span", "", heard, ...spaced(meaning(final))), confidence);
  }

  addWake({ start, phrase, confidence }) {
    this.#addLine(start, element("span", "wake", `Woken by “${phrase}”`), confidence);
  }

  #addLine(start, content, confidence) {
    const log = this.#log;
    const cells = [element("span", "hint", `${start.toFixed(1)} s`), " ", content];
    if (confidence !== undefined) cells.push(" ", sureness(confidence));
    const followsTheEnd = log.scrollHeight - log.scrollTop < 1.25 * log.clientHeight;
    log.append(element("p", this.#isNewRun ? "new-run" : "", ...cells));
    this.#isNewRun = false;
    if (log.childElementCount > MAX_LINES) log.firstElementChild.remove();
    if (followsTheEnd) log.scrollTop = log.scrollHeight;
  }
}

/** Why there was no match. The confidence is rounded down, so it never seems to have been enough. */
function miss({ nearest, dictated }, threshold) {
  const reason = nearest ? "No match." : "No match: that is not one of the things to say.";
  const parts = [element("span", "no-match", reason)];
  if (nearest) {
    const confidence = percent(Math.floor(100 * nearest.confidence + 1e-6) / 100);
    const figures = ` at ${confidence}, and the threshold is ${percent(threshold)}.`;
    parts.push(" Nearest was ", element("q", "nearest", nearest.text), figures);
  }
  if (dictated) parts.push(" Dictated: ", element("q", "dictated", dictated));
  return parts;
}

/** What a final says besides its words. */
function meaning({ text, written, intent, slots, slot_confidences: confidences }) {
  const parts = Object.entries(slots).map(([name, value]) => {
    const shown = typeof value === "object" ? JSON.stringify(value) : String(value);
    const slot = element("code", "slot", `${name}: `, element("b", "", shown));
    if (name in confidences) slot.title = `${percent(confidences[name])} likely to be right`;
    return slot;
  });
  if (intent !== null) parts.unshift(element("code", "intent", intent));
  if (written.toLowerCase() !== text) parts.unshift(element("q", "written", written));
  return parts;
}

function sureness(confidence) {
  const label = element("span", "hint", SURENESS.find(([least]) => confidence >= least)[1]);
  label.title = `${percent(confidence)} likely to be what was meant`;
  return label;
}

const code = (text) => element("code", "", text);
const spaced = (parts) => parts.flatMap((part) => [" ", part]);
