"""The Home Assistant add-on, against a stand-in for the Supervisor on loopback."""

import json
import os
import socket
import subprocess
import sys
import threading
import tomllib
from contextlib import contextmanager
from functools import partial
from queue import SimpleQueue
from types import SimpleNamespace

import httpx
import pytest
import uvicorn
import yaml
from fastapi import FastAPI, Request, Response, WebSocket
from wyoming.info import Describe, Info

from benchmarks.server_process import wait_for
from overdin.languages.registry import LANGUAGES
from tests.service.conversation import exchange, say, utterance
from tests.service.home_assistant.replay import TOKEN, Replay
from tests.support.requirements import REPOSITORY, require_module

CONFIG = yaml.safe_load((REPOSITORY / "config.yaml").read_text())


def test_the_configuration_agrees_with_the_package_and_its_labels():
    project = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["project"]
    labels = yaml.safe_load((REPOSITORY / "translations/en.yaml").read_text())
    assert CONFIG["version"] == project["version"]
    assert CONFIG["schema"]["language"] == f"list({'|'.join(LANGUAGES)})"
    assert labels["configuration"].keys() == CONFIG["schema"].keys()
    assert labels["network"].keys() == CONFIG["ports"].keys()


@contextmanager
def supervising():
    """Its address, and the discoveries that it took. It is not ready for the first."""
    app, home, discoveries, statuses = FastAPI(), Replay(), SimpleQueue(), [502]

    @app.post("/discovery")
    async def discover(request: Request):
        if statuses or request.headers["authorization"] != f"Bearer {TOKEN}":
            return Response(status_code=statuses.pop() if statuses else 401)
        discoveries.put(await request.json())
        return {"result": "ok", "data": {"uuid": "0"}}

    @app.websocket("/core/websocket")
    async def core(websocket: WebSocket):
        await websocket.accept()
        await websocket.send_json({"type": "auth_required"})
        assert (await websocket.receive_json())["access_token"] == TOKEN
        await websocket.send_json({"type": "auth_ok", "ha_version": home.version})
        async for message in websocket.iter_json():
            await websocket.send_json(home.answer(websocket, message))

    server = uvicorn.Server(uvicorn.Config(app, log_config=None))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        (thread := threading.Thread(target=server.run, args=[[listener]])).start()
        try:
            yield f"127.0.0.1:{listener.getsockname()[1]}", discoveries
        finally:
            server.should_exit = True
            thread.join()


def free_ports():
    with (
        socket.create_server(("127.0.0.1", 0)) as one,
        socket.create_server(("127.0.0.1", 0)) as two,
    ):
        return one.getsockname()[1], two.getsockname()[1]


@pytest.mark.parametrize("token", ["open the pod bay", " "])
def test_it_serves_the_home_and_announces_itself(token, tmp_path):
    require_module("home_assistant_intents")
    options = CONFIG["options"] | {"wake_phrases": ["Hey, Jarvis"], "sensitivity": 0.8}
    options["token"] = token
    (tmp_path / "options.json").write_text(json.dumps(options))
    (folder := tmp_path / "custom_sentences/en").mkdir(parents=True)
    (folder / "a.yaml").write_text("intents: {Jam: {data: [{sentences: [Marmalade]}]}}")
    (folder / "._a.yaml").write_bytes(b"\0\5\26\7\0\2\0\0Mac OS X")
    port, wyoming_port = free_ports()
    places = {"OVERDIN_PORT": str(port), "OVERDIN_WYOMING_PORT": str(wyoming_port)}
    with supervising() as (address, discoveries), (tmp_path / "log").open("w") as log:
        code = (
            "from pathlib import Path; from overdin_clients.add_on import run_add_on; "
            f"run_add_on({address!r}, Path.cwd(), Path.cwd())"
        )
        variables = os.environ | places | {"SUPERVISOR_TOKEN": TOKEN}
        process = subprocess.Popen(
            [sys.executable, "-c", code], cwd=tmp_path, env=variables, stderr=log
        )
        try:
            wait_for(lambda: process.poll() is not None or not discoveries.empty(), 600)
            uri = f"tcp://{socket.gethostname()}:{wyoming_port}"
            assert discoveries.get_nowait() == {"service": "wyoming", "config": {"uri": uri}}
            server = SimpleNamespace(wyoming_port=wyoming_port)
            (wake,) = Info.from_event(*exchange(server, [Describe()])).wake[0].models
            assert wake.phrase == "Hey, Jarvis"
            commands = [*utterance(say("turn on the bed light")), *utterance(say("marmalade"))]
            texts = [reply.data["text"] for reply in exchange(server, commands, replies=2)]
            assert texts == ["turn on the Bed Light", "Marmalade"]
            info = partial(httpx.get, f"http://127.0.0.1:{port}/v1/info")
            assert info().status_code == 401
            for offered in "the", "open the pod bay":
                status = info(headers={"Authorization": f"Bearer {offered}"}).status_code
                assert status == (200 if offered == token else 401)
        finally:
            process.terminate()
            process.wait(60)
    logged = (tmp_path / "log").read_text()
    assert not any(text in logged for text in (TOKEN, "pod bay", "._a.yaml", "/readyz"))
