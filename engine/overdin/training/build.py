"""Training a whole model, stage by stage. Finished stages are kept, and a rerun goes on."""

import hashlib
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path

from overdin.acoustic.hmm import Hmms
from overdin.confidence.calibration import RARE_SHARE
from overdin.enhance.splice import NO_CORRECTION
from overdin.errors import CorpusError, SettingsError
from overdin.model import Model
from overdin.training.adaptation.last_layers import with_activation_statistics
from overdin.training.calibration.calibrate import calibrated, examined, many_voices
from overdin.training.calibration.examiner import Outcomes
from overdin.training.corpora.clips import Clip, load_clips
from overdin.training.enhancers.tables import Tables, tables_from_scenes
from overdin.training.gaussian.label import (
    GaussianModels,
    Labels,
    clean_bands,
    label_clips,
    train_gaussian_models,
)
from overdin.training.gaussian.multi_condition import multi_condition_hmms
from overdin.training.gaussian.noisy_corpus import NoisyCorpus
from overdin.training.gaussian.rest import FORMS
from overdin.training.neural.relabel import relabel_clips
from overdin.training.plan import MODES, Material, Plan
from overdin.training.progress import SILENT, Progress
from overdin.training.scenes.scene import SCENE_FRAMES
from overdin.training.scenes.speech_pool import SpeechPool
from overdin.training.stages import (
    kept,
    network_labels,
    scenes_of,
    trained_state_network,
    with_cleaner,
    with_front_end,
    with_second_pass,
    with_taught_first_pass,
)

RELABEL_STEP = 4200
"""A state network that trains at least twice as long labels the speech again at this step."""


def build_model(
    material: Material,
    plan: Plan,
    work: Path,
    held_out: Material | None = None,
    progress: Progress = SILENT,
    base: Model | None = None,
) -> Model:
    """Train in the folder `work`. `held_out` material calibrates the confidences.

    A `base` model labels the speech, and its networks are trained on.
    """
    _check(plan, held_out, base)
    _claim(work, material, (plan.mode, plan.states, plan.components, plan.favoured_words))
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
    scenes = scenes_of(pool, material)
    if base and plan.noise_steps:
        model = with_front_end(model, scenes, plan, work, progress, base.noise_network)
    if plan.encoder_steps:
        foreign_scenes = scenes_of(foreign, material) if foreign else None
        model = with_second_pass(model, scenes, foreign_scenes, plan, work, progress)
    if plan.taught_steps:
        model = with_taught_first_pass(model, scenes, plan, work, progress)
    if plan.cleaner_steps:
        model = with_cleaner(model, pool, material, plan, work, progress)
    if model.state_network:
        maker, drawn = (
            scenes(5),
            progress.track(range(plan.scenes), plan.scenes, "Activation statistics"),
        )
        model = with_activation_statistics(model, (maker.draw() for _ in drawn))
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
    english, foreign = ([k for k, c in enumerate(clips) if c.is_foreign == f] for f in (0, 1))
    own = [clips[k] for k in english], labels.of_clips(english), plan.favoured_words, hmms.tying
    others = (
        SpeechPool([clips[k] for k in foreign], labels.of_clips(foreign), ()) if foreign else None
    )
    return SpeechPool(*own), others


def _first_pass(
    clips: Sequence[Clip], material: Material, plan: Plan, work: Path, progress: Progress
) -> tuple[Model, Labels]:
    (hmms, speech_prior), labels = _gaussians_and_labels(clips, plan, work, progress)
    scenes = scenes_of(SpeechPool(clips, labels, plan.favoured_words), material)
    model = Model(hmms, speech_prior, NO_CORRECTION, Model.load().noise_network, {})
    model = with_front_end(model, scenes, plan, work, progress)
    if plan.mode == "multi-condition":
        count = max(plan.scenes, len(labels.states) // SCENE_FRAMES)
        retrain = partial(multi_condition_hmms, model, scenes(4), count, progress)
        model = model._replace(hmms=kept(Hmms, work / f"hmms-{plan.noise_steps}.npz", retrain))
    tables = partial(tables_from_scenes, model, scenes(3), plan.scenes, progress)
    plain_splice, shifts = kept(Tables, work / f"tables-{plan.noise_steps}.npz", tables)
    model = model._replace(plain_splice=plain_splice, shifts=shifts)
    if plan.state_steps >= 2 * RELABEL_STEP:
        early = replace(plan, state_steps=RELABEL_STEP)

        def relabel() -> Labels:
            network = trained_state_network(model, scenes, early, work, progress)
            return relabel_clips(clips, model, network, progress)

        labels = kept(Labels, work / "relabelled.npz", relabel)
        scenes = scenes_of(SpeechPool(clips, labels, plan.favoured_words), material)
    if plan.state_steps:
        model = model._replace(
            state_network=trained_state_network(model, scenes, plan, work, progress)
        )
    return model, labels


def _claim(work: Path, material: Material, choices: tuple[object, ...]) -> None:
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
    form, sizes = FORMS.get(plan.mode), (plan.states, plan.components)
    noisy = cache(
        lambda: NoisyCorpus(clips, FORMS[plan.mode], Model.load().noise_network, progress)
    )
    bands = cache(lambda: noisy().first_guess() if form else clean_bands(clips, progress))

    def train() -> GaussianModels:
        if form:
            return noisy().train(*sizes)
        return train_gaussian_models(clips, bands(), *sizes, progress)

    gaussians = kept(GaussianModels, work / "gaussians.npz", train)
    return gaussians, kept(
        Labels, work / "labels.npz", lambda: label_clips(clips, bands(), gaussians.hmms, progress)
    )


def _outcomes(
    model: Model, held_out: Material, plan: Plan, work: Path, progress: Progress
) -> tuple[Outcomes, Outcomes]:
    _claim(work, held_out, ())
    clips = load_clips(held_out.utterances, work, progress)
    labels = network_labels(clips, model, work / "labels.npz", progress)
    return examined(model, clips, labels, held_out, plan.trials, progress)
