"""The speech and the labels that a training keeps in its work folder."""

import hashlib
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from overdin.errors import CorpusError
from overdin.model import Model
from overdin.training.corpora.clips import Clip, load_clips
from overdin.training.jobs import Progress, cached_record
from overdin.training.labels import Labels, relabel_clips
from overdin.training.plan import Material, Plan


def training_clips(material: Material, plan: Plan, work: Path, progress: Progress) -> list[Clip]:
    """The speech of `material`, which is decoded into `work` once."""
    claim_folder(work, material, (plan.mode, plan.states, plan.components, plan.favoured_words))
    return load_clips(material.utterances, work, progress)


def network_labels(clips: Sequence[Clip], model: Model, path: Path, progress: Progress) -> Labels:
    """Label `clips` with the model's state network, or load their labels from `path`."""
    assert model.state_network
    label = partial(relabel_clips, clips, model, model.state_network, progress)
    return cached_record(Labels, path, label)


def claim_folder(work: Path, material: Material, choices: tuple[object, ...]) -> None:
    """Make sure that what `work` holds came from the same speech and choices."""
    speech = [(u.audio.name, u.offset, u.duration, u.text, u.speaker) for u in material.utterances]
    digest = hashlib.sha256(repr((speech, choices)).encode()).hexdigest()
    work.mkdir(parents=True, exist_ok=True)
    stamp = work / "inputs.sha256"
    if stamp.exists() and stamp.read_text() != digest:
        raise CorpusError(
            f"{work} holds training on other speech or sizes; choose a new work folder"
        )
    stamp.write_text(digest)
