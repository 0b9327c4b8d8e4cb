"""What is worked out from a model once, and then shared by all of a recognizer's streams."""

import threading
from collections import OrderedDict
from functools import lru_cache

from overdin.dictation import Dictation
from overdin.errors import GrammarError
from overdin.grammar.grammar import Grammar
from overdin.grammar.vocabulary import Overrides
from overdin.languages.registry import find_language
from overdin.model import Model
from overdin.pipeline.methods import Method, find_method
from overdin.pipeline.scorer import PreparedMethod
from overdin.search.fillers import fillers_for
from overdin.search.graph import Graph, Target, build_graph

_CACHED_NODES = 3_000_000
_CACHED_GRAPHS = 256


class PreparedModel:
    def __init__(
        self,
        model: Model,
        pronunciations: Overrides | None,
        language: str,
        dictation: Dictation | None,
    ) -> None:
        """The `pronunciations` are for wake phrases in that `language`."""
        self._model, self.pronunciations = model, {language: pronunciations}
        self.dictation = dictation
        self._scorings: dict[Method, PreparedMethod] = {}
        self._graphs: OrderedDict[tuple[Grammar, tuple[str, ...]], Graph] = OrderedDict()
        self._lock = threading.Lock()
        self.wake_target = lru_cache(maxsize=64)(self._wake_target)

    def scoring(self, name: str) -> PreparedMethod:
        """`name` is one of `overdin.METHODS`."""
        method = find_method(name, self._model)
        if method not in self._scorings:
            self._scorings[method] = PreparedMethod(self._model, method)
        return self._scorings[method]

    def target(self, grammar: Grammar, courtesies: tuple[str, ...]) -> Target:
        whole = grammar.with_wildcards() if self.dictation else grammar
        if not whole.words:
            raise GrammarError("every sentence needs free text, which takes a dictation engine")
        if not all(grammar.pronunciations):
            raise GrammarError("give the grammar itself; its wildcards are used if they can be")
        free = None if all(whole.pronunciations) else Target(whole, self._graph(whole, courtesies))
        return Target(grammar, self._graph(grammar, courtesies), free)

    def _graph(self, grammar: Grammar, courtesies: tuple[str, ...]) -> Graph:
        key = grammar, courtesies
        with self._lock:
            graph = self._graphs.get(key)
        if not graph:
            self._check_language(grammar.language)
            hmms = self._model.hmms
            graph = build_graph(grammar, hmms, fillers_for(grammar, courtesies, hmms))
        with self._lock:
            self._graphs[key] = graph
            self._graphs.move_to_end(key)
            while len(self._graphs) > 1 and self._cache_is_full():
                self._graphs.popitem(last=False)
        return graph

    def _wake_target(self, phrases: tuple[str, ...], language: str) -> Target:
        self._check_language(language)
        grammar = Grammar.from_phrases(
            phrases, self.pronunciations.get(language), language=language
        )
        return Target(grammar, build_graph(grammar, self._model.hmms))

    def _check_language(self, tag: str) -> None:
        language = find_language(tag)
        if language.has_shared_phones and not self._model.has_other_languages:
            raise GrammarError(
                f"this model hears only English, not {language.name}; "
                "use the shipped model, or adapt that one afresh"
            )

    def _cache_is_full(self) -> bool:
        nodes = sum(len(graph.states) for graph in self._graphs.values())
        return len(self._graphs) > _CACHED_GRAPHS or nodes > _CACHED_NODES
