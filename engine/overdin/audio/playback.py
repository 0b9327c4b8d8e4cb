"""A stream's two inputs: what the microphone heard, and what the device played meanwhile."""

from dataclasses import replace
from numbers import Integral
from typing import NamedTuple

import numpy as np

from overdin.audio.formats import CODECS, MAX_AMPLITUDE, AudioFormat, to_floats
from overdin.audio.intake import Chunk, Intake
from overdin.audio.resample import StreamResampler
from overdin.errors import AudioError
from overdin.events import AudioWarning
from overdin.units import Floats

_BYTES = bytes | bytearray | memoryview
_NO_SAMPLES = np.empty(0, np.float32)
_INVALID_PLAYBACK = (
    "playback that is NaN, infinite or far beyond full scale was replaced by silence; "
    "floats must lie between -1 and 1"
)


class Received(NamedTuple):
    """Some audio at 16 kHz, and any new warnings about it."""

    heard: Floats
    played: Floats | None
    """As long as `heard`; None until the stream has been given playback."""
    warnings: list[AudioWarning]


class DuplexIntake:
    """The microphone's `Intake`, with the playback kept in step."""

    def __init__(self, audio_format: AudioFormat, playback_channel: int | None) -> None:
        if playback_channel is not None:
            channel = microphone_channel(audio_format, playback_channel)
            audio_format = replace(audio_format, channel=channel)
        self.microphone, self._channel = Intake(audio_format), playback_channel
        self._resampler: StreamResampler | None = None
        self._partial_sample = b""
        self._has_warned = False

    def feed(self, chunk: Chunk, playback: Chunk | None) -> Received:
        """If either is refused, neither is taken."""
        if playback is not None:
            self._check(chunk, playback)
        start = self.microphone.position
        frames, warnings = self.microphone.decode(chunk)
        heard, audio_format = self.microphone.convert(frames), self.microphone.format
        if self._channel is None:
            played = self._read(chunk, playback)
        elif self._channel < audio_format.channels:
            played = np.ascontiguousarray(frames[:, self._channel])
        else:
            raise AudioError(f"the WAV header leaves no channel {self._channel} for the playback")
        if not self._resampler:
            if not len(frames) or (playback is None and self._channel is None):
                return Received(heard, None, warnings)
            # Resamplers are in the same phase if their lengths differ by whole seconds.
            rate = audio_format.sample_rate
            self._resampler, earlier = StreamResampler(rate), round(start * rate)
            self._resampler.feed(np.zeros(min(earlier, rate + earlier % rate), np.float32))
        played = _last(played, len(frames))
        if not np.abs(played).max(initial=0) <= MAX_AMPLITUDE:
            is_valid = np.abs(played) <= MAX_AMPLITUDE
            played[~is_valid] = 0
            if not self._has_warned:
                time = start + int(is_valid.argmin()) / audio_format.sample_rate
                warnings.append(AudioWarning(time, "invalid_samples", _INVALID_PLAYBACK))
            self._has_warned = True
        return Received(heard, _last(self._resampler.feed(played), len(heard)), warnings)

    def drain(self, is_last: bool) -> Received:
        """Give out what the resamplers hold back. Unless it `is_last`, more may follow."""
        heard, warnings = self.microphone.finish() if is_last else self.microphone.drain()
        played = _last(self._resampler.drain(), len(heard)) if self._resampler else None
        return Received(heard, played, warnings)

    def _check(self, chunk: Chunk, playback: Chunk) -> None:
        if self._channel is not None:
            raise AudioError("this stream has a playback channel, so it takes no other playback")
        if not isinstance(playback, np.ndarray | _BYTES):
            kind = type(playback).__name__
            raise AudioError(f"playback must be bytes, a numpy array or None, not {kind}")
        if isinstance(playback, np.ndarray):
            if playback.shape[1:] not in ((), (1,)) or not playback.ndim:
                raise AudioError(f"playback must be mono, not an array of shape {playback.shape}")
            if playback.dtype.kind != "f" and (
                playback.dtype.kind not in "iu" or playback.itemsize > 4
            ):
                raise AudioError(
                    f"playback of type {playback.dtype} is not audio; use int16 or float32"
                )
        if not isinstance(chunk, np.ndarray | _BYTES):
            return  # The microphone's intake says what is wrong with it.
        given, needed = (
            self._length(playback),
            self._length(chunk) / self.microphone.format.channels,
        )
        if abs(given - needed) > 1e-6:
            raise AudioError(
                f"the playback has {given:.10g} samples and its chunk has {needed:.10g}; "
                "give mono playback of the chunk's rate, encoding and length"
            )

    def _length(self, chunk: Chunk) -> float:
        """In samples of all channels."""
        if isinstance(chunk, np.ndarray):
            return chunk.size
        audio_format = self.microphone.format
        return memoryview(chunk).nbytes * audio_format.channels / audio_format.frame_bytes

    def _read(self, chunk: Chunk, playback: Chunk | None) -> Floats:
        """The playback as floats. Bytes may end within a sample, even when there is no playback."""
        audio_format = self.microphone.format
        width = audio_format.frame_bytes // audio_format.channels
        if playback is None:
            size = 0 if isinstance(chunk, np.ndarray) else memoryview(chunk).nbytes
            cut = (len(self._partial_sample) + size // audio_format.channels) % width
            self._partial_sample = bytes(cut)
            return _NO_SAMPLES
        is_companded = audio_format.encoding in ("mulaw", "alaw")
        if isinstance(playback, np.ndarray) and not (is_companded and playback.dtype == np.uint8):
            return to_floats(playback).ravel()
        data = self._partial_sample + bytes(playback)
        whole = len(data) - len(data) % width
        self._partial_sample = data[whole:]
        return CODECS[audio_format.encoding].decode(data[:whole])


def microphone_channel(audio_format: AudioFormat, playback_channel: int) -> int:
    """The channel that is listened to beside a playback channel: the chosen one, or the first."""
    channels = audio_format.channels
    if channels == 1:
        raise AudioError("a playback channel needs audio of two channels or more, and this has one")
    if not (isinstance(playback_channel, Integral) and 0 <= playback_channel < channels):
        raise AudioError(
            f"the playback channel of this {channels}-channel audio must be a whole number "
            f"from 0 to {channels - 1}, not {playback_channel!r}"
        )
    if playback_channel == audio_format.channel:
        raise AudioError(
            f"channel {playback_channel} cannot be both the microphone and the playback"
        )
    return int(playback_channel == 0) if audio_format.channel is None else audio_format.channel


def _last(samples: Floats, count: int) -> Floats:
    """The last `count` samples, with silence before them if they are too few."""
    if len(samples) >= count:
        return samples[len(samples) - count :]
    return np.concatenate((np.zeros(count - len(samples), np.float32), samples))
