"""The header of a WAV stream, which may be incomplete and may not know its own length.

Finished WAV files are left to libsndfile; this is for those that are still being written.
"""

import struct
from typing import NamedTuple

from overdin.audio.formats import AudioFormat
from overdin.errors import AudioError

MAX_HEADER_BYTES = 65_536

_SIGNATURE_BYTES = 12
_CHUNK = struct.Struct("<4sI")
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
# A writer that cannot seek back leaves a length of zero, or one near 2 or 4 GiB.
_SMALLEST_PLACEHOLDER = 0x7FFF0000


class WavHeader(NamedTuple):
    format: AudioFormat
    size: int
    """Bytes before the first sample."""
    data_bytes: int | None
    """Bytes of samples, or None if the writer did not know."""


def may_be_wav(start: bytes) -> bool:
    """Whether `start` is the beginning of a WAV header, as far as it goes."""
    container, form = start[:4], start[8:_SIGNATURE_BYTES]
    known_container = b"RIFF".startswith(container) or b"RF64".startswith(container)
    return known_container and b"WAVE".startswith(form)


def parse_header(start: bytes) -> WavHeader | None:
    """The header that `start` begins with, or None if more bytes are needed."""
    audio_format = None
    offset = _SIGNATURE_BYTES
    while offset + _CHUNK.size <= len(start):
        name, size = _CHUNK.unpack_from(start, offset)
        offset += _CHUNK.size
        if name == b"data":
            if audio_format is None:
                raise AudioError("the WAV header has no format chunk before its samples")
            return WavHeader(
                audio_format, offset, size if 0 < size < _SMALLEST_PLACEHOLDER else None
            )
        if offset + size > MAX_HEADER_BYTES:
            raise AudioError(f"the WAV header is longer than the limit of {MAX_HEADER_BYTES} bytes")
        if name == b"fmt " and offset + size <= len(start):
            audio_format = _parse_format(start[offset : offset + size])
        offset += size + size % 2
    return None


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
