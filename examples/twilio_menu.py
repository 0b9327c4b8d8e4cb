"""Takes an account number over Twilio's bidirectional media streams. It needs flite.

python examples/twilio_menu.py ws://127.0.0.1:2700 8765

The arguments are Overdin's address, and the port that Twilio's calls are forwarded to.
"""

import asyncio
import io
import json
import shutil
import sys
from base64 import b64decode, b64encode
from collections.abc import AsyncIterator
from contextlib import suppress
from functools import partial

import soundfile
from phone_menu import TRIES, speak
from websockets.asyncio.server import ServerConnection, serve
from websockets.exceptions import ConnectionClosed

from overdin import Final, SpeechStart
from overdin_clients.client import AsyncClient

ACCOUNT = {"jsgf": "public <account> = [it's] <digits_4> {account=$};"}
CONFIRMATION = {"phrases": {"yes": "Yes", "that's right": "Yes", "no": "No"}}

RATE = 8000
SILENCE = b"\xff"  # in mu-law
ANSWER_SECONDS = 15


class Call:
    def __init__(self, twilio: ServerConnection, overdin: AsyncClient, stream_sid: str) -> None:
        self._twilio, self._stream_sid = twilio, stream_sid
        self._unplayed = bytearray()
        """What Twilio has been sent and, going by the caller's audio, has yet to play."""
        self._has_ended = False
        self.stream = overdin.stream(self._audio(), RATE, encoding="mulaw")

    async def say(self, text: str) -> None:
        samples = await asyncio.to_thread(speak, text, RATE)
        soundfile.write(file := io.BytesIO(), samples.clip(-1, 1), RATE, "ULAW", format="RAW")
        self._unplayed += file.getvalue()
        await self._send("media", media={"payload": b64encode(file.getvalue()).decode()})

    async def ask(self, prompt: str, grammar: dict[str, object]) -> Final | None:
        """The answer, or None if the caller is never understood or has hung up."""
        if self._has_ended:
            return None
        await self.stream.configure(**grammar)
        for attempt in range(TRIES):
            await self.say(f"Sorry? {prompt}" if attempt else prompt)
            with suppress(TimeoutError):
                answer = await asyncio.wait_for(self._next_answer(), ANSWER_SECONDS)
                if answer is None or answer.matched:
                    return answer
        return None

    async def hang_up(self, last_words: str) -> None:
        """Twilio returns the mark when it has played them, and that ends the audio."""
        await self.say(last_words)
        await self._send("mark", mark={"name": "goodbye"})
        async for _ in self.stream:
            pass

    async def _next_answer(self) -> Final | None:
        async for event in self.stream:
            if isinstance(event, SpeechStart | Final) and self._unplayed:
                self._unplayed.clear()
                await self._send("clear")
            if isinstance(event, Final):
                return event
        return None

    async def _audio(self) -> AsyncIterator[tuple[bytes, bytes]]:
        """Each packet from the caller, paired with as much of the prompt."""
        async for text in self._twilio:
            message = json.loads(text)
            if message["event"] in ("mark", "stop"):
                break
            if message["event"] == "media":
                heard = b64decode(message["media"]["payload"])
                played = bytes(self._unplayed[: len(heard)])
                del self._unplayed[: len(heard)]
                yield heard, played.ljust(len(heard), SILENCE)
        self._has_ended = True

    async def _send(self, event: str, **fields: object) -> None:
        await self._twilio.send(
            json.dumps({"event": event, "streamSid": self._stream_sid} | fields)
        )


async def take_account(call: Call) -> str:
    """Lead the caller through the questions, and give the last words."""
    while answer := await call.ask("What are the last four digits of your account?", ACCOUNT):
        account = " ".join(answer.slots["account"])
        confirmation = await call.ask(f"I heard {account}. Is that right?", CONFIRMATION)
        if confirmation is None:
            break
        if confirmation.intent == "Yes":
            print("Account:", answer.slots["account"], flush=True)
            return "Thank you. Goodbye."
    return "Please call again. Goodbye."


async def answer_call(overdin: AsyncClient, twilio: ServerConnection) -> None:
    with suppress(ConnectionClosed):
        while (message := json.loads(await twilio.recv()))["event"] != "start":
            pass
        call = Call(twilio, overdin, message["start"]["streamSid"])
        async with call.stream:
            await call.hang_up(await take_account(call))


async def main(url: str, port: int) -> None:
    async with serve(partial(answer_call, AsyncClient(url)), "127.0.0.1", port) as server:
        await server.serve_forever()


if __name__ == "__main__":
    if len(sys.argv) != 3 or not shutil.which("flite"):
        sys.exit(__doc__)
    asyncio.run(main(sys.argv[1], int(sys.argv[2])))
