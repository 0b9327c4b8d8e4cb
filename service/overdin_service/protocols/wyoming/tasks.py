"""What a client can want of its audio. Each task turns the engine's events into replies."""

from functools import partial

from wyoming.asr import Transcript
from wyoming.event import Eventable
from wyoming.wake import Detection, NotDetected

from overdin.events import Event, Wake
from overdin_service.protocols.wyoming.description import DEFAULT_MODEL, wake_model_name
from overdin_service.protocols.wyoming.turn import Turn
from overdin_service.refusals import Cause, Refusal
from overdin_service.sessions.client_options import DEFAULT_GRAMMAR, RecognitionOptions
from overdin_service.sessions.session import Session


class Transcription:
    """One transcript, when the audio stops or the speaker's turn is over."""

    needs_noise = True

    def __init__(
        self, session: Session, model: str | None = None, language: str | None = None
    ) -> None:
        grammar = DEFAULT_GRAMMAR if model in (None, "", DEFAULT_MODEL) else model
        # The client has already found its wake word.
        self.options = RecognitionOptions(grammar=grammar, language=language, wake=[])
        self._session = session
        self._turn = Turn()

    @property
    def may_end_early(self) -> bool:
        session = self._session
        is_over = self._turn.is_over(session.stream.position, session.choices.settings.pause)
        return is_over and session.resources.config.early_transcript

    @property
    def has_its_answer(self) -> bool:
        return self._turn.has_its_command

    def hear(self, events: list[Event], timestamp: int | None) -> list[Eventable]:
        self._session.check_duration()
        self._turn.hear(events)
        return []

    async def conclude(self) -> list[Eventable]:
        turn, self._turn, choices = self._turn, Turn(), self._session.choices
        composing = partial(turn.transcript, choices.grammar.compiled)
        is_slow = turn.has_several_commands
        text = await self._session.resources.compiling.run(composing) if is_slow else composing()
        return [Transcript(text, language=choices.language)]


class WakeDetection:
    """A detection for each wake phrase as it is heard, or not-detected when the audio stops."""

    needs_noise = may_end_early = has_its_answer = False

    def __init__(self, session: Session, models: list[str] | None) -> None:
        """A model that the server does not offer is taken for a phrase, with _ for its spaces."""
        offered = {wake_model_name(text): text for text in session.resources.catalogue.default.wake}
        self._models = {
            offered.get(name, name.replace("_", " ")): name for name in models or offered
        }
        if not any(map(str.strip, self._models)):
            raise Refusal(Cause.BAD_REQUEST, "name a wake phrase, or start the server with --wake")
        self.options = RecognitionOptions(wake=list(self._models), wake_timeout=0)
        self._has_detected = False

    def hear(self, events: list[Event], timestamp: int | None) -> list[Eventable]:
        """`timestamp` is the client's for this audio, in milliseconds."""
        wakes = [event for event in events if isinstance(event, Wake)]
        self._has_detected |= bool(wakes)
        return [
            Detection(self._models.get(wake.phrase), timestamp or round(1000 * wake.time))
            for wake in wakes
        ]

    async def conclude(self) -> list[Eventable]:
        has_detected, self._has_detected = self._has_detected, False
        return [] if has_detected else [NotDetected()]
