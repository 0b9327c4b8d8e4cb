"""Compiling the kernels ahead of their use, in child processes that leave them in the cache.

Compiling holds the GIL and keeps over 100 MB for good, and one process would do it on one core. So
each stage of the default method is run on made-up input in a child. `python -m overdin.precompile`
compiles everything that a server needs.
"""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from queue import SimpleQueue
from threading import Thread
from typing import NamedTuple

import numpy as np

from overdin.acoustic.byte_layer import ByteLayer
from overdin.acoustic.encoder_runtime import spread_over_frames
from overdin.acoustic.scores import against_silence, phone_posteriors, scaled_likelihoods
from overdin.acoustic.state_bigram import bigram_score
from overdin.audio.formats import AudioFormat
from overdin.audio.intake import Intake
from overdin.compensate.pmc import compensate_pmc
from overdin.confidence.calibration import ConfidenceModel
from overdin.confidence.competing_words import CompetingWords
from overdin.confidence.features import phone_fit
from overdin.features.bands import BandAnalyzer, analyze_steps, log_bands
from overdin.features.scale import BANDS
from overdin.grammar.grammar import Grammar
from overdin.kernels.fastmath import f32
from overdin.kernels.jit import can_be_cached, is_compiled
from overdin.languages.common_words import CommonWord
from overdin.languages.phones import PHONES
from overdin.model import Model
from overdin.noise.cues import CLASSES, GUIDES, Cues, read_cues
from overdin.noise.echo import EchoStage
from overdin.noise.echo_filter import cancel_block
from overdin.pipeline.decoder import Decoder
from overdin.pipeline.front_end import Frames, FrontEnd
from overdin.pipeline.methods import find_method
from overdin.pipeline.prepared import PreparedMethod
from overdin.pipeline.reports import Reporter
from overdin.pipeline.scorer import score_frames
from overdin.recognizer import Recognizer
from overdin.search.graph import SearchSpace, build_graph
from overdin.search.scores import FrameScores, RowBuffer, SegmentScores
from overdin.search.utterances import UtteranceSearch
from overdin.settings import METHODS, TRACKERS, Settings
from overdin.units import SAMPLE_RATE, Floats

_FRAMES = 30
_NOWHERE = subprocess.DEVNULL


def _rows(*shape: int) -> Floats:
    return np.ones((_FRAMES, *shape), np.float32)


def _frames() -> Frames:
    bands = _rows(BANDS)
    cues = Cues(bands, _rows(), _rows(), bands, bands, _rows(CLASSES), _rows(len(GUIDES), BANDS))
    return Frames(cues, _rows(), bands, bands, bands)


def _audio(model: Model) -> None:
    samples = Intake(AudioFormat(SAMPLE_RATE // 2)).feed(bytes(SAMPLE_RATE))[0]
    reporter = Reporter(model, noise=True, spectra=False, clean_audio=False, speech_start=False)
    reporter.report(samples, _frames())
    log_bands(samples)
    BandAnalyzer().feed(samples)


def _echo(_: Model) -> None:
    hiss = np.random.default_rng(0).normal(0, 0.1, SAMPLE_RATE // 2).astype(np.float32)
    EchoStage().feed(hiss, hiss)


def _front_end(model: Model) -> None:
    FrontEnd(model, Settings()).track(_rows(BANDS))


def _scorer(model: Model) -> None:
    scorer = PreparedMethod(model, find_method("full", model)).new_scorer()
    scorer.score(_frames(), np.ones(len(model.hmms.stay), bool))


def _search(model: Model) -> None:
    method, buffer = PreparedMethod(model, find_method("full", model)), RowBuffer[FrameScores]()
    buffer.append(_scores(model))
    UtteranceSearch(_search_space(model), 0).advance(
        buffer, _FRAMES, method.live_costs, Settings(), False
    )
    scores = SegmentScores.of(0, _scores(model))
    if model.second_pass:
        bigram_score(scores.states, model.second_pass.rival)
    costs = method.segment_costs
    competitors = CompetingWords([CommonWord("", 0, (1,))], (), (), model.hmms.tying, costs)
    competitors.talk_score(scores.states)
    decoder = Decoder(_search_space(model), costs, Settings(), ConfidenceModel())
    decoder.final(decoder.search(scores), -np.inf)


def _second_pass(model: Model) -> None:
    if model.second_pass and ByteLayer.can_run(layers := model.second_pass.encoder.output):
        ByteLayer(layers, 0, normalized=True, gelu=True)(_rows(layers.weights.shape[1]))
    scores = scaled_likelihoods(spread_over_frames(_rows(_FRAMES), _FRAMES), _rows(), f32(1), 1)
    against_silence(scores, 1.0, _rows(), _rows())
    phone_posteriors(scores, np.arange(_FRAMES, dtype=np.int32), 1)


def _scores(model: Model) -> FrameScores:
    states = _rows(len(model.hmms.stay))
    return FrameScores(states, _rows(), _rows(), _rows(len(PHONES)), _rows(), _rows())


def _search_space(model: Model) -> SearchSpace:
    grammar = Grammar.builtin("digits")
    return SearchSpace(grammar, build_graph(grammar, model.hmms))


def _other_methods(model: Model) -> None:
    load_every_kernel(Recognizer(model=model))


class _Stage(NamedTuple):
    run: Callable[[Model], None]
    last_kernel: object
    effort: int
    """The time that it takes to compile, relative to the others."""


_ECHO, _OTHER_METHODS = "echo canceller", "other methods"
_STAGES = {
    "scorer": _Stage(_scorer, score_frames, 8),
    "front end": _Stage(_front_end, read_cues, 5),
    "search": _Stage(_search, phone_fit, 3),
    "second pass": _Stage(_second_pass, phone_posteriors, 2),
    "audio input": _Stage(_audio, analyze_steps, 1),
    _ECHO: _Stage(_echo, cancel_block, 3),
    _OTHER_METHODS: _Stage(_other_methods, compensate_pmc, 0),
}
SERVING = tuple(_STAGES)
RECOGNIZING = SERVING[:-2]
TRACKING = "front end", "audio input"
PLAYBACK = (_ECHO,)
"""The stages that each use needs."""


def uncompiled_stages(stages: Sequence[str]) -> list[str]:
    """Those of the stages whose kernels are not in the cache."""
    return [name for name in stages if not is_compiled(_STAGES[name].last_kernel)]


def prepare_for_serving(recognizer: Recognizer) -> None:
    """Have every kernel ready that a client can reach, so that no choice stalls the others."""
    if has_cache():
        # If a child fails, the same failure comes up below.
        list(compile_stages(uncompiled_stages(SERVING)))
    load_every_kernel(recognizer)


def load_every_kernel(recognizer: Recognizer) -> None:
    """Run every method and tracker once, in this process."""
    _echo(recognizer.model)
    with recognizer.stream(spectra=True, clean_audio=True) as stream:
        stream.feed(np.random.default_rng(0).normal(0, 0.01, SAMPLE_RATE))
        stream.finish()
    usual = replace(recognizer.settings, alternatives=2, courtesies=())
    for settings in (
        replace(usual, spot=True),
        *(replace(usual, tracker=tracker) for tracker in TRACKERS[1:]),
        *(replace(usual, method=method) for method in METHODS),
    ):
        Recognizer(model=recognizer.model, settings=settings).warm_up()


def has_cache() -> bool:
    """Without a folder to write to, every process compiles for itself."""
    return can_be_cached(read_cues)


def compile_stages(names: Sequence[str]) -> Iterator[str]:
    """Give each name when its stage is done. What a child fails at is compiled when it is used."""
    yield from _compile_on_all_cores([name for name in names if name != _OTHER_METHODS])
    # They run whole streams, so beside the stages above they would compile those again.
    yield from _compile_on_all_cores([name for name in names if name == _OTHER_METHODS])


def _compile_on_all_cores(names: Sequence[str]) -> Iterator[str]:
    done: SimpleQueue[str | None] = SimpleQueue()

    def run(stages: Sequence[str]) -> None:
        command = [sys.executable, "-P", "-m", "overdin.precompile", *stages]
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
        min(shares, key=lambda share: sum(_STAGES[other].effort for other in share)).append(name)
    for share in shares:
        Thread(target=run, args=(share,), daemon=True).start()
    for _ in shares:
        yield from iter(done.get, None)


if __name__ == "__main__":
    for stage in sys.argv[1:]:
        _STAGES[stage].run(Model.load())
        print(stage, flush=True)
    if not sys.argv[1:]:
        prepare_for_serving(Recognizer())
