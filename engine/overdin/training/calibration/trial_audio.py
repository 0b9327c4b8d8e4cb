"""What held-out speech goes through on its way into a trial."""

from collections.abc import Sequence

import numpy as np

from overdin.audio.resample import resample
from overdin.training.scenes.channels import draw_denoiser, room
from overdin.training.scenes.mixing import noisy_pair
from overdin.training.scenes.noises import alarm, call_tones, music, random_segment
from overdin.units import SAMPLE_RATE, Floats

_NOISE_ONLY_SAMPLES = 3 * SAMPLE_RATE


class TrialAudio:
    def __init__(
        self, noises: Sequence[Floats], songs: Sequence[Floats], rng: np.random.Generator
    ) -> None:
        self._noises, self._songs, self._rng = noises, songs, rng

    def noise_alone(self) -> Floats:
        rng = self._rng
        if rng.random() < 0.3:
            return [music, call_tones, alarm][rng.integers(3)](_NOISE_ONLY_SAMPLES, rng)
        return random_segment(self._noise(), _NOISE_ONLY_SAMPLES, rng)

    def in_noise(self, speech: Floats, bystander: Floats | None = None) -> Floats:
        """A `bystander`'s voice takes the place of the noise."""
        rng = self._rng
        if rng.random() < 0.15:
            response = room((), rng)
            size = len(speech) + len(response)
            spectrum = np.fft.rfft(speech, size) * np.fft.rfft(response, size)
            speech = np.fft.irfft(spectrum).astype(np.float32)
        if bystander is not None:
            return noisy_pair(speech, bystander, rng.uniform(10, 20), rng)[1]
        snr = rng.uniform(-2, 22) if rng.random() < 0.8 else 40
        clean, samples = noisy_pair(speech, self._noise(), snr, rng)
        if rng.random() < 0.06:
            samples = draw_denoiser(rng).apply(samples, samples - clean).astype(np.float32)
        if rng.random() < 0.2:
            samples = resample(resample(samples, SAMPLE_RATE, 8000), 8000, SAMPLE_RATE)
        return samples

    def _noise(self) -> Floats:
        kind = self._songs if self._songs and self._rng.random() < 0.12 else self._noises
        whole = kind[int(self._rng.integers(len(kind)))]
        return whole[self._rng.integers(max(1, len(whole) - 15 * SAMPLE_RATE)) :][
            : 15 * SAMPLE_RATE
        ]
