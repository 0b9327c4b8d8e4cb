"""The CPU time of each feature through each interface, at a usual size and at ten times that.

python -m benchmarks.interfaces [FEATURE...]

A usual input is 10 s of a recording in examples, with 100 more phrases or names in any grammar that
lists them. Audio is sent as fast as it is taken, in the messages that each protocol's clients use.
"""

import json
import random
import resource
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import soundfile
import yaml
from websockets.sync.client import connect
from wyoming.asr import Transcribe
from wyoming.audio import AudioChunk, AudioStop
from wyoming.event import read_event, write_event
from wyoming.wake import Detect

from benchmarks.commands.large_homes import speak
from benchmarks.server_process import ServerProcess, serving
from benchmarks.tasks import hardware, print_table
from overdin import NoiseTracker, Recognizer, Settings
from overdin.audio.files import read_audio
from overdin.audio.resample import resample
from overdin.languages.common_words import common_words
from overdin.settings import SETTINGS
from overdin.units import SAMPLE_RATE
from overdin_clients.arguments.grammar import GrammarOptions

EXAMPLES = Path(__file__).parents[1] / "examples"
USUAL_SECONDS, USUAL_NAMES, SCALES = 10, 100, (1, 10)
FRENCH = "allume la lumière", "ouvre le garage", "éteins la lumière"


class Case(NamedTuple):
    """`options` belong to a recognizer, and `per_stream` to each of its streams."""

    audio: Path
    options: dict[str, Any]
    per_stream: dict[str, Any]

    @property
    def query(self) -> str:
        return "".join(f"&{name}={value}" for name, value in self.per_stream.items())

    def messages(self, seconds: float) -> list[bytes]:
        samples, size = soundfile.read(self.audio, dtype="int16")[0], round(seconds * SAMPLE_RATE)
        return [samples[k : k + size].tobytes() for k in range(0, len(samples), size)]


def cases(folder: Path, scale: int) -> Iterator[tuple[str, Case]]:
    def names(language: str) -> list[str]:
        words = [entry.word for entry in common_words(language)[300:3000] if entry.word.isalpha()]
        rng = random.Random(0)
        return [" ".join(rng.sample(words, 3)) for _ in range(USUAL_NAMES * scale)]

    def text_file(name: str, *lines: str) -> Path:
        (folder / name).write_text("\n".join(lines))
        return folder / name

    def recording(name: str, *channels: Any) -> Path:
        samples = np.tile(np.column_stack(channels), (scale, 1))
        soundfile.write(folder / f"{name}.wav", samples, SAMPLE_RATE)
        return folder / f"{name}.wav"

    def example(name: str) -> Any:
        return resample(*read_audio(EXAMPLES / name), SAMPLE_RATE)[: USUAL_SECONDS * SAMPLE_RATE]

    said = example("commands.wav")
    digits, commands = recording("digits", example("digits.wav")), recording("commands", said)
    phrases = text_file("phrases.txt", (EXAMPLES / "commands.txt").read_text(), *names("en"))
    templates = yaml.safe_load((EXAMPLES / "smart_home.yaml").read_text())
    templates["lists"]["device"]["values"] += names("en")
    codes = text_file("codes.gram", "#JSGF V1.0; grammar c; public <c> = [it's] <code_5_7>;")
    played = np.resize(example("smart_home.flac"), len(said))
    french = np.concatenate([speak(text, "fr") for text in FRENCH])

    yield "digits", Case(digits, {}, {})
    yield "phrases", Case(commands, {"phrases": phrases}, {})
    home = {"grammar": str(text_file("home.yaml", yaml.dump(templates)))}
    yield "templates", Case(recording("home", example("smart_home.flac")), home, {})
    options = {"grammar": str(codes), "alternatives": 5}
    yield "alternatives", Case(recording("codes", example("postcode.flac")), options, {})
    options = {"phrases": text_file("french.txt", *FRENCH, *names("fr")), "language": "fr"}
    yield "french", Case(recording("french", french), options, {})
    yield "wake", Case(commands, {"phrases": phrases, "wake": ["a pleasant evening"]}, {})
    yield "spotting", Case(commands, {"phrases": phrases, "spot": True}, {})
    yield "dictation", Case(commands, {"phrases": phrases, "dictation": "builtin"}, {})
    duplex = recording("duplex", said + 0.5 * np.roll(played, 900), played)
    yield "playback", Case(duplex, {"phrases": phrases}, {"channels": 2, "playback_channel": 1})
    yield "tracking", Case(commands, {}, {"track_only": True})
    yield "cleaning", Case(commands, {}, {"track_only": True, "clean_audio": True})


def flags_of(options: dict[str, Any]) -> Iterator[str]:
    for name, value in options.items():
        value = value[0] if isinstance(value, list) else value
        yield f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}")


def library(case: Case) -> tuple[float, float]:
    """The CPU seconds to build the recognizer, and to run a stream."""
    options, per_stream, start = dict(case.options), dict(case.per_stream), time.process_time()
    settings = {item.name: options.pop(item.name) for item in SETTINGS if item.name in options}
    engine: Any = NoiseTracker(settings=Settings(**settings))
    if not per_stream.pop("track_only", False):
        grammar_options = GrammarOptions(**options)
        engine = grammar_options.recognizer(grammar_options.build(), None, settings)
    building, messages = time.process_time() - start, case.messages(0.1)
    for part in messages[:100], messages:  # The first run loads what the feature needs.
        start = time.process_time()
        with engine.stream(**per_stream) as stream:
            for message in part:
                stream.feed(message)
            stream.finish()
    return building, time.process_time() - start


def command_line(case: Case) -> float:
    """The CPU seconds of the whole process."""
    options = case.options | case.per_stream
    options.pop("channels", None)
    command: list[Any] = ["track" if options.pop("track_only", False) else "transcribe", case.audio]
    if options.pop("clean_audio", False):
        command = ["enhance", case.audio, case.audio.with_name("clean.wav")]
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    command = [sys.executable, "-m", "overdin_clients", *command, *flags_of(options)]
    subprocess.run(command, check=True, capture_output=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def websocket(server: ServerProcess, case: Case) -> None:
    with connect(f"{server.websocket_url}/v1/stream?{case.query}", max_queue=None) as connection:
        for message in *case.messages(0.1), '{"type":"end"}':
            connection.send(message)
        list(connection)


def upload(server: ServerProcess, case: Case) -> None:
    url = f"{server.url}/v1/transcribe?{case.query}"
    urllib.request.urlopen(url, case.audio.read_bytes()).close()


def vosk(server: ServerProcess, case: Case) -> None:
    with connect(f"{server.websocket_url}/vosk?sample_rate=16000{case.query}") as connection:
        for message in *case.messages(0.2), '{"eof":1}':
            connection.send(message)
            connection.recv()


def wyoming(server: ServerProcess, case: Case) -> None:
    request = Detect() if "wake" in case.options else Transcribe(language=None)
    chunks = (AudioChunk(SAMPLE_RATE, 2, 1, message) for message in case.messages(0.01))
    with socket.create_connection(("127.0.0.1", server.wyoming_port)) as connection:
        file: Any = connection.makefile("rwb")
        for event in request, *chunks, AudioStop():
            write_event(event.event(), file)
        connection.shutdown(socket.SHUT_WR)
        while reply := read_event(file):
            assert reply.type != "error", reply


def aeap(server: ServerProcess, case: Case) -> None:
    with connect(f"{server.websocket_url}/aeap", max_queue=None) as connection:
        setup = json.dumps({"request": "setup", "codecs": [{"name": "slin16"}]})
        for message in setup, *case.messages(0.02), '{"request":"get","params":["status"]}':
            connection.send(message)
        next(reply for reply in connection if json.loads(reply).get("response") == "get")


PROTOCOLS: dict[Callable[[ServerProcess, Case], None], set[str]] = {
    websocket: set(),
    upload: {"track_only"},
    vosk: {"track_only"},
    wyoming: {"track_only", "playback_channel"},
    aeap: {"track_only", "playback_channel", "wake"},
}
"""Each with the options that it lacks."""


def served(case: Case) -> Iterator[float | None]:
    """The server's CPU seconds for each protocol."""
    with serving("--workers=1", "--no-early-transcript", *flags_of(case.options)) as server:
        (worker,) = server.workers
        websocket(server, case._replace(audio=EXAMPLES / "commands.wav", per_stream={}))
        for send, lacking in PROTOCOLS.items():
            before = sum(worker.cpu_times()[:2])
            is_offered = lacking.isdisjoint(case.options | case.per_stream)
            if is_offered:
                send(server, case)
            yield sum(worker.cpu_times()[:2]) - before if is_offered else None


def main() -> None:
    rows: dict[str, list[list[str]]] = {}
    Recognizer().warm_up()
    for scale in SCALES:
        with tempfile.TemporaryDirectory() as folder:
            for name, case in cases(Path(folder), scale):
                if name in (sys.argv[1:] or [name]):
                    building, running = library(case)
                    audio = soundfile.info(case.audio).duration / 1000
                    costs = (f"{s / audio:.0f}" if s else "-" for s in (running, *served(case)))
                    cells = [f"{building:.2f}", f"{command_line(case):.1f}", *costs]
                    rows.setdefault(name, []).append(cells)
    print(f"Usual size; ten times that. After the second column, CPU ms a second. {hardware()}")
    header = "Feature", "Building, CPU s", "Command line, CPU s", "library"
    print_table(
        [*header, *(protocol.__name__ for protocol in PROTOCOLS)],
        ([name, *map("; ".join, zip(*sizes, strict=True))] for name, sizes in rows.items()),
    )


if __name__ == "__main__":
    main()
