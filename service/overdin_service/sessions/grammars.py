"""The grammars that streams listen for: the server's in each language, and those of clients."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

from overdin import Grammar, GrammarError
from overdin.grammar.formats.declarations import jsgf_language, srgs_language, templates_language
from overdin.grammar.formats.templates.document import load
from overdin_service.sessions.client_options import GRAMMAR_SOURCES, RecognitionOptions

_EXAMPLES = 8


class NotInLanguage(GrammarError):
    def __init__(self, name: str, asked: str, languages: Sequence[str]) -> None:
        super().__init__(
            f"the server has the grammar {name!r:.60} in {', '.join(languages)}, but not in "
            f"{asked}; choose another grammar or language"
        )


@dataclass(frozen=True, slots=True)
class NamedGrammar:
    """A grammar, with what clients are told of it."""

    name: str
    compiled: Grammar
    examples: tuple[str, ...]

    @classmethod
    def of(cls, name: str, grammar: Grammar) -> Self:
        return cls(name, grammar, grammar.examples(_EXAMPLES))


class ServedGrammar:
    """One of the server's grammars. It is built in a language when that is first asked for."""

    def __init__(
        self, name: str, languages: Sequence[str], build: Callable[[str], Grammar]
    ) -> None:
        self.name, self.languages, self._build = name, tuple(dict.fromkeys(languages)), build
        self._built: dict[str, NamedGrammar] = {}
        self._locks = {language: threading.Lock() for language in languages}

    @classmethod
    def of(cls, name: str, grammars: Sequence[Grammar]) -> Self:
        by_language = {grammar.language: grammar for grammar in grammars}
        return cls(name, list(by_language), by_language.__getitem__)

    @classmethod
    def builtin(cls, name: str, own: Sequence[Grammar], languages: Sequence[str]) -> Self:
        """`own` take the built-in one's place in their languages."""
        by_language = {grammar.language: grammar for grammar in own}

        def build(language: str) -> Grammar:
            return by_language.get(language) or Grammar.builtin(name, language=language)

        return cls(name, [*by_language, *languages], build)

    def in_language(self, language: str) -> NamedGrammar:
        """This can take seconds."""
        if language not in self.languages:
            raise NotInLanguage(self.name, language, self.languages)
        with self._locks[language]:
            if language not in self._built:
                self._built[language] = NamedGrammar.of(self.name, self._build(language))
        return self._built[language]


def client_grammar(options: RecognitionOptions, asked: str | None, usual: str) -> NamedGrammar:
    """In the language that was `asked` for, else in the one it declares, else in the `usual`."""
    request = options.model_dump_json(include={*GRAMMAR_SOURCES, "pronunciations"})
    return _build(request, asked, usual)


def declared_language(kind: str, source: object) -> str | None:
    if kind == "templates":
        return templates_language(load(source) if isinstance(source, str) else source)
    reader = {"jsgf": jsgf_language, "srgs": srgs_language}.get(kind)
    return reader(source) if reader and isinstance(source, str) else None


# A telephone system sends the same grammar with every call.
@lru_cache(maxsize=16)
def _build(request: str, language: str | None, usual: str) -> NamedGrammar:
    options = RecognitionOptions.model_validate_json(request)
    name, overrides = options.grammar_name or "", options.pronunciations
    if language is None and usual != "en":  # Left to themselves, the builders fall back on English.
        language = declared_language(name, getattr(options, name, None)) or usual
    if options.phrases is not None:
        grammar = Grammar.from_phrases(options.phrases, overrides, language=language)
    elif options.jsgf is not None:
        grammar = Grammar.from_jsgf(options.jsgf, overrides, language=language)
    elif options.srgs is not None:
        grammar = Grammar.from_srgs(options.srgs, overrides, language=language)
    elif options.templates is not None:
        grammar = Grammar.from_templates(options.templates, overrides, language=language)
    else:
        grammar = Grammar.builtin(name, overrides, language=language)
    return NamedGrammar.of(name, grammar)
