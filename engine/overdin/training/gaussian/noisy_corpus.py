"""Gaussian models from a corpus that was recorded in noise."""

from collections.abc import Sequence

from overdin.acoustic.network import Network
from overdin.features.bands import log_bands
from overdin.languages.english.pronunciation.lexicon import default_lexicon
from overdin.training.corpora.clips import Clip
from overdin.training.gaussian.align import TranscriptGraph
from overdin.training.gaussian.label import GaussianModels, train_gaussian_models
from overdin.training.gaussian.normalize import normalize
from overdin.training.gaussian.rest import Form, Recording, find_pauses, train_rest
from overdin.training.progress import Progress
from overdin.units import Floats


class NoisyCorpus:
    def __init__(
        self, clips: Sequence[Clip], form: Form, noise_network: Network, progress: Progress
    ) -> None:
        self._clips, self._form, self._progress = clips, form, progress
        bands = (log_bands(clip.samples()) for clip in progress.track(clips, len(clips), "Pauses"))
        self._recordings = [Recording(own, find_pauses(own, noise_network), form) for own in bands]
        self.learning_curve: list[float] = []

    def first_guess(self) -> list[Floats]:
        """What stands in for `clean_bands`."""
        speakers = [clip.speaker if self._form.bias else "" for clip in self._clips]
        return normalize([recording.first_guess() for recording in self._recordings], speakers)

    def train(self, states: int, components: int) -> GaussianModels:
        clips, progress, lexicon = self._clips, self._progress, default_lexicon()
        first = train_gaussian_models(clips, self.first_guess(), states, components, progress)
        graphs = [TranscriptGraph([lexicon.pronounce(w) for w in clip.words]) for clip in clips]
        hmms, self.learning_curve = train_rest(
            first.hmms, self._recordings, graphs, progress=progress
        )
        return first._replace(hmms=hmms)
