"""Converting whatever a caller sends to the engine's one format: finite mono floats at 16 kHz."""

from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from overdin.audio.checks import LevelCheck
from overdin.audio.formats import MAX_AMPLITUDE, AudioFormat, to_floats
from overdin.audio.resample import StreamResampler
from overdin.audio.wav import WavUnwrapper
from overdin.errors import AudioError
from overdin.events import AudioWarning
from overdin.units import Doubles, Floats, Seconds

Chunk: TypeAlias = bytes | bytearray | memoryview | NDArray[Any]
"""Bytes in the stream's encoding, or samples: 1-D or (frames, channels), integer or float."""

_BYTES = bytes | bytearray | memoryview
_FLOAT_ENCODINGS = ("f32le", "f64le")
_INVALID_SAMPLES = (
    "samples that are NaN, infinite or far beyond full scale were replaced by silence; "
    "floats must lie between -1 and 1, so check their scale and the stream's encoding"
)

_UNCONNECTED_ENERGY_RATIO = 1e-4
"""A channel 40 dB below the loudest is taken to be unconnected."""
_INVERTED_CORRELATION = -0.5


class Intake:
    """Decodes, checks, mixes and resamples one stream. Nothing depends on how it is cut up.

    A WAV header at the start of the bytes overrides the declared format.
    """

    def __init__(self, audio_format: AudioFormat) -> None:
        self._unwrapper = WavUnwrapper()
        self._partial_frame = b""
        self._frames = 0
        self._invalid_reported = False
        self._set_format(audio_format)

    @property
    def position(self) -> Seconds:
        """How much audio has been fed."""
        return self._frames / self.format.sample_rate

    def feed(self, chunk: Chunk) -> tuple[Floats, list[AudioWarning]]:
        """Convert a chunk to (samples,) at 16 kHz, and give any new warnings about the audio."""
        frames, warnings = self.decode(chunk)
        return self.convert(frames), warnings

    def decode(self, chunk: Chunk) -> tuple[Floats, list[AudioWarning]]:
        """The first half of `feed`: finite floats at the stream's own rate, (frames, channels)."""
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
        return frames, warnings

    def convert(self, frames: Floats) -> Floats:
        """The second half: mix and resample."""
        return self._resampler.feed(self._downmixer.mix(frames))

    def drain(self) -> tuple[Floats, list[AudioWarning]]:
        """Give out what is held back, making the output as long as the input. More may follow."""
        return self._resampler.drain(), self._levels.drain()

    def finish(self) -> tuple[Floats, list[AudioWarning]]:
        """Drain at the end of the stream, and warn if a WAV stream was cut short."""
        samples, warnings = self.drain()
        return samples, warnings + self._unwrapper.warnings()

    def _set_format(self, audio_format: AudioFormat) -> None:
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
            self._set_format(replace(self._unwrapper.format, channel=self.format.channel))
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


class Downmixer:
    """Takes the chosen channel, or else the mean of all.

    A plain mean would halve a recording with one dead side and cancel one wired in opposite phase.
    So silent channels do not count, and a channel that mirrors the first is inverted. Both are
    decided at each sample from all the audio before it, which makes chunking irrelevant.
    """

    def __init__(self, channel: int | None = None) -> None:
        self._channel = channel
        self._energy = _RunningSum()
        self._correlation = _RunningSum()

    def mix(self, frames: Floats) -> Floats:
        """Mix the next (frames, channels) to (frames,)."""
        if frames.shape[1] == 1 or not len(frames):
            return frames.ravel()
        if self._channel is not None:
            return np.ascontiguousarray(frames[:, self._channel])
        channels = np.ascontiguousarray(frames.T)
        # Damaged samples go on to be reported, but must not poison the sums.
        sound = np.where(np.abs(channels) <= MAX_AMPLITUDE, channels, np.float32(0))
        energy = self._energy.extend(sound * sound)
        correlation = self._correlation.extend(sound * sound[0])

        inverted = correlation < _INVERTED_CORRELATION * np.sqrt(energy * energy[0])
        is_connected = energy >= _UNCONNECTED_ENERGY_RATIO * energy.max(axis=0)
        mono = np.zeros(len(frames), np.float32)
        with np.errstate(over="ignore", invalid="ignore"):
            for samples in np.where(inverted, -channels, channels):
                mono += samples
            mono /= is_connected.sum(axis=0, dtype=np.float32)
        return mono


class _RunningSum:
    """A cumulative sum along rows that rounds the same way wherever the rows are cut."""

    def __init__(self) -> None:
        self._total: Doubles | float = 0.0

    def extend(self, terms: Floats) -> Doubles:
        sums = terms.astype(np.float64)
        sums[:, 0] += self._total
        np.cumsum(sums, axis=1, out=sums)
        self._total = sums[:, -1].copy()
        return sums
