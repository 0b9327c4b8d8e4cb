"""What is given back to a segment, and what is taken for a leak."""

import numpy as np
import pytest

from overdin.noise.echo_segments import Residue
from tests.support.engine import hiss

NOISE = hiss(3, 1e-4)
SPOKEN = np.arange(100, 130)


def burst(start, stop, rms, seed):
    """Hiss in these frames of three seconds."""
    sound = hiss(3, rms, seed=seed)
    sound[: start * 160] = sound[stop * 160 :] = 0
    return sound


def given_back(voice, removed, speech_frames=SPOKEN):
    return Residue(0, NOISE + voice, removed).restored(speech_frames) - NOISE - voice


def test_a_weak_sound_beside_a_voice_is_given_back_whole():
    removed = burst(130, 150, 0.01, seed=2)
    np.testing.assert_allclose(given_back(burst(100, 130, 0.1, 1), removed), removed, atol=1e-6)


def test_a_loud_sound_beside_a_voice_is_given_back_well_below_it():
    level = given_back(burst(100, 130, 0.1, 1), burst(140, 160, 0.2, 2))[145 * 160 : 155 * 160]
    assert 20 * np.log10(level.std() / 0.1) == pytest.approx(-12, abs=2)


@pytest.mark.parametrize(
    ("removed", "speech_frames"),
    [(burst(200, 230, 0.01, 2), SPOKEN), (burst(130, 150, 0.01, 2), SPOKEN[:0])],
    ids=["far from the voice", "beside a sound that is not speech"],
)
def test_nothing_is_given_back_where_no_speech_masks_it(removed, speech_frames):
    assert np.abs(given_back(burst(100, 130, 0.1, 1), removed, speech_frames)).max() < 1e-6


def test_a_sound_that_is_weaker_than_what_was_removed_is_a_leak():
    voice, removed = burst(100, 130, 0.01, 1), burst(90, 140, 0.03, 2)
    assert Residue(0, NOISE + voice, removed).explains_phrase(1, 1.3)
    assert np.abs(given_back(voice, removed)).max() < 1e-6
    assert not Residue(0, NOISE + 10 * voice, removed).explains_phrase(1, 1.3)


def test_a_short_word_in_a_phrase_may_be_weaker_than_what_was_removed():
    residue = Residue(0, NOISE + burst(100, 130, 0.01, 1), burst(90, 140, 0.03, 2))
    assert residue.explains_word(1, 1.3)
    assert not residue.explains_word(1, 1.1)


def test_a_faint_sound_is_refused_only_if_something_audible_was_removed():
    faint = NOISE + burst(100, 130, 2e-4, 1)
    assert Residue(0, faint, burst(60, 90, 1e-3, 2)).explains_phrase(1, 1.3)
    assert not Residue(0, faint, burst(60, 130, 1e-5, 2)).explains_phrase(1, 1.3)
