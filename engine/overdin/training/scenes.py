"""Training scenes: a few seconds of speech by a new voice, in a new room, channel and noise."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.hmm import SILENCE_STATE
from overdin.features.bands import log_bands
from overdin.training.noises import NoiseMaker, log_uniform, stretch
from overdin.training.talk import Talk
from overdin.units import FRAME_SAMPLES, SAMPLE_RATE, Floats, Ints

SCENE_FRAMES = 480
_HOPS = (116, 180)
"""Framing with another hop changes the tempo. Commands are slower than the read speech we have."""

_SIZE = SCENE_FRAMES * _HOPS[1]
_COARSE = 16
"""Filters are smooth, so they are computed at every 16th frequency."""

_HERTZ = np.fft.rfftfreq(_SIZE, 1 / SAMPLE_RATE)
_COARSE_HERTZ = _HERTZ[::_COARSE] + 1
_SPEECH_BAND = slice(*np.searchsorted(_HERTZ, [300, 3400]))
_KEPT_NOISES = 200
_NOISE_RENEWAL = 0.4

Spectrum = NDArray[np.complexfloating]


class Scene(NamedTuple):
    """The parts of a mixture, as spectra of the whole scene, and its labels."""

    speech: Spectrum
    noise: Spectrum
    hop: int
    muted: slice
    """The samples that a noise gate has zeroed."""
    states: Ints

    def bands(self, speech_gain: float = 1, noise_gain: float = 1, ceiling: float = 1) -> Floats:
        """Log bands of the parts mixed with these amplitudes, clipped at a share of their peak."""
        mixture = speech_gain * self.speech + noise_gain * self.noise
        samples = np.fft.irfft(mixture).astype(np.float32, copy=False)
        samples[self.muted] = 0
        if ceiling < 1:
            limit = ceiling * np.abs(samples).max()
            samples = samples.clip(-limit, limit)
        return log_bands(samples[: SCENE_FRAMES * self.hop], self.hop)


class SceneMaker:
    def __init__(self, talk: Talk, noises: NoiseMaker, seed: int) -> None:
        self._talk, self._noises = talk, noises
        self._rng = np.random.default_rng(seed)
        self._kept: list[Spectrum] = []
        self._white = np.fft.rfft(self._rng.standard_normal(_SIZE, np.float32))
        self._white /= _band_amplitude(self._white)

    def draw(self) -> Scene:
        rng = self._rng
        hop = int(rng.integers(*_HOPS))
        speed = log_uniform(0.86, 1.14, rng)
        source_frames = (np.arange(SCENE_FRAMES) + 0.5) * hop * speed / FRAME_SAMPLES
        samples, states = self._talk.draw(int(source_frames[-1]) + 3, rng)
        states = states[source_frames.astype(int)]
        samples = np.pad(
            stretch(samples, speed, SCENE_FRAMES * hop), (0, _SIZE - SCENE_FRAMES * hop)
        )

        speech = np.fft.rfft(samples) * _microphone(rng)
        if rng.random() < 0.25:
            speech *= _room(rng)
        speaking = np.count_nonzero(states != SILENCE_STATE) * hop / _SIZE
        speech *= speaking**0.5 / _band_amplitude(speech)

        snr = rng.uniform(-4, 20) if rng.random() < 0.75 else rng.uniform(18, 45)
        noise = self._noise() * _equalizer(rng.uniform(0, 1), rng)
        noise *= 10 ** (-snr / 20) / _band_amplitude(noise)
        if rng.random() < 0.4:
            line = _telephone_line(rng)
            speech, noise = speech * line, noise * line
        noise += self._white * log_uniform(3e-5, 3e-3, rng)
        muted = _gated_pause(states, hop, rng) if rng.random() < 0.08 else slice(0)
        return Scene(speech, noise, hop, muted, states)

    def _noise(self) -> Spectrum:
        """Making a noise costs more than the rest of a scene, so each is used a few times."""
        rng = self._rng
        if len(self._kept) < _KEPT_NOISES or rng.random() < _NOISE_RENEWAL:
            self._kept.append(np.fft.rfft(self._noises.draw(_SIZE, rng).astype(np.float32)))
            del self._kept[:-_KEPT_NOISES]
        return self._kept[rng.integers(len(self._kept))]


def _band_amplitude(spectrum: Spectrum) -> float:
    band = spectrum[_SPEECH_BAND].view(np.float32)
    return float(np.sqrt(2 * (band @ band))) / _SIZE + 1e-12


def _fine(coarse: NDArray[np.floating]) -> Floats:
    return np.repeat(coarse.astype(np.float32), _COARSE)[: len(_HERTZ)]


def _equalizer(depth: float, rng: np.random.Generator) -> Floats:
    """A random tilt with bumps, whose log amplitude spreads by about `depth`."""
    knots = np.log(np.geomspace(300, 8300, 9))
    gains = depth * (
        0.7 * rng.standard_normal(9) + rng.standard_normal() * np.linspace(-1.4, 1.4, 9)
    )
    return _fine(np.exp(np.interp(np.log(_COARSE_HERTZ + 300), knots, gains)))


def _microphone(rng: np.random.Generator) -> Floats:
    response = _equalizer(rng.uniform(0.1, 0.7), rng)
    if rng.random() < 0.3:
        low, high = rng.uniform(100, 450), log_uniform(2800, 6000, rng)
        response *= _fine(
            ((1 + (low / _COARSE_HERTZ) ** 4) * (1 + (_COARSE_HERTZ / high) ** 4)) ** -0.5
        )
        if high < 3800 and rng.random() < 0.5:
            response *= _fine((1 + (_COARSE_HERTZ / high) ** 12) ** -0.5)
    return response


def _telephone_line(rng: np.random.Generator) -> Floats:
    top = rng.uniform(3500, 4100)
    response = np.clip((top - _COARSE_HERTZ) / 250, 0, 1)
    if rng.random() < 0.2:
        response *= (1 + (300 / _COARSE_HERTZ) ** 8) ** -0.5
    return _fine(response)


def _room(rng: np.random.Generator) -> Spectrum:
    """The direct sound and an exponentially decaying tail."""
    length = int(rng.uniform(0.12, 0.7) * SAMPLE_RATE)
    response = rng.standard_normal(length, np.float32) * np.geomspace(1, 1e-3, length, dtype="f")
    response *= log_uniform(0.15, 1, rng) / np.linalg.norm(response)
    response[0] = 1
    return np.fft.rfft(response, _SIZE)


def _gated_pause(states: Ints, hop: int, rng: np.random.Generator) -> slice:
    edges = np.flatnonzero(np.diff(states == SILENCE_STATE, prepend=False, append=False))
    if not len(edges):
        return slice(0)
    start, stop = edges.reshape(-1, 2)[rng.integers(len(edges) // 2) * rng.integers(2)] * hop
    return slice(start, stop if rng.random() < 0.5 else int(rng.integers(start, stop)))
