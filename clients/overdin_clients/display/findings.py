"""What `overdin check` found, as text."""

from collections.abc import Iterable, Iterator
from itertools import chain

from overdin_clients.display.terminal import printable
from overdin_clients.display.transcript import describe_intent
from overdin_clients.jobs.checking import Findings

_HEADINGS = "Sound the same", "Differ by one sound", "Differ by two slight sounds"


def finding_lines(findings: Findings) -> Iterator[str]:
    sections: dict[str, Iterable[str]] = {
        "One sentence with two meanings": map(_ambiguity_line, findings["ambiguities"])
    }
    for edits, heading in enumerate(_HEADINGS):
        pairs = [pair["phrases"] for pair in findings["confusions"] if pair["edits"] == edits]
        sections[heading] = chain.from_iterable(map(_pair_lines, pairs))
    sections["Wake phrases"] = chain.from_iterable(map(_wake_lines, findings["wake"]))
    sections["Warnings"] = findings["warnings"]
    guesses = (f"{word} {phones}" for word, phones in findings["guessed"].items())
    sections["Guessed pronunciations (see --pronunciations)"] = guesses
    texts = [
        "\n  ".join([f"{heading}:", *lines])
        for heading, given in sections.items()
        if (lines := [printable(line) for line in given])
    ]
    yield "\n\n".join(texts) or "Nothing was found that may be confused."
    if not findings["complete"]:
        yield "\nThere may be more: pairs past --limit, or in a grammar too large to compare whole."


def _label(meaning: Findings) -> str:
    tags = " ".join(f"{{{tag}}}" for tag in meaning["tags"])
    return describe_intent(meaning["intent"], meaning["slots"]) or tags


def _ambiguity_line(ambiguity: Findings) -> str:
    given, hidden = (_label(ambiguity[role]) or "nothing" for role in ("given", "hidden"))
    return f'"{ambiguity["given"]["written"]}" gives {given}, and never {hidden}'


def _pair_lines(sides: list[Findings]) -> Iterator[str]:
    """The words that differ, and then whole phrases if those say more."""
    yield " / ".join(side["words"] or "(nothing)" for side in sides)
    if any(_label(side) or side["written"] != side["words"] for side in sides):
        yield from (f'    "{side["written"]}"  {_label(side)}'.rstrip() for side in sides)


def _wake_lines(wake: Findings) -> Iterator[str]:
    if wake["resembles"]:
        yield f'"{wake["phrase"]}" may be set off by: {", ".join(wake["resembles"])}'
    else:
        yield f'"{wake["phrase"]}" is like no common word, nor any pair of them'
    yield from wake["warnings"]
