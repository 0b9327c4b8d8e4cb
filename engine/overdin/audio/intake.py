"""From whatever a caller sends to the engine's one format: finite mono floats at 16 kHz."""

from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from overdin.audio.cut_short import Shortfall
from overdin.audio.downmix import Downmixer
from overdin.audio.encodings import to_floats
from overdin.audio.formats import MAX_AMPLITUDE, AudioFormat
from overdin.audio.levels import LevelCheck
from overdin.audio.resample import StreamResampler
from overdin.audio.wav import WavUnwrapper
from overdin.errors import AudioError
from overdin.events import AudioWarning
from overdin.units import Floats, Seconds

Chunk: TypeAlias = bytes | bytearray | memoryview | NDArray[Any]
"""Bytes in the stream's encoding, or samples: 1-D or (frames, channels), integer or float."""

_BYTES = bytes | bytearray | memoryview
_FLOAT_ENCODINGS = ("f32le", "f64le")
_INVALID_SAMPLES = (
    "samples that are NaN, infinite or far beyond full scale were replaced by silence; "
    "floats must lie between -1 and 1, so check their scale and the stream's encoding"
)


class Intake:
    """Decodes, checks, mixes and resamples one stream. Nothing depends on how it is cut up.

    A WAV header at the start of the bytes overrides the declared format.
    """

    def __init__(self, audio_format: AudioFormat) -> None:
        self._unwrapper = WavUnwrapper()
        self._partial_frame = b""
        self._frames = 0
        self._invalid_reported = False
        self._adopt(audio_format)

    @property
    def position(self) -> Seconds:
        """How much audio has been fed."""
        return self._frames / self.format.sample_rate

    def feed(self, chunk: Chunk) -> tuple[Floats, list[AudioWarning]]:
        if isinstance(chunk, np.ndarray):
            frames = self._read_array(chunk)
            may_be_invalid = chunk.dtype.kind == "f"
        elif isinstance(chunk, _BYTES):
            frames = self._read_bytes(bytes(chunk))
            may_be_invalid = self.format.encoding in _FLOAT_ENCODINGS
        else:
            raise AudioError(f"audio must be bytes or a numpy array, not {type(chunk).__name__}")

        if may_be_invalid and not np.abs(frames).max(initial=0) <= MAX_AMPLITUDE:
            invalid = self._silence_invalid(frames)
            warnings = sorted(self._levels.feed(frames) + invalid, key=lambda found: found.time)
        else:
            warnings = self._levels.feed(frames)
        self._frames += len(frames)
        return self._resampler.feed(self._downmixer.mix(frames)), warnings

    def drain(self) -> tuple[Floats, list[AudioWarning]]:
        """Give out what is held back, making the output as long as the input. More may follow."""
        return self._resampler.drain(), self._levels.drain()

    def finish(self) -> tuple[Floats, list[AudioWarning]]:
        """As `drain`, when no more will follow."""
        samples, warnings = self.drain()
        shortfall = Shortfall(self._unwrapper.stated_bytes, self._unwrapper.bytes_to_come)
        return samples, warnings + shortfall.warnings(self.position)

    def _adopt(self, audio_format: AudioFormat) -> None:
        self.format = audio_format
        self._levels = LevelCheck(audio_format)
        self._downmixer = Downmixer(audio_format.channel)
        self._resampler = StreamResampler(audio_format.sample_rate)

    def _read_bytes(self, data: bytes) -> Floats:
        announced = self._unwrapper.format
        data = self._partial_frame + self._unwrapper.feed(data)
        if announced is None and self._unwrapper.format is not None:
            if self._frames:
                raise AudioError("a WAV header must come before any samples")
            self._adopt(replace(self._unwrapper.format, channel=self.format.channel))
        whole = len(data) - len(data) % self.format.frame_bytes
        self._partial_frame = data[whole:]
        return self.format.decode(data[:whole])

    def _read_array(self, samples: NDArray[Any]) -> Floats:
        channels = self.format.channels
        if samples.dtype == np.uint8 and self.format.encoding in ("mulaw", "alaw"):
            return self._read_bytes(samples.tobytes())
        interleaved = samples.ndim == 1 and len(samples) % channels == 0
        if not interleaved and samples.shape[1:] != (channels,):
            raise AudioError(
                f"an array of shape {samples.shape} is not (frames, {channels}); "
                "transpose it, or open the stream with its number of channels"
            )
        return to_floats(samples).reshape(-1, channels)

    def _silence_invalid(self, frames: Floats) -> list[AudioWarning]:
        invalid = ~(np.abs(frames) <= MAX_AMPLITUDE)
        frames[invalid] = 0
        if self._invalid_reported:
            return []
        self._invalid_reported = True
        first = self._frames + int(invalid.any(axis=1).argmax())
        return [AudioWarning(first / self.format.sample_rate, "invalid_samples", _INVALID_SAMPLES)]
