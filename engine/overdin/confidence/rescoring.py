"""Attention rescoring: Whisper's decoder is forced through the words of the n-best list.

The other features all come from one acoustic model, and share its errors. Whisper's errors are its
own. What it gives is each token's margin: its logit less that of the likeliest other word there.

Whisper doubts rare words and unusual spellings, which the user has listed and so made likely. Two
checks tell that doubt from a word that was not said. The best text is scored a second time with
itself as the prompt, which lifts the doubt of a word that was said. And each word that Whisper
would rather write is aligned to the acoustic scores, which seldom agree with it by chance.
"""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import accumulate, chain, pairwise
from typing import NamedTuple

import numpy as np

from overdin.acoustic.whisper import END_OF_TEXT, Tokens, Whisper, WhisperRuntime, runtime_of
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

_ENDINGS = (".", "!", "?", ",", "。", " !", " ?", END_OF_TEXT)
_MARGIN_RANGE = (-16, 4)
_MAX_ALTERNATIVES, _MAX_ALIGNED = 12, 4
"""For each word, how many that Whisper prefers are pronounced, and how many are then aligned."""

_MAX_LEAD = 60.0
_MARGIN_WEIGHT = 3
"""Against the search's scores, where both judge the same alternative."""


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
    """The decoder's output along a text. Each array has a row for every token, and for the end."""

    logits: Floats
    """Of the text's token."""
    others: Floats
    """(rows, vocabulary). That token, and all that are no words, have minus infinity."""
    margins: Floats
    """By how much the token beats the best of the others."""


def written(words: Sequence[str], language: Language) -> Iterator[str]:
    """Each word of a sentence as Whisper writes it, with any space before it."""
    for place, word in enumerate(words):
        is_capital = not place or (language.tag == "en" and re.match(r"i\b", word))
        first = word[0].upper() if is_capital else word[0]
        yield ("" if language.stands_alone(first) else " ") + first + word[1:]


class Rescorer:
    """For one language. `weight` is that of a sum of margins, against the search's scores."""

    def __init__(
        self, whisper: Whisper, language: Language, competitors: CompetingWords, weight: float
    ) -> None:
        self._model, self._language, self._weight = whisper, language, weight
        self._competitors = competitors
        self._pronounce = lru_cache(maxsize=256)(language.pronounce)
        self._pronounce_first = lru_cache(maxsize=1024)(self._first_word_pronunciations)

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
        audio = self._whisper.encode(bands)
        *plain, prompted = self._force(audio, [text.tokens for text in texts])
        totals = np.array([forced.margins.clip(max=0).sum() for forced in plain])
        adjustments = (self._weight * (totals - totals[0])).tolist()
        best = max(range(len(paths)), key=lambda k: paths[k].score + adjustments[k])
        if best:
            _, prompted = self._force(audio, [texts[best].tokens])
        by_records = {path.records: added for path, added in zip(paths, adjustments, strict=True)}

        path, text, rows = paths[best], texts[best], []
        for record, window in zip(path.records, word_windows(result, path), strict=True):
            variants = space.grammar.pronunciations[result.lattice.records["word"][record]]
            word = text.tokens, text.places[record], variants, result.scores.states[window]
            rows.append(self._word_features(*word, plain[best], prompted))
        of_words = {name: np.array([row[name] for row in rows]) for name in rows[0]}
        end = float(plain[best].margins[-1].clip(*_MARGIN_RANGE))
        courtesies = [text.places[record] for record in path.fillers if record in text.places]
        beside = [plain[best].margins[place].min().clip(*_MARGIN_RANGE) for place in courtesies]
        margins = np.sort([*of_words["token_margin"], *beside, end])
        of_utterance = {
            "worst_token": float(margins[0]),
            "worst_prompted_token": float(of_words["prompted_token_margin"].min()),
            "other_tokens": float(margins[1:].clip(max=0).mean()),
            "end_token": end,
        }
        bonuses = self._weight * of_words["token_margin"].clip(min=0)
        return Rescored(path, by_records, bonuses, of_words, of_utterance)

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

    def _force(self, audio: Floats, texts: Sequence[Tokens]) -> list[_Forced]:
        """Along each text; and last, along the first text with itself as the prompt."""
        whisper, tag = self._whisper, self._language.tag
        forced = [(whisper.start_tokens(tag), text) for text in texts]
        forced.append((whisper.start_tokens(tag, (*texts[0], self._endings[0])), texts[0]))
        prefixes = [[start + text[:n] for n in range(len(text) + 1)] for start, text in forced]
        rows = {prefix: row for row, prefix in enumerate(dict.fromkeys(chain(*prefixes)))}
        logits, outputs = whisper.next_logits(audio, [*rows]), []
        for of_text, (_, text) in zip(prefixes, forced, strict=True):
            others, places = logits[[rows[prefix] for prefix in of_text]], np.arange(len(text))
            chosen = np.append(others[places, text], others[-1, self._endings].max())
            # Whisper would write numerals and punctuation, where a grammar's words have neither.
            others[places, text] = others[:, whisper.non_words] = -np.inf
            outputs.append(_Forced(chosen, others, chosen - others.max(axis=1)))
        return outputs

    def _word_features(
        self,
        tokens: Tokens,
        place: range,
        variants: Variants,
        scores: Floats,
        plain: _Forced,
        prompted: _Forced,
    ) -> dict[str, float]:
        """Of the word at this `place` in `tokens`. `scores`, (frames, states), are the word's."""
        worst = place.start + int(plain.margins[place].argmin())
        homophones, aligned = [], dict[int, float]()
        for token, theirs in self._alternatives(tokens[place.start : worst], plain, worst):
            if not set(theirs).isdisjoint(variants):
                homophones.append(token)
            elif theirs and len(aligned) < _MAX_ALIGNED:
                # The alternative may have been said in the word's place, or just before it.
                joined = tuple(theirs[0] + phones for phones in variants if worst == place.start)
                aligned[token] = self._competitors.word_score(scores, theirs + joined)
        ours = max(self._competitors.word_score(scores, variants), -_MAX_LEAD) if aligned else 0
        leads = np.clip([ours - theirs for theirs in aligned.values()], -_MAX_LEAD, _MAX_LEAD)
        features = {"alternative_lead": float(squashed(leads.min(initial=_MAX_LEAD)))}
        for name, forced in ("token", plain), ("prompted_token", prompted):
            margins, against = forced.margins.copy(), forced.logits[worst] - forced.others[worst]
            against[homophones] = np.inf
            margins[worst] = against.min()
            joint = leads + _MARGIN_WEIGHT * against[[*aligned]]
            features[f"{name}_margin"] = float(margins[place].min().clip(*_MARGIN_RANGE))
            features[f"{name}_joint_lead"] = float(squashed(joint.min(initial=_MAX_LEAD)))
        return features

    def _alternatives(
        self, beginning: Tokens, forced: _Forced, row: int
    ) -> Iterator[tuple[int, Variants]]:
        """The tokens that Whisper prefers in this row, best first, with their pronunciations.

        `beginning` has the tokens of the word that come before.
        """
        others = forced.others[row]
        better = np.flatnonzero(others > forced.logits[row])
        for token in better[np.argsort(-others[better])][:_MAX_ALTERNATIVES].tolist():
            yield token, self._pronounce_first(self._whisper.tokenizer.decode([*beginning, token]))

    def _first_word_pronunciations(self, text: str) -> Variants:
        """In Mandarin one token may hold several words. Empty if the text cannot be said."""
        try:
            words = self._language.words(text)
            return self._language.pronounce(words[0]) if words and "\ufffd" not in text else ()
        except GrammarError:  # Whisper may turn to another script.
            return ()
