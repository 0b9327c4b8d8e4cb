"""Whisper's training examples: a phrase in noise, and its text.

Many phrases are spliced, so that a text's sense does not give its words away.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from overdin.acoustic.encoder import encoder_inputs
from overdin.languages.registry import LANGUAGES
from overdin.training.build import scene_factory
from overdin.training.corpora.clips import Clip
from overdin.training.labels import Labels
from overdin.training.plan import Material
from overdin.training.scenes.channels import draw_damage
from overdin.training.scenes.scene import SceneMaker
from overdin.training.scenes.speech_pool import SpeechPool
from overdin.units import Floats, Ints

_BATCH_SHAPES = ((22, 112), (16, 160), (12, 216), (12, 216), (8, 320), (5, 520))
"""Numbers of scenes, and their frames."""

_FOREIGN_SHARE = 0.22
_SINGLE_WORD_WEIGHT = 0.12
"""Few words were recorded alone, and Whisper must not learn to expect those."""

_WRITTEN_WORD = re.compile(r"[\u3400-\u9fff]|[^\W\d_]+(?:['\u2019-][^\W\d_]+)*")
"""A Chinese character, or letters. Each has one word of a clip's IPA."""


class Example(NamedTuple):
    inputs: Floats
    """(frames, FINE_BANDS)"""
    language: str
    words: list[str]


class ExampleMaker:
    """From the speech in English, and in the other languages that are offered."""

    def __init__(self, material: Material, clips: Sequence[Clip], labels: Labels) -> None:
        rows, texts = defaultdict(list), []
        for row, (clip, utterance) in enumerate(zip(clips, material.utterances, strict=True)):
            texts.append(_WRITTEN_WORD.findall(utterance.text) if clip.is_foreign else clip.words)
            if clip.language in LANGUAGES and len(texts[row]) == len(clip.words):
                rows[clip.language].append(row)
        self._pools = {
            tag: SpeechPool([_weighted(clips[k]) for k in chosen], labels.of_clips(chosen))
            for tag, chosen in rows.items()
        }
        self._texts = {tag: [texts[k] for k in chosen] for tag, chosen in rows.items()}
        self._scenes = scene_factory(self._pools["en"], material)
        # The square root gives a language with little speech a share without wearing it out.
        sizes = np.sqrt([len(chosen) * (tag != "en") for tag, chosen in rows.items()])
        self._shares = _FOREIGN_SHARE * sizes / max(sizes.sum(), 1)
        self._shares[sizes == 0] = 1 - self._shares.sum()

    def batches(self, seed: int) -> Iterator[list[Example]]:
        """Each batch's scenes have one length."""
        rng, scenes = np.random.default_rng(seed), self._scenes(seed)
        while True:
            count, frames = _BATCH_SHAPES[rng.integers(len(_BATCH_SHAPES))]
            yield [self._example(scenes, frames, rng) for _ in range(count)]

    def _example(self, scenes: SceneMaker, frames: int, rng: np.random.Generator) -> Example:
        tag, said = str(rng.choice(list(self._pools), p=self._shares)), list[str]()

        def speech(length: int) -> tuple[Floats, Ints]:
            samples, states, places = self._pools[tag].draw_phrase(length, rng)
            said.extend(self._texts[tag][clip][position] for clip, position in places)
            return samples, states

        inputs = encoder_inputs(scenes.draw(frames, speech).fine_bands(draw_damage(rng)))
        return Example(inputs, tag, said)


def _weighted(clip: Clip) -> Clip:
    return clip._replace(weight=clip.weight * (_SINGLE_WORD_WEIGHT if len(clip.words) == 1 else 1))
