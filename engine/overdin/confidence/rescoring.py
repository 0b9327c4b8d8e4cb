"""Attention rescoring: Whisper's decoder is forced through the words of the n-best list.

The other features all come from one acoustic model, and share its errors. Whisper's errors are its
own. What it gives is each token's margin: its logit less that of the likeliest other word there.

Whisper doubts rare words and unusual spellings, which the user has listed and so made likely. So
the best text is scored a second time with itself as the prompt. That lifts the doubt of a word that
was said, and mostly leaves that of one that was not.
"""

import math
import re
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from overdin.acoustic.whisper import END_OF_TEXT, Tokens, Whisper, WhisperRuntime, runtime_of
from overdin.confidence.features import Features
from overdin.languages.language import Language
from overdin.search.graph import SearchSpace
from overdin.search.lattice import Lattice, Path
from overdin.search.scores import SearchResult
from overdin.units import Doubles, Floats

MAX_HYPOTHESES = 4

MIN_CONFIDENCE = 0.004
"""A path with less is beyond saving. Most other speech has less, and so costs no rescoring."""

_MAX_FRAMES, _MAX_TOKENS = 1500, 100
"""More is no command, and attention costs the square of the length."""

_ENDINGS = (".", "!", "?", ",", "。", " !", " ?", END_OF_TEXT)
_MARGIN_RANGE = (-16, 4)


class Rescored(NamedTuple):
    best: Path
    adjustments: dict[tuple[int, ...], float]
    """What is added to the score of each path that was rescored, by its records."""
    features: dict[str, float]
    """Of `best`, as `margin_features` gives them."""


class Rescorer:
    """For one language. `weight` is that of a sum of margins, against the search's scores."""

    def __init__(self, whisper: Whisper, language: Language, weight: float) -> None:
        self._model, self._language, self._weight = whisper, language, weight
        self._pronounce = lru_cache(maxsize=256)(language.pronounce)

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
        if not all(texts := [self._tokens(path, result.lattice, space) for path in paths]):
            return None
        audio = self._whisper.encode(bands)
        *margins, prompted = self._margins(audio, texts)
        totals = np.array([np.minimum(of_text, 0).sum() for of_text in margins])
        adjustments = (self._weight * (totals - totals[0])).tolist()
        best = max(range(len(paths)), key=lambda k: paths[k].score + adjustments[k])
        if best:
            _, prompted = self._margins(audio, [texts[best]])
        by_records = {path.records: added for path, added in zip(paths, adjustments, strict=True)}
        return Rescored(paths[best], by_records, margin_features(margins[best], prompted))

    def _tokens(self, path: Path, lattice: Lattice, space: SearchSpace) -> Tokens:
        """The path as Whisper would write it: with its courtesies, and without its hesitations.

        Empty if a word's spelling does not tell its sound, since the user gave its pronunciation.
        """
        grammar, words = space.grammar, list[str]()
        records = lattice.records[[*path.records, *path.fillers]]
        for number in records["word"][records["start"].argsort()].tolist():
            if number >= len(grammar.words):
                filler = space.fillers[number - len(grammar.words)]
                words += () if filler.drawn_out else filler.words
                continue
            words.append(word := grammar.words[number])
            if set(grammar.pronunciations[number]).isdisjoint(self._pronounce(word)):
                return ()
        text = self._language.join(words)
        text = re.sub(r"\bi\b", "I", text) if self._language.tag == "en" else text
        space_before = "" if self._language.stands_alone(text[0]) else " "
        tokens = self._whisper.tokenize(space_before + text[0].upper() + text[1:])
        return tokens if len(tokens) <= _MAX_TOKENS else ()

    def _margins(self, audio: Floats, texts: Sequence[Tokens]) -> list[Doubles]:
        """Those of each text's tokens and of its end; and last, the first text's when prompted."""
        whisper, tag = self._whisper, self._language.tag
        forced = [(whisper.start_tokens(tag), text) for text in texts]
        forced.append((whisper.start_tokens(tag, (*texts[0], self._endings[0])), texts[0]))
        prefixes = [[start + text[:n] for n in range(len(text) + 1)] for start, text in forced]
        distinct = list(dict.fromkeys(prefix for of_text in prefixes for prefix in of_text))
        logits = dict(zip(distinct, whisper.next_logits(audio, distinct), strict=True))

        def margin(prefix: Tokens, tokens: list[int]) -> float:
            # Whisper would write numerals and punctuation, where a grammar's words have neither.
            others = logits[prefix].copy()
            others[tokens] = others[whisper.non_words] = -np.inf
            return float(logits[prefix][tokens].max() - others.max())

        return [
            np.array([*map(margin, of_text, [*([token] for token in text), self._endings])])
            for of_text, (_, text) in zip(prefixes, forced, strict=True)
        ]


def margin_features(margins: Doubles, prompted: Doubles) -> dict[str, float]:
    """From the margins of a text's tokens and of its end, without the prompt and with it.

    The worst token counts alone, so that a long sentence is not excused one wrong word.
    """
    margins, prompted = margins.clip(*_MARGIN_RANGE), prompted.clip(*_MARGIN_RANGE)
    return {
        "worst_token": float(margins.min()),
        "worst_prompted_token": float(prompted.min()),
        "other_tokens": float(np.sort(margins)[1:].clip(max=0).mean()),
        "end_token": float(margins[-1]),
    }


RESCORING_INPUTS = 9


def rescoring_inputs(features: Features, confidence: float) -> Doubles:
    """From a rescored path's features, and the confidence that it had before rescoring."""
    names = "worst_token", "worst_prompted_token", "other_tokens", "end_token"
    return np.array(
        [
            math.log((confidence + 1e-4) / (1 - confidence + 1e-4)),
            *(features.of_utterance[name] for name in (*names, "words", "several_words")),
            # Both `confidence` and Whisper hold a word's rarity against it. This takes that back.
            features.of_words["frequency"].min(),
            features.of_words["hurried_share"].max(),
        ]
    )
