// Synthetic music, which stands for what a device plays, and a room that echoes it.

const TWO_PI = 2 * Math.PI;
const LEVEL_DB = -20;
const NOTE_SECONDS = 0.25;
const ROOT_HERTZ = 220;
/** In semitones above the root: a bass note for each bar, and the tune's eight notes over it. */
const BARS = [
  [0, [12, 7, 15, 7, 19, 15, 12, 14]],
  [-4, [12, 8, 15, 20, 19, 15, 17, 12]],
  [3, [10, 15, 19, 22, 19, 14, 15, 10]],
  [-2, [14, 10, 17, 5, 22, 17, 14, 7]],
];
/** The delay in seconds and the gain of each path from the loudspeaker to the microphone. */
const ROOM = [
  [0.06, 0.8],
  [0.071, -0.3],
  [0.093, 0.15],
];

export class Music {
  #rate;
  #loop = null;
  #position = 0;
  /** A ring of the last second that was played. */
  #played;

  constructor(rate) {
    this.#rate = rate;
    this.#played = new Float32Array(rate);
  }

  /** The next `length` samples, which are silent unless it `isOn`. */
  next(length, isOn) {
    if (isOn) this.#loop ??= compose(this.#rate);
    return new Float32Array(length).map(() => {
      const sample = isOn ? this.#loop[this.#position % this.#loop.length] : 0;
      return (this.#played[this.#position++ % this.#rate] = sample);
    });
  }

  /** Adds to `samples` what a microphone would have heard during the last `next`. */
  addEcho(samples) {
    for (const [seconds, gain] of ROOM) {
      const first = this.#position - samples.length + Math.round((1 - seconds) * this.#rate);
      for (let i = 0; i < samples.length; i++) {
        samples[i] += gain * this.#played[(first + i) % this.#rate];
      }
    }
  }
}

function compose(rate) {
  const notes = BARS.flatMap(([bass, tune]) => tune.map((note) => [bass - 12, note]));
  const loop = new Float32Array(Math.round(notes.length * NOTE_SECONDS * rate)).map((_, i) => {
    const time = i / rate;
    const [bass, note] = notes[Math.floor(time / NOTE_SECONDS)];
    const age = time % NOTE_SECONDS;
    const cymbal = Math.exp(-age / 0.04) * (Math.random() - 0.5);
    return pluck(bass, time % (2 * NOTE_SECONDS)) + pluck(note, age) + cymbal;
  });
  const rms = Math.sqrt(loop.reduce((sum, sample) => sum + sample ** 2, 0) / loop.length);
  return loop.map((sample) => (sample / rms) * 10 ** (LEVEL_DB / 20));
}

/** A string, `age` seconds after it was plucked. Its higher partials die sooner. */
function pluck(semitones, age) {
  const phase = TWO_PI * ROOT_HERTZ * 2 ** (semitones / 12) * age;
  let sample = 0;
  for (let partial = 1; partial <= 6; partial++) {
    sample += (Math.exp(-age * (6 + 2 * partial)) * Math.sin(partial * phase)) / partial;
  }
  return sample;
}
