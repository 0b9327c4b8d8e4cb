"""The two ways to listen for a grammar: in whole utterances, or inside other speech."""

from collections.abc import Generator

from overdin.events import Partial
from overdin.pipeline.listening.hearing import Hearing
from overdin.pipeline.listening.steps import Heard, Job, Listening
from overdin.search.decoder import Decoder, Utterance
from overdin.search.endpoint import rule_table
from overdin.search.graph import Target
from overdin.search.spotter import Candidate, Spotter
from overdin.units import frames_to_seconds, seconds_to_frames

_CHECK_FRAMES = 50
_REMEMBERED_FRAMES = 800


class UtteranceListener:
    def __init__(self, target: Target, start: int) -> None:
        self.search = Decoder(target, start)
        self._refused = 0
        """Where the last interruption that was no command ended."""

    def listen(self, hearing: Hearing, stop: int) -> Listening:
        """Go on to frame `stop`."""
        rules = rule_table(hearing.settings.pause, hearing.settings.unfinished_pause)
        while self.search.frame < stop:
            check = (self.search.frame // _CHECK_FRAMES + 1) * _CHECK_FRAMES
            costs = hearing.scoring.costs
            for news in self.search.advance(hearing.scores, min(check, stop), costs, rules):
                if isinstance(news, Partial):
                    yield Heard(self.search.frame, news)
                elif not (yield from self._report(hearing, news)):
                    self.search.overlap(news)
            if check <= stop and self.search.is_amid_speech:
                yield from self._heed_interruption(hearing)

    def close(self, hearing: Hearing) -> Listening:
        """Wait no longer for what was begun."""
        yield from self._report(hearing, self.search.close())

    def _heed_interruption(self, hearing: Hearing) -> Listening:
        """While another voice goes on there is no pause, so a command must not wait for one."""
        start, now = self.search.start, self.search.frame
        speech = hearing.interruption(max(start, now - _REMEMBERED_FRAMES), now)
        waited = now - speech.stop >= seconds_to_frames(hearing.settings.pause)
        if speech and speech.start >= self._refused and waited:
            part = Candidate(start, speech, now)
            if final := (yield from hearing.match_within(part, self.search.target)):
                self.search.restart(now)
                yield Heard(now, final)
            self._refused = speech.stop

    def _report(self, hearing: Hearing, utterance: Utterance) -> Generator[Heard | Job, None, bool]:
        """It returns whether there was a final."""
        finals = yield from hearing.finals(utterance, self.search.target)
        yield from (Heard(utterance.end, final) for final in finals)
        if utterance.partial and not finals:
            yield Heard(utterance.end, Partial(frames_to_seconds(utterance.end), ""))
        return bool(finals)


class PhraseListener:
    """It gives no partials, and says nothing of the speech around its phrases."""

    def __init__(self, target: Target, start: int, is_wake: bool = False) -> None:
        self.search = Spotter(target, start)
        self._furthest, self._is_wake = start, is_wake

    def listen(self, hearing: Hearing, stop: int) -> Listening:
        pause = seconds_to_frames(hearing.settings.pause)
        for candidate in self.search.advance(hearing.scores, stop, hearing.scoring.costs, pause):
            yield from self._report(hearing, candidate)

    def close(self, hearing: Hearing) -> Listening:
        end = self.search.frame
        while candidate := self.search.close():
            yield from self._report(hearing, candidate)
            yield from self.listen(hearing, end)
        self.search.restart(end)

    def _report(self, hearing: Hearing, candidate: Candidate) -> Listening:
        self._furthest = max(self._furthest, candidate.end)
        if final := (yield from hearing.confirmed(candidate, self.search.target, self._is_wake)):
            self.search.restart(seconds_to_frames(final.time))
            yield Heard(self._furthest, final)


Listener = UtteranceListener | PhraseListener
