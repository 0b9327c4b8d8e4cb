"""Where audio comes from: files, standard input and microphones. Decoding is the engine's job."""

import math
import os
import queue
import time
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from functools import partial
from types import ModuleType
from typing import Any, NamedTuple

from overdin.audio.checks import PaceCheck
from overdin.audio.files import AudioFile, ChannelPicker, open_audio
from overdin.audio.formats import AudioFormat
from overdin.audio.headerless import RawFormat
from overdin.errors import AudioError
from overdin.events import AudioWarning, Event
from overdin.units import Floats, Seconds

STANDARD_INPUT = "-"
STANDARD_INPUT_DESCRIPTOR = 0
"""In a forked worker, `sys.stdin` is the null device."""

_LIVE_BLOCKS_PER_SECOND = 20
_BACKLOG_SECONDS = 30
"""Audio is kept this long while the recognizer or the network is stalled."""
_STALL_SECONDS = 5
_OVERFLOW = "some audio was lost because it was not collected in time; is the machine overloaded?"


def open_file(
    name: str,
    channel: int | None,
    raw: RawFormat | None = None,
    playback_channel: int | None = None,
) -> AbstractContextManager[AudioFile]:
    """`open_audio` for a name on the command line, where "-" is standard input."""
    opening = partial(open_audio, channel=channel, playback_channel=playback_channel, raw=raw)
    if name != STANDARD_INPUT:
        return opening(name)
    if os.isatty(STANDARD_INPUT_DESCRIPTOR):
        raise AudioError("standard input is a terminal; pipe audio into it")
    # Unbuffered, so that a thread waiting on the pipe holds no lock that exiting needs.
    return opening(open(STANDARD_INPUT_DESCRIPTOR, "rb", 0, closefd=False))


def paced(blocks: Iterable[Floats], sample_rate: int) -> Iterator[Floats]:
    """The same samples in small blocks, each when a microphone would have had it."""
    size = sample_rate // _LIVE_BLOCKS_PER_SECOND
    began, sent = time.monotonic(), 0
    for block in blocks:
        for start in range(0, len(block), size):
            piece = block[start : start + size]
            sent += len(piece)
            time.sleep(max(0, began + sent / sample_rate - time.monotonic()))
            yield piece


class Device(NamedTuple):
    number: int
    name: str
    sample_rate: int
    channels: int
    is_default: bool


def input_devices() -> list[Device]:
    """The sound cards that can record. Raises `AudioError` if there is none."""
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
    """Iterating records blocks like an `AudioFile`'s, until `stop` or the end of `seconds`."""

    def __init__(
        self,
        device: Device,
        channel: int | None,
        playback_channel: int | None,
        seconds: Seconds | None,
    ) -> None:
        last = max(channel or 0, playback_channel or 0)
        if last >= device.channels:
            raise AudioError(f"{device.name} has channels 0 to {device.channels - 1}, not {last}")
        self._channels = min(device.channels, max(2, last + 1))
        """Two at least, as a microphone may be on either side. Virtual devices offer dozens."""
        recorded = AudioFormat(device.sample_rate, "f32le", self._channels, channel)
        self._picker = ChannelPicker(recorded, playback_channel)
        self.sample_rate, self.layout = device.sample_rate, self._picker.layout
        self._position: Seconds = 0.0
        """How much audio has been given out."""
        self._overflows = 0
        """How often audio was lost because it was not collected in time."""
        self._device = device
        self._limit = math.inf if seconds is None else seconds
        self._blocks: queue.Queue[Floats] = queue.Queue(_BACKLOG_SECONDS * _LIVE_BLOCKS_PER_SECOND)

    def stop(self) -> None:
        """Safe in a signal handler."""
        self._limit = 0

    def __iter__(self) -> Iterator[Floats]:
        sounddevice = _load_portaudio()
        try:
            with self._open(sounddevice):
                while self._position < self._limit:
                    frames = self._blocks.get(timeout=_STALL_SECONDS)
                    self._position += len(frames) / self.sample_rate
                    yield self._picker.pick(frames)
        except sounddevice.PortAudioError as error:
            raise AudioError(f"cannot record from {self._device.name}: {error.args[0]}") from error
        except queue.Empty:
            raise AudioError(f"{self._device.name} stopped sending audio") from None

    def with_warnings(self, events: Iterable[Event]) -> Iterator[Event]:
        """The events of this microphone's audio, with warnings about its pace and lost audio."""
        pace = PaceCheck(self.sample_rate)
        reported: set[str] = set()
        for event in events:
            found = [event, *pace.check(self._position)]
            if self._overflows:
                found.append(AudioWarning(self._position, "overflow", _OVERFLOW))
            for item in found:
                if not isinstance(item, AudioWarning) or item.code == "dictation":
                    yield item
                elif item.code not in reported:  # A server checks the pace too.
                    reported.add(item.code)
                    yield item

    def _open(self, sounddevice: ModuleType) -> Any:
        channels = self._channels
        settings = {"device": self._device.number, "samplerate": self.sample_rate}
        try:
            sounddevice.check_input_settings(channels=channels, **settings)
        except sounddevice.PortAudioError:
            channels = self._device.channels  # Some hardware can only be opened with all.
        return sounddevice.InputStream(
            channels=channels,
            dtype="float32",
            blocksize=self.sample_rate // _LIVE_BLOCKS_PER_SECOND,
            callback=self._collect,
            **settings,
        )

    def _collect(self, frames: Floats, count: int, times: object, status: Any) -> None:
        """Runs on PortAudio's thread, which must never wait."""
        self._overflows += status.input_overflow
        try:
            self._blocks.put_nowait(frames.copy())
        except queue.Full:
            self._overflows += 1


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
