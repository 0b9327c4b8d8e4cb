"""CPU time beside PocketSphinx, by stage, and against the size of the grammar.

python -m benchmarks.speed BENCH [--stride N]
"""

import argparse
import inspect
import itertools
import os
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pocketsphinx

from benchmarks.tasks import Recording, hardware, print_table, read_task
from overdin import Grammar, Recognizer, Settings
from overdin.audio.resample import resample
from overdin.confidence.rescoring import Rescorer
from overdin.enhance.splice import Splice
from overdin.features.bands import BandAnalyzer
from overdin.noise.channel import ChannelTracker
from overdin.noise.cues import NoiseNetworkRun
from overdin.noise.guided_em import GuidedEm
from overdin.pipeline import scorer, second_pass
from overdin.pipeline.decoder import Decoder
from overdin.search import utterances

TASKS = ("digits", "commands", "census")
ROUNDS = 2
STAGES = {
    "Mel bands": (BandAnalyzer, "feed"),
    "Noise network": (NoiseNetworkRun, "feed"),
    "Channel": (ChannelTracker, "feed"),
    "Recursive EM": (GuidedEm, "track"),
    "SPLICE": (Splice, "enhance"),
    "State network": (scorer, "run_gated"),
    "PMC and its mixtures": (scorer, "vote_compensated"),
    "Mixtures on SPLICE": (scorer, "vote_clean"),
    "Features and combination": (scorer, "score_frames"),
    "Live search": (utterances, "follow_utterance"),
    "Second pass: the encoder": (second_pass, "run_encoder"),
    "Second pass: bands, sum of scores and bigram": (second_pass.SecondPass, "score"),
    "Second search": (Decoder, "search"),
    "Confidence": (Decoder, "final"),
    "Rescoring": (Rescorer, "rescore"),
}


def cpu_seconds(work: Callable[..., object], *arguments: Any) -> float:
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


def run_overdin(recognizer: Recognizer, samples: Any, rate: int, live: bool = False) -> None:
    """Whole files, as PocketSphinx gets them, or `live`: 100 ms at a time, with noise events."""
    size = rate // 10 if live else len(samples)
    with recognizer.stream(rate, noise=live) as stream:
        for start in range(0, len(samples), size):
            stream.feed(samples[start : start + size])
        stream.finish()


def sphinx_decoder(bench: Path, task: str, folder: Path) -> Any:
    """With the settings that were best for it on the development split."""
    common = {"beam": 1e-80, "pbeam": 1e-80, "wbeam": 1e-60, "bestpath": False, "loglevel": "FATAL"}
    grammar = bench / f"{task}.gram"
    if task != "census":
        return pocketsphinx.Decoder(jsgf=str(grammar), wip=1e-3, silprob=0.5, **common)
    words = [*Grammar.from_file(grammar).words, "<s>", "</s>"]
    unigrams = "".join(f"{-np.log10(len(words)):.4f} {word}\n" for word in words)
    model = folder / "uniform.arpa"
    model.write_text(f"\\data\\\nngram 1={len(words)}\n\n\\1-grams:\n{unigrams}\n\\end\\\n")
    return pocketsphinx.Decoder(lm=str(model), wip=1e-4, silprob=0.1, **common)


def run_sphinx(sphinx: Any, pcm: bytes) -> None:
    sphinx.start_utt()
    sphinx.process_raw(pcm, full_utt=True)
    sphinx.end_utt()
    sphinx.hyp()


def against_sphinx(bench: Path, task: str, stride: int) -> list[object]:
    recognizer = Recognizer(Grammar.from_file(bench / f"{task}.gram"))
    first_pass = Recognizer(recognizer.grammar, settings=Settings(second_pass=False))
    recognizer.warm_up()
    with tempfile.TemporaryDirectory() as folder:
        peer = sphinx_decoder(bench, task, Path(folder))
    totals = np.zeros(5)
    # File by file in turn, so that all meet the same load on the machine.
    for recording in read_task(bench, task, stride):
        samples, rate = recording.read()
        wideband = resample(samples, rate, 16_000).clip(-32768, 32767).astype("<i2").tobytes()
        totals += (
            len(samples) / rate,
            cpu_seconds(run_sphinx, peer, wideband),
            cpu_seconds(run_overdin, recognizer, samples, rate),
            cpu_seconds(run_overdin, recognizer, samples, rate, True),
            cpu_seconds(run_overdin, first_pass, samples, rate),
        )
    sphinx, *ours = totals[1:] / totals[0]
    return [task, sphinx, *(f"{seconds:.4f} ({seconds / sphinx:.2f})" for seconds in ours)]


def second_pass_waits(recordings: Sequence[Recording]) -> list[float]:
    """The milliseconds that the second pass takes over each recording's longest utterance."""
    recognizer, waits = Recognizer(settings=Settings(pause=2)), []
    recognizer.warm_up()
    for recording in recordings:
        samples, rate = recording.read()
        stream = recognizer.stream(rate, noise=False)
        steps = itertools.chain(stream.feed_lazily(samples), stream.finish_lazily())
        waits.append(1000 * max(cpu_seconds(step) for step in steps if callable(step)))
    return waits


@contextmanager
def timing_stages() -> Iterator[Counter[str]]:
    """Seconds spent in each stage, less those in any stage that it calls."""
    spent: Counter[str] = Counter()

    def timed(name: str, method: Callable[..., Any]) -> Callable[..., Any]:
        def wrapper(*arguments: Any) -> Any:
            start, before = time.thread_time(), spent.total()
            result = method(*arguments)
            seconds = time.thread_time() - start - (spent.total() - before)
            spent[name] += seconds  # type: ignore[assignment]
            return result

        return wrapper

    with ExitStack() as patches:
        # The votes share one kernel. As Python, it calls them where they can be timed.
        unfused = inspect.unwrap(scorer.score_frames)
        patches.enter_context(patch.object(scorer, "score_frames", unfused))
        for name, (owner, method) in STAGES.items():
            patches.enter_context(patch.object(owner, method, timed(name, getattr(owner, method))))
        yield spent


def microseconds_a_frame(recognizer: Recognizer, recordings: Sequence[Recording]) -> list[float]:
    audio = [recording.read() for recording in recordings]
    frames = sum(100 * len(samples) / rate for samples, rate in audio)
    with timing_stages() as spent:
        recognizer.warm_up()
        spent.clear()
        total = sum(cpu_seconds(run_overdin, recognizer, *sound) for sound in audio)
    by_stage = (spent[name] for name in STAGES)
    return [1e6 * s / frames for s in (*by_stage, total - spent.total(), total)]


def large_grammar(recordings: Sequence[Recording], count: int) -> list[object]:
    """`count` phrases of two to four words from PocketSphinx's dictionary and the recordings."""
    lines = Path(pocketsphinx.Config()["dict"]).read_text().splitlines()
    rng = random.Random(0)
    words = rng.sample([word for line in lines if (word := line.split()[0]).isalpha()], 3000)
    phrases = {recording.facts["text"] for recording in recordings[:50]}
    while len(phrases) < count:
        phrases.add(" ".join(rng.sample(words, rng.randint(2, 4))))
    start = time.process_time()
    recognizer = Recognizer(phrases=sorted(phrases))
    seconds = time.process_time() - start
    return [count, f"{seconds:.2f}", microseconds_a_frame(recognizer, recordings)[-1]]


def process_seconds(*arguments: object, runs: int = 5, **variables: str) -> float:
    """The median wall time of the whole `overdin` process."""
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        command = [sys.executable, "-m", "overdin_clients", *map(str, arguments)]
        subprocess.run(command, check=True, capture_output=True, env=os.environ | variables)
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bench", type=Path)
    parser.add_argument("--stride", type=int, default=5, help="use every Nth file")
    arguments = parser.parse_args()
    bench, stride = arguments.bench, arguments.stride
    print(hardware(), end="\n\n")

    header = "CPU s per s", "PocketSphinx", "Overdin (ratio)", "Live", "First pass alone"
    print_table(header, [against_sphinx(bench, task, stride) for task in TASKS], digits=4)

    recognizers = {task: Recognizer(Grammar.from_file(bench / f"{task}.gram")) for task in TASKS}
    # In turn and several times, so that a slow moment does not fall on one task.
    rounds = [
        [microseconds_a_frame(recognizers[t], read_task(bench, t, stride)) for t in TASKS]
        for _ in range(ROUNDS)
    ]
    columns = np.mean(rounds, axis=0).tolist()
    print_table(["µs a frame", *TASKS], zip([*STAGES, "Other", "Total"], *columns, strict=True))

    digits = read_task(bench, "digits")
    long = [r for r in digits if 5.5 < r.facts["duration"] < 6.7 and r.facts["snr"] >= 10]
    waits = np.percentile(second_pass_waits(long), [50, 90])
    print("The second pass on 5 s of digits: median {:.0f} ms, 90% within {:.0f}\n".format(*waits))

    census = read_task(bench, "census", stride)
    rows = [large_grammar(census, count) for count in (100, 10_000)]
    print_table(["Phrases", "Compiling, s", "Decoding, µs a frame"], rows)

    short = read_task(bench, "digits")[0].path
    commands = {"--help": ["--help"], "transcribe, one short file": ["transcribe", short]}
    rows = [[name, process_seconds(*command)] for name, command in commands.items()]
    with tempfile.TemporaryDirectory() as empty:
        seconds = process_seconds("transcribe", short, runs=1, NUMBA_CACHE_DIR=empty)
    rows.append(["transcribe, one short file, first run", seconds])
    many = [recording.path for recording in read_task(bench, "digits")]
    for label, jobs in {"with --jobs 1": ["--jobs", 1], "on all cores": []}.items():
        seconds = process_seconds("transcribe", *jobs, *many, runs=3)
        rows.append([f"transcribe, {len(many)} files {label}", seconds])
    print_table(["Process", "Wall time, s"], rows, digits=2)


if __name__ == "__main__":
    main()
