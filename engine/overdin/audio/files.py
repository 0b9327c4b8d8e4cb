"""Audio files of any common format, as mono samples at their own rate.

Errors do not repeat the file's name: the caller knows what its user calls the file.
"""

import os
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np

from overdin.audio.decoders import Decoded, decode_as_it_arrives, decode_file, read_start
from overdin.audio.formats import AudioFormat
from overdin.audio.headerless import RawFormat
from overdin.audio.intake import Downmixer
from overdin.audio.playback import microphone_channel
from overdin.errors import AudioError
from overdin.units import Floats, Seconds

Source: TypeAlias = str | os.PathLike[str] | IO[bytes]


class ChannelPicker:
    """Reduces a source's channels to mono or, with a playback channel, to that and a microphone."""

    def __init__(self, audio_format: AudioFormat, playback_channel: int | None) -> None:
        self.layout: dict[str, Any] = {}
        """The keywords that tell a stream how the result's channels are laid out."""
        self._pair: list[int] = []
        self._downmixer = Downmixer(audio_format.channel)
        if playback_channel is not None:
            self._pair = [microphone_channel(audio_format, playback_channel), playback_channel]
            self.layout = {"channels": 2, "playback_channel": 1}

    def pick(self, frames: Floats) -> Floats:
        """From the next (frames, channels), give (frames,) or (frames, 2)."""
        return frames[:, self._pair] if self._pair else self._downmixer.mix(frames)


class AudioFile:
    """An open file. Iterating gives its samples once, in float32 blocks of shape (samples,).

    With a playback channel they are (samples, 2), and a stream needs the keywords in `layout`.
    If the file is damaged, iterating raises `AudioError` after the samples that can be read.
    """

    def __init__(
        self, decoded: Decoded, channel: int | None, playback_channel: int | None = None
    ) -> None:
        checked = AudioFormat(decoded.sample_rate, "f32le", decoded.channels, channel)
        self.sample_rate = checked.sample_rate
        self.warnings = decoded.warnings
        """The `AudioWarning`s about the file itself, once all of it has been read."""
        picker = ChannelPicker(checked, playback_channel)
        self.layout, self._blocks = picker.layout, map(picker.pick, decoded.blocks)

    def __iter__(self) -> Iterator[Floats]:
        return self._blocks


@contextmanager
def open_audio(
    source: Source,
    *,
    channel: int | None = None,
    playback_channel: int | None = None,
    max_seconds: Seconds | None = None,
    raw: RawFormat | None = None,
) -> Iterator[AudioFile]:
    """Open a path, or a binary file or pipe from its present position. Raises `AudioError`.

    `channel` counts from 0; by default the channels are mixed. Audio longer than `max_seconds` is
    refused before any of it is given out. A file without a header is read as `raw` says, or as its
    extension does, such as ".ulaw".
    """
    raw = raw or RawFormat()
    with ExitStack() as stack:
        if isinstance(source, str | os.PathLike):
            file = stack.enter_context(_open_path(Path(source)))
            on_disk, raw = file.seekable(), raw.with_extension_of(os.fspath(source))
        else:
            file, on_disk = source, False

        if not on_disk:
            start = read_start(file)
            if max_seconds is None and (live := decode_as_it_arrives(start, file, raw)):
                yield AudioFile(live, channel, playback_channel)
                return
            file = stack.enter_context(_copy_to_disk(start, file))

        if max_seconds is not None:
            _check_duration(file, raw, max_seconds)
        yield AudioFile(stack.enter_context(decode_file(file, raw)), channel, playback_channel)


def read_audio(
    source: Source,
    *,
    channel: int | None = None,
    max_seconds: Seconds | None = None,
    raw: RawFormat | None = None,
) -> tuple[Floats, int]:
    """All of a file's samples and their rate. The arguments are as for `open_audio`.

    The samples are float32, (samples,), with full scale at 1, and the rate is in Hz. A file that is
    cut short gives a `UserWarning`.
    """
    with open_audio(source, channel=channel, max_seconds=max_seconds, raw=raw) as audio:
        samples = np.concatenate([np.empty(0, np.float32), *audio])
    # Unlike an error, a warning passes the caller by, so it has to name the file itself.
    prefix = f"{os.fspath(source)}: " if isinstance(source, str | os.PathLike) else ""
    for warning in audio.warnings:
        warnings.warn(prefix + warning.message, stacklevel=2)
    return samples, audio.sample_rate


def _open_path(path: Path) -> IO[bytes]:
    try:
        # Unbuffered, because decoders move the descriptor behind Python's back.
        return path.open("rb", buffering=0)
    except OSError as error:
        raise AudioError(f"cannot open the file: {error.strerror}") from error


@contextmanager
def _copy_to_disk(start: bytes, rest: IO[bytes]) -> Iterator[IO[bytes]]:
    with tempfile.TemporaryFile(buffering=0) as copy:
        # An unbuffered write to a full disk would drop bytes without an error.
        with open(copy.fileno(), "wb", closefd=False) as writer:
            writer.write(start)
            shutil.copyfileobj(rest, writer)
        yield copy


def _check_duration(file: IO[bytes], raw: RawFormat, max_seconds: Seconds) -> None:
    with decode_file(file, raw) as decoded:
        limit = max_seconds * AudioFile(decoded, None).sample_rate
        length = decoded.length
        if length is None:
            # Decoding alone is far cheaper than what the caller will do with the audio.
            length = 0
            while length <= limit and (block := next(decoded.blocks, None)) is not None:
                length += len(block)
    if length > limit:
        raise AudioError(f"the audio is longer than the limit of {max_seconds:g} s")
