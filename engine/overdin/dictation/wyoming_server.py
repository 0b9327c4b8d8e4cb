"""A speech-to-text server that speaks the Wyoming protocol, such as wyoming-faster-whisper."""

import io
from collections.abc import Iterator
from typing import BinaryIO, cast

from wyoming.asr import Transcribe
from wyoming.audio import AudioChunk, AudioStart, AudioStop
from wyoming.event import Event, read_event, write_event

from overdin.dictation.engine import Deadline, DictationError
from overdin.dictation.remote import MAX_ANSWER_BYTES, RemoteEngine, to_pcm
from overdin.errors import SettingsError
from overdin.units import SAMPLE_RATE, Floats

_FORM = "tcp://HOST:PORT"
_CHUNK_SAMPLES = SAMPLE_RATE // 10


class WyomingServer(RemoteEngine):
    def __init__(self, spec: str) -> None:
        super().__init__(spec, None, _FORM)
        if "@" in self._url.netloc or self._url.path.strip("/") or self._url.query:
            raise SettingsError(f"a Wyoming server has no password or path; write {_FORM}")

    def transcribe(self, samples: Floats, language: str, deadline: Deadline) -> str:
        request = io.BytesIO()
        for event in _events(samples, language):
            write_event(event, request)
        with self._connect(deadline) as connection, connection.makefile("rb") as answer:
            connection.sendall(request.getvalue())
            return _transcript(_Bounded(answer))


def _events(samples: Floats, language: str) -> Iterator[Event]:
    yield Transcribe(language=language).event()
    yield AudioStart(SAMPLE_RATE, width=2, channels=1).event()
    for start in range(0, len(samples), _CHUNK_SAMPLES):
        audio = to_pcm(samples[start : start + _CHUNK_SAMPLES])
        yield AudioChunk(SAMPLE_RATE, width=2, channels=1, audio=audio).event()
    yield AudioStop().event()


class _Bounded:
    """A stream for `read_event`, which would itself trust any length that it is told."""

    def __init__(self, stream: io.BufferedReader) -> None:
        self.has_ended = False
        self._stream = stream
        self._left = MAX_ANSWER_BYTES

    def readline(self) -> bytes:
        line = self._stream.readline(self._left + 1)
        self._spend(len(line))
        self.has_ended = not line
        return line

    def read(self, size: int) -> bytes:
        self._spend(size)
        return self._stream.read(size)

    def _spend(self, size: int) -> None:
        self._left -= size
        if self._left < 0:
            raise OverflowError  # `read_event` swallows a ValueError, and so any of ours.


def _transcript(answer: _Bounded) -> str:
    try:
        while event := read_event(cast(BinaryIO, answer)):
            if event.type == "error":
                raise DictationError(f"reports: {event.data.get('text')!s:.200}")
            if event.type == "transcript":
                if isinstance(text := event.data["text"], str):
                    return text
                break
    except OverflowError:
        raise DictationError(f"answered with more than {MAX_ANSWER_BYTES:,} bytes") from None
    except (AttributeError, LookupError, RecursionError, TypeError):
        pass  # It is JSON, but no event.
    if answer.has_ended:
        raise DictationError("closed the connection without a transcript", "down")
    raise DictationError("did not answer with a transcript in the Wyoming protocol")
