"""Turning a caller's chunks, and their playback, into the raw bytes that a server is sent."""

import asyncio
import threading
from collections.abc import AsyncGenerator, AsyncIterable, Iterable
from contextlib import aclosing, suppress
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from overdin.audio.formats import AudioFormat, to_floats
from overdin.audio.intake import Chunk
from overdin.audio.wav import WavUnwrapper
from overdin.errors import AudioError

Item: TypeAlias = Chunk | tuple[Chunk, Chunk | None]
"""A chunk, alone or paired with its playback."""

Items: TypeAlias = Iterable[Item] | AsyncIterable[Item]

_THREAD_AHEAD_CHUNKS = 16
_SOURCE_STOP_SECONDS = 1.0
_SILENCE = {"mulaw": b"\xff", "alaw": b"\xd5", "u8": b"\x80"}
"""In the other encodings, its bytes are zero."""


class RawAudio:
    """Headerless bytes, in which a time is simply an offset. Pairs become two channels."""

    def __init__(self, items: Items, declared: AudioFormat, playback_channel: int | None) -> None:
        self.format, self.playback_channel = declared, playback_channel
        """These two are true once `pieces` has given anything."""
        self.unwrapper = WavUnwrapper()
        self._items, self._chunk_format = items, declared
        self._has_begun = self._is_paired = False

    async def pieces(self) -> AsyncGenerator[bytes, None]:
        if isinstance(self._items, AsyncIterable):
            pieces = (self._convert(item) async for item in self._items)
        else:
            pieces = _read_on_a_thread(map(self._convert, self._items))
        async with aclosing(pieces):
            async for piece in pieces:
                if self._has_begun:
                    yield piece

    def _convert(self, item: Item) -> bytes:
        chunk, playback = item if isinstance(item, tuple) and len(item) == 2 else (item, None)
        if not self._has_begun:
            self._choose_format(chunk, is_paired=chunk is not item)
        heard = _bytes_of(chunk, self._chunk_format)
        if self._is_paired:
            return _interleaved(heard, playback, self._chunk_format)
        if playback is not None:
            raise AudioError("a stream with playback must begin with a pair, such as (chunk, None)")
        heard = self.unwrapper.feed(heard)
        if heard and not self._has_begun and self.unwrapper.format:
            self.format = replace(self.unwrapper.format, channel=self.format.channel)
        self._has_begun |= bool(heard)
        return heard

    def _choose_format(self, first: Chunk, is_paired: bool) -> None:
        if isinstance(first, np.ndarray) and self.format.encoding not in ("mulaw", "alaw"):
            encoding = "s16le" if first.dtype == np.int16 else "f32le"
            self.format = self._chunk_format = replace(self.format, encoding=encoding)
        if is_paired:
            if self.format.channels > 1 or self.playback_channel is not None:
                raise AudioError("only mono chunks can be paired with playback")
            self.format, self.playback_channel = replace(self.format, channels=2), 1
            self._has_begun = self._is_paired = True


def _bytes_of(chunk: Chunk, audio: AudioFormat, name: str = "audio") -> bytes:
    if isinstance(chunk, bytes | bytearray | memoryview):
        return bytes(chunk)
    if not isinstance(chunk, np.ndarray):
        raise AudioError(f"{name} must be bytes or a numpy array, not {type(chunk).__name__}")
    if chunk.ndim != 1 and chunk.shape[1:] != (audio.channels,):
        raise AudioError(f"{name} of shape {chunk.shape} is not (frames, {audio.channels})")
    if audio.encoding == "f32le":
        return to_floats(chunk).tobytes()
    if chunk.dtype != (np.int16 if audio.encoding == "s16le" else np.uint8):
        raise AudioError(f"{name} of type {chunk.dtype} cannot join a {audio.encoding} stream")
    return chunk.tobytes()


def _interleaved(heard: bytes, playback: Chunk | None, mono: AudioFormat) -> bytes:
    silence, width = _SILENCE.get(mono.encoding, b"\0") * len(heard), mono.frame_bytes
    played = silence if playback is None else _bytes_of(playback, mono, "playback")
    if len(played) != len(heard) or len(heard) % width:
        raise AudioError(
            f"the playback has {len(played) / width:.10g} samples and its chunk has "
            f"{len(heard) / width:.10g}; give the same whole number of each"
        )
    return np.column_stack([np.frombuffer(x, f"V{width}") for x in (heard, played)]).tobytes()


async def _read_on_a_thread(pieces: Iterable[bytes]) -> AsyncGenerator[bytes, None]:
    """Iterate what may block. An executor's thread would keep a program from exiting."""
    queue: asyncio.Queue[bytes | Exception | None] = asyncio.Queue()
    loop = asyncio.get_running_loop()
    room, is_closed = threading.Semaphore(_THREAD_AHEAD_CHUNKS), False

    def read() -> None:
        error = None
        try:
            for piece in pieces:
                loop.call_soon_threadsafe(queue.put_nowait, piece)
                if room.acquire() and is_closed:
                    return
        except Exception as raised:
            error = raised
        with suppress(RuntimeError):  # The loop may have closed.
            loop.call_soon_threadsafe(queue.put_nowait, error)

    (thread := threading.Thread(target=read, daemon=True)).start()
    try:
        while isinstance(found := await queue.get(), bytes):
            room.release()
            yield found
    finally:
        is_closed = True
        room.release()
        # The caller may be about to close what the thread reads from.
        await asyncio.to_thread(thread.join, _SOURCE_STOP_SECONDS)
    if found:
        raise found
