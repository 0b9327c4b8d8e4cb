"""Attention rescoring: Whisper's decoder is forced through the words of the n-best list.

The other features all come from one acoustic model, and share its errors. Whisper's errors are its
own. What it gives is each token's margin: its logit less that of the likeliest other word there.

Whisper doubts rare words and unusual spellings, which the user has listed and so made likely. In
ranking the list, its internal language model is therefore discounted. That is the decoder with no
audio to attend to (Meng et al. 2021). And each word that Whisper would rather write is aligned to
the acoustic scores, which seldom agree with it by chance.
"""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import accumulate, chain, pairwise, takewhile
from operator import eq
from typing import NamedTuple

import numpy as np

from overdin.acoustic.whisper import (
    END_OF_TEXT,
    Tokens,
    Whisper,
    WhisperRuntime,
    runtime_of,
    start_text,
)
from overdin.confidence.competing_words import CompetingWords
from overdin.confidence.features import WordFeatures, squashed, word_windows
from overdin.errors import GrammarError
from overdin.languages.language import Language, Variants
from overdin.search.graph import SearchSpace
from overdin.search.lattice import Lattice, Path
from overdin.search.scores import SearchResult
from overdin.units import Doubles, Floats

MAX_HYPOTHESES = 4

MIN_CONFIDENCE = 0.004
"""A path with less is beyond saving. Most other speech has less, and so costs no rescoring."""

_MAX_FRAMES, _MAX_TOKENS = 1500, 100
"""More is no command, and attention costs the square of the length."""

_CONTEXT_FRAMES = 20
"""Whisper is given this much on either side of the speech."""

_ENDINGS = (".", "!", "?", ",", "。", " !", " ?", END_OF_TEXT)
_MARGIN_RANGE, _MIN_LOG_PROBABILITY, _MIN_LOG_ODDS = (-16, 4), -25, -6
_MAX_WORD_TOKENS = 4
"""The features are clipped to these, so that no outlier sways a perceptron."""

_MAX_ALTERNATIVES, _MAX_ALIGNED = 12, 4
"""For each word, how many that Whisper prefers are pronounced, and how many are then aligned."""

_MAX_LEAD = 60.0
_MARGIN_WEIGHT = 3
"""Against the search's scores, where both judge the same alternative."""


class Weights(NamedTuple):
    """How Whisper's scores rank the n-best list."""

    margins: float = 1
    """The weight of a text's margins, against the search's scores."""
    language_model: float = 0.4
    """The share of its margins with no audio that is taken off them."""


class Rescored(NamedTuple):
    best: Path
    adjustments: dict[tuple[int, ...], float]
    """What is added to the score of each path that was rescored, by its records."""
    bonuses: Doubles
    """For each word of `best`, what is added to its lead over any other, if Whisper chose it."""
    of_words: WordFeatures
    of_utterance: dict[str, float]
    """Features of `best`."""


class _Text(NamedTuple):
    """A path as Whisper would write it."""

    tokens: Tokens
    places: dict[int, range]
    """Where each word has its tokens, by its record. Of a longer courtesy, the last word."""


class _Forced(NamedTuple):
    """The decoder's output along a text. Each field has a row for every token, and for the end."""

    logits: Floats
    """Of the text's token."""
    word_logits: Sequence[Floats]
    """Of the whole vocabulary, with minus infinity for the tokens that are no words."""
    score: float
    """The sum of the margins that are below zero."""


def written(words: Sequence[str], language: Language) -> Iterator[str]:
    """Each word of a sentence as Whisper writes it, with any space before it."""
    for place, word in enumerate(words):
        is_capital = not place or (language.tag == "en" and re.match(r"i\b", word))
        first = word[0].upper() if is_capital else word[0]
        yield ("" if language.stands_alone(first) else " ") + first + word[1:]


class Rescorer:
    """For one language."""

    def __init__(
        self, whisper: Whisper, language: Language, competitors: CompetingWords, weights: Weights
    ) -> None:
        self._model, self._language, self._weights = whisper, language, weights
        self._competitors = competitors
        self._pronounce = lru_cache(maxsize=256)(language.pronounce)
        self._pronounce_first = lru_cache(maxsize=1024)(self._first_word_pronunciations)
        self._priors = lru_cache(maxsize=1024)(self._language_model_scores)

    @cached_property
    def _whisper(self) -> WhisperRuntime:
        """It takes most of a second to build, and some grammars never need it."""
        return runtime_of(self._model)

    @cached_property
    def _endings(self) -> list[int]:
        return [ids[0] for ids in map(self._whisper.tokenize, _ENDINGS) if len(ids) == 1]

    def rescore(
        self, result: SearchResult, space: SearchSpace, paths: Sequence[Path]
    ) -> Rescored | None:
        """Choose among `paths`, whose fillers are set apart. None if Whisper cannot judge them."""
        if (bands := result.scores.bands) is None or len(bands) > _MAX_FRAMES:
            return None
        texts = [text for path in paths if (text := self._text(path, result.lattice, space))]
        if len(texts) < len(paths):
            return None
        tokens = [text.tokens for text in texts]
        outputs = self._force(self._whisper.encode(bands[_spoken_rows(result, paths)]), tokens)
        priors = self._priors(frozenset(tokens))
        totals = [
            forced.score - self._weights.language_model * priors[text]
            for forced, text in zip(outputs, tokens, strict=True)
        ]
        adjustments = {
            path.records: self._weights.margins * (total - totals[0])
            for path, total in zip(paths, totals, strict=True)
        }
        best = max(range(len(paths)), key=lambda k: paths[k].score + adjustments[paths[k].records])
        features = self._features(result, space, paths[best], texts[best], outputs[best])
        bonuses = self._weights.margins * features[0]["token_margin"].clip(min=0)
        return Rescored(paths[best], adjustments, bonuses, *features)

    def _text(self, path: Path, lattice: Lattice, space: SearchSpace) -> _Text | None:
        """With the path's courtesies, and without its hesitations.

        None if a word's spelling does not tell its sound, since the user gave its pronunciation.
        """
        grammar, words = space.grammar, list[tuple[int, str]]()
        for record in sorted((*path.records, *path.fillers)):
            if (number := int(lattice.records["word"][record])) >= len(grammar.words):
                filler = space.fillers[number - len(grammar.words)]
                words += [] if filler.drawn_out else [(record, word) for word in filler.words]
                continue
            words.append((record, word := grammar.words[number]))
            if set(grammar.pronunciations[number]).isdisjoint(self._pronounce(word)):
                return None
        pieces = [*map(self._whisper.tokenize, written([w for _, w in words], self._language))]
        edges = pairwise(accumulate(map(len, pieces), initial=0))
        places = {record: range(*edge) for (record, _), edge in zip(words, edges, strict=True)}
        tokens = tuple(chain(*pieces))
        return _Text(tokens, places) if len(tokens) <= _MAX_TOKENS else None

    def _force(self, audio: Floats, texts: Sequence[Tokens], first: int = 0) -> list[_Forced]:
        """Along each text, from its token at `first`."""
        whisper, start = self._whisper, self._whisper.tokenize(start_text(self._language.tag))
        prefixes = [[start + text[:n] for n in range(first, len(text) + 1)] for text in texts]
        numbers = {prefix: row for row, prefix in enumerate(dict.fromkeys(chain(*prefixes)))}
        logits = whisper.next_logits(audio, [*numbers])
        rows = [[numbers[prefix] for prefix in of_text] for of_text in prefixes]
        chosen = [
            np.append(logits[ks[:-1], [*text[first:]]], logits[ks[-1], self._endings].max())
            for ks, text in zip(rows, texts, strict=True)
        ]
        # Whisper would write numerals and punctuation, where a grammar's words have neither.
        logits += whisper.word_mask
        peaks = logits.max(axis=1)
        return [
            _Forced(ours, [logits[k] for k in ks], float((ours - peaks[ks]).clip(max=0).sum()))
            for ours, ks in zip(chosen, rows, strict=True)
        ]

    def _language_model_scores(self, texts: frozenset[Tokens]) -> dict[Tokens, float]:
        """Each text's score with no audio, leaving out the beginning that they all share."""
        if len(ordered := sorted(texts)) == 1:
            return {ordered[0]: 0}
        shared = sum(takewhile(bool, map(eq, ordered[0], ordered[-1])))
        outputs = self._force(self._whisper.no_audio, ordered, shared)
        return {text: forced.score for text, forced in zip(ordered, outputs, strict=True)}

    def _features(
        self, result: SearchResult, space: SearchSpace, path: Path, text: _Text, forced: _Forced
    ) -> tuple[WordFeatures, dict[str, float]]:
        """Those of each word of a path, and those of the whole."""
        others = np.stack(forced.word_logits)
        others[np.arange(len(text.tokens)), text.tokens] = -np.inf
        peaks = others.max(axis=1)
        margins, rows = forced.logits - peaks, []
        # The log probability of the likeliest other word, and its log odds.
        preferred = -np.logaddexp(np.log(np.exp(others - peaks[:, None]).sum(axis=1)), margins)
        # The 1.001 keeps the odds finite where Whisper is certain.
        odds = (preferred - np.log(1.001 - np.exp(preferred))).clip(min=_MIN_LOG_ODDS)
        for record, window in zip(path.records, word_windows(result, path), strict=True):
            place = text.places[record]
            worst = place.start + int(margins[place].argmin())
            log_probability, leads = (preferred + margins)[place].sum(), [_MAX_LEAD, _MAX_LEAD]
            if margins[worst] < 0:
                variants = space.grammar.pronunciations[result.lattice.records["word"][record]]
                margins[worst], *leads = self._against_alternatives(
                    text.tokens[place.start : worst],
                    forced.logits[worst] - others[worst],
                    variants,
                    result.scores.states[window],
                )
            rows.append(
                {
                    "token_margin": margins[place].min().clip(*_MARGIN_RANGE),
                    "next_token_margin": margins[place.stop].clip(*_MARGIN_RANGE),
                    "log_probability": max(log_probability, _MIN_LOG_PROBABILITY),
                    "alternative_odds": odds[worst],
                    "alternative_lead": squashed(leads[0]),
                    "token_joint_lead": squashed(leads[1]),
                    "tokens": min(len(place), _MAX_WORD_TOKENS),
                }
            )
        of_words = {name: np.array([row[name] for row in rows], float) for name in rows[0]}
        spoken = (margins[place].min() for place in text.places.values())
        least, *rest = np.sort(np.clip([*spoken, margins[-1]], *_MARGIN_RANGE))
        return of_words, {
            "worst_token": float(least),
            "other_tokens": float(np.minimum(rest, 0).mean()),
            "end_token": float(margins[-1].clip(*_MARGIN_RANGE)),
        }

    def _against_alternatives(
        self, beginning: Tokens, margins: Floats, variants: Variants, scores: Floats
    ) -> tuple[float, float, float]:
        """Set a word against those that Whisper would rather write, but for its homophones.

        `margins` are those of one of its tokens against every other, and `beginning` has its tokens
        before that one. `scores`, (frames, states), are the word's. Returns the least margin, the
        least acoustic lead, and the least weighted sum of the two.
        """
        better, score = np.flatnonzero(margins < 0), self._competitors.word_score
        ours, leads = max(score(scores, variants), -_MAX_LEAD), dict[int, float]()
        for token in better[np.argsort(margins[better])][:_MAX_ALTERNATIVES].tolist():
            theirs = self._pronounce_first(self._whisper.tokenizer.decode([*beginning, token]))
            if not set(theirs).isdisjoint(variants):
                margins[token] = np.inf
            elif theirs and len(leads) < _MAX_ALIGNED:
                # The alternative may have been said in the word's place, or just before it.
                joined = tuple(theirs[0] + phones for phones in variants if not beginning)
                leads[token] = max(ours - score(scores, theirs + joined), -_MAX_LEAD)
        joint = (lead + _MARGIN_WEIGHT * margins[token] for token, lead in leads.items())
        return margins.min(), min([_MAX_LEAD, *leads.values()]), min([_MAX_LEAD, *joint])

    def _first_word_pronunciations(self, text: str) -> Variants:
        """In Mandarin one token may hold several words. Empty if the text cannot be said."""
        try:
            words = self._language.words(text)
            return self._language.pronounce(words[0]) if words and "\ufffd" not in text else ()
        except GrammarError:  # Whisper may turn to another script.
            return ()


def _spoken_rows(result: SearchResult, paths: Sequence[Path]) -> slice:
    """The rows of the scores that hold speech, whether or not it is on these paths."""
    records = result.lattice.records[[k for path in paths for k in (*path.records, *path.fillers)]]
    speech = result.scores.speech_frames - result.scores.start
    rows = np.concatenate((records["start"], records["end"], speech))
    return slice(max(0, rows.min() - _CONTEXT_FRAMES), rows.max() + _CONTEXT_FRAMES)
