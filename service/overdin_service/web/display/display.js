// Sends each event of a stream to the parts of the page that show it.

import { byId } from "../elements.js";
import { Meters } from "./meters.js";
import { Notices } from "./notices.js";
import { Timeline } from "./timeline.js";
import { Transcript } from "./transcript.js";

const STATES = {
  connecting: "Connecting…",
  listening: "Listening",
  reconnecting: "Reconnecting…",
  idle: "Stopped",
};

export class Display {
  #problems = new Notices(byId("problems"));
  #advice = new Notices(byId("advice"));
  #meters = new Meters(this.#advice);
  #timeline = new Timeline();
  #transcript = new Transcript();

  useBands(centres) {
    this.#timeline.useBands(centres);
  }

  begin(sourceName) {
    byId("source").textContent = sourceName;
    for (const part of [this.#problems, this.#advice, this.#meters, this.#timeline]) part.clear();
    this.#transcript.beginRun();
    this.#setState("connecting");
  }

  end() {
    this.#problems.hide("connection");
    this.#timeline.words.showPartial({ text: "" });
    this.#setState("idle");
  }

  showProblem(message) {
    this.#problems.show("problem", message);
  }

  clearProblems() {
    this.#problems.clear();
  }

  show(event) {
    switch (event.type) {
      case "ready":
        this.#problems.hide("connection");
        this.#transcript.useSettings(event.settings);
        return this.#setState("listening");
      case "configured":
        return this.#transcript.useSettings(event.settings);
      case "reconnecting":
        this.#problems.show("connection", explainLoss(event.reason));
        return this.#setState("reconnecting");
      case "spectra":
        return this.#timeline.add(event);
      case "noise":
        return this.#meters.show(event);
      case "partial":
        return this.#timeline.words.showPartial(event);
      case "final":
        this.#timeline.words.showFinal(event);
        return this.#transcript.add(event);
      case "wake":
        return this.#transcript.addWake(event);
      case "warning":
        return this.#advice.show(event.code, sentence(event.message));
      case "error":
        return this.showProblem(sentence(event.message));
    }
  }

  #setState(state) {
    const status = byId("status");
    // Writing the same text again would make a screen reader repeat it.
    if (status.dataset.state === state) return;
    status.dataset.state = state;
    status.textContent = STATES[state];
  }
}

function explainLoss(reason = "the connection to the server was lost") {
  return `${sentence(reason)} Reconnecting; your audio is kept meanwhile.`;
}

function sentence(message) {
  return message[0].toUpperCase() + message.slice(1) + (/[.?]$/.test(message) ? "" : ".");
}
