import pytest

from benchmarks.server_process import serving
from overdin import Recognizer
from tests.service.conversation import ORIGIN, TOKEN


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    grammars = tmp_path_factory.mktemp("grammars")
    (grammars / "lights.txt").write_text("Lights on\nLights off\n")
    with serving("--grammars", grammars) as server:
        yield server
        assert [line for line in server.log() if line["level"] == "error"] == []


@pytest.fixture(scope="session")
def guarded():
    """A server with tokens and small limits, set up through the environment."""
    settings = {
        "TOKEN": f"another {TOKEN}",
        "ALLOW_ORIGIN": ORIGIN,
        "GRAMMAR": "yesno",
        "MAX_STREAMS": "3",
        "MAX_MESSAGE_BYTES": "200000",
        "MAX_GRAMMAR_BYTES": "1000",
        "MAX_UPLOAD_BYTES": "300000",
        "MAX_AUDIO_SECONDS": "5",
        "IDLE_SECONDS": "1.5",
    }
    with serving(env={f"OVERDIN_{name}": value for name, value in settings.items()}) as server:
        yield server
        assert [line for line in server.log() if line["level"] == "error"] == []


@pytest.fixture(scope="session")
def recognizer():
    return Recognizer()


@pytest.fixture
def served(monkeypatch):
    """`overdin serve` puts its config, recognizer and grammar name here instead of serving."""
    served = []
    monkeypatch.setattr("overdin_service.server.run_server", lambda *given: served.extend(given))
    return served
