"""Where recognition runs: in this process or on a server, behind one call."""

import gc
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from overdin.errors import SettingsError
from overdin.events import Event
from overdin.units import Floats
from overdin_clients.arguments.settings import Chosen
from overdin_clients.arguments.vocabulary import Vocabulary, report_guesses, report_warnings


class Recognize(Protocol):
    def __call__(
        self, blocks: Iterable[Floats], sample_rate: int, *, noise: bool
    ) -> Iterator[Event]:
        """Recognize one stream of mono audio. Without `noise`, noise events may be left out."""


class Backend(NamedTuple):
    recognize: Recognize
    threshold: float
    """The confidence that a match needs."""


def open_backend(
    vocabulary: Vocabulary,
    settings: Chosen,
    *,
    model: Path | None = None,
    server: str | None = None,
    token: str | None = None,
) -> Backend:
    """A backend that is ready for live audio. What would fail every stream fails here, once."""
    if server is None:
        return _in_process(vocabulary, settings, model)
    if model is not None:
        raise SettingsError("--model does not go with --server, which has its own model")
    if vocabulary.dictation:
        raise SettingsError("--dictation does not go with --server, whose operator chooses that")
    return _on_server(vocabulary, settings, server, token)


@contextmanager
def _seldom_collecting() -> Iterator[None]:
    """Loading numba makes many objects and little garbage; collecting it slows a short run."""
    thresholds = gc.get_threshold()
    gc.set_threshold(50_000)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


@_seldom_collecting()
def _in_process(vocabulary: Vocabulary, settings: Chosen, model: Path | None) -> Backend:
    from overdin_clients.jobs.local import compile_ahead, run_stream

    grammar = vocabulary.compile()
    compile_ahead()
    recognizer = vocabulary.recognizer(grammar, model, settings)
    recognizer.warm_up()
    if recognizer.dictation:
        recognizer.dictation.prepare()

    def recognize(blocks: Iterable[Floats], sample_rate: int, *, noise: bool) -> Iterator[Event]:
        if recognizer.dictation:
            recognizer.dictation.prepare()  # A forked worker loads a model of its own.
        return run_stream(recognizer.stream(sample_rate, noise=noise), blocks)

    return Backend(recognize, 1 - recognizer.settings.sensitivity)


def _on_server(vocabulary: Vocabulary, settings: Chosen, url: str, token: str | None) -> Backend:
    from overdin_clients.client import Client

    request = vocabulary.as_request()
    request.update(settings=settings, encoding="f32le")
    client = Client(url, token=token)

    def recognize(blocks: Iterable[Floats], sample_rate: int, *, noise: bool) -> Iterator[Event]:
        return client.stream(blocks, sample_rate, **request)

    in_use: dict[str, Any] = {}
    reports: dict[str, Any] = {"on_guessed": report_guesses, "on_warnings": report_warnings}
    list(client.stream([], on_settings=in_use.update, **reports, **request))
    return Backend(recognize, 1 - in_use["sensitivity"])
