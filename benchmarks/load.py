"""How many paced live streams one machine holds, load generator included. Prints JSON.

    python -m benchmarks.load --streams 100
    python -m benchmarks.load --message-ms 20 --search --audio FOLDER_OR_MANIFEST

It starts its own server on loopback. A message's delay runs from when it was due to be sent to
the server's `ack` of its decoding. Every message is timed.
"""

import argparse
import asyncio
import json
import os
import time
from collections.abc import Iterator
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import uvloop
from websockets.exceptions import WebSocketException

from benchmarks.caller import Caller, frames_of
from benchmarks.server_process import ServerProcess, serving
from overdin.audio.files import read_audio
from overdin.audio.resample import resample
from overdin.training.corpora.corpus import AUDIO_SUFFIXES, load_audio, read_corpus
from overdin.units import SAMPLE_RATE, Floats, Seconds
from overdin_service.sessions.service import RELEASE_MEMORY_SECONDS

MOST_STREAMS = 1000
MOST_SECONDS = 120
MOST_TRIALS = 10
DELAY_LIMIT: Seconds = 0.1
TRACKS = 12
TIME_TO_FINISH: Seconds = 20


def clips(source: Path) -> Iterator[Floats]:
    if source.is_dir() or source.suffix.lower() in AUDIO_SUFFIXES:
        paths = sorted(source.rglob("*")) if source.is_dir() else [source]
        for path in paths:
            if path.suffix.lower() in AUDIO_SUFFIXES:
                yield resample(*read_audio(path), SAMPLE_RATE)
    else:
        yield from (audio for _, audio in load_audio(read_corpus(source)))


def make_tracks(source: Path, seconds: int) -> list[bytes]:
    """Cut different parts of the audio, so that the streams do not all speak at once."""
    length, taken = seconds * SAMPLE_RATE, list[Floats]()
    for clip in clips(source):
        taken.append(clip)
        if sum(map(len, taken)) >= TRACKS * length:
            break
    if not taken:
        raise SystemExit(f"{source} holds no audio")
    pcm = np.rint(np.concatenate(taken) * 32768).clip(-32768, 32767).astype("<i2")
    starts = np.linspace(0, len(pcm), TRACKS, endpoint=False, dtype=int)
    return [np.resize(np.roll(pcm, -start), length).tobytes() for start in starts]


class Bench:
    def __init__(self, server: ServerProcess, tracks: list[bytes], step: Seconds) -> None:
        self._url = server.websocket_url
        self._workers = server.workers
        self._frames = [frames_of(track, step) for track in tracks]
        self._step = step
        self._seconds = len(tracks[0]) / 2 / SAMPLE_RATE
        self._expected = [uvloop.run(self._alone(track)) for track in tracks]
        time.sleep(1.5 * RELEASE_MEMORY_SECONDS)
        self._idle_bytes = sum(self._memory())

    def trial(self, streams: int) -> dict[str, Any]:
        callers = [Caller(self._frames[index % TRACKS], self._step) for index in range(streams)]
        server_before, generator_before = self._server_cpu(), time.process_time()
        try:
            memory = uvloop.run(self._together(callers))
        except (ExceptionGroup, OSError, WebSocketException) as error:
            return {"streams": streams, "holds": False, "failure": repr(error)[:200]}
        delays = [delay for stream in callers for delay in stream.delays]
        median, tail, worst = np.percentile(delays, [50, 99, 100])
        identical = all(
            stream.finals == self._expected[index % TRACKS] for index, stream in enumerate(callers)
        )
        return {
            "streams": streams,
            "holds": bool(identical and tail <= DELAY_LIMIT),
            "identical_transcripts": identical,
            "finals": sum(len(stream.finals) for stream in callers),
            "delay_ms": {
                name: round(1000 * delay, 1)
                for name, delay in {"median": median, "p99": tail, "max": worst}.items()
            },
            "server_cores": round((self._server_cpu() - server_before) / self._seconds, 2),
            "generator_cores": round((time.process_time() - generator_before) / self._seconds, 2),
            "mb_per_worker": round(max(memory) / 1e6),
            "mb_per_stream": round((sum(memory) - self._idle_bytes) / streams / 1e6, 2),
        }

    async def _alone(self, track: bytes) -> list[bytes]:
        caller = Caller(frames_of(track, self._seconds), self._seconds)
        await caller.dial(self._url)
        await caller.speak(time.monotonic() - self._seconds)
        return caller.finals

    async def _together(self, callers: list[Caller]) -> list[int]:
        """Run the streams, and return each worker's memory near their end."""
        async with asyncio.timeout(self._seconds + TIME_TO_FINISH):
            for caller in callers:
                await caller.dial(self._url)
            offsets = np.random.default_rng(0).uniform(0.1, 1.1, len(callers)).tolist()
            async with asyncio.TaskGroup() as tasks:
                now = time.monotonic()
                for caller, offset in zip(callers, offsets, strict=True):
                    tasks.create_task(caller.speak(now + offset))
                await asyncio.sleep(self._seconds)
                return self._memory()

    def _memory(self) -> list[int]:
        return [worker.memory_info().rss for worker in self._workers]

    def _server_cpu(self) -> Seconds:
        return float(sum(sum(worker.cpu_times()[:2]) for worker in self._workers))


def search(bench: Bench, streams: int) -> Iterator[dict[str, Any]]:
    """Trials that close in, to 5%, on the most streams that hold."""
    held, failed = 0, None
    for _ in range(MOST_TRIALS):
        yield (trial := bench.trial(streams))
        held, failed = (streams, failed) if trial["holds"] else (held, streams)
        if held == MOST_STREAMS or (failed and failed - held <= max(1, held // 20)):
            return
        streams = (held + failed) // 2 if failed else min(MOST_STREAMS, streams * 3 // 2 + 1)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--streams", type=int, default=100)
    parser.add_argument("--seconds", type=int, default=30)
    parser.add_argument("--message-ms", type=int, default=100, choices=(10, 20, 50, 100))
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument("--search", action="store_true", help="find the most streams that hold")
    parser.add_argument(
        "--audio", type=Path, default=str(files("overdin_service") / "web/sample.wav")
    )
    parser.add_argument("--grammar", default="digits", help="a built-in's name or a JSGF file")
    parser.add_argument("--no-second-pass", action="store_true")
    options = parser.parse_args()
    if not (0 < options.streams <= MOST_STREAMS and 0 < options.seconds <= MOST_SECONDS):
        parser.error(f"give up to {MOST_STREAMS} streams and {MOST_SECONDS} seconds")

    tracks = make_tracks(options.audio, options.seconds)
    flags = "--workers", options.workers, "--grammar", options.grammar
    flags += ("--no-second-pass",) * options.no_second_pass
    with serving(*flags, "--max-streams", 2 * MOST_STREAMS) as server:
        bench = Bench(server, tracks, options.message_ms / 1000)
        streams = options.streams
        trials = list(search(bench, streams)) if options.search else [bench.trial(streams)]
    report = {
        "message_ms": options.message_ms,
        "seconds": options.seconds,
        "workers": options.workers,
        "most_streams_held": max((item["streams"] for item in trials if item["holds"]), default=0),
        "trials": trials,
    }
    print(json.dumps(report, indent=2))


if __name__ == "__main__":
    main()
