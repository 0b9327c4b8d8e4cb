"""What only the models of older formats need: the migration of their fields, and their cleaner.

Format 2 added the second pass, the gain network, rehearsals and the calibration for spotting, all
of them optional. Format 3 added other languages, the cleaner and the tuning, and names each
calibration's features. Format 4 added Whisper and the calibration of rescoring, both optional.
"""

from typing import Any

import numpy as np

from overdin.acoustic.network import Network, NetworkRun
from overdin.confidence.calibration import FeatureNames
from overdin.enhance.band_split import BandSplitNetwork, BandSplitRun
from overdin.enhance.cleaner import (
    REACH,
    bin_gains,
    by_frame,
    phase_turns,
    share_logits,
    spectral_inputs,
)
from overdin.enhance.narrow_bands import CENTRES_HZ, NARROW_BANDS, WINDOW_FRAMES, log_densities
from overdin.enhance.overlap_add import OverlapAdd
from overdin.features.scale import BANDS, between_bands
from overdin.noise.cues import Cues
from overdin.units import STEP_FRAMES, Floats

_WORD = (
    "margin", "state_shortfall", "gain", "frames",
    "phone_shortfall", "worst_phone", "best_phone", "sureness", "phones",
)  # fmt: skip
_UTTERANCE = ("unexplained", "score_share", "words", "several_words")
_FEATURES_BEFORE_FORMAT_3 = {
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


GAIN_OUTPUTS = STEP_FRAMES * NARROW_BANDS
GAIN_INPUTS = GAIN_OUTPUTS + (STEP_FRAMES + 2) * BANDS

_SOFTENING, _LIFT = np.float32(0.8), np.float32(0.3)
"""A refiner is too sure of itself in real noise."""


def migrated(fields: dict[str, Any]) -> dict[str, Any]:
    """The fields of a file of any format, as the present format has them."""
    if fields["format_version"] >= 3:
        return fields
    return fields | {
        f"{owner}.cues.{kind}": list(names)
        for owner, features in _FEATURES_BEFORE_FORMAT_3.items()
        for kind, names in features._asdict().items()
        if f"{owner}.word.hidden" in fields
    }


class GainFilter:
    """Cleans one stream's audio for a model of format 2, with its gain network and any refiner.

    Each network corrects the logits of the gains before it.
    """

    def __init__(self, network: Network, refiner: BandSplitNetwork | None) -> None:
        self._network, self._filter = NetworkRun.of(network), OverlapAdd(WINDOW_FRAMES, REACH)
        self._refiner = refiner and BandSplitRun(refiner)

    def hold(self, samples: Floats) -> None:
        self._filter.hold(samples)

    def clean(self, cues: Cues, noise: Floats, enhanced: Floats) -> Floats:
        spectra, shares = self._filter.spectra(len(noise))[REACH:], share_logits(cues)
        above_noise = log_densities(spectra[:-REACH]) - between_bands(noise, CENTRES_HZ)
        parts = (
            above_noise.clip(-5, 12) - 1,
            shares,
            (noise - cues.reference[:, None])[1::STEP_FRAMES].clip(-15, 9) + 3,
            (enhanced - cues.bands)[1::STEP_FRAMES] + 2,
        )
        inputs = np.hstack([part.reshape(len(noise) // STEP_FRAMES, -1) for part in parts])
        corrections = self._network.feed(np.ascontiguousarray(inputs / np.float32(3)))
        logits = between_bands(shares, CENTRES_HZ) + corrections.reshape(-1, NARROW_BANDS)
        if self._refiner:
            turns = phase_turns(spectra, 1)
            inputs = spectral_inputs(logits, spectra, turns, cues, noise, enhanced)
            logits = _SOFTENING * (logits + by_frame(self._refiner.feed(inputs))) + _LIFT
        return self._filter.apply(bin_gains(logits))
