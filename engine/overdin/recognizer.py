"""The recognizer that every stream shares."""

import warnings
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from overdin.acoustic.whisper import runtime_of
from overdin.audio.formats import AudioFormat
from overdin.audio.playback import DuplexIntake
from overdin.dictation import Dictation
from overdin.errors import GrammarError
from overdin.grammar.grammar import Grammar
from overdin.grammar.vocabulary import Overrides
from overdin.languages.registry import find_language
from overdin.model import Model
from overdin.pipeline.prepared import PreparedModel, checked_wake_phrases
from overdin.pipeline.reports import Reporter
from overdin.settings import Settings
from overdin.stream import Stream
from overdin.units import SAMPLE_RATE

_WARM_UP_SPEECH = Path(__file__).parent / "models" / "warm-up.wav"


class Recognizer:
    """A model, a default grammar and default settings. Share one between threads and streams."""

    def __init__(
        self,
        grammar: Grammar | str | None = None,
        *,
        phrases: Iterable[str] | None = None,
        pronunciations: Overrides | None = None,
        model: Model | Path | str | None = None,
        settings: Settings | None = None,
        wake: Iterable[str] | None = None,
        language: str | None = None,
        dictation: Dictation | str | None = None,
    ) -> None:
        """Listen for `phrases`, or for `grammar`, which may name a built-in; by default, digits.

        With `wake` phrases, a command is obeyed only after one of them. `language` is a BCP 47
        tag, by default English; a `Grammar` brings its own. A `dictation` engine gives the text of
        wildcards, and of speech that matches nothing.
        """
        self.wake = checked_wake_phrases(() if wake is None else wake)
        if phrases is not None and grammar is not None:
            raise GrammarError("give either a grammar or phrases, not both")
        if phrases is not None:
            grammar = Grammar.from_phrases(phrases, pronunciations, language=language)
        elif not isinstance(grammar, Grammar):
            name = "digits" if grammar is None else grammar
            grammar = Grammar.builtin(name, pronunciations, language=language)
        elif language is not None and find_language(language).tag != grammar.language:
            raise GrammarError(
                f"the grammar is in {find_language(grammar.language).name}; "
                f"give language={language!r:.40} when it is built"
            )
        elif pronunciations and not self.wake:
            raise GrammarError("a Grammar takes its pronunciations when it is built")
        self.grammar = grammar
        self.model = model if isinstance(model, Model) else Model.load(model)
        self.settings = settings or Settings()
        self.dictation = Dictation(dictation) if isinstance(dictation, str) else dictation
        self._prepared = PreparedModel(self.model, pronunciations, grammar.language, self.dictation)
        self.prepare(grammar)
        for warning in self.prepare_wake(self.wake):
            warnings.warn(warning, stacklevel=2)

    def stream(
        self,
        sample_rate: int = SAMPLE_RATE,
        *,
        encoding: str = "s16le",
        channels: int = 1,
        channel: int | None = None,
        playback_channel: int | None = None,
        grammar: Grammar | None = None,
        settings: Settings | None = None,
        wake: Iterable[str] | None = None,
        noise: bool = True,
        spectra: bool = False,
        clean_audio: bool = False,
        speech_start: bool = False,
    ) -> Stream:
        """Open a stream. The last four arguments choose the events of those kinds."""
        audio_format = AudioFormat(sample_rate, encoding, channels, channel)
        intake = DuplexIntake(audio_format, playback_channel)
        reporter = Reporter(self.model, noise, spectra, clean_audio, speech_start)
        settings, grammar = settings or self.settings, grammar or self.grammar
        stream = Stream(self.model, intake, reporter, settings, grammar, self._prepared)
        stream.set_wake(self.wake if wake is None else wake)
        return stream

    def prepare(self, grammar: Grammar, settings: Settings | None = None) -> None:
        """Build a grammar's search graph now, so that no stream has to wait for it."""
        self._prepared.search_space(grammar, (settings or self.settings).courtesies)

    def prepare_wake(self, phrases: Iterable[str], language: str | None = None) -> tuple[str, ...]:
        """Likewise for wake phrases. It returns what their user should be warned of."""
        tag = self.grammar.language if language is None else find_language(language).tag
        if phrases := checked_wake_phrases(phrases):
            self._prepared.wake_space(phrases, tag)
        return self._prepared.wake_warnings(phrases, tag)

    def is_calibrated(self, settings: Settings | None = None) -> bool:
        """Whether confidences are probabilities under these settings, as in `Final.calibrated`."""
        settings = settings or self.settings
        return self._prepared.method(settings.method).is_calibrated(self.grammar.language, settings)

    def warm_up(self) -> None:
        """Load the networks and the kernels, compiling those if need be, ahead of any stream."""
        if self.settings.second_pass and (second := self.model.second_pass) and second.whisper:
            runtime_of(second.whisper)
        # Some kernels run only on words, so this takes speech: a synthetic "one, nine".
        wake = ["one"] if self.wake or self.settings.spot else []
        settings = replace(self.settings, spot=False, sensitivity=1, courtesies=())
        with self.stream(grammar=Grammar.builtin("digits"), settings=settings, wake=wake) as stream:
            stream.feed(_WARM_UP_SPEECH.read_bytes())
            stream.finish()
