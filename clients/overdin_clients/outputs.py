"""Writing result files: whole or not at all, and never over an input or an unrelated file."""

import atexit
import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO

import soundfile

from overdin.errors import OverdinError
from overdin.model import Model
from overdin.model.archive import replacing
from overdin_clients.sources import STANDARD_INPUT, STANDARD_INPUT_DESCRIPTOR

SIGNATURE = "Written by Overdin"
"""In the metadata of recordings and pictures, so that a later run knows it may replace them."""

_METADATA_BYTES = 8_192
"""Every format that we write has its metadata within this distance of either end."""


def protect_inputs(inputs: Iterable[str], outputs: Iterable[Path]) -> None:
    """Raise if an output is an input: by name, through a link, or as standard input."""
    sources = (STANDARD_INPUT_DESCRIPTOR if name == STANDARD_INPUT else name for name in inputs)
    protected = set(map(_identity, sources)) - {None}
    for output in outputs:
        if _identity(output) in protected:
            raise OverdinError(
                f"{output} is an input and would be overwritten; choose another name"
            )


def protect_unrelated(output: Path, signature: str = SIGNATURE) -> None:
    """Raise if `output` exists, and lacks the `signature` that an earlier run would have left."""
    if not _has_content(output):
        return
    with output.open("rb") as file:
        start = file.read(_METADATA_BYTES)
        file.seek(max(0, output.stat().st_size - _METADATA_BYTES))
        if signature.encode() not in start + file.read():
            raise OverdinError(
                f"{output} is not an earlier result and would be overwritten; "
                "delete it or write elsewhere"
            )


def check_model_output(output: Path) -> Model | None:
    """Raise before training if its model could not be saved. Return any that it would replace."""
    if output.is_dir() or not output.parent.is_dir():
        raise OverdinError(f"cannot write {output}: name a file in a folder that exists")
    with _naming_failure(output):
        tempfile.TemporaryFile(dir=output.parent).close()
    try:
        return Model.load(output) if _has_content(output) else None
    except OverdinError as error:
        raise OverdinError(f"only a model can be replaced, and {error}") from error


@contextmanager
def writing(path: Path) -> Iterator[IO[bytes]]:
    """Open a temporary file, which takes the place of `path` only if the block succeeds."""
    if path.exists() and not path.is_file():
        raise OverdinError(f"cannot write {path}: it is not an ordinary file")
    with _naming_failure(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as file:
            # Ctrl-C does not unwind a worker thread, so its unfinished file is removed at exit.
            discard = partial(Path(file.name).unlink, missing_ok=True)
            atexit.register(discard)
            yield file
        atexit.unregister(discard)


@contextmanager
def writing_audio(
    path: Path, sample_rate: int, container: str, codec: str
) -> Iterator[soundfile.SoundFile]:
    """`writing` for a mono recording. `container` and `codec` are libsndfile's names."""
    with writing(path) as file:
        try:
            with soundfile.SoundFile(
                file.name, "w", sample_rate, 1, codec, format=container
            ) as sound:
                yield sound
        except soundfile.LibsndfileError as error:
            cause = error.error_string.removeprefix("Error : ")
            raise OverdinError(f"cannot write {path} at {sample_rate} Hz: {cause}") from error
        finally:
            # libsndfile calls a full disk "System error", and in some codecs misses it altogether.
            # Writing one more byte raises the real cause.
            end = file.seek(0, os.SEEK_END)
            file.write(b"\0")
            file.truncate(end)


@contextmanager
def _naming_failure(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OverdinError(f"cannot write {path}: {error.strerror}") from error


def _has_content(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0


def _identity(file: Path | str | int) -> tuple[int, int] | None:
    try:
        status = os.stat(file)  # noqa: PTH116
    except OSError:
        return None
    return status.st_dev, status.st_ino
