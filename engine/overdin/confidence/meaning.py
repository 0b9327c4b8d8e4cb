"""Confidence in what a match means.

It is no surer than the weakest word that decides its intent or a slot, nor than its lead over the
best hypothesis that means something else.
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from overdin.confidence.calibration import MarginLimit, logistic
from overdin.grammar.grammar import Grammar
from overdin.grammar.meaning import Meaning
from overdin.languages.common_words import common_words
from overdin.languages.registry import find_language
from overdin.units import Doubles, Floats

DECISIVE_MARGIN = 10.0
"""A hypothesis that scores this far below the best is not looked at."""

_NEAR_TIE_MARGIN = 3.0
_FAINT_GAIN = 3.0

_PARTICLE_COUNT = 6
"""So many of a language's commonest pronunciations are articles and the like."""

_MAX_ENDING_LETTERS = 2

_STOPS = ("stop",), ("stopp",)
"""Said alone, these need no lead over an unlisted "start": a missed stop is the worse error."""


class Hypothesis(NamedTuple):
    words: tuple[str, ...]
    lead: float
    """How far the best hypothesis scores above this one."""


class Match(NamedTuple):
    """The best hypothesis of an utterance."""

    words: tuple[str, ...]
    meaning: Meaning
    word_confidences: Sequence[float]
    sibling_leads: Sequence[float]


def is_declared(meaning: Meaning) -> bool:
    """Whether the grammar says what the phrase means, by an intent, a slot or a tag."""
    return bool(meaning.intent or meaning.slots or meaning.tags)


def chances_said(words: Sequence[str], gains: Floats, grammar: Grammar) -> Doubles:
    """A grammar that needs one more digit finds it in a pause, so a number must beat silence.

    Other words need not, since people swallow those that the sentence makes plain.
    """
    numbers = find_language(grammar.language).number_words
    heard = logistic(gains.astype(np.float64) / _FAINT_GAIN)
    return np.where([word in numbers for word in words], heard, 1)


def limits_of(
    match: Match, others: Iterable[Hypothesis], grammar: Grammar, margin_limit: MarginLimit | None
) -> tuple[float, dict[str, float]]:
    """The most that the match's confidence can be, and each slot's."""
    words, values = match.words, match.meaning.slots
    deciding = grammar.deciding_words(words)[1] if values else {}
    places = {slot: deciding.get(slot, ()) for slot in values}
    if not margin_limit:
        return 1.0, _weakest(match.word_confidences, places)

    competitors, limits = _competitors_and_word_limits(match, others, grammar, margin_limit)
    for place in _particle_places(words, places.values(), grammar):
        limits[place] = 1.0
    slots = _weakest(limits, places)
    weakest_first = sorted(range(len(words)), key=limits.__getitem__)
    whole = next((limits[k] for k in weakest_first if _decides(k, match, grammar)), 1.0)
    for theirs, lead in competitors:
        whole = min(whole, margin_limit.limit(lead))
        for slot in slots:
            if theirs.slots.get(slot) != values[slot]:
                slots[slot] = min(slots[slot], margin_limit.limit(lead))
    return min([whole, *slots.values()]), slots


def _weakest(limits: Sequence[float], places: Mapping[str, Collection[int]]) -> dict[str, float]:
    return {slot: min((limits[k] for k in ks), default=1.0) for slot, ks in places.items()}


def _competitors_and_word_limits(
    match: Match, others: Iterable[Hypothesis], grammar: Grammar, margin_limit: MarginLimit
) -> tuple[list[tuple[Meaning, float]], list[float]]:
    """The other meanings that came close, with the lead over each; and how sure each word is."""
    words, limits, competitors = match.words, match.word_confidences, []
    for other, lead in takewhile(lambda hypothesis: hypothesis.lead < DECISIVE_MARGIN, others):
        theirs = grammar.interpret(other)
        if _differ(words, match.meaning, other, theirs, grammar):
            if not _are_homophones(words, other, grammar):
                competitors.append((theirs, lead))
        elif lead < _NEAR_TIE_MARGIN:
            # Doubt between two ways to say the same thing is no doubt of the meaning.
            limits = [most if w in other else 1.0 for w, most in zip(words, limits, strict=True)]
    if words in _STOPS:
        return competitors, list(limits)
    leads = (lead + margin_limit.listed_bonus for lead in match.sibling_leads)
    return competitors, list(map(min, limits, map(margin_limit.limit, leads)))


def _particle_places(
    words: Sequence[str], slots: Iterable[Collection[int]], grammar: Grammar
) -> set[int]:
    """The places of particles, which people swallow, unless a slot's value has no other word."""
    particles = _particles(grammar.language)
    places = {k for k, word in enumerate(words) if word in particles and len(words) > 1}
    return places.difference(*(slot for slot in slots if places.issuperset(slot)))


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
        is_inflected = long.startswith(short) and len(long) - len(short) <= _MAX_ENDING_LETTERS
        return first == second or (is_inflected and len(short) > 3 and short not in numbers)

    ours, others = ([w for w in ws if w not in particles] or ws for ws in (words, other))
    return len(ours) != len(others) or not all(map(is_same, ours, others))


def _are_homophones(words: Sequence[str], other: Sequence[str], grammar: Grammar) -> bool:
    """No lead can be had over a hypothesis that sounds the same. `overdin check` lists those."""

    def sounds(text: Sequence[str]) -> set[tuple[int, ...]]:
        heads: set[tuple[int, ...]] = {()}
        for word in text:
            variants = grammar.pronunciations[grammar.words.index(word)]
            variants = variants[:1] if word in shared else variants
            heads = {head + phones for head in sorted(heads)[:16] for phones in variants}
        return heads

    shared = set(words) & set(other)
    return not sounds(words).isdisjoint(sounds(other))


def _particles(tag: str) -> set[str]:
    numbers = find_language(tag).number_words
    return {entry.word for entry in common_words(tag)[:_PARTICLE_COUNT]} - numbers


def after_disagreement(
    others: Sequence[Hypothesis], first_pass: tuple[str, ...], margin_limit: MarginLimit
) -> list[Hypothesis]:
    """The hypothesis that the first pass prefers comes closer, and counts even if it was far."""
    leads = dict(others)
    leads[first_pass] = (
        min(leads.get(first_pass, math.inf), DECISIVE_MARGIN) - margin_limit.disagreement
    )
    return sorted(
        (Hypothesis(*pair) for pair in leads.items()), key=lambda hypothesis: hypothesis.lead
    )
