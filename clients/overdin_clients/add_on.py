"""`overdin serve` as a Home Assistant add-on, set up from the options that the Supervisor gives."""

import json
import logging
import os
import secrets
import socket
import sys
import time
from collections.abc import Mapping
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from threading import Thread
from typing import Any

from overdin.units import Seconds
from overdin_clients.cli import main
from overdin_service.config import DEFAULT_PORT, HOME_ASSISTANT_TOKEN, WYOMING_PORT
from overdin_service.logs import log

_RETRY: Seconds = 1.0
_LONGEST_RETRY: Seconds = 30.0


def run_add_on(
    supervisor: str = "supervisor",
    data: Path = Path("/data"),
    configuration: Path = Path("/homeassistant"),
) -> None:
    """The defaults are where the Supervisor puts things. `OVERDIN_` variables still count."""
    if not (token := os.environ.get("SUPERVISOR_TOKEN")):
        sys.exit("error: SUPERVISOR_TOKEN is not set; this runs only as a Home Assistant add-on")
    options = json.loads((data / "options.json").read_text("utf-8"))
    os.environ |= _variables(options) | {
        HOME_ASSISTANT_TOKEN: token,
        "HF_HOME": str(data / "models"),
    }
    sys.argv[1:] = [
        "serve",
        f"--home-assistant=ws://{supervisor}/core/websocket",
        f"--sentences={configuration / 'custom_sentences'}",
        "--log-format=text",
        *(f"--wake={phrase}" for phrase in options.get("wake_phrases", ())),
    ]
    Thread(target=_announce, args=[supervisor, token], daemon=True).start()
    main()


def _variables(options: Mapping[str, Any]) -> dict[str, str]:
    """Other add-ons share the network, so the API gets a random token by default."""
    given = {"token": secrets.token_hex(24)} | {
        name: str(options[name]).strip()
        for name in ("language", "sensitivity", "dictation", "dictation_key", "token")
        if str(options.get(name, "")).strip()
    }
    return {f"OVERDIN_{name.upper()}": value for name, value in given.items()}


def _announce(supervisor: str, token: str) -> None:
    """Home Assistant asks what is served as soon as it is told, so this waits for the server."""
    port = os.environ.get("OVERDIN_PORT", DEFAULT_PORT)
    while _ask(f"127.0.0.1:{port}", "GET", "/readyz") != HTTPStatus.OK:
        time.sleep(_RETRY)
    uri = f"tcp://{socket.gethostname()}:{os.environ.get('OVERDIN_WYOMING_PORT', WYOMING_PORT)}"
    request = {
        "body": json.dumps({"service": "wyoming", "config": {"uri": uri}}),
        "headers": {"Authorization": f"Bearer {token}", "Content-Type": "application/json"},
    }
    pause = _RETRY
    while (answer := _ask(supervisor, "POST", "/discovery", **request)) != HTTPStatus.OK:
        if pause == _RETRY:
            log("the Supervisor has not been told of Wyoming yet", logging.WARNING, answer=answer)
        time.sleep(pause := min(2 * pause, _LONGEST_RETRY))
    log("announced to the Supervisor", uri=uri)


def _ask(host: str, method: str, path: str, **request: Any) -> int | str:
    """The status, or why there is none."""
    connection = HTTPConnection(host, timeout=10)
    try:
        connection.request(method, path, **request)
        return connection.getresponse().status
    except (OSError, HTTPException) as error:
        return str(error)
    finally:
        connection.close()


if __name__ == "__main__":
    run_add_on()
