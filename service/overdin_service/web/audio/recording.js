// A file as a source, played aloud as it is sent. It uses no AudioWorklet, which browsers
// withhold from pages served over plain http.

import { Loudspeaker } from "./loudspeaker.js";

const SAMPLE_RATE = 16_000;
const CHUNK_SAMPLES = 480;
const CHUNK_MS = (1000 * CHUNK_SAMPLES) / SAMPLE_RATE;
/** After a longer stall, such as a laptop's sleep, playback carries on from where it was. */
const MAX_CATCH_UP_MS = 2000;
/** A browser decodes a whole file into memory. */
const MAX_MEGABYTES = 50;
/** A file this small has room for a header and little else. */
const HEADER_BYTES = 200;

/** Decodes a file, and returns it as a source. `repeats()` is asked each time the file ends. */
export async function openRecording(name, loadBlob, repeats, signal) {
  const loudspeaker = new Loudspeaker(SAMPLE_RATE, signal);
  const samples = await decode(name, await loadBlob());

  function start(onChunk, onEnd) {
    let position = 0;
    let due = performance.now();
    const timer = setInterval(() => {
      const now = performance.now();
      for (due = Math.max(due, now - MAX_CATCH_UP_MS); due <= now; ) {
        if (position === samples.length) {
          if (!repeats()) return onEnd();
          position = 0;
        }
        const chunk = samples.slice(position, position + CHUNK_SAMPLES);
        position += chunk.length;
        due += (CHUNK_MS * chunk.length) / CHUNK_SAMPLES;
        onChunk(chunk);
        // `onChunk` has mixed in noise and echo, so the user hears what the server hears.
        loudspeaker.play(chunk);
      }
    }, CHUNK_MS);
    signal.addEventListener("abort", () => clearInterval(timer));
  }

  return { sampleRate: SAMPLE_RATE, start };
}

async function decode(name, blob) {
  if (blob.size === 0) throw new Error(`“${name}” is empty.`);
  if (blob.size > MAX_MEGABYTES * 1e6) {
    throw new Error(`“${name}” is over ${MAX_MEGABYTES} MB. Use “overdin transcribe” for it.`);
  }
  try {
    const decoder = new OfflineAudioContext(1, 1, SAMPLE_RATE);
    return mixDown(await decoder.decodeAudioData(await blob.arrayBuffer()));
  } catch {
    if (blob.size < HEADER_BYTES) throw new Error(`“${name}” holds no audio.`);
    throw new Error(`This browser cannot read “${name}” as audio. Try WAV, FLAC, MP3 or Ogg.`);
  }
}

function mixDown(buffer) {
  const mono = new Float32Array(buffer.length);
  const channels = buffer.numberOfChannels;
  for (let channel = 0; channel < channels; channel++) {
    const samples = buffer.getChannelData(channel);
    for (let i = 0; i < mono.length; i++) mono[i] += samples[i] / channels;
  }
  return mono;
}
