"""Strings of digits and letters, which people say in groups and correct as they go.

A group is what is said in one piece: "four", "double four", "fifty six" or "B as in boy".
"""

import re
import tomllib
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from functools import cache, partial
from itertools import chain, islice, product
from pathlib import Path
from string import ascii_lowercase
from typing import NamedTuple, TypeAlias

from overdin.languages.common_words import common_words
from overdin.languages.expansions import VOID, Expansion, Words, either, series, with_cost
from overdin.languages.language import Language
from overdin.languages.slots.patterns import Parse, expand, marked, parses

Symbols: TypeAlias = list[str]
"""For each place in a string, the characters that may be meant: one, or both of "O" and "0"."""

CARD = "card"
"""The one slot that has a check digit."""

MAX_READINGS = 8
_STRING = re.compile(
    r"(digits|grouped_digits|code|spelling)(?:_([1-9]\d{0,5})(?:_([1-9]\d{0,5}))?)?"
)
_ENDS_IN_HUNDREDS_AND_A_DIGIT = re.compile(r"[1-9]0{2,} [1-9]$")
"""Of groups with spaces between them. A last "eight hundred five" is 805 as well as 8005."""
_COMMON_WORDS_A_LETTER = 60

# In nats. A run is rarer than a digit, and in a code each letter is too. "B for bravo" is likelier
# to be one letter than B, 4 and B, and "B for boy" is likelier than "V for voice".
_RUN_COST = 2.0
_LETTER_COST = 3.0
_RARE_NAME_COST = 1.0
_COMMON_WORD_COST = 4.0


class String(NamedTuple):
    """A kind of string, such as "code", and how many characters it may have."""

    kind: str
    least: int = 1
    most: int | None = None

    def fits(self, text: str) -> bool:
        is_checked = self.kind != CARD or _passes_luhn(text)
        return self.least <= len(text) <= (self.most or len(text)) and is_checked


def string_named(name: str) -> String | None:
    """The kind of string that a name such as "code" or "digits_4_6" stands for, if any."""
    if not (match := _STRING.fullmatch(name)):
        return String(CARD, 13, 19) if name == CARD else None
    kind, least, most = match.groups()
    return String(kind, int(least), int(most or least)) if least else String(kind)


@cache
def groups(kind: str, language: Language) -> dict[int, Expansion]:
    """The ways to say a group in this kind of string, by the number of its characters."""
    numbers, pattern = language.numbers, partial(expand, language.words)
    one = VOID if kind == "spelling" else marked(numbers.digits(), "digits")
    repeatable = one
    if kind in ("code", "spelling"):
        repeatable = either(_letters(language, is_code=kind == "code"), one)
        one = either(_letters_with_examples(language), repeatable)
    found = {1: one} | {
        count: with_cost(series(marked(pattern(names), "times", count), repeatable), _RUN_COST)
        for count, names in numbers.style.runs.items()
    }
    if kind in ("grouped_digits", CARD):
        for length, said in numbers.groups().items():
            found[length] = either(found.get(length, VOID), marked(said, "digits"))
    return found


def read_string(string: String, language: Language, attempts: Sequence[Words]) -> list[str]:
    """The texts that may be meant by a first attempt and its corrections, the likeliest first."""
    said = _split_into_groups(string.kind, language, attempts[0])
    for count, words in enumerate(attempts[1:], 2):
        # Only the last attempt has to complete the string.
        goal = string if count == len(attempts) else String("")
        said = _corrected(said, _split_into_groups(string.kind, language, words), goal)
        if not said:
            return []
    texts = list(map("".join, islice(product(*chain(*said)), MAX_READINGS)))
    if _ENDS_IN_HUNDREDS_AND_A_DIGIT.search(" ".join(map("".join, said))):
        texts.insert(0, texts[0][:-2] + texts[0][-1])
    return list(filter(string.fits, texts))


def _letters(language: Language, is_code: bool) -> Expansion:
    """A letter by its name, or by its word in a spelling alphabet."""
    style, pattern = language.slot_words, partial(expand, language.words)
    alternatives: list[Expansion] = []
    sounds: set[tuple[int, ...]] = set()
    for letter in ascii_lowercase:
        # In French and Spanish "y" is also a word, which sounds like the letter i.
        is_distinct = sounds.isdisjoint(language.pronounce(letter))
        sounds.update(language.pronounce(letter))
        name = letter if is_distinct else with_cost(letter, _RARE_NAME_COST)
        names = either(name, pattern(style.letter_names.get(letter, "")))
        said = with_cost(names, _LETTER_COST) if is_code else names
        alternatives.append(marked(said, "letter", letter.upper()))
    if is_code and "oh" in language.number_words:
        alternatives[:0] = marked("o", "letter", "O0"), marked("oh", "letter", "0O")
    for word in dict.fromkeys(_letter_words(language, "alphabets")):
        said = with_cost(pattern(word), _RARE_NAME_COST)
        alternatives.append(marked(said, "letter", _initial(word).upper()))
    return either(*alternatives)


def _letters_with_examples(language: Language) -> Expansion:
    """A letter and a word that begins with it, as in "B as in boy"."""
    style, pattern = language.slot_words, partial(expand, language.words)
    if not style.as_in:
        return VOID
    taken = language.number_words.union(*map(language.words, language.corrections))
    common = defaultdict(list)
    for word in dict.fromkeys(entry.word for entry in common_words(language.tag)):
        if len(word) > 3 and word.isalpha() and word not in taken:
            common[word[0]].append(word)
    chosen = _letter_words(language, "alphabets", "examples")
    alternatives = []
    for letter in ascii_lowercase:
        known = islice(filter(language.lookup, common[letter]), _COMMON_WORDS_A_LETTER)
        usual = (pattern(word) for word in chosen if _initial(word) == letter)
        example = either(*usual, with_cost(either(*known), _COMMON_WORD_COST))
        name = either(letter, pattern(style.letter_names.get(letter, "")))
        said = series(name, pattern(style.as_in), example)
        alternatives.append(marked(said, "letter", letter.upper()))
    return either(*alternatives)


def _letter_words(language: Language, *lists: str) -> list[str]:
    """NATO's alphabet, and the language's words in these lists."""
    tables = tomllib.loads(Path(__file__).with_name("letter_words.toml").read_text("utf-8"))
    texts: list[str] = [tables["nato"], *(tables[name].get(language.tag, "") for name in lists)]
    return " ".join(texts).split()


def _initial(word: str) -> str:
    return unicodedata.normalize("NFD", word)[0]


def _split_into_groups(kind: str, language: Language, words: Words) -> list[Symbols]:
    """Words that can make one group do. If the rest then fails, the next group takes the most."""
    any_group = either(*groups(kind, language).values())
    rests: dict[int, list[Symbols]] = {len(words): []}
    for start in reversed(range(len(words))):
        # Of two parses of the same words the first counts, so that "double u" is W.
        ends = dict(reversed(list(parses(any_group, words, start))))
        for end in sorted(ends, key=lambda end: (end != max(ends), end)):
            if end in rests:
                rests[start] = [_symbols(ends[end], language), *rests[end]]
                break
    return rests.get(0, [])


def _symbols(group: Parse, language: Language) -> Symbols:
    *run, (field, words) = group
    symbols = [str(field.value)] if field.value else list(language.numbers.read(words)[0])
    return symbols * (int(run[0][0].value or 1) if run else 1)


def _corrected(earlier: list[Symbols], later: list[Symbols], goal: String) -> list[Symbols]:
    """The groups that stand after a correction, or none if it is not clear what that replaces."""
    before, after = list(chain(*earlier)), list(chain(*later))
    if goal.least == goal.most:
        replaced = [len(before) + len(after) - goal.least]
        # A speaker who starts again and stops short has not replaced the last digits.
        if replaced[0] < len(before) and after[:2] == before[:2]:
            return []
    elif len(later) == 1 and len(after) == len(earlier[-1]):
        replaced = [len(after)]
    else:
        replaced = _retraced(before, after) or list(range(1, len(before) + 1))
    kept = (before[:-count] for count in replaced if 0 < count <= len(before))
    fitting = [head for head in kept if goal.fits("".join(place[0] for place in head + after))]
    return [fitting[0], *later] if len(fitting) == 1 else []


def _retraced(before: Symbols, after: Symbols) -> list[int]:
    """How far back a correction most plainly begins, judging by the characters that it repeats."""
    agreement = {}
    for count in {*range(2, min(len(before), len(after)) + 1), len(before)}:
        same = sum(old == new for old, new in zip(before[-count:], after, strict=False))
        ends_here = count == len(after) and (2 * same >= count or count == len(before) > 2)
        if ends_here or (same > 1 and 2 * same > count):
            agreement[count] = same
    return [count for count, same in agreement.items() if same == max(agreement.values())]


def _passes_luhn(digits: str) -> bool:
    weighted = (int(digit) * (1 + place % 2) for place, digit in enumerate(reversed(digits)))
    return sum(sum(divmod(number, 10)) for number in weighted) % 10 == 0
