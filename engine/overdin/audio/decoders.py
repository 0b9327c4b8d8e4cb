"""Decoding files: raw audio and open-ended WAV here, most by libsndfile, and the rest by ffmpeg.

A damaged file gives the samples that can be decoded, and then raises `AudioError`.
"""

import os
import re
import shutil
import subprocess
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import IO, NamedTuple

import numpy as np
import soundfile

from overdin.audio import wav
from overdin.audio.containers import Structure, id3_bytes, inspect_structure
from overdin.audio.formats import AudioFormat, g722_decoder
from overdin.audio.headerless import RawFormat
from overdin.errors import AudioError
from overdin.events import AudioWarning
from overdin.units import Floats

_BLOCK_FRAMES = 16_384
_PIECE_FRAMES = 1_024
"""For reads that must be small: a pipe may be live, and a read may wait until it is full."""

_UNKNOWN_FRAMES = 2**62
"""libsndfile reports a length that it does not know as the largest that it can."""

_GSM_FRAME_BYTES = 33
_GSM_SIGNATURE = 0xD
"""The first four bits of every frame."""

_RAW_HINT = "for raw audio, state its encoding and sample rate"
_OTHER_FORMATS = f"not a WAV, FLAC, Ogg, Opus or MP3 file; {_RAW_HINT}; M4A, WebM and others"

# Playlists and other containers that name further files are absent on purpose.
_FFMPEG_CONTAINERS = "mov,matroska,ogg,mp3,aac,flac,wav,w64,aiff,caf,amr,asf,avi,ac3,mpegts,wv"
_FFMPEG_ARGUMENTS = (
    *("-nostdin", "-loglevel", "error", "-threads", "1", "-abort_on", "empty_output"),
    # The cache makes the pipe seekable, as M4A needs, without letting ffmpeg open any path or URL.
    *("-protocol_whitelist", "cache,pipe", "-format_whitelist", _FFMPEG_CONTAINERS),
    *("-read_ahead_limit", "-1", "-i", "cache:pipe:0"),
    # Timestamps are renumbered, since a browser's uneven ones would count as an error.
    *("-map", "0:a:0", "-map_metadata", "-1", "-filter:a", "asetpts=N/SR/TB"),
    *("-codec:a", "pcm_f32le", "-f", "wav", "pipe:1"),
)
_BROADCAST_SIGNATURES = (b"ID3", b"\x47")
"""Tagged MP3 and MPEG transport streams, which may well begin in the middle of a frame."""
_FFMPEG_SKIPPED_DAMAGE = re.compile(rb"\[(matroska,webm|asf) @|partial file")
"""Errors that ffmpeg logs but survives, even with -xerror. Others are logged for intact files."""


class Decoded(NamedTuple):
    """A file's format, and its samples, which are decoded as they are asked for."""

    sample_rate: int
    channels: int
    length: int | None
    """In frames, if the file states it."""
    blocks: Iterator[Floats]
    """Each is (frames, channels), with full scale at 1."""
    warnings: list[AudioWarning]
    """What is wrong with the file. It is filled in when `blocks` ends."""


@contextmanager
def decode_file(file: IO[bytes], raw: RawFormat) -> Iterator[Decoded]:
    """Decode a file on disk from its start: by its header, or else as `raw`."""
    file.seek(0)
    start = read_start(file)
    if (decoded := decode_as_it_arrives(start, file, raw)) is not None:
        yield decoded
        return
    if not start:
        raise AudioError("the file is empty")
    if raw.applies_to(start):
        with _open_gsm(file, start) as gsm:
            yield _decode_sound(gsm)
        return
    structure = inspect_structure(file, start)
    with ExitStack() as stack:
        if structure.is_joined:
            # The seams look like damage to ffmpeg.
            what = "MP3 or Ogg recordings joined in one file"
            decoded = stack.enter_context(_decode_with_ffmpeg(file, what, strict=False))
        else:
            try:
                decoded = stack.enter_context(_decode_with_libsndfile(file, start))
            except soundfile.LibsndfileError:
                is_cut = structure.shortfall.missing_bytes > 0  # That is only a warning.
                strict = not (is_cut or start.startswith(_BROADCAST_SIGNATURES))
                decoded = stack.enter_context(_decode_with_ffmpeg(file, _OTHER_FORMATS, strict))
        yield _checked_at_end(decoded, lambda: structure)


def read_start(stream: IO[bytes]) -> bytes:
    """The first bytes of `stream`, with the whole WAV header if it has one that we can use."""
    start = b""
    while more := stream.read(256):
        start += more
        try:
            if not wav.may_be_wav(start) or wav.parse_header(start):
                break
        except AudioError:
            break
    return start


def _decode_open_ended_wav(start: bytes, rest: IO[bytes]) -> Decoded | None:
    """Decode a WAV whose length field was never filled in, as it arrives. Otherwise None."""
    try:
        header = wav.parse_header(start) if start.startswith(b"RIFF") else None
    except AudioError:
        return None  # The other decoders know more kinds of WAV.
    if header is None or header.data_bytes is not None:
        return None
    return _decode_samples(header.format, start[header.size :], rest)


def decode_as_it_arrives(start: bytes, rest: IO[bytes], raw: RawFormat) -> Decoded | None:
    """Decode raw audio or an open-ended WAV, which need no seeking. Otherwise None."""
    if not raw.applies_to(start):
        return _decode_open_ended_wav(start, rest)
    encoding, rate = raw.completed()
    if encoding == "gsm":
        return None
    if encoding == "g722":
        codes = _whole_frames(start, rest, frame_bytes=1)
        return Decoded(rate, 1, None, (block[:, None] for block in map(g722_decoder(), codes)), [])
    return _decode_samples(AudioFormat(rate, encoding, raw.channels), start, rest)


def _checked_at_end(decoded: Decoded, findings: Callable[[], Structure]) -> Decoded:
    """The same audio, which asks for `findings` after its last block, and raises or warns."""

    def blocks() -> Iterator[Floats]:
        frames = 0
        for block in decoded.blocks:
            frames += len(block)
            yield block
        structure, seconds = findings(), frames / decoded.sample_rate
        if structure.is_damaged:
            raise AudioError(f"the file is damaged or cut short: only {seconds:.1f} s can be read")
        decoded.warnings[:] = structure.shortfall.warnings(seconds) or decoded.warnings

    return decoded._replace(blocks=blocks())


def _decode_samples(audio: AudioFormat, start: bytes, rest: IO[bytes]) -> Decoded:
    blocks = map(audio.decode, _whole_frames(start, rest, audio.frame_bytes))
    return Decoded(audio.sample_rate, audio.channels, None, blocks, [])


def _whole_frames(data: bytes, rest: IO[bytes], frame_bytes: int) -> Iterator[bytes]:
    size = frame_bytes * (_BLOCK_FRAMES if rest.seekable() else _PIECE_FRAMES)
    while len(data := data + (more := rest.read(size))) >= frame_bytes or more:
        whole = len(data) - len(data) % frame_bytes
        yield data[:whole]
        data = data[whole:]


class _ForwardOnly(soundfile.SoundFile):  # type: ignore[misc]
    """soundfile seeks after every read, which garbles MP3 and fails on FLAC of unknown length."""

    def seekable(self) -> bool:
        return False


def _open_gsm(file: IO[bytes], start: bytes) -> soundfile.SoundFile:
    if any(byte >> 4 != _GSM_SIGNATURE for byte in start[::_GSM_FRAME_BYTES]):
        raise AudioError("the file is not GSM 06.10 audio")
    descriptor = os.dup(_rewound_descriptor(file))
    return _ForwardOnly(descriptor, samplerate=8_000, channels=1, subtype="GSM610", format="RAW")


@contextmanager
def _decode_with_libsndfile(file: IO[bytes], start: bytes) -> Iterator[Decoded]:
    with ExitStack() as stack:
        # A descriptor has no extension to mislead. libsndfile closes it, even on failure.
        sound = stack.enter_context(_ForwardOnly(os.dup(_rewound_descriptor(file))))
        if sound.format == "MP3":
            sound = stack.enter_context(_mp3_through_pipe(file, start))
        yield _decode_sound(sound)


@contextmanager
def _mp3_through_pipe(file: IO[bytes], start: bytes) -> Iterator[soundfile.SoundFile]:
    """On disk, libsndfile guesses the length of an MP3 that states none, and stops at its guess."""
    file.seek(id3_bytes(start))  # In a pipe it cannot skip a large tag, such as one with a cover.
    reader, writer = os.pipe()

    def copy_to_pipe() -> None:
        with suppress(BrokenPipeError), os.fdopen(writer, "wb") as pipe:
            shutil.copyfileobj(file, pipe)

    copying = threading.Thread(target=copy_to_pipe, daemon=True)
    copying.start()
    try:
        with _ForwardOnly(reader) as sound:
            yield sound
    finally:
        copying.join()


def _decode_sound(sound: soundfile.SoundFile) -> Decoded:
    length = sound.frames if sound.frames < _UNKNOWN_FRAMES else None
    warnings: list[AudioWarning] = []
    return Decoded(sound.samplerate, sound.channels, length, _blocks(sound, warnings), warnings)


def _blocks(sound: soundfile.SoundFile, warnings: list[AudioWarning]) -> Iterator[Floats]:
    """A read that fails loses all of its samples, so blocks are gathered from small reads."""
    pieces: list[Floats] = []
    frames, failure = 0, None
    try:
        while len(piece := sound.read(_PIECE_FRAMES, "float32", always_2d=True)):
            pieces.append(piece)
            frames += len(piece)
            if frames % _BLOCK_FRAMES == 0:
                yield np.concatenate(pieces)
                pieces.clear()
    except soundfile.LibsndfileError as error:
        failure = error
    if pieces:
        yield np.concatenate(pieces)
    lacks_frames = sound.format == "FLAC" and frames < sound.frames < _UNKNOWN_FRAMES
    if failure is None and not lacks_frames:
        return
    seconds = frames / sound.samplerate
    if sound.format != "MP3" or os.read(sound.name, 1):
        raise AudioError(f"the file is damaged or cut short after {seconds:.1f} s") from failure
    # This is no error, because an MP3 captured from a broadcast normally ends so.
    message = f"the audio is cut short: it ends after {seconds:.1f} s, within an MP3 frame"
    warnings.append(AudioWarning(seconds, "cut_short", message))


@contextmanager
def _decode_with_ffmpeg(file: IO[bytes], what: str, strict: bool) -> Iterator[Decoded]:
    """`what` names the format if ffmpeg is missing. With `strict`, a bad packet is damage."""
    program = shutil.which("ffmpeg")
    if program is None:
        raise AudioError(f"{what} need ffmpeg, which is not installed")
    command = [program, *(["-xerror"] if strict else []), *_FFMPEG_ARGUMENTS]
    source = _rewound_descriptor(file)
    with (
        tempfile.TemporaryFile() as log,
        subprocess.Popen(command, stdin=source, stdout=subprocess.PIPE, stderr=log) as ffmpeg,
    ):

        def findings() -> Structure:
            status = ffmpeg.wait()
            log.seek(0)
            return Structure(is_damaged=status != 0 or any(map(_FFMPEG_SKIPPED_DAMAGE.search, log)))

        try:
            assert ffmpeg.stdout is not None
            decoded = _decode_open_ended_wav(read_start(ffmpeg.stdout), ffmpeg.stdout)
            if decoded is None:
                raise AudioError(
                    "no audio found: the file is damaged, or is not WAV, FLAC, Ogg, Opus, MP3, "
                    f"M4A, WebM or a similar format; {_RAW_HINT}"
                )
            yield _checked_at_end(decoded, findings)
        finally:
            ffmpeg.kill()


def _rewound_descriptor(file: IO[bytes]) -> int:
    os.lseek(file.fileno(), 0, os.SEEK_SET)
    return file.fileno()
