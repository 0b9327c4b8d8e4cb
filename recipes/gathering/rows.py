"""The rows of a manifest."""

import json
from pathlib import Path

Row = dict[str, object]


def row(audio: Path, text: str, corpus: str, speaker: str, **fields: object) -> Row:
    named = {"text": text, "corpus": corpus, "speaker": f"{corpus}-{speaker}" if speaker else ""}
    return {"audio_filepath": str(audio.resolve()), **named, **fields}


def read_rows(manifest: Path) -> list[Row]:
    rows = [json.loads(line) for line in manifest.read_text().splitlines()]
    for own in rows:
        own["audio_filepath"] = str((manifest.parent / own["audio_filepath"]).resolve())
    return rows


def write_rows(rows: list[Row], manifest: Path) -> None:
    manifest.write_text("".join(json.dumps(own) + "\n" for own in rows))
