import httpx
import pytest
from starlette.requests import HTTPConnection
from websockets.exceptions import InvalidStatus

from overdin.errors import SettingsError
from overdin_clients.client import Client, ClientError
from overdin_service.app import AccessPolicy
from overdin_service.config import ServerConfig
from overdin_service.refusals import Refusal
from tests.service.conversation import ORIGIN, TOKEN, open_socket, say
from tests.support.command import overdin
from tests.support.engine import heard


def verdict(headers, *, on_loopback=True, **config):
    raw = [(name.encode(), value.encode()) for name, value in headers.items()]
    connection = HTTPConnection({"type": "http", "headers": raw, "query_string": b""})
    try:
        AccessPolicy(ServerConfig(**config), on_loopback=on_loopback).check(connection)
    except Refusal as refusal:
        return refusal.cause.code
    return "allowed"


@pytest.mark.parametrize(
    ("host", "origin", "expected"),
    [
        ("127.0.0.1:2700", "", "allowed"),
        ("[::1]:2700", "http://[::1]:2700", "allowed"),
        ("LocalHost:2700", "http://localhost:2700", "allowed"),
        ("127.0.0.1:2700", ORIGIN, "allowed"),
        ("app.example", ORIGIN, "allowed"),
        ("127.0.0.1:2700", "https://other.example", "forbidden"),
        ("127.0.0.1:2700", "http://127.0.0.1:8000", "forbidden"),
        ("127.0.0.1:2700", "null", "forbidden"),
        ("rebound.example:2700", "http://rebound.example:2700", "forbidden"),
        ("localhost.example", "", "forbidden"),
        ("[", "", "forbidden"),
    ],
)
def test_origins_and_host_names_on_loopback(host, origin, expected):
    assert verdict({"host": host, "origin": origin}, allowed_origins=(ORIGIN,)) == expected


def test_beyond_loopback_or_with_a_token_any_name_will_do():
    headers = {"host": "asr:2700", "origin": "http://asr:2700", "authorization": "bearer t"}
    assert verdict(headers, on_loopback=False) == "allowed"
    assert verdict(headers, tokens=("t",)) == "allowed"
    assert verdict(headers, tokens=("tt",)) == "unauthorized"


@pytest.mark.parametrize("config", [{"tokens": ("",)}, {"allowed_origins": ("app.example",)}])
def test_settings_that_would_not_protect_are_refused(config):
    with pytest.raises(SettingsError):
        ServerConfig(**config)


@pytest.mark.parametrize("path", ["/v1/stream", "/", "/vosk"])
def test_websockets_refuse_foreign_pages_and_wrong_tokens(server, guarded, path):
    with pytest.raises(InvalidStatus, match="403"), open_socket(server, path, origin=ORIGIN):
        pass
    with pytest.raises(InvalidStatus, match="401"), open_socket(guarded, f"{path}?token=wrong"):
        pass
    with open_socket(guarded, f"{path}?token={TOKEN}", origin=ORIGIN) as socket:
        assert socket.response.status_code == 101


def test_only_the_probes_and_pages_need_no_token(guarded):
    def status(route):
        method, path = route.split()
        return httpx.request(method, guarded.url + path).status_code

    assert set(map(status, ["POST /v1/transcribe", "GET /v1/info", "GET /metrics"])) == {401}
    assert set(map(status, ["GET /healthz", "GET /readyz", "GET /docs"])) == {200}


def test_an_allowed_page_may_read_replies(guarded):
    headers = {"origin": ORIGIN, "authorization": f"Bearer {TOKEN}"}
    response = httpx.get(f"{guarded.url}/v1/info", headers=headers)
    assert response.headers["access-control-allow-origin"] == ORIGIN
    assert response.json()["grammar"] == "yesno"


def test_the_client_sends_its_token_which_is_never_logged(guarded):
    with pytest.raises(ClientError, match="token"):
        list(Client(guarded.url, token=TOKEN[:-1]).stream([]))
    assert heard(Client(guarded.url, token=TOKEN).stream([say("yes")])) == "yes"
    assert heard(Client(f"{guarded.url}?token={TOKEN}").stream([say("yes")])) == "yes"
    assert TOKEN[:-1] not in guarded.log_path.read_text()


@pytest.mark.parametrize("blank", ["", " ", "\t\n"])
@pytest.mark.parametrize("by_variable", [False, True])
def test_a_blank_token_stops_the_start(monkeypatch, served, blank, by_variable):
    if by_variable:
        monkeypatch.setenv("OVERDIN_TOKEN", blank)
    assert "blank" in overdin("serve", *([] if by_variable else ["--token", blank])).error
    assert not served


def test_a_flag_gives_one_token_whatever_its_spaces(served):
    overdin("serve", "--token", "open the pod bay", "--token", " sesame ")
    verdicts = {
        token: verdict({"authorization": f"Bearer {token}"}, tokens=served[0].tokens)
        for token in ("open the pod bay", "sesame", "the", "")
    }
    assert list(verdicts.values()) == ["allowed", "allowed", "unauthorized", "unauthorized"]


def test_the_operator_is_told_that_the_variable_gave_several_tokens(monkeypatch, served):
    monkeypatch.setenv("OVERDIN_TOKEN", "old-secret new-secret")
    said = overdin("serve").err
    assert served[0].tokens == ("old-secret", "new-secret")
    assert "2 tokens" in said and "secret" not in said
