"""A phone menu with a grammar for each prompt, run on a recording of the caller's side.

python examples/phone_menu.py examples/phone_menu.flac

The prompts are spoken by flite, if that is installed. Their echo is added to the recording, as a
telephone line would add it, and the caller may interrupt them.
"""

import io
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from overdin import Final, Grammar, Recognizer, SpeechStart, Stream
from overdin.audio.files import read_audio
from overdin.audio.resample import resample

MENU = Grammar.from_file(Path(__file__).with_suffix(".grxml"))
ACCOUNT = Grammar.from_jsgf("public <account> = [it's] <digits_4> {account=$};")
CONFIRMATION = Grammar.from_phrases(
    {"yes": "Yes", "that's right": "Yes", "no": "No", "that's wrong": "No"}
)

PACKET = 160  # samples: 20 ms of a telephone line
ECHO_GAIN, ECHO_DELAY = 0.25, 800  # -12 dB, and samples
TRIES = 3
TO_AN_AGENT = "Putting you through to an agent."


def speak(text: str, rate: int) -> NDArray[np.float32]:
    """A prompt's samples, or none without flite."""
    if not shutil.which("flite"):
        return np.empty(0, np.float32)
    command = ["flite", "-voice", "slt", "-t", text, "-o", "/dev/stdout"]
    wav = subprocess.run(command, capture_output=True, check=True).stdout
    return resample(*read_audio(io.BytesIO(wav)), rate)


class Call:
    def __init__(self, stream: Stream, samples: NDArray[np.float32], rate: int) -> None:
        self._stream, self._rate = stream, rate
        self._unplayed = np.empty(0, np.float32)
        self._answers = self._listen(samples)

    def ask(self, prompt: str, grammar: Grammar) -> Final | None:
        """The answer, or None if the caller is never understood or has hung up."""
        self._stream.set_grammar(grammar)
        for attempt in range(TRIES):
            print("Menu:", text := f"Sorry? {prompt}" if attempt else prompt)
            self._unplayed = speak(text, self._rate)
            if (answer := next(self._answers, None)) is None:
                break
            print("Caller:", answer.written if answer.matched else "(not understood)")
            if answer.matched:
                return answer
        return None

    def _listen(self, samples: NDArray[np.float32]) -> Iterator[Final]:
        line = np.pad(samples, (0, ECHO_DELAY + 2 * PACKET))
        for start in range(0, len(samples), PACKET):
            played, self._unplayed = np.split(self._unplayed, [PACKET])
            playback = np.pad(played, (0, PACKET - len(played)))
            line[start + ECHO_DELAY :][:PACKET] += ECHO_GAIN * playback
            for event in self._stream.feed(line[start : start + PACKET], playback):
                if isinstance(event, SpeechStart) and len(self._unplayed):
                    print(f"(The caller interrupts at {event.start:.1f} s.)", file=sys.stderr)
                    self._unplayed = self._unplayed[:0]
                elif isinstance(event, Final):
                    yield event
        yield from (event for event in self._stream.finish() if isinstance(event, Final))


def serve(call: Call) -> str:
    """Lead the caller through the menu, and give its last words."""
    choice = call.ask("Say balance, opening hours or agent.", MENU)
    if choice is None or choice.intent == "Agent":
        return TO_AN_AGENT
    if choice.intent == "Hours":
        return "We are open from nine to five."
    while answer := call.ask("What are the last four digits of your account?", ACCOUNT):
        account = answer.slots["account"]
        confirmation = call.ask(f"I heard {account}. Is that right?", CONFIRMATION)
        if confirmation is None:
            break
        if confirmation.intent == "Yes":
            return f"Looking up the balance of account {account}."
    return TO_AN_AGENT


def main(path: str) -> None:
    samples, rate = read_audio(path)
    with Recognizer(MENU).stream(sample_rate=rate, noise=False) as stream:
        print("Menu:", serve(Call(stream, samples, rate)))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
