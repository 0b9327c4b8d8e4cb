"""Ways of training the mixtures, on a small corpus of digits."""

from functools import cache, partial
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy.signal import lfilter

from benchmarks.methods.lab import Lab, percent, print_claims
from benchmarks.tasks import print_table
from overdin import Model
from overdin.acoustic.hmm import Hmms
from overdin.features.cepstra import CEPSTRA
from overdin.pipeline.methods import METHOD_TABLE
from overdin.training.adaptation.updates import UPDATES, AlignedAudio, Aligner, TranscribedAudio
from overdin.training.compensation import multi_condition_hmms
from overdin.training.corpora.clips import Clip
from overdin.training.gaussian.rest import FORMS, NoisyCorpus, f_ratios
from overdin.training.gaussian.train_hmms import clean_bands, train_gaussian_models
from overdin.training.jobs import SILENT
from overdin.training.scenes.mixing import noisy_pair
from overdin.units import SAMPLE_RATE, Doubles

_SIZES = 150, 4
"""States and components."""

_SCENES = 200
_RECOGNIZERS = {
    "clean": ("pmc-sbc", "splice"),
    "multi-condition": ("splice",),
    "noisy": ("pmc-sbc",),
    **dict.fromkeys(FORMS, ("pmc-sbc",)),
}


class Trained(NamedTuple):
    """HMMs, and for REST the log likelihood per frame in each round."""

    hmms: Hmms
    learning_curve: Doubles


@cache
def _noisy_clips(lab: Lab) -> list[Clip]:
    """Each through its own spectral tilt, in a training noise at 5 to 20 dB."""
    rng, clips = np.random.default_rng(0), []
    for clip in lab.clips:
        speech = lfilter([1, rng.uniform(-0.8, 0.6)], 1, clip.samples()).astype(np.float32)
        noise = lab.noises[rng.integers(len(lab.noises))]
        noisy = noisy_pair(speech, noise, rng.uniform(5, 20), rng, 0.15)[1]
        clips.append(clip._replace(pcm=(noisy / np.abs(noisy).max() * 32767).astype(np.int16)))
    return clips


def _train(lab: Lab, mode: str) -> Trained:
    if mode in FORMS:
        corpus = NoisyCorpus(_noisy_clips(lab), FORMS[mode], lab.model.noise_network, SILENT)
        return Trained(corpus.train(*_SIZES).hmms, np.array(corpus.learning_curve))
    if mode == "multi-condition":
        model = _model(lab, "clean")
        hmms = multi_condition_hmms(model, lab.scenes(model), _SCENES, SILENT)
    else:
        clips = _noisy_clips(lab) if mode == "noisy" else lab.clips
        hmms = train_gaussian_models(clips, clean_bands(clips, SILENT), *_SIZES, SILENT).hmms
    return Trained(hmms, np.empty(0))


def _trained(lab: Lab, mode: str) -> Trained:
    return lab.cached_record(Trained, mode, partial(_train, lab, mode))


def _model(lab: Lab, mode: str) -> Model:
    return lab.model._replace(hmms=_trained(lab, mode).hmms, state_network=None, shifts=None)


@cache
def _aligned(lab: Lab) -> list[AlignedAudio]:
    aligner = Aligner(lab.model, "full", lab.grammar, (), np.random.default_rng(0))
    samples = (
        TranscribedAudio(clip.samples(), " ".join(clip.words)) for clip in _noisy_clips(lab)[::2]
    )
    return [aligned for sample in samples for aligned in aligner.aligned_copies(sample, 0)]


def compare(lab: Lab) -> None:
    """Print the word error of each way of training, and plot F-ratios and learning curves."""
    minutes = sum(len(clip.pcm) for clip in lab.clips) / SAMPLE_RATE / 60
    print(f"Trained on {len(lab.clips)} clips, {minutes:.0f} minutes\n")
    runs = {
        (mode, method): lab.run(
            f"{mode} {method}", METHOD_TABLE[method], partial(_model, lab, mode)
        )
        for mode, methods in _RECOGNIZERS.items()
        for method in methods
    }
    print_table(["Training", "Method", "Word error"], [[*k, percent(v)] for k, v in runs.items()])
    by_state, by_word = (
        lab.run(
            name, METHOD_TABLE["none"], lambda name=name: UPDATES[name](lab.model, _aligned(lab))
        )
        for name in ("state-shifts", "word-shifts")
    )
    rest, multi = runs["rest", "pmc-sbc"], runs["multi-condition", "splice"]
    print_claims(
        {
            "REST beats plain training on the noisy corpus": (rest, runs["noisy", "pmc-sbc"]),
            "REST beats training on the clean corpus": (rest, runs["clean", "pmc-sbc"]),
            "REST beats its noise-only form": (rest, runs["rest-noise", "pmc-sbc"]),
            "REST beats its bias-only form": (rest, runs["rest-bias", "pmc-sbc"]),
            "Multi-condition training beats clean-only": (multi, runs["clean", "splice"]),
            "Training side: state shifts beat word shifts": (by_state, by_word),
        }
    )

    ratios, curves = (figure := Figure((8, 3.2), layout="constrained")).subplots(1, 2)
    for mode in ("clean", "noisy", "rest"):
        ratios.plot(f_ratios(_trained(lab, mode).hmms.mixtures)[:CEPSTRA], "o-", label=mode)
    for colour, form in enumerate(FORMS, 2):
        curve = _trained(lab, form).learning_curve
        curves.plot(range(len(curve)), curve, f"o-C{colour}", label=form)
    ratios.set(xlabel="cepstrum", ylabel="F-ratio", ylim=0)
    curves.set(xlabel="rounds done", ylabel="log likelihood a frame", xticks=range(len(curve)))
    ratios.legend()
    curves.legend()
    lab.save(figure, "rest")
