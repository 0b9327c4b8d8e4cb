// Synthetic noises, and the mixer that adds one to the audio on its way to the server.

const TWO_PI = 2 * Math.PI;
/** The period of every modulation below divides this, so a loop repeats without a jump. */
const LOOP_SECONDS = 12;

/** Each takes a sample rate, and returns a function from a time in seconds to a sample. */
export const NOISES = {
  "Passing traffic"(rate) {
    const [rumble, tyres] = [lowPassNoise(120, rate), lowPassNoise(900, rate)];
    return (time) => rumble() + (0.15 + Math.sin((TWO_PI * time) / 12) ** 6) * tyres();
  },

  "Fan with a hum"(rate) {
    const air = lowPassNoise(500, rate);
    const hum = (time) => Math.sin(TWO_PI * 120 * time) + 0.5 * Math.sin(TWO_PI * 360 * time);
    return (time) => air() + 0.5 * hum(time);
  },

  Hiss: (rate) => lowPassNoise(4000, rate),

  Siren(rate) {
    const street = lowPassNoise(300, rate);
    let phase = 0;
    return (time) => {
      phase += (TWO_PI * (1000 - 400 * Math.cos((TWO_PI * time) / 4))) / rate;
      return Math.sin(phase) + 0.25 * Math.sin(3 * phase) + 0.2 * street();
    };
  },

  Hammering(rate) {
    const [room, blow] = [lowPassNoise(200, rate), lowPassNoise(1800, rate)];
    return (time) => 0.1 * room() + Math.exp(-(time % 0.75) / 0.05) * blow();
  },
};

/** A loop of the noise called `kind`, with a mean power of 1. */
export function synthesize(kind, rate) {
  const sampleAt = NOISES[kind](rate);
  const loop = new Float32Array(LOOP_SECONDS * rate).map((_, i) => sampleAt(i / rate));
  const rms = Math.sqrt(loop.reduce((sum, sample) => sum + sample ** 2, 0) / loop.length);
  return loop.map((sample) => sample / rms);
}

/** White noise through a one-pole low-pass filter, with a power of 1 at any rate. */
function lowPassNoise(hertz, rate) {
  const pole = Math.exp((-TWO_PI * hertz) / rate);
  const gain = Math.sqrt(12 * (1 - pole ** 2));
  let sample = 0;
  return () => (sample = pole * sample + gain * (Math.random() - 0.5));
}

export class Mixer {
  /** A key of `NOISES`. */
  kind = null;
  /** The noise's mean power, in dB re full scale. */
  levelDb = -Infinity;
  playsMusic = false;
  #loop = {};
  #position = 0;
  #gain = 0;

  /** Changes `samples` in place. */
  addNoise(samples, rate) {
    const gain = 10 ** (this.levelDb / 20);
    if (gain === 0 && this.#gain === 0) return;
    const noise = this.#noiseAt(rate);
    // The gain is ramped across the chunk, since a step would click.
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
