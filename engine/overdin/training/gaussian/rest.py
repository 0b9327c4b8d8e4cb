"""REST, robust environment-effects suppression training (Hong and Chen 2000, section 2).

It makes models of clean speech from noisy recordings alone, by repeating three steps: segment each
recording with models compensated for its own noise and bias; remove the noise with a Wiener filter
for each state, and then the bias; re-estimate the models. Where noise masks a band in every
recording, the filter only gives back what the models already held.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.hmm import NON_SPEECH, SILENCE_STATE, Hmms
from overdin.acoustic.mixtures import Mixtures
from overdin.acoustic.network import Network
from overdin.compensate.noise_model import STEADY_VARIANCE, Environment, shift_channel
from overdin.compensate.pmc import compensate_pmc
from overdin.compensate.state_shifts import state_means
from overdin.features.bands import log_bands
from overdin.features.cepstra import CEPSTRA, DCT, cepstral_features
from overdin.features.scale import TELEPHONE_BANDS, frame_levels
from overdin.noise.cues import LOOK_AHEAD, NoiseNetworkRun
from overdin.training.corpora.clips import Clip
from overdin.training.gaussian.normalize import FLOOR_NATS, normalize, speech_level
from overdin.training.gaussian.train_hmms import (
    GaussianModels,
    estimate_hmms,
    train_gaussian_models,
)
from overdin.training.jobs import SILENT, Progress
from overdin.training.labels import Alignment, TranscriptGraph, align, english_transcript
from overdin.units import STEP_FRAMES, Floats, Ints

_FEWEST_PAUSE_FRAMES = 8
_SUBTRACTION_FLOOR = 0.05
"""The least power that spectral subtraction leaves, as a share of the noise's."""


class RestForm(NamedTuple):
    """Which effects are suppressed. The level of a recording always is."""

    noise: bool
    bias: bool


FORMS = {
    "rest": RestForm(True, True),
    "rest-noise": RestForm(True, False),
    "rest-bias": RestForm(False, True),
}


def find_pauses(bands: Floats, noise_network: Network) -> NDArray[np.bool_]:
    """Which frames of log `bands`, (frames, BANDS), the noise network takes for non-speech."""
    padded = np.pad(bands, ((0, -len(bands) % STEP_FRAMES + LOOK_AHEAD), (0, 0)), "edge")
    return NoiseNetworkRun(noise_network).feed(padded).classes[: len(bands), NON_SPEECH] > 0.5


class NoisyUtterance:
    """One utterance, with the present estimates of its noise and its bias."""

    def __init__(self, bands: Floats, pauses: NDArray[np.bool_], form: RestForm) -> None:
        self._bands, self._form = bands, form
        self._features = cepstral_features(bands)
        self._estimate_noise(pauses)
        self.bias = np.full(TELEPHONE_BANDS, speech_level(self.initial_bands()), np.float32)

    def initial_bands(self) -> Floats:
        """The log bands after spectral subtraction, to train the first models on."""
        if not self._form.noise:
            return self._bands
        rest = np.exp(self._bands) - self._noise_power
        return np.asarray(np.log(np.maximum(rest, _SUBTRACTION_FLOOR * self._noise_power)))

    def segment(self, graph: TranscriptGraph, hmms: Hmms) -> Alignment | None:
        """Align with models that are compensated for this noise and bias (equations 3 and 4)."""
        compensate = compensate_pmc if self._form.noise else shift_channel
        used = np.unique(graph.states(hmms.tying))
        environment = Environment(self.bias, self._noise_mean, self._noise_variance)
        noisy = compensate(hmms.mixtures.of_states(used), environment)
        # Numbering the used states from zero spares copying all the others.
        numbers = np.zeros(len(hmms.stay), np.int16)
        numbers[used] = np.arange(len(used))
        compensated = hmms._replace(
            tying=numbers.take(hmms.tying), mixtures=noisy, stay=hmms.stay[used]
        )
        return align(graph, self._features, compensated)

    def suppress(self, states: Ints, hmms: Hmms) -> Floats:
        """Update the noise and the bias from each frame's state (equations 5 to 8).

        Returns the features without them, (frames, FEATURES).
        """
        used, places = np.unique(states, return_inverse=True)
        mixtures = hmms.mixtures.of_states(used)
        bands, speaking = self._bands[:, :TELEPHONE_BANDS], states != SILENCE_STATE
        if self._form.noise:
            self._estimate_noise(~speaking)
            speech = (_mean_powers(mixtures) * np.exp(self.bias))[places]
            bands = bands + np.log(speech / (speech + self._noise_power[:TELEPHONE_BANDS]))
        if speaking.any():
            bias = (bands @ DCT.T - state_means(mixtures)[places])[speaking].mean(axis=0) @ DCT
            self.bias[:] = bias if self._form.bias else bias.mean()
        return cepstral_features(np.maximum(bands - self.bias, np.float32(FLOOR_NATS)))

    def _estimate_noise(self, pauses: NDArray[np.bool_]) -> None:
        rows = np.flatnonzero(pauses)
        if len(rows) < _FEWEST_PAUSE_FRAMES:
            rows = np.argsort(frame_levels(self._bands))[:_FEWEST_PAUSE_FRAMES]
        self._noise_mean = self._bands[rows, :TELEPHONE_BANDS].mean(axis=0)
        self._noise_variance = np.maximum(self._features[rows].var(axis=0), STEADY_VARIANCE / 2)
        self._noise_power: Floats = np.exp(self._bands[rows]).mean(axis=0)


def _mean_powers(mixtures: Mixtures) -> Floats:
    """The average power spectrum of each state, (states, TELEPHONE_BANDS)."""
    logs = mixtures.means[..., :CEPSTRA] @ DCT + mixtures.variances[..., :CEPSTRA] @ DCT**2 / 2
    return np.asarray(np.exp(logs + mixtures.log_weights[..., None]).sum(axis=1))


def train_rest(
    hmms: Hmms,
    recordings: Sequence[NoisyUtterance],
    graphs: Sequence[TranscriptGraph],
    rounds: int = 4,
    progress: Progress = SILENT,
) -> tuple[Hmms, list[float]]:
    """Improve `hmms`. Also returns the log likelihood per frame at the start of each round."""
    curve = []
    for turn in range(1, rounds + 1):
        features, alignments = [], []
        pairs = zip(recordings, graphs, strict=True)
        for recording, graph in progress.track(pairs, len(graphs), "REST"):
            if alignment := recording.segment(graph, hmms):
                features.append(recording.suppress(alignment.states(hmms.tying), hmms))
                alignments.append(alignment)
        hmms = estimate_hmms(features, alignments, hmms.tying, hmms.mixtures.means.shape[1])
        curve.append(float(np.mean([alignment.score for alignment in alignments])))
        progress.note(
            f"REST, round {turn}: log likelihood {curve[-1]:.2f} a frame, "
            f"F-ratio {f_ratios(hmms.mixtures).mean():.2f}"
        )
    return hmms, curve


class NoisyCorpus:
    """Clips that were recorded in noise, and the training of Gaussian models on them by REST."""

    def __init__(
        self, clips: Sequence[Clip], form: RestForm, noise_network: Network, progress: Progress
    ) -> None:
        self._clips, self._form, self._progress = clips, form, progress
        bands = (log_bands(clip.samples()) for clip in progress.track(clips, len(clips), "Pauses"))
        self._recordings = [
            NoisyUtterance(frames, find_pauses(frames, noise_network), form) for frames in bands
        ]
        self.learning_curve: list[float] = []

    def initial_bands(self) -> list[Floats]:
        """The normalized log bands that the first models are trained on, as `clean_bands` are."""
        speakers = [clip.speaker if self._form.bias else "" for clip in self._clips]
        return normalize([recording.initial_bands() for recording in self._recordings], speakers)

    def train(self, states: int, components: int) -> GaussianModels:
        """Train models in the usual way, and improve them by REST."""
        clips, progress = self._clips, self._progress
        first = train_gaussian_models(clips, self.initial_bands(), states, components, progress)
        graphs = [TranscriptGraph(english_transcript(clip.words)) for clip in clips]
        hmms, self.learning_curve = train_rest(
            first.hmms, self._recordings, graphs, progress=progress
        )
        return first._replace(hmms=hmms)


def f_ratios(states: Mixtures) -> Floats:
    """For each feature, the variance of the states' means over the mean of their variances.

    This is equation 12 of Hong and Chen (2000). Larger is better, but only a rough guide to errors.
    """
    weights = np.exp(states.log_weights)[..., None]
    means = (weights * states.means).sum(axis=1)
    variances = (weights * (states.variances + (states.means - means[:, None]) ** 2)).sum(axis=1)
    return np.asarray(means.var(axis=0) / variances.mean(axis=0))
