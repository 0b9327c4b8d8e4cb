"""A grammar's rules written out as one network, whose arcs carry words, weights and marks."""

import hashlib
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, Self, TypeAlias

from overdin.errors import GrammarError
from overdin.grammar import limits
from overdin.languages.expansions import (
    Choice,
    Expansion,
    Marked,
    Reference,
    Repeat,
    Rule,
    Series,
)
from overdin.languages.marks import Assign, Enter, Leave, Mark, Open, SpanMark, Tag

Cost: TypeAlias = int
"""A negative log weight. Integers add exactly, so equivalent states compare equal."""

COSTS_PER_NAT = 2**30

START, FINAL = 0, 1
OPEN = Open()


class Arc(NamedTuple):
    target: int
    label: str | None = None
    """A word or a `Part`; None on an empty arc."""
    cost: Cost = 0
    mark: Mark | None = None
    """On an arc with a label, a `SpanMark` about that label alone."""


WordNetwork: TypeAlias = tuple[tuple[Arc, ...], ...]
"""For each state, its arcs in the order written. Every arc is on a path to `FINAL`."""


class Part(str):
    """A network that others use as if it were one word, such as a list of names.

    It is compiled once, however many sentences hold it, and stands for at least one word.
    As a string it is a digest of the network, so that equal parts are one label.
    """

    network: WordNetwork
    symbols = 0
    """What each use adds to a grammar's symbols, if building it has not been counted."""
    before_half: "Part | None" = None
    """For a range with halves, the whole numbers to which "and a half" may be added."""

    @classmethod
    def of(cls, network: WordNetwork) -> Self:
        part = cls(f"<{hashlib.sha256(repr(network).encode()).hexdigest()[:32]}>")
        part.network = network
        return part


def build_network(
    expansion: Expansion,
    rules: Mapping[str, Rule] | None = None,
    symbols: limits.Tally | None = None,
    *,
    marks_rules: bool = False,
) -> WordNetwork:
    """The network that accepts what an expansion does, with each rule written out where used."""
    builder = Builder(rules, symbols, marks_rules=marks_rules)
    builder.connect(START, expansion, FINAL)
    return builder.finish()


def has_words(network: WordNetwork) -> bool:
    """Whether the network accepts anything but silence."""
    seen, frontier = {START}, [START]
    while frontier:
        for arc in network[frontier.pop()]:
            if arc.label is not None:
                return True
            if arc.target not in seen:
                seen.add(arc.target)
                frontier.append(arc.target)
    return False


def distances_to_end(network: Sequence[Sequence[Arc]]) -> dict[int, int]:
    """For each state that leads to `FINAL`, the fewest arcs that it takes."""
    predecessors: list[list[int]] = [[] for _ in network]
    for state, outgoing in enumerate(network):
        for arc in outgoing:
            predecessors[arc.target].append(state)
    distances, queue = {FINAL: 0}, [FINAL]
    for state in queue:  # grows as states are found
        for earlier in predecessors[state]:
            if earlier not in distances:
                distances[earlier] = distances[state] + 1
                queue.append(earlier)
    return distances


class _Span(NamedTuple):
    """An expansion that has yet to be built between two states."""

    expansion: Expansion
    source: int
    target: int
    callers: tuple[Reference, ...]


class Builder:
    """Thompson's construction, with a stack of its own so that no grammar can exhaust Python's.

    Builders that are given the same tally of symbols share its limit. With `marks_rules`, each use
    of a rule lies between `Enter` and `Leave`, which scripts need.
    """

    def __init__(
        self,
        rules: Mapping[str, Rule] | None = None,
        symbols: limits.Tally | None = None,
        *,
        marks_rules: bool = False,
    ) -> None:
        self._rules = rules or {}
        self._symbols = symbols or limits.Tally(limits.SYMBOLS)
        self._arcs: list[list[Arc]] = [[], []]
        self._entries: dict[tuple[str, int], int] = {}
        self._marks_rules = marks_rules
        self._exits: dict[int, int] = {}  # for a state, the one that leads to it by a `Leave`

    def new_state(self, *arcs: Arc) -> int:
        self._arcs.append(list(arcs))
        return len(self._arcs) - 1

    def add(self, source: int, arc: Arc) -> None:
        self._arcs[source].append(arc)

    def connect(self, source: int, expansion: Expansion, target: int) -> None:
        """Add the states and arcs that lead from `source` to `target` by an expansion."""
        if isinstance(expansion, str):  # by far the commonest case
            self._symbols.add(1)
            self.add(source, Arc(target, expansion))
            return
        stack = [_Span(expansion, source, target, ())]
        while stack:
            span = stack.pop()
            self._symbols.add(
                _symbols_in(span.expansion), span.callers[0].line if span.callers else None
            )
            stack += reversed(list(self._expand(span)))

    def finish(self) -> WordNetwork:
        """The network, without the arcs that lead nowhere."""
        live = distances_to_end(self._arcs)
        return tuple(tuple([arc for arc in arcs if arc.target in live]) for arcs in self._arcs)

    def _expand(self, span: _Span) -> Iterator[_Span]:
        """Add the span's own arcs, and yield the spans inside it."""
        expansion, source, target, callers = span
        match expansion:
            case str():
                self.add(source, Arc(target, expansion))
            case Series(()):
                self.add(source, Arc(target))
            case Series(parts):
                joints = [source, *(self.new_state() for _ in parts[1:]), target]
                for index, part in enumerate(parts):
                    yield _Span(part, joints[index], joints[index + 1], callers)
            case Choice(alternatives):
                is_weighted = any(weight != 1 for weight, _ in alternatives)
                for weight, body in alternatives:
                    if weight > 0:
                        entry = self._branch(source, weight) if is_weighted else source
                        yield _Span(body, entry, target, callers)
            case Repeat(body):
                entry = self._branch(source)
                yield _Span(body, entry, self.new_state(Arc(entry), Arc(target)), callers)
            case Marked(str(label), mark) if isinstance(mark, SpanMark):
                self._symbols.add(1 + (label.symbols if isinstance(label, Part) else 0))
                self.add(source, Arc(target, label, mark=mark))
            case Marked(body, mark):
                entry = self._branch(source, mark=OPEN) if isinstance(mark, SpanMark) else source
                yield _Span(body, entry, self.new_state(Arc(target, mark=mark)), callers)
            case Reference():
                yield from self._call(expansion, self._scoped(expansion.name, span))

    def _scoped(self, rule: str, span: _Span) -> _Span:
        """Put a call between `Enter` and `Leave`. A tail call shares its caller's `Leave`."""
        if not self._marks_rules:
            return span
        if span.target not in self._exits:
            state = self.new_state(Arc(span.target, mark=Leave()))
            self._exits[span.target] = self._exits[state] = state
        state = self._exits[span.target]
        entry = self._branch(span.source, mark=Enter(rule, is_last=state == span.target))
        return span._replace(source=entry, target=state)

    def _call(self, reference: Reference, span: _Span) -> Iterator[_Span]:
        """Write out a rule. Calls with one target share a copy, so right recursion is a loop."""
        name, line = reference.name, reference.line
        if (entry := self._entries.get((name, span.target))) is not None:
            self.add(span.source, Arc(entry))
            return
        if any(caller.name == name for caller in span.callers):
            raise GrammarError(
                f"line {line}: <{name:.40}> may refer to itself only at its very end, with no "
                "word, tag or repeat after that; use a repeat instead"
            )
        limits.NESTING.check(len(span.callers) + 1, line)
        entry = self._entries[name, span.target] = self._branch(span.source)
        yield _Span(self._rules[name].expansion, entry, span.target, (*span.callers, reference))

    def _branch(self, source: int, weight: float = 1.0, mark: Mark | None = None) -> int:
        state = self.new_state()
        self.add(source, Arc(state, cost=round(-COSTS_PER_NAT * math.log(weight)), mark=mark))
        return state


def _symbols_in(expansion: Expansion) -> int:
    """How many symbols an expansion counts as, without its parts. Of marks, only tags count."""
    match expansion:
        case Marked(_, mark):
            return isinstance(mark, Tag | Assign) + len(repr(mark)) // limits.CHARACTERS_A_SYMBOL
        case Reference(name):
            return 1 + len(name) // limits.CHARACTERS_A_SYMBOL
    return 1
