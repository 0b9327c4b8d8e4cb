"""Every way that we know for a connection to end badly, as the bytes that a client would send."""

import json
import socket
import struct
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

from websockets.frames import Frame, Opcode

_WAIT_SECONDS = 15


@dataclass(frozen=True)
class Ending:
    sent: bytes
    then: Literal["close", "reset", "wait", "never read"]
    """`wait` reads until the server closes. `never read` repeats `flood` until it is cut off."""
    handshake: bytes = b""
    flood: bytes = b""
    wyoming: bool = False

    def play(self, port: int) -> None:
        with socket.create_connection(("127.0.0.1", port), _WAIT_SECONDS) as peer:
            with suppress(ConnectionError):
                if self.handshake:
                    peer.sendall(self.handshake)
                    peer.recv(4096)
                peer.sendall(self.sent)
                if self.then == "wait":
                    self._read_to_the_end(peer)
                elif self.then == "never read":
                    self._flood(peer)
            if self.then == "reset":
                peer.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))

    def _read_to_the_end(self, peer: socket.socket) -> None:
        while received := peer.recv(65536):
            if self.handshake and _ends_in_close_frame(received):
                return

    def _flood(self, peer: socket.socket) -> None:
        peer.settimeout(1)
        with suppress(TimeoutError):
            for _ in range(64_000_000 // len(self.flood)):
                peer.sendall(self.flood)


def _ends_in_close_frame(received: bytes) -> bool:
    return any(received[-size - 2 :][:2] == bytes([0x88, size]) for size in range(2, 126))


def frame(opcode: Opcode, data: bytes) -> bytes:
    return Frame(opcode, data).serialize(mask=True)


def _text(**message: object) -> bytes:
    return frame(Opcode.TEXT, json.dumps(message).encode())


def upgrade(path: str) -> bytes:
    return (
        f"GET {path} HTTP/1.1\r\nHost: 127.0.0.1\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
        f"Sec-WebSocket-Key: {'A' * 22}==\r\nSec-WebSocket-Version: 13\r\n\r\n"
    ).encode()


def _post(length: int, content_type: str = "audio/wav") -> bytes:
    return (
        "POST /v1/transcribe HTTP/1.1\r\nHost: 127.0.0.1\r\nConnection: close\r\n"
        f"Content-Type: {content_type}\r\nContent-Length: {length}\r\n\r\n"
    ).encode()


def bad_endings(wav: bytes) -> dict[str, Ending]:
    """`wav` is a file with speech under way in its second second."""
    native, vosk = upgrade("/v1/stream"), upgrade("/vosk")
    talkative = upgrade("/v1/stream?track_only=true&spectra=true&clean_audio=true")
    speech, end = frame(Opcode.BINARY, wav[:48_000]), _text(type="end")
    pcm = {"rate": 16000, "width": 2, "channels": 1}
    chunk = json.dumps({"type": "audio-chunk", "data": pcm, "payload_length": 48_000}).encode()
    grammar = _text(type="configure", phrases=[f"room {number}" for number in range(200)])
    form = b'--x\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\n' + wav
    return {
        "no request": Ending(b"", "close"),
        "not HTTP": Ending(b"\x16\x03\x01 hello\r\n\r\n", "wait"),
        "half a handshake": Ending(native[:40], "reset"),
        "gone during the handshake": Ending(native, "reset"),
        "bad query": Ending(b"", "close", upgrade("/v1/stream?sample_rate=1")),
        "reset in mid-utterance": Ending(speech, "reset", native),
        "closed in mid-frame": Ending(speech[:1000], "close", native),
        "close frame without end": Ending(speech + frame(Opcode.CLOSE, b""), "wait", native),
        "end before audio": Ending(end, "wait", native),
        "end twice, then audio": Ending(speech + end + end + speech, "wait", native),
        "end, then gone": Ending(speech + end, "reset", native),
        "silent until timed out": Ending(speech, "wait", native),
        "oversized message": Ending(b"\x82\xff" + struct.pack(">QI", 1 << 40, 0), "wait", native),
        "broken frame": Ending(speech + b"\xff\xff\xff\xff" * 4, "wait", native),
        "text that is not UTF-8": Ending(frame(Opcode.TEXT, b"\xff"), "wait", native),
        "bad control, then gone": Ending(frame(Opcode.TEXT, b"{"), "close", native),
        "bad WAV header": Ending(frame(Opcode.BINARY, wav[:12] + b"data" * 9), "wait", native),
        "gone while compiling": Ending(grammar, "reset", native),
        "flood of tiny messages": Ending(frame(Opcode.BINARY, b"0") * 2000, "close", native),
        "flood, never reading": Ending(
            b"", "never read", talkative, frame(Opcode.BINARY, wav[44:])
        ),
        "pings, never reading": Ending(
            b"", "never read", native, frame(Opcode.PING, bytes(125)) * 500
        ),
        "Vosk: gone without eof": Ending(speech, "close", vosk),
        "Vosk: eof, not reading": Ending(speech + _text(eof=1), "close", vosk),
        "Vosk: stray text": Ending(_text(hello=1), "wait", vosk),
        "upload: cut short": Ending(_post(len(wav)) + wav[:1000], "close"),
        "upload: stalled": Ending(_post(len(wav)) + wav[:1000], "wait"),
        "upload: form cut short": Ending(
            _post(2 * len(form), "multipart/form-data; boundary=x") + form, "reset"
        ),
        "upload: not audio": Ending(_post(5) + b"hello", "wait"),
        "upload: oversized": Ending(_post(1 << 40), "wait"),
        "upload: gone while decoding": Ending(_post(len(wav)) + wav, "close"),
        "Wyoming: not JSON": Ending(b"hello\n", "wait", wyoming=True),
        "Wyoming: cut short": Ending(chunk + b"\n" + bytes(100), "close", wyoming=True),
        "Wyoming: reset": Ending(chunk + b"\n" + wav[:48_000], "reset", wyoming=True),
        "Wyoming: oversized": Ending(
            b'{"type": "audio-chunk", "payload_length": 1000000000000}\n', "wait", wyoming=True
        ),
    }
