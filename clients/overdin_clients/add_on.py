"""`overdin serve` as a Home Assistant add-on, set up from the options that the Supervisor gives."""

import json
import logging
import os
import secrets
import socket
import sys
import time
from http import HTTPStatus
from pathlib import Path
from threading import Thread
from typing import Any

import httpx2

from overdin_clients.cli import main
from overdin_service.config import DEFAULT_PORT, HOME_ASSISTANT_TOKEN, WYOMING_PORT
from overdin_service.logs import log

_RETRY_SECONDS = 1.0
_MAX_RETRY_SECONDS = 30.0


def run_add_on(
    supervisor: str = "supervisor",
    data: Path = Path("/data"),
    configuration: Path = Path("/homeassistant"),
) -> None:
    """Serve until stopped. The defaults are the Supervisor's host name and mount points."""
    if not (token := os.environ.get("SUPERVISOR_TOKEN")):
        sys.exit("error: SUPERVISOR_TOKEN is not set; this runs only as a Home Assistant add-on")
    options = json.loads((data / "options.json").read_text("utf-8"))
    for name in "language", "sensitivity", "dictation", "dictation_key":
        if value := str(options.get(name, "")).strip():
            os.environ[f"OVERDIN_{name.upper()}"] = value
    os.environ |= {HOME_ASSISTANT_TOKEN: token, "HF_HOME": str(data / "models")}
    # Other add-ons share the network, so the API is never left open.
    api_token = options.get("token", "").strip() or secrets.token_hex(24)
    sys.argv[1:] = [
        "serve",
        f"--home-assistant=ws://{supervisor}/core/websocket",
        f"--sentences={configuration / 'custom_sentences'}",
        "--log-format=text",
        f"--token={api_token}",  # OVERDIN_TOKEN would be split at spaces.
        *(f"--wake={phrase}" for phrase in options.get("wake_phrases", ())),
    ]
    Thread(target=_announce, args=[supervisor, token], daemon=True).start()
    main()


def _announce(supervisor: str, token: str) -> None:
    """Tell the Supervisor of the Wyoming port, once the server can answer on it."""
    port = os.environ.get("OVERDIN_PORT", DEFAULT_PORT)
    while _status_of("GET", f"http://127.0.0.1:{port}/readyz") != HTTPStatus.OK:
        time.sleep(_RETRY_SECONDS)
    uri = f"tcp://{socket.gethostname()}:{os.environ.get('OVERDIN_WYOMING_PORT', WYOMING_PORT)}"
    request: dict[str, Any] = {
        "url": f"http://{supervisor}/discovery",
        "json": {"service": "wyoming", "config": {"uri": uri}},
        "headers": {"Authorization": f"Bearer {token}"},
    }
    pause = _RETRY_SECONDS
    while (answer := _status_of("POST", **request)) != HTTPStatus.OK:
        if pause == _RETRY_SECONDS:
            log("the Supervisor has not been told of Wyoming yet", logging.WARNING, answer=answer)
        time.sleep(pause := min(2 * pause, _MAX_RETRY_SECONDS))
    log("announced to the Supervisor", uri=uri)


def _status_of(method: str, url: str, **request: Any) -> int | str:
    """The answer's status, or why there is none."""
    try:
        return httpx2.request(method, url, timeout=10, trust_env=False, **request).status_code
    except httpx2.HTTPError as error:
        return str(error)


if __name__ == "__main__":
    run_add_on()
