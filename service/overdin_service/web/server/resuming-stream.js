// A stream to /v1/stream that outlives its connections; see "Resuming" in docs/protocol.md.
// Beside the protocol's events, on one clock, it reports `{ type: "reconnecting" }`.

import { Backlog } from "./backlog.js";
import { ServerError } from "./server.js";

const RETRY_MS = 1000;
const GIVE_UP_MS = 30_000;
/** A server that is fed audio is never quiet for this long, but a dead network closes nothing. */
const SILENCE_MS = 10_000;
const PASSING_ERRORS = ["busy", "idle", "internal", "shutting_down"];
const GRAMMAR_FIELDS = ["grammar", "phrases", "templates", "jsgf", "srgs"];
const NORMAL_CLOSURE = 1000;

export class ResumingStream {
  #server;
  #query;
  #choices;
  #onEvent;
  #backlog;
  #socket = null;
  #ended = false;
  #reconnects = true;
  #lostAt = null;
  #interruptedFinal = null;
  #wokenUntil = -1;

  constructor(server, sampleRate, choices, onEvent) {
    this.#server = server;
    this.#query = { sample_rate: sampleRate, encoding: "f32le", spectra: true, ack: 1 };
    this.#choices = choices;
    this.#onEvent = onEvent;
    this.#backlog = new Backlog(sampleRate);
  }

  /** Resolves when the server has answered `end`, or on a loss after `stopReconnecting`. */
  async run() {
    try {
      while (!(await this.#converse()) && this.#reconnects) {
        this.#lostAt ??= performance.now();
        if (performance.now() - this.#lostAt > GIVE_UP_MS) {
          throw new Error("The connection was lost, and the server has not come back.");
        }
        await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
        if (!this.#reconnects) return;
      }
    } finally {
      if (this.#interruptedFinal) this.#onEvent(this.#interruptedFinal);
    }
  }

  send(samples) {
    this.#backlog.chunks.push(samples);
    this.#transmit(samples);
  }

  configure(choices) {
    if (GRAMMAR_FIELDS.some((field) => field in choices)) {
      for (const field of GRAMMAR_FIELDS) delete this.#choices[field];
    }
    Object.assign(this.#choices, choices);
    if (!this.#ended) this.#command("configure", choices);
  }

  end() {
    this.#ended = true;
    this.#command("end");
  }

  stopReconnecting() {
    this.#reconnects = false;
  }

  /** Runs one connection, and says whether it reached the end of the stream. */
  #converse() {
    const socket = (this.#socket = this.#server.openSocket(this.#query));
    const offset = this.#backlog.start;
    let watchdog;
    return new Promise((resolve, reject) => {
      const lose = (reason) => {
        this.#onEvent({ type: "reconnecting", reason });
        resolve(false);
      };
      watchdog = setTimeout(lose, SILENCE_MS);
      socket.onopen = () => this.#catchUp();
      socket.onclose = ({ code }) => (code === NORMAL_CLOSURE ? resolve(true) : lose());
      socket.onmessage = ({ data }) => {
        clearTimeout(watchdog);
        watchdog = setTimeout(lose, SILENCE_MS);
        const event = JSON.parse(data);
        if (!event.fatal) this.#receive(delayed(event, offset));
        else if (PASSING_ERRORS.includes(event.code)) lose(event.message);
        else reject(new ServerError(event));
      };
    }).finally(() => {
      clearTimeout(watchdog);
      socket.onopen = socket.onclose = socket.onmessage = null;
      socket.close();
    });
  }

  #catchUp() {
    this.#command("configure", this.#choices);
    for (const samples of this.#backlog.chunks) this.#transmit(samples);
    if (this.#ended) this.#command("end");
  }

  #receive(event) {
    if (event.interrupted) {
      this.#interruptedFinal = event;
      return;
    }
    if (event.type === "ready") this.#interruptedFinal = null;
    // Only progress counts as a recovery, so a server that keeps failing is given up.
    const { start } = this.#backlog;
    this.#backlog.release(event);
    if (this.#backlog.start > start) this.#lostAt = null;
    if (event.type === "wake") {
      // A resumed stream hears the last wake phrase a second time.
      if ((event.start + event.end) / 2 <= this.#wokenUntil) return;
      this.#wokenUntil = event.end;
    }
    this.#onEvent(event);
  }

  #command(type, fields) {
    this.#transmit(JSON.stringify({ type, ...fields }));
  }

  #transmit(message) {
    if (this.#socket?.readyState === WebSocket.OPEN) this.#socket.send(message);
  }
}

/** `event` with its times moved from the connection's clock to the stream's. */
function delayed(event, offset) {
  const moved = { ...event };
  for (const field of ["time", "settled", "start", "end"]) {
    if (field in event) moved[field] += offset;
  }
  if (event.words) moved.words = event.words.map((word) => delayed(word, offset));
  if (event.nearest) moved.nearest = delayed(event.nearest, offset);
  return moved;
}
