"""Handing an utterance to a dictation engine, for a wildcard's text or because nothing matched."""

from collections.abc import Generator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from overdin.dictation import Dictation, DictationError
from overdin.events import Alternative, AudioWarning, Final, Word
from overdin.grammar.grammar import WILDCARD, Grammar
from overdin.languages.registry import find_language
from overdin.pipeline.listening.fixed_words import free_texts
from overdin.pipeline.listening.recording import Recording
from overdin.pipeline.listening.steps import Job, awaited
from overdin.search.reader import Reader
from overdin.search.stretch import Stretch
from overdin.search.wildcards import read_with_wildcards
from overdin.units import seconds_to_frames

_LEAST_SPEECH = 20
"""Frames. With fewer it may be a knock or a breath, and an engine would make words up."""

_MARGIN = 100
_BEYOND_DOUBT = 0.9
"""With this confidence, the fixed words hold even if the engine heard others."""

_CONFIRMATION = 20
"""An engine that hears the same fixed words multiplies the odds on them by this."""


class Unlisted(NamedTuple):
    """Speech that matched no sentence without a wildcard."""

    no_match: Final
    speech: range
    with_wildcards: Final | None
    """It may be too doubtful to stand unless the engine confirms it."""
    least_confidence: float


def read_unlisted(no_match: Final, stretch: Stretch, free: Reader | None) -> Unlisted | Final:
    """`free` reads the sentences with wildcards. With too little speech, the no-match stands."""
    spoken = stretch.start + np.flatnonzero(stretch.quiet <= 0.5)
    if len(spoken) < _LEAST_SPEECH:
        return no_match
    speech = range(spoken[0], spoken[-1] + 1)
    if not free:
        return Unlisted(no_match, speech, None, 1)
    least = 1 - free.settings.sensitivity
    lenient = replace(free.settings, sensitivity=1 - _at_odds(least, 1 / _CONFIRMATION))
    found = read_with_wildcards(free._replace(settings=lenient), stretch)
    return Unlisted(no_match, speech, found, least)


def dictated(
    unlisted: Unlisted, earliest: int, grammar: Grammar, recording: Recording, engine: Dictation
) -> Generator[Job, None, list[Final | AudioWarning]]:
    """Nothing from before the frame `earliest` is sent, as it may be a wake phrase or talk."""
    no_match, speech, found, least = unlisted
    # How much is held beyond the utterance's end depends on the caller's chunks.
    latest = seconds_to_frames(no_match.time)

    def transcribe(start: int, stop: int) -> Generator[Job, None, str]:
        samples = recording.samples(max(start, earliest), min(stop, latest))
        return awaited(lambda: engine.transcribe(samples, grammar.language))

    try:
        # All of it is sent, so that the engine has the context and can confirm the fixed words.
        text = yield from transcribe(speech.start - _MARGIN, speech.stop + _MARGIN)
        texts: list[str] = []
        if found and (left := free_texts([w.word for w in found.words], text, grammar.language)):
            texts, found = left.texts, _confirmed(found) if left.confirms else found
        elif found and found.confidence >= max(least, _BEYOND_DOUBT):
            for word in (word for word in found.words if word.word == WILDCARD):
                alone = yield from transcribe(*map(seconds_to_frames, (word.start, word.end)))
                left = free_texts([WILDCARD], alone, grammar.language)
                texts += left.texts if left else [""]
    except DictationError as error:
        if found and found.confidence >= least:
            nearest = Alternative(found.text, no_match.confidence, found.words)
            no_match = replace(no_match, nearest=nearest)
        return [AudioWarning(no_match.time, "dictation", str(error)), no_match]
    if found and found.confidence >= least and texts and all(texts):
        return [replace(_filled(found, texts, grammar), time=no_match.time)]
    return [replace(no_match, dictated=text or None)]


def _at_odds(confidence: float, factor: float) -> float:
    return round(factor * confidence / (factor * confidence + 1 - confidence), 4)


def _confirmed(final: Final) -> Final:
    slots = {slot: _at_odds(own, _CONFIRMATION) for slot, own in final.slot_confidences.items()}
    confidence = _at_odds(final.confidence, _CONFIRMATION)
    return replace(final, confidence=confidence, slot_confidences=slots)


def _filled(final: Final, texts: list[str], grammar: Grammar) -> Final:
    """Each wildcard becomes one `Word`, which holds all of its text."""
    meaning, rest = grammar.interpret([word.word for word in final.words], texts), iter(texts)
    words = tuple(
        Word(next(rest), word.start, word.end, final.confidence) if word.word == WILDCARD else word
        for word in final.words
    )
    text = find_language(grammar.language).join(word.word for word in words)
    return replace(final, text=text, words=words, alternatives=(), **meaning._asdict())
