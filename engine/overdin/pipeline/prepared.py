"""What is worked out from a model once, and then shared by all of a recognizer's streams."""

import threading
from collections import OrderedDict
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from overdin.acoustic.hmm import Hmms
from overdin.confidence.calibration import ConfidenceModels
from overdin.dictation import Dictation
from overdin.errors import GrammarError
from overdin.grammar.grammar import Grammar
from overdin.grammar.vocabulary import Overrides
from overdin.kernels.fastmath import f32
from overdin.kernels.pinned import pin
from overdin.languages.registry import find_language
from overdin.model import Model
from overdin.pipeline.look_ahead import FrameDelay
from overdin.pipeline.methods import TRANSITION_WEIGHT, Method, find_method
from overdin.pipeline.scorer import GaussianScorer, HybridModel, HybridScorer, Scorer
from overdin.pipeline.second_pass import SecondPass
from overdin.search.graph import SearchSpace, build_graph, fillers_for
from overdin.search.viterbi import Costs
from overdin.settings import Settings

MAX_WAKE_PHRASES = 20
_MIN_SAFE_WAKE_PHONES = 6

_CACHED_NODES = 3_000_000
_CACHED_GRAPHS = 256


class PreparedMethod:
    """One method, made ready for one model."""

    def __init__(self, model: Model, method: Method) -> None:
        self._model, self._method = model, method
        self.live_costs = pin(_costs(model.hmms, method))
        self.segment_costs = _costs(model.hmms, method)
        """With no least durations, so that a path can always hurry to the end of its phrase."""
        self.segment_costs.duration_bounds[:, 0] = 1
        self._hybrid: HybridModel | None = None
        if method.hybrid and model.state_network:
            self._hybrid = HybridModel.of(model.hmms, model.state_network, method.hybrid)
        self._second_passes: dict[str, SecondPass] = {}

    def new_scorer(self, after: Scorer | None = None) -> Scorer:
        """A stream's scorer. In mid-stream, it goes on where the scorer `after` has stopped."""
        delay = after.delay if after else FrameDelay()
        if self._hybrid:
            return HybridScorer(self._hybrid, delay)
        return GaussianScorer(self._model, self._method, delay)

    def confidence_models(self, language: str) -> ConfidenceModels:
        """The first pass's. They were fitted to the network's scores, and hold for no others."""
        is_shared = find_language(language).has_shared_phones
        calibration = self._model.shared_calibration if is_shared else self._model.calibration
        return ConfidenceModels.of(calibration if self._hybrid else None)

    def second_pass_for(self, language: str, settings: Settings) -> SecondPass | None:
        """None if the settings, the method or the model have none for this language."""
        second = self._model.second_pass
        if not (settings.second_pass and self._hybrid and second):
            return None
        if language not in self._second_passes:
            spoken = find_language(language)
            if spoken.has_shared_phones and not second.shared_bigram:
                return None
            self._second_passes[language] = SecondPass(self._model, self.segment_costs, spoken)
        return self._second_passes[language]

    def is_calibrated(self, language: str, settings: Settings) -> bool:
        """Whether its confidences are probabilities."""
        second = self.second_pass_for(language, settings)
        models = second.confidence_models if second else self.confidence_models(language)
        return models.utterance.is_calibrated


def _costs(hmms: Hmms, method: Method) -> Costs:
    bounds, weight = hmms.duration_bounds.copy(), f32(TRANSITION_WEIGHT)
    transitions = weight * np.log(hmms.stay), weight * np.log(1 - hmms.stay)
    return Costs(*transitions, bounds, f32(method.word_penalty), f32(method.beam))


class PreparedModel:
    """A model's methods, and the graphs of the grammars that were last used with it."""

    def __init__(
        self,
        model: Model,
        pronunciations: Overrides | None,
        language: str,
        dictation: Dictation | None,
    ) -> None:
        """The `pronunciations` are for wake phrases in that `language`."""
        self._model, self._pronunciations = model, {language: pronunciations}
        self.dictation = dictation
        self._methods: dict[Method, PreparedMethod] = {}
        self._spaces: OrderedDict[tuple[Grammar, tuple[str, ...]], SearchSpace] = OrderedDict()
        self._lock = threading.Lock()
        self.wake_space = lru_cache(maxsize=64)(self._wake_space)
        self.editing_space = lru_cache(maxsize=64)(self._editing_space)

    def method(self, name: str) -> PreparedMethod:
        """`name` is one of `overdin.METHODS`."""
        method = find_method(name, self._model)
        if method not in self._methods:
            self._methods[method] = PreparedMethod(self._model, method)
        return self._methods[method]

    def search_space(self, grammar: Grammar, courtesies: tuple[str, ...]) -> SearchSpace:
        """Build the grammar's graph, unless it is cached. It raises if the grammar is no use."""
        whole = grammar.with_wildcards() if self.dictation else grammar
        if not whole.words:
            raise GrammarError("every sentence needs free text, which takes a dictation engine")
        if not all(grammar.pronunciations):
            raise GrammarError("give the grammar itself; its wildcards are used if they can be")
        free = None if all(whole.pronunciations) else self._space(whole, courtesies)
        return self._space(grammar, courtesies)._replace(grammar=grammar, with_wildcards=free)

    def wake_warnings(self, phrases: Iterable[str], language: str) -> tuple[str, ...]:
        return tuple(wake_warnings(phrases, self._pronunciations.get(language), language))

    def _space(self, grammar: Grammar, courtesies: tuple[str, ...]) -> SearchSpace:
        key = grammar, courtesies
        with self._lock:
            space = self._spaces.get(key)
        if not space:
            self._check_language(grammar.language)
            hmms = self._model.hmms
            fillers = fillers_for(grammar, courtesies, hmms)
            space = SearchSpace(grammar, build_graph(grammar, hmms, fillers), fillers=fillers)
        with self._lock:
            self._spaces[key] = space
            self._spaces.move_to_end(key)
            while len(self._spaces) > 1 and self._cache_is_full():
                self._spaces.popitem(last=False)
        return space

    def _wake_space(self, phrases: tuple[str, ...], language: str) -> SearchSpace:
        self._check_language(language)
        grammar = Grammar.from_phrases(
            phrases, self._pronunciations.get(language), language=language
        )
        return SearchSpace(grammar, build_graph(grammar, self._model.hmms))

    def _editing_space(self, language: str, competitor: str) -> SearchSpace:
        """That of the words with which speakers correct themselves, and of any `competitor`."""
        phrases = filter(None, (*find_language(language).corrections, competitor))
        grammar = Grammar.from_phrases(phrases, language=language)
        return SearchSpace(grammar, build_graph(grammar, self._model.hmms))

    def _check_language(self, tag: str) -> None:
        language = find_language(tag)
        if language.has_shared_phones and not self._model.has_other_languages:
            raise GrammarError(
                f"this model hears only English, not {language.name}; "
                "use the shipped model, or adapt that one afresh"
            )

    def _cache_is_full(self) -> bool:
        nodes = sum(len(space.graph.states) for space in self._spaces.values())
        return len(self._spaces) > _CACHED_GRAPHS or nodes > _CACHED_NODES


def checked_wake_phrases(phrases: Iterable[str]) -> tuple[str, ...]:
    """The phrases as a tuple. It raises if they are no list, or too many."""
    if isinstance(phrases, str | bytes) or not isinstance(phrases, Iterable):
        raise GrammarError('wake must be a list of phrases, such as ["hey computer"]')
    if len(phrases := tuple(phrases)) > MAX_WAKE_PHRASES:
        raise GrammarError(f"give at most {MAX_WAKE_PHRASES} wake phrases, not {len(phrases)}")
    return phrases


def wake_warnings(
    phrases: Iterable[str], pronunciations: Overrides | None, language: str
) -> Iterable[str]:
    """A sentence for each guessed pronunciation, and each phrase that is too short to be safe."""
    for phrase in phrases:
        grammar = Grammar.from_phrases([phrase], pronunciations, language=language)
        for word, phones in grammar.guessed.items():
            yield f'"{word}" in a wake phrase is not in the lexicon; guessed {phones}'
        phones_of = [max(map(len, variants)) for variants in grammar.pronunciations]
        if sum(phones_of[word] for word in grammar.arc_word) < _MIN_SAFE_WAKE_PHONES:
            yield (
                f'the wake phrase "{phrase}" is too short to be safe, and other talk will set it '
                "off; use three syllables or more"
            )
