"""From the letters that people type to normalized words. Accents are kept."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from overdin.languages.typed import ascii_numerals

# ruff: noqa: RUF001
LATIN = "a-zß-öø-ɏḀ-ỿ"
_PLAIN_FORMS = str.maketrans(
    dict.fromkeys("‘’ʼ´`", "'") | dict.fromkeys("‐‑–−", "-") | dict.fromkeys("™®©", "")
)
# Unicode's folding would turn these into letters and digits.
_FOLDABLE = re.compile("[^ºª²³′″]+")
_EDGE_PUNCTUATION = "\"'.,;:!?()[]{}¿¡«»“”„。、「」"


@dataclass(frozen=True)
class Spelling:
    """Each text is a regular expression about lower-case text."""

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


def _simplify(text: str) -> str:
    if text.isascii():
        return text.lower().replace("`", "'")
    text = ascii_numerals(text).translate(_PLAIN_FORMS)
    text = _FOLDABLE.sub(lambda match: unicodedata.normalize("NFKC", match[0]), text).lower()
    kept = (c for c in text.replace("−", "-") if unicodedata.category(c) not in ("Cf", "Mn"))
    return "".join(kept)
