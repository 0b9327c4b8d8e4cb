"""Sends utterances to an open-vocabulary recognizer, which is called an engine here.

Each call has a time limit and a bounded queue, so an engine's fault costs one utterance. The
pipeline decides what to send.
"""

import os
import re
import threading
from concurrent.futures import ThreadPoolExecutor

from overdin.dictation.engine import OUTCOMES, Deadline, DictationError, Engine, Outcome, Transcript
from overdin.errors import SettingsError
from overdin.units import Floats, Seconds

__all__ = ["OUTCOMES", "Dictation", "DictationError"]

MAX_CHARACTERS = 2_000
"""About three times what a fast talker says in the longest utterance."""

_MAX_TIMEOUT_SECONDS = 3_600
# Control characters, halves of surrogate pairs, and marks that reorder the text around them.
_UNPRINTABLE = re.compile(
    "[\x00-\x08\x0e-\x1b\x7f-\x84\x86-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069\ufeff]"
)
# Whisper captions other sounds: "[BLANK_AUDIO]", "(wind blowing)", "*coughs*". Round brackets and
# stars count only where a sentence would begin, so "play Help (live)" and "(555) 0100" stay whole.
_CAPTION = re.compile(
    r"\[[^\[\]]*\]|【[^【】]*】|[♪♫]|(?:^|(?<=[.!?。]))(?: *[(\uff08*][^()*\d]+[)\uff09*])+", re.M
)
# Whisper's codes, which the other engines have taken over, where they are not BCP 47's.
_LANGUAGE_CODES = {"cmn": "zh", "fil": "tl", "jv": "jw", "nb": "no"}


class Dictation:
    """One engine, which any number of streams, threads and forked processes may share.

    `spec` is `builtin`, `tcp://HOST:PORT`, an http(s) URL or `whisper:NAME_OR_FOLDER`. Nothing is
    contacted or loaded yet. Beyond the utterances that the engine is working on, `queue` may wait.
    """

    def __init__(self, spec: str, *, timeout: Seconds = 10.0, queue: int = 8) -> None:
        if not (isinstance(timeout, int | float) and 0 < timeout <= _MAX_TIMEOUT_SECONDS):
            raise SettingsError(
                f"the dictation timeout must be above 0 and at most {_MAX_TIMEOUT_SECONDS} s, "
                f"not {timeout!r:.40}"
            )
        if not (isinstance(queue, int) and queue >= 0):
            raise SettingsError(f"the dictation queue must be 0 or more, not {queue!r:.40}")
        self.timeout = timeout
        self._queue = queue
        self._engine = _engine_for(spec)
        self._workers_by_process: dict[int, _Workers] = {}

    @property
    def name(self) -> str:
        """The spec without what may be secret: a URL's user, password, path and query."""
        return self._engine.name

    @property
    def counts(self) -> dict[Outcome, int]:
        """How many of this process's utterances have ended in each of `OUTCOMES`."""
        return dict(self._workers.counts)

    def prepare(self) -> None:
        """Load an in-process model now, however long it takes, and not on the first utterance.

        A forked process loads its own. Raises `DictationError`.
        """
        try:
            self._engine.prepare()
        except DictationError as error:
            raise self._with_engine_name(error) from None

    def transcribe(self, samples: Floats, language: str) -> str:
        """The text of 16 kHz mono samples in a BCP 47 language, as one line that may be empty.

        Captions of other sounds are removed. It blocks for `timeout` at most, the queue included,
        and raises `DictationError`.
        """
        return self.transcript(samples, language).text

    def transcript(self, samples: Floats, language: str) -> Transcript:
        """`transcribe`, with the engine's confidence."""
        workers = self._workers
        try:
            text, pieces = self._run(workers, samples, _language_code(language))
            if len(text) > MAX_CHARACTERS:
                raise DictationError(f"gave more than {MAX_CHARACTERS:,} characters")
        except DictationError as error:
            workers.count(error.outcome)
            raise self._with_engine_name(error) from None
        workers.count("done")
        speech = _printable(_CAPTION.sub(" ", text))
        return Transcript(speech if any(map(str.isalnum, speech)) else "", pieces)

    def __repr__(self) -> str:
        return f"<Dictation by {self.name}>"

    @property
    def _workers(self) -> "_Workers":
        """Threads and locks do not survive a fork, so each process has its own."""
        if (process := os.getpid()) not in self._workers_by_process:
            workers = _Workers(self._engine.concurrency, self._queue)
            self._workers_by_process.setdefault(process, workers)
        return self._workers_by_process[process]

    def _run(self, workers: "_Workers", samples: Floats, language: str) -> Transcript:
        """Transcribe on a worker thread, since neither a DNS lookup nor a model can be stopped."""
        deadline, samples = Deadline(self.timeout), samples.copy()

        def work() -> Transcript:
            try:
                deadline.left()  # Nobody waits any more for what ran out of time in the queue.
                return self._engine.transcribe(samples, language, deadline)
            finally:
                workers.capacity.release()

        if not workers.capacity.acquire(blocking=False):
            raise DictationError("is busy, and its queue is full", "full")
        try:
            return workers.threads.submit(work).result(deadline.left())
        except DictationError:
            raise
        except TimeoutError:
            raise DictationError(f"gave no text within {self.timeout:g} s", "slow") from None
        except OSError as error:
            cause = error.strerror or type(error).__name__
            raise DictationError(f"cannot be reached: {cause}", "down") from None
        except Exception as error:
            # Another library's message may quote the request, and with it the key.
            raise DictationError(f"failed with {type(error).__name__}") from None

    def _with_engine_name(self, error: DictationError) -> DictationError:
        message = f"the dictation engine {self.name} {_printable(str(error))}"
        return DictationError(message, error.outcome)


class _Workers:
    """One process's threads, and its counts of outcomes."""

    def __init__(self, concurrency: int, queue: int) -> None:
        self.threads = ThreadPoolExecutor(concurrency, "dictation")
        self.capacity = threading.Semaphore(concurrency + queue)
        self.counts = dict.fromkeys(OUTCOMES, 0)
        self._counting = threading.Lock()

    def count(self, outcome: Outcome) -> None:
        with self._counting:
            self.counts[outcome] += 1


def _engine_for(spec: str) -> Engine:
    """Each engine's libraries are imported only for those who use it."""
    match spec.strip().partition(":")[0].lower() if isinstance(spec, str) else None:
        case "builtin" if ":" not in spec:
            from overdin.dictation.builtin import Builtin

            return Builtin()
        case "tcp":
            from overdin.dictation.remote import WyomingServer

            return WyomingServer(spec.strip())
        case "http" | "https":
            from overdin.dictation.remote import WebApi

            return WebApi(spec.strip())
        case "whisper":
            from overdin.dictation.whisper import Whisper

            return Whisper(spec.strip().partition(":")[2])
    # The spec is not quoted, since it may hold a password.
    raise SettingsError(
        "dictation must be builtin, tcp://HOST:PORT, an http(s) URL or whisper:NAME_OR_FOLDER"
    )


def _language_code(language: str) -> str:
    """The code without a region, since engines know "pt" and refuse "pt-BR"."""
    code = re.split("[^a-z]", language.lower())[0]
    return _LANGUAGE_CODES.get(code, code)


def _printable(text: str) -> str:
    return " ".join(_UNPRINTABLE.sub("", text).split())
