"""Bringing the fields of an older file up to the present format.

Format 2 added the second pass, the gain network, rehearsals and the calibration for spotting, all
of them optional. Format 3 added other languages, the cleaner and the tuning, and names each
calibration's cues. Format 4 added Whisper and the calibration of rescoring, both optional.
"""

from typing import Any

from overdin.confidence.calibration import FeatureNames

_WORD = (
    "margin", "state_shortfall", "gain", "frames",
    "phone_shortfall", "worst_phone", "best_phone", "sureness", "phones",
)  # fmt: skip
_UTTERANCE = ("unexplained", "score_share", "words", "several_words")
_CUES_BEFORE_FORMAT_3 = {
    "calibration": FeatureNames((*_WORD, "practice"), ("state_shortfall",), _UTTERANCE),
    "second_pass.calibration": FeatureNames(
        (
            *_WORD,
            *("bigram_lead", "bigram_lead_rate", "worst_pair", "longest_lapse", "hurried_share"),
            "practice",
        ),
        ("state_shortfall", "worst_phone"),
        (*_UTTERANCE, "loudest_gap", "all_gaps", "whole_lead_rate", "bigram_rate", "all_phones"),
    ),
}


def migrated(fields: dict[str, Any]) -> dict[str, Any]:
    if fields["format_version"] >= 3:
        return fields
    return fields | {
        f"{owner}.cues.{kind}": list(names)
        for owner, cues in _CUES_BEFORE_FORMAT_3.items()
        for kind, names in cues._asdict().items()
        if f"{owner}.word.hidden" in fields
    }
