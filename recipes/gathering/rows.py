"""The rows of a manifest."""

import json
from pathlib import Path

Row = dict[str, object]


def row(audio: Path, text: str, corpus: str, speaker: str, **fields: object) -> Row:
    """A manifest's row. The speaker's name is made unique to its corpus."""
    named = {"text": text, "corpus": corpus, "speaker": f"{corpus}-{speaker}" if speaker else ""}
    return {"audio_filepath": str(audio.resolve()), **named, **fields}


def read_rows(manifest: Path) -> list[Row]:
    """Read a manifest, making its paths absolute."""
    rows = [json.loads(line) for line in manifest.read_text().splitlines()]
    for entry in rows:
        entry["audio_filepath"] = str((manifest.parent / entry["audio_filepath"]).resolve())
    return rows


def write_rows(rows: list[Row], manifest: Path) -> None:
    """Write a manifest as JSON Lines."""
    manifest.write_text("".join(json.dumps(entry) + "\n" for entry in rows))
