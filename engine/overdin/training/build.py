"""Training a whole model, stage by stage.

Each stage keeps its result or checkpoint in the work folder, so a second run goes on from there.
PyTorch is imported within the stages that need it, since a plan with no network does not.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from overdin.acoustic.hmm import Hmms, state_classes
from overdin.acoustic.network import Network
from overdin.acoustic.shared_states import SHARED_STATES, english_kin
from overdin.acoustic.state_bigram import StateBigram
from overdin.acoustic.state_network import StateNetwork
from overdin.confidence.calibration import RARE_SHARE
from overdin.enhance.splice import NO_CORRECTION, Codebook
from overdin.errors import CorpusError, SettingsError
from overdin.model import Model, SecondPassModel
from overdin.training.adaptation.last_layers import with_activation_statistics
from overdin.training.calibration.calibrate import calibrated, examined, many_voices
from overdin.training.calibration.examiner import Outcomes
from overdin.training.compensation import (
    NoiseTables,
    multi_condition_hmms,
    splice_from_scenes,
    tables_from_scenes,
)
from overdin.training.corpora.clips import Clip, load_clips
from overdin.training.gaussian.rest import FORMS, NoisyCorpus
from overdin.training.gaussian.train_hmms import (
    GaussianModels,
    clean_bands,
    label_clips,
    train_gaussian_models,
)
from overdin.training.jobs import SILENT, Progress, cached_record
from overdin.training.labels import Labels, relabel_clips
from overdin.training.plan import MODES, Material, Plan
from overdin.training.scenes.noises import NoiseMaker, OddNoiseMaker
from overdin.training.scenes.scene import SCENE_FRAMES, SceneMaker
from overdin.training.scenes.speech_pool import SpeechPool

RELABEL_STEP = 4200
"""A state network that trains at least twice as long labels the speech again at this step."""


SceneFactory = partial[SceneMaker]
"""Gives a `SceneMaker` for a seed."""

_TRACKER_HARD_SHARE, _CLEANER_HARD_SHARE = 0.25, 0.75


def build_model(
    material: Material,
    plan: Plan,
    work: Path,
    held_out: Material | None = None,
    progress: Progress = SILENT,
    base: Model | None = None,
) -> Model:
    """Train a model in the folder `work`, and calibrate its confidences on any `held_out` material.

    With a `base` model, that labels the speech, and its networks are trained further.
    """
    _check(plan, held_out, base)
    _claim_folder(work, material, (plan.mode, plan.states, plan.components, plan.favoured_words))
    clips = load_clips(material.utterances, work, progress)
    if not base and any(clip.is_foreign for clip in clips):
        raise CorpusError("speech with `phones` is labelled by a base model; name one")
    if base:
        model, labels = base, network_labels(clips, base, work / "labels.npz", progress)
    else:
        model, labels = _first_pass(clips, material, plan, work, progress)
    info = {"plan": asdict(plan), "utterances": len(clips), "noises": len(material.noises)}
    model = model._replace(info=info | ({"base": base.info} if base else {}))
    pool, foreign = _pools(clips, labels, plan, model.hmms)
    scenes = scene_factory(pool, material)
    if base and plan.noise_steps:
        model = _with_front_end(model, scenes, plan, work, progress, base.noise_network)
    if plan.encoder_steps:
        foreign_scenes = scene_factory(foreign, material) if foreign else None
        model = _with_second_pass(model, scenes, foreign_scenes, plan, work, progress)
    if plan.taught_steps:
        model = _with_distilled_first_pass(model, scenes, plan, work, progress)
    if plan.cleaner_steps:
        model = _with_cleaner(model, pool, material, plan, work, progress)
    if model.state_network:
        drawn = scenes(5).draw_many(plan.scenes, progress, "Activation statistics")
        model = with_activation_statistics(model, drawn)
    if held_out:
        english, others = _outcomes(model, held_out, plan, work / "held-out", progress)
        if plan.training_trials:
            chosen = many_voices(clips)
            speech = [clips[k] for k in chosen], labels.of_clips(chosen)
            more, _ = examined(model, *speech, held_out, plan.training_trials, progress)
            # The first pass has heard this speech so often that it would learn to accept too much.
            english.both_passes.extend(more.both_passes)
        model = calibrated(model, english, others, pool.practice(RARE_SHARE))
    return model


def _check(plan: Plan, held_out: Material | None, base: Model | None) -> None:
    if plan.mode not in MODES:
        raise SettingsError(f"unknown mode {plan.mode!r}; choose from {', '.join(MODES)}")
    steps = plan.noise_steps + plan.state_steps + plan.encoder_steps + plan.cleaner_steps
    if steps and not find_spec("torch"):
        raise SettingsError("training a network needs PyTorch: install Overdin's `train` extra")
    if base and (plan.state_steps or not base.state_network):
        raise SettingsError("a base model must bring its own state network")
    if (held_out or plan.encoder_steps) and not (plan.state_steps or base):
        raise SettingsError("calibration and the second pass need a state network")
    if held_out and not held_out.noises:
        raise SettingsError("calibration needs some held-out noise")
    if plan.taught_steps and not (plan.encoder_steps or (base and base.second_pass)):
        raise SettingsError("the state network's teacher is the encoder; give that some steps")


def _pools(
    clips: Sequence[Clip], labels: Labels, plan: Plan, hmms: Hmms
) -> tuple[SpeechPool, SpeechPool | None]:
    """A pool of the English speech, and one of any other."""

    def pool_of(rows: list[int], *options: Any) -> SpeechPool:
        return SpeechPool([clips[k] for k in rows], labels.of_clips(rows), *options)

    english, foreign = ([k for k, c in enumerate(clips) if c.is_foreign == f] for f in (0, 1))
    return pool_of(english, plan.favoured_words, hmms.tying), pool_of(foreign) if foreign else None


def _first_pass(
    clips: Sequence[Clip], material: Material, plan: Plan, work: Path, progress: Progress
) -> tuple[Model, Labels]:
    """Train the first pass from nothing, and return it with the labels of the clips."""
    (hmms, speech_prior), labels = _gaussians_and_labels(clips, plan, work, progress)
    scenes = scene_factory(SpeechPool(clips, labels, plan.favoured_words), material)
    model = Model(hmms, speech_prior, NO_CORRECTION, Model.load().noise_network, {})
    model = _with_front_end(model, scenes, plan, work, progress)
    if plan.mode == "multi-condition":
        count = max(plan.scenes, len(labels.states) // SCENE_FRAMES)
        retrain = partial(multi_condition_hmms, model, scenes(4), count, progress)
        model = model._replace(
            hmms=cached_record(Hmms, work / f"hmms-{plan.noise_steps}.npz", retrain)
        )
    tables = partial(tables_from_scenes, model, scenes(3), plan.scenes, progress)
    plain_splice, shifts = cached_record(
        NoiseTables, work / f"tables-{plan.noise_steps}.npz", tables
    )
    model = model._replace(plain_splice=plain_splice, shifts=shifts)
    if plan.state_steps >= 2 * RELABEL_STEP:
        early = replace(plan, state_steps=RELABEL_STEP)

        def relabel() -> Labels:
            network = _trained_state_network(model, scenes, early, work, progress)
            return relabel_clips(clips, model, network, progress)

        labels = cached_record(Labels, work / "relabelled.npz", relabel)
        scenes = scene_factory(SpeechPool(clips, labels, plan.favoured_words), material)
    if plan.state_steps:
        model = model._replace(
            state_network=_trained_state_network(model, scenes, plan, work, progress)
        )
    return model, labels


def _claim_folder(work: Path, material: Material, choices: tuple[object, ...]) -> None:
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


def _gaussians_and_labels(
    clips: Sequence[Clip], plan: Plan, work: Path, progress: Progress
) -> tuple[GaussianModels, Labels]:
    """Train the Gaussian models and label the clips. Features are computed only if needed."""
    form, sizes = FORMS.get(plan.mode), (plan.states, plan.components)
    noisy = cache(
        lambda: NoisyCorpus(clips, FORMS[plan.mode], Model.load().noise_network, progress)
    )
    bands = cache(lambda: noisy().initial_bands() if form else clean_bands(clips, progress))

    def train() -> GaussianModels:
        if form:
            return noisy().train(*sizes)
        return train_gaussian_models(clips, bands(), *sizes, progress)

    gaussians = cached_record(GaussianModels, work / "gaussians.npz", train)
    return gaussians, cached_record(
        Labels, work / "labels.npz", lambda: label_clips(clips, bands(), gaussians.hmms, progress)
    )


def _outcomes(
    model: Model, held_out: Material, plan: Plan, work: Path, progress: Progress
) -> tuple[Outcomes, Outcomes]:
    _claim_folder(work, held_out, ())
    clips = load_clips(held_out.utterances, work, progress)
    labels = network_labels(clips, model, work / "labels.npz", progress)
    return examined(model, clips, labels, held_out, plan.trials, progress)


def scene_factory(
    pool: SpeechPool, material: Material, noises: type[NoiseMaker] = NoiseMaker
) -> SceneFactory:
    """Scenes of the speech in `pool`, with the noises, songs and rooms of `material`."""
    return partial(
        SceneMaker,
        pool,
        noises(material.noises, pool.draw_voice, material.songs),
        rooms=material.rooms,
    )


def _with_front_end(
    model: Model,
    scenes: SceneFactory,
    plan: Plan,
    work: Path,
    progress: Progress,
    start: Network | None = None,
) -> Model:
    """Train the noise network, if the plan has steps for it, and then SPLICE to go with it."""
    # Taught that a quiet voice is noise, the tracker would let every voice leak into its estimate.
    scenes = partial(scenes, bystanders=False)
    if plan.noise_steps:
        from overdin.training.neural.loop import train
        from overdin.training.neural.noise_task import noise_task

        task = noise_task(state_classes(model.hmms.tying), start)
        hard_scenes = partial(scenes, hard_share=_TRACKER_HARD_SHARE)
        train(task, hard_scenes, plan.noise_steps, work / "noise.pt", progress)
        model = model._replace(noise_network=task.network.export())
    splice = partial(splice_from_scenes, model, scenes(1), plan.scenes, progress)
    return model._replace(
        splice=cached_record(Codebook, work / f"splice-{plan.noise_steps}.npz", splice)
    )


def _with_cleaner(
    model: Model, pool: SpeechPool, material: Material, plan: Plan, work: Path, progress: Progress
) -> Model:
    from overdin.training.neural.cleaner_task import averaged, cleaner_task
    from overdin.training.neural.loop import train

    scenes = scene_factory(pool, material, OddNoiseMaker)
    scenes = partial(scenes, bystanders=False, hard_share=_CLEANER_HARD_SHARE)
    task = cleaner_task(model)
    train(task, scenes, plan.cleaner_steps, work / "cleaner.pt", progress)
    cleaner = averaged(task.network, model.cleaner) if model.cleaner else task.network.export()
    return model._replace(cleaner=cleaner, gain_network=None, refiner=None)


def _trained_state_network(
    model: Model, scenes: SceneFactory, plan: Plan, work: Path, progress: Progress
) -> StateNetwork:
    from overdin.training.neural.loop import train
    from overdin.training.neural.state_task import state_task

    bigram = _bigram(len(model.hmms.stay), scenes, plan, progress)
    task = state_task(bigram, model)
    train(task, scenes, plan.state_steps, work / "state.pt", progress)
    return StateNetwork(task.network.export(), np.log(bigram.priors))


def _bigram(states: int, scenes: SceneFactory, plan: Plan, progress: Progress) -> StateBigram:
    from overdin.training.neural.losses import count_bigram

    drawn = scenes(2).draw_many(plan.scenes, progress, "State priors")
    return count_bigram(np.stack([scene.states for scene in drawn]), states)


def _with_second_pass(
    model: Model,
    scenes: SceneFactory,
    foreign: SceneFactory | None,
    plan: Plan,
    work: Path,
    progress: Progress,
) -> Model:
    """Fine-tune the encoder. With `foreign` scenes, it also learns the other languages' states."""
    from overdin.training.neural.encoder_module import TrainableEncoder
    from overdin.training.neural.fine_tuning import SceneSource, exported, fine_tune

    def counted(name: str, states: int, source: SceneFactory) -> StateBigram:
        return cached_record(
            StateBigram, work / name, partial(_bigram, states, source, plan, progress)
        )

    bigram, shared_bigram = counted("bigram.npz", len(model.hmms.stay), scenes), None
    sources, log_priors = [SceneSource(scenes, bigram)], np.log(bigram.priors)
    if model.second_pass:
        start = TrainableEncoder.of(model.second_pass.encoder._replace(log_priors=log_priors))
        shared_bigram = model.second_pass.shared_bigram
    else:
        start = TrainableEncoder.from_whisper(plan.whisper, log_priors)
    if foreign:
        shared_bigram = counted("shared-bigram.npz", SHARED_STATES, foreign)
        sources.append(SceneSource(foreign, shared_bigram, is_foreign=True))
        start.add_shared_output(english_kin(model.hmms.tying), np.log(shared_bigram.priors))
    fine_tune(start, sources, plan.encoder_steps, work / "encoder.pt", progress)
    encoder = exported(start, sources[0])
    second = (model.second_pass or SecondPassModel(encoder, bigram))._replace(
        encoder=encoder, rival=bigram, rehearsal=None, shared_bigram=shared_bigram
    )
    return model._replace(second_pass=second)


def _with_distilled_first_pass(
    model: Model, scenes: SceneFactory, plan: Plan, work: Path, progress: Progress
) -> Model:
    """Train the state network further, with the encoder as its teacher."""
    from overdin.training.neural.loop import train
    from overdin.training.neural.state_task import averaged, distillation_task

    assert model.state_network and model.second_pass
    start, encoder, bigram = model.state_network, *model.second_pass[:2]
    task = distillation_task(bigram, model, start.network, encoder)
    train(task, scenes, plan.taught_steps, work / "taught.pt", progress)
    return model._replace(state_network=averaged(task.network, np.log(bigram.priors), start))


def network_labels(clips: Sequence[Clip], model: Model, path: Path, progress: Progress) -> Labels:
    """Label `clips` with the model's state network, or load their labels from `path`."""
    assert model.state_network
    return cached_record(
        Labels, path, partial(relabel_clips, clips, model, model.state_network, progress)
    )
