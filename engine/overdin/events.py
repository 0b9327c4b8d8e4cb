"""What a stream reports. Times count from the stream's first sample."""

from dataclasses import dataclass, field
from typing import Any, TypeAlias

from overdin.units import Decibels, Floats, Seconds

SlotValue: TypeAlias = str | int | float | bool
Slots: TypeAlias = dict[str, Any]
"""A slot holds a `SlotValue`, or a mapping of further slots."""


@dataclass(frozen=True, slots=True)
class Word:
    word: str
    start: Seconds
    end: Seconds
    confidence: float
    """The estimated probability that this word is right."""


@dataclass(frozen=True, slots=True)
class Alternative:
    """One reading of an utterance. `confidence` is its share of the probability."""

    text: str
    confidence: float
    words: tuple[Word, ...]
    intent: str | None = None
    slots: Slots = field(default_factory=dict, hash=False)
    """These two are as on a `Final`."""


@dataclass(frozen=True, slots=True)
class Noise:
    """The tracked noise, ten times a second."""

    time: Seconds
    spectrum: tuple[Decibels, ...]
    """One-sided power density in dB re 1/Hz at each of `overdin.BAND_CENTRES`."""
    level: Decibels
    """Noise power over all bands, in dB re full scale."""
    snr: Decibels | None
    """Recent speech against the present noise in 300-3400 Hz; None until someone has spoken."""
    speech: float
    """The probability that someone is speaking."""


@dataclass(frozen=True, slots=True)
class SpeechStart:
    """Someone other than the playback has begun to speak. It is the cue to stop a prompt."""

    time: Seconds
    """When that was known."""
    start: Seconds
    """Where the speech began."""


@dataclass(frozen=True, slots=True)
class Partial:
    """The best guess at the utterance in progress, sent when it changes. It may be withdrawn."""

    time: Seconds
    text: str


@dataclass(frozen=True, slots=True)
class Final:
    """The end of an utterance. A no-match has `matched` false, empty `text` and no `words`."""

    time: Seconds
    """Where the utterance was closed; later events concern later audio."""
    text: str
    matched: bool
    confidence: float
    """The estimated probability that the speech was in the grammar and meant this."""
    words: tuple[Word, ...] = ()
    alternatives: tuple[Alternative, ...] = ()
    """Up to `Settings.alternatives` readings, best first; the first is `text`."""
    tags: tuple[str, ...] = ()
    """The JSGF tags along the matched path."""
    written: str = ""
    """The phrase as it was typed, with its capitals, numerals and punctuation."""
    intent: str | None = None
    """What the grammar calls this kind of phrase, if it names one."""
    slots: Slots = field(default_factory=dict, hash=False)
    """The values that the phrase gave, by name. Numbers are numbers."""
    slot_confidences: dict[str, float] = field(default_factory=dict, hash=False)
    """The estimated probability that each of `slots` has the right value."""
    nearest: Alternative | None = None
    """On a no-match, the grammar's best whole phrase, with the confidence that fell short."""
    dictated: str | None = None
    """On a no-match, what the dictation engine heard, if there is one."""
    calibrated: bool = True
    """Whether the confidences here are probabilities. With a method or a model that has no
    calibration nothing is rejected, and a word's confidence only ranks it against other words."""
    corrects: bool = False
    """Whether this replaces the final before it, which the speaker has corrected. As a no-match,
    it only takes that one back."""


@dataclass(frozen=True, slots=True)
class Wake:
    """A wake phrase was said. A command may follow."""

    time: Seconds
    """Where it was recognized, a little after `end`."""
    phrase: str
    """As it was typed."""
    start: Seconds
    end: Seconds
    confidence: float
    calibrated: bool = True
    """Whether `confidence` is a probability, as on a `Final`."""


@dataclass(frozen=True, slots=True)
class AudioWarning:
    """Something that is likely to cost words. Each `code` but "dictation" is reported once."""

    time: Seconds
    code: str
    message: str


@dataclass(frozen=True, slots=True, eq=False)
class Spectra:
    """Opt-in detail: one row per 10 ms from `time` on, (frames, bands) in dB re 1/Hz."""

    time: Seconds
    noisy: Floats
    noise: Floats
    enhanced: Floats


@dataclass(frozen=True, slots=True, eq=False)
class CleanAudio:
    """Opt-in denoised audio from `time` on: 16 kHz mono, gapless and aligned with the input."""

    time: Seconds
    samples: Floats


Event: TypeAlias = (
    Noise | SpeechStart | Partial | Final | Wake | AudioWarning | Spectra | CleanAudio
)
