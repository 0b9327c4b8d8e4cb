"""Nested named tuples of arrays, stored as one zip of `.npy` members and JSON. No pickle."""

import json
import os
import typing
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, TypeVar

import numpy as np

from overdin.errors import ModelError

Record = TypeVar("Record")
_VALUES = "values.json"
_LARGE_BYTES = 500_000


class StoredArray:
    """An array that stays in its file, and is read each time that it is used.

    A runtime packs a network's weights in a layout of its own, so they would otherwise be held
    twice. And a program that never runs the network does not wait for them.
    """

    def __init__(self, path: Path, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> None:
        self._path, self._member = path, member
        with archive.open(member) as file:
            np.lib.format.read_magic(file)
            self.shape, _, self.dtype = np.lib.format.read_array_header_1_0(file)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        try:
            # The member has the checksum of the first reading, so a newer file is noticed too.
            with zipfile.ZipFile(self._path) as archive, archive.open(self._member) as file:
                return np.asarray(np.lib.format.read_array(file), dtype)
        except Exception as error:
            raise ModelError(f"{self._path} has changed or is damaged: {error}") from error

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, index: Any) -> Any:
        return np.asarray(self)[index]


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """Write a file that takes `path`'s place only once it is whole."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def save_record(record: Any, path: Path) -> None:
    """Write a named tuple of arrays and plain values to one file."""
    write_fields(fields_of(record), path)


def fields_of(record: Any) -> dict[str, Any]:
    """The leaves of a nested named tuple, under dotted names."""
    return dict(_flatten(record, ""))


def write_fields(fields: Mapping[str, Any], path: Path) -> None:
    """Write the arrays as they are, and all other values as JSON."""
    arrays: dict[str, Any] = {k: v for k, v in fields.items() if isinstance(v, np.ndarray)}
    values = {k: v for k, v in fields.items() if k not in arrays}
    arrays[_VALUES] = np.frombuffer(json.dumps(values).encode(), np.uint8)
    with replacing(path) as file:
        np.savez_compressed(file, **arrays)


def read_fields(path: Path, *, leave_weights: bool = False) -> dict[str, Any]:
    """Every stored field by its dotted name. With `leave_weights`, large ones are `StoredArray`."""
    arrays: dict[str, Any] = {}
    with path.open("rb") as file, np.load(file, allow_pickle=False) as members:
        for name, member in zip(members.files, members.zip.infolist(), strict=True):
            is_left = (
                leave_weights and name.endswith(".weights") and member.file_size > _LARGE_BYTES
            )
            arrays[name] = StoredArray(path, members.zip, member) if is_left else members[name]
    return {**json.loads(arrays.pop(_VALUES).tobytes()), **arrays}


def build_record(kind: type[Record], fields: Mapping[str, Any], prefix: str = "") -> Record:
    """Rebuild a named tuple of type `kind`. A missing field with no default is a KeyError."""
    values = {}
    for name, hint in typing.get_type_hints(kind).items():
        key = prefix + name
        nested = [t for t in (hint, *typing.get_args(hint)) if hasattr(t, "_fields")]
        if key in fields:
            values[name] = fields[key]
        elif nested and any(field.startswith(key + ".") for field in fields):
            values[name] = build_record(nested[0], fields, key + ".")
        elif name not in getattr(kind, "_field_defaults", ()):
            raise KeyError(key)
    return kind(**values)


def load_record(kind: type[Record], path: Path) -> Record:
    """Read what `save_record` wrote, as a named tuple of this `kind`."""
    return build_record(kind, read_fields(path))


def _flatten(record: Any, prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in record._asdict().items():
        if hasattr(value, "_asdict"):
            yield from _flatten(value, f"{prefix}{name}.")
        else:
            yield prefix + name, np.asarray(value) if isinstance(value, StoredArray) else value
