"""Long numbers as people group them: "fifty six", "double five", "eight hundred"."""

import re
from collections.abc import Sequence

from overdin.languages.english.written.numbers import NUMBERS, cardinals
from overdin.languages.english.written.quantities import whole_value
from overdin.languages.expansions import Expansion, Repeat, either, optional, series, spoken
from overdin.languages.numbers import Reading

_RUNS = {"double": 2, "triple": 3}
_KINDS = {"double": "r", "triple": "r", "hundred": "h", "thousand": "k", "and": "&"}
# Besides those letters: z is zero, u a unit, n from ten to nineteen, and t a multiple of ten.
# A lone unit does not fill a hundred, since "eight hundred five five five" is 800 555.
_REST = "(?:&?(?:tu?+|n)|&u)(?![hk])"
_GROUP = re.compile(f"r.|z|(?:tu?+|n|u)(?:k(?:uh)?(?:{_REST})?|h(?:{_REST})?)?")


def grouped_digits() -> Expansion:
    rest = optional(series("and", cardinals(1, 99)))
    return Repeat(
        either(
            series(optional(spoken(*_RUNS)), NUMBERS.digit),
            cardinals(10, 99),
            series(cardinals(1, 99), spoken("hundred", "thousand"), rest),
        )
    )


def phone() -> Expansion:
    return series(grouped_digits(), optional(series("extension", grouped_digits())))


def read_grouped_digits(words: Sequence[str]) -> Reading:
    text = ""
    for match in _GROUP.finditer("".join(map(_kind, words))):
        group = words[match.start() : match.end()]
        text += str(whole_value(group)) * _RUNS.get(group[0], 1)
    return text, text


def read_phone(words: Sequence[str]) -> Reading:
    """As in VoiceXML, an "x" comes before an extension."""
    parts = " ".join(words).split(" extension ")
    text = "x".join(read_grouped_digits(part.split())[0] for part in parts)
    return text, text


def _kind(word: str) -> str:
    value = whole_value([word])
    return _KINDS.get(word) or ("t" if value > 19 else "n" if value > 9 else "u" if value else "z")
