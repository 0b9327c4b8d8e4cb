"""Training a whole model, stage by stage.

Each stage keeps its result or checkpoint in the work folder, so a second run goes on from there.
PyTorch is imported within the stages that need it, since a plan with no network does not.
"""

from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import asdict, dataclass
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from overdin.acoustic.hmm import Hmms, state_classes
from overdin.acoustic.network import Network
from overdin.acoustic.shared_states import SHARED_STATES, nearest_english_states
from overdin.acoustic.state_bigram import StateBigram
from overdin.acoustic.state_network import StateNetwork
from overdin.confidence.calibration import RARE_SHARE
from overdin.enhance.splice import NO_CORRECTION, Codebook
from overdin.errors import CorpusError, SettingsError
from overdin.model import Model, SecondPassModel
from overdin.training.adaptation.last_layers import with_activation_statistics
from overdin.training.calibration.calibrate import calibrated, many_voices, run_trials
from overdin.training.calibration.outcomes import Outcomes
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
from overdin.training.work_folder import claim_folder, network_labels, training_clips
from overdin.units import Floats

RELABEL_STEP = 4200
"""A state network that trains at least twice as long labels the speech again at this step."""


Record = TypeVar("Record")
SceneFactory = partial[SceneMaker]
"""Gives a `SceneMaker` for a seed."""

_TRACKER_HARD_SHARE, _CLEANER_HARD_SHARE = 0.25, 0.75

_TRAINED_ENCODER_SHARE = 0.6
"""An encoder that is trained on is averaged with its start, and then does better than either."""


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
    clips, stages = training_clips(material, plan, work, progress), _Stages(plan, work, progress)
    if base:
        model, labels = base, network_labels(clips, base, work / "labels.npz", progress)
    else:
        model, labels = stages.first_pass(clips, material)
    info = {"plan": asdict(plan), "utterances": len(clips), "noises": len(material.noises)}
    model = model._replace(info=info | ({"base": base.info} if base else {}))

    def speech(rows: Sequence[int]) -> tuple[list[Clip], Labels]:
        return [clips[k] for k in rows], labels.of_clips(rows)

    english_rows = [k for k, clip in enumerate(clips) if not clip.is_foreign]
    foreign_rows = [k for k, clip in enumerate(clips) if clip.is_foreign]
    pool = SpeechPool(*speech(english_rows), plan.favoured_words, model.hmms.tying)
    scenes = scene_factory(pool, material)
    if base and plan.noise_steps:
        model = stages.front_end(model, scenes, base.noise_network)
    if plan.encoder_steps:
        foreign = foreign_rows and scene_factory(SpeechPool(*speech(foreign_rows)), material)
        model = stages.second_pass(model, scenes, foreign or None)
    if plan.taught_steps:
        model = stages.distillation(model, scenes)
    if plan.cleaner_steps:
        model = stages.cleaner(model, scene_factory(pool, material, OddNoiseMaker))
    if model.state_network:
        drawn = scenes(5).draw_many(plan.scenes, progress, "Activation statistics")
        model = with_activation_statistics(model, drawn)
    if held_out:
        english, others = _outcomes(model, held_out, plan, work / "held-out", progress)
        if plan.training_trials:
            chosen = speech(many_voices(clips))
            more, _ = run_trials(model, *chosen, held_out, plan.training_trials, progress)
            # The first pass has heard this speech so often that it would learn to accept too much.
            english.both_passes.extend(more.both_passes)
        model = calibrated(model, english, others, pool.practice(RARE_SHARE))
    return model


@dataclass(frozen=True)
class _Stages:
    """The stages of one run, which share its plan and its work folder."""

    plan: Plan
    work: Path
    progress: Progress

    def first_pass(self, clips: Sequence[Clip], material: Material) -> tuple[Model, Labels]:
        """Train the first pass from nothing, and return it with the labels of the clips."""
        if any(clip.is_foreign for clip in clips):
            raise CorpusError("speech with `phones` is labelled by a base model; name one")
        plan, progress = self.plan, self.progress
        (hmms, speech_prior), labels = self.gaussians(clips)
        scenes = scene_factory(SpeechPool(clips, labels, plan.favoured_words), material)
        model = Model(hmms, speech_prior, NO_CORRECTION, Model.load().noise_network, {})
        model = self.front_end(model, scenes)
        if plan.mode == "multi-condition":
            count = max(plan.scenes, len(labels.states) // SCENE_FRAMES)
            retrain = partial(multi_condition_hmms, model, scenes(4), count, progress)
            model = model._replace(hmms=self._cached(Hmms, f"hmms-{plan.noise_steps}", retrain))
        tables = partial(tables_from_scenes, model, scenes(3), plan.scenes, progress)
        plain_splice, shifts = self._cached(NoiseTables, f"tables-{plan.noise_steps}", tables)
        model = model._replace(plain_splice=plain_splice, shifts=shifts)

        def relabel() -> Labels:
            network = self.state_network(model, scenes, RELABEL_STEP)
            return relabel_clips(clips, model, network, progress)

        if plan.state_steps >= 2 * RELABEL_STEP:
            labels = self._cached(Labels, "relabelled", relabel)
            scenes = scene_factory(SpeechPool(clips, labels, plan.favoured_words), material)
        network = self.state_network(model, scenes, plan.state_steps) if plan.state_steps else None
        return model._replace(state_network=network), labels

    def gaussians(self, clips: Sequence[Clip]) -> tuple[GaussianModels, Labels]:
        """Train the Gaussian models and label the clips. Features are computed only if needed."""
        mode, progress = self.plan.mode, self.progress
        noisy = cache(lambda: NoisyCorpus(clips, FORMS[mode], Model.load().noise_network, progress))

        @cache
        def bands() -> list[Floats]:
            return noisy().initial_bands() if mode in FORMS else clean_bands(clips, progress)

        def train() -> GaussianModels:
            sizes = self.plan.states, self.plan.components
            if mode in FORMS:
                return noisy().train(*sizes)
            return train_gaussian_models(clips, bands(), *sizes, progress)

        models = self._cached(GaussianModels, "gaussians", train)
        return models, self._cached(
            Labels, "labels", lambda: label_clips(clips, bands(), models.hmms, progress)
        )

    def front_end(self, model: Model, scenes: SceneFactory, start: Network | None = None) -> Model:
        """Train the noise network, if the plan has steps for it, and then SPLICE to go with it."""
        # A tracker that learnt to take a quiet voice for noise would let in every voice.
        scenes = partial(scenes, bystanders=False)
        if steps := self.plan.noise_steps:
            from overdin.training.neural.noise_task import noise_task

            task = noise_task(state_classes(model.hmms.tying), start)
            self._train(task, partial(scenes, hard_share=_TRACKER_HARD_SHARE), steps, "noise")
            model = model._replace(noise_network=task.network.export())
        splice = partial(splice_from_scenes, model, scenes(1), self.plan.scenes, self.progress)
        return model._replace(splice=self._cached(Codebook, f"splice-{steps}", splice))

    def state_network(self, model: Model, scenes: SceneFactory, steps: int) -> StateNetwork:
        """Train the first pass's network up to `steps`."""
        from overdin.training.neural.state_task import state_task

        bigram = self._bigram(len(model.hmms.stay), scenes)
        task = state_task(bigram, model)
        self._train(task, scenes, steps, "state")
        return StateNetwork(task.network.export(), np.log(bigram.priors))

    def second_pass(
        self, model: Model, scenes: SceneFactory, foreign: SceneFactory | None
    ) -> Model:
        """Fine-tune the encoder. With `foreign` scenes, it also learns the shared states."""
        from overdin.training.neural.encoder_module import TrainableEncoder
        from overdin.training.neural.encoder_task import SceneSource, encoder_task, exported
        from overdin.training.neural.hogwild import fine_tune
        from overdin.training.neural.loop import moved_toward

        def counted(name: str, states: int, source: SceneFactory) -> StateBigram:
            return self._cached(StateBigram, name, partial(self._bigram, states, source))

        bigram, shared_bigram = counted("bigram", len(model.hmms.stay), scenes), None
        sources, log_priors = [SceneSource(scenes, bigram)], np.log(bigram.priors)
        if model.second_pass:
            start = TrainableEncoder.of(model.second_pass.encoder._replace(log_priors=log_priors))
            shared_bigram = model.second_pass.shared_bigram
        else:
            start = TrainableEncoder.from_whisper(self.plan.whisper, log_priors)
        if foreign:
            shared_bigram = counted("shared-bigram", SHARED_STATES, foreign)
            sources.append(SceneSource(foreign, shared_bigram, is_foreign=True))
            start.add_shared_output(
                nearest_english_states(model.hmms.tying), np.log(shared_bigram.priors)
            )
        task = encoder_task(trained := deepcopy(start), sources)
        fine_tune(task, self.plan.encoder_steps, self.work / "encoder.pt", self.progress)
        share = _TRAINED_ENCODER_SHARE if model.second_pass else 1
        encoder = exported(moved_toward(start, trained, share), sources[0])
        second = (model.second_pass or SecondPassModel(encoder, bigram))._replace(
            encoder=encoder, rival=bigram, rehearsal=None, shared_bigram=shared_bigram
        )
        return model._replace(second_pass=second)

    def distillation(self, model: Model, scenes: SceneFactory) -> Model:
        """Train the state network further, with the encoder as its teacher."""
        from overdin.training.neural.state_task import averaged, distillation_task

        assert model.state_network and model.second_pass
        start, encoder, bigram = model.state_network, *model.second_pass[:2]
        task = distillation_task(bigram, model, start.network, encoder)
        self._train(task, scenes, self.plan.taught_steps, "taught")
        return model._replace(state_network=averaged(task.network, np.log(bigram.priors), start))

    def cleaner(self, model: Model, scenes: SceneFactory) -> Model:
        """Train the cleaner, which replaces an old model's gain network and refiner."""
        from overdin.training.neural.cleaner_task import averaged, cleaner_task

        scenes = partial(scenes, bystanders=False, hard_share=_CLEANER_HARD_SHARE)
        task = cleaner_task(model)
        self._train(task, scenes, self.plan.cleaner_steps, "cleaner")
        cleaner = averaged(task.network, model.cleaner) if model.cleaner else task.network.export()
        return model._replace(cleaner=cleaner, gain_network=None, refiner=None)

    def _bigram(self, states: int, scenes: SceneFactory) -> StateBigram:
        from overdin.training.neural.losses import count_bigram

        drawn = scenes(2).draw_many(self.plan.scenes, self.progress, "State priors")
        return count_bigram(np.stack([scene.states for scene in drawn]), states)

    def _train(self, task: Any, scenes: SceneFactory, steps: int, name: str) -> None:
        from overdin.training.neural.loop import train

        train(task, scenes, steps, self.work / f"{name}.pt", self.progress)

    def _cached(self, kind: type[Record], name: str, make: Callable[[], Record]) -> Record:
        return cached_record(kind, self.work / f"{name}.npz", make)


def scene_factory(
    pool: SpeechPool, material: Material, kind: type[NoiseMaker] = NoiseMaker
) -> SceneFactory:
    """Scenes of the speech in `pool`, with the noises, songs and rooms of `material`."""
    noises = kind(material.noises, pool.draw_voice, material.songs)
    return partial(SceneMaker, pool, noises, rooms=material.rooms)


def _check(plan: Plan, held_out: Material | None, base: Model | None) -> None:
    if plan.mode not in MODES:
        raise SettingsError(f"unknown mode {plan.mode!r}; choose from {', '.join(MODES)}")
    steps = plan.noise_steps, plan.state_steps, plan.encoder_steps, plan.cleaner_steps
    if (any(steps) or plan.taught_steps) and not find_spec("torch"):
        raise SettingsError("training a network needs PyTorch: install Overdin's `train` extra")
    if base and (plan.state_steps or not base.state_network):
        raise SettingsError("a base model must bring its own state network")
    if (held_out or plan.encoder_steps) and not (plan.state_steps or base):
        raise SettingsError("calibration and the second pass need a state network")
    if held_out and not held_out.noises:
        raise SettingsError("calibration needs some held-out noise")
    if plan.taught_steps and not (plan.encoder_steps or (base and base.second_pass)):
        raise SettingsError("the state network's teacher is the encoder; give that some steps")


def _outcomes(
    model: Model, held_out: Material, plan: Plan, work: Path, progress: Progress
) -> tuple[Outcomes, Outcomes]:
    claim_folder(work, held_out, ())
    clips = load_clips(held_out.utterances, work, progress)
    labels = network_labels(clips, model, work / "labels.npz", progress)
    return run_trials(model, clips, labels, held_out, plan.trials, progress)
