"""The format of a raw stream, and the limits on it."""

from dataclasses import dataclass
from numbers import Integral

from overdin.audio.encodings import CODECS
from overdin.errors import AudioError
from overdin.units import SAMPLE_RATE, Floats

ENCODINGS = tuple(CODECS)
MIN_SAMPLE_RATE = 4_000
MAX_SAMPLE_RATE = 384_000
MAX_CHANNELS = 64

MAX_AMPLITUDE = 16.0
"""Float audio may pass full scale, but a sample 24 dB beyond it is damage."""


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
