"""A sound card's input, through PortAudio, at the device's own rate."""

import math
import queue
from collections.abc import Iterator
from types import ModuleType
from typing import Any, NamedTuple

from overdin.audio.intake import Downmixer
from overdin.errors import AudioError
from overdin.units import Floats, Seconds
from overdin_clients.sources.files import LIVE_BLOCKS_PER_SECOND

_BACKLOG_SECONDS = 30
"""Audio is kept this long while the recognizer or the network is stalled."""
_STALL_SECONDS = 5


class Device(NamedTuple):
    number: int
    name: str
    sample_rate: int
    channels: int
    is_default: bool


def input_devices() -> list[Device]:
    sounddevice = _load_portaudio()
    default = sounddevice.default.device[0]
    devices = [
        Device(
            found["index"],
            found["name"],
            round(found["default_samplerate"]),
            found["max_input_channels"],
            found["index"] == default,
        )
        for found in sounddevice.query_devices()
        if found["max_input_channels"] > 0
    ]
    if not devices:
        raise AudioError("no microphone was found; connect one, or use `overdin transcribe FILE`")
    return devices


def find_device(wanted: str | None) -> Device:
    """An input by its number, its name or a part of its name; the default one for None."""
    devices = input_devices()
    if wanted is None:
        return next((device for device in devices if device.is_default), devices[0])
    exact = [device for device in devices if wanted in (str(device.number), device.name)]
    similar = [device for device in devices if wanted.casefold() in device.name.casefold()]
    matches = exact or ([] if wanted.isdigit() else similar)
    if len(matches) != 1:
        problem = "several input devices match" if matches else "no input device matches"
        raise AudioError(f"{problem} {wanted!r}; see `overdin listen --list-devices`")
    return matches[0]


class Microphone:
    """Iterating records mono blocks, until `stop` is called or `seconds` have been heard."""

    def __init__(self, device: Device, channel: int | None, seconds: Seconds | None) -> None:
        if channel is not None and channel >= device.channels:
            raise AudioError(
                f"{device.name} has channels 0 to {device.channels - 1}, not {channel}"
            )
        self.sample_rate = device.sample_rate
        self.position: Seconds = 0.0
        """How much audio has been given out."""
        self.overflows = 0
        """How often audio was lost because it was not collected in time."""
        self._device = device
        self._channel = channel
        self._limit = math.inf if seconds is None else seconds
        self._blocks: queue.Queue[Floats] = queue.Queue(_BACKLOG_SECONDS * LIVE_BLOCKS_PER_SECOND)

    def stop(self) -> None:
        """Safe in a signal handler."""
        self._limit = 0

    def __iter__(self) -> Iterator[Floats]:
        sounddevice = _load_portaudio()
        downmixer = Downmixer(self._channel)
        try:
            with self._open(sounddevice):
                while self.position < self._limit:
                    frames = self._blocks.get(timeout=_STALL_SECONDS)
                    self.position += len(frames) / self.sample_rate
                    yield downmixer.mix(frames)
        except sounddevice.PortAudioError as error:
            raise AudioError(f"cannot record from {self._device.name}: {error.args[0]}") from error
        except queue.Empty:
            raise AudioError(f"{self._device.name} stopped sending audio") from None

    def _open(self, sounddevice: ModuleType) -> Any:
        # Two channels, since a microphone may be on either side; not all, since virtual devices
        # offer dozens. Some hardware can only be opened with all.
        channels = min(self._device.channels, max(2, (self._channel or 0) + 1))
        settings = {"device": self._device.number, "samplerate": self.sample_rate}
        try:
            sounddevice.check_input_settings(channels=channels, **settings)
        except sounddevice.PortAudioError:
            channels = self._device.channels
        return sounddevice.InputStream(
            channels=channels,
            dtype="float32",
            blocksize=self.sample_rate // LIVE_BLOCKS_PER_SECOND,
            callback=self._collect,
            **settings,
        )

    def _collect(self, frames: Floats, count: int, times: object, status: Any) -> None:
        """Runs on PortAudio's thread, which must never wait."""
        self.overflows += status.input_overflow
        try:
            self._blocks.put_nowait(frames.copy())
        except queue.Full:
            self.overflows += 1


def _load_portaudio() -> ModuleType:
    try:
        import sounddevice
    except OSError as error:
        raise AudioError(
            "listening needs the PortAudio library; install it, "
            "for example with `apt install libportaudio2`"
        ) from error
    module: ModuleType = sounddevice
    return module
