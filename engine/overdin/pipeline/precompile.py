"""Filling the cache of kernels on all cores, which one process would compile one by one.

Each stage is run on made-up input in a child process, which leaves its kernels in the cache.
"""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from queue import SimpleQueue
from threading import Thread
from typing import NamedTuple

import numpy as np

from overdin.acoustic.byte_layer import ByteLayer
from overdin.acoustic.encoder_runtime import spread_over_frames
from overdin.audio.formats import AudioFormat
from overdin.audio.intake import Intake
from overdin.features.bands import BandAnalyzer, cut_windows, log_bands
from overdin.features.scale import BANDS
from overdin.grammar.grammar import Grammar
from overdin.kernels.fastmath import f32
from overdin.kernels.jit import can_be_cached, is_compiled
from overdin.languages.common_words import CommonWord
from overdin.languages.phones import PHONES
from overdin.model import Model
from overdin.noise.cues import CLASSES, GUIDES, Cues, read_cues
from overdin.pipeline.blending import add_first_pass, likelihood_ratios, phone_shares
from overdin.pipeline.front_end import Frames
from overdin.pipeline.hybrid_scorer import HybridScorer, score_frames
from overdin.pipeline.look_ahead import new_held_frames
from overdin.pipeline.methods import find_method, new_front_end
from overdin.pipeline.noise_events import NoiseReporter
from overdin.pipeline.scorer import PreparedMethod
from overdin.pipeline.state_inputs import state_inputs
from overdin.search.decoder import Decoder
from overdin.search.endpoint import rule_table
from overdin.search.graph import Target, build_graph
from overdin.search.history import History
from overdin.search.judging.judge import Judge
from overdin.search.judging.phone_fit import phone_fit
from overdin.search.judging.state_bigram import bigram_score
from overdin.search.judging.word_rivals import WordRivals
from overdin.search.reader import Reader
from overdin.search.stretch import Stretch
from overdin.search.viterbi import FrameScores
from overdin.settings import Settings
from overdin.units import SAMPLE_RATE, Floats

_FRAMES = 30
_NOWHERE = subprocess.DEVNULL


def _rows(*shape: int) -> Floats:
    return np.ones((_FRAMES, *shape), np.float32)


def _frames() -> Frames:
    bands = _rows(BANDS)
    cues = Cues(bands, _rows(), _rows(), bands, bands, _rows(CLASSES), _rows(len(GUIDES), BANDS))
    return Frames(cues, _rows(), bands, bands, bands)


def _audio(_: Model) -> None:
    samples = Intake(AudioFormat(SAMPLE_RATE // 2)).feed(bytes(SAMPLE_RATE))[0]
    NoiseReporter().feed(_frames(), 0, _FRAMES)
    BandAnalyzer().feed(samples)
    log_bands(samples)


def _front_end(model: Model) -> None:
    new_front_end(model, Settings()).feed(_rows(BANDS), Settings())


def _scorer(model: Model) -> None:
    """The network is left to the front end, whose own is run by the same kernel."""
    scorer = PreparedMethod(model, find_method("full", model)).new_scorer(new_held_frames(), 0)
    assert isinstance(scorer, HybridScorer)
    states = len(model.hmms.stay)
    logits = _rows(states)[: len(state_inputs(_frames()))]
    scorer.combine(logits, _frames(), np.ones(states, bool))


def _search(model: Model) -> None:
    scoring, history = PreparedMethod(model, find_method("full", model)), History[FrameScores]()
    history.append(_scores(model))
    list(Decoder(_target(model), 0).advance(history, _FRAMES, scoring.costs, rule_table(1, 1)))
    stretch = Stretch.of(0, _scores(model))
    if model.second_pass:
        bigram_score(stretch.states, model.second_pass.rival)
    costs = scoring.stretch_costs
    WordRivals([CommonWord("", 0, (1,))], (), model.hmms.tying, costs).talk_score(stretch.states)
    reader = Reader(_target(model), costs, Settings(), Judge())
    reader.final(reader.search(stretch), -np.inf)


def _second_pass(model: Model) -> None:
    if model.second_pass and ByteLayer.suits(layers := model.second_pass.encoder.attention_out):
        ByteLayer(layers, 0, normalized=True, gelu=True)(_rows(layers.weights.shape[1]))
    scores = likelihood_ratios(spread_over_frames(_rows(_FRAMES), _FRAMES), _rows(), f32(1))
    add_first_pass(scores, scores, f32(1), f32(1))
    phone_shares(scores, np.arange(_FRAMES))


def _scores(model: Model) -> FrameScores:
    states = _rows(len(model.hmms.stay))
    return FrameScores(states, _rows(), _rows(), _rows(len(PHONES)), _rows(), _rows())


def _target(model: Model) -> Target:
    grammar = Grammar.builtin("digits")
    return Target(grammar, build_graph(grammar, model.hmms))


class _Stage(NamedTuple):
    run: Callable[[Model], None]
    last_kernel: object
    effort: int


_STAGES = {
    "scorer": _Stage(_scorer, score_frames, 6),
    "front end": _Stage(_front_end, read_cues, 5),
    "search": _Stage(_search, phone_fit, 3),
    "second pass": _Stage(_second_pass, phone_shares, 2),
    "audio input": _Stage(_audio, cut_windows, 1),
}


def uncompiled_stages(*, recognizing: bool = True) -> list[str]:
    needed = _STAGES if recognizing else ["front end", "audio input"]
    return [name for name in needed if not is_compiled(_STAGES[name].last_kernel)]


def has_cache() -> bool:
    """Without a folder to write to, every process compiles for itself."""
    return can_be_cached(read_cues)


def compile_stages(names: Sequence[str]) -> Iterator[str]:
    """Give each name when its stage is done. What a child fails at is compiled when it is used."""
    done: SimpleQueue[str | None] = SimpleQueue()

    def run(own: Sequence[str]) -> None:
        command = [sys.executable, "-P", "-m", __name__, *own]
        try:
            with subprocess.Popen(
                command, stdin=_NOWHERE, stdout=subprocess.PIPE, stderr=_NOWHERE, text=True
            ) as child:
                for line in child.stdout or ():
                    done.put(line.strip())
        except OSError:
            pass  # no child can be started here, as under an emulator
        finally:
            done.put(None)

    shares: list[list[str]] = [[] for _ in names[: os.cpu_count() or 1]]
    for name in names:
        min(shares, key=lambda share: sum(_STAGES[own].effort for own in share)).append(name)
    for share in shares:
        Thread(target=run, args=(share,), daemon=True).start()
    for _ in shares:
        yield from iter(done.get, None)


if __name__ == "__main__":
    for stage in sys.argv[1:]:
        _STAGES[stage].run(Model.load())
        print(stage, flush=True)
