"""Adapting a model to a site's recordings, and testing it on a part that was held back."""

from collections.abc import Sequence

import numpy as np

from overdin.errors import CorpusError, SettingsError
from overdin.model import Model
from overdin.recognizer import Recognizer
from overdin.training.adaptation.updates import (
    MIXTURE_UPDATES,
    UPDATES,
    Aligner,
    TranscribedAudio,
    noisy_copies,
    usual_update,
)
from overdin.training.adaptation.voice import Synthesizer
from overdin.training.corpora.corpus import Utterance, load_audio
from overdin.training.evaluation.word_errors import (
    ErrorCounts,
    TextPair,
    count_errors,
    recognize_text,
)
from overdin.training.jobs import SILENT, Progress
from overdin.units import SAMPLE_RATE, Floats, Seconds

FEWEST_RECORDINGS, MOST_RECORDINGS = 12, 1000
_LONGEST_RECORDING_SECONDS: Seconds = 120
_MOST_SPEECH_SECONDS: Seconds = 1800
_LEAST_NOISE_SECONDS: Seconds = 10
_HELD_BACK_SHARE = 1 / 4
_GENERATED_SENTENCES = 120
_MOST_COPIES = 8
_MIXED_SECONDS: Seconds = 600
"""Speech is mixed with noise again and again, up to about this much."""

_NOISE_ALONE_SAMPLES = 20 * SAMPLE_RATE
"""The most of each noise recording that is heard without speech."""


class Site:
    """One site's speech and noise, divided into a training set and a test set."""

    def __init__(
        self,
        recognizer: Recognizer,
        speech: Sequence[TranscribedAudio],
        noises: Sequence[Floats],
        progress: Progress = SILENT,
    ) -> None:
        """Without `speech`, the recognizer's model generates sentences of its grammar."""
        _check(speech, noises)
        self._model, self._grammar = recognizer.model, recognizer.grammar
        self._settings = recognizer.settings
        self._progress, rng = progress, np.random.default_rng(0)
        self._is_real = bool(speech)
        if not speech:
            synthesizer = Synthesizer(self._model, self._grammar, rng)
            speech = [
                TranscribedAudio(*synthesizer.utterance()) for _ in range(_GENERATED_SENTENCES)
            ]
        seconds = sum(len(sample.audio) for sample in speech) / SAMPLE_RATE
        self._copies = min(max(round(_MIXED_SECONDS / seconds), 1), _MOST_COPIES)

        shuffled = [speech[i] for i in rng.permutation(len(speech))]
        # Any recordings of noise alone go last, so that both parts get their share of words.
        shuffled.sort(key=lambda sample: not sample.text)
        held_back = shuffled[:: round(1 / _HELD_BACK_SHARE)]
        del shuffled[:: round(1 / _HELD_BACK_SHARE)]
        parts = [np.split(noise, [round(len(noise) * (1 - _HELD_BACK_SHARE))]) for noise in noises]
        self._noises, later = [first for first, _ in parts], [last for _, last in parts]
        self._training_set = shuffled + [
            TranscribedAudio(noise[:_NOISE_ALONE_SAMPLES], "") for noise in self._noises
        ]
        self._test_set = held_back + [
            TranscribedAudio(noise[:_NOISE_ALONE_SAMPLES], "") for noise in later
        ]
        for sample in held_back:
            pairs = noisy_copies(sample, later, self._copies, rng)
            self._test_set += [TranscribedAudio(noisy, sample.text) for _, noisy in pairs]

    def adapt(self, update: str | None = None) -> Model:
        """A new model, with the part that `update` names fitted to this site."""
        update = update or usual_update(self._model, self._settings.method, self._is_real)
        if update not in UPDATES:
            raise SettingsError(f"unknown update {update!r}; choose from {', '.join(UPDATES)}")
        # The mixtures learn best from their own idea of where each state lies.
        method, rng = "pmc" if update in MIXTURE_UPDATES else "full", np.random.default_rng(1)
        aligner = Aligner(self._model, method, self._grammar, self._noises, rng)
        samples = self._progress.track(self._training_set, len(self._training_set), "Learning")
        recordings = [r for sample in samples for r in aligner.aligned_copies(sample, self._copies)]
        if not any(aligned.states.any() for aligned in recordings):
            raise CorpusError("no recording is long enough for its transcript; check the corpus")
        model = UPDATES[update](self._model, recordings)
        return model._replace(info={**model.info, "adapted": update})

    def evaluate(self, model: Model) -> ErrorCounts:
        """Count the word errors of `model` on the test set."""
        recognizer = Recognizer(self._grammar, model=model, settings=self._settings)
        test_set = self._progress.track(self._test_set, len(self._test_set), "Testing")
        return count_errors(
            [TextPair(text, recognize_text(recognizer, audio)) for audio, text in test_set]
        )


def load_speech(utterances: Sequence[Utterance]) -> list[TranscribedAudio]:
    """Decode `utterances`, or a random choice of them if there are more than adaptation can use."""
    order = np.random.default_rng(0).permutation(len(utterances))
    chosen = [utterances[i] for i in sorted(order[:MOST_RECORDINGS])]
    samples, total = [], 0.0
    for index, audio in load_audio(chosen):
        if (seconds := len(audio) / SAMPLE_RATE) > _LONGEST_RECORDING_SECONDS:
            raise CorpusError(
                f"an utterance in {chosen[index].audio} lasts {seconds:.0f} s; "
                f"cut it into utterances of at most {_LONGEST_RECORDING_SECONDS} s"
            )
        samples.append(TranscribedAudio(audio, chosen[index].text))
        if (total := total + seconds) > _MOST_SPEECH_SECONDS:
            break
    return samples


def _check(speech: Sequence[TranscribedAudio], noises: Sequence[Floats]) -> None:
    spoken = sum(bool(sample.text) for sample in speech)
    if not speech and not noises:
        raise CorpusError("give transcribed recordings, a recording of noise, or both")
    if speech and spoken < FEWEST_RECORDINGS:
        raise CorpusError(
            f"{spoken} recordings have words; adapting and testing need {FEWEST_RECORDINGS} or more"
        )
    if noises and (seconds := sum(map(len, noises)) / SAMPLE_RATE) < _LEAST_NOISE_SECONDS:
        raise CorpusError(
            f"there are {seconds:.1f} s of noise; give {_LEAST_NOISE_SECONDS} s, or better a minute"
        )
