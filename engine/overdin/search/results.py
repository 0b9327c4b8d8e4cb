"""From a finished search to a `Final`: its words, their confidence, and other readings."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from overdin.events import Alternative, Final, Word
from overdin.grammar.grammar import Grammar
from overdin.languages.registry import find_language
from overdin.search.graph import Target
from overdin.search.homophones import settle_homophones
from overdin.search.judging.evidence import Searched, gather_evidence
from overdin.search.judging.judge import Judge
from overdin.search.judging.meaning import (
    BEYOND_DOUBT,
    Match,
    Reading,
    after_disagreement,
    chances_said,
    is_declared,
    limits_of,
)
from overdin.search.lattice import Lattice, Path
from overdin.settings import Settings
from overdin.units import frames_to_seconds

_PATH_TEMPERATURE = 3.0
"""Frames are not independent, so differences between paths overstate the odds."""

_MOST_PATHS = 200
_MOST_CLOSE_READINGS = 12


def no_match(frame: int, nearest: Alternative | None = None) -> Final:
    confidence = nearest.confidence if nearest else 0.0
    return Final(frames_to_seconds(frame), "", False, confidence, nearest=nearest)


def without_fillers(searched: Searched, path: Path, grammar: Grammar) -> Path:
    words = searched.lattice.records["word"]
    fillers = tuple(record for record in path.records if words[record] >= len(grammar.words))
    return Path(path.score, tuple(r for r in path.records if r not in fillers), fillers)


def words_of(lattice: Lattice, path: Path, grammar: Grammar) -> tuple[str, ...]:
    numbers = lattice.records["word"][list(path.records)].tolist()
    return tuple(grammar.words[number] for number in numbers if number < len(grammar.words))


def final_of(
    searched: Searched,
    best: Path,
    target: Target,
    settings: Settings,
    judge: Judge,
    first_pass_words: Callable[[], tuple[str, ...]],
) -> Final:
    """The result whose path is `best`, or a no-match if that is not believed."""
    grammar, end = target.grammar, searched.stretch.end
    best = without_fillers(searched, best, grammar)
    best = settle_homophones(best, searched.lattice.records, grammar)
    confidence, words, sibling_leads, least_margin = _weigh(searched, best, grammar, judge)
    if confidence < 1 - settings.sensitivity:
        return no_match(end, Alternative(_text(words, grammar), confidence, words))

    said = tuple(word.word for word in words)
    meaning = grammar.interpret(said)
    # A string of digits or letters is no one action, and each of its words has a confidence.
    caution = judge.caution if is_declared(meaning) or not target.graph.repeats else None
    others: list[Reading] = []
    if caution and least_margin < BEYOND_DOUBT:
        others = _close_readings(searched, best, grammar)
        if (earlier := first_pass_words()) and earlier != said:
            others = after_disagreement(others, earlier, caution)
    match = Match(said, meaning, [word.confidence for word in words], sibling_leads)
    limit, slot_limits = limits_of(match, others, grammar, caution)
    slots = {slot: round(min(confidence, own), 4) for slot, own in slot_limits.items()}
    if (confidence := round(min(confidence, limit), 4)) < 1 - settings.sensitivity:
        return no_match(end, Alternative(_text(words, grammar), confidence, words))
    alternatives = _alternatives(searched, best, grammar, judge, settings.alternatives)
    time, text = frames_to_seconds(end), _text(words, grammar)
    final = Final(time, text, True, confidence, words, alternatives, *meaning, slots)
    return replace(final, calibrated=judge.is_calibrated)


class _Weighed(NamedTuple):
    confidence: float
    words: tuple[Word, ...]
    sibling_leads: list[float]
    least_margin: float


def _weigh(searched: Searched, path: Path, grammar: Grammar, judge: Judge) -> _Weighed:
    """Free text counts as a filler, and there is no doubt of it."""
    records, first = searched.lattice.records, searched.stretch.start
    words = dict(zip(path.records, words_of(searched.lattice, path, grammar), strict=True))
    fixed = tuple(record for record in words if grammar.pronunciations[records[record]["word"]])
    fillers = *path.fillers, *(record for record in words if record not in fixed)
    evidence = gather_evidence(searched, Path(path.score, fixed, fillers), grammar, judge.rivals)
    whole, each = judge.confidences(evidence)
    each = np.minimum(each, chances_said(evidence.words, evidence.gains, grammar))
    confidences, leads = (
        dict(zip(fixed, own.tolist(), strict=True)) for own in (each, evidence.sibling_leads)
    )
    timed = tuple(
        Word(
            word,
            frames_to_seconds(first + int(records[record]["start"])),
            frames_to_seconds(first + int(records[record]["end"])),
            round(confidences.get(record, 1.0), 4),
        )
        for record, word in words.items()
    )
    sibling_leads = [leads.get(record, math.inf) for record in words]
    return _Weighed(round(whole, 4), timed, sibling_leads, evidence.margins.min())


def _close_readings(searched: Searched, best: Path, grammar: Grammar) -> list[Reading]:
    paths = _other_readings(searched, best, grammar, best.score - BEYOND_DOUBT)
    return [
        Reading(words_of(searched.lattice, path, grammar), best.score - path.score)
        for path in itertools.islice(paths, _MOST_CLOSE_READINGS)
    ]


def _alternatives(
    searched: Searched, best: Path, grammar: Grammar, judge: Judge, count: int
) -> tuple[Alternative, ...]:
    if not count:
        return ()
    # A few more than are listed, so that a short list does not inflate the shares.
    paths = [best, *itertools.islice(_other_readings(searched, best, grammar), count + 3)]
    odds = np.exp([(path.score - best.score) / _PATH_TEMPERATURE for path in paths])
    listed = (_weigh(searched, path, grammar, judge).words for path in paths[:count])
    return tuple(
        Alternative(_text(words, grammar), round(float(share), 4), words)
        for words, share in zip(listed, odds / odds.sum(), strict=False)
    )


def _other_readings(
    searched: Searched, best: Path, grammar: Grammar, least: float = -np.inf
) -> Iterator[Path]:
    """Paths that differ in more than their fillers, best first."""
    words = searched.lattice.records["word"]
    seen = {words[list(best.records)].tobytes(), b""}
    for path in itertools.islice(searched.lattice.paths(least), _MOST_PATHS):
        path = without_fillers(searched, path, grammar)
        if (reading := words[list(path.records)].tobytes()) not in seen:
            seen.add(reading)
            yield path


def _text(words: tuple[Word, ...], grammar: Grammar) -> str:
    return find_language(grammar.language).join(word.word for word in words)
