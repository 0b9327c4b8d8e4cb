"""All that was heard in one recording. An upload's reply and `transcribe --json` share this."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from overdin.events import Alternative, AudioWarning, Event, Final, SpeechStart, Wake, Word


def standing(finals: Iterable[Final]) -> list[Final]:
    """The finals that no later one has corrected."""
    kept: list[Final] = []
    for final in finals:
        while final.corrects and kept:
            # A flush may have put an empty final between a match and its correction.
            if (replaced := kept.pop()).matched or replaced.corrects:
                break
        kept.append(final)
    return kept


@dataclass(kw_only=True)
class Transcript:
    """The texts and words join those of the utterances that stand. The intent is their first."""

    text: str = ""
    written: str = ""
    intent: str | None = None
    slots: dict[str, Any] = field(default_factory=dict)
    slot_confidences: dict[str, float] = field(default_factory=dict)
    words: list[Word] = field(default_factory=list)
    matched: bool = False
    calibrated: bool = True
    """Whether every confidence here is a probability."""
    nearest: Alternative | None = None
    """If nothing matched, the phrase that came closest."""
    dictated: str | None = None
    utterances: list[Final] = field(default_factory=list)
    """Every final, with those that were corrected."""
    wakes: list[Wake] = field(default_factory=list)
    speech_starts: list[SpeechStart] = field(default_factory=list)
    warnings: list[AudioWarning] = field(default_factory=list)

    def add(self, *events: Event) -> None:
        for event in events:
            match event:
                case Final():
                    self._add_utterance(event)
                case Wake():
                    self.wakes.append(event)
                    self.calibrated &= event.calibrated
                case SpeechStart():
                    self.speech_starts.append(event)
                case AudioWarning():
                    self.warnings.append(event)

    def _add_utterance(self, final: Final) -> None:
        self.utterances.append(final)
        if final.corrects:
            self.text, self.written, self.words, self.matched = "", "", [], False
            self.intent, self.slots, self.nearest, self.dictated = None, {}, None, None
        for item in standing(self.utterances) if final.corrects else [final]:
            self._join(item)

    def _join(self, final: Final) -> None:
        self.text = f"{self.text} {final.text}".strip()
        self.written = f"{self.written} {final.written}".strip()
        self.words += final.words
        self.matched |= final.matched
        self.calibrated &= final.calibrated
        if self.intent is None and (final.intent or not self.slots):
            self.intent, self.slots = final.intent, final.slots
            self.slot_confidences = final.slot_confidences
        misses = () if self.matched else filter(None, [self.nearest, final.nearest])
        self.nearest = max(misses, key=lambda miss: miss.confidence, default=None)
        if final.dictated:
            self.dictated = f"{self.dictated or ''} {final.dictated}".strip()
