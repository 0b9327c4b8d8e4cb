"""What a stream listens for, and how a client's options change that.

A `Catalogue` holds the server's grammars, and turns `RecognitionOptions` into `Choices`: a compiled
grammar with its language, settings and wake phrases. No stream is touched here, so a refused
change leaves everything as it was.
"""

import threading
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any, Self

from overdin import BUILTIN_GRAMMARS, Grammar, GrammarError, Recognizer, Settings
from overdin.grammar.formats.detection import jsgf_language, srgs_language, templates_language
from overdin.grammar.formats.templates.document import load
from overdin.languages.registry import available_languages, find_language
from overdin_service.config import ServerConfig
from overdin_service.sessions.client_options import (
    DEFAULT_GRAMMAR,
    GRAMMAR_SOURCES,
    RecognitionOptions,
)

_MAX_EXAMPLES = 8
_DEFAULT_REQUEST = RecognitionOptions(grammar=DEFAULT_GRAMMAR)


class NotInLanguage(GrammarError):
    """One of the server's grammars was asked for in a language that it lacks."""


@dataclass(frozen=True, slots=True)
class NamedGrammar:
    """A grammar, with what clients are told of it."""

    name: str
    compiled: Grammar
    examples: tuple[str, ...]

    @classmethod
    def of(cls, name: str, grammar: Grammar) -> Self:
        return cls(name, grammar, grammar.examples(_MAX_EXAMPLES))


class ServedGrammar:
    """One of the server's grammars. It is built in a language when that is first asked for.

    If that fails, later requests get the same error at once.
    """

    def __init__(
        self, name: str, languages: Sequence[str], build: Callable[[str], Grammar]
    ) -> None:
        self.name, self.languages, self._build = name, tuple(dict.fromkeys(languages)), build
        self._built: dict[str, NamedGrammar | GrammarError] = {}
        self._locks = {language: threading.Lock() for language in languages}

    def in_language(self, language: str) -> NamedGrammar:
        """Return the grammar in `language`. The first call for each can take seconds."""
        if language not in self.languages:
            raise NotInLanguage(
                f"the server has the grammar {self.name!r:.60} in {', '.join(self.languages)}, "
                f"but not in {language}; choose another grammar or language"
            )
        with self._locks[language]:
            if language not in self._built:
                self._built[language] = _attempt(self.name, partial(self._build, language))
        return _unless_failed(self._built[language])

    @property
    def failures(self) -> list[str]:
        """Its name with each language in which it could not be built, as in "default (de)"."""
        failed = (tag for tag in self.languages if isinstance(self._built.get(tag), GrammarError))
        return [f"{self.name} ({language})" for language in failed]


def _attempt(name: str, build: Callable[[], Grammar]) -> NamedGrammar | GrammarError:
    """The grammar, or its error without the traceback, which would keep the half-built grammar."""
    try:
        return NamedGrammar.of(name, build())
    except GrammarError as error:
        return copy(error)


def _unless_failed(outcome: NamedGrammar | GrammarError) -> NamedGrammar:
    if isinstance(outcome, GrammarError):
        raise copy(outcome)
    return outcome


@dataclass(frozen=True, slots=True)
class Choices:
    """What one stream listens for, and how."""

    grammar: NamedGrammar
    locale: str
    """The language's tag, with a region where that changes a grammar, as in "en-GB"."""
    settings: Settings
    wake: tuple[str, ...]
    wake_warnings: tuple[str, ...]
    has_dictation: bool
    is_calibrated: bool
    """Whether confidences are probabilities under these settings."""
    request: RecognitionOptions = _DEFAULT_REQUEST
    """What gave the grammar, for building it again in another language."""
    mismatch: str | None = None
    """Why the grammar is not in `language`. Until audio comes, the client may yet give another."""

    @property
    def language(self) -> str:
        return find_language(self.locale).tag

    @property
    def stream_arguments(self) -> dict[str, Any]:
        """The keywords of `Recognizer.stream` and `Stream.configure`."""
        settings, wake = self.settings, self.wake
        if self.mismatch:  # These are in `language`, so they wait for a grammar that is too.
            settings, wake = replace(settings, courtesies=()), ()
        return {"grammar": self.grammar.compiled, "settings": settings, "wake": wake}

    @property
    def guessed(self) -> dict[str, str]:
        """The phones of each word that is not in the lexicon."""
        return dict(self._effective_grammar.guessed)

    @property
    def warnings(self) -> list[str]:
        mismatch = [self.mismatch] if self.mismatch else []
        return [*mismatch, *self.wake_warnings, *self._effective_grammar.warnings]

    @property
    def _effective_grammar(self) -> Grammar:
        grammar = self.grammar.compiled
        return grammar.with_wildcards() if self.has_dictation else grammar


class Catalogue:
    """The grammars and languages that clients can choose from, and the `default` choices."""

    def __init__(self, config: ServerConfig, recognizer: Recognizer, default_name: str) -> None:
        self._recognizer, self._named = recognizer, config.grammars
        self.names = sorted({*BUILTIN_GRAMMARS, *self._named})
        self.languages = available_languages() if recognizer.model.has_other_languages else ("en",)
        self.served = {name: self._serve(name) for name in self.names}
        self.served[DEFAULT_GRAMMAR] = self._serve(default_name, recognizer.grammar)
        self._rejected: ServedGrammar | None = None
        self._has_replaced_default = False
        language, wake = recognizer.grammar.language, recognizer.wake
        self.default = Choices(
            self.served[DEFAULT_GRAMMAR].in_language(language),
            _locale_in(language, config.locale),
            recognizer.settings,
            wake,
            recognizer.prepare_wake(wake),
            has_dictation=recognizer.dictation is not None,
            is_calibrated=recognizer.is_calibrated(),
        )

    @property
    def failures(self) -> list[str]:
        """The server's grammars that could not be built, as `ServedGrammar.failures` names them."""
        grammars = filter(None, (*self.served.values(), self._rejected))
        return sorted({failure for served in grammars for failure in served.failures})

    @property
    def lacks_default(self) -> bool:
        """Whether `replace_default` has failed, and left no earlier replacement in use."""
        return self._rejected is not None and not self._has_replaced_default

    def revise(self, choices: Choices, options: RecognitionOptions) -> Choices:
        """Apply `options` to `choices`. If they need compiling, this can take seconds."""
        settings = options.applied_to(choices.settings)
        is_calibrated = self._recognizer.is_calibrated(settings)
        choices = replace(choices, settings=settings, is_calibrated=is_calibrated)
        if not options.needs_compiling:
            return choices
        wake = choices.wake if options.wake is None else tuple(filter(str.strip, options.wake))
        choices = replace(self._with_grammar(choices, options), wake=wake)
        if not choices.mismatch:
            self._recognizer.prepare(choices.grammar.compiled, settings)
        return replace(choices, wake_warnings=self._recognizer.prepare_wake(wake, choices.language))

    def replace_default(self, served: ServedGrammar) -> None:
        """Change the default grammar for streams that open later. This can take seconds."""
        try:
            grammar = served.in_language(self.default.language)
        except GrammarError:
            self._rejected = served
            raise
        self._recognizer.prepare(grammar.compiled)
        self.served[DEFAULT_GRAMMAR] = served
        self.default = replace(self.default, grammar=grammar)
        self._rejected, self._has_replaced_default = None, True

    def _serve(self, name: str, *more: Grammar) -> ServedGrammar:
        """The operator's grammars of this name, and any built-in one in the other languages."""
        given = {grammar.language: grammar for grammar in (*self._named.get(name, ()), *more)}

        def build(language: str) -> Grammar:
            return given.get(language) or Grammar.builtin(name, language=language)

        languages = [*given, *self.languages] if name in BUILTIN_GRAMMARS else list(given)
        return ServedGrammar(name, languages, build)

    def _with_grammar(self, choices: Choices, options: RecognitionOptions) -> Choices:
        asked = find_language(options.language).locale if options.language else None
        if asked and find_language(asked).tag not in self.languages:
            raise GrammarError(f"this server's model hears only {', '.join(self.languages)}")
        if options.grammar_name is not None:
            choices = replace(choices, request=options)
        elif asked in (None, choices.locale):
            return choices
        try:
            grammar = self._find(choices.request, asked, choices.locale)
        except NotInLanguage as error:
            if asked is None or options.grammar_name is not None:
                raise
            return replace(choices, locale=asked, mismatch=str(error))
        locale = _locale_in(grammar.compiled.language, asked or choices.locale)
        return replace(choices, grammar=grammar, locale=locale, mismatch=None)

    def _find(self, options: RecognitionOptions, asked: str | None, current: str) -> NamedGrammar:
        """Get the grammar in the `asked` locale, else in its own language, else the `current`."""
        name = options.grammar
        if name is not None and name not in self.served:
            raise GrammarError(
                f"{name!r:.60} is not a built-in grammar or one of this server's; "
                f"choose from {', '.join(self.names)}"
            )
        if options.pronunciations and (name == DEFAULT_GRAMMAR or name in self._named):
            raise GrammarError("the server's own grammars cannot take pronunciations")
        if name is None or options.pronunciations:
            request = options.model_dump_json(include={*GRAMMAR_SOURCES, "pronunciations"})
            return _unless_failed(_compile_request(request, asked, current))
        served, language = self.served[name], find_language(asked or current).tag
        is_kept = asked or language in served.languages
        return served.in_language(language if is_kept else served.languages[0])


def _locale_in(language: str, preferred: str) -> str:
    """Return the `preferred` locale if it is one of `language`, and else the plain language."""
    return preferred if find_language(preferred).tag == language else language


def declared_language(kind: str, source: object) -> str | None:
    """The language that a grammar's source names, if any. `kind` is one of `GRAMMAR_SOURCES`."""
    if kind == "templates":
        return templates_language(load(source) if isinstance(source, str) else source)
    reader = {"jsgf": jsgf_language, "srgs": srgs_language}.get(kind)
    return reader(source) if reader and isinstance(source, str) else None


# A telephone system sends the same grammar with every call.
@lru_cache(maxsize=16)
def _compile_request(
    request: str, language: str | None, current: str
) -> NamedGrammar | GrammarError:
    """Build a client's grammar from its options as JSON, which makes them a key for the cache."""
    options = RecognitionOptions.model_validate_json(request)
    return _attempt(
        options.grammar_name or "", partial(_client_grammar, options, language, current)
    )


def _client_grammar(options: RecognitionOptions, language: str | None, current: str) -> Grammar:
    name, overrides = options.grammar_name or "", options.pronunciations
    if language is None and current != "en":  # By themselves, the builders fall back on English.
        language = declared_language(name, getattr(options, name, None)) or current
    if options.phrases is not None:
        return Grammar.from_phrases(options.phrases, overrides, language=language)
    if options.jsgf is not None:
        return Grammar.from_jsgf(options.jsgf, overrides, language=language)
    if options.srgs is not None:
        return Grammar.from_srgs(options.srgs, overrides, language=language)
    if options.templates is not None:
        return Grammar.from_templates(options.templates, overrides, language=language)
    return Grammar.builtin(name, overrides, language=language)
