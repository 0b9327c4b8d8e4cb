"""What a stream listens for, and the catalogue that turns a client's options into that."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from overdin import BUILTIN_GRAMMARS, Grammar, GrammarError, Recognizer, Settings
from overdin.languages.registry import available_languages, find_language
from overdin_service.sessions.client_options import DEFAULT_GRAMMAR, RecognitionOptions
from overdin_service.sessions.grammars import (
    NamedGrammar,
    NotInLanguage,
    ServedGrammar,
    client_grammar,
)

_THE_DEFAULT = RecognitionOptions(grammar=DEFAULT_GRAMMAR)


@dataclass(frozen=True, slots=True)
class Choices:
    grammar: NamedGrammar
    language: str
    settings: Settings
    wake: tuple[str, ...]
    wake_warnings: tuple[str, ...]
    has_dictation: bool
    request: RecognitionOptions = _THE_DEFAULT
    """What gave the grammar, for building it again in another language."""
    mismatch: str | None = None
    """Why the grammar is not in `language`. Until audio comes, the client may yet give another."""

    @property
    def guessed(self) -> dict[str, str]:
        return dict(self._heard.guessed)

    @property
    def warnings(self) -> list[str]:
        mismatch = [self.mismatch] if self.mismatch else []
        return [*mismatch, *self.wake_warnings, *self._heard.warnings]

    @property
    def _heard(self) -> Grammar:
        grammar = self.grammar.compiled
        return grammar.with_wildcards() if self.has_dictation else grammar


class Catalogue:
    """`own` holds the operator's grammars, which hide a built-in one of the same name."""

    def __init__(
        self, recognizer: Recognizer, default_name: str, own: Mapping[str, Sequence[Grammar]]
    ) -> None:
        self._recognizer, self._own = recognizer, own
        self.names = sorted({*BUILTIN_GRAMMARS, *own})
        languages = available_languages() if recognizer.model.has_other_languages else ("en",)
        self.languages = languages
        self.served = {name: _served(name, own.get(name, ()), languages) for name in self.names}
        others = own.get(default_name, ())
        default = self.served[DEFAULT_GRAMMAR] = _served(
            default_name, [*others, recognizer.grammar], languages
        )
        language, wake = recognizer.grammar.language, recognizer.wake
        warnings = recognizer.prepare_wake(wake)
        grammar = default.in_language(language)
        dictates = recognizer.dictation is not None
        self.default = Choices(grammar, language, recognizer.settings, wake, warnings, dictates)

    def revise(self, choices: Choices, options: RecognitionOptions) -> Choices:
        """`choices` with `options` applied, ready for a stream to use. This can take seconds."""
        before = choices
        choices = self._with_grammar(choices, options)
        settings, grammar = options.applied_to(choices.settings), choices.grammar.compiled
        self._recognizer.prepare(grammar, settings)
        wake = choices.wake if options.wake is None else tuple(filter(str.strip, options.wake))
        if (wake, grammar.language) != (before.wake, before.grammar.compiled.language):
            warnings = self._recognizer.prepare_wake(wake, grammar.language)
            choices = replace(choices, wake_warnings=warnings)
        return replace(choices, settings=settings, wake=wake)

    def replace_default(self, served: ServedGrammar) -> None:
        """Streams that are open keep the old one. This can take seconds."""
        grammar = served.in_language(self.default.language)
        self._recognizer.prepare(grammar.compiled)
        self.served[DEFAULT_GRAMMAR] = served
        self.default = replace(self.default, grammar=grammar)

    def _with_grammar(self, choices: Choices, options: RecognitionOptions) -> Choices:
        asked = find_language(options.language).tag if options.language else None
        if asked and asked not in self.languages:
            raise GrammarError(f"this server's model hears only {', '.join(self.languages)}")
        if options.grammar_name is not None:
            choices = replace(choices, request=options)
        elif asked in (None, choices.language):
            return choices
        try:
            grammar = self._find(choices.request, asked, choices.language)
        except NotInLanguage as error:
            if asked is None or options.grammar_name is not None:
                raise
            return replace(choices, language=asked, mismatch=str(error))
        return replace(choices, grammar=grammar, language=grammar.compiled.language, mismatch=None)

    def _find(self, options: RecognitionOptions, asked: str | None, usual: str) -> NamedGrammar:
        name = options.grammar
        if name is not None and name not in self.served:
            raise GrammarError(
                f"{name!r:.60} is not a built-in grammar or one of this server's; "
                f"choose from {', '.join(self.names)}"
            )
        if options.pronunciations and (name == DEFAULT_GRAMMAR or name in self._own):
            raise GrammarError("the server's own grammars cannot take pronunciations")
        if name is None or options.pronunciations:
            return client_grammar(options, asked, usual)
        served = self.served[name]
        return served.in_language(
            asked or (usual if usual in served.languages else served.languages[0])
        )


def _served(name: str, own: Sequence[Grammar], languages: Sequence[str]) -> ServedGrammar:
    if name in BUILTIN_GRAMMARS:
        return ServedGrammar.builtin(name, own, languages)
    return ServedGrammar.of(name, own)
