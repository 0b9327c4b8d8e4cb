"""The engine's events as JSON, in both directions. The Python client shares this module."""

import base64
from collections.abc import Mapping
from typing import Any, Literal, Self, get_args

import numpy as np
from pydantic import BaseModel, TypeAdapter
from pydantic.alias_generators import to_snake

from overdin.events import AudioWarning, CleanAudio, Event, Final, Spectra
from overdin.units import Decibels, Floats, Seconds
from overdin_service.refusals import Refusal

EVENT_NAMES = {
    kind: "warning" if kind is AudioWarning else to_snake(kind.__name__)
    for kind in get_args(Event)
    if kind not in (Spectra, CleanAudio)
}
"""The `type` of each event that is sent field for field. The other two hold arrays."""

_ADAPTERS: dict[str, TypeAdapter[Event]] = {
    name: TypeAdapter(kind) for kind, name in EVENT_NAMES.items()
}

_SPECTRA_FLOOR_DB: Decibels = -140.0
_SPECTRA_STEP_DB: Decibels = 0.5


class Error(BaseModel):
    type: Literal["error"] = "error"
    code: str
    message: str
    fatal: bool = True

    @classmethod
    def of(cls, refusal: Refusal, *, fatal: bool = True) -> Self:
        return cls(code=refusal.cause.code, message=str(refusal), fatal=fatal)


class PackedSpectra(BaseModel):
    """Each panel is base64 of one byte a band, frame after frame: dB = floor + step * byte."""

    type: Literal["spectra"] = "spectra"
    time: Seconds
    frames: int
    floor: Decibels = _SPECTRA_FLOOR_DB
    step: Decibels = _SPECTRA_STEP_DB
    noisy: str
    noise: str
    enhanced: str

    @classmethod
    def of(cls, spectra: Spectra) -> Self:
        def pack(panel: Floats) -> str:
            steps = np.rint((panel - _SPECTRA_FLOOR_DB) / _SPECTRA_STEP_DB).clip(0, 255)
            return base64.b64encode(steps.astype(np.uint8).tobytes()).decode()

        return cls(
            time=spectra.time,
            frames=len(spectra.noisy),
            noisy=pack(spectra.noisy),
            noise=pack(spectra.noise),
            enhanced=pack(spectra.enhanced),
        )

    def unpacked(self) -> Spectra:
        def unpack(panel: str) -> Floats:
            steps = np.frombuffer(base64.b64decode(panel), np.uint8).reshape(self.frames, -1)
            return (self.floor + self.step * steps).astype(np.float32)

        return Spectra(self.time, unpack(self.noisy), unpack(self.noise), unpack(self.enhanced))


def encode_ack(position: Seconds, settled: Seconds) -> str:
    return f'{{"type":"ack","position":{position},"settled":{settled}}}'


def encode_event(event: Event, *, interrupted: bool = False) -> str | bytes:
    """Encode one websocket message. `interrupted` marks a final that the server cut short."""
    if isinstance(event, CleanAudio):
        return np.rint(event.samples * 32768).clip(-32768, 32767).astype("<i2").tobytes()
    if isinstance(event, Spectra):
        return PackedSpectra.of(event).model_dump_json()
    name = EVENT_NAMES[type(event)]
    mark = '"interrupted":true,' if interrupted and isinstance(event, Final) else ""
    rest = _ADAPTERS[name].serializer.to_json(event).decode().removeprefix("{")
    return f'{{"type":"{name}",{mark}{rest}'


def decode_event(message: Mapping[str, Any]) -> Event | None:
    """Return the event in a parsed text message, or None if it holds something else."""
    if message["type"] == "spectra":
        return PackedSpectra.model_validate(message).unpacked()
    adapter = _ADAPTERS.get(message["type"])
    return adapter.validate_python(message) if adapter else None
