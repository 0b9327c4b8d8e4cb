"""The shipped model's files: one for each part that is trained alone.

So retraining a small network does not rewrite the encoder. Each file names the checksums of the
parts that it was fitted to.
"""

import json
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from overdin.errors import ModelError
from overdin.model.archive import read_fields, write_fields


class _Part(NamedTuple):
    records: tuple[str, ...]
    fitted_to: tuple[str, ...] = ()


_FITTED_LAST = "calibration"
_PARTS = {
    "tracker": _Part(("noise_network", "speech_prior")),
    "first_pass": _Part(
        ("hmms", "splice", "plain_splice", "shifts", "state_network", "rehearsal"), ("tracker",)
    ),
    "encoder": _Part(
        tuple(f"second_pass.{name}" for name in ("encoder", "rival", "shared_bigram", "rehearsal")),
        ("tracker",),
    ),
    "whisper": _Part(("second_pass.whisper",)),
    "cleaner": _Part(("cleaner", "gain_network", "refiner"), ("tracker",)),
    _FITTED_LAST: _Part((), ("tracker", "first_pass", "encoder", "whisper")),
}
"""The calibration takes every field that no other part does."""


def write_parts(fields: Mapping[str, Any], folder: Path) -> list[str]:
    """Write the parts that have changed, and return their names."""
    shares: dict[str, dict[str, Any]] = {name: {} for name in _PARTS}
    for key, value in fields.items():
        shares[_owner(key)][key] = value
    checksums, changed = {name: _checksum(share) for name, share in shares.items()}, []
    for name, share in shares.items():
        path = folder / f"{name}.npz"
        fitted_to = {other: checksums[other] for other in _PARTS[name].fitted_to}
        label = {"checksum": checksums[name], "fitted_to": fitted_to}
        stored = read_fields(path)["part"] if path.exists() else {}
        if stored.get("checksum") != checksums[name] or (name == _FITTED_LAST and stored != label):
            write_fields(share | {"part": label}, path)
            changed.append(name)
    return changed


def read_parts(folder: Path) -> dict[str, Any]:
    """The networks bear a change in the tracker, but the calibration holds for its own alone."""
    shares = {
        name: read_fields(folder / f"{name}.npz", leave_weights=name in ("encoder", "whisper"))
        for name in _PARTS
    }
    labels = {name: share.pop("part") for name, share in shares.items()}
    for name, checksum in labels[_FITTED_LAST]["fitted_to"].items():
        if labels[name]["checksum"] != checksum:
            raise ModelError(f"its calibration was fitted to another {name}.npz")
    return {key: value for share in shares.values() for key, value in share.items()}


def _owner(key: str) -> str:
    for name, part in _PARTS.items():
        if any(f"{key}.".startswith(f"{record}.") for record in part.records):
            return name
    return _FITTED_LAST


def _checksum(fields: Mapping[str, Any]) -> str:
    checksum = 0
    for key, value in sorted(fields.items()):
        content = value.tobytes() if isinstance(value, np.ndarray) else json.dumps(value).encode()
        checksum = zlib.crc32(content, zlib.crc32(key.encode(), checksum))
    return f"{checksum:08x}"
