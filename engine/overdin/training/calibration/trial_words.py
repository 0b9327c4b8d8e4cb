"""The words of one language's trials, and grammars made of them."""

from collections.abc import Collection, Iterable, Sequence
from string import ascii_lowercase

from overdin.grammar.grammar import Grammar
from overdin.languages.common_words import CommonWord
from overdin.languages.language import Variants
from overdin.languages.registry import LANGUAGES, find_language
from overdin.languages.shared_phones import from_ipa, to_ipa
from overdin.training.corpora.clips import Clip

Words = tuple[str, ...]

_STAND_IN = "de"
"""Its grammars serve for any language that has shared phones but no description."""


class TrialWords:
    """A foreign word is known only by its phones, so it gets a made-up name that spells them."""

    def __init__(self, tag: str, common: Sequence[CommonWord]) -> None:
        self.language = find_language(tag if tag in LANGUAGES else _STAND_IN)
        self._foreign: dict[str, Variants] = {}
        self._is_foreign = self.language.has_shared_phones
        names = (self._name(to_ipa(own.phones)) if self._is_foreign else own.word for own in common)
        self.common = list(dict.fromkeys(names))

    def of_clip(self, clip: Clip) -> Words:
        return tuple(map(self._name, clip.words)) if self._is_foreign else clip.words

    def pronounce(self, word: str) -> Variants:
        return self._foreign.get(word) or self.language.pronounce(word)

    def phones(self, words: Words) -> int:
        return sum(len(self.pronounce(word)[0]) for word in words)

    def listing(self, phrases: Iterable[Words]) -> Grammar:
        phrases = list(phrases)
        overrides = self._overrides({word for phrase in phrases for word in phrase})
        return Grammar.from_phrases(map(" ".join, phrases), overrides, language=self.language.tag)

    def loop(self, words: Collection[str]) -> Grammar:
        choices = " | ".join(f'"{word}"' for word in sorted(words))
        text = f"#JSGF V1.0; grammar loop; public <loop> = ({choices})+;"
        return Grammar.from_jsgf(text, self._overrides(words), language=self.language.tag)

    def _name(self, ipa: str) -> str:
        phones = from_ipa(ipa)[:30]
        name = "".join(ascii_lowercase[k] for phone in phones for k in divmod(phone, 26))
        self._foreign[name] = (phones,)
        return name

    def _overrides(self, words: Collection[str]) -> dict[str, str]:
        known = (word for word in words if word in self._foreign)
        return {word: self.language.format_phones(self._foreign[word][0]) for word in known}
