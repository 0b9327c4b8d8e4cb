"""Starting, TLS, workers and shutdown. Each test has a server of its own."""

import json
import socket
import ssl
import subprocess
import sys
from contextlib import ExitStack

import httpx
import pytest
from wyoming.audio import AudioChunk
from wyoming.event import read_event, write_event
from wyoming.ping import Ping

from benchmarks.churn import ENDINGS, churn
from benchmarks.server_process import serving, wait_for
from overdin import Final
from overdin_clients.client import Client, ClientError
from tests.service.conversation import (
    metric,
    of_type,
    open_socket,
    read_all,
    read_until,
    say,
    send,
    unfinished,
)
from tests.support.engine import heard
from tests.support.requirements import require_program

needs_unix = pytest.mark.skipif(sys.platform == "win32", reason="needs SIGTERM and fork")


@needs_unix
def test_sigterm_gives_every_open_stream_its_last_final():
    speech = unfinished("four one")
    with serving("--log-transcripts") as server, ExitStack() as stack:
        native = stack.enter_context(open_socket(server, "/v1/stream"))
        send(native, speech)
        vosk = stack.enter_context(open_socket(server, "/"))
        send(vosk, {"config": {"sample_rate": 16000}}, speech)
        assert "partial" in json.loads(vosk.recv(60))
        peer = stack.enter_context(socket.create_connection(("127.0.0.1", server.wyoming_port), 60))
        wyoming = stack.enter_context(peer.makefile("rwb"))
        for message in AudioChunk(16000, 2, 1, speech), Ping():
            write_event(message.event(), wyoming)
        assert read_event(wyoming).type == "pong"
        backlog = stack.enter_context(open_socket(server, "/v1/stream"))
        send(backlog, *[say("seven")] * 10)

        server.process.terminate()

        received = read_all(native)
        (final,) = of_type(received, "final")
        assert (final["text"], final["interrupted"]) == ("four one", True)
        assert (received[-1]["code"], native.close_code) == ("shutting_down", 1012)
        assert [reply["text"] for reply in read_all(vosk)] == ["four one"]
        assert read_event(wyoming).data["text"] == "41"
        assert [final["text"] for final in of_type(read_all(backlog), "final")] == ["seven"] * 10
        with pytest.raises(httpx.ConnectError):
            httpx.get(f"{server.url}/readyz")
        assert server.process.wait(60) == 0
        assert [line["text"] for line in server.log("final")].count("four one") == 3
        assert [line for line in server.log() if line["level"] != "info"] == []


@needs_unix
def test_workers_share_the_port_and_the_metrics_and_are_replaced():
    with serving("--workers", 2) as server:
        with ExitStack() as stack:
            for _ in range(24):
                read_until(stack.enter_context(open_socket(server, "/v1/stream")), "ready")
            assert {metric(server, "overdin_open_streams") for _ in range(6)} == {24}
            server.workers[0].kill()
            wait_for(lambda: len(server.log("ready")) == 3)
            assert 0 < metric(server, "overdin_open_streams") < 24
        peer = socket.create_connection(("127.0.0.1", server.wyoming_port), 60)
        with peer, peer.makefile("rwb") as wyoming:
            write_event(Ping().event(), wyoming)
            assert read_event(wyoming).type == "pong"
        assert heard(Client(server.url).stream([say("seven")])) == "seven"
        workers = server.workers
        server.process.terminate()
        assert server.process.wait(60) == 0
        assert len(workers) == 2 and not any(worker.is_running() for worker in workers)


@needs_unix
@pytest.mark.parametrize("workers", [1, 2])
def test_tls_and_a_client_whose_only_server_stops(tmp_path, workers):
    cert, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    command = [require_program("openssl"), *request.split(), "-out", cert, "-keyout", key]
    subprocess.run(command, check=True, capture_output=True)
    with serving("--tls-cert", cert, "--tls-key", key, "--workers", workers) as server:
        with pytest.raises(ClientError, match="cannot trust"):
            list(Client(server.url).stream([]))

        def chunks():
            yield unfinished("four one")
            server.process.wait(60)

        trust = ssl.create_default_context(cafile=cert)
        events = []
        with pytest.raises(ClientError, match="cannot connect"):
            for event in Client(server.url, ssl=trust, retry_seconds=0.5).stream(chunks()):
                events.append(event)
                server.process.terminate()
        assert isinstance(events[-1], Final) and events[-1].text == "four one"


def test_a_busy_port_is_one_clear_line(server):
    command = [sys.executable, "-m", "overdin_clients", "serve", "--port", str(server.port)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120)
    (line,) = result.stderr.splitlines()
    assert result.returncode == 1 and f"port {server.port}: Address already in use" in line


@needs_unix
def test_every_bad_ending_leaves_nothing_behind():
    report = churn(len(ENDINGS))
    assert report["identical_events"] and report["errors_logged"] == []
    for level in ("threads", "descriptors"):
        assert report["after"][level] == report["before"][level]
