import socket
from contextlib import ExitStack

import httpx
import numpy as np
import pytest
from websockets.exceptions import ConnectionClosedError
from websockets.frames import Opcode

from benchmarks.bad_endings import frame, upgrade
from benchmarks.server_process import wait_for
from tests.service.conversation import (
    END,
    TOKEN,
    converse,
    metric,
    of_type,
    open_socket,
    read_until,
    unfinished,
)
from tests.support.speech import wav_bytes

QUERY = f"token={TOKEN}"


@pytest.fixture(autouse=True)
def _nothing_stays_open(guarded):
    wait_for(lambda: metric(guarded, "overdin_open_streams") == 0)
    yield
    wait_for(lambda: metric(guarded, "overdin_open_streams") == 0)


def post(server, content):
    return httpx.post(f"{server.url}/v1/transcribe?{QUERY}", content=content, timeout=60)


def test_streams_past_the_limit_are_told_to_try_again(guarded):
    with ExitStack() as stack:
        for _ in range(3):
            read_until(stack.enter_context(open_socket(guarded, f"/v1/stream?{QUERY}")), "ready")
        (error,) = converse(guarded, query=QUERY, close_code=1013)
        assert error["code"] == "busy" and "3 streams" in error["message"]
        assert post(guarded, b"").status_code == 503


@pytest.mark.parametrize("size", [200_001, 20_000_000])
def test_an_oversized_message_closes_with_the_limit(guarded, size):
    with open_socket(guarded, f"/v1/stream?{QUERY}") as websocket:
        read_until(websocket, "ready")
        with pytest.raises(ConnectionClosedError, match=r"1009.*200000"):
            websocket.send(bytes(size))
            websocket.recv(60)


def test_an_oversized_grammar_is_refused_and_the_stream_goes_on(guarded):
    received = converse(guarded, {"type": "configure", "phrases": ["yes"] * 500}, END, query=QUERY)
    assert "--max-grammar-bytes" in of_type(received, "error")[0]["message"]


@pytest.mark.parametrize("announced", [True, False])
def test_an_oversized_upload_is_refused(guarded, announced):
    response = post(guarded, bytes(300_001) if announced else iter([bytes(100_000)] * 4))
    assert response.status_code == 413 and "--max-upload-bytes" in response.text


def test_an_overlong_file_is_refused_before_it_is_decoded(guarded):
    decoded = metric(guarded, "overdin_audio_seconds_total")
    assert "limit of 5 s" in post(guarded, wav_bytes(np.zeros(6 * 8000), 8000)).text
    assert metric(guarded, "overdin_audio_seconds_total") == decoded


def test_an_idle_stream_gets_its_last_final_and_is_closed(guarded):
    received = converse(guarded, unfinished("yes"), query=QUERY, close_code=1008)
    assert [final["text"] for final in of_type(received, "final")] == ["yes"]
    assert received[-1]["code"] == "idle"


def test_a_client_that_never_reads_is_dropped(guarded):
    def dropped():
        return metric(guarded, "overdin_streams_total", outcome="disconnected")

    before, message = dropped(), frame(Opcode.BINARY, bytes(100_000))
    with socket.create_connection(("127.0.0.1", guarded.port), 60) as peer:
        peer.sendall(upgrade(f"/v1/stream?{QUERY}&track_only=1&clean_audio=1&spectra=1"))
        peer.recv(1)
        peer.settimeout(0.5)
        with pytest.raises((TimeoutError, ConnectionError)):
            for _ in range(1000):
                peer.sendall(message)
        assert wait_for(lambda: dropped() == before + 1)
