"""Turns a caller's chunks into headerless bytes, in which a time is simply an offset."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from overdin.audio.encodings import to_floats
from overdin.audio.formats import AudioFormat
from overdin.audio.intake import Chunk
from overdin.audio.wav import WavUnwrapper
from overdin.errors import AudioError


def as_raw_audio(
    chunks: Iterable[Chunk], declared: AudioFormat
) -> tuple[AudioFormat, Iterator[bytes]]:
    """The true format and the bytes. Reads as many chunks as it takes to know the format."""
    rest = iter(chunks)
    first = next(rest, b"")
    rest = chain([first], rest)
    if isinstance(first, np.ndarray) and declared.encoding not in ("mulaw", "alaw"):
        audio = replace(declared, encoding="s16le" if first.dtype == np.int16 else "f32le")
        return audio, (_bytes_of(chunk, audio) for chunk in rest)
    unwrapper = WavUnwrapper()
    pieces = (unwrapper.feed(_bytes_of(chunk, declared)) for chunk in rest)
    start = next(filter(None, pieces), b"")
    return unwrapper.format or declared, chain([start], pieces)


def _bytes_of(chunk: Chunk, audio: AudioFormat) -> bytes:
    if isinstance(chunk, bytes | bytearray | memoryview):
        return bytes(chunk)
    if not isinstance(chunk, np.ndarray):
        raise AudioError(f"audio must be bytes or a numpy array, not {type(chunk).__name__}")
    if chunk.ndim != 1 and chunk.shape[1:] != (audio.channels,):
        raise AudioError(f"an array of shape {chunk.shape} is not (frames, {audio.channels})")
    if audio.encoding == "f32le":
        return to_floats(chunk).tobytes()
    if chunk.dtype != (np.int16 if audio.encoding == "s16le" else np.uint8):
        raise AudioError(f"samples of type {chunk.dtype} cannot join a {audio.encoding} stream")
    return chunk.tobytes()
