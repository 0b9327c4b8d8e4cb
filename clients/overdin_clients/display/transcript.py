"""What was heard, as text and as JSON."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass

from overdin.events import Alternative, Final
from overdin_clients.display import terminal
from overdin_service.protocols.transcript import Transcript


@dataclass
class FileTranscript(Transcript):
    file: str
    error: str | None = None
    """Why the file was not heard to its end. The words before that point are kept."""

    def to_json(self) -> str:
        return json.dumps({"file": self.file} | asdict(self))


def result_line(finals: Iterable[Final]) -> str:
    """The words of some utterances, then a tab and their intents if they have any."""
    matches = [final for final in finals if final.matched]
    words = " ".join(final.text for final in matches)
    intents = "; ".join(
        describe_intent(final.intent, final.slots) for final in matches if final.intent
    )
    return f"{words}\t{intents}" if intents else words


def describe_intent(intent: str | None, slots: Mapping[str, object]) -> str:
    """Such as `SetBrightness name="Lamp 2" brightness=50`."""
    pairs = (f"{name}={json.dumps(item, ensure_ascii=False)}" for name, item in slots.items())
    return terminal.printable(" ".join([intent or "", *pairs]).strip())


def describe_meaning(written: str, intent: str | None, slots: Mapping[str, object]) -> str:
    return f'"{terminal.printable(written)}"  {describe_intent(intent, slots)}'.strip()


def describe_miss(nearest: Alternative, threshold: float) -> str:
    """The confidence is rounded down, so that it never seems to reach the threshold."""
    confidence = math.floor(round(100 * nearest.confidence, 6))
    return f'nearest was "{nearest.text}" at {confidence}%, and the threshold is {threshold:.0%}'
