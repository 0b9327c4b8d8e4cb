"""One turn of speech to a voice assistant: when it is over, and what its transcript is."""

from overdin import Grammar
from overdin.events import Event, Final, Noise, Partial
from overdin.units import Seconds

_WAKE_TAIL: Seconds = 0.7
"""Sound that has ended by now is the rest of the wake word, or a satellite's chime."""

_PARTIAL_LAG: Seconds = 0.3
"""How long after a word begins there is a partial."""

_NO_SPEECH: Seconds = 10.0
_LONGEST: Seconds = 30.0
_CANCELLING_INTENT = "HassNevermind"


class Turn:
    def __init__(self) -> None:
        self._finals: list[Final] = []
        self._is_in_a_phrase = False
        self._last_voice: Seconds = 0.0

    @property
    def has_several_commands(self) -> bool:
        return sum(final.matched for final in self._finals) > 1

    @property
    def has_its_command(self) -> bool:
        return any(final.matched for final in self._finals) and not self._is_in_a_phrase

    def hear(self, events: list[Event]) -> None:
        for event in events:
            match event:
                case Noise() if event.speech > 0.5:
                    self._last_voice = event.time
                case Partial():
                    self._is_in_a_phrase = bool(event.text)
                case Final():
                    self._is_in_a_phrase = False
                    if event.matched or self._last_voice > _WAKE_TAIL:
                        self._finals.append(event)

    def is_over(self, now: Seconds, pause: Seconds) -> bool:
        """Once a command is known, only another phrase holds it up, and a television does not."""
        if now >= _LONGEST:
            return True
        if self._is_in_a_phrase:
            return False
        if ends := [word.end for final in self._finals for word in final.words]:
            return now >= ends[-1] + pause + _PARTIAL_LAG
        is_quiet = now >= self._last_voice + pause + _PARTIAL_LAG
        return is_quiet and (bool(self._finals) or now >= _NO_SPEECH)

    def transcript(self, grammar: Grammar) -> str:
        """One command, since Home Assistant would understand neither of two.

        That is the first since the last "never mind", unless several make one phrase together, as
        digits said in groups do. With no command it is the free text, or else the "never mind".
        """
        finals, cancel = self._finals, ""
        for place, final in enumerate(self._finals):
            if _cancels(final):
                finals, cancel = self._finals[place + 1 :], final.written or final.dictated or ""
        if not (matches := [final for final in finals if final.matched]):
            return " ".join(final.dictated for final in finals if final.dictated) or cancel
        words = [word.word for final in matches for word in final.words]
        is_one_phrase = len(matches) > 1 and grammar.accepts(words)
        return grammar.interpret(words).written if is_one_phrase else matches[0].written


def _cancels(final: Final) -> bool:
    letters = "".join(filter(str.isalpha, final.dictated or final.text)).lower()
    return final.intent == _CANCELLING_INTENT or "nevermind" in letters
