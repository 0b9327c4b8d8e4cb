"""Connections that end in every bad way, beside well-behaved streams. Prints JSON.

    python -m benchmarks.churn --connections 1000

It starts its own server on loopback. A first round of every ending loads whatever is loaded on
first use, and sets the starting level of threads, descriptors and memory.
"""

import argparse
import json
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib.resources import files
from itertools import cycle, islice
from typing import Any

from benchmarks.bad_endings import Ending, bad_endings
from benchmarks.server_process import ServerProcess, serving, wait_for
from overdin.events import Event
from overdin_clients.client import Client
from overdin_service.sessions.service import RELEASE_MEMORY_SECONDS

MOST_CONNECTIONS = 10_000
AT_ONCE = 16
SETTLING_SECONDS = 20
SAMPLE = (files("overdin_service") / "web/sample.wav").read_bytes()
ENDINGS = list(bad_endings(SAMPLE).values())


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


def _good_stream(server: ServerProcess) -> list[Event]:
    return list(Client(server.url, retry_seconds=0).stream([SAMPLE]))


def _open_connections(server: ServerProcess) -> int:
    return sum(item.status != "LISTEN" for item in server.workers[0].net_connections("tcp"))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--connections", type=int, default=1000)
    connections = parser.parse_args().connections
    if not 0 < connections <= MOST_CONNECTIONS:
        parser.error(f"give up to {MOST_CONNECTIONS} connections")
    print(json.dumps(churn(connections), indent=2))


if __name__ == "__main__":
    main()
