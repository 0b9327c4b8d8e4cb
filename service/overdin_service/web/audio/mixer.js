// Adds a synthetic noise to the audio on its way to the server.

import { synthesize } from "./noises.js";

export class Mixer {
  /** A key of `NOISES`. */
  kind = null;
  /** The noise's mean power, in dB re full scale. */
  level = -Infinity;
  #loop = {};
  #position = 0;
  #gain = 0;

  /** Changes `samples` in place. */
  addNoise(samples, rate) {
    const gain = 10 ** (this.level / 20);
    if (gain === 0 && this.#gain === 0) return;
    const noise = this.#noiseAt(rate);
    // The gain slides across the chunk, since a step would click.
    const slope = (gain - this.#gain) / samples.length;
    for (let i = 0; i < samples.length; i++) {
      this.#position = (this.#position + 1) % noise.length;
      samples[i] += (this.#gain + slope * i) * noise[this.#position];
    }
    this.#gain = gain;
  }

  #noiseAt(rate) {
    const { kind } = this;
    if (this.#loop.kind !== kind || this.#loop.rate !== rate) {
      this.#loop = { kind, rate, samples: synthesize(kind, rate) };
    }
    return this.#loop.samples;
  }
}
