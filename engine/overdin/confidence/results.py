"""From a finished search to a `Final`: its words, their confidence, and the n-best list."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from overdin.confidence.calibration import ConfidenceModel
from overdin.confidence.competing_words import CompetingWords
from overdin.confidence.features import Features, extract_features, word_windows
from overdin.confidence.meaning import (
    DECISIVE_MARGIN,
    Hypothesis,
    Match,
    after_disagreement,
    chances_said,
    is_declared,
    limits_of,
)
from overdin.confidence.rescoring import MAX_HYPOTHESES, MIN_CONFIDENCE
from overdin.events import Alternative, Final, Word
from overdin.grammar.grammar import Grammar
from overdin.languages.registry import find_language
from overdin.search.graph import SearchSpace
from overdin.search.lattice import Path
from overdin.search.nbest import (
    distinct_paths,
    other_paths,
    settle_homophones,
    without_fillers,
    words_of,
)
from overdin.search.scores import SearchResult
from overdin.settings import Settings
from overdin.units import frames_to_seconds

_PATH_TEMPERATURE = 3.0
"""Frames are not independent, so differences between paths overstate the odds."""

_SURE_WORD_CONFIDENCE = 0.7
"""Of the single words in the calibration trials that had more, rescoring rejected none."""

_DOUBTFUL_STRING = 0.1, 0.85
"""A string of digits or letters with such a confidence may be other talk, which rescoring tells."""

_CHECK_ODDS = 10
"""One wrong number in ten passes the Luhn check, so passing it multiplies the odds by this."""

_MAX_CLOSE_HYPOTHESES = 12


def no_match(frame: int, nearest: Alternative | None = None) -> Final:
    """The final of an utterance that was closed at `frame` and is rejected."""
    confidence = nearest.confidence if nearest else 0.0
    return Final(frames_to_seconds(frame), "", False, confidence, nearest=nearest)


def has_editing_term(words: Iterable[str], grammar: Grammar) -> bool:
    """Whether they include words with which a speaker begins a correction, such as "I mean"."""
    text = f" {' '.join(words)} "
    return any(term in text for term in _editing_terms(grammar.language))


@cache
def _editing_terms(tag: str) -> list[str]:
    language = find_language(tag)
    return [f" {' '.join(language.words(term))} " for term in language.corrections]


def final_of(
    result: SearchResult,
    best: Path,
    space: SearchSpace,
    settings: Settings,
    model: ConfidenceModel,
    first_pass_words: Callable[[], tuple[str, ...]],
) -> Final:
    """The result whose path is `best`, or a no-match if its confidence is too low."""
    grammar, end = space.grammar, result.scores.end
    best = without_fillers(result.lattice, best, grammar)
    best = _nearest_valid(result, best, grammar)
    best = settle_homophones(best, result.lattice.records, grammar)
    scored = _rescored(result, _scored(result, best, grammar, model), space, model)
    scored = _credited_for_its_check(result, scored, grammar)
    confidence, words = scored.confidence, scored.words
    if confidence < 1 - settings.sensitivity:
        return no_match(end, _alternative(words, confidence, grammar))

    said = tuple(word.word for word in words)
    if not (meanings := grammar.meanings(said)):
        return no_match(end, _alternative(words, 0.0, grammar))
    meaning = meanings[0]
    margin_limit = model.margin_limit if _is_command(said, space) else None
    others: list[Hypothesis] = []
    if margin_limit and scored.features.margins.min() < DECISIVE_MARGIN:
        others = _close_hypotheses(result, scored, grammar)
        if (earlier := first_pass_words()) and earlier != said:
            others = after_disagreement(others, earlier, margin_limit)
    match = Match(said, meaning, [word.confidence for word in words], scored.sibling_leads)
    limit, slot_limits = limits_of(match, others, grammar, margin_limit)
    if margin_limit and model.competitors and not result.surroundings:
        lead = _negation_lead(result, scored.path, space, model.competitors)
        limit = min(limit, margin_limit.limit(lead))
    if len(meanings) > 1:
        # Nothing in the sound can decide, and the first is no more than the usual meaning.
        limit = min(limit, confidence) / 2
        for slot, value in meaning.slots.items():
            if any(other.slots.get(slot) != value for other in meanings):
                slot_limits[slot] = min(slot_limits[slot], confidence) / 2
    slots = {slot: round(min(confidence, most), 4) for slot, most in slot_limits.items()}
    if (confidence := round(min(confidence, limit), 4)) < 1 - settings.sensitivity:
        return no_match(end, _alternative(words, confidence, grammar))
    count = max(settings.alternatives, len(meanings) if len(meanings) > 1 else 0)
    alternatives = _alternatives(result, scored, grammar, model, count)
    time, text = frames_to_seconds(end), _text(words, grammar)
    return Final(time, text, True, confidence, words, alternatives, *meaning, slots)


class _ScoredPath(NamedTuple):
    """A path with its confidence, before that is limited by its lead over other meanings."""

    path: Path
    confidence: float
    words: tuple[Word, ...]
    sibling_leads: list[float]
    features: Features
    adjustments: Mapping[tuple[int, ...], float] = {}
    """As in `Rescored`."""

    def lead_over(self, other: Path) -> float:
        ours, theirs = (p.score + self.adjustments.get(p.records, 0) for p in (self.path, other))
        return ours - theirs


def _nearest_valid(result: SearchResult, best: Path, grammar: Grammar) -> Path:
    """`best`, unless it is a card's number that fails its check, and a close path passes."""
    words = words_of(result.lattice, best, grammar)
    # The next path to a correction that fails would hear its "no" as "oh".
    if grammar.accepts(words) or has_editing_term(words, grammar):
        return best
    valid = next(_close_paths(result, best, grammar), best)
    # People do say the 30th of February, and it must not become the 13th.
    return valid if grammar.has_check_digit(words_of(result.lattice, valid, grammar)) else best


def _credited_for_its_check(
    result: SearchResult, scored: _ScoredPath, grammar: Grammar
) -> _ScoredPath:
    """More confidence, if the paths that came close all fail a check that this one passes."""
    said = [word.word for word in scored.words]
    if scored.features.margins.min() >= DECISIVE_MARGIN or not grammar.has_check_digit(said):
        return scored
    close = distinct_paths(
        result.lattice, scored.path, grammar, scored.path.score - DECISIVE_MARGIN
    )
    checks = (grammar.accepts(words_of(result.lattice, path, grammar)) for path in close)
    if next(checks, True) or any(checks):
        return scored
    words = (replace(w, confidence=at_odds(w.confidence, _CHECK_ODDS)) for w in scored.words)
    leads = [lead + _PATH_TEMPERATURE * math.log(_CHECK_ODDS) for lead in scored.sibling_leads]
    confidence = at_odds(scored.confidence, _CHECK_ODDS)
    return scored._replace(confidence=confidence, words=tuple(words), sibling_leads=leads)


def at_odds(confidence: float, factor: float) -> float:
    """The probability whose odds are `factor` times those of `confidence`."""
    return round(factor * confidence / (factor * confidence + 1 - confidence), 4)


def _is_command(words: Sequence[str], space: SearchSpace) -> bool:
    """A string of digits or letters is no one action, and each of its words has a confidence."""
    return not space.graph.repeats or is_declared(space.grammar.interpret(words))


def _rescored(
    result: SearchResult, scored: _ScoredPath, space: SearchSpace, model: ConfidenceModel
) -> _ScoredPath:
    """The best of `scored` and its closest competitors after rescoring, where that applies."""
    grammar, words = space.grammar, [word.word for word in scored.words]
    # Noise that passed for speech is mostly given a path that fits worse than silence.
    is_hopeless = scored.confidence < MIN_CONFIDENCE or scored.path.score <= 0
    if is_hopeless or not (model.rescorer and model.rescored_confidences):
        return scored
    is_string, paths = len(words) > 1 and not _is_command(words, space), [scored.path]
    if is_string:
        if not _DOUBTFUL_STRING[0] < scored.confidence < _DOUBTFUL_STRING[1]:
            return scored
    elif scored.features.margins.min() < DECISIVE_MARGIN:
        paths += itertools.islice(_close_paths(result, scored.path, grammar), MAX_HYPOTHESES - 1)
    elif len(words) == 1 and scored.confidence > _SURE_WORD_CONFIDENCE:
        return scored
    if not (rescored := model.rescorer.rescore(result, space, paths)):
        return scored
    if rescored.best != scored.path:
        scored = _scored(result, rescored.best, grammar, model)
    features = scored.features._replace(
        of_words=scored.features.of_words | rescored.of_words,
        of_utterance=scored.features.of_utterance | rescored.of_utterance,
    )
    whole, each = model.rescored_confidences(features, scored.confidence)
    if is_string:
        return scored._replace(confidence=min(scored.confidence, round(whole, 4)))
    # The weakest word that matters then limits the whole, however long the sentence is.
    limited = tuple(
        replace(word, confidence=min(word.confidence, round(most, 4)))
        for word, most in zip(scored.words, each.tolist(), strict=True)
    )
    leads = (rescored.bonuses + scored.sibling_leads).tolist()
    return _ScoredPath(
        scored.path, round(whole, 4), limited, leads, scored.features, rescored.adjustments
    )


def _negation_lead(
    result: SearchResult, path: Path, space: SearchSpace, competitors: CompetingWords
) -> float:
    numbers = result.lattice.records["word"][list(path.records[:2])].tolist()
    first, *second = (space.grammar.pronunciations[number] for number in numbers)
    if not (first and all(second)):  # Free text has no pronunciation.
        return math.inf
    others = sum((*second, *(filler.pronunciations for filler in space.fillers)), ())
    stop = word_windows(result, path)[len(second)].stop
    return competitors.negation_lead(result.scores.states[:stop], first, others)


def _scored(
    result: SearchResult, path: Path, grammar: Grammar, model: ConfidenceModel
) -> _ScoredPath:
    """The confidence of a path and of its words. Free text counts as a filler, and gets 1."""
    records, first = result.lattice.records, result.scores.start
    words = dict(zip(path.records, words_of(result.lattice, path, grammar), strict=True))
    fixed = tuple(record for record in words if grammar.pronunciations[records[record]["word"]])
    fillers = *path.fillers, *(record for record in words if record not in fixed)
    features = extract_features(
        result, Path(path.score, fixed, fillers), grammar, model.competitors
    )
    whole, each = model.confidences(features)
    each = np.minimum(each, chances_said(features.words, features.gains, grammar))
    confidences = dict(zip(fixed, each.tolist(), strict=True))
    leads = dict(zip(fixed, features.sibling_leads.tolist(), strict=True))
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
    return _ScoredPath(path, round(whole, 4), timed, sibling_leads, features)


def _close_paths(result: SearchResult, best: Path, grammar: Grammar) -> Iterator[Path]:
    return other_paths(result.lattice, best, grammar, best.score - DECISIVE_MARGIN)


def _close_hypotheses(
    result: SearchResult, best: _ScoredPath, grammar: Grammar
) -> list[Hypothesis]:
    """The closest first."""
    paths = itertools.islice(_close_paths(result, best.path, grammar), _MAX_CLOSE_HYPOTHESES)
    return [
        Hypothesis(words_of(result.lattice, path, grammar), best.lead_over(path))
        for path in sorted(paths, key=best.lead_over)
    ]


def _alternatives(
    result: SearchResult, best: _ScoredPath, grammar: Grammar, model: ConfidenceModel, count: int
) -> tuple[Alternative, ...]:
    if not count:
        return ()
    # A few more than are listed, so that a short list does not inflate the shares.
    others = itertools.islice(other_paths(result.lattice, best.path, grammar), count + 3)
    paths = [best.path, *sorted(others, key=best.lead_over)]
    odds = np.exp([-max(best.lead_over(path), 0) / _PATH_TEMPERATURE for path in paths])
    listed = (_scored(result, path, grammar, model).words for path in paths[:count])
    alternatives = []
    for words, share in zip(listed, (odds / odds.sum()).tolist(), strict=False):
        text, meanings = _text(words, grammar), grammar.meanings([word.word for word in words])
        for meaning in meanings:
            confidence = round(share / len(meanings), 4)
            alternatives.append(Alternative(text, confidence, words, meaning.intent, meaning.slots))
    return tuple(alternatives[:count])


def _alternative(words: tuple[Word, ...], confidence: float, grammar: Grammar) -> Alternative:
    meaning = grammar.interpret([word.word for word in words])
    return Alternative(_text(words, grammar), confidence, words, meaning.intent, meaning.slots)


def _text(words: tuple[Word, ...], grammar: Grammar) -> str:
    return find_language(grammar.language).join(word.word for word in words)
