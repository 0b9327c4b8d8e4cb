"""`overdin check`: what in a grammar may be confused, before anyone has spoken to it."""

import json
from typing import Annotated

from typer import Option

from overdin_clients.arguments import options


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
    from overdin_clients.arguments.vocabulary import Vocabulary
    from overdin_clients.display.findings import finding_lines
    from overdin_clients.jobs.checking import check_vocabulary

    findings = check_vocabulary(Vocabulary(grammar, phrases, pronunciations, wake, language), limit)
    print(json.dumps(findings) if as_json else "\n".join(finding_lines(findings)))
