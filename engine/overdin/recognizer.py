"""The recognizer that every stream shares."""

import threading
import warnings
from collections import OrderedDict
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from overdin.audio.formats import AudioFormat
from overdin.errors import GrammarError
from overdin.language.grammar import Grammar
from overdin.language.vocabulary import Overrides
from overdin.model import Model
from overdin.pipeline.listening.wake import checked_phrases, wake_warnings
from overdin.pipeline.prepared_model import PreparedModel
from overdin.search.fillers import fillers_for
from overdin.search.graph import Graph, build_graph
from overdin.settings import Settings
from overdin.stream import Stream
from overdin.units import SAMPLE_RATE

_WARM_UP_SPEECH = Path(__file__).parent / "models" / "warm-up.wav"
_CACHED_NODES = 3_000_000
_CACHED_GRAPHS = 256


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
    ) -> None:
        """Listen for `phrases`, or for `grammar`, which may name a built-in; by default, digits.

        With `wake` phrases, a command is obeyed only after one of them.
        """
        self.wake = checked_phrases(() if wake is None else wake)
        if phrases is not None and grammar is not None:
            raise GrammarError("give either a grammar or phrases, not both")
        if phrases is not None:
            grammar = Grammar.from_phrases(phrases, pronunciations)
        elif not isinstance(grammar, Grammar):
            grammar = Grammar.builtin("digits" if grammar is None else grammar, pronunciations)
        elif pronunciations and not self.wake:
            raise GrammarError("a Grammar takes its pronunciations when it is built")
        self.grammar = grammar
        self.model = model if isinstance(model, Model) else Model.load(model)
        self.settings = settings or Settings()
        self._graphs: OrderedDict[tuple[Grammar, tuple[str, ...]], Graph] = OrderedDict()
        self._prepared = PreparedModel(self.model, pronunciations)
        self._lock = threading.Lock()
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
        grammar: Grammar | None = None,
        settings: Settings | None = None,
        wake: Iterable[str] | None = None,
        noise: bool = True,
        spectra: bool = False,
        clean_audio: bool = False,
    ) -> Stream:
        """Open a stream. The last three arguments choose the events of those kinds."""
        audio_format = AudioFormat(sample_rate, encoding, channels, channel)
        options = settings or self.settings, noise, spectra, clean_audio
        searched = grammar or self.grammar, self._graph_of
        stream = Stream(self.model, audio_format, *options, *searched, prepared=self._prepared)
        stream.set_wake(self.wake if wake is None else wake)
        return stream

    def prepare(self, grammar: Grammar, settings: Settings | None = None) -> None:
        """Build a grammar's search graph now, so that no stream has to wait for it."""
        self._graph_of(grammar, (settings or self.settings).courtesies)

    def prepare_wake(self, phrases: Iterable[str]) -> tuple[str, ...]:
        """Likewise for wake phrases. It returns what their user should be warned of."""
        if phrases := checked_phrases(phrases):
            self._prepared.wake_target(phrases)
        return tuple(wake_warnings(phrases, self._prepared.pronunciations))

    def warm_up(self) -> None:
        """Compile the kernels, or load them from their cache, ahead of the first stream."""
        # Some kernels run only on words, so this takes speech: a synthetic "one, nine".
        wake = ["one"] if self.wake or self.settings.spot else []
        settings = replace(self.settings, spot=False, sensitivity=1)
        with self.stream(grammar=Grammar.builtin("digits"), settings=settings, wake=wake) as stream:
            stream.feed(_WARM_UP_SPEECH.read_bytes())
            stream.finish()

    def _graph_of(self, grammar: Grammar, courtesies: tuple[str, ...]) -> Graph:
        key = grammar, courtesies
        with self._lock:
            graph = self._graphs.get(key)
        if not graph:
            hmms = self.model.hmms
            graph = build_graph(grammar, hmms, fillers_for(grammar.words, courtesies, hmms))
        with self._lock:
            self._graphs[key] = graph
            self._graphs.move_to_end(key)
            while len(self._graphs) > 1 and self._cache_is_full():
                self._graphs.popitem(last=False)
        return graph

    def _cache_is_full(self) -> bool:
        nodes = sum(len(graph.states) for graph in self._graphs.values())
        return len(self._graphs) > _CACHED_GRAPHS or nodes > _CACHED_NODES
