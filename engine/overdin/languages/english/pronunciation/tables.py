"""The files that hold the lexicon and the letter-to-sound model: arrays and a JSON header."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray

from overdin.errors import ModelError

SHIPPED = Path(__file__).parents[3] / "models"
_FORMAT_VERSION = 1


def save_tables(path: Path, tables: Mapping[str, NDArray[Any]]) -> None:
    header = json.dumps({"format_version": _FORMAT_VERSION})
    np.savez_compressed(path, allow_pickle=False, header=np.array(header), **tables)


def load_tables(path: Path, *names: str) -> list[NDArray[Any]]:
    try:
        with np.load(path, allow_pickle=False) as archive:
            version = json.loads(str(archive["header"]))["format_version"]
            if version == _FORMAT_VERSION:
                return [archive[name] for name in names]
    except (OSError, EOFError, ValueError, KeyError, BadZipFile) as error:
        raise ModelError(f"{path} is missing or damaged ({error}); reinstall overdin") from error
    raise ModelError(f"{path} has format {version}, and this release reads {_FORMAT_VERSION}")
