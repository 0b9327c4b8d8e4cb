// The microphone as a source, at the device's own rate.

import { Loudspeaker } from "./loudspeaker.js";

/** The browser's processing would hide the noise from the tracker, and distort the speech. */
const UNPROCESSED = { noiseSuppression: false, autoGainControl: false, echoCancellation: false };

const MONO_SINK = { numberOfOutputs: 0, channelCount: 1, channelCountMode: "explicit" };

const INSECURE =
  "Browsers offer the microphone only over https or on localhost. " +
  "The sample and your own files still work here.";

const EXPLANATIONS = {
  NotAllowedError:
    "The microphone is blocked. Allow it in the browser's settings for this site, and try again.",
  NotFoundError: "No microphone was found. Connect one, or play the sample.",
  NotReadableError: "The microphone cannot be opened. Another program may be using it.",
};

export async function openMicrophone(signal) {
  if (!navigator.mediaDevices) throw new Error(INSECURE);
  // Made before the first await, while the browser still counts the click as consent to start.
  const context = new AudioContext();
  signal.addEventListener("abort", () => context.close());
  const loudspeaker = new Loudspeaker(context.sampleRate, signal);

  const media = await navigator.mediaDevices.getUserMedia({ audio: UNPROCESSED }).catch(explain);
  const [track] = media.getAudioTracks();
  if (signal.aborted) track.stop();
  signal.throwIfAborted();
  signal.addEventListener("abort", () => track.stop());
  await context.audioWorklet.addModule(new URL("capture-worklet.js", import.meta.url));

  function start(onChunk, onEnd) {
    const capture = new AudioWorkletNode(context, "capture", MONO_SINK);
    capture.port.onmessage = ({ data }) => signal.aborted || onChunk(data);
    track.onended = () => onEnd(new Error("The microphone was disconnected."));
    context.createMediaStreamSource(media).connect(capture);
  }

  return { sampleRate: context.sampleRate, start, loudspeaker };
}

function explain(error) {
  throw new Error(EXPLANATIONS[error.name] ?? `The microphone failed: ${error.message}`);
}
