"""Files that hold several recordings end to end, of which libsndfile would read only the first."""

import os
import re
from typing import IO

_LONGEST_OGG_PAGE = 65_307
_OGG_SERIAL = re.compile(rb"OggS\0.{9}(.{4})", re.DOTALL)
_MP3_BYTES = re.compile(rb"\xff.{1,40}(?:Xing|Info)\0\0\0[\x03\x07\x0b\x0f].{4}(.{4})", re.DOTALL)
"""A first frame that states the recording's size."""

_MP3_START = re.compile(rb"(?:TAG.{125})?(?:ID3|\xff[\xe2-\xfb])", re.DOTALL)


def is_joined(file: IO[bytes], start: bytes) -> bool:
    """`start` is the file's first bytes. The file is left at any position."""
    if first := _OGG_SERIAL.match(start):
        file.seek(max(0, file.seek(0, os.SEEK_END) - _LONGEST_OGG_PAGE))
        return _OGG_SERIAL.findall(file.read())[-1:] not in ([], [first[1]])
    if extent := stated_mp3_extent(file, start):
        file.seek(sum(extent))
        return bool(_MP3_START.match(file.read(131)))
    return False


def stated_mp3_extent(file: IO[bytes], start: bytes) -> tuple[int, int] | None:
    """The offset and size of the first recording, if this is an MP3 file that states its size."""
    offset = file.seek(id3_bytes(start))
    size = _MP3_BYTES.match(file.read(64))
    return (offset, int.from_bytes(size[1])) if size else None


def id3_bytes(start: bytes) -> int:
    """The size of the tag that an MP3 file starts with, if any."""
    if not start.startswith(b"ID3"):
        return 0
    return 10 + sum(byte << 7 * place for place, byte in enumerate(start[9:5:-1]))
