// Plays chunks back to back.

/** Playback runs this many seconds behind, so that a late chunk leaves no gap. */
const CUSHION = 0.12;

export class Speaker {
  #context;
  #nextSample = 0;

  constructor(sampleRate, signal) {
    this.#context = new AudioContext({ sampleRate });
    signal.addEventListener("abort", () => {
      setTimeout(() => this.#context.close(), 2000 * CUSHION);
    });
  }

  play(samples) {
    const context = this.#context;
    const { sampleRate, currentTime } = context;
    // With no output device, or no leave to make sound, the clock stands still.
    if (context.state !== "running") return;
    if (this.#nextSample <= currentTime * sampleRate) {
      this.#nextSample = Math.round((currentTime + CUSHION) * sampleRate);
    }
    const buffer = new AudioBuffer({ length: samples.length, sampleRate });
    buffer.copyToChannel(samples, 0);
    const node = new AudioBufferSourceNode(context, { buffer });
    node.connect(context.destination);
    node.start(this.#nextSample / sampleRate);
    this.#nextSample += samples.length;
  }
}
