"""From the published Whisper tiny to the one that is shipped."""

from copy import deepcopy
from itertools import islice
from pathlib import Path

from overdin.model import Model
from overdin.training.jobs import Progress
from overdin.training.neural.hogwild import fine_tune
from overdin.training.neural.loop import moved_toward
from overdin.training.plan import Material, Plan
from overdin.training.work_folder import network_labels, training_clips
from recipes.rescoring.examples import ExampleMaker
from recipes.rescoring.export import export_whisper
from recipes.rescoring.whisper_task import TrainableWhisper, whisper_task

_TUNED_SHARE = 0.5
"""The tuned encoder is averaged with the published one (Wortsman et al. 2022), and the tuned
decoder is dropped. With more of either, Whisper forgets words that the training speech lacks."""

_EXPORT_BATCHES = 6


def with_whisper(
    base: Model, material: Material, plan: Plan, steps: int, work: Path, progress: Progress
) -> Model:
    """Download Whisper, and fine-tune it for `steps` on the speech as `base` labels it."""
    assert base.second_pass
    clips = training_clips(material, plan, work, progress)
    labels = network_labels(clips, base, work / "labels.npz", progress)
    examples, published = ExampleMaker(material, clips, labels), TrainableWhisper()
    tuned = deepcopy(published)
    fine_tune(whisper_task(tuned, examples), steps, work / "whisper.pt", progress)
    averaged = moved_toward(tuned.encoder, published.encoder, 1 - _TUNED_SHARE)
    batches = list(islice(examples.batches(0), _EXPORT_BATCHES))
    whisper = export_whisper(published, averaged, batches)
    return base._replace(second_pass=base.second_pass._replace(whisper=whisper))
