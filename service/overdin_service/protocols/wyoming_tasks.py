"""What Wyoming's clients can ask for: a description, a transcript or wake word detection."""

import re
from functools import partial

from wyoming.asr import Transcript
from wyoming.event import Eventable
from wyoming.info import AsrModel, AsrProgram, Attribution, Info, WakeModel, WakeProgram
from wyoming.wake import Detection, NotDetected

from overdin import BUILTIN_GRAMMARS, Grammar
from overdin.events import Event, Final, Noise, Partial, Wake
from overdin.units import Seconds
from overdin_service.protocols.info import VERSION
from overdin_service.protocols.transcript import standing
from overdin_service.refusals import Cause, Refusal
from overdin_service.sessions.client_options import DEFAULT_GRAMMAR, RecognitionOptions
from overdin_service.sessions.session import Resources, Session

_DEFAULT_MODEL = "overdin-en"
"""Each grammar is one of Wyoming's models. This is the server's default, in any language."""

_ATTRIBUTION = Attribution(name="Overdin", url="")

_WAKE_TAIL_SECONDS = 0.7
"""Sound that has ended by now is the rest of the wake word, or a satellite's chime."""

_PARTIAL_LAG_SECONDS = 0.3
"""How long after a word begins there is a partial."""

_NO_SPEECH_SECONDS = 10.0
_MAX_TURN_SECONDS = 30.0
_CANCELLING_INTENT = "HassNevermind"


def _wake_model_name(phrase: str) -> str:
    """A name such as "hey_jarvis", as other wake services name theirs."""
    return "_".join(re.findall(r"\w+", phrase.lower()))


def describe(resources: Resources) -> Info:
    """The server's grammars as speech-to-text models, and its wake phrases as wake models."""
    catalogue = resources.catalogue
    languages = {name: served.languages for name, served in catalogue.served.items()}
    # Home Assistant offers the languages of all models, and then asks for the default one.
    for name in set(BUILTIN_GRAMMARS) - set(resources.config.grammars):
        languages[name] = languages[DEFAULT_GRAMMAR]
    languages = {_DEFAULT_MODEL: languages.pop(DEFAULT_GRAMMAR), **languages}
    models = [
        AsrModel(name, _ATTRIBUTION, True, None, VERSION, languages=list(tags))
        for name, tags in languages.items()
    ]
    recognition = AsrProgram(
        name="overdin",
        description="Grammar-based speech recognition that tracks the noise",
        attribution=_ATTRIBUTION,
        installed=True,
        version=VERSION,
        models=models,
        requires_external_vad=not resources.config.early_transcript,
        # The tracker works best on noise that nothing has touched.
        prefers_auto_gain_enabled=False,
        prefers_noise_reduction_enabled=False,
    )
    spoken = [catalogue.default.language]
    wake_models = [
        WakeModel(_wake_model_name(phrase), _ATTRIBUTION, True, phrase, VERSION, spoken, phrase)
        for phrase in catalogue.default.wake
    ]
    wake = WakeProgram("overdin", _ATTRIBUTION, True, "Typed wake phrases", VERSION, wake_models)
    return Info(asr=[recognition], wake=[wake] if wake_models else [])


class Transcription:
    """One transcript, when the audio stops or the speaker's turn is over."""

    needs_noise = True

    def __init__(
        self, session: Session, model: str | None = None, language: str | None = None
    ) -> None:
        grammar = DEFAULT_GRAMMAR if model in (None, "", _DEFAULT_MODEL) else model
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
    def has_command(self) -> bool:
        return self._turn.has_command

    def replies_to(self, events: list[Event], timestamp: int | None) -> list[Eventable]:
        self._session.check_duration()
        self._turn.add(events)
        return []

    async def conclude(self) -> list[Eventable]:
        turn, self._turn, choices = self._turn, Turn(), self._session.choices
        compose = partial(turn.transcript, choices.grammar.compiled)
        is_slow = turn.has_several_commands
        text = await self._session.resources.compiling.run(compose) if is_slow else compose()
        return [Transcript(text, language=choices.language)]


class WakeDetection:
    """A detection for each wake phrase as it is heard, or not-detected when the audio stops."""

    needs_noise = may_end_early = has_command = False

    def __init__(self, session: Session, models: list[str] | None) -> None:
        """A model that the server does not offer is taken for a phrase, with _ for its spaces."""
        offered = {
            _wake_model_name(text): text for text in session.resources.catalogue.default.wake
        }
        self._models = {
            offered.get(name, name.replace("_", " ")): name for name in models or offered
        }
        if not any(map(str.strip, self._models)):
            raise Refusal(Cause.BAD_REQUEST, "name a wake phrase, or start the server with --wake")
        self.options = RecognitionOptions(wake=list(self._models), wake_timeout=0)
        self._has_detected = False

    def replies_to(self, events: list[Event], timestamp: int | None) -> list[Eventable]:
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


class Turn:
    """One turn of speech to a voice assistant: when it is over, and what its transcript is."""

    def __init__(self) -> None:
        self._every_final: list[Final] = []
        self._finals: list[Final] = []
        """Those that stand."""
        self._is_in_phrase = False
        self._last_voice: Seconds = 0.0

    @property
    def has_several_commands(self) -> bool:
        return sum(final.matched for final in self._finals) > 1

    @property
    def has_command(self) -> bool:
        return any(final.matched for final in self._finals) and not self._is_in_phrase

    def add(self, events: list[Event]) -> None:
        for event in events:
            match event:
                case Noise() if event.speech > 0.5:
                    self._last_voice = event.time
                case Partial():
                    self._is_in_phrase = bool(event.text)
                case Final():
                    self._is_in_phrase = False
                    if event.matched or event.corrects or self._last_voice > _WAKE_TAIL_SECONDS:
                        self._every_final.append(event)
                        self._finals = standing(self._every_final)

    def is_over(self, now: Seconds, pause: Seconds) -> bool:
        """Whether the speaker has finished. After a command only a phrase counts, not any voice."""
        if now >= _MAX_TURN_SECONDS:
            return True
        if self._is_in_phrase:
            return False
        if ends := [word.end for final in self._finals for word in final.words]:
            return now >= max(ends) + pause + _PARTIAL_LAG_SECONDS
        is_quiet = now >= self._last_voice + pause + _PARTIAL_LAG_SECONDS
        return is_quiet and (bool(self._finals) or now >= _NO_SPEECH_SECONDS)

    def transcript(self, grammar: Grammar) -> str:
        """The first command since the last "never mind", as Assist would not understand two.

        Commands that together make one phrase are joined, such as digits said in groups.
        With no command, it is the free text or the "never mind".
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
