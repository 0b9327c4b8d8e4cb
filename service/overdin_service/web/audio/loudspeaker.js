// Plays chunks back to back.

/** The loudspeaker runs this far behind, so that a late chunk leaves no gap. */
const PLAYBACK_DELAY_SECONDS = 0.12;

export class Loudspeaker {
  #context;
  #nextSample = 0;

  constructor(sampleRate, signal) {
    this.#context = new AudioContext({ sampleRate });
    signal.addEventListener("abort", () => {
      setTimeout(() => this.#context.close(), 2000 * PLAYBACK_DELAY_SECONDS);
    });
  }

  play(samples) {
    const context = this.#context;
    const { sampleRate, currentTime } = context;
    // With no output device, or no permission to play, the clock stands still.
    if (context.state !== "running") return;
    if (this.#nextSample <= currentTime * sampleRate) {
      this.#nextSample = Math.round((currentTime + PLAYBACK_DELAY_SECONDS) * sampleRate);
    }
    const buffer = new AudioBuffer({ length: samples.length, sampleRate });
    buffer.copyToChannel(samples, 0);
    const node = new AudioBufferSourceNode(context, { buffer });
    node.connect(context.destination);
    node.start(this.#nextSample / sampleRate);
    this.#nextSample += samples.length;
  }
}
