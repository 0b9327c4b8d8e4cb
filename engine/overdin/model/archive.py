"""Nested named tuples of arrays, stored as one zip of `.npy` members and JSON. No pickle."""

import json
import os
import typing
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, TypeVar

import numpy as np

Record = TypeVar("Record")
_VALUES = "values.json"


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


def read_fields(path: Path) -> dict[str, Any]:
    """Every stored field by its dotted name."""
    with path.open("rb") as file, np.load(file, allow_pickle=False) as members:
        arrays = {name: members[name] for name in members.files}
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
            yield prefix + name, value
