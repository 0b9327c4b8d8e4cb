import asyncio
import re

import httpx
import pytest

from overdin import Grammar, GrammarError
from overdin_service.app import create_app
from overdin_service.config import ServerConfig
from overdin_service.sessions.grammars import ServedGrammar
from overdin_service.sessions.service import Service
from tests.service.conversation import END, converse, metric, say


def test_probes_of_a_warm_server(server):
    assert httpx.get(f"{server.url}/healthz").status_code == 200
    assert httpx.get(f"{server.url}/readyz").status_code == 200


def test_a_server_is_alive_but_not_ready_before_it_has_warmed_up(recognizer):
    app = create_app(Service(ServerConfig(), recognizer, "digits"), on_loopback=True)

    async def status(path):
        async with httpx.AsyncClient(transport=httpx.ASGITransport(app)) as client:
            return (await client.get(f"http://localhost{path}")).status_code

    assert [asyncio.run(status(path)) for path in ("/healthz", "/readyz")] == [200, 503]


def test_a_default_grammar_that_fails_is_built_once_and_the_server_is_not_ready(recognizer):
    service, attempts = Service(ServerConfig(), recognizer, "digits"), []
    app, catalogue = create_app(service, on_loopback=True), service.resources.catalogue

    def build(language):
        attempts.append(language)
        return Grammar.from_phrases([])

    async def probe():
        await service.warm_up()
        async with httpx.AsyncClient(transport=httpx.ASGITransport(app)) as client:
            return await client.get("http://localhost/readyz")

    served = ServedGrammar("default", ["en"], build)
    for _ in range(2):
        with pytest.raises(GrammarError, match="empty"):
            catalogue.replace_default(served)
    assert attempts == ["en"]
    response = asyncio.run(probe())
    assert response.status_code == 503
    assert response.json() == {"ready": False, "failed_grammars": ["default (en)"]}


def test_the_api_docs_load_from_the_server_alone(server):
    page = httpx.get(f"{server.url}/docs").text
    links = re.findall(r"""(?:src=|href=|url: )["']([^"']+)""", page)
    assert len(links) >= 3 and all(link.startswith("/") for link in links)
    assert all(httpx.get(server.url + link).status_code == 200 for link in links)
    assert "/v1/transcribe" in httpx.get(f"{server.url}/openapi.json").json()["paths"]


def test_the_pages_files_come_with_a_strict_policy(server):
    response = httpx.get(f"{server.url}/static/sample.wav")
    assert response.content.startswith(b"RIFF")
    assert "default-src 'none'" in response.headers["content-security-policy"]
    assert httpx.get(f"{server.url}/static/..%2fapp.py").status_code == 404


def test_metrics_count_audio_and_utterances(server):
    def counts():
        return [
            metric(server, "overdin_audio_seconds_total"),
            metric(server, "overdin_utterances_total", result="match"),
        ]

    audio, (seconds, matches) = say("seven", "four"), counts()
    converse(server, audio, END)
    assert abs(counts()[0] - seconds - len(audio) / 32000) < 1e-6
    assert counts()[1] == matches + 2


def test_the_log_names_the_stream_but_not_what_was_said(server):
    choices = [{"type": "configure", "phrases": [text]} for text in ("marmalade", "marmalade" * 20)]
    received = converse(server, *choices, say("marmalade"), END)
    httpx.get(f"{server.url}/healthz")
    (line,) = [line for line in server.log() if line.get("stream") == received[0]["stream"]]
    assert (line["protocol"], line["outcome"]) == ("native", "ok")
    assert "marmalade" in str(received) and "marmalade" not in server.log_path.read_text()
