"""Where the slots and the free text of an utterance lie along its path."""

from collections.abc import Sequence
from typing import TypeAlias

from overdin.errors import GrammarError
from overdin.grammar.meaning import slot_words
from overdin.grammar.vocabulary import WILDCARD
from overdin.languages.marks import LeftOut, Mark
from overdin.languages.typed import as_written

_Path: TypeAlias = Sequence[str | Mark]


def with_free_text(path: _Path, texts: Sequence[str]) -> _Path:
    """The path with each wildcard replaced by its text."""
    if isinstance(texts, str) or len(texts) != path.count(WILDCARD):
        raise GrammarError(f"free_text must list {path.count(WILDCARD)} texts, one a wildcard")
    rest = map(as_written, texts)
    return [next(rest) if step == WILDCARD else step for step in path]


def deciding_positions(path: _Path) -> tuple[set[int], dict[str, set[int]]]:
    """The positions of the words outside slots, or of all if none is, and of each slot's words."""
    words = (step for step in path if isinstance(step, str | LeftOut))
    said = {position for position, word in enumerate(words) if isinstance(word, str)}
    slots = {slot: said.intersection(span) for slot, span in slot_words(path).items()}
    return said.difference(*(own for own in slots.values() if own != said)) or said, slots
