"""From typed text in a described language to its words, in every usual reading.

Text is first simplified, keeping its accents. Then numerals, symbols and units are read out.
"""

import re
import unicodedata
from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import groupby

from overdin.errors import GrammarError
from overdin.languages.expansions import VOID, Marked, Words, either, first_words, series
from overdin.languages.language import Ways, ascii_numerals
from overdin.languages.marks import Prefer
from overdin.languages.numbers import Numbers
from overdin.languages.slots.clock import Clock

# ruff: noqa: RUF001
LATIN = "a-zß-öø-ɏḀ-ỿ"
_PLAIN_FORMS = str.maketrans(
    dict.fromkeys("‘’ʼ´`", "'") | dict.fromkeys("‐‑–−", "-") | dict.fromkeys("™®©", "")
)
# Unicode's folding would turn these into letters and digits.
_FOLDABLE = re.compile("[^ºª²³′″]+")
_EDGE_PUNCTUATION = "\"'.,;:!?()[]{}¿¡«»“”„。、「」"

# Longer runs of digits are telephone or serial numbers, unless they are grouped.
_LONGEST_PLAIN_NUMBER = 6
_LONGEST_NUMBER = 9
_LONGEST_GIVEN_WORD = 16


@dataclass(frozen=True)
class Spelling:
    """How a language's words are spelled, as regular expressions about lower-case text."""

    script: str = ""
    """A word of the language's own script, if that is not Latin."""
    clitics: str = ""
    """Words that lean on a neighbour with an apostrophe, such as "l'"."""
    respellings: Mapping[str, str] = field(default_factory=dict)
    """What to replace, so that one word has one spelling."""
    borrowed: str = ""
    """Letters that show a word to be English."""

    @cached_property
    def word(self) -> str:
        kinds = (self.script, self.clitics, f"[{LATIN}]+(?:'[{LATIN}]+)*")
        return "|".join(filter(None, kinds))

    def simplify(self, text: str) -> str:
        text = _simplify(text)
        for pattern, replacement in self.respellings.items():
            text = re.sub(pattern, replacement, text)
        return text

    def split(self, text: str) -> tuple[str, ...]:
        """The words of a text that has neither numerals nor symbols."""
        return tuple(re.findall(self.word, self.simplify(text)))

    def fold(self, token: str) -> str:
        simple = _simplify(token).strip()
        word = simple if self.is_clitic(simple) else simple.strip(_EDGE_PUNCTUATION)
        respelled = self.simplify(word)
        return word if " " in respelled else respelled

    def is_clitic(self, word: str) -> bool:
        return bool(self.clitics and re.fullmatch(self.clitics, word))

    def is_foreign(self, word: str) -> bool:
        """Whether the word is in Latin letters, and the language is not."""
        return bool(self.script and re.match(f"[{LATIN}]", word))

    def is_borrowed(self, word: str) -> bool:
        return bool(self.borrowed and len(word) > 2 and word.isascii()) and bool(
            re.search(self.borrowed, word)
        )


@dataclass(frozen=True)
class WrittenForms:
    """How symbols and units are said. In each text "|" separates alternatives, plainest first."""

    symbols: Mapping[str, str]
    """Also the short forms that mean the same wherever they stand, such as "kg"."""
    units: Mapping[str, str]
    """Short forms that count only after a number."""
    fraction: str
    """With {0} for the numerator and {1} for the denominator."""
    fractions: Mapping[str, str]
    """Those that have names."""
    mixed: str
    """With {0} for a whole number and {1} for the fraction after it."""
    grouping: str
    """The characters that may part thousands. A point or comma is otherwise a decimal mark."""
    clock_signs: str = ""
    """A regular expression for what may be typed after a time, or for its colon: "h" in "7h30"."""
    leading: str = ""
    """Symbols that are written after a number and said before it."""


class Readings:
    """Reads out typed text by a language's written forms."""

    def __init__(
        self, forms: WrittenForms, spelling: Spelling, numbers: Numbers, clock: Clock
    ) -> None:
        self._forms = forms
        self._spelling = spelling
        self._numbers = numbers
        self._clock = clock
        # A list of phrases repeats its numerals, and their readings are large trees.
        self._integer = lru_cache(maxsize=1024)(self._read_integer)
        integer = rf"[1-9]\d{{0,2}}(?:[{forms.grouping}]\d{{3}}){{1,2}}(?!\d)|\d+"
        amount = r"\d+(?:[.,]\d+)*+"
        signs = [key for key in forms.symbols if not (key.isascii() and key.isalpha())]
        sign = f"(?:{forms.clock_signs or '(?!)'})"
        self._money_first = re.compile(rf"([€$£¥₩]) ?({amount})")
        self._said_first = re.compile(rf"(?<![\d.,])({amount}) ?([{forms.leading}\0])")
        self._piece = re.compile(
            rf"""
              (?P<minus> (?<![a-z\d-])-(?=\d) | (?<!\S)-(?=[a-z]\b) | (?<=\b[a-z])-(?!\S)
                       | (?<!\S)-$ )
            | (?P<hour>[01]?\d|2[0-4]) (?: : | \ ?{sign}\ ? | \.(?=\d\d\ ?{sign}\b) )
              (?P<minute>[0-5]\d)(?!\d) (?!\ ?min) (?:\ ?{sign}\b)?
            | (?<![\d/])(?:(?P<mixed>\d+)\ )?(?P<fraction>\d{{1,3}}/\d{{1,3}})(?![\d/])
            | (?P<rank>[1-9]\d{{0,2}})(?:{_any_of(numbers.style.ordinal_endings)})(?!\w)
            | (?P<whole>{integer}) (?:[.,](?P<decimals>\d+))?
              (?:\ ?(?P<unit>{_any_of([*forms.units, *"€$£"])})(?![a-zß-ÿ'²³]))?
            | (?P<symbol>{_any_of(signs)}) (?!(?<=[a-z])[a-z])
            | (?P<word>{spelling.word})
            | (?P<other>[^\W\d_ºª²³]+)
            """,
            re.VERBOSE,
        )

    def ways(self, text: str, verbatim: Container[str]) -> Iterator[Ways]:
        """The readings of each piece of the text. Tokens in `verbatim` stay whole."""
        fold = self._spelling.fold
        for is_given, tokens in groupby(text.split(), lambda token: fold(token) in verbatim):
            if is_given:
                yield tuple(map(fold, tokens)), VOID
            else:
                yield from self._scan(self._spelling.simplify(" ".join(tokens)), verbatim)

    def _scan(self, text: str, verbatim: Container[str]) -> Iterator[Ways]:
        text = self._said_first.sub(r"\2\1", self._money_first.sub(r"\2\1 ", text))
        position = 0
        while match := self._piece.search(text, position):
            position = match.end()
            if not (word := match["word"] or match["other"]):
                yield self._numeral_or_symbol(match)
            elif given := self._given(match, verbatim):
                position = match.start() + len(given)
                yield (given,), VOID
            elif match["other"]:
                raise GrammarError(
                    f"cannot pronounce {word[:40]!r}: write it in the letters of the grammar's "
                    "language, or give it a pronunciation"
                )
            elif word in self._forms.symbols:
                yield self._fill(f"{self._forms.symbols[word]}|{word}")
            else:
                yield self._numbers.parts(word), VOID

    def _given(self, match: re.Match[str], verbatim: Container[str]) -> str:
        """The word whose sound is given. Where no spaces part words, it may be several signs."""
        start, end = match.span()
        is_one_sign = self._spelling.script and not match[0].isascii()
        ends = range(end + _LONGEST_GIVEN_WORD * bool(is_one_sign), end - 1, -1)
        return next((word for at in ends if (word := match.string[start:at]) in verbatim), "")

    def _numeral_or_symbol(self, match: re.Match[str]) -> Ways:
        forms = self._forms
        if match["minus"]:
            return self._fill(self._numbers.style.minus)
        if match["symbol"]:
            return self._fill(forms.symbols[match["symbol"]])
        if match["rank"]:
            ordinal = self._numbers.ordinal(int(match["rank"]))
            return first_words(ordinal), ordinal
        if match["hour"]:
            hour = int(match["hour"])
            time = self._clock.typed(hour, int(match["minute"]))
            # Where 9:30 and 21:30 are both listed, "halb zehn" is the first.
            return first_words(time), Marked(time, Prefer(-1)) if hour > 12 else time
        if fraction := match["fraction"]:
            patterns = "|".join(filter(None, (forms.fractions.get(fraction), forms.fraction)))
            part = self._fill(patterns, *map(self._integer, fraction.split("/")))
            whole = match["mixed"]
            return self._fill(forms.mixed, self._integer(whole), part) if whole else part
        return self._amount(match)

    def _amount(self, match: re.Match[str]) -> Ways:
        whole, decimals, unit = self._integer(match["whole"]), match["decimals"], match["unit"]
        amount = whole
        if decimals:
            point = self._numbers.choices(self._numbers.style.point)[0]
            places = point + self._digits(decimals), self._numbers.decimals(decimals)
            plain, others = self._fill("{0} {1}", whole, places)
            value = float(re.sub(r"\D", "", match["whole"]) + f".{decimals}")
            named = self._numbers.style.named.get(value, "")
            amount = plain, either(others, self._numbers.said(named))
        elif self._is_dotted_ordinal(match):
            ordinal = self._numbers.ordinal(int(match[0]))
            amount = whole[0], either(whole[1], ordinal)
        if not unit:
            return amount
        name = self._fill(self._forms.units.get(unit) or self._forms.symbols[unit])
        if unit in "€$£" and decimals and len(decimals) == 2:
            price = "{0} {1}" if decimals == "00" else "{0} {1} {2}"
            cents = self._integer(str(int(decimals)))
            return self._fill(price + "|{3} {1}", whole, name, cents, amount)
        return self._fill("{0} {1}", amount, name)

    def _is_dotted_ordinal(self, match: re.Match[str]) -> bool:
        """German's "3." is "dritte", unless the point ends a sentence."""
        is_dotted = len(match[0]) < 4 and match.string.startswith(".", match.end())
        return is_dotted and match[0].isdigit() and self._numbers.style.has_dotted_ordinals

    def _read_integer(self, numeral: str) -> Ways:
        digits, numbers = re.sub(r"\D", "", numeral), self._numbers
        by_digit = numbers.digit_by_digit(digits) if len(digits) > 2 else VOID
        is_round = digits != numeral or digits.endswith("000")
        longest = _LONGEST_NUMBER if is_round else _LONGEST_PLAIN_NUMBER
        if len(digits) > longest or (len(digits) > 1 and digits[0] == "0"):
            return self._digits(digits), numbers.digit_by_digit(digits)
        number = int(digits)
        return numbers.plain(number), either(numbers.wholes(number, number), by_digit)

    def _digits(self, digits: str) -> Words:
        return first_words(self._numbers.digit_by_digit(digits))

    def _fill(self, patterns: str, *slots: Ways) -> Ways:
        """The ways of patterns such as "{0} uhr {1}|{0} {1}"."""
        filled = [
            [
                slots[int(piece[1])] if piece[0] == "{" else (self._spelling.split(piece), VOID)
                for piece in pattern.split()
            ]
            for pattern in patterns.split("|")
        ]
        plain = tuple(word for words, _ in filled[0] for word in words)
        every = either(
            *(series(*(either(series(*w), rest) for w, rest in pieces)) for pieces in filled)
        )
        return plain, VOID if every == series(*plain) else every


def _any_of(texts: Iterable[str]) -> str:
    return "|".join(map(re.escape, sorted(texts, key=len, reverse=True))) or "(?!)"


def _simplify(text: str) -> str:
    if text.isascii():
        return text.lower().replace("`", "'")
    text = ascii_numerals(text).translate(_PLAIN_FORMS)
    text = _FOLDABLE.sub(lambda match: unicodedata.normalize("NFKC", match[0]), text).lower()
    kept = (c for c in text.replace("−", "-") if unicodedata.category(c) not in ("Cf", "Mn"))
    return "".join(kept)
