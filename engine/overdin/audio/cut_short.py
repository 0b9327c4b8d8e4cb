"""Recordings that end before their header says. Decoders read them without a word."""

import os
import struct
from typing import IO, NamedTuple

from overdin.audio.joined import stated_mp3_extent
from overdin.audio.wav import MAX_HEADER_CHUNKS, is_real_length
from overdin.events import AudioWarning
from overdin.units import Seconds

_SLACK_BYTES = 128
"""Some writers count their header as sound."""


class _Layout(NamedTuple):
    first_chunk: int
    chunk: struct.Struct
    alignment: int


_CHUNKED = {
    b"RIFF": _Layout(12, struct.Struct("<4sI"), 2),
    b"RF64": _Layout(12, struct.Struct("<4sI"), 2),
    b"RIFX": _Layout(12, struct.Struct(">4sI"), 2),
    b"FORM": _Layout(12, struct.Struct(">4sI"), 2),
    b"caff": _Layout(8, struct.Struct(">4sQ"), 1),
}
_SOUND_CHUNKS = (b"data", b"SSND")
_RF64_LENGTH = slice(28, 36)


class Shortfall(NamedTuple):
    stated: int = 0
    """The bytes of sound that the header announces."""
    missing: int = 0

    def warnings(self, end: Seconds) -> list[AudioWarning]:
        if self.missing <= _SLACK_BYTES:
            return []
        percent = 100 * max(0, self.stated - self.missing) // self.stated
        message = (
            f"the audio is cut short: it ends after {end:.1f} s, at {percent}% of the length "
            "that its header states, so its last words may be missing"
        )
        return [AudioWarning(end, "cut_short", message)]


def shortfall(file: IO[bytes]) -> Shortfall:
    """Of a WAV, AIFF, CAF, AU or MP3 file on disk, which is left at any position."""
    file.seek(0)
    offset, stated = _stated_extent(file, file.read(64)) or (0, 0)
    if not is_real_length(stated):
        return Shortfall()
    return Shortfall(stated, offset + stated - file.seek(0, os.SEEK_END))


def _stated_extent(file: IO[bytes], start: bytes) -> tuple[int, int] | None:
    """Where the sound begins, and how many bytes it is said to have."""
    if start.startswith(b".snd"):
        return int.from_bytes(start[4:8]), int.from_bytes(start[8:12])
    if not (layout := _CHUNKED.get(start[:4])):
        return stated_mp3_extent(file, start)
    offset, end = layout.first_chunk, file.seek(0, os.SEEK_END)
    for _ in range(MAX_HEADER_CHUNKS):
        if offset + layout.chunk.size > end:
            break
        file.seek(offset)
        name, size = layout.chunk.unpack(file.read(layout.chunk.size))
        offset += layout.chunk.size
        if name in _SOUND_CHUNKS:
            is_long = start.startswith(b"RF64")
            return offset, int.from_bytes(start[_RF64_LENGTH], "little") if is_long else size
        offset += size + size % layout.alignment
    return None
