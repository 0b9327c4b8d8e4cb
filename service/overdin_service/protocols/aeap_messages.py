"""What Asterisk sends over AEAP, and how results are put for its dialplan."""

import json
from typing import Annotated, Any

from pydantic import BaseModel, Field, field_validator

from overdin.events import Alternative, Final
from overdin.units import Seconds
from overdin_service.sessions.client_options import RecognitionOptions, Texts

SLOT_PREFIX = "slot."


class Codec(BaseModel):
    name: str


class Message(BaseModel):
    """A request, or the response to one of ours."""

    request: str | None = None
    id: str | int | None = None
    codecs: Annotated[list[Codec], Field(fail_fast=True)] = []
    params: dict[str, Any] | Texts | None = None


class PromptOptions(RecognitionOptions):
    """What the dialplan can set. Its values are all text, so commas separate those of a list."""

    no_input_timeout: Seconds | None = Field(default=None, ge=0)

    @field_validator("phrases", "courtesies", "wake", mode="before")
    @classmethod
    def _split(cls, given: object) -> object:
        return given.split(",") if isinstance(given, str) else given


class SetupOptions(PromptOptions):
    sample_rate: int | None = None
    """Of linear audio, which Asterisk calls "slin" at every rate."""


class Query(PromptOptions):
    token: str | None = Field(default=None, repr=False)


def results_of(final: Final, grammar_name: str) -> list[dict[str, object]]:
    """The best reading, empty for a no-match, then the others. Scores run from 0 to 100."""
    best = Alternative(final.text, final.confidence if final.matched else 0, final.words)
    results: list[dict[str, object]] = [
        {"text": item.text, "score": round(100 * item.confidence), "grammar": grammar_name}
        | {"best": rank}
        for rank, item in enumerate([best, *final.alternatives[1:]])
    ]
    results[0] |= {"written": final.written, "intent": final.intent, "slots": final.slots}
    return results


def details_of(final: Final) -> dict[str, str]:
    """What the dialplan can read of a result with SPEECH_ENGINE(name)."""
    return {
        "written": final.written,
        "intent": final.intent or "",
        "tags": ",".join(final.tags),
        "nearest": final.nearest.text if final.nearest else "",
        "dictated": final.dictated or "",
        "slot_confidences": as_text(final.slot_confidences),
        "slots": as_text(final.slots),
        **{SLOT_PREFIX + name: as_text(value) for name, value in final.slots.items()},
    }


def as_text(value: object) -> str:
    """Asterisk reads only strings."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
