"""Compiles a file of templates to a network of its sentences, with their intents and slots."""

from collections import ChainMap, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import combinations, islice
from typing import NamedTuple

from overdin.errors import GrammarError
from overdin.grammar.formats.templates.lists import TokenReadings
from overdin.grammar.formats.templates.schema import Block, Templates, as_slot_value, unknown_keys
from overdin.grammar.formats.templates.words import TemplateWalker, Workload
from overdin.grammar.text_files import located
from overdin.grammar.vocabulary import WILDCARD, Vocabulary
from overdin.grammar.word_network import (
    COSTS_PER_NAT,
    FINAL,
    START,
    Arc,
    Builder,
    Part,
    WordNetwork,
    has_words,
)
from overdin.languages.expansions import NULL, VOID, Expansion, Marked, either, series
from overdin.languages.marks import SKIPPED, Intent, Prefer

# Among meanings of the same words, Home Assistant puts a user's custom sentence before all others.
# Skipping a word is worse than hearing it in a slot.
_CUSTOM_SENTENCE = Prefer(10**12)
_SKIPPING = Prefer(-(10**5))

# Joined commands can fit speech of any length. With no cost, they matched three times as many
# unlisted sentences as single ones did. At 40 nats the beam loses the true ones.
_JOINING_COST = 15 * COSTS_PER_NAT

_MAX_OVERLAP_WARNINGS = 20

# The search for overlaps only gives warnings, so it stops after this many arcs or pairs.
_MAX_OVERLAP_STEPS = 300_000


def template_network(
    templates: Templates, left_out: set[str] | None, vocabulary: Vocabulary
) -> WordNetwork:
    """The network of all the sentences.

    Sentences with a wildcard are kept only if `left_out` is None. Otherwise it gets their warnings.
    """
    for key in unknown_keys(templates):
        vocabulary.warnings.append(f"The key {key!r:.40} is not known, and was ignored.")
    network = _Compiler(templates, left_out, vocabulary).network()
    if not left_out:
        templates.parsed.clear()
    return network


class _Joint(NamedTuple):
    """The states on either side of the conjunction between two commands."""

    before: int
    after: int


class _Compiler:
    def __init__(
        self, templates: Templates, left_out: set[str] | None, vocabulary: Vocabulary
    ) -> None:
        self._templates = templates
        self._left_out = left_out
        self._vocabulary = vocabulary
        self._work = Workload(vocabulary.language, templates.parsed)
        self._tokens = TokenReadings(templates, vocabulary, self._work)
        self._builder = Builder(symbols=self._work.symbols)
        self._start, self._end = self._builder.new_state(), self._builder.new_state()
        self._ends: dict[int, _Sentence] = {}
        self._joints: dict[tuple[str, ...], _Joint] = {}
        self._has_free_text = False
        with located("skip_words"):
            self._skip = self._skippable(is_short=True)
            self._skip_at_ends = either(self._skip, self._skippable(is_short=False))

    def network(self) -> WordNetwork:
        builder = self._builder
        # Among equal meanings the first path wins, and Home Assistant takes the first name.
        for name, intent in sorted(self._templates.intents.items()):
            for block in intent.data:
                with located(f"intent {name:.40}"):
                    self._add_block(name, block)
        builder.connect(START, NULL, self._start)
        builder.connect(self._end, NULL, FINAL)
        if not has_words(network := builder.finish()):
            if self._has_free_text:
                return (), ()
            reasons = " ".join(self._vocabulary.warnings[:3])
            raise GrammarError(
                f"the templates hold no sentence that can be said. {reasons}".strip()
            )
        self._warn_of_overlaps(network)
        for state in (self._start, self._end):
            builder.connect(state, self._skip_at_ends, state)
        return builder.finish()

    def _skippable(self, is_short: bool) -> Expansion:
        """Skip words of one word, or those of several. They are left out of the written form."""
        texts = (
            self._vocabulary.readings(text) for text in dict.fromkeys(self._templates.skip_words)
        )
        said = (series(*parts) for parts in texts if parts)
        builder = Builder(symbols=self._work.symbols)
        for text in (text for text in said if isinstance(text, str) == is_short):
            builder.connect(START, Marked(Marked(text, SKIPPED), _SKIPPING), FINAL)
        return Part.of(network) if has_words(network := builder.finish()) else VOID

    def _add_block(self, name: str, block: Block) -> None:
        meaning = Marked(NULL, _intent(name, block))
        if is_custom := bool(block.metadata.get("hass_custom_sentence")):
            meaning = Marked(meaning, _CUSTOM_SENTENCE)
        conditions = repr((is_custom, block.requires_context, block.excludes_context))
        joint = self._joint(tuple(block.joined_by)) if block.joined_by else None
        for text in block.sentences:
            self._work.parse(text)  # its faults name the sentence themselves
            self._tokens.wildcards.clear()
            self._vocabulary.note_acronyms(text)
            first = self._builder.new_state()
            self._builder.add(self._start, Arc(first))
            with located(f"{text!r:.80}"):
                if (last := self._walk(text, block, self._builder, first, False)) is not None:
                    self._builder.connect(last, meaning, self._end)
                    if joint:
                        self._builder.connect(last, meaning, joint.before)
                        self._builder.add(joint.after, Arc(first, cost=_JOINING_COST))
                    states = range(first, self._builder.new_state())
                    self._ends[last] = _Sentence(name, text, conditions, states)
                if self._tokens.wildcards:
                    self._add_free_text(name, text, block, meaning, is_partly_kept=last is not None)

    def _joint(self, conjunctions: tuple[str, ...]) -> _Joint:
        """Commands are joined by a loop, so that no sentence or list is compiled twice."""
        if conjunctions not in self._joints:
            builder = self._builder
            joint = self._joints[conjunctions] = _Joint(builder.new_state(), builder.new_state())
            builder.connect(
                joint.before, either(*map(self._vocabulary.typed, conjunctions)), joint.after
            )
        return self._joints[conjunctions]

    def _walk(
        self, text: str, block: Block, builder: Builder, source: int, keeps_wildcards: bool
    ) -> int | None:
        rules = ChainMap(block.expansion_rules, self._templates.expansion_rules)
        readings_of = partial(self._tokens.of, block, keeps_wildcards)
        return TemplateWalker(builder, rules, readings_of, self._work, self._skip).add(
            self._work.parse(text), source
        )

    def _add_free_text(
        self, name: str, text: str, block: Block, meaning: Expansion, is_partly_kept: bool
    ) -> None:
        """Add the forms that have a wildcard, or warn that they are left out."""
        if self._left_out is None:
            has_added, has_left_out = self._add_anchored(text, block, meaning, self._builder)
            cause = "a wildcard needs other words beside it, and between it and the next"
        else:
            # One form that could be heard is enough to make the templates usable.
            self._has_free_text = (
                self._has_free_text or self._add_anchored(text, block, NULL, Builder())[0]
            )
            has_added, has_left_out = False, True
            cause = f"the wildcard {{{next(iter(self._tokens.wildcards)):.40}}} needs free text"
        if has_left_out:
            forms = "some forms of " if is_partly_kept or has_added else ""
            warning = f"Left out {forms}{text!r:.300} ({name:.80}): {cause}."
            self._vocabulary.warnings.append(warning)
            if self._left_out is not None:
                self._left_out.add(warning)

    def _add_anchored(
        self, text: str, block: Block, meaning: Expansion, builder: Builder
    ) -> tuple[bool, bool]:
        if self._vocabulary.is_overridden(WILDCARD):
            raise GrammarError(f"{WILDCARD} stands for a wildcard, and cannot have a pronunciation")
        alone = Builder(symbols=self._work.symbols)
        if (last := self._walk(text, block, alone, START, True)) is not None:
            alone.connect(last, meaning, FINAL)
        ends = (self._start, self._end) if builder is self._builder else (START, FINAL)
        return _add_anchored_forms(alone.finish(), builder, *ends, self._skip)

    def _warn_of_overlaps(self, network: WordNetwork) -> None:
        if len(self._templates.intents) < 2:
            return
        pairs = dict.fromkeys(_overlaps(network, self._start, self._ends, self._skip))
        for first, second in islice(pairs, _MAX_OVERLAP_WARNINGS):
            self._vocabulary.warnings.append(
                f"{second.text!r:.200} ({second.intent:.80}) can be said like {first.text!r:.200}, "
                f"and then gives the intent {first.intent:.80}."
            )


def _intent(name: str, block: Block) -> Intent:
    fixed = tuple((slot, as_slot_value(v)) for slot, v in block.slots.items() if v is not None)
    return Intent(name, fixed, tuple(_slots_from_context(block)))


def _slots_from_context(block: Block) -> Iterator[tuple[str, str]]:
    for key, wanted in block.requires_context.items():
        if isinstance(wanted, Mapping) and (slot := wanted.get("slot")):
            yield slot if isinstance(slot, str) else key, key


class _FormState(NamedTuple):
    """A state of a sentence, with what the path to it has held."""

    state: int
    has_words: bool = False
    has_wildcard: bool = False
    ends_in_wildcard: bool = False


def _add_anchored_forms(
    sentence: WordNetwork, builder: Builder, start: int, end: int, skip: object
) -> tuple[bool, bool]:
    """Add the forms that have a wildcard, some other word, and no two wildcards in a row.

    Only in those can a recognizer tell where the free text lies. Skip words do not count as words.
    Returns whether any form was added, and any was left out.
    """
    queue = [_FormState(START)]
    states = {queue[0]: builder.new_state()}
    builder.add(start, Arc(states[queue[0]]))
    has_added = has_left_out = False
    for here in queue:  # grows as states are found
        if here.state == FINAL and here.has_wildcard:
            has_added |= here.has_words
            has_left_out |= not here.has_words
            if here.has_words:
                builder.add(states[here], Arc(end))
        for arc in sentence[here.state]:
            if arc.label is None or arc.label == skip:
                there = here._replace(state=arc.target)
            elif arc.label != WILDCARD:
                there = _FormState(arc.target, True, here.has_wildcard, False)
            elif here.ends_in_wildcard:
                has_left_out = True
                continue
            else:
                there = _FormState(arc.target, here.has_words, True, True)
            if there not in states:
                states[there] = builder.new_state()
                queue.append(there)
            builder.add(states[here], arc._replace(target=states[there]))
    return has_added, has_left_out


class _Sentence(NamedTuple):
    intent: str
    text: str
    conditions: str
    """Sentences that differ here are meant to overlap: a context or a priority picks one."""
    states: range


def _overlaps(
    network: WordNetwork, start: int, ends: Mapping[int, _Sentence], skip: object
) -> Iterator[tuple[_Sentence, _Sentence]]:
    """Pairs of sentences of different intents that can be said alike, the one that wins first.

    `ends` has the state in which each sentence ends. The search follows all sentences word by word,
    as long as two intents are left. A list counts as one word, so a value that two different lists
    share is not found.
    """
    intents = {state: sentence.intent for sentence in ends.values() for state in sentence.states}
    queue = [_epsilon_closure(network, [start], intents)]
    seen, steps = set(queue), 0
    for states in queue:  # grows as subsets are found
        finished = [ends[state] for state in sorted(states) if state in ends]
        for first, second in combinations(finished, 2):
            if (steps := steps + 1) > _MAX_OVERLAP_STEPS:
                return
            if first.intent != second.intent and first.conditions == second.conditions:
                yield first, second
        moves: defaultdict[str, list[int]] = defaultdict(list)
        for state in sorted(states):
            for arc in network[state]:
                if arc.label is not None and arc.label != skip and arc.target in intents:
                    moves[arc.label].append(arc.target)
        for targets in moves.values():
            if _has_two_intents(targets, intents):
                reached = _epsilon_closure(network, targets, intents)
                steps += sum(len(network[state]) for state in reached)
                if steps > _MAX_OVERLAP_STEPS:
                    return
                if reached not in seen:
                    seen.add(reached)
                    queue.append(reached)


def _has_two_intents(states: Sequence[int], intents: Mapping[int, str]) -> bool:
    return any(intents[state] != intents[states[0]] for state in states)


def _epsilon_closure(
    network: WordNetwork, states: Iterable[int], inside: Mapping[int, str]
) -> frozenset[int]:
    reached = set(states)
    stack = list(reached)
    while stack:
        for arc in network[stack.pop()]:
            if arc.label is None and arc.target in inside and arc.target not in reached:
                reached.add(arc.target)
                stack.append(arc.target)
    return frozenset(reached)
