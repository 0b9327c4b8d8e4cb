"""Phrase lists, as a prefix tree that accepts exactly their phrases."""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import NamedTuple, TypeAlias

from overdin.errors import GrammarError
from overdin.grammar import limits
from overdin.grammar.compiler.network import FINAL, OPEN, START, Arc, Builder, Network
from overdin.grammar.files.text import ascii_punctuation, located
from overdin.grammar.vocabulary import Vocabulary
from overdin.languages.expansions import Expansion
from overdin.languages.marks import Intent, Typed
from overdin.languages.typed import as_written

Phrases: TypeAlias = Iterable[str] | Mapping[str, str | None]
"""Phrases alone, or each with its intent."""

_MARKER = re.compile(
    r"""\s*(?: [-+\u2013\u2014]\s+(?:\[[ xX]?\]\s+)?
             | \*\s+(?=\D) | [•·‣◦▪●①-⑳]\s* | [一二三四五六七八九十]+、\s*
             | \(?(?P<number>\d{1,5}) (?: [.):]\s+ | 、\s* | \s+-\s+(?=\D)
                                        | [.)](?=[^\W\d]{2}|[\u3040-\ud7af]) )
             | \(?[a-z][.)]\s+(?=\w\w)
        )(?=\S)""",
    re.VERBOSE,
)
_TEMPLATE = re.compile(
    r"\||\[(?![ xX]?\])[^][]*\]|\{[^{}]*\}|<[^<>\s]+>|\d\.\.-?\d|\([^();]*;[^()]*\)"
)
_HEADINGS = re.compile(r"(?i)^\W*(phrase|utterance|sentence)s?\W*[,;\t]\W*intents?\b")


class Phrase(NamedTuple):
    place: str
    """Where it came from, for errors."""
    text: str
    intent: str | None = None


def numbered(phrases: Phrases) -> list[Phrase]:
    """A caller's phrases, checked for their types."""
    if isinstance(phrases, str | bytes) or not isinstance(phrases, Iterable):
        raise GrammarError('phrases must be a list, such as ["lights on", "lights off"]')
    listed = []
    for number, text in enumerate(islice(phrases, limits.PHRASES.most + 1), 1):
        intent = phrases[text] if isinstance(phrases, Mapping) else None
        for value in (text, "" if intent is None else intent):
            if not isinstance(value, str):
                raise GrammarError(f"phrase {number}: expected text, not {value!r:.40}")
        if number == 1 and _HEADINGS.search(ascii_punctuation(text[:100])):
            raise GrammarError(
                f"phrase 1: {text!r:.40} heads a table; give the table as a file, "
                "or as a mapping of phrase to intent"
            )
        listed.append(Phrase(f"phrase {number}", text, intent or None))
    return listed


def phrase_network(phrases: list[Phrase], vocabulary: Vocabulary) -> Network:
    """Blank phrases are skipped. Of phrases with the same words, the first gives the meaning."""
    limits.PHRASES.check(len(phrases))
    limits.TEXT.check(sum(len(phrase.text) + len(phrase.intent or "") for phrase in phrases))
    builder = Builder()
    root = builder.new_state()
    children: dict[tuple[int, Expansion], int] = {}
    ends: dict[int, Phrase] = {}
    is_marked = False
    for phrase in _without_markers([phrase for phrase in phrases if phrase.text.strip()]):
        with located(phrase.place):
            parts = _readings(phrase.text, vocabulary)
            state = root
            for part in parts:
                if (child := children.get((state, part))) is None:
                    child = children[state, part] = builder.new_state()
                    builder.connect(state, part, child)
                state = child
        if (first := ends.setdefault(state, phrase)) is phrase:
            end = FINAL
            if phrase.intent:
                end = builder.new_state(Arc(end, mark=Intent(phrase.intent)))
            typed = None if parts == phrase.text.split() else Typed(phrase.text)
            builder.add(state, Arc(end, mark=typed))
            is_marked |= typed is not None
        elif first.intent != phrase.intent:
            vocabulary.warnings.append(
                f"{phrase.text!r} is said like {first.text!r}, so it gives that phrase's intent."
            )
    if not ends:
        raise GrammarError("the phrase list is empty")
    builder.add(START, Arc(root, mark=OPEN if is_marked else None))
    return builder.finish()


def refuse_template(text: str) -> None:
    if match := _TEMPLATE.search(ascii_punctuation(text)):
        raise GrammarError(
            f"{match[0]!r:.40} in {text.strip()!r:.60} is template syntax, and a phrase list is "
            "read word for word; list each phrase, or put the template in a YAML grammar "
            "(--grammar FILE.yaml, `templates` or Grammar.from_templates)"
        )


def _without_markers(phrases: list[Phrase]) -> Iterator[Phrase]:
    """Bullets and numbering are no part of the phrases, if most phrases have them.

    Numbering starts low, unlike the area code in "(800) 555-0199".
    """
    markers = [_MARKER.match(ascii_punctuation(phrase.text)) for phrase in phrases]
    numbers = [int(marker["number"]) for marker in markers if marker and marker["number"]]
    is_marked_list = 2 * sum(map(bool, markers)) > len(phrases) and min(numbers, default=0) < 10
    for (place, text, intent), marker in zip(phrases, markers, strict=True):
        start = marker.end() if marker and is_marked_list else 0
        yield Phrase(place, as_written(text[start:]), intent)


def _readings(text: str, vocabulary: Vocabulary) -> list[Expansion]:
    limits.PHRASE_LENGTH.check(len(text))
    refuse_template(text)
    parts = vocabulary.readings(text)
    if not parts:
        raise GrammarError(f"{text!r:.40} holds no words")
    vocabulary.note_acronyms(text)
    return parts
