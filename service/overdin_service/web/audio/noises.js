// Synthetic noises. Each takes a sample rate and gives a function from seconds to a sample.

const TURN = 2 * Math.PI;
/** Every slow change below has a period that divides this, so a loop has no seam. */
const LOOP_SECONDS = 12;

export const NOISES = {
  "Passing traffic"(rate) {
    const [rumble, tyres] = [hissBelow(120, rate), hissBelow(900, rate)];
    return (time) => rumble() + (0.15 + Math.sin((TURN * time) / 12) ** 6) * tyres();
  },

  "Fan with a hum"(rate) {
    const air = hissBelow(500, rate);
    const hum = (time) => Math.sin(TURN * 120 * time) + 0.5 * Math.sin(TURN * 360 * time);
    return (time) => air() + 0.5 * hum(time);
  },

  Hiss: (rate) => hissBelow(4000, rate),

  Siren(rate) {
    const street = hissBelow(300, rate);
    let phase = 0;
    return (time) => {
      phase += (TURN * (1000 - 400 * Math.cos((TURN * time) / 4))) / rate;
      return Math.sin(phase) + 0.25 * Math.sin(3 * phase) + 0.2 * street();
    };
  },

  Hammering(rate) {
    const [room, blow] = [hissBelow(200, rate), hissBelow(1800, rate)];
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
function hissBelow(hertz, rate) {
  const pole = Math.exp((-TURN * hertz) / rate);
  const gain = Math.sqrt(12 * (1 - pole ** 2));
  let sample = 0;
  return () => (sample = pole * sample + gain * (Math.random() - 0.5));
}
