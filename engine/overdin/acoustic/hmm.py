"""Context-dependent phone HMMs with tied states."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.mixtures import Mixtures
from overdin.languages.phones import PHONES, SILENCE, VOWELS, Pronunciation
from overdin.units import Floats, Ints

STATES_PER_PHONE = 3
SILENCE_STATE = 0
"""Non-speech is a single state."""

UNBOUNDED = 2**31 - 1
"""The longest duration, in frames, of a state that may last for ever."""

WORD_EDGE = SILENCE
"""The context of a word's first and last phones. Words never see their neighbours."""

NON_SPEECH, CONSONANT, VOWEL = BROAD_CLASSES = range(3)
PHONE_CLASSES: Ints = np.array(
    [VOWEL if name in VOWELS else CONSONANT for name in PHONES], np.int32
)
PHONE_CLASSES[SILENCE] = NON_SPEECH


class Hmms(NamedTuple):
    """Left-to-right models of three states, for any phone between any two others."""

    tying: NDArray[np.int16]
    """The tied state of [left phone, phone, right phone, position]."""
    mixtures: Mixtures
    """Over the cepstral features of clean speech at level 0, one mixture a tied state."""
    stay: Floats
    """The probability of a state's self-loop."""
    duration_bounds: Ints
    """The fewest and the most frames that a state may last, (states, 2)."""


def triphones(pronunciation: Pronunciation) -> list[tuple[int, int, int]]:
    """Each phone between its neighbours in the word."""
    padded = (WORD_EDGE, *pronunciation, WORD_EDGE)
    return list(zip(padded, pronunciation, padded[2:], strict=False))


def word_states(tying: NDArray[np.int16], pronunciation: Pronunciation) -> list[int]:
    """The tied states that a word passes through, in order."""
    return [state for triphone in triphones(pronunciation) for state in tying[triphone].tolist()]


def state_phones(tying: NDArray[np.int16]) -> Ints:
    """The phone of each tied state. States are numbered phone by phone."""
    first_states = tying[..., 0].min(axis=(0, 2))
    states = np.arange(tying[:, -1].max() + 1)
    return (np.searchsorted(first_states, states, side="right") - 1).astype(np.int32)


def state_classes(tying: NDArray[np.int16]) -> Ints:
    """The broad class of each tied state."""
    return PHONE_CLASSES[state_phones(tying)]


def learned_phones(hmms: Hmms) -> set[int]:
    """A small corpus may lack some. Their states fit any sound, and have no longest duration."""
    return set(state_phones(hmms.tying)[hmms.duration_bounds[:, 1] != UNBOUNDED].tolist())
