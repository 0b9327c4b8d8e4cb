"""Whether a server keeps anything from its connections. Prints JSON.

    python -m benchmarks.churn --connections 1000
    python -m benchmarks.churn --connections 5000 --grammars

It starts its own server on loopback. By default, connections end in every bad way beside
well-behaved streams. A first round of every ending loads whatever is loaded on first use, and sets
the starting level of threads, descriptors and memory.

With --grammars, each connection brings a grammar of new words instead, in every language and
format in turn. Memory is read after each tenth of the connections.
"""

import argparse
import io
import json
import random
import time
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib.resources import files
from itertools import cycle, islice
from typing import Any

from benchmarks.bad_endings import Ending, bad_endings
from benchmarks.server_process import ServerProcess, serving, wait_for
from overdin import METHODS
from overdin.audio.files import read_audio
from overdin.events import Event, Final
from overdin.languages.registry import available_languages
from overdin_clients.client import Client, ClientError
from overdin_service.sessions.service import RELEASE_MEMORY_SECONDS

MOST_CONNECTIONS = 10_000
AT_ONCE = 16
SETTLING_SECONDS = 20
SAMPLE = (files("overdin_service") / "web/sample.wav").read_bytes()
SPEECH, SPEECH_RATE = read_audio(io.BytesIO(SAMPLE))
ENDINGS = list(bad_endings(SAMPLE).values())

SYLLABLES = {
    "ko": [chr(code) for code in range(0xAC00, 0xD7A4)],
    "zh": [chr(code) for code in range(0x4E00, 0x9FA6)],
}
LATIN_SYLLABLES = [consonant + vowel for consonant in "bdfgklmnprstv" for vowel in "aeiou"]


def churn(connections: int) -> dict[str, Any]:
    with serving("--idle-seconds", 2) as server:
        (worker,) = server.workers

        def levels() -> dict[str, int]:
            return {"threads": worker.num_threads(), "descriptors": worker.num_fds()}

        def once_settled() -> dict[str, int]:
            with suppress(TimeoutError):
                wait_for(lambda: not _open_connections(server), SETTLING_SECONDS)
                wait_for(lambda: levels() == fresh, SETTLING_SECONDS)
            time.sleep(1.5 * RELEASE_MEMORY_SECONDS)
            return levels() | {"memory_mb": round(worker.memory_info().rss / 1e6)}

        expected = _good_stream(server)
        wait_for(lambda: not _open_connections(server))
        fresh = levels()
        _round(server, len(ENDINGS))
        before, logged = once_settled(), len(server.log("stream ended"))
        results = _round(server, connections)
        return {
            "connections": connections,
            "kinds_of_ending": len(ENDINGS),
            "good_streams": len(results),
            "identical_events": all(result == expected for result in results),
            "before": before,
            "after": once_settled(),
            "outcomes": Counter(line["outcome"] for line in server.log("stream ended")[logged:]),
            "errors_logged": [line for line in server.log() if line["level"] == "error"],
        }


def _round(server: ServerProcess, connections: int) -> list[list[Event]]:
    """Play bad endings, and return the events of the good streams that ran meanwhile."""

    def play(ending: Ending) -> None:
        ending.play(server.wyoming_port if ending.wyoming else server.port)

    with ThreadPoolExecutor(AT_ONCE) as pool:
        played = [pool.submit(play, ending) for ending in islice(cycle(ENDINGS), connections)]
        results = [_good_stream(server)]
        while len(results) <= connections // 5 and not all(item.done() for item in played):
            results.append(_good_stream(server))
    for item in played:
        item.result()
    return results


def churn_grammars(connections: int) -> dict[str, Any]:
    languages, memory_mb, outcomes = available_languages(), {}, Counter[str]()
    with serving() as server:
        (worker,) = server.workers
        for number in range(1, connections + 1):
            outcomes[_stream_with_new_grammar(server, number, languages)] += 1
            if number % max(1, connections // 10) == 0:
                time.sleep(1.5 * RELEASE_MEMORY_SECONDS)
                memory_mb[number] = round(worker.memory_info().rss / 1e6, 1)
        return {
            "languages": languages,
            "memory_mb_after": memory_mb,
            "threads": worker.num_threads(),
            "descriptors": worker.num_fds(),
            "outcomes": outcomes,
            "errors_logged": [line for line in server.log() if line["level"] == "error"],
        }


def _stream_with_new_grammar(server: ServerProcess, number: int, languages: Sequence[str]) -> str:
    """Vary all that the server might keep something for. Returns how the stream ended."""
    chance, language = random.Random(number), languages[number % len(languages)]

    def word() -> str:
        return "".join(chance.choices(SYLLABLES.get(language, LATIN_SYLLABLES), k=3))

    phrases = [f"{word()} {word()}" for _ in range(4)]
    sentences = [f"{phrase} {{{chance.randrange(50)}..60:level}}" for phrase in phrases]
    choices = chance.choice(
        [
            {"phrases": phrases},
            {"phrases": phrases, "wake": [f"{word()} {word()}"]},
            {"jsgf": f"#JSGF V1.0; grammar g; public <a> = {' | '.join(phrases)};"},
            {"templates": {"intents": {f"Intent{number}": {"data": [{"sentences": sentences}]}}}},
        ]
    )
    settings = {"courtesies": [word()], "pause": chance.uniform(0.3, 1)}
    if chance.random() < 0.1:
        settings["method"] = chance.choice(METHODS)
    # One in five has speech, of any length, for the second pass. The rest have any sample rate.
    if chance.random() < 0.2:
        audio, rate = SPEECH[: chance.randrange(24_000, 56_000)], SPEECH_RATE
    else:
        audio, rate = SPEECH[:1600], chance.randrange(8000, 48_001, 100)
    events = Client(server.url, retry_seconds=0).stream(
        [audio], rate, language=language, settings=settings, **choices
    )
    try:
        finals = [event for event in events if isinstance(event, Final)]
    except ClientError:
        return f"refused in {language}"  # Some rare characters have no pinyin.
    return "match" if any(final.matched for final in finals) else "no_match"


def _good_stream(server: ServerProcess) -> list[Event]:
    return list(Client(server.url, retry_seconds=0).stream([SAMPLE]))


def _open_connections(server: ServerProcess) -> int:
    return sum(item.status != "LISTEN" for item in server.workers[0].net_connections("tcp"))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--connections", type=int, default=1000)
    parser.add_argument("--grammars", action="store_true", help="give each a new grammar")
    options = parser.parse_args()
    if not 0 < options.connections <= MOST_CONNECTIONS:
        parser.error(f"give up to {MOST_CONNECTIONS} connections")
    run = churn_grammars if options.grammars else churn
    print(json.dumps(run(options.connections), indent=2, ensure_ascii=False))


if __name__ == "__main__":
    main()
