"""Messages and wording that all commands share.

Messages go to standard error, so that standard output holds only results.
"""

import json
import sys
from collections.abc import Mapping

import typer


def note(message: str) -> None:
    _say("", message)


def warning(message: str) -> None:
    _say(typer.style("warning: ", fg="yellow"), message)


def error(message: str) -> None:
    _say(typer.style("error: ", fg="red"), message)


def describe_error(problem: Exception) -> str:
    """An error's message without Python's decoration."""
    if isinstance(problem, OSError) and problem.strerror:
        return f"{problem.filename}: {problem.strerror}" if problem.filename else problem.strerror
    return str(problem)


def printable(text: str) -> str:
    """Escape control characters, so that a file's name or a server's words stay plain text."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def describe_intent(intent: str | None, slots: Mapping[str, object]) -> str:
    """An intent and its slots on one line, such as `SetBrightness name="Lamp 2" brightness=50`."""
    pairs = (f"{name}={json.dumps(item, ensure_ascii=False)}" for name, item in slots.items())
    return printable(" ".join([intent or "", *pairs]).strip())


def describe_confidence(confidence: float, calibrated: bool) -> str:
    """A percentage if the confidence is a probability, and otherwise a bare score."""
    return f"{confidence:.0%}" if calibrated else f"uncalibrated score {confidence:.2f}"


def _say(label: str, message: str) -> None:
    typer.echo(label + printable(message), file=sys.stderr)
