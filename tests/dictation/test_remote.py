import io
import logging
import ssl
import subprocess
import threading
import time
import traceback

import numpy as np
import pytest

from overdin import SettingsError
from overdin.audio.files import read_audio
from overdin.dictation import Dictation, DictationError, remote
from tests.support.dictation import SOUND, response, transcript, web_server, wyoming_server
from tests.support.requirements import require_program

KEY = "sk-0123456789"
MILK = response({"text": " Oat milk."})


@pytest.fixture(autouse=True)
def no_key(monkeypatch):
    monkeypatch.delenv("OVERDIN_DICTATION_KEY", raising=False)


def failure(spec, **options):
    dictation = Dictation(spec, **{"timeout": 60} | options)
    with pytest.raises(DictationError) as caught:
        dictation.transcribe(SOUND, "en")
    assert dictation.counts[caught.value.outcome] == sum(dictation.counts.values()) == 1
    return caught.value


def test_a_wyoming_server_gets_the_audio_and_language():
    answer = b'{"type": "transcript-start"}\n' + transcript(" Leite.")
    with wyoming_server(answer) as server:
        assert Dictation(server.spec).transcribe(SOUND, "pt-BR") == "Leite."
    ((transcribe, start, *chunks, _),) = server.requests
    assert (transcribe.type, transcribe.data["language"]) == ("transcribe", "pt")
    assert [start.data[key] for key in ("rate", "width", "channels")] == [16_000, 2, 1]
    audio = np.frombuffer(b"".join(chunk.payload for chunk in chunks), "<i2")
    np.testing.assert_array_equal(audio / 32_768, SOUND)


@pytest.mark.parametrize(
    ("path", "target", "model"),
    [
        ("", "/v1/audio/transcriptions", b"whisper-1"),
        ("/openai/v1/?model=a/b", "/openai/v1/audio/transcriptions", b"a/b"),
        ("/inference?api-version=2", "/inference?api-version=2", b"whisper-1"),
    ],
)
def test_a_url_gets_a_form_as_openai_takes_it(path, target, model):
    with web_server(MILK) as server:
        assert Dictation(server.spec + path).transcribe(SOUND, "nb_NO") == "Oat milk."
    ((asked, headers, fields),) = server.requests
    samples, rate = read_audio(io.BytesIO(fields.pop("file")))
    assert (asked, rate, headers["Authorization"]) == (target, 16_000, None)
    assert fields == {"model": model, "language": b"no", "response_format": b"json"}
    np.testing.assert_array_equal(samples, SOUND)


@pytest.mark.parametrize(
    ("is_openai", "query", "fields"),
    [
        (True, "", {"model": b"gpt-transcribe", "languages[]": b"de"}),
        (True, "?model=whisper-1", {"model": b"whisper-1", "language": b"de"}),
        (False, "?model=a/gpt-transcribe", {"model": b"a/gpt-transcribe", "languages[]": b"de"}),
    ],
)
def test_each_model_gets_the_language_in_its_own_field(is_openai, query, fields, monkeypatch):
    if is_openai:
        monkeypatch.setattr(remote, "_OPENAI_HOST", "127.0.0.1")
    with web_server(MILK) as server:
        Dictation(server.spec + query).transcribe(SOUND, "de")
    ((_, _, sent),) = server.requests
    assert sent == fields | {"response_format": b"json", "file": sent["file"]}


def test_only_openais_own_hosts_get_its_model_by_default():
    hosts = "api.openai.com", "EU.api.openai.com:443/v1", "api.openai.com.example"
    models = [remote.WebApi(f"https://{host}").model for host in hosts]  # Nothing is contacted.
    assert models == ["gpt-transcribe", "gpt-transcribe", "whisper-1"]


@pytest.mark.parametrize(
    ("serve", "answer", "outcome", "cause"),
    [
        (wyoming_server, b"", "down", "closed the connection"),
        (wyoming_server, b'{"type":"error","data":{"text":"no\\nGPU"}}\n', "wrong", ": no GPU"),
        (wyoming_server, b"HTTP/1.1 400 Bad\r\n", "wrong", "Wyoming protocol"),
        (wyoming_server, b"[1]\n", "wrong", "Wyoming protocol"),
        (wyoming_server, transcript(5), "wrong", "Wyoming protocol"),
        (wyoming_server, b'{"type":"a","payload_length":99999999999}\n', "wrong", "1,000,000 b"),
        (wyoming_server, b"x" * 1_100_000, "wrong", "1,000,000 bytes"),
        (web_server, b"", "down", "closed the connection"),
        (web_server, transcript("milk") + b"\n\n", "wrong", "in HTTP"),
        (web_server, response(b"<html>"), "wrong", "JSON"),
        (web_server, response({"text": None}), "wrong", "JSON"),
        (web_server, response({"text": "x" * 1_100_000}), "wrong", "1,000,000 bytes"),
        (web_server, response({"text": "milk"}, 404), "wrong", "404; check the URL's path"),
        (web_server, response({}, 429), "full", "429"),
        (web_server, response({}, 503), "down", "503"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_answer_names_the_engine_and_the_cause(serve, answer, outcome, cause):
    with serve(answer) as server:
        error = failure(server.spec)
    assert error.outcome == outcome
    assert server.spec in str(error)
    assert cause in str(error)


@pytest.mark.parametrize("serve", [wyoming_server, web_server])
def test_a_server_that_has_stopped_is_down(serve):
    with serve(b"") as server:
        pass
    assert failure(server.spec).outcome == "down"


@pytest.mark.parametrize("serve", [wyoming_server, web_server])
def test_an_answer_that_trickles_for_ever_is_cut_off(serve):
    hung_up = threading.Event()

    def trickle(connection):
        try:
            while True:
                connection.sendall(b"H")
                time.sleep(0.02)
        finally:
            hung_up.set()

    with serve(trickle) as server:
        error = failure(server.spec, timeout=0.5)
        assert not server.requests or hung_up.wait(60)
    assert (error.outcome, str(error)[-12:]) == ("slow", "within 0.5 s")


@pytest.mark.parametrize("answer", [response({"error": KEY}, 401), KEY.encode() + b"\r\n\r\n"])
def test_secrets_are_sent_and_never_shown(answer, monkeypatch, caplog):
    caplog.set_level(logging.INFO)
    with web_server(answer) as server:
        spec = server.spec.replace("//", "//me:hunter%402@") + "/hunter?key=hunter"
        errors = [failure(spec)]
        monkeypatch.setenv("OVERDIN_DICTATION_KEY", KEY + "\n")
        errors.append(failure(spec))
    sent = [headers["Authorization"] for _, headers, _ in server.requests]
    assert sent == ["Basic bWU6aHVudGVyQDI=", f"Bearer {KEY}"]
    shown = repr(Dictation(spec)) + "".join(map(repr, map(traceback.format_exception, errors)))
    assert KEY not in shown + caplog.text
    assert "hunter" not in shown + caplog.text


def test_a_key_that_cannot_be_a_header_is_refused_unseen(monkeypatch):
    monkeypatch.setenv("OVERDIN_DICTATION_KEY", "sk-a\nsk-b")
    with pytest.raises(SettingsError, match=r"^OVERDIN_DICTATION_KEY must be one line of ASCII$"):
        Dictation("http://127.0.0.1")


def test_neither_key_nor_audio_follows_a_redirect_or_goes_to_a_proxy(monkeypatch):
    monkeypatch.setenv("OVERDIN_DICTATION_KEY", KEY)
    with (
        web_server(MILK) as other,
        web_server(response(b"", 307, f"Location: {other.spec}\r\n")) as server,
    ):
        monkeypatch.setenv("http_proxy", other.spec)
        monkeypatch.setenv("no_proxy", "")
        assert "redirects are not followed" in str(failure(server.spec))
    assert other.requests == []


def test_https_needs_a_trusted_certificate(tmp_path, monkeypatch):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    arguments = "req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=test"
    arguments += " -addext subjectAltName=IP:127.0.0.1"
    command = [require_program("openssl"), *arguments.split(), "-keyout", key, "-out", certificate]
    subprocess.run(command, check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    with web_server(MILK, tls) as server:
        assert "certificate verify failed" in str(failure(server.spec))
        assert server.requests == []
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        assert Dictation(server.spec).transcribe(SOUND, "en") == "Oat milk."
