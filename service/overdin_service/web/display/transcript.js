// The log of finals, wake phrases and changes of configuration. Screen readers announce it.

import { byId, element } from "../elements.js";
import { anyOf, describeGrammar, methodTitle, percent } from "../wording.js";

const MAX_LINES = 200;
/** Each label, after the least confidence that earns it. */
const CONFIDENCE_LABELS = [
  [0.9, "Sure"],
  [0.6, "Fairly sure"],
  [0, "Unsure"],
];
/** A tag such as "room=hall", which shows as a slot or an intent already. */
const ASSIGNMENT = /^[a-z_][\w.-]*\s*=\s*\S/i;

export class Transcript {
  #log = byId("transcript");
  #isNewRun = false;
  #inUse;
  /** The configuration that gave the last result, and the line that says what has changed since. */
  #lastUsed = null;
  #changeLine = null;
  /** What a correction would replace. */
  #lastMatch = null;

  /** Changes with no result between them share one line. */
  useConfiguration(inUse) {
    this.#inUse = inUse;
    const text = this.#lastUsed ? describeChanges(this.#lastUsed, inUse).join(" · ") : "";
    if (text === (this.#changeLine?.textContent ?? "")) return;
    this.#changeLine?.remove();
    this.#changeLine = text ? this.addNote(text) : null;
  }

  /** Earlier runs stay for comparison. A rule marks where the times start again. */
  beginRun() {
    this.#isNewRun = true;
  }

  addFinal(final) {
    const { time, text, matched, words, tags, corrects } = final;
    if (corrects) this.#lastMatch?.classList.add("corrected");
    if (corrects && !matched) {
      return this.#addResult(time, element("span", "no-match", "The last result was taken back."));
    }
    const start = corrects ? time : ((final.nearest?.words ?? words)[0]?.start ?? time);
    if (!matched) {
      const threshold = 1 - this.#inUse.settings.sensitivity;
      return this.#addResult(start, element("span", "", ...describeNoMatch(final, threshold)));
    }
    const plainTags = tags.filter((tag) => !ASSIGNMENT.test(tag));
    const heard = element("span", "heard", text, ...spaced(plainTags.map(code)));
    const content = element("span", "", heard, ...spaced(describeMeaning(final)));
    if (corrects) content.prepend(element("span", "hint", "Correction:"), " ");
    this.#addResult(start, content, confidenceLabel(final));
    this.#lastMatch = content;
  }

  /** Adds a final that closes no utterance, with the `reason` why there was none. */
  addEmpty({ time }, reason) {
    this.#addResult(time, element("span", "no-match", reason));
  }

  addWake(wake) {
    const content = element("span", "wake", `Woken by “${wake.phrase}”`);
    this.#addResult(wake.start, content, confidenceLabel(wake));
  }

  addNote(text) {
    return this.#append(element("p", "note", text));
  }

  #addResult(start, ...cells) {
    const time = element("span", "hint", `${start.toFixed(1)} s`);
    this.#append(element("p", "", time, ...spaced(cells)));
    this.#lastUsed = this.#inUse;
    this.#changeLine = null;
  }

  #append(line) {
    const log = this.#log;
    const followsTheEnd = log.scrollHeight - log.scrollTop < 1.25 * log.clientHeight;
    line.classList.toggle("new-run", this.#isNewRun);
    this.#isNewRun = false;
    log.append(line);
    if (log.childElementCount > MAX_LINES) log.firstElementChild.remove();
    if (followsTheEnd) log.scrollTop = log.scrollHeight;
    return line;
  }
}

/** A few words for each part that differs between two configurations. */
function describeChanges(before, after) {
  const [old, current] = [before, after].map((inUse) => {
    const { grammar, language, wake, settings } = inUse;
    return [
      { text: `Grammar: ${describeGrammar(inUse)}`, grammar, language },
      { text: `Wake phrase: ${anyOf(wake) || "none"}` },
      { text: `Method: ${methodTitle(settings.method)}` },
      { text: `Forgetting factor: ${settings.forgetting.toFixed(2)}` },
      { text: `Sensitivity: ${settings.sensitivity.toFixed(2)}` },
    ];
  });
  const changed = current.filter((part, i) => JSON.stringify(part) !== JSON.stringify(old[i]));
  return changed.map(({ text }) => text);
}

function describeNoMatch({ nearest, dictated, calibrated }, threshold) {
  const reason = nearest ? "No match." : "No match: that is not one of the things to say.";
  const parts = [element("span", "no-match", reason)];
  if (nearest) {
    // Rounded down, so that it never seems to have reached the threshold.
    const confidence = percent(Math.floor(100 * nearest.confidence + 1e-6) / 100);
    const figures = ` at ${confidence}, and the threshold is ${percent(threshold)}.`;
    parts.push(" Nearest was ", element("q", "nearest", nearest.text), calibrated ? figures : ".");
  }
  if (dictated) parts.push(" Dictated: ", element("q", "dictated", dictated));
  return parts;
}

/** A final's written form, intent and slots. */
function describeMeaning(final) {
  const { text, written, intent, slots, calibrated, slot_confidences: confidences } = final;
  const parts = Object.entries(slots).map(([name, value]) => {
    const shown = typeof value === "object" ? JSON.stringify(value) : String(value);
    const slot = element("code", "slot", `${name}: `, element("b", "", shown));
    if (calibrated && name in confidences) {
      slot.title = `${percent(confidences[name])} likely to be right`;
    }
    return slot;
  });
  if (intent !== null) parts.unshift(element("code", "intent", intent));
  if (written.toLowerCase() !== text) parts.unshift(element("q", "written", written));
  return parts;
}

/** Only a calibrated confidence is a probability, so no other is shown. */
function confidenceLabel({ confidence, calibrated }) {
  const [, text] = CONFIDENCE_LABELS.find(([least]) => confidence >= least);
  const label = element("span", "hint", calibrated ? text : "Not rated");
  label.title = calibrated
    ? `${percent(confidence)} likely to be what was meant`
    : "This method or model has no calibration, so it cannot say how likely this is to be right";
  return label;
}

const code = (text) => element("code", "", text);
const spaced = (parts) => parts.flatMap((part) => [" ", part]);
