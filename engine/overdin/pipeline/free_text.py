"""Free text: the wildcards of a sentence, and speech that matched nothing.

`find_free_text` looks for a sentence with wildcards, and `dictate` gets the text from an engine.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.hmm import UNBOUNDED
from overdin.confidence.results import at_odds
from overdin.dictation import DictationError
from overdin.dictation.engine import Transcript
from overdin.events import Alternative, AudioWarning, Final, Word
from overdin.grammar.grammar import WILDCARD, Grammar
from overdin.languages.registry import find_language
from overdin.pipeline.decoder import Decoder
from overdin.pipeline.fixed_words import free_texts
from overdin.pipeline.segment import Segment
from overdin.search.scores import SegmentScores
from overdin.units import Floats, seconds_to_frames

_MIN_DICTATED_FRAMES = 20
"""Less speech may be a knock or a breath, for which an engine would make words up."""

_MIN_WILDCARD_FRAMES = 12
_CONTEXT_FRAMES = 100
"""An engine gets this much on either side of the speech."""

_GARBAGE_MARGIN = 1.0
"""Free text is one more state, which scores this much below the likeliest state of each frame."""

_BARRED_SCORE = np.float32(-50)

_SURE_CONFIDENCE = 0.9
"""With this confidence, the fixed words hold even if the engine heard others."""

_CONFIRMATION_ODDS = 20
"""An engine that hears the same fixed words multiplies the odds on them by this."""


class Unmatched(NamedTuple):
    """Speech that matched no sentence without a wildcard."""

    no_match: Final
    speech: range
    """Its frames."""
    with_wildcards: Final | None
    """A match whose words include `WILDCARD`. It may be too doubtful to stand unconfirmed."""


def find_free_text(no_match: Final, scores: SegmentScores, decoder: Decoder) -> Unmatched | Final:
    """Prepare the frames of a no-match for `dictate`. With too little speech, it stays a final."""
    if len(speech := scores.speech_frames) < _MIN_DICTATED_FRAMES:
        return no_match
    match = None
    if space := decoder.space.with_wildcards:
        min_confidence = at_odds(1 - decoder.settings.sensitivity, 1 / _CONFIRMATION_ODDS)
        lenient = replace(decoder.settings, sensitivity=1 - min_confidence)
        match = _match_with_wildcards(decoder._replace(space=space, settings=lenient), scores)
    return Unmatched(no_match, range(speech[0], speech[-1] + 1), match)


def dictate(
    segment: Segment, results: Sequence[Final | Unmatched]
) -> tuple[list[Final], list[AudioWarning]]:
    """Turn each `Unmatched` into a final with the engine's text. A failure gives a warning."""
    finals, warnings, start = list[Final](), [], segment.span.start
    for result in results:
        if isinstance(result, Final):
            finals.append(result)
        else:
            try:
                finals.append(_dictated(segment, result, start))
            except DictationError as error:
                no_match, _, match = result
                if match and match.confidence >= 1 - segment.settings.sensitivity:
                    nearest = Alternative(match.text, no_match.confidence, match.words)
                    no_match = replace(no_match, nearest=nearest)
                finals.append(no_match)
                warnings.append(AudioWarning(no_match.time, "dictation", str(error)))
        start = seconds_to_frames(finals[-1].time)
    return finals, warnings


def _dictated(segment: Segment, unmatched: Unmatched, earliest: int) -> Final:
    """Nothing from before the frame `earliest` is sent, as it may be a wake phrase or talk."""
    no_match, speech, match = unmatched
    grammar, latest = segment.span.space.grammar.with_wildcards(), seconds_to_frames(no_match.time)
    min_confidence = 1 - segment.settings.sensitivity

    def transcribe(start: int, stop: int) -> Transcript:
        assert segment.dictation
        audio = segment.audio.part(max(start, earliest), min(stop, latest))
        return segment.dictation.transcript(audio.samples, grammar.language)

    # All of it is sent, so that the engine has the context and can confirm the fixed words.
    transcript = transcribe(speech.start - _CONTEXT_FRAMES, speech.stop + _CONTEXT_FRAMES)
    texts, confidences = list[str](), list[float]()
    words = [word.word for word in match.words] if match else []
    if match and (found := free_texts(words, transcript.text, grammar.language)):
        texts, match = found.texts, _confirmed(match) if found.confirms else match
        confidences = [transcript.confidence(text) for text in texts]
    elif match and match.confidence >= max(min_confidence, _SURE_CONFIDENCE):
        for word in (word for word in match.words if word.word == WILDCARD):
            alone = transcribe(seconds_to_frames(word.start), seconds_to_frames(word.end))
            found = free_texts([WILDCARD], alone.text, grammar.language)
            texts += found.texts if found else [""]
            confidences.append(alone.confidence(texts[-1]))
    if match and match.confidence >= min_confidence and texts and all(texts):
        return replace(_filled(match, texts, confidences, grammar), time=no_match.time)
    return replace(no_match, dictated=transcript.text or None)


def _match_with_wildcards(decoder: Decoder, scores: SegmentScores) -> Final | None:
    """Find the free text, then blank it, so that the fixed words get a confidence as usual."""
    costs, nothing = decoder.costs, np.zeros(1, np.float32)
    bounds = np.vstack((costs.duration_bounds, np.array([1, UNBOUNDED], np.int32)))
    stay, leave = np.append(costs.stay, nothing), np.append(costs.leave, nothing)
    decoder = decoder._replace(costs=costs._replace(stay=stay, leave=leave, duration_bounds=bounds))

    garbage = np.maximum(scores.best - np.float32(_GARBAGE_MARGIN), np.float32(-0.05))
    lattice = decoder.search(scores._replace(states=_with_state(scores.states, garbage))).lattice
    if not (best := lattice.best()):
        return None
    is_free, wildcard = np.zeros(len(garbage), bool), decoder.space.grammar.words.index(WILDCARD)
    for record in lattice.records[list(best.records)]:
        if record["word"] == wildcard:
            frames = slice(record["start"], record["end"])
            is_free[frames] = True
            if np.count_nonzero(scores.silence[frames] <= 0.5) < _MIN_WILDCARD_FRAMES:
                return None
    if not is_free.any():
        return None
    final = decoder.final(decoder.search(_blanked(scores, is_free)), -np.inf)
    return final if final and final.matched else None


def _blanked(scores: SegmentScores, is_free: NDArray[np.bool_]) -> SegmentScores:
    """Pauses cost nothing, so free text is given a trifle, that it may keep its whole length."""
    free = np.where(is_free, np.float32(0.01), _BARRED_SCORE)
    return scores._replace(
        states=_with_state(np.where(is_free[:, None], _BARRED_SCORE, scores.states), free),
        best=scores.best * ~is_free,
        bands=None,
        bigram=None if scores.bigram is None else scores.bigram * ~is_free,
        first_pass=None if scores.first_pass is None else _with_state(scores.first_pass, free),
    )


def _with_state(states: Floats, free_text: Floats) -> Floats:
    """(frames, states) and (frames,) -> (frames, states + 1)."""
    return np.column_stack((states, free_text))


def _confirmed(final: Final) -> Final:
    confidences = final.slot_confidences.items()
    slots = {slot: at_odds(confidence, _CONFIRMATION_ODDS) for slot, confidence in confidences}
    confidence = at_odds(final.confidence, _CONFIRMATION_ODDS)
    return replace(final, confidence=confidence, slot_confidences=slots)


def _filled(final: Final, texts: list[str], confidences: list[float], grammar: Grammar) -> Final:
    """Each wildcard becomes one `Word`, which holds all of its text.

    That word and its slot are no surer than the engine was of the text.
    """
    meaning = grammar.interpret([word.word for word in final.words], texts)
    limits = [round(min(confidence, final.confidence), 4) for confidence in confidences]
    filling = zip(texts, limits, strict=True)
    words = list(final.words)
    for place, word in enumerate(words):
        if word.word == WILDCARD:
            text, confidence = next(filling)
            words[place] = Word(text, word.start, word.end, confidence)
    by_text = dict(zip(texts, confidences, strict=True))
    slots = {
        slot: round(min(confidence, by_text.get(str(meaning.slots.get(slot)), 1)), 4)
        for slot, confidence in final.slot_confidences.items()
    }
    text = find_language(grammar.language).join(word.word for word in words)
    final = replace(final, text=text, words=tuple(words), slot_confidences=slots)
    return replace(final, alternatives=(), **meaning._asdict())
