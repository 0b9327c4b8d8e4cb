// A stream to /v1/stream that outlives its connections.
// See "Resuming" in docs/reference/protocol.md.
// It reports the protocol's events, timed from its first sample, and `{ type: "reconnecting" }`.

import { RETRY_MS, ServerError } from "./server.js";

const GIVE_UP_MS = 30_000;
/** A server that is fed audio is never quiet for this long, but a dead network closes nothing. */
const WATCHDOG_MS = 10_000;
/** A resumed stream hears this much noise before the first word that it has to find. */
const LEAD_IN_SECONDS = 2;
const NORMAL_CLOSURE = 1000;

export class ResumingStream {
  #server;
  #query;
  #configuration;
  #onEvent;
  #backlog;
  #socket = null;
  #ended = false;
  #reconnects = true;
  #stopped = Promise.withResolvers();
  #lostAt = null;
  #interruptedFinal = null;
  #wokenUntil = -1;

  /** `query` has at least `sample_rate`. */
  constructor(server, query, configuration, onEvent) {
    this.#server = server;
    this.#query = { ...query, encoding: "f32le", spectra: true, ack: 1 };
    this.#configuration = configuration;
    this.#onEvent = onEvent;
    this.#backlog = new Backlog(query.sample_rate * (query.channels ?? 1));
  }

  /** Resolves when the server has answered `end`, or on a loss after `stopReconnecting`. */
  async run() {
    try {
      while (!(await this.#runConnection())) {
        if (!(await Promise.race([this.#awaitServer(), this.#stopped.promise]))) return;
      }
    } finally {
      this.stopReconnecting();
      if (this.#interruptedFinal) this.#onEvent(this.#interruptedFinal);
    }
  }

  send(samples) {
    this.#backlog.chunks.push(samples);
    this.#transmit(samples);
  }

  /** While there is no connection this does nothing, as the next one is configured in full. */
  configure(fields) {
    if (!this.#ended) this.#command("configure", fields);
  }

  end() {
    this.#ended = true;
    this.#command("end");
  }

  stopReconnecting() {
    this.#reconnects = false;
    this.#stopped.resolve(false);
  }

  /**
   * Waits until the server has checked the configuration, so that an edit made in the meantime
   * applies to all the audio that was kept. Says whether to connect again.
   */
  async #awaitServer() {
    this.#lostAt ??= performance.now();
    while (performance.now() - this.#lostAt < GIVE_UP_MS) {
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
      if (!this.#reconnects) return false;
      try {
        await this.#configuration.apply();
        return true;
      } catch (error) {
        if (!error.isTemporary) throw error;
      }
    }
    const message = "The connection was lost, and the server has not come back.";
    throw new ServerError({ code: "unreachable", message });
  }

  /** Runs one connection, and says whether it reached the end of the stream. */
  #runConnection() {
    const socket = (this.#socket = this.#server.openSocket(this.#query));
    const offset = this.#backlog.start;
    let watchdog;
    return new Promise((resolve, reject) => {
      const lose = (reason) => {
        this.#onEvent({ type: "reconnecting", reason });
        resolve(false);
      };
      watchdog = setTimeout(lose, WATCHDOG_MS);
      socket.onopen = () => this.#sendBacklog();
      socket.onclose = ({ code }) => (code === NORMAL_CLOSURE ? resolve(true) : lose());
      socket.onmessage = ({ data }) => {
        clearTimeout(watchdog);
        watchdog = setTimeout(lose, WATCHDOG_MS);
        const event = JSON.parse(data);
        if (event.type !== "error") return this.#receive(delayed(event, offset));
        // Even a refused `configure` ends the stream, which would not be doing what the page shows.
        const error = new ServerError(event);
        if (error.isTemporary) lose(event.message);
        else reject(error);
      };
    }).finally(() => {
      clearTimeout(watchdog);
      socket.onopen = socket.onclose = socket.onmessage = null;
      socket.close();
    });
  }

  #sendBacklog() {
    this.#command("configure", this.#configuration.fields);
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

/** The audio that a new connection would have to be sent again. Times are in seconds. */
export class Backlog {
  chunks = [];
  #sampleRate;
  #droppedSamples = 0;
  #wakeTimeout = 0;
  /** A wake phrase whose command may still come. A new connection must hear it again. */
  #openWake = null;

  /** `sampleRate` counts the samples of all channels. */
  constructor(sampleRate) {
    this.#sampleRate = sampleRate;
  }

  get start() {
    return this.#droppedSamples / this.#sampleRate;
  }

  /** Drops the audio whose results have all been delivered, according to `event`. */
  release(event) {
    if (event.type === "ready") this.#wakeTimeout = event.settings.wake_timeout;
    if (event.type === "wake") this.#openWake = event;
    if (event.type === "final") {
      this.#openWake = null;
      this.#dropBefore(event.time);
    }
    if (event.type === "ack") {
      const wake = this.#openWake;
      const isAwake = wake && event.settled <= wake.time + this.#wakeTimeout;
      const needed = Math.min(event.settled, isAwake ? wake.start : Infinity);
      this.#dropBefore(needed - LEAD_IN_SECONDS);
    }
  }

  #dropBefore(time) {
    const end = time * this.#sampleRate;
    while (this.chunks.length && this.#droppedSamples + this.chunks[0].length <= end) {
      this.#droppedSamples += this.chunks.shift().length;
    }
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
