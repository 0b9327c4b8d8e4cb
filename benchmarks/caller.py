"""One paced live stream for the load benchmark.

It shares the CPUs with the server, and a websocket library's client takes far more of them.
So the library only shakes hands and builds the frames, ahead of time.
"""

import asyncio
import json
import time

from websockets.asyncio.client import connect
from websockets.frames import Frame, Opcode

from overdin.units import SAMPLE_RATE, Seconds

_END = Frame(Opcode.TEXT, b'{"type":"end"}').serialize(mask=True)
_LENGTH_BYTES = {126: 2, 127: 8}


def frames_of(track: bytes, step: Seconds) -> list[bytes]:
    """16-bit audio as a client's websocket frames, of `step` each."""
    size = 2 * round(step * SAMPLE_RATE)
    pieces = (track[start : start + size] for start in range(0, len(track), size))
    return [Frame(Opcode.BINARY, piece).serialize(mask=True) for piece in pieces]


class Caller(asyncio.Protocol):
    def __init__(self, frames: list[bytes], step: Seconds) -> None:
        self._frames, self._step = frames, step
        self._unparsed = b""
        self._start = 0.0
        self.finals: list[bytes] = []
        self.delays: list[Seconds] = []
        """Of each message, from when it was due until its decoding was acknowledged."""

    async def dial(self, url: str) -> None:
        address = f"{url}/v1/stream?ack=0"
        socket = await connect(address, proxy=None, ping_interval=None, compression=None)
        await socket.recv()
        # After its greeting, the server is silent until it gets audio.
        self._transport = socket.transport
        self._transport.set_protocol(self)
        self._loop = asyncio.get_running_loop()
        self._ended = asyncio.Event()

    async def speak(self, start: float) -> None:
        """Send what a microphone that was opened at `start` would, and hear the server out."""
        self._start = start
        self._plan(0)
        try:
            await self._ended.wait()
        finally:
            self._transport.abort()
        if len(self.delays) < len(self._frames):
            raise ConnectionError("the server ended a stream early")

    def data_received(self, data: bytes) -> None:
        data = self._unparsed + data
        while len(data) >= 2:
            start = 2 + _LENGTH_BYTES.get(data[1], 0)
            end = start + (int.from_bytes(data[2:start]) if start > 2 else data[1])
            if len(data) < end:
                break
            self._hear(data[0] & 0x0F, data[start:end])
            data = data[end:]
        self._unparsed = data

    def connection_lost(self, exc: Exception | None) -> None:
        self._ended.set()

    def _hear(self, opcode: int, message: bytes) -> None:
        if opcode == Opcode.CLOSE:
            self._ended.set()
        elif message.startswith(b'{"type":"final"'):
            self.finals.append(message)
        elif message.startswith(b'{"type":"ack"'):
            # A busy server decodes, and acknowledges, several messages at once.
            decoded = int(json.loads(message.decode())["position"] / self._step + 1e-6)
            now = time.monotonic()
            self.delays += [now - self._due(index) for index in range(len(self.delays), decoded)]

    def _due(self, index: int) -> float:
        return self._start + (index + 1) * self._step

    def _plan(self, index: int) -> None:
        self._loop.call_later(self._due(index) - time.monotonic(), self._send, index)

    def _send(self, index: int) -> None:
        if self._transport.is_closing():
            return
        self._transport.write(self._frames[index])
        if index + 1 < len(self._frames):
            self._plan(index + 1)
        else:
            self._transport.write(_END)
