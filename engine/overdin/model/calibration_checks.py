"""Checking a model's calibration and tuning."""

import numpy as np

from overdin.confidence.calibration import (
    FIRST_PASS_FEATURES,
    RESCORED_PHRASE,
    RESCORED_SINGLE_WORD,
    RESCORED_WORD,
    SECOND_PASS_FEATURES,
    Calibration,
    Perceptron,
    RescoringCalibration,
)
from overdin.errors import ModelError
from overdin.model.archive import fields_of
from overdin.model.checks import ANY, check_array
from overdin.model.tuning import Tuning


def check_calibration(name: str, calibration: Calibration, *, is_second_pass: bool) -> None:
    cues, known = calibration.cues, SECOND_PASS_FEATURES if is_second_pass else FIRST_PASS_FEATURES
    worst_by = [feature.removeprefix("-") for feature in cues.worst_by]
    unknown = {*cues.word, *worst_by} - {*known.word}
    unknown |= {*cues.utterance} - {*known.utterance} | {*cues.context} - {*known.context}
    if unknown:
        raise ModelError(f"{name} asks for the cue {min(unknown)!r:.40}; upgrade Overdin")
    whole, spotted, word = cues.sizes()
    sizes = {"utterance": whole, "spotted": spotted, "woken": spotted, "word": word}
    for part, inputs in sizes.items():
        if (perceptron := getattr(calibration, part)) is not None:
            _check_perceptron(f"{name}.{part}", perceptron, inputs)
    if cues.context and not calibration.spotted:
        raise ModelError(f"{name} has cues for spotting, but no perceptron")
    if not all(0 < share <= 1 for share in calibration.practice.values()):
        raise ModelError(f"{name}.practice holds a share outside 0 to 1")
    if calibration.caution is not None:
        _check_numbers(f"{name}.caution", calibration.caution)
        if calibration.caution.spread <= 0:
            raise ModelError(f"{name}.caution.spread must be above 0")


def check_rescoring(calibration: RescoringCalibration) -> None:
    parts = {"word": RESCORED_WORD, "phrase": RESCORED_PHRASE, "single_word": RESCORED_SINGLE_WORD}
    for name, inputs in parts.items():
        _check_perceptron(f"rescoring.{name}", getattr(calibration, name), len(inputs))
    if not calibration.spotted_odds > 0:
        raise ModelError("rescoring.spotted_odds must be above 0")
    if not all(0 < share <= 1 for share in calibration.shares.values()):
        raise ModelError("rescoring.shares holds a share outside 0 to 1")


def _check_perceptron(name: str, perceptron: Perceptron, inputs: int) -> None:
    hidden, output = perceptron
    check_array(f"{name}.hidden", hidden, np.float64, (inputs + 1, ANY), -1e9, 1e9)
    shape = (hidden.shape[1] + 1, ANY)[: max(1, np.ndim(output))]
    check_array(f"{name}.output", output, np.float64, shape)


def check_tuning(tuning: Tuning) -> None:
    _check_numbers("tuning", tuning)
    for vote in tuning.hybrid.pmc_vote, tuning.hybrid.clean_vote:
        if type(vote.most_states) is not int or not 0 <= vote.most_states <= 64:
            raise ModelError("a vote of the tuning must be on 0 to 64 states")


def _check_numbers(name: str, record: object) -> None:
    for key, value in fields_of(record).items():
        if type(value) not in (int, float) or not abs(value) <= 1000:
            raise ModelError(f"{name}.{key} must be a number from -1000 to 1000")
