"""Confidence in what a match means.

It is no surer than the weakest word that decides its intent or a slot, nor than its lead over the
best reading that means something else.
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from overdin.grammar.grammar import Grammar
from overdin.grammar.meaning import Meaning
from overdin.languages.common_words import common_words
from overdin.languages.registry import find_language
from overdin.search.judging.calibration import Caution, logistic
from overdin.units import Doubles, Floats

BEYOND_DOUBT = 10.0
"""A reading that is this far behind is not looked at."""

_NEAR_TIE = 3.0
_FAINT_GAIN = 3.0

_PARTICLES = 6
"""So many of a language's commonest pronunciations are articles and the like."""

_LONGEST_ENDING = 2


class Reading(NamedTuple):
    words: tuple[str, ...]
    lead: float
    """How far the best reading scores above this one."""


class Match(NamedTuple):
    """The best reading of an utterance."""

    words: tuple[str, ...]
    meaning: Meaning
    word_confidences: Sequence[float]
    sibling_leads: Sequence[float]


def is_declared(meaning: Meaning) -> bool:
    return bool(meaning.intent or meaning.slots or meaning.tags)


def chances_said(words: Sequence[str], gains: Floats, grammar: Grammar) -> Doubles:
    """A grammar that needs one more digit finds it in a pause, so a number must beat silence.

    Other words need not, since people swallow those that the sentence makes plain.
    """
    numbers = find_language(grammar.language).number_words
    heard = logistic(gains.astype(np.float64) / _FAINT_GAIN)
    return np.where([word in numbers for word in words], heard, 1)


def limits_of(
    match: Match, others: Iterable[Reading], grammar: Grammar, caution: Caution | None
) -> tuple[float, dict[str, float]]:
    """The most that the match's confidence can be, and each slot's."""
    words, values = match.words, match.meaning.slots
    deciding = grammar.deciding_words(words)[1] if values else {}
    places = {slot: deciding.get(slot, ()) for slot in values}
    if not caution:
        return 1.0, _weakest(match.word_confidences, places)

    rivals, limits = _rivals_and_word_limits(match, others, grammar, caution)
    for place in _slurred(words, places.values(), grammar):
        limits[place] = 1.0
    slots = _weakest(limits, places)
    weakest_first = sorted(range(len(words)), key=limits.__getitem__)
    whole = next((limits[k] for k in weakest_first if _decides(k, match, grammar)), 1.0)
    for theirs, lead in rivals:
        whole = min(whole, caution.limit(lead))
        for slot in slots:
            if theirs.slots.get(slot) != values[slot]:
                slots[slot] = min(slots[slot], caution.limit(lead))
    return min([whole, *slots.values()]), slots


def _weakest(limits: Sequence[float], places: Mapping[str, Collection[int]]) -> dict[str, float]:
    return {slot: min((limits[k] for k in own), default=1.0) for slot, own in places.items()}


def _rivals_and_word_limits(
    match: Match, others: Iterable[Reading], grammar: Grammar, caution: Caution
) -> tuple[list[tuple[Meaning, float]], list[float]]:
    """The other meanings that came close, with the lead over each; and how sure each word is."""
    words, limits, rivals = match.words, match.word_confidences, []
    for other, lead in takewhile(lambda reading: reading.lead < BEYOND_DOUBT, others):
        theirs = grammar.interpret(other)
        if _differ(words, match.meaning, other, theirs, grammar):
            if not _alike(words, other, grammar):
                rivals.append((theirs, lead))
        elif lead < _NEAR_TIE:
            # Doubt between two ways to say the same thing is no doubt of the meaning.
            limits = [own if w in other else 1.0 for w, own in zip(words, limits, strict=True)]
    leads = (lead + caution.listed_bonus for lead in match.sibling_leads)
    return rivals, list(map(min, limits, map(caution.limit, leads)))


def _slurred(words: Sequence[str], slots: Iterable[Collection[int]], grammar: Grammar) -> set[int]:
    """The places of particles, which people swallow, unless a slot's value has no other word."""
    particles = _particles(grammar.language)
    places = {k for k, word in enumerate(words) if word in particles and len(words) > 1}
    return places.difference(*(own for own in slots if places.issuperset(own)))


def _decides(place: int, match: Match, grammar: Grammar) -> bool:
    """Whether the phrase would not be the same without that word."""
    words, meaning = match.words, match.meaning
    rest = (*words[:place], *words[place + 1 :])
    return not grammar.accepts(rest) or _differ(
        words, meaning, rest, grammar.interpret(rest), grammar
    )


def _differ(
    words: Sequence[str], meaning: Meaning, other: Sequence[str], theirs: Meaning, grammar: Grammar
) -> bool:
    """Where a grammar does not say what its phrases mean, "the light" is much like "lights"."""
    if is_declared(meaning) or is_declared(theirs):
        return meaning._replace(written="") != theirs._replace(written="")
    if meaning.written == theirs.written:
        return False
    numbers, particles = find_language(grammar.language).number_words, _particles(grammar.language)

    def is_same(first: str, second: str) -> bool:
        short, long = sorted((first, second), key=len)
        is_inflected = long.startswith(short) and len(long) - len(short) <= _LONGEST_ENDING
        return first == second or (is_inflected and len(short) > 3 and short not in numbers)

    own, others = ([w for w in ws if w not in particles] or ws for ws in (words, other))
    return len(own) != len(others) or not all(map(is_same, own, others))


def _alike(words: Sequence[str], other: Sequence[str], grammar: Grammar) -> bool:
    """No lead can be had over a reading that sounds the same. `overdin check` lists those."""

    def sounds(text: Sequence[str]) -> set[tuple[int, ...]]:
        heads: set[tuple[int, ...]] = {()}
        for word in text:
            variants = grammar.pronunciations[grammar.words.index(word)]
            variants = variants[:1] if word in shared else variants
            heads = {head + own for head in sorted(heads)[:16] for own in variants}
        return heads

    shared = set(words) & set(other)
    return not sounds(words).isdisjoint(sounds(other))


def _particles(tag: str) -> set[str]:
    numbers = find_language(tag).number_words
    return {entry.word for entry in common_words(tag)[:_PARTICLES]} - numbers


def after_disagreement(
    others: Sequence[Reading], first_pass: tuple[str, ...], caution: Caution
) -> list[Reading]:
    """The reading that the first pass prefers comes closer, and is counted even if it was far."""
    leads = dict(others)
    leads[first_pass] = min(leads.get(first_pass, math.inf), BEYOND_DOUBT) - caution.disagreement
    return sorted((Reading(*pair) for pair in leads.items()), key=lambda reading: reading.lead)
