"""What a stream is listening for: its commands, any wake phrases, and the grammar that is next."""

import numpy as np
from numpy.typing import NDArray

from overdin.grammar.grammar import Grammar
from overdin.pipeline.listening.commands import Listener, PhraseListener, UtteranceListener
from overdin.pipeline.listening.hearing import Hearing
from overdin.pipeline.listening.steps import Listening
from overdin.pipeline.listening.wake import WakeGate
from overdin.pipeline.prepared_model import PreparedModel
from overdin.search.decoder import Decoder
from overdin.settings import Settings


class Attention:
    def __init__(self, prepared: PreparedModel, grammar: Grammar, settings: Settings) -> None:
        self._prepared, self._wake_phrases = prepared, tuple[str, ...]()
        self._commands = self._new_listener(grammar, settings)
        self._next_commands: Listener | None = None
        self._gate: WakeGate | None = None
        self.used_states = self._used_states()
        """The tied states that need scoring."""

    @property
    def grammar(self) -> Grammar:
        """The last that was asked for."""
        return (self._next_commands or self._commands).search.target.grammar

    @property
    def is_changing(self) -> bool:
        """Whether `used_states` may change at any step."""
        return self._next_commands is not None

    @property
    def utterance_search(self) -> Decoder | None:
        """The search for whole utterances, if one is running."""
        search = self._commands.search
        return search if self._is_awake and isinstance(search, Decoder) else None

    def oldest_frame(self, now: int) -> int:
        """The first that a search may still go back to."""
        start = self._commands.search.start if self._is_awake else now
        return min(start, self._gate.start) if self._gate else start

    def set_grammar(self, grammar: Grammar, settings: Settings, now: int) -> None:
        listener = self._new_listener(grammar, settings)
        if self._wake_phrases:
            # A phrase that the new language cannot say is refused now, not in mid-stream.
            self._prepared.wake_target(self._wake_phrases, grammar.language)
        self._next_commands = listener
        self._switch_if_idle(now)

    def set_wake(self, phrases: tuple[str, ...], now: int) -> None:
        """They are said in the language of the commands."""
        language = self._commands.search.target.grammar.language
        target = self._prepared.wake_target(phrases, language) if phrases else None
        self._wake_phrases = phrases
        if target is not (self._gate and self._gate.target):
            if not self._is_awake:
                self._commands.search.restart(now)
            self._gate = target and WakeGate(target, now)
        self.used_states = self._used_states()

    def listen(self, hearing: Hearing) -> Listening:
        """Search all the frames that have been scored."""
        if self._gate:
            yield from self._gate.listen(hearing, hearing.now, self._commands)
        else:
            yield from self._commands.listen(hearing, hearing.now)
        self._switch_if_idle(hearing.now)

    def close(self, hearing: Hearing) -> Listening:
        """Wait no longer for what was begun."""
        if self._gate:
            yield from self._gate.close(hearing, self._commands)
        else:
            yield from self._commands.close(hearing)
        self._switch_if_idle(hearing.now)

    @property
    def _is_awake(self) -> bool:
        return not self._gate or self._gate.is_awake

    def _new_listener(self, grammar: Grammar, settings: Settings) -> Listener:
        target = self._prepared.target(grammar, settings.courtesies)
        return (PhraseListener if settings.spot else UtteranceListener)(target, 0)

    def _switch_if_idle(self, now: int) -> None:
        if not self._next_commands:
            return
        if not self._is_awake or self._commands.search.speech_start is None:
            self._commands, self._next_commands = self._next_commands, None
            self._commands.search.restart(now)
            self.set_wake(self._wake_phrases, now)

    def _used_states(self) -> NDArray[np.bool_]:
        """Spotting weighs a phrase against every state, in the grammar or not."""
        used = self._commands.search.target.graph.used_states
        is_spotting = self._gate or isinstance(self._commands, PhraseListener)
        return np.ones_like(used) if is_spotting else used
