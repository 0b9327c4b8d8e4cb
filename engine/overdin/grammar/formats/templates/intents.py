"""The network of a whole file of templates: its sentences, with their intents and slots."""

from collections import ChainMap
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import islice

from overdin.errors import GrammarError
from overdin.grammar.compiler.network import (
    FINAL,
    START,
    Arc,
    Builder,
    Network,
    Part,
    has_words,
)
from overdin.grammar.files.text import located
from overdin.grammar.formats.templates.overlaps import Sentence, overlaps
from overdin.grammar.formats.templates.schema import Block, Templates, as_slot_value, unknown_keys
from overdin.grammar.formats.templates.tokens import Tokens
from overdin.grammar.formats.templates.wildcards import add_anchored_forms
from overdin.grammar.formats.templates.words import Walk, Workload
from overdin.grammar.vocabulary import WILDCARD, Vocabulary
from overdin.languages.expansions import NULL, VOID, Expansion, Marked, either, series
from overdin.languages.marks import SKIPPED, Intent, Prefer

# Among meanings of the same words, Home Assistant puts a user's own sentence before all others.
# Skipping a word is worse than hearing it in a slot.
_OWN_SENTENCE = Prefer(10**12)
_SKIPPING = Prefer(-(10**5))
_MOST_OVERLAPS = 20


def template_network(
    templates: Templates, left_out: set[str] | None, vocabulary: Vocabulary
) -> Network:
    """With `left_out`, sentences with a wildcard are not kept, and it gets their warnings."""
    for key in unknown_keys(templates):
        vocabulary.warnings.append(f"The key {key!r:.40} is not known, and was ignored.")
    return _Compiler(templates, left_out, vocabulary).network()


class _Compiler:
    def __init__(
        self, templates: Templates, left_out: set[str] | None, vocabulary: Vocabulary
    ) -> None:
        self._templates = templates
        self._left_out = left_out
        self._vocabulary = vocabulary
        self._work = Workload(vocabulary.language)
        self._tokens = Tokens(templates, vocabulary, self._work)
        self._builder = Builder(symbols=self._work.symbols)
        self._start, self._end = self._builder.new_state(), self._builder.new_state()
        self._ends: dict[int, Sentence] = {}
        self._has_free_text = False
        with located("skip_words"):
            self._skip = self._skippable(is_short=True)
            self._skip_at_ends = either(self._skip, self._skippable(is_short=False))

    def network(self) -> Network:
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
        if is_own := bool(block.metadata.get("hass_custom_sentence")):
            meaning = Marked(meaning, _OWN_SENTENCE)
        conditions = repr((is_own, block.requires_context, block.excludes_context))
        for text in block.sentences:
            self._work.parse(text)  # its faults name the sentence themselves
            self._tokens.wildcards.clear()
            self._vocabulary.note_acronyms(text)
            first = self._builder.new_state()
            self._builder.add(self._start, Arc(first))
            with located(f"{text!r:.80}"):
                if (last := self._walk(text, block, self._builder, first, False)) is not None:
                    self._builder.connect(last, meaning, self._end)
                    states = range(first, self._builder.new_state())
                    self._ends[last] = Sentence(name, text, conditions, states)
                if self._tokens.wildcards:
                    self._add_free_text(name, text, block, meaning, is_partly_kept=last is not None)

    def _walk(
        self, text: str, block: Block, builder: Builder, source: int, keeps_wildcards: bool
    ) -> int | None:
        rules = ChainMap(block.expansion_rules, self._templates.expansion_rules)
        say = partial(self._tokens.say, block, keeps_wildcards)
        return Walk(builder, rules, say, self._work, self._skip).add(self._work.parse(text), source)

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
        return add_anchored_forms(alone.finish(), builder, *ends, self._skip)

    def _warn_of_overlaps(self, network: Network) -> None:
        if len(self._templates.intents) < 2:
            return
        pairs = dict.fromkeys(overlaps(network, self._start, self._ends, self._skip))
        for first, second in islice(pairs, _MOST_OVERLAPS):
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
