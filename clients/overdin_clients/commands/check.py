"""`overdin check`: what in a grammar may be confused, before anyone has spoken to it."""

import json
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

from typer import Option

from overdin_clients.arguments import options
from overdin_clients.display.terminal import describe_intent, printable

if TYPE_CHECKING:
    from overdin.grammar.meaning import Meaning
    from overdin_clients.arguments.grammar import GrammarOptions

Findings: TypeAlias = dict[str, Any]
"""In the layout of --json."""

_HEADINGS = "Sound the same", "Differ by one sound", "Differ by two slight sounds"


def check(
    grammar: options.Grammar = None,
    phrases: options.Phrases = None,
    pronunciations: options.Pronunciations = None,
    language: options.Language = None,
    wake: Annotated[
        list[str] | None,
        Option(metavar="PHRASE", help="List common words that sound like this one; repeatable."),
    ] = None,
    limit: Annotated[
        int, Option(min=1, max=10_000, metavar="N", help="List at most this many pairs.")
    ] = 100,
    as_json: Annotated[bool, Option("--json", help="Print the findings as JSON.")] = False,
) -> None:
    """List phrases that sound alike, and other risks in a grammar."""
    from overdin_clients.arguments.grammar import GrammarOptions

    findings = _find(GrammarOptions(grammar, phrases, pronunciations, wake, language), limit)
    print(json.dumps(findings) if as_json else "\n".join(_finding_lines(findings)))


def _find(grammar_options: "GrammarOptions", limit: int) -> Findings:
    """Wake phrases alone are checked without the default grammar."""
    from overdin.grammar.confusions import Confusions, find_ambiguities, find_confusions
    from overdin.languages.registry import find_language

    wake = [phrase for phrase in grammar_options.wake or () if phrase.strip()]
    grammar = (
        grammar_options.build()
        if grammar_options.grammar or grammar_options.phrases or not wake
        else None
    )
    language = grammar.language if grammar else find_language(grammar_options.language).tag
    confusions = find_confusions(grammar, limit) if grammar else Confusions([], True)
    # A phrase list's ambiguities are among its warnings.
    ambiguities = find_ambiguities(grammar) if grammar and not grammar_options.phrases else []
    return {
        "confusions": [
            {
                "edits": edits,
                "phrases": [
                    {"words": side.words, **_meaning(side.meaning)} for side in (one, other)
                ],
            }
            for one, other, edits in confusions.closest
        ],
        "complete": confusions.is_complete,
        "ambiguities": [
            {"given": _meaning(given), "hidden": _meaning(hidden)} for given, hidden in ambiguities
        ],
        "wake": [_wake_findings(phrase, grammar_options, language) for phrase in wake],
        "guessed": dict(grammar.guessed) if grammar else {},
        "warnings": list(grammar.warnings) if grammar else [],
    }


def _meaning(meaning: "Meaning") -> Findings:
    return {name: getattr(meaning, name) for name in ("written", "intent", "slots", "tags")}


def _wake_findings(phrase: str, grammar_options: "GrammarOptions", language: str) -> Findings:
    from overdin.grammar.look_alikes import look_alikes
    from overdin.pipeline.prepared import wake_warnings

    return {
        "phrase": phrase,
        "resembles": [
            word.text for word in look_alikes(phrase, grammar_options.overrides, language)
        ],
        "warnings": list(wake_warnings([phrase], grammar_options.overrides, language)),
    }


def _finding_lines(findings: Findings) -> Iterator[str]:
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
