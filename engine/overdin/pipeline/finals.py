"""From a closed segment to its finals: the second pass's scores, the search, and the confidence."""

from dataclasses import replace

from overdin.confidence.results import no_match
from overdin.events import Final
from overdin.noise.echo_segments import Residue
from overdin.pipeline.decoder import Decoder
from overdin.pipeline.free_text import Unmatched, find_free_text
from overdin.pipeline.segment import Segment, second_pass_frames
from overdin.search.live import Reason
from overdin.search.scores import SearchResult
from overdin.search.voices import find_interruption
from overdin.units import frames_to_seconds, seconds_to_frames


def decode_segment(segment: Segment) -> list[Final | Unmatched]:
    """The segment's finals: none if it held nothing to report, and two for two commands.

    If the segment has a dictation engine, speech that matched nothing comes as `Unmatched`, for
    `free_text.dictate`. This touches no stream, so it may run on any thread.
    """
    results = _decode(segment)
    if segment.audio.removed is None or not results:
        return results
    return _without_playback(results, segment)


def _without_playback(
    results: list[Final | Unmatched], segment: Segment
) -> list[Final | Unmatched]:
    """Drop speech that is a leak of the echo. One such word among others makes a no-match."""
    span, frames = segment.span, second_pass_frames(segment.span)[0]
    first, samples, removed = segment.audio.part(frames.start, frames.stop)
    assert removed is not None
    residue, kept = Residue(first, samples, removed), list[Final | Unmatched]()
    speech = frames_to_seconds(span.speech.start), frames_to_seconds(span.speech.stop)
    for result in results:
        words = result.words if isinstance(result, Final) else ()
        if residue.explains_phrase(*((words[0].start, words[-1].end) if words else speech)):
            continue
        has_leak = any(residue.explains_word(word.start, word.end) for word in words)
        if not has_leak or span.reason is Reason.WAKE:
            kept.append(result)
        elif isinstance(result, Final) and span.utterance:
            kept.append(no_match(seconds_to_frames(result.time)))
    return kept


def _decode(segment: Segment) -> list[Final | Unmatched]:
    span = segment.span
    if not span.utterance:
        return _decode_amid_speech(segment)

    # The first pass has searched already, and a word that it is sure of needs no second.
    decoder = _decoder(segment, second_pass=False)
    scores = segment.first_pass_scores(span.start, span.end)
    lattice, free_score, has_speech = span.utterance
    result = SearchResult(scores.in_language(span.space.grammar.language), lattice, free_score)
    if segment.second_pass:
        if word := decoder.sure_word(result, segment.second_pass.sure_word_confidence):
            return [*_closed_at(span.end, [word])]
        decoder = _decoder(segment, second_pass=True)
        result = decoder.search(segment.second_pass_scores())

    finals = _closed_at(span.end, decoder.utterance(result, has_speech))
    if not any(final.matched for final in finals) and (match := _decode_louder_part(segment)):
        return match
    if not segment.dictation:
        return [*finals]
    results: list[Final | Unmatched] = []
    start = result.scores.start
    for final in finals:
        part = result.scores.part(start, start := seconds_to_frames(final.time))
        results.append(final if final.matched else find_free_text(final, part, decoder))
    return results


def _decode_amid_speech(segment: Segment) -> list[Final | Unmatched]:
    """A match for speech that is only a part of what was said. There is never a no-match."""
    span, decoder = segment.span, _decoder(segment, second_pass=bool(segment.second_pass))
    if segment.second_pass:
        scores = segment.second_pass_scores()
    else:
        scores = segment.first_pass_scores(span.speech.start, span.speech.stop)
        scores = scores.in_language(span.space.grammar.language)
    if span.reason is Reason.TENTATIVE:
        final = decoder.interruption(span.speech, scores)
        return [*_closed_at(span.end, [final])] if final else []
    final = decoder.spot(scores)
    return [final] if final else []


def _decode_louder_part(segment: Segment) -> list[Final | Unmatched]:
    """A match for a part of the utterance where someone spoke up over other speech."""
    span = segment.span
    if not (
        speech := find_interruption(segment.scores.loudness, segment.scores.silence, span.start)
    ):
        return []
    part = span._replace(reason=Reason.TENTATIVE, speech=speech, utterance=None)
    return _decode_amid_speech(segment._replace(span=part, speculation=None))


def _decoder(segment: Segment, second_pass: bool) -> Decoder:
    """The decoder for one pass's scores, with the confidence model for this kind of segment."""
    span, method = segment.span, segment.method
    if second_pass and segment.second_pass:
        space, costs = segment.second_pass.space_for(span.space), segment.second_pass.costs
        models = segment.second_pass.confidence_models
    else:
        space, costs = span.space, method.segment_costs
        models = method.confidence_models(space.grammar.language)
    by_reason = {Reason.SPOTTED: models.spotted, Reason.WAKE: models.wake}
    return Decoder(space, costs, segment.settings, by_reason.get(span.reason, models.utterance))


def _closed_at(frame: int, finals: list[Final]) -> list[Final]:
    """Give the last final the time at which its segment was closed."""
    return [*finals[:-1], *(replace(last, time=frames_to_seconds(frame)) for last in finals[-1:])]
