"""Parsing a WAV stream as it arrives: its header may come in pieces, and may state no length.

Finished WAV files are left to libsndfile.
"""

import re
import struct
from typing import NamedTuple

from overdin.audio.formats import AudioFormat
from overdin.errors import AudioError
from overdin.events import AudioWarning
from overdin.units import Seconds

MAX_HEADER_BYTES = 65_536
MAX_HEADER_CHUNKS = 32

_SIGNATURE_BYTES = 12
_CHUNK = struct.Struct("<4sI")
_TAG_CHUNK = re.compile(rb"[\w ]{4}...\0", re.DOTALL)
"""A chunk's name and a size under 16 MiB, which samples are most unlikely to spell."""
_FORMAT = struct.Struct("<HHIIHH")
_EXTENSIBLE_TAG = 0xFFFE
_EXTENDED_TAG_OFFSET = 24
_ENCODING_BY_TAG_AND_WIDTH = {
    (1, 1): "u8",
    (1, 2): "s16le",
    (1, 3): "s24le",
    (1, 4): "s32le",
    (3, 4): "f32le",
    (3, 8): "f64le",
    (6, 1): "alaw",
    (7, 1): "mulaw",
}
_MIN_PLACEHOLDER_BYTES = 0x7F000000
_SLACK_BYTES = 128
"""A file may be this much shorter than stated, because some writers count the header as sound."""


class WavHeader(NamedTuple):
    format: AudioFormat
    size: int
    """Bytes before the first sample."""
    data_bytes: int | None
    """Bytes of samples, or None if the writer did not know."""


class Shortfall(NamedTuple):
    """How many bytes of sound a header announced, and how many of those never came."""

    stated_bytes: int = 0
    missing_bytes: int = 0

    def warnings(self, end: Seconds) -> list[AudioWarning]:
        """The `cut_short` warning for audio that stops at `end`, if any is missing."""
        if self.missing_bytes <= _SLACK_BYTES:
            return []
        percent = 100 * max(0, self.stated_bytes - self.missing_bytes) // self.stated_bytes
        message = (
            f"the audio is cut short: it ends after {end:.1f} s, at {percent}% of the length "
            "that its header states, so its last words may be missing"
        )
        return [AudioWarning(end, "cut_short", message)]


def is_real_length(size: int) -> bool:
    """False for the placeholders that writers to a pipe leave: zero, or about 2 or 4 GiB."""
    return 0 < size < _MIN_PLACEHOLDER_BYTES


def may_be_wav(start: bytes) -> bool:
    """Whether `start` is the beginning of a WAV header, as far as it goes."""
    container, form = start[:4], start[8:_SIGNATURE_BYTES]
    known_container = b"RIFF".startswith(container) or b"RF64".startswith(container)
    return known_container and b"WAVE".startswith(form)


def parse_header(start: bytes) -> WavHeader | None:
    """The header that `start` begins with, or None if more bytes are needed."""
    audio_format = None
    offset = _SIGNATURE_BYTES
    for _ in range(MAX_HEADER_CHUNKS):
        if offset + _CHUNK.size > len(start):
            return None
        name, size = _CHUNK.unpack_from(start, offset)
        offset += _CHUNK.size
        if name == b"data":
            if audio_format is None:
                raise AudioError("the WAV header has no format chunk before its samples")
            return WavHeader(audio_format, offset, size if is_real_length(size) else None)
        if offset + size > MAX_HEADER_BYTES:
            raise AudioError(f"the WAV header is longer than the limit of {MAX_HEADER_BYTES} bytes")
        if name == b"fmt " and offset + size <= len(start):
            audio_format = _parse_format(start[offset : offset + size])
        offset += size + size % 2
    raise AudioError(f"the WAV header has more than the limit of {MAX_HEADER_CHUNKS} chunks")


class WavUnwrapper:
    """Strips what is not sound from a byte stream that may be raw samples or a WAV file.

    That is the header, tags after the samples, and the headers of further files. Bytes past the
    declared length that are none of these count as samples: live writers get the length wrong.
    """

    def __init__(self) -> None:
        self.format: AudioFormat | None = None
        """What the header announced, once there has been one."""
        self._stated_bytes = 0
        """The length of the samples by the latest header, or 0 if it gave none."""
        self._given_bytes = 0
        self._held = b""
        self._samples_left: int | None = 0
        """Bytes until the next place where a header or tag may be; None if there is none."""
        self._skip_left = 0

    def warnings(self) -> list[AudioWarning]:
        """The `cut_short` warning, if the stream were to end here, short of its stated length."""
        if self.format is None or not self._samples_left:
            return []
        end = self._given_bytes // self.format.frame_bytes / self.format.sample_rate
        return Shortfall(self._stated_bytes, self._samples_left).warnings(end)

    def feed(self, data: bytes) -> bytes:
        """Take the next bytes of the stream, and return those that are samples."""
        if self._samples_left is None:
            return data
        rest, pieces = memoryview(self._held + data), []
        while rest and self._samples_left is not None:
            if self._samples_left:
                piece = rest[: self._samples_left]
                pieces.append(piece)
                self._samples_left -= len(piece)
                self._given_bytes += len(piece)
                rest = rest[len(piece) :]
            elif self._skip_left:
                skipped = min(self._skip_left, len(rest))
                self._skip_left -= skipped
                rest = rest[skipped:]
            elif (used := self._read_boundary(bytes(rest[: MAX_HEADER_BYTES + 16]))) is None:
                break
            else:
                rest = rest[used:]
        if self._samples_left is None:
            pieces.append(rest)
        else:
            self._held = bytes(rest)
        return b"".join(pieces)

    def _read_boundary(self, start: bytes) -> int | None:
        """Decide what `start` begins. Returns the bytes used up, or None if it needs more."""
        if may_be_wav(start):
            header = parse_header(start)
            if header is None:
                return None
            if self.format not in (None, header.format):
                raise AudioError("a second WAV header changes the format; open a new stream for it")
            self.format, self._samples_left = header.format, header.data_bytes
            self._stated_bytes = header.data_bytes or 0
            self._skip_left = self._stated_bytes % 2
            return header.size
        if self.format is not None:
            if len(start) < _CHUNK.size:
                return None
            if _TAG_CHUNK.match(start):
                size: int = _CHUNK.unpack_from(start)[1]
                self._skip_left = size + size % 2
                return _CHUNK.size
        self._samples_left = None
        return 0


def _parse_format(chunk: bytes) -> AudioFormat:
    if len(chunk) < _FORMAT.size:
        raise AudioError("the WAV header's format chunk is cut short")
    tag, channels, sample_rate, _, _, bits = _FORMAT.unpack_from(chunk)
    if tag == _EXTENSIBLE_TAG:
        tag = int.from_bytes(chunk[_EXTENDED_TAG_OFFSET:][:2], "little")
    encoding = _ENCODING_BY_TAG_AND_WIDTH.get((tag, (bits + 7) // 8))
    if encoding is None:
        raise AudioError(
            f"a WAV stream of format {tag:#06x} with {bits}-bit samples is not supported; "
            "send PCM, float, mu-law or A-law"
        )
    return AudioFormat(sample_rate, encoding, channels)
