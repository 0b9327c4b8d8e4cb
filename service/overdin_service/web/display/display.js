// Sends each event of a stream to the parts of the page that show it, and keeps the status line,
// the meters and the notices.

import { byId, element, setText } from "../elements.js";
import { anyOf, sentence, wholeNumber } from "../wording.js";
import { Timeline } from "./timeline.js";
import { Transcript } from "./transcript.js";

const STATUS_TEXTS = {
  connecting: "Connecting…",
  listening: "Listening",
  reconnecting: "Reconnecting…",
  idle: "Stopped",
};
const EXAMPLES_SHOWN = 4;
const LIKELY_SPEECH = 0.5;

// The gap between these keeps the advice from flickering.
const LOW_SNR_DB = 3;
const RECOVERED_SNR_DB = 6;
const LOW_SNR_ADVICE =
  "Low SNR: the speech barely rises above the noise, so words may be missed. " +
  "Move closer to the microphone, or turn the noise down.";

export class Display {
  problems = new Notices(byId("problems"));
  transcript = new Transcript();
  timeline = new Timeline();
  #advice = new Notices(byId("advice"));
  #state = "idle";
  #inUse;
  /** Whether there has been speech since the last final. */
  #hasHeardSpeech = false;
  /** The time of the last wake phrase since the last final, in seconds, or null. */
  #wokenAt = null;

  useConfiguration(inUse) {
    this.#inUse = inUse;
    this.transcript.useConfiguration(inUse);
    showExamples(inUse.reply);
  }

  begin(sourceName) {
    byId("source").textContent = sourceName;
    for (const part of [this.problems, this.#advice, this.timeline]) part.clear();
    showMeters({ level: null, snr: null, speech: null });
    this.transcript.beginRun();
    this.#hasHeardSpeech = false;
    this.#wokenAt = null;
    this.#setState("connecting");
  }

  end() {
    this.problems.hide("connection");
    this.timeline.words.showPartial({ text: "" });
    this.#setState("idle");
  }

  show(event) {
    switch (event.type) {
      case "ready":
        this.problems.hide("connection");
        return this.#setState("listening");
      case "reconnecting":
        this.problems.show("connection", explainLoss(event.reason));
        return this.#setState("reconnecting");
      case "spectra":
        return this.timeline.add(event);
      case "microphone_spectra":
        return this.timeline.addMicrophone(event);
      case "noise":
        return this.#showNoise(event);
      case "partial":
        return this.timeline.words.showPartial(event);
      case "final":
        return this.#showFinal(event);
      case "wake":
        this.#wokenAt = event.time;
        return this.transcript.addWake(event);
      case "warning":
        return this.#advice.show(event.code, sentence(event.message));
    }
  }

  #showNoise({ time, level, snr, speech }) {
    showMeters({ level, snr, speech: 100 * speech });
    if (snr === null || snr >= RECOVERED_SNR_DB) this.#advice.hide("low_snr");
    else if (snr < LOW_SNR_DB) this.#advice.show("low_snr", LOW_SNR_ADVICE);
    this.#hasHeardSpeech ||= speech > LIKELY_SPEECH;
    this.#setState(this.#state, time);
  }

  #showFinal(final) {
    const hasWords = final.matched || final.nearest || final.dictated || final.corrects;
    const reason = hasWords ? null : this.#whyNoUtterance();
    if (reason) {
      this.timeline.words.showPartial({ text: "" });
      this.transcript.addEmpty(final, reason);
    } else {
      this.timeline.words.showFinal(final);
      this.transcript.addFinal(final);
    }
    this.#hasHeardSpeech = false;
    this.#wokenAt = null;
  }

  /** A stream ends with a no-match even if it held no utterance. Null means that it held one. */
  #whyNoUtterance() {
    const { wake } = this.#inUse;
    if (this.#wokenAt !== null) return "No command followed the wake phrase.";
    if (!this.#hasHeardSpeech) return "No speech was heard.";
    return wake.length ? `No wake phrase was heard. Say ${anyOf(wake)} first.` : null;
  }

  /** `time` is the stream's, in seconds. */
  #setState(state, time = 0) {
    this.#state = byId("status").dataset.state = state;
    const text = STATUS_TEXTS[state];
    const needsWake = state === "listening" && this.#needsWake(time);
    setText(byId("status"), needsWake ? `${text} for ${anyOf(this.#inUse.wake)}` : text);
  }

  #needsWake(time) {
    const { wake, reply } = this.#inUse;
    const isAwake = this.#wokenAt !== null && time < this.#wokenAt + reply.settings.wake_timeout;
    return wake.length > 0 && !isAwake;
  }
}

/** Messages in a live region, at most one on each topic. */
class Notices {
  #region;
  #byTopic = new Map();

  constructor(region) {
    this.#region = region;
  }

  show(topic, message) {
    if (this.#byTopic.get(topic)?.textContent === message) return;
    this.hide(topic);
    this.#byTopic.set(topic, this.#region.appendChild(element("p", "notice", message)));
  }

  hide(topic) {
    this.#byTopic.get(topic)?.remove();
    this.#byTopic.delete(topic);
  }

  clear() {
    this.#region.replaceChildren();
    this.#byTopic.clear();
  }
}

function showMeters(figures) {
  for (const [id, value] of Object.entries(figures)) {
    byId(id).textContent = value === null ? "–" : wholeNumber(value);
  }
}

function showExamples({ examples, wake, language }) {
  const invitation = wake.length ? `Say “${wake[0]}”, and then` : "Try saying";
  const phrases = examples.slice(0, EXAMPLES_SHOWN).map((text) => element("q", "", text));
  for (const phrase of phrases) phrase.lang = language;
  byId("examples").replaceChildren(element("span", "hint", invitation), ...phrases);
}

function explainLoss(reason = "the connection to the server was lost") {
  return `${sentence(reason)} Reconnecting; your audio is kept meanwhile.`;
}
