"""Inspecting a file's container for faults that the decoders pass over in silence.

These are a file that ends before its stated length, broken Ogg pages, blocks lost as zeros, and
recordings joined end to end. Every function that takes a file leaves it at any position.
"""

import mmap
import os
import re
import struct
import zlib
from typing import IO, NamedTuple

from overdin.audio.wav import MAX_HEADER_CHUNKS, Shortfall, is_real_length


class _ChunkLayout(NamedTuple):
    first_offset: int
    header: struct.Struct
    alignment: int


_CHUNK_LAYOUTS = {
    b"RIFF": _ChunkLayout(12, struct.Struct("<4sI"), 2),
    b"RF64": _ChunkLayout(12, struct.Struct("<4sI"), 2),
    b"RIFX": _ChunkLayout(12, struct.Struct(">4sI"), 2),
    b"FORM": _ChunkLayout(12, struct.Struct(">4sI"), 2),
    b"caff": _ChunkLayout(8, struct.Struct(">4sQ"), 1),
}
_SOUND_CHUNKS = (b"data", b"SSND")
_RF64_LENGTH = slice(28, 36)

_XING_FRAME = re.compile(rb"\xff.{1,40}(?:Xing|Info)\0\0\0[\x03\x07\x0b\x0f].{4}(.{4})", re.DOTALL)
"""An MP3's first frame, if it states the recording's size in bytes."""
_MP3_START = re.compile(rb"(?:TAG.{125})?(?:ID3|\xff[\xe2-\xfb])", re.DOTALL)

_OGG_PAGE_HEADER_BYTES = 27
_OGG_FIRST_PAGE, _OGG_LAST_PAGE = 2, 4
_REVERSED_BITS = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))

_MP4_HEADER_BYTES = 65_536
_LOST_BLOCK = bytes(4_000)
"""A disk block that was never written reads as zeros. No compressed packet holds so many."""


class Structure(NamedTuple):
    """What a file's container shows, before any of it is decoded."""

    is_joined: bool = False
    """The file holds several recordings, of which libsndfile would read only the first."""
    is_damaged: bool = False
    shortfall: Shortfall = Shortfall()


def inspect_structure(file: IO[bytes], start: bytes) -> Structure:
    """Check a file on disk, whose first bytes are `start`."""
    if start.startswith(b"OggS"):
        return _inspect_ogg(file)
    if start[4:8] == b"ftyp":
        return Structure(is_damaged=_has_lost_mp4_fragment(file))
    if _has_lost_first_frames(file, start):
        return Structure(is_damaged=True)
    if extent := _stated_mp3_extent(file, start):
        file.seek(sum(extent))
        if _MP3_START.match(file.read(131)):
            return Structure(is_joined=True)
    return Structure(shortfall=shortfall(file))


def shortfall(file: IO[bytes]) -> Shortfall:
    """Compare the size of a WAV, AIFF, CAF, AU or MP3 file with what its header states."""
    file.seek(0)
    offset, stated = _stated_extent(file, file.read(64)) or (0, 0)
    if not is_real_length(stated):
        return Shortfall()
    return Shortfall(stated, offset + stated - file.seek(0, os.SEEK_END))


def id3_bytes(start: bytes) -> int:
    """The size of the ID3 tag that an MP3 file starts with, or 0."""
    if not start.startswith(b"ID3"):
        return 0
    return 10 + sum(byte << 7 * place for place, byte in enumerate(start[9:5:-1]))


def _stated_extent(file: IO[bytes], start: bytes) -> tuple[int, int] | None:
    """The offset of the sound and its stated size, both in bytes."""
    if start.startswith(b".snd"):
        return int.from_bytes(start[4:8]), int.from_bytes(start[8:12])
    if not (layout := _CHUNK_LAYOUTS.get(start[:4])):
        return _stated_mp3_extent(file, start)
    offset, end = layout.first_offset, file.seek(0, os.SEEK_END)
    for _ in range(MAX_HEADER_CHUNKS):
        if offset + layout.header.size > end:
            break
        file.seek(offset)
        name, size = layout.header.unpack(file.read(layout.header.size))
        offset += layout.header.size
        if name in _SOUND_CHUNKS:
            is_long = start.startswith(b"RF64")
            return offset, int.from_bytes(start[_RF64_LENGTH], "little") if is_long else size
        offset += size + size % layout.alignment
    return None


def _stated_mp3_extent(file: IO[bytes], start: bytes) -> tuple[int, int] | None:
    offset = file.seek(id3_bytes(start))
    frame = _XING_FRAME.match(file.read(64))
    return (offset, int.from_bytes(frame[1])) if frame else None


def _has_lost_first_frames(file: IO[bytes], start: bytes) -> bool:
    """MP3 and AAC decoders skip whatever comes before the first good frames."""
    has_tag = file.seek(id3_bytes(start)) > 0
    frames = file.read(2 * len(_LOST_BLOCK))
    # Some taggers pad beyond the size that they state, but then a whole frame follows.
    if has_tag and (unpadded := frames.lstrip(b"\0"))[:1] in (b"\xff", b""):
        frames = unpadded
    return frames.startswith((b"\xff", bytes(8))) and _LOST_BLOCK in frames


def _has_lost_mp4_fragment(file: IO[bytes]) -> bool:
    """Browsers record MP4 in fragments, and ffmpeg takes zeros among them for the file's end."""
    with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        first_fragment = content.find(b"moof", 0, _MP4_HEADER_BYTES)
        return first_fragment >= 0 and content.find(_LOST_BLOCK, first_fragment) >= 0


def _inspect_ogg(file: IO[bytes]) -> Structure:
    """Check every page (RFC 3533). The decoders skip a broken one, and so drop seconds of sound.

    A missing end-of-stream flag is no fault, because live recorders may never write it.
    """
    file.seek(0)
    recordings, flags = 0, 0
    while (header := file.read(_OGG_PAGE_HEADER_BYTES)).startswith(b"OggS"):
        segment_sizes = file.read(header[-1])
        page = header + segment_sizes + file.read(sum(segment_sizes))
        if not _has_valid_crc(page):
            return Structure(recordings > 1, is_damaged=True)
        flags = header[5]
        recordings += bool(flags & _OGG_FIRST_PAGE)
    # What follows a recording's last page is a tag or padding.
    return Structure(recordings > 1, is_damaged=bool(header) and not flags & _OGG_LAST_PAGE)


def _has_valid_crc(page: bytes) -> bool:
    """Ogg's CRC-32 is zlib's with the bits in the other order, and without its inversions."""
    page = page.translate(_REVERSED_BITS)
    crc = zlib.crc32(page[:22] + bytes(4) + page[26:], 0xFFFFFFFF) ^ 0xFFFFFFFF
    return crc.to_bytes(4) == page[22:26]
