// One run of one audio source through the server.
//
// A source is `{ sampleRate, start(onChunk, onEnd) }`. It is opened with an AbortSignal, and
// releases its device when that aborts. Its chunks are mono Float32Arrays, in real time.

import { ResumingStream } from "./server/resuming-stream.js";

export class Session {
  #server;
  #configuration;
  #mixer;
  #onEvent;
  #audio = new AbortController();
  #stream = null;

  constructor(server, configuration, mixer, onEvent) {
    this.#server = server;
    this.#configuration = configuration;
    this.#mixer = mixer;
    this.#onEvent = onEvent;
  }

  /** Resolves after the last words, or rejects with an error that the user can read. */
  async run(openSource, onStart) {
    const { signal } = this.#audio;
    const stopped = new Promise((resolve) => signal.addEventListener("abort", resolve));
    try {
      // A permission prompt can stay open for ever, and Stop must not wait for it.
      const source = await Promise.race([openSource(signal), stopped]);
      if (signal.aborted) return;
      await Promise.race([this.#configuration.apply(), stopped]);
      if (signal.aborted) return;
      onStart?.();
      await this.#streamFrom(source);
    } finally {
      this.#audio.abort();
    }
  }

  configure(fields) {
    this.#stream?.configure(fields);
  }

  stop() {
    this.#audio.abort();
    this.#stream?.stopReconnecting();
  }

  async #streamFrom({ sampleRate, start }) {
    const stream = new ResumingStream(this.#server, sampleRate, this.#configuration, this.#onEvent);
    this.#stream = stream;
    this.#audio.signal.addEventListener("abort", () => stream.end());
    const onChunk = (samples) => {
      this.#mixer.addNoise(samples, sampleRate);
      stream.send(samples);
    };
    let failure;
    start(onChunk, (error) => {
      failure = error;
      this.#audio.abort();
    });
    await stream.run();
    if (failure) throw failure;
  }
}
