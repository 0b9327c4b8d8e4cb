"""The features of a path, from which its confidence is estimated.

A shortfall is how far the path scores below the likeliest states or phones, in the grammar or not.
A stored calibration asks for features by name, so none may change its meaning.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from overdin.acoustic.alignment import align_chain
from overdin.acoustic.hmm import STATES_PER_PHONE
from overdin.confidence.competing_words import MAX_LEAD, CompetingWords
from overdin.grammar.grammar import Grammar
from overdin.kernels.jit import kernel
from overdin.languages.language import Variants
from overdin.search.lattice import Path
from overdin.search.scores import SearchResult, SegmentScores, running_sum
from overdin.units import Doubles, Floats, Ints

WordFeatures: TypeAlias = dict[str, Doubles]
"""Each has a value for every word."""

_MAX_MARGIN = 25.0
_FILLER_FIT, _FILLER_ALLOWANCE = 0.7, 20
"""A filler must reach this share of the free score, give or take its penalties, to be believed."""

_MAX_PAUSE_FRAMES = 25
"""Frames beside a word that competing words may take too."""

_NEARBY_FRAMES = 15


class Features(NamedTuple):
    """Those of one path. Each array has a value for every word."""

    words: tuple[str, ...]
    gains: Floats
    """By how much each word beats silence."""
    margins: Doubles
    """Each word's lead over the best path that has another word there."""
    sibling_leads: Doubles
    """Its lead over other numbers or its opposite, listed or not."""
    of_words: WordFeatures
    of_utterance: dict[str, float]
    stray: float
    """The free score of other words that the path passed off as fillers."""


def extract_features(
    result: SearchResult, path: Path, grammar: Grammar, competitors: CompetingWords | None
) -> Features:
    """`path` has had its fillers taken out. Whatever they fail to explain counts against it."""
    scores, lattice, free_score, _ = result
    records = lattice.records[list(path.records)]
    numbers, starts, ends = (records[field].tolist() for field in ("word", "start", "end"))
    variants = [grammar.pronunciations[number] for number in numbers]
    frames = np.subtract(ends, starts)
    free, gains = free_score[ends] - free_score[starts], lattice.gains(path.records)
    margins = np.clip(lattice.margins(path), 0, _MAX_MARGIN).astype(np.float64)
    spans = zip(variants, starts, ends, strict=True)
    fits = [_phone_features(scores.phones[start:end], spoken) for spoken, start, end in spans]
    of_words = {
        "margin": np.sqrt(margins),
        "state_shortfall": np.sqrt(np.maximum(free - gains, 0) / frames),
        "gain": np.log1p(np.maximum(gains, 0)),
        "frames": np.log(frames),
        **{name: np.array([fit[name] for fit in fits]) for name in fits[0]},
    }
    filled, stray = _filler_scores(path.fillers, result)
    unexplained = max(float(free_score[-1] - free.sum()) - filled, 0)
    of_utterance = {
        "unexplained": math.log1p(unexplained / len(frames) / 3),
        "score_share": float(path.score / (free_score[-1] + 1)),
        "words": math.log(len(frames)),
        "several_words": float(len(frames) > 1),
        "all_phones": math.log(np.exp(of_words["phones"]).sum()),
        "ending": float(of_words["last_phones"][-1]),
    }
    if scores.bigram is not None:
        bigram = running_sum(scores.bigram)
        theirs = bigram[ends] - bigram[starts]
        leads, gaps = gains - theirs, bigram[[*starts, -1]] - bigram[[0, *ends]]
        of_words |= {"bigram_lead": squashed(leads), "bigram_lead_rate": leads / frames}
        of_utterance |= {
            "loudest_gap": float(squashed(max(gaps.max() - filled, 0))),
            "all_gaps": float(squashed(max(np.maximum(gaps, 0).sum() - filled, 0))),
            "whole_lead_rate": float(leads.sum() / frames.sum()),
            "bigram_rate": math.log1p(max(theirs.sum() / frames.sum(), 0)),
        }
    sibling_leads = np.full(len(frames), MAX_LEAD)
    if competitors:
        competing, sibling_leads = _competitor_features(result, path, variants, competitors)
        odds = competing["rival_odds"]
        of_words |= competing | {
            "rival_odds": squashed(odds),
            "rival_odds_rate": np.clip(odds / frames, -2, 2),
        }
        of_utterance["whole_rival_rate"] = float(odds.sum() / frames.sum())
        if result.surroundings:
            spoken = range(scores.start + starts[0], scores.start + ends[-1])
            of_utterance |= _context_features(result.surroundings, spoken, gains.sum(), competitors)
    words = tuple(grammar.words[number] for number in numbers)
    return Features(words, gains, margins, sibling_leads, of_words, of_utterance, stray)


def word_windows(result: SearchResult, path: Path) -> list[slice]:
    """The frames of each word of the path, with a little of any pause beside it."""
    everything = result.lattice.records[[*path.records, *path.fillers]]
    starts, ends = everything["start"].tolist(), everything["end"].tolist()
    return [
        slice(
            max(0, start - _MAX_PAUSE_FRAMES, *(other for other in ends if other <= start)),
            min([end + _MAX_PAUSE_FRAMES, *(other for other in starts if other >= end)]),
        )
        for _, start, end in zip(path.records, starts, ends, strict=False)
    ]


def _competitor_features(
    result: SearchResult, path: Path, variants: list[Variants], competitors: CompetingWords
) -> tuple[WordFeatures, Doubles]:
    """How each word compares with the competing words; and its `Features.sibling_leads`."""
    scores, times = result.scores, result.lattice.records[list(path.records)][["start", "end"]]
    comparisons, first_pass = [], []
    windows = word_windows(result, path)
    for spoken, (start, end), window in zip(variants, times.tolist(), windows, strict=True):
        comparisons.append(competitors.compare(scores.states[window], spoken))
        states = (scores.states if scores.first_pass is None else scores.first_pass)[window]
        shortfall = states.max(axis=1).sum() - competitors.word_score(states, spoken)
        first_pass.append(math.sqrt(min(max(shortfall, 0) / (end - start), 9)))
    leads, rival_frequency, word_frequency, distances, sibling_leads = np.array(comparisons).T
    columns = {
        "rival_lead": squashed(leads),
        "rival_odds": leads - rival_frequency,
        "rival_frequency": np.log1p(-rival_frequency),
        "frequency": word_frequency,
        "rival_distance": np.log1p(distances),
        "rival_upset": np.log1p(np.maximum(rival_frequency + 7 - leads, 0) * distances),
        "sibling_lead": squashed(np.minimum(sibling_leads, 8)),
        "first_pass_shortfall": np.array(first_pass),
    }
    return columns, sibling_leads


def _context_features(
    around: SegmentScores, spoken: range, gain: float, competitors: CompetingWords
) -> dict[str, float]:
    """A phrase that was only seemingly said cuts across the words that really were."""
    before, after = around.part(around.start, spoken.start), around.part(spoken.stop, around.end)
    with_phrase = (
        competitors.talk_score(before.states) + gain + competitors.talk_score(after.states)
    )
    lead = float(with_phrase - competitors.talk_score(around.states))
    return {
        "lead_over_talk": float(squashed(lead)),
        "talk_lead_rate": lead / len(spoken),
        "speech_before": float((1 - before.silence[-_NEARBY_FRAMES:]).sum() / _NEARBY_FRAMES),
        "speech_after": float((1 - after.silence[: _NEARBY_FRAMES // 2]).sum() / _NEARBY_FRAMES),
    }


def _filler_scores(fillers: tuple[int, ...], result: SearchResult) -> tuple[float, float]:
    """The free score of the fillers that fit, and of those that only stand in for another word."""
    if not fillers:
        return 0, 0
    records = result.lattice.records[list(fillers)]
    free = result.free_score[records["end"]] - result.free_score[records["start"]]
    fits = result.lattice.gains(fillers) + _FILLER_ALLOWANCE > _FILLER_FIT * free
    return float(free[fits].sum()), float(free[~fits].sum())


def squashed(score: Floats | Doubles | float) -> Doubles:
    """A log score or a lead, compressed to the few units that a perceptron's input should have."""
    return np.asarray(np.arcsinh(score / 4))


def _phone_features(log_posteriors: Floats, variants: Variants) -> dict[str, float]:
    """The features of the pronunciation that fits best."""
    fitting = (p for p in variants if STATES_PER_PHONE * len(p) <= len(log_posteriors))
    fits = (phone_fit(log_posteriors, np.array(phones, np.int32)).tolist() for phones in fitting)
    posteriors, likeliest, frames = max(fits, key=lambda fit: sum(fit[0]) / len(fit[0]))
    shortfalls = [best - score for score, best in zip(posteriors, likeliest, strict=True)]
    pairs = zip(shortfalls, [*shortfalls[1:], 0], strict=True)
    return {
        "phone_shortfall": math.sqrt(sum(shortfalls) / len(posteriors)),
        "worst_phone": math.sqrt(max(shortfalls)),
        "best_phone": max(posteriors),
        # How sure the network is of anything: low in heavy noise, where more must be forgiven.
        "sureness": sum(likeliest) / len(posteriors),
        "phones": math.log(len(posteriors)),
        # A near miss differs in a phone or two, which fit badly and are made as short as can be.
        "worst_pair": math.sqrt(max(first + second for first, second in pairs)),
        "longest_lapse": math.sqrt(max(a * n for a, n in zip(shortfalls, frames, strict=True))),
        "hurried_share": frames.count(STATES_PER_PHONE) / len(frames),
        "last_phones": math.sqrt(sum(shortfalls[-2:])),
    }


@kernel
def phone_fit(log_posteriors: Floats, phones: Ints) -> Doubles:
    """Align `phones` to all of (frames, phones), and give each one's mean log posterior.

    The search scores states in context, which favours the words that training had most of.
    Posteriors that are summed by phone are fairer to the words that it never met.

    Returns (3, phones): those means, the same for the likeliest phone of each frame, and lengths.
    """
    columns = np.empty(STATES_PER_PHONE * len(phones), np.int32)
    for node in range(len(columns)):
        columns[node] = phones[node // STATES_PER_PHONE]
    _, path = align_chain(log_posteriors, columns)

    sums = np.zeros((3, len(phones)))
    counts = sums[2]
    for t in range(len(path) - 1, -1, -1):
        place = path[t] // STATES_PER_PHONE
        likeliest = -np.inf
        for value in log_posteriors[t]:
            likeliest = max(likeliest, value)
        counts[place] += 1
        sums[0, place] += log_posteriors[t, phones[place]]
        sums[1, place] += likeliest
    for place in range(len(phones)):
        sums[0, place] /= counts[place]
        sums[1, place] /= counts[place]
    return sums
