"""Calibrating a model on held-out speech, for English and for the other languages."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import cycle, islice

import numpy as np

from overdin.confidence.calibration import FIRST_PASS_FEATURES, SECOND_PASS_FEATURES
from overdin.languages.common_words import common_words
from overdin.model import Model
from overdin.training.calibration import fit
from overdin.training.calibration.fit import fit_calibration
from overdin.training.calibration.fit_rescoring import fit_rescoring
from overdin.training.calibration.outcomes import Outcomes, TrialDecoder
from overdin.training.calibration.trial_grammars import TrialWords
from overdin.training.calibration.trials import TrialAudio, TrialMaker
from overdin.training.corpora.clips import Clip
from overdin.training.jobs import Progress, across_cores
from overdin.training.labels import Labels
from overdin.training.plan import Material

_FOREIGN_TRIALS = 0.4
"""For all other languages together, against those for English."""

_BORROWED_KINDS = "words", "digits", "noise"
"""Only English has held-out words that were said alone. Without them, none would be believed."""

_CLIPS_OF_A_SPEAKER = 14


def many_voices(clips: Sequence[Clip]) -> list[int]:
    """The places of a few English clips of each speaker.

    Held-out speech has few voices, and a confidence that is fitted to it alone learns their ways.
    """
    by_speaker = defaultdict(list)
    for place in np.random.default_rng(0).permutation(len(clips)).tolist():
        if not clips[place].is_foreign:
            by_speaker[clips[place].speaker].append(place)
    return sorted(place for places in by_speaker.values() for place in places[:_CLIPS_OF_A_SPEAKER])


def run_trials(
    model: Model,
    clips: Sequence[Clip],
    labels: Labels,
    held_out: Material,
    trials: int,
    progress: Progress,
) -> tuple[Outcomes, Outcomes]:
    """The outcomes in English, and in other languages."""
    rng = np.random.default_rng(0)
    audio = TrialAudio(held_out.noises, held_out.songs, rng)

    @cache
    def prepared(tag: str) -> tuple[TrialMaker, TrialDecoder]:
        chosen = [k for k, clip in enumerate(clips) if clip.language == tag]
        words = TrialWords(tag, common[tag])
        maker = TrialMaker([clips[k] for k in chosen], labels.of_clips(chosen), words, audio, rng)
        return maker, TrialDecoder(model, words, common[tag])

    def outcomes_of(seed: int) -> Outcomes:
        maker, decoder = prepared(tags[seed])
        # Forked processes would otherwise all draw the same trials.
        rng.bit_generator.state = np.random.default_rng(seed).bit_generator.state
        return decoder.outcomes(maker.draw())

    spoken = sorted({clip.language for clip in clips})
    common = {tag: held_out.common_words.get(tag) or common_words(tag) for tag in spoken}
    others = [tag for tag in spoken if tag != "en" and common[tag] and model.has_other_languages]
    tags = ["en"] * trials * ("en" in spoken)
    tags += sorted(islice(cycle(others), int(trials * _FOREIGN_TRIALS)))
    english, foreign = Outcomes([], []), Outcomes([], [])
    found = progress.track(across_cores(outcomes_of, range(len(tags))), len(tags), "Calibrating")
    for tag, (first_pass, both_passes) in zip(tags, found, strict=True):
        outcomes = english if tag == "en" else foreign
        outcomes.first_pass.extend(first_pass)
        outcomes.both_passes.extend(both_passes)
    return english, foreign


def calibrated(
    model: Model, english: Outcomes, foreign: Outcomes, practice: Mapping[str, float]
) -> Model:
    """With every confidence model fitted afresh. `practice` is as in `Calibration`."""
    first = fit_calibration(english[0], FIRST_PASS_FEATURES, practice, fit.FIRST_PASS_PRIORS)
    model = model._replace(calibration=first)
    if not model.second_pass:
        return model
    both = fit_calibration(english[1], SECOND_PASS_FEATURES, practice, fit.SECOND_PASS_PRIORS)
    # What rescoring adds to a calibrated confidence changes little, so an earlier fit can stay.
    rescoring = fit_rescoring(english.both_passes, both, fit.SECOND_PASS_PRIORS)
    rescoring = rescoring or model.second_pass.rescoring
    second = model.second_pass._replace(calibration=both, rescoring=rescoring)
    if foreign.both_passes:
        alone, together = (
            [*of_foreign, *(outcome for outcome in of_english if outcome.kind in _BORROWED_KINDS)]
            for of_foreign, of_english in zip(foreign, english, strict=True)
        )
        first = fit_calibration(alone, FIRST_PASS_FEATURES, {}, fit.FIRST_PASS_PRIORS)
        both = fit_calibration(together, SECOND_PASS_FEATURES, {}, fit.SHARED_PRIORS)
        model = model._replace(shared_calibration=first)
        second = second._replace(shared_calibration=both)
    return model._replace(second_pass=second)
