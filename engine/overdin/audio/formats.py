"""The format of a raw stream: its encoding, which turns bytes into floats, and its limits."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from overdin.errors import AudioError
from overdin.units import SAMPLE_RATE, Floats

MIN_SAMPLE_RATE = 4_000
MAX_SAMPLE_RATE = 384_000
MAX_CHANNELS = 64

MAX_AMPLITUDE = 16.0
"""Float audio may pass full scale, but a sample 24 dB beyond it is damage."""


class Codec(NamedTuple):
    width: int
    """Bytes a sample."""
    decode: Callable[[bytes], Floats]


def to_floats(samples: NDArray[Any]) -> Floats:
    """Scale integers by their type's range; floats keep their values."""
    kind, bits = samples.dtype.kind, 8 * samples.dtype.itemsize
    if kind == "f":
        with np.errstate(over="ignore", invalid="ignore"):
            return samples.astype(np.float32)
    if kind not in "iu" or bits > 32:
        raise AudioError(f"samples of type {samples.dtype} are not audio; use int16 or float32")
    floats = samples.astype(np.float32)
    floats *= 2.0 ** (1 - bits)
    if kind == "u":
        floats -= 1
    return floats


def _linear(dtype: str) -> Codec:
    kind = np.dtype(dtype)
    return Codec(kind.itemsize, lambda data: to_floats(np.frombuffer(data, kind)))


def _decode_24_bit(data: bytes) -> Floats:
    widened = np.zeros((len(data) // 3, 4), np.uint8)
    widened[:, 1:] = np.frombuffer(data, np.uint8).reshape(-1, 3)
    return to_floats(widened.view("<i4")[:, 0])


def _companded(levels: NDArray[Any]) -> Codec:
    table = to_floats(levels.astype(np.int16))
    return Codec(1, lambda data: table.take(np.frombuffer(data, np.uint8)))


def _mulaw_levels() -> NDArray[Any]:
    """The 16-bit value of each code of ITU-T G.711 mu-law."""
    code = np.arange(256) ^ 0xFF
    segment, step = (code >> 4) & 7, code & 15
    size: NDArray[Any] = ((8 * step + 132) << segment) - 132
    return np.where(code >= 0x80, -size, size)


def _alaw_levels() -> NDArray[Any]:
    """The 16-bit value of each code of ITU-T G.711 A-law."""
    code = np.arange(256) ^ 0x55
    segment, step = (code >> 4) & 7, code & 15
    size: NDArray[Any] = np.where(segment == 0, 16 * step + 8, (8 * step + 132) << segment)
    return np.where(code >= 0x80, size, -size)


CODECS: Mapping[str, Codec] = {
    "s16le": _linear("<i2"),
    "f32le": _linear("<f4"),
    "mulaw": _companded(_mulaw_levels()),
    "alaw": _companded(_alaw_levels()),
    "u8": _linear("u1"),
    "s16be": _linear(">i2"),
    "s24le": Codec(3, _decode_24_bit),
    "s32le": _linear("<i4"),
    "f64le": _linear("<f8"),
}


def g722_decoder() -> Callable[[bytes], Floats]:
    """A decoder for one stream of 64 kbit/s G.722, which gives two 16 kHz samples a byte.

    Each sample depends on those before it, so this cannot be one of `CODECS`.
    """
    from G722 import G722

    decoder = G722(16_000, 64_000)
    return lambda data: to_floats(np.asarray(decoder.decode(data), np.int16))


ENCODINGS = tuple(CODECS)


@dataclass(frozen=True, slots=True)
class AudioFormat:
    """Interleaved samples. `channel` picks one, counting from 0; by default all are mixed."""

    sample_rate: int = SAMPLE_RATE
    encoding: str = "s16le"
    channels: int = 1
    channel: int | None = None

    def __post_init__(self) -> None:
        _check_range("the sample rate in Hz", self.sample_rate, MIN_SAMPLE_RATE, MAX_SAMPLE_RATE)
        _check_range("the number of channels", self.channels, 1, MAX_CHANNELS)
        if self.channel is not None:
            name = f"the channel of this {self.channels}-channel audio"
            _check_range(name, self.channel, 0, self.channels - 1)
        if self.encoding not in ENCODINGS:
            raise AudioError(f"unknown encoding {self.encoding!r}; use {', '.join(ENCODINGS)}")

    @property
    def frame_bytes(self) -> int:
        """The size of one sample of every channel."""
        return CODECS[self.encoding].width * self.channels

    @property
    def bytes_per_second(self) -> int:
        return self.frame_bytes * self.sample_rate

    def decode(self, data: bytes) -> Floats:
        """Whole frames of bytes as floats, (frames, channels)."""
        return CODECS[self.encoding].decode(data).reshape(-1, self.channels)


def _check_range(name: str, value: object, lowest: int, highest: int) -> None:
    if not (isinstance(value, Integral) and lowest <= int(value) <= highest):
        raise AudioError(f"{name} must be a whole number from {lowest} to {highest}, not {value!r}")
