"""The options that say what to listen for, as a grammar or as a request to a server."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any
from warnings import catch_warnings

from overdin.errors import CorpusError, GrammarError
from overdin.grammar.grammar import BUILTIN_GRAMMARS, Grammar
from overdin.grammar.pronunciations import read_pronunciations
from overdin.grammar.sources import read_grammar_file, read_phrases
from overdin.settings import Settings
from overdin_clients.arguments.settings import Chosen
from overdin_clients.display import terminal

if TYPE_CHECKING:
    from overdin import Recognizer
    from overdin.training.corpora.corpus import Utterance

_GUESSES_SHOWN = 10
_WARNINGS_SHOWN = 20


@dataclass
class GrammarOptions:
    """The values of --grammar, --phrases, --pronunciations, --wake, --language and --dictation."""

    grammar: str | None = None
    phrases: Path | None = None
    pronunciations: Path | None = None
    wake: Sequence[str] | None = None
    language: str | None = None
    dictation: str | None = None

    def compile(self) -> Grammar:
        """Build the grammar, and tell the user what was guessed or left out."""
        grammar = self.build()
        in_use = grammar.with_wildcards() if self.dictation else grammar
        report_guesses(in_use.guessed)
        report_warnings(in_use.warnings)
        return grammar

    def for_corpus(self, corpus: Path | None) -> tuple[list["Utterance"], Grammar]:
        """Read a corpus in the grammar's language. The default grammar is a loop of its words."""
        from overdin.training.corpora.corpus import read_corpus

        if self.grammar or self.phrases or not corpus:
            grammar = self.compile()
            return read_corpus(corpus, grammar.language) if corpus else [], grammar
        utterances = read_corpus(corpus, self.language or "en")
        if not (words := {word for utterance in utterances for word in utterance.text.split()}):
            raise CorpusError("the corpus has no words; give --grammar or --phrases")
        terminal.note(
            f"Listening for any sequence of the corpus's {len(words)} words (see --grammar)"
        )
        choices = " | ".join(f'"{word}"' for word in sorted(words))
        rules = f"#JSGF V1.0; grammar any; public <any> = ({choices})+;"
        return utterances, Grammar.from_jsgf(rules, self.overrides, language=self.language)

    def recognizer(self, grammar: Grammar, model: Path | None, settings: Chosen) -> "Recognizer":
        """Make a recognizer of `grammar` with the wake phrases, and show their warnings."""
        from overdin import Recognizer  # A client of a server need not wait for numba.

        wake = [phrase for phrase in self.wake or () if phrase.strip()]
        with catch_warnings(action="ignore", category=UserWarning):
            recognizer = Recognizer(
                grammar,
                wake=wake,
                pronunciations=self.overrides if wake else None,
                dictation=self.dictation or None,
                model=model,
                settings=Settings(**settings),
            )
        report_warnings(recognizer.prepare_wake(wake))
        return recognizer

    def as_request(self) -> dict[str, Any]:
        """The same choice as arguments of `Client.stream`. A server never sees a path."""
        request: dict[str, Any] = {"pronunciations": self.overrides, "wake": self.wake or None}
        request["language"] = self.language
        if self.phrases or not self._is_a_name:
            self.build()  # Here an error can name its file and line.
        if self.phrases:
            request["phrases"] = read_phrases(self.phrases)
        elif self.grammar is None or self._is_a_name:
            request["grammar"] = self.grammar
        else:
            kind, text = read_grammar_file(self.grammar)
            request[kind] = text
        return request

    @property
    def _is_a_name(self) -> bool:
        """Whether --grammar is for a server to look up."""
        if self.grammar is None or self.grammar in BUILTIN_GRAMMARS:
            return True
        path = Path(self.grammar)
        return path.stem == self.grammar and not path.is_file()

    @cached_property
    def overrides(self) -> dict[str, list[str]] | None:
        return read_pronunciations(self.pronunciations) if self.pronunciations else None

    def build(self) -> Grammar:
        """Build the grammar, and print nothing."""
        if self.phrases:
            if self.grammar is not None:
                raise GrammarError("give --grammar or --phrases, not both")
            return Grammar.from_phrase_file(self.phrases, self.overrides, language=self.language)
        if self.grammar is None or self.grammar in BUILTIN_GRAMMARS:
            return Grammar.builtin(self.grammar or "digits", self.overrides, language=self.language)
        if not Path(self.grammar).exists():
            names = ", ".join(BUILTIN_GRAMMARS)
            raise GrammarError(f"{self.grammar} is neither a file nor a built-in grammar ({names})")
        return Grammar.from_file(self.grammar, self.overrides, language=self.language)


def report_guesses(guessed: Mapping[str, str]) -> None:
    for word, phones in list(guessed.items())[:_GUESSES_SHOWN]:
        terminal.note(f'"{word}" is not in the lexicon; guessed {phones} (see --pronunciations)')
    if len(guessed) > _GUESSES_SHOWN:
        terminal.note(f"{len(guessed) - _GUESSES_SHOWN} more pronunciations were guessed")


def report_warnings(warnings: Sequence[str]) -> None:
    for warning in warnings[:_WARNINGS_SHOWN]:
        terminal.warning(warning)
    if len(warnings) > _WARNINGS_SHOWN:
        terminal.note(f"The grammar has {len(warnings) - _WARNINGS_SHOWN} more warnings")
