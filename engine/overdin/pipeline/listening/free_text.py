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
from overdin.search.stretch import Stretch
from overdin.units import seconds_to_frames

_LEAST_SPEECH = 20
"""Frames. With fewer it may be a knock or a breath, and an engine would make words up."""

_MARGIN = 30
_BEYOND_DOUBT = 0.9
"""With this confidence, the fixed words hold even if the engine heard others."""


class Unlisted(NamedTuple):
    """Speech that matched no sentence without a wildcard."""

    no_match: Final
    speech: range
    with_wildcards: Final | None


def speech_of(stretch: Stretch) -> range:
    """From its first frame of speech to its last; empty if there is too little to dictate."""
    spoken = stretch.start + np.flatnonzero(stretch.quiet <= 0.5)
    return range(spoken[0], spoken[-1] + 1) if len(spoken) >= _LEAST_SPEECH else range(0)


def dictated(
    unlisted: Unlisted, earliest: int, grammar: Grammar, recording: Recording, engine: Dictation
) -> Generator[Job, None, list[Final | AudioWarning]]:
    """Nothing from before the frame `earliest` is sent, as it may be a wake phrase or talk."""

    def transcribe(start: int, stop: int) -> Generator[Job, None, str]:
        samples = recording.samples(max(start, earliest), stop)
        return awaited(lambda: engine.transcribe(samples, grammar.language))

    no_match, speech, found = unlisted
    try:
        # All of it is sent, so that the engine has the context and can confirm the fixed words.
        text = yield from transcribe(speech.start - _MARGIN, speech.stop + _MARGIN)
        if found:
            texts = free_texts([word.word for word in found.words], text, grammar.language)
            if texts is None and found.confidence >= _BEYOND_DOUBT:
                texts = []
                for word in (word for word in found.words if word.word == WILDCARD):
                    alone = yield from transcribe(*map(seconds_to_frames, (word.start, word.end)))
                    texts += free_texts([WILDCARD], alone, grammar.language) or [""]
            if texts and all(texts):
                return [replace(_filled(found, texts, grammar), time=no_match.time)]
    except DictationError as error:
        nearest = found and Alternative(found.text, no_match.confidence, found.words)
        warning = AudioWarning(no_match.time, "dictation", str(error))
        return [warning, replace(no_match, nearest=nearest or no_match.nearest)]
    return [replace(no_match, dictated=text or None)]


def _filled(final: Final, texts: list[str], grammar: Grammar) -> Final:
    """Each wildcard becomes one `Word`, which holds all of its text."""
    meaning, rest = grammar.interpret([word.word for word in final.words], texts), iter(texts)
    words = tuple(
        Word(next(rest), word.start, word.end, final.confidence) if word.word == WILDCARD else word
        for word in final.words
    )
    text = find_language(grammar.language).join(word.word for word in words)
    return replace(final, text=text, words=words, alternatives=(), **meaning._asdict())
