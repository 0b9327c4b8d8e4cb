"""The example, called by a mock of https://www.twilio.com/docs/voice/media-streams."""

import asyncio
import io
import json
from base64 import b64decode, b64encode
from functools import partial
from importlib import import_module

import numpy as np
import pytest
import soundfile
from websockets.asyncio.client import connect
from websockets.asyncio.server import serve

from overdin import AudioFormat
from overdin.audio.resample import resample
from overdin_clients.client import AsyncClient
from tests.support.engine import said
from tests.support.requirements import REPOSITORY, require_program

SID = "MZ00000000000000000000000000000000"
RATE, PACKET, ECHO_DELAY = 8000, 160, 1200


class Twilio:
    """A line with an echo. Its clock stops while it waits for a message."""

    def __init__(self, socket):
        self._socket = socket
        self._line = 1e-3 * np.random.default_rng(0).standard_normal(60 * RATE)
        self._now = self._sequence = 0
        self._unplayed = np.empty(0)

    async def connect(self):
        await self._socket.send('{"event": "connected", "protocol": "Call", "version": "1.0.0"}')
        audio = {"encoding": "audio/x-mulaw", "sampleRate": RATE, "channels": 1}
        await self.send("start", streamSid=SID, tracks=["inbound"], mediaFormat=audio)
        await self.send("dtmf", track="inbound_track", digit="1")

    async def interrupt(self, answer, pause=1.5):
        """Answer a second into the next prompt, which must then be stopped."""
        await self.expect("media")
        speech = resample(said(answer), 16_000, RATE)
        self._line[self._now + RATE :][: len(speech)] += speech
        await self.run_for(1.5)
        await self.expect("clear")
        await self.run_for(len(speech) / RATE - 0.5 + pause)

    async def run_for(self, seconds):
        for _ in range(round(seconds * RATE / PACKET)):
            played, self._unplayed = np.split(self._unplayed, [PACKET])
            self._line[self._now + ECHO_DELAY :][: len(played)] += 0.3 * played
            packet = self._line[self._now :][:PACKET]
            soundfile.write(file := io.BytesIO(), packet, RATE, "ULAW", format="RAW")
            await self.send(
                "media",
                track="inbound",
                chunk=str(self._now // PACKET + 1),
                timestamp=str(1000 * self._now // RATE),
                payload=b64encode(file.getvalue()).decode(),
            )
            self._now += PACKET

    async def expect(self, event):
        message = json.loads(await self._socket.recv())
        assert (message["event"], message["streamSid"]) == (event, SID)
        if event == "clear":
            self._unplayed = np.empty(0)
        elif event == "media":
            prompt = AudioFormat(RATE, "mulaw").decode(b64decode(message["media"]["payload"]))
            self._unplayed = np.append(self._unplayed, prompt)
        return message.get(event)

    async def send(self, event, **fields):
        self._sequence += 1
        message = {"event": event, "sequenceNumber": str(self._sequence), "streamSid": SID}
        await self._socket.send(json.dumps(message | {event: fields}))


@pytest.fixture
def call(server, monkeypatch):
    """Runs a caller's script, after which the example must close normally."""
    require_program("flite")
    monkeypatch.syspath_prepend(REPOSITORY / "examples")
    handler = partial(import_module("twilio_menu").answer_call, AsyncClient(server.url))

    async def call(script):
        async with asyncio.timeout(120), serve(handler, "127.0.0.1", 0) as example:
            port = example.sockets[0].getsockname()[1]
            async with connect(f"ws://127.0.0.1:{port}") as socket:
                await (twilio := Twilio(socket)).connect()
                await script(twilio)
                await socket.wait_closed()
        assert socket.close_code == 1000

    return lambda script: asyncio.run(call(script))


def test_a_caller_interrupts_both_prompts(call, capsys):
    async def script(twilio):
        await twilio.interrupt("four one five nine")
        await twilio.interrupt("yes")
        await twilio.expect("media")
        mark = await twilio.expect("mark")
        await twilio.run_for(2)
        await twilio.send("mark", **mark)

    call(script)
    assert capsys.readouterr().out == "Account: 4159\n"


def test_a_caller_who_hangs_up_before_confirming_gives_no_account(call, capsys):
    async def script(twilio):
        await twilio.interrupt("four one five nine", pause=0)
        await twilio.send("stop")

    call(script)
    assert not capsys.readouterr().out
