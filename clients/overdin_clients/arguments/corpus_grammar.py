"""What to listen for in a transcribed corpus."""

from collections.abc import Sequence
from pathlib import Path

from overdin.errors import CorpusError
from overdin.grammar.grammar import Grammar
from overdin.training.corpora.corpus import Utterance, read_corpus
from overdin_clients.arguments.vocabulary import Vocabulary
from overdin_clients.display import terminal

_WORDS_SHOWN = 5


def corpus_and_grammar(
    corpus: Path | None, vocabulary: Vocabulary
) -> tuple[list[Utterance], Grammar]:
    """The transcripts are read in the grammar's language."""
    if corpus and not (vocabulary.grammar or vocabulary.phrases):
        utterances = read_corpus(corpus, vocabulary.language or "en")
        return utterances, _any_words_of(utterances, vocabulary)
    grammar = vocabulary.compile()
    return read_corpus(corpus, grammar.language) if corpus else [], grammar


def _any_words_of(utterances: Sequence[Utterance], vocabulary: Vocabulary) -> Grammar:
    if not (words := _words_of(utterances)):
        raise CorpusError("the corpus has no words; give --grammar or --phrases")
    terminal.note(f"Listening for any sequence of the corpus's {len(words)} words (see --grammar)")
    choices = " | ".join(f'"{word}"' for word in words)
    rules = f"#JSGF V1.0; grammar any; public <any> = ({choices})+;"
    return Grammar.from_jsgf(rules, vocabulary.overrides, language=vocabulary.language)


def warn_of_unlisted_words(utterances: Sequence[Utterance], grammar: Grammar) -> None:
    if lacking := sorted(set(_words_of(utterances)) - set(grammar.words)):
        terminal.warning(
            f"{len(lacking)} words of the corpus are not in the grammar and count as errors, "
            f"such as: {' '.join(lacking[:_WORDS_SHOWN])}"
        )


def _words_of(utterances: Sequence[Utterance]) -> list[str]:
    return sorted({word for utterance in utterances for word in utterance.text.split()})
