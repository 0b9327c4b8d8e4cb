"""What the noise network says about each frame.

It is the recurrent broad-class network of Hong and Chen (2000) with two more outputs: how much of
each band is speech, and the crude noise estimate that footnote 7 of Deng et al. (2003) calls for.
That estimate is a running mean of the input whose rate the network sets band by band, plus a
correction, so the spectrum of a noise never heard in training is carried by the mean.

It also guides recursive EM: how far to trust that estimate, how fast the noise is changing, and how
rough it is. The networks of format-1 models give no such guidance.
"""

from typing import NamedTuple

import numpy as np

from overdin.acoustic.hmm import BROAD_CLASSES
from overdin.acoustic.network import Network, NetworkRun, run_network
from overdin.features.scale import BANDS, FLOOR, follow_level, new_reference, relative
from overdin.kernels.delay import after_held, new_delay
from overdin.kernels.fastmath import copy, exp, f32, log, sigmoid
from overdin.kernels.jit import kernel
from overdin.kernels.pinned import Pinned, pin
from overdin.units import STEP_FRAMES, Doubles, Floats

CLASSES = len(BROAD_CLASSES)
INPUTS = STEP_FRAMES * BANDS
OUTPUT_SIZES = (BANDS, BANDS, STEP_FRAMES * BANDS, STEP_FRAMES * CLASSES)
"""A step's rates, corrections, speech shares and broad classes. Any guidance follows them."""

GUIDES = PRECISION, PACE, ROUGHNESS = range(3)
"""The anchor's precision; the power that the forgetting factor is raised to; and the variance of
one frame's log band about the noise's mean."""

GUIDE_RANGES = np.array([[-6, 4], [-3, 4], [-4, 1]], np.float32)
"""The lowest and highest logarithm of each guide."""

_GUIDANCE_START = sum(OUTPUT_SIZES)
GUIDED_OUTPUTS = _GUIDANCE_START + len(GUIDES) * BANDS

LOOK_AHEAD = STEP_FRAMES
"""In frames."""


class Cues(NamedTuple):
    """One row a frame. Spectra are log densities, (frames, bands)."""

    bands: Floats
    reference: Floats
    """The running input level, one step ahead."""
    audible: Floats
    """0 in digital silence, where every estimate holds still; else 1."""
    anchor: Floats
    """The crude noise estimate."""
    speech_share: Floats
    """The share of each band's power that is speech."""
    classes: Floats
    """The probabilities of non-speech, consonant and vowel."""
    guidance: Floats
    """(frames, GUIDES, bands), or no guides at all."""


def gives_guidance(network: Network) -> bool:
    """Whether a noise network has the outputs that guide recursive EM."""
    return bool(network.sizes[2] == GUIDED_OUTPUTS)


class _KernelState(NamedTuple):
    network: NetworkRun
    reference: Doubles
    bands: Floats
    audible: Floats
    mean: Floats


class NoiseNetworkRun:
    """Runs the noise network over a stream."""

    def __init__(self, network: Network) -> None:
        delays = new_delay(2 * STEP_FRAMES, BANDS), new_delay(2 * STEP_FRAMES)
        mean = np.full(BANDS, FLOOR, np.float32)
        self._memory = pin(_KernelState(NetworkRun.of(network), new_reference(), *delays, mean))
        self._early_steps = 1

    def feed(self, bands: Floats) -> Cues:
        """Whole steps in, at least one; the cues trail them by `LOOK_AHEAD` frames."""
        early_steps, self._early_steps = self._early_steps, 0
        return read_cues(self._memory, bands, early_steps)


@kernel
def read_cues(pinned: Pinned[_KernelState], bands: Floats, early_steps: int) -> Cues:
    """Run the network on `bands`. Its first `early_steps` outputs lie before the stream."""
    memory = pinned.record
    reference, audible = follow_level(memory.reference, bands)
    outputs = run_network(memory.network, network_inputs(bands, reference))[early_steps:]
    frames = len(outputs) * STEP_FRAMES
    early = len(bands) - frames
    wide_bands = after_held(memory.bands, bands)[early:]
    wide_audible = after_held(memory.audible, audible)[early:]
    cues = Cues(
        wide_bands[STEP_FRAMES:-STEP_FRAMES],
        reference[early:],
        wide_audible[STEP_FRAMES:-STEP_FRAMES],
        np.empty((frames, BANDS), np.float32),
        np.empty((frames, BANDS), np.float32),
        np.empty((frames, CLASSES), np.float32),
        np.empty((frames, (outputs.shape[1] - _GUIDANCE_START) // BANDS, BANDS), np.float32),
    )
    _read_outputs(outputs, local_means(wide_bands, wide_audible), memory.mean, cues)
    _read_guidance(outputs, cues.guidance)
    return cues


@kernel
def network_inputs(bands: Floats, reference: Floats) -> Floats:
    """(frames, bands) -> (steps, INPUTS)."""
    inputs = np.empty((len(bands), BANDS), np.float32)
    for t in range(len(bands)):
        for b in range(BANDS):
            inputs[t, b] = relative(bands[t, b], reference[t])
    return inputs.reshape(len(bands) // STEP_FRAMES, INPUTS)


@kernel
def local_means(bands: Floats, audible: Floats) -> Floats:
    """The log mean power of the audible frames of every three steps, (steps - 2, bands)."""
    means = np.zeros((len(bands) // STEP_FRAMES - 2, BANDS), np.float32)
    for step in range(len(means)):
        count = f32(1e-6)
        for t in range(step * STEP_FRAMES, (step + 3) * STEP_FRAMES):
            count += audible[t]
            for b in range(BANDS):
                means[step, b] += audible[t] * exp(bands[t, b])
        for b in range(BANDS):
            means[step, b] = log(means[step, b] / count + exp(FLOOR))
    return means


@kernel
def _read_outputs(outputs: Floats, local: Floats, mean: Floats, cues: Cues) -> None:
    """Fill the anchor, speech shares and classes of `cues` from `outputs`, (steps, outputs)."""
    for step in range(len(outputs)):
        rates, corrections = outputs[step], outputs[step, BANDS:]
        shares, classes = outputs[step, 2 * BANDS :], outputs[step, 2 * BANDS + INPUTS :]
        if cues.audible[step * STEP_FRAMES + 1]:
            first_sound = mean[0] == FLOOR
            for b in range(BANDS):
                rate = f32(1) if first_sound else sigmoid(rates[b])
                mean[b] += rate * (local[step, b] - mean[b])
        for k in range(STEP_FRAMES):
            t = step * STEP_FRAMES + k
            for b in range(BANDS):
                cues.anchor[t, b] = mean[b] + corrections[b]
                cues.speech_share[t, b] = sigmoid(shares[k * BANDS + b])
            total = f32(0)
            for c in range(CLASSES):
                cues.classes[t, c] = exp(classes[k * CLASSES + c])
                total += cues.classes[t, c]
            for c in range(CLASSES):
                cues.classes[t, c] /= total


@kernel
def _read_guidance(outputs: Floats, guidance: Floats) -> None:
    """Fill `guidance`, (frames, GUIDES, bands), from `outputs`, (steps, outputs)."""
    for step in range(len(outputs)):
        for guide in range(guidance.shape[1]):
            logits = outputs[step, _GUIDANCE_START + guide * BANDS :]
            low, high = GUIDE_RANGES[guide, 0], GUIDE_RANGES[guide, 1]
            first = guidance[step * STEP_FRAMES, guide]
            for b in range(BANDS):
                first[b] = exp(low + (high - low) * sigmoid(logits[b]))
            for k in range(1, STEP_FRAMES):
                copy(first, guidance[step * STEP_FRAMES + k, guide])
