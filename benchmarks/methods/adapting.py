"""What `overdin adapt` gains on speech and noise that it never saw."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from benchmarks.methods.lab import Lab, Results, percent, print_claims
from benchmarks.tasks import print_table, read_task
from overdin import Grammar, Model, Recognizer
from overdin.training.adaptation.site import Site
from overdin.training.adaptation.updates import TranscribedAudio
from overdin.training.corpora.corpus import load_audio, read_corpus
from overdin.training.corpora.noise_files import read_noises
from overdin.training.evaluation.word_errors import TextPair, recognize_text
from overdin.training.scenes.mixing import noisy_pair
from overdin.training.scenes.noises import wander
from overdin.units import SAMPLE_RATE, Floats

_NOISES = "unseen-chainsaw", "unseen-kitchen"
_MINUTE_SAMPLES = 60 * SAMPLE_RATE
_OTHER_TASKS = "commands", "words"
_DIGITS_A_STRING = 4


def _strings_by_speaker(lab: Lab, split: str) -> dict[str, list[TranscribedAudio]]:
    """Each speaker's single digits, joined at random."""
    singles = [
        u for u in read_corpus(lab.data / f"speech/{split}.jsonl") if u.fields["task"] == "digits"
    ]
    audio, strings = dict(load_audio(singles)), {}
    for speaker in sorted({utterance.speaker for utterance in singles}):
        rows = [i for i, utterance in enumerate(singles) if utterance.speaker == speaker]
        strings[speaker] = [
            TranscribedAudio(
                np.concatenate([np.pad(audio[i], (0, SAMPLE_RATE // 10)) for i in string]),
                " ".join(singles[i].text for i in string),
            )
            for string in np.random.default_rng(0).permutation(rows).reshape(-1, _DIGITS_A_STRING)
        ]
    return strings


def _in_noise(
    samples: Sequence[TranscribedAudio], noises: Sequence[Floats], top_snr: int
) -> list[TranscribedAudio]:
    rng = np.random.default_rng(0)
    return [
        TranscribedAudio(
            noisy_pair(audio, noises[rng.integers(len(noises))], rng.uniform(0, top_snr), rng)[1],
            text,
        )
        for audio, text in samples
    ]


def _beeping_machine(seed: int) -> list[Floats]:
    """A minute of a noise unlike any in training: gliding chirps of two buzzers, over hiss."""
    rng, time = np.random.default_rng(seed), np.arange(_MINUTE_SAMPLES) / SAMPLE_RATE
    sound = 0.1 * rng.standard_normal(_MINUTE_SAMPLES)
    for hertz, chirps_a_second in (240, 2.3), (610, 3.7):
        chirp = (time * chirps_a_second + 0.3 * wander(_MINUTE_SAMPLES, 1, rng)) % 1
        phase = 2 * np.pi * np.cumsum(hertz * (1 + 0.4 * chirp)) / SAMPLE_RATE
        sound += np.sin(np.pi * chirp) ** 2 * sum(np.sin(k * phase) / k for k in range(1, 7))
    return [(0.05 * sound).astype(np.float32)]


def _adapted(
    lab: Lab, name: str, speech: Sequence[TranscribedAudio], noises: Sequence[Floats]
) -> Model:
    recognizer = Recognizer(lab.grammar, model=lab.model)
    return lab.cached_record(Model, name, lambda: Site(recognizer, speech, noises).adapt())


def _run(lab: Lab, name: str, model: Model, samples: Sequence[TranscribedAudio]) -> Results:
    recognizer = Recognizer(lab.grammar, model=model)
    heard = lab.cached(
        name, lambda: [recognize_text(recognizer, sample.audio) for sample in samples]
    )
    return [*map(TextPair, (sample.text for sample in samples), heard)]


def _other_words(lab: Lab, model: Model) -> list[float]:
    errors = []
    for task in _OTHER_TASKS:
        recognizer = Recognizer(Grammar.from_file(lab.bench / f"{task}.gram"), model=model)
        files = read_task(lab.bench, task, 5)
        errors.append(
            percent(
                [TextPair(f.facts["text"], recognize_text(recognizer, *f.read())) for f in files]
            )
        )
    return errors


def compare(lab: Lab) -> None:
    """Print the word errors before and after adapting to each noise and each speaker."""
    strings, claims = _strings_by_speaker(lab, "test"), {}
    everyone = [sample for spoken in strings.values() for sample in spoken]
    models = {"shipped": lab.model}
    noises = {
        name: [read_noises([lab.data / f"noise/{split}/{name}.flac"]) for split in ("dev", "test")]
        for name in _NOISES
    }
    for name, (recorded, met) in (noises | {"a machine": [*map(_beeping_machine, (0, 1))]}).items():
        test_set, models[name] = _in_noise(everyone * 3, met, 10), _adapted(lab, name, [], recorded)
        before = _run(lab, f"shipped in {name}", lab.model, test_set)
        claims[f"Adapting to {name} helps"] = _run(lab, name, models[name], test_set), before

    recorded, met = (
        read_noises(sorted((lab.data / "noise" / split).glob("unseen-*")))
        for split in ("dev", "test")
    )
    for name, spoken in strings.items():
        test_set, models[name] = (
            _in_noise(spoken[1::2] * 6, met, 15),
            _adapted(lab, name, spoken[::2], recorded),
        )
        before = _run(lab, f"shipped for {name}", lab.model, test_set)
        claims[f"Adapting to {name} helps"] = _run(lab, name, models[name], test_set), before
    print_claims(claims)
    rows = [
        [name, *lab.cached(f"other words, {name}", partial(_other_words, lab, models[name]))]
        for name in ("shipped", *strings, "a machine")
    ]
    print_table(["Word error on other words and speakers", *_OTHER_TASKS], rows)
