"""The example, called by a mock of https://www.twilio.com/docs/voice/media-streams."""

import asyncio
import io
import json
from base64 import b64decode, b64encode
from contextlib import suppress
from functools import partial
from importlib import import_module

import numpy as np
import pytest
import soundfile
from websockets.asyncio.client import connect
from websockets.asyncio.server import serve
from websockets.exceptions import ConnectionClosed

from overdin import AudioFormat
from overdin.audio.resample import resample
from overdin_clients.client import AsyncClient
from tests.support.engine import said
from tests.support.requirements import REPOSITORY, require_program

SID = "MZ00000000000000000000000000000000"
RATE, PACKET, ECHO_DELAY = 8000, 160, 1200


class Twilio:
    """A line with an echo. Its caller gives the next answer a second into each prompt."""

    def __init__(self, socket, answers):
        self.received = []
        self._socket, self._answers = socket, iter(answers)
        self._line = 1e-3 * np.random.default_rng(0).standard_normal(60 * RATE)
        self._now = self._sequence = 0
        self._unplayed, self._marks = np.empty(0), []

    async def call(self):
        await self._socket.send('{"event": "connected", "protocol": "Call", "version": "1.0.0"}')
        audio = {"encoding": "audio/x-mulaw", "sampleRate": RATE, "channels": 1}
        await self._send("start", streamSid=SID, tracks=["inbound"], mediaFormat=audio)
        await self._send("dtmf", track="inbound_track", digit="1")
        while self._answers:
            await self._send_packet()
            # Its clock stops while the example works, so that a slow machine is no slow network.
            with suppress(TimeoutError):
                async with asyncio.timeout(0.02):
                    self._take(json.loads(await self._socket.recv()))
        await self._send("stop")

    async def _send_packet(self):
        played, self._unplayed = np.split(self._unplayed, [PACKET])
        self._line[self._now + ECHO_DELAY :][: len(played)] += 0.3 * played
        packet = self._line[self._now :][:PACKET]
        soundfile.write(file := io.BytesIO(), packet, RATE, "ULAW", format="RAW")
        place = {"chunk": str(self._now // PACKET + 1), "timestamp": str(1000 * self._now // RATE)}
        payload = b64encode(file.getvalue()).decode()
        await self._send("media", track="inbound", payload=payload, **place)
        self._now += PACKET
        while self._marks and not len(self._unplayed):
            await self._send("mark", name=self._marks.pop(0))

    def _take(self, message):
        assert message["streamSid"] == SID
        self.received.append(message["event"])
        if message["event"] == "clear":
            self._unplayed = np.empty(0)
        elif message["event"] == "mark":
            self._marks.append(message["mark"]["name"])
        else:
            prompt = AudioFormat(RATE, "mulaw").decode(b64decode(message["media"]["payload"]))
            self._unplayed = np.append(self._unplayed, prompt)
            if (answer := next(self._answers, "")) is None:
                self._answers = None
            elif answer:
                speech = resample(said(answer), 16_000, RATE)
                self._line[self._now + RATE :][: len(speech)] += speech

    async def _send(self, event, **fields):
        self._sequence += 1
        message = {"event": event, "sequenceNumber": str(self._sequence), "streamSid": SID}
        await self._socket.send(json.dumps(message | {event: fields}))


@pytest.fixture
def call(server, monkeypatch):
    require_program("flite")
    monkeypatch.syspath_prepend(REPOSITORY / "examples")
    handler = partial(import_module("twilio_menu").answer_call, AsyncClient(server.url))

    async def call(*answers):
        """What the example sent, and its close code. An answer of None hangs up."""
        async with asyncio.timeout(120), serve(handler, "127.0.0.1", 0) as example:
            port = example.sockets[0].getsockname()[1]
            async with connect(f"ws://127.0.0.1:{port}") as socket:
                twilio = Twilio(socket, answers)
                with suppress(ConnectionClosed):
                    await twilio.call()
                await socket.wait_closed()
        return twilio.received, socket.close_code

    return lambda *answers: asyncio.run(call(*answers))


def test_a_caller_interrupts_both_prompts(call, capsys):
    received, close_code = call("four one five nine", "yes")
    assert capsys.readouterr().out == "Account: 4159\n"
    assert (received, close_code) == (["media", "clear", "media", "clear", "media", "mark"], 1000)


def test_a_caller_who_hangs_up_gives_no_account(call, capsys):
    assert call(None) == (["media"], 1000)
    assert not capsys.readouterr().out
