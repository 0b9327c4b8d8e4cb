"""Vosk's replies, in its own layout: some clients cut them at fixed offsets."""

import json
from collections.abc import Iterable, Sequence

from overdin.events import Alternative, Final, Word


def partial_reply(text: str) -> str:
    return _render({"partial": text})


def final_reply(finals: Sequence[Final], *, words: bool, alternatives: bool) -> str:
    """One final for all the utterances that ended within a message. It may be empty."""
    matches = [final for final in finals if final.matched]
    if not alternatives:
        heard = [word for final in matches for word in final.words]
        return _render(_reading(heard, words=words, confidences=True))
    earlier = [word for final in matches[:-1] for word in final.words]
    return _render(
        {
            "alternatives": [
                {"confidence": float(ending.confidence)}
                | _reading([*earlier, *ending.words], words=words, confidences=False)
                for ending in _endings(matches)
            ]
        }
    )


def _endings(matches: Sequence[Final]) -> Iterable[Alternative]:
    if not matches:
        return [Alternative("", 1.0, ())]
    last = matches[-1]
    # FreeSWITCH takes an empty string anywhere in a reply to mean that there is no result.
    readings = [reading for reading in last.alternatives if reading.text]
    return readings or [Alternative(last.text, last.confidence, last.words)]


def _reading(heard: Sequence[Word], *, words: bool, confidences: bool) -> dict[str, object]:
    reading: dict[str, object] = {"text": " ".join(word.word for word in heard)}
    if words and heard:
        reading["result"] = [
            {"word": word.word, "start": float(word.start), "end": float(word.end)}
            | ({"conf": float(word.confidence)} if confidences else {})
            for word in heard
        ]
    return reading


def _render(value: object, indent: str = "") -> str:
    inner = indent + "  "
    match value:
        case dict():
            lines = (f'{inner}"{key}" : {_render(value[key], inner)}' for key in sorted(value))
            return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
        case list():
            return "[" + ", ".join(_render(item, inner) for item in value) + "]"
        case float():
            return f"{value:.6f}"
    return json.dumps(value, ensure_ascii=False)
