"""The stages that train a network, each of which goes on from what its work folder holds.

PyTorch is imported within them, since a plan with no network needs none.
"""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np

from overdin.acoustic.hmm import state_classes
from overdin.acoustic.network import Network
from overdin.acoustic.shared_states import SHARED_STATES, english_kin
from overdin.acoustic.state_bigram import StateBigram
from overdin.acoustic.state_network import StateNetwork
from overdin.enhance.splice import Codebook
from overdin.model import Model, SecondPassModel
from overdin.model.archive import load_record, save_record
from overdin.training.corpora.clips import Clip
from overdin.training.enhancers.pairs import analyze, splice_from_scenes
from overdin.training.gaussian.label import Labels
from overdin.training.neural.mmi import count_bigram
from overdin.training.neural.relabel import relabel_clips
from overdin.training.plan import Material, Plan
from overdin.training.progress import Progress
from overdin.training.scenes.noises import NoiseMaker
from overdin.training.scenes.odd_noises import OddNoiseMaker
from overdin.training.scenes.scene import SceneMaker
from overdin.training.scenes.speech_pool import SpeechPool

Record = TypeVar("Record")
Scenes = partial[SceneMaker]
"""It takes a seed."""

_DEMANDING_FOR_TRACKER, _DEMANDING_FOR_CLEANER = 0.25, 0.75


def scenes_of(
    pool: SpeechPool, material: Material, noises: type[NoiseMaker] = NoiseMaker
) -> Scenes:
    return partial(
        SceneMaker, pool, noises(material.noises, pool.murmur, material.songs), rooms=material.rooms
    )


def kept(kind: type[Record], path: Path, make: Callable[[], Record]) -> Record:
    if not path.exists():
        save_record(make(), path)
    return load_record(kind, path)


def with_front_end(
    model: Model,
    scenes: Scenes,
    plan: Plan,
    work: Path,
    progress: Progress,
    start: Network | None = None,
) -> Model:
    """A noise network, if the plan has steps for one, and SPLICE to go with it."""
    # Taught that a quiet voice is noise, the tracker would let every voice leak into its estimate.
    scenes = partial(scenes, bystanders=False)
    if plan.noise_steps:
        from overdin.training.neural.loop import train
        from overdin.training.neural.noise_task import noise_task

        task = noise_task(state_classes(model.hmms.tying), start)
        demanding = partial(scenes, demanding=_DEMANDING_FOR_TRACKER)
        train(task, demanding, plan.noise_steps, work / "noise.pt", progress)
        model = model._replace(noise_network=task.network.export())
    splice = partial(splice_from_scenes, model, scenes(1), plan.scenes, progress)
    return model._replace(splice=kept(Codebook, work / f"splice-{plan.noise_steps}.npz", splice))


def with_cleaner(
    model: Model, pool: SpeechPool, material: Material, plan: Plan, work: Path, progress: Progress
) -> Model:
    from overdin.training.neural.cleaner_task import averaged, cleaner_task
    from overdin.training.neural.loop import train

    scenes = scenes_of(pool, material, OddNoiseMaker)
    scenes = partial(scenes, bystanders=False, demanding=_DEMANDING_FOR_CLEANER)
    task = cleaner_task(partial(analyze, model), model.cleaner)
    train(task, scenes, plan.cleaner_steps, work / "cleaner.pt", progress)
    cleaner = averaged(task.network, model.cleaner) if model.cleaner else task.network.export()
    return model._replace(cleaner=cleaner, gain_network=None, refiner=None)


def trained_state_network(
    model: Model, scenes: Scenes, plan: Plan, work: Path, progress: Progress
) -> StateNetwork:
    from overdin.training.neural.loop import train
    from overdin.training.neural.state_task import state_task

    bigram = _bigram(len(model.hmms.stay), scenes, plan, progress)
    task = state_task(bigram, partial(analyze, model))
    train(task, scenes, plan.state_steps, work / "state.pt", progress)
    return StateNetwork(task.network.export(), np.log(bigram.priors))


def _bigram(states: int, scenes: Scenes, plan: Plan, progress: Progress) -> StateBigram:
    maker, drawn = scenes(2), progress.track(range(plan.scenes), plan.scenes, "State priors")
    return count_bigram(np.stack([maker.draw().states for _ in drawn]), states)


def with_second_pass(
    model: Model, scenes: Scenes, foreign: Scenes | None, plan: Plan, work: Path, progress: Progress
) -> Model:
    """With `foreign` scenes, the encoder learns the phones that other languages share."""
    from overdin.training.neural.encoder_module import TrainableEncoder
    from overdin.training.neural.fine_tuning import Lessons, exported, fine_tune

    def counted(name: str, states: int, own: Scenes) -> StateBigram:
        return kept(StateBigram, work / name, partial(_bigram, states, own, plan, progress))

    bigram, shared_bigram = counted("bigram.npz", len(model.hmms.stay), scenes), None
    lessons, log_priors = [Lessons(scenes, bigram)], np.log(bigram.priors)
    if model.second_pass:
        start = TrainableEncoder.of(model.second_pass.encoder._replace(log_priors=log_priors))
        shared_bigram = model.second_pass.shared_bigram
    else:
        start = TrainableEncoder.from_whisper(plan.whisper, log_priors)
    if foreign:
        shared_bigram = counted("shared-bigram.npz", SHARED_STATES, foreign)
        lessons.append(Lessons(foreign, shared_bigram, is_foreign=True))
        start.add_shared_output(english_kin(model.hmms.tying), np.log(shared_bigram.priors))
    fine_tune(start, lessons, plan.encoder_steps, work / "encoder.pt", progress)
    encoder = exported(start, lessons[0])
    second = (model.second_pass or SecondPassModel(encoder, bigram))._replace(
        encoder=encoder, rival=bigram, rehearsal=None, shared_bigram=shared_bigram
    )
    return model._replace(second_pass=second)


def with_taught_first_pass(
    model: Model, scenes: Scenes, plan: Plan, work: Path, progress: Progress
) -> Model:
    from overdin.training.neural.loop import train
    from overdin.training.neural.state_task import averaged, taught_task

    assert model.state_network and model.second_pass
    start, encoder, bigram = model.state_network, *model.second_pass[:2]
    task = taught_task(bigram, partial(analyze, model), start.network, encoder)
    train(task, scenes, plan.taught_steps, work / "taught.pt", progress)
    return model._replace(state_network=averaged(task.network, np.log(bigram.priors), start))


def network_labels(clips: Sequence[Clip], model: Model, path: Path, progress: Progress) -> Labels:
    assert model.state_network
    return kept(Labels, path, partial(relabel_clips, clips, model, model.state_network, progress))
