"""What the search saw of an utterance, as the named cues that confidence is estimated from.

A shortfall is how far the path scores below the likeliest states or phones, in the grammar or not.
A stored calibration asks for cues by name, so none may change its meaning.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from overdin.acoustic.hmm import STATES_PER_PHONE
from overdin.grammar.grammar import Grammar
from overdin.languages.language import Variants
from overdin.search.judging.phone_fit import phone_fit
from overdin.search.judging.word_rivals import WIDEST_LEAD, WordRivals
from overdin.search.lattice import Lattice, Path
from overdin.search.stretch import Stretch, running_sum
from overdin.units import Doubles, Floats

WordCues: TypeAlias = dict[str, Doubles]
"""Each has a value for every word."""

_WIDEST_MARGIN = 25.0
_FILLER_FIT, _FILLER_ALLOWANCE = 0.7, 20
"""A filler must reach this share of the free score, give or take its penalties, to be believed."""

_LONGEST_PAUSE = 25
"""Frames beside a word that its rivals may take too."""

_NEARBY = 15


class Searched(NamedTuple):
    """A finished search, with what its paths are measured against."""

    stretch: Stretch
    lattice: Lattice
    free_score: Floats
    """Before each frame and after the last: what a path bound by no grammar has scored."""
    surroundings: Stretch | None = None
    """For a phrase that was spotted, the stretch with the speech around it."""


class Evidence(NamedTuple):
    words: tuple[str, ...]
    gains: Floats
    """By how much each word beats silence."""
    margins: Doubles
    """Each word's lead over the best path that has another word there."""
    sibling_leads: Doubles
    """Its lead over other numbers or its opposite, listed or not."""
    word_cues: WordCues
    utterance_cues: dict[str, float]
    stray: float
    """The free score of other words that the path passed off as fillers."""


def gather_evidence(
    searched: Searched, path: Path, grammar: Grammar, rivals: WordRivals | None
) -> Evidence:
    """`path` has had its fillers taken out. Whatever they fail to explain counts against it."""
    stretch, lattice, free_score, _ = searched
    own = lattice.records[list(path.records)]
    numbers, starts, ends = (own[field].tolist() for field in ("word", "start", "end"))
    variants = [grammar.pronunciations[number] for number in numbers]
    frames = np.subtract(ends, starts)
    free, gains = free_score[ends] - free_score[starts], lattice.gains(path.records)
    margins = np.clip(lattice.margins(path), 0, _WIDEST_MARGIN).astype(np.float64)
    spans = zip(variants, starts, ends, strict=True)
    fits = [_phone_cues(stretch.phones[start:end], spoken) for spoken, start, end in spans]
    word_cues = {
        "margin": np.sqrt(margins),
        "state_shortfall": np.sqrt(np.maximum(free - gains, 0) / frames),
        "gain": np.log1p(np.maximum(gains, 0)),
        "frames": np.log(frames),
        **{name: np.array([fit[name] for fit in fits]) for name in fits[0]},
    }
    filled, stray = _weigh_fillers(path.fillers, searched)
    unexplained = max(float(free_score[-1] - free.sum()) - filled, 0)
    utterance_cues = {
        "unexplained": math.log1p(unexplained / len(frames) / 3),
        "score_share": float(path.score / (free_score[-1] + 1)),
        "words": math.log(len(frames)),
        "several_words": float(len(frames) > 1),
        "all_phones": math.log(np.exp(word_cues["phones"]).sum()),
        "ending": float(word_cues["last_phones"][-1]),
    }
    if stretch.bigram is not None:
        bigram = running_sum(stretch.bigram)
        theirs = bigram[ends] - bigram[starts]
        leads, gaps = gains - theirs, bigram[[*starts, -1]] - bigram[[0, *ends]]
        word_cues |= {"bigram_lead": _squashed(leads), "bigram_lead_rate": leads / frames}
        utterance_cues |= {
            "loudest_gap": float(_squashed(max(gaps.max() - filled, 0))),
            "all_gaps": float(_squashed(max(np.maximum(gaps, 0).sum() - filled, 0))),
            "whole_lead_rate": float(leads.sum() / frames.sum()),
            "bigram_rate": math.log1p(max(theirs.sum() / frames.sum(), 0)),
        }
    sibling_leads = np.full(len(frames), WIDEST_LEAD)
    if rivals:
        rival_cues, sibling_leads = _rival_cues(searched, path, variants, rivals)
        odds = rival_cues["rival_odds"]
        word_cues |= rival_cues | {
            "rival_odds": _squashed(odds),
            "rival_odds_rate": np.clip(odds / frames, -2, 2),
        }
        utterance_cues["whole_rival_rate"] = float(odds.sum() / frames.sum())
        if searched.surroundings:
            spoken = range(stretch.start + starts[0], stretch.start + ends[-1])
            utterance_cues |= _context_cues(searched.surroundings, spoken, gains.sum(), rivals)
    words = tuple(grammar.words[number] for number in numbers)
    return Evidence(words, gains, margins, sibling_leads, word_cues, utterance_cues, stray)


def _rival_cues(
    searched: Searched, path: Path, variants: list[Variants], rivals: WordRivals
) -> tuple[WordCues, Doubles]:
    stretch, records = searched.stretch, searched.lattice.records
    everything = records[[*path.records, *path.fillers]]
    starts, ends = everything["start"].tolist(), everything["end"].tolist()
    contests, first_pass = [], []
    for spoken, start, end in zip(variants, starts, ends, strict=False):
        first = max(0, start - _LONGEST_PAUSE, *(own for own in ends if own <= start))
        last = min([end + _LONGEST_PAUSE, *(own for own in starts if own >= end)])
        contests.append(rivals.contest(stretch.states[first:last], spoken))
        scores = (stretch.states if stretch.first_pass is None else stretch.first_pass)[first:last]
        shortfall = scores.max(axis=1).sum() - rivals.word_score(scores, spoken)
        first_pass.append(math.sqrt(min(max(shortfall, 0) / (end - start), 9)))
    leads, rival_frequency, own_frequency, distances, sibling_leads = np.array(contests).T
    cues = {
        "rival_lead": _squashed(leads),
        "rival_odds": leads - rival_frequency,
        "rival_frequency": np.log1p(-rival_frequency),
        "frequency": own_frequency,
        "rival_distance": np.log1p(distances),
        "rival_upset": np.log1p(np.maximum(rival_frequency + 7 - leads, 0) * distances),
        "sibling_lead": _squashed(np.minimum(sibling_leads, 8)),
        "first_pass_shortfall": np.array(first_pass),
    }
    return cues, sibling_leads


def _context_cues(
    around: Stretch, spoken: range, gain: float, rivals: WordRivals
) -> dict[str, float]:
    """A phrase that was only seemingly said cuts across the words that really were."""
    before, after = around.part(around.start, spoken.start), around.part(spoken.stop, around.end)
    with_phrase = rivals.talk_score(before.states) + gain + rivals.talk_score(after.states)
    lead = float(with_phrase - rivals.talk_score(around.states))
    return {
        "lead_over_talk": float(_squashed(lead)),
        "talk_lead_rate": lead / len(spoken),
        "speech_before": float((1 - before.quiet[-_NEARBY:]).sum() / _NEARBY),
        "speech_after": float((1 - after.quiet[: _NEARBY // 2]).sum() / _NEARBY),
    }


def _weigh_fillers(fillers: tuple[int, ...], searched: Searched) -> tuple[float, float]:
    """The free score of the fillers that fit, and of those that only stand in for another word."""
    if not fillers:
        return 0, 0
    own = searched.lattice.records[list(fillers)]
    free = searched.free_score[own["end"]] - searched.free_score[own["start"]]
    fits = searched.lattice.gains(fillers) + _FILLER_ALLOWANCE > _FILLER_FIT * free
    return float(free[fits].sum()), float(free[~fits].sum())


def _squashed(score: Floats | Doubles | float) -> Doubles:
    return np.asarray(np.arcsinh(score / 4))


def _phone_cues(log_posteriors: Floats, variants: Variants) -> dict[str, float]:
    """The cues of the pronunciation that fits best."""
    fitting = (p for p in variants if STATES_PER_PHONE * len(p) <= len(log_posteriors))
    fits = (phone_fit(log_posteriors, np.array(phones, np.int32)).tolist() for phones in fitting)
    own, likeliest, frames = max(fits, key=lambda fit: sum(fit[0]) / len(fit[0]))
    shortfalls = [best - score for score, best in zip(own, likeliest, strict=True)]
    pairs = zip(shortfalls, [*shortfalls[1:], 0], strict=True)
    return {
        "phone_shortfall": math.sqrt(sum(shortfalls) / len(own)),
        "worst_phone": math.sqrt(max(shortfalls)),
        "best_phone": max(own),
        # How sure the network is of anything: low in heavy noise, where more must be forgiven.
        "sureness": sum(likeliest) / len(own),
        "phones": math.log(len(own)),
        # A near miss differs in a phone or two, which fit badly and are made as short as can be.
        "worst_pair": math.sqrt(max(first + second for first, second in pairs)),
        "longest_lapse": math.sqrt(max(a * n for a, n in zip(shortfalls, frames, strict=True))),
        "hurried_share": frames.count(STATES_PER_PHONE) / len(frames),
        "last_phones": math.sqrt(sum(shortfalls[-2:])),
    }
