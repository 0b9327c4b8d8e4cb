"""The phone set: ARPAbet without stress marks, and silence."""

from typing import TypeAlias

from overdin.errors import GrammarError

Pronunciation: TypeAlias = tuple[int, ...]
"""Indices in `PHONES`."""

PHONES = (
    "SIL",
    "AA", "AE", "AH", "AO", "AW", "AY", "B", "CH", "D", "DH", "EH", "ER", "EY",
    "F", "G", "HH", "IH", "IY", "JH", "K", "L", "M", "N", "NG", "OW", "OY",
    "P", "R", "S", "SH", "T", "TH", "UH", "UW", "V", "W", "Y", "Z", "ZH",
)  # fmt: skip
SILENCE = 0
MOST_PHONES = 100
VOWELS = frozenset(name for name in PHONES if name[0] in "AEIOU")

_SPOKEN = {name: index for index, name in enumerate(PHONES) if index != SILENCE}


def parse_phones(text: str) -> Pronunciation:
    """Read ARPAbet such as "HH AH0 L OW1". Case and stress marks are ignored."""
    names = [name.upper().rstrip("012") for name in text.split()]
    if not names:
        raise GrammarError("a pronunciation needs at least one phone")
    if len(names) > MOST_PHONES:
        raise GrammarError(f"over the limit of {MOST_PHONES} phones in a pronunciation")
    for name, typed in zip(names, text.split(), strict=True):
        if name not in _SPOKEN:
            raise GrammarError(
                f"{typed[:40]!r} is not an ARPAbet phone; use these, with spaces between them: "
                + " ".join(_SPOKEN)
            )
    return tuple(_SPOKEN[name] for name in names)


def format_phones(pronunciation: Pronunciation) -> str:
    """Write ARPAbet, with spaces between the phones."""
    return " ".join(PHONES[phone] for phone in pronunciation)
