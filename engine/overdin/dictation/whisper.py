"""Whisper in this process, through faster-whisper."""

import ctypes
import math
import os
import re
import threading
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from overdin.dictation.engine import Deadline, DictationError, Transcript, max_tokens
from overdin.errors import SettingsError
from overdin.units import Floats

_REPOSITORY = re.compile(r"\w[\w.-]*/[\w.-]+")
# Without tokenizer.json, faster-whisper would download one from a repository that nobody named.
_NEEDED_FILES = ("model.bin", "tokenizer.json")


@dataclass
class _Loaded:
    """One process's copy of the model."""

    model: Any = None
    loading: threading.Lock = field(default_factory=threading.Lock)
    process: int = field(default_factory=os.getpid)

    def __del__(self) -> None:
        # Freeing a model joins its threads. A forked process lacks them, and would never exit.
        if os.getpid() != self.process:
            ctypes.pythonapi.Py_IncRef(ctypes.py_object(self.model))


class Whisper:
    """`model` is a folder, one of faster-whisper's names, or a Hugging Face repository."""

    concurrency = 1

    def __init__(self, model: str) -> None:
        self.name = f"whisper:{model}"
        self._source = _local_folder(model) or model
        if isinstance(self._source, Path) and (missing := _missing_file(self._source)):
            raise SettingsError(
                f"{model} has no {missing}; convert a Whisper model with "
                "ct2-transformers-converter --copy_files tokenizer.json preprocessor_config.json"
            )
        try:
            from faster_whisper import available_models
        except ImportError:
            raise SettingsError(
                "Whisper needs the extra: pip install 'overdin[dictation]'"
            ) from None
        is_name = model in available_models() or _REPOSITORY.fullmatch(model)
        if not (is_name or isinstance(self._source, Path)):
            raise SettingsError(
                f"{model!r:.80} is no folder, no OWNER/NAME on Hugging Face, "
                f"and none of {', '.join(available_models())}"
            )
        # A model's threads do not survive a fork, so each process loads its own.
        self._by_process: dict[int, _Loaded] = {}

    def prepare(self) -> None:
        self._model()

    def transcribe(self, samples: Floats, language: str, deadline: Deadline) -> Transcript:
        model = self._model()
        if language not in model.supported_languages:
            raise DictationError(f"does not know the language {language!r:.20}")
        deadline.left()
        segments, _ = model.transcribe(
            samples,
            language,
            temperature=0,  # The default draws again at random when in doubt.
            without_timestamps=True,
            condition_on_previous_text=False,
            max_new_tokens=max_tokens(samples),
        )
        # It gives only the mean over a segment's tokens.
        pieces = [(segment.text, math.exp(segment.avg_logprob)) for segment in segments]
        return Transcript("".join(text for text, _ in pieces), pieces)

    def _model(self) -> Any:
        from faster_whisper import WhisperModel

        loaded = self._by_process.setdefault(os.getpid(), _Loaded())
        with loaded.loading:
            if loaded.model is None:
                try:
                    loaded.model = WhisperModel(str(self._folder()), "cpu", compute_type="int8")
                except Exception as error:  # The hub's client and CTranslate2 raise many kinds.
                    raise DictationError(f"cannot be loaded: {error!s:.300}", "down") from None
        return loaded.model

    def _folder(self) -> Path:
        """The hub is asked only for a model that is not in its cache."""
        from faster_whisper import download_model

        if isinstance(self._source, Path):
            return self._source
        try:
            folder = Path(download_model(self._source, local_files_only=True))
            if not _missing_file(folder):
                return folder
        except OSError:
            pass
        folder = Path(download_model(self._source))
        if missing := _missing_file(folder):
            raise DictationError(f"it has no {missing}; name a model in CTranslate2's format")
        return folder


def _local_folder(model: str) -> Path | None:
    try:
        folder = Path(model).expanduser().resolve()
        return folder if model and folder.is_dir() else None
    except (OSError, RuntimeError, ValueError):
        return None


def _missing_file(folder: Path) -> str | None:
    return next((name for name in _NEEDED_FILES if not (folder / name).is_file()), None)
