"""Training scenes: a few seconds of speech by a new voice, in a new room, channel and noise."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.hmm import SILENCE_STATE
from overdin.features.bands import BIN_HERTZ, FilterBank, filter_bank, log_bands_at
from overdin.features.scale import FINE_EDGES_HZ
from overdin.training.jobs import Progress
from overdin.training.scenes.channels import (
    UNDAMAGED,
    Damage,
    at_bins,
    equalizer,
    microphone,
    room,
    telephone_line,
)
from overdin.training.scenes.noises import (
    NoiseMaker,
    change_speed,
    log_uniform,
    random_curve,
    wander,
)
from overdin.training.scenes.speech_pool import SpeechPool
from overdin.units import FRAME_SAMPLES, SAMPLE_RATE, Floats, Ints

SCENE_FRAMES = 480
_HOP_SAMPLES, _QUICK_HOP_SAMPLES = (120, 180), (180, 260)
"""Framing with another hop changes the tempo. Most commands are slower than read speech."""

_TEMPO_FRAMES = 12
"""The tempo turns about once a syllable."""

_FORMANT_HERTZ = (0, 300, 600, 1100, 2000, 3400)
_KEPT_NOISES = 200
_NEW_NOISE_SHARE = 0.4
_SHORTEST_ANSWER_FRAMES = 20
"""With less speech than this, a second voice would be the speaker."""

Spectrum = NDArray[np.complexfloating]
SampleIndices = NDArray[np.int64]
SpeechSource = Callable[[int], tuple[Floats, Ints]]
"""Gives so many frames of speech: the samples, and each frame's state."""


class Scene(NamedTuple):
    """The parts of a mixture, as spectra of the whole scene, and its labels."""

    speech: Spectrum
    noise: Spectrum
    centres: SampleIndices
    """The sample at the middle of each frame."""
    warp: int
    """The seed of the filter bank's frequency warp. 0 is the recognizer's own bank."""
    muted: tuple[slice, ...]
    """The samples that a noise gate has zeroed."""
    states: Ints

    def bands(
        self, speech_gain: float = 1, noise_gain: float = 1, damage: Damage = UNDAMAGED
    ) -> Floats:
        """Mix speech and noise with these amplitudes, and return log bands, (frames, BANDS)."""
        samples = self._samples(speech_gain, noise_gain, damage)
        return log_bands_at(samples, self.centres, _banks(self.warp)[0])

    def fine_bands(self, damage: Damage = UNDAMAGED) -> Floats:
        """The second pass's log bands of the mixture, (frames, FINE_BANDS)."""
        return log_bands_at(self._samples(1, 1, damage), self.centres, _banks(self.warp)[1])

    def both_bands(self, damage: Damage = UNDAMAGED) -> tuple[Floats, Floats]:
        """`bands` and `fine_bands`, for the price of one mixture."""
        samples = self._samples(1, 1, damage)
        usual, fine = (log_bands_at(samples, self.centres, bank) for bank in _banks(self.warp))
        return usual, fine

    def windows(self, size: int, noise_gain: float = 1) -> Floats:
        """The samples about each frame's centre, (frames, size)."""
        samples = np.pad(self._samples(1, noise_gain, UNDAMAGED), size // 2)
        return np.lib.stride_tricks.sliding_window_view(samples, size)[self.centres]

    def _samples(self, speech_gain: float, noise_gain: float, damage: Damage) -> Floats:
        mixture = speech_gain * self.speech + noise_gain * self.noise
        samples = np.fft.irfft(mixture).astype(np.float32, copy=False)
        if damage.denoiser:
            noise = np.fft.irfft(noise_gain * self.noise).astype(np.float32, copy=False)
            samples = damage.denoiser.apply(samples, noise)
        for span in self.muted:
            samples[span] = 0
        if damage.ceiling < 1:
            limit = damage.ceiling * np.abs(samples).max()
            samples = samples.clip(-limit, limit)
        return samples


class SceneMaker:
    """Draws random scenes from a pool of speech and a maker of noise."""

    def __init__(
        self,
        pool: SpeechPool,
        noises: NoiseMaker,
        seed: int,
        rooms: Sequence[Floats] = (),
        bystanders: bool = True,
        hard_share: float = 0,
    ) -> None:
        """A bystander is a quieter voice or a prompt's echo, which counts as part of the noise.

        `hard_share` of the scenes are running speech in loud noise.
        """
        self._bystanders, self._hard_share = bystanders, hard_share
        self._pool, self._noises, self._rooms = pool, noises, rooms
        self._rng = np.random.default_rng(seed)
        self._kept: dict[int, list[Spectrum]] = defaultdict(list)

    def draw(self, frames: int = SCENE_FRAMES, say: SpeechSource | None = None) -> Scene:
        """A new scene of `frames` labelled frames. Its speech is from `say`, or from the pool."""
        rng = self._rng
        is_child, is_quick = rng.random(2) < (0.08, 0.15)
        is_hard = bool(self._hard_share) and rng.random() < self._hard_share
        hops = _QUICK_HOP_SAMPLES if is_quick else _HOP_SAMPLES
        size = _quick_fft_size(frames * hops[1])
        speed = log_uniform(1.14, 1.32, rng) if is_child else log_uniform(0.86, 1.14, rng)
        edges = _frame_edges(frames, rng.integers(*hops) / (speed if is_child else 1), rng)
        centres = (edges[:-1] + edges[1:]) // 2
        source_frames = (centres * speed / FRAME_SAMPLES).astype(int)
        say = say or partial(self._pool.draw, rng=rng, running=is_hard)
        samples, states = say(source_frames[-1] + 4)
        states = states[source_frames]
        samples = change_speed(samples, speed, edges[-1])
        is_telephone = rng.random() < (0.15 if is_hard else 0.3)
        if is_telephone and rng.random() < 0.3:
            samples *= _attenuation(self._pool.is_high_fricative[states], edges, rng)
        # Speakers differ in which sounds they stress and which they swallow.
        samples *= np.exp(wander(len(samples), 7, rng) * rng.uniform(0, 0.5))

        speech = self._recorded(samples, size, 0.35)
        speaking = np.diff(edges)[states != SILENCE_STATE].sum() / size
        speech *= float(speaking) ** 0.5

        snr = rng.uniform(-4, 20) if rng.random() < 0.75 else rng.uniform(18, 45)
        snr = rng.uniform(-6, 13) if is_hard else snr
        noise = self._noise(size) * at_bins(equalizer(rng.uniform(0, 1), rng), len(speech))
        noise *= 10 ** (-snr / 20) / _band_amplitude(noise)
        has_speaker = np.count_nonzero(states != SILENCE_STATE) > _SHORTEST_ANSWER_FRAMES
        if self._bystanders and has_speaker and rng.random() < (0.4 if snr > 12 else 0.06):
            bystander = self._recorded(self._pool.draw_voice(size, rng), size, 0.5)
            noise += bystander * 10 ** (-rng.uniform(8, 22) / 20)
        if is_telephone:
            line = at_bins(telephone_line(rng), len(speech))
            speech, noise = speech * line, noise * line
        noise += _white(size) * log_uniform(3e-5, 3e-3, rng)
        muted = _gated_pauses(states, edges, rng) if rng.random() < 0.1 else ()
        return Scene(speech, noise, centres, int(rng.integers(500)), muted, states)

    def draw_many(self, count: int, progress: Progress, description: str) -> Iterator[Scene]:
        """Yield `count` scenes, showing the progress under `description`."""
        return (self.draw() for _ in progress.track(range(count), count, description))

    def _recorded(self, samples: Floats, size: int, chance_of_room: float) -> Spectrum:
        """Through a random microphone and perhaps a room, at unit amplitude."""
        spectrum: Spectrum = np.fft.rfft(samples, size)
        spectrum *= at_bins(microphone(self._rng), len(spectrum))
        if self._rng.random() < chance_of_room:
            spectrum *= np.fft.rfft(room(self._rooms, self._rng), size)
        return spectrum / _band_amplitude(spectrum)

    def _noise(self, size: int) -> Spectrum:
        """Making a noise costs more than the rest of a scene, so each is used a few times."""
        rng, kept = self._rng, self._kept[size]
        if len(kept) < _KEPT_NOISES or rng.random() < _NEW_NOISE_SHARE:
            kept.append(np.fft.rfft(self._noises.draw(size, rng).astype(np.float32)))
            del kept[:-_KEPT_NOISES]
        return kept[rng.integers(len(kept))]


def _frame_edges(frames: int, hop: float, rng: np.random.Generator) -> SampleIndices:
    """Where frames begin and end, at a tempo that varies from sound to sound."""
    hops = np.exp(rng.uniform(0, 0.25) * random_curve(frames, frames // _TEMPO_FRAMES, rng))
    hops *= hop / hops.mean()
    return np.append(0, hops.cumsum()).astype(np.int64)


def _attenuation(
    is_lost: NDArray[np.bool_], edges: SampleIndices, rng: np.random.Generator
) -> Floats:
    """Gains that all but silence those frames, as a narrow line does to a high "s"."""
    log_gains = is_lost * -rng.uniform(1, 4)
    middles = (edges[:-1] + edges[1:]) / 2
    return np.asarray(np.exp(np.interp(np.arange(edges[-1]), middles, log_gains)), np.float32)


@cache
def _banks(warp: int) -> tuple[FilterBank, FilterBank]:
    """Banks that move each formant region a little on its own, but not the telephone's edge."""
    rng = np.random.default_rng(warp)
    shifts = np.append(rng.normal(0, rng.uniform(0, 0.08) * (warp > 0), len(_FORMANT_HERTZ) - 1), 0)
    hertz = BIN_HERTZ * np.exp(np.interp(BIN_HERTZ, _FORMANT_HERTZ, shifts))
    return filter_bank(hertz), filter_bank(hertz, FINE_EDGES_HZ)


def _quick_fft_size(least: int) -> int:
    """A size with few factors but two."""
    unit = 1 << (least.bit_length() - 4)
    return min(k * unit for k in (9, 10, 12, 14, 15, 16) if k * unit >= least)


@cache
def _white(size: int) -> Spectrum:
    white = np.fft.rfft(np.random.default_rng(0).standard_normal(size, np.float32))
    return white / _band_amplitude(white)


def _band_amplitude(spectrum: Spectrum) -> float:
    """The root mean square over 300-3400 Hz."""
    size = 2 * (len(spectrum) - 1)
    band = spectrum[300 * size // SAMPLE_RATE : 3400 * size // SAMPLE_RATE].view(np.float32)
    return float(np.sqrt(2 * (band @ band))) / size + 1e-12


def _gated_pauses(
    states: Ints, edges: SampleIndices, rng: np.random.Generator
) -> tuple[slice, ...]:
    """A gate that closes in every pause, a little late, or a line that is muted in one."""
    pauses = edges[np.diff(states == SILENCE_STATE, prepend=False, append=False)].reshape(-1, 2)
    if rng.random() < 0.5 or not len(pauses):
        hold, lateness = rng.integers(6 * FRAME_SAMPLES), rng.integers(-160, 320)
        return tuple(slice(start and start + hold, stop + lateness) for start, stop in pauses)
    start, stop = pauses[rng.integers(len(pauses)) * rng.integers(2)]
    return (slice(start, stop if rng.random() < 0.5 else int(rng.integers(start, stop))),)
