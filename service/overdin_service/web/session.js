// One run of one audio source through the server.
//
// A source is `{ sampleRate, start(onChunk, onEnd) }`. It is opened with an AbortSignal, and
// releases its device when that aborts. Its chunks are mono Float32Arrays, in real time. One that
// hears the room also has a `loudspeaker`. For any other, the music's echo is simulated.

import { Music } from "./audio/music.js";
import { ResumingStream } from "./server/resuming-stream.js";

const DUPLEX = { channels: 2, playback_channel: 1 };

export class Session {
  #server;
  #configuration;
  #mixer;
  #onEvent;
  #audio = new AbortController();
  #stream = null;
  /** While music plays, a second stream gives the spectra of the audio with its echo. */
  #monitor = null;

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

  async #streamFrom({ sampleRate, start, loudspeaker }) {
    const stream = this.#openStream({ sample_rate: sampleRate, ...DUPLEX }, this.#onEvent);
    this.#stream = stream;
    this.#audio.signal.addEventListener("abort", () => {
      stream.end();
      this.#stopMonitor();
    });
    const music = new Music(sampleRate);
    let position = 0;
    const onChunk = (samples) => {
      const { playsMusic } = this.#mixer;
      const playback = music.next(samples.length, playsMusic);
      if (!loudspeaker) music.addEcho(samples);
      else if (playsMusic) loudspeaker.play(playback);
      this.#mixer.addNoise(samples, sampleRate);
      stream.send(interleave(samples, playback));

      if (!playsMusic) this.#stopMonitor();
      else (this.#monitor ??= this.#startMonitor(sampleRate, position / sampleRate)).send(samples);
      position += samples.length;
    };
    let failure;
    start(onChunk, (error) => {
      failure = error;
      this.#audio.abort();
    });
    await stream.run();
    if (failure) throw failure;
  }

  #openStream(query, onEvent) {
    return new ResumingStream(this.#server, query, this.#configuration, onEvent);
  }

  /** `origin` is the run's time at its first sample. */
  #startMonitor(sampleRate, origin) {
    const query = { sample_rate: sampleRate, track_only: true, noise: false };
    const monitor = this.#openStream(query, (event) => {
      if (event.type !== "spectra") return;
      this.#onEvent({ ...event, type: "microphone_spectra", time: origin + event.time });
    });
    // Recognition goes on without it, and says for itself if the server is away.
    monitor.run().catch(() => {});
    return monitor;
  }

  #stopMonitor() {
    this.#monitor?.end();
    this.#monitor?.stopReconnecting();
    this.#monitor = null;
  }
}

function interleave(left, right) {
  return new Float32Array(2 * left.length).map((_, i) => (i % 2 ? right : left)[i >> 1]);
}
