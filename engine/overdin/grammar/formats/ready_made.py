"""The built-in grammars and ready-made slots, which other grammars refer to by name."""

from functools import cache, lru_cache

from overdin.errors import GrammarError
from overdin.grammar import limits
from overdin.grammar.automaton import compile_network
from overdin.grammar.word_network import FINAL, START, Arc, Builder, Part, build_network
from overdin.languages.english.language import ENGLISH
from overdin.languages.expansions import VOID, Expansion, Marked, Repeat, either, optional, series
from overdin.languages.language import Language
from overdin.languages.marks import Quantity
from overdin.languages.slots.strings import String, groups, string_named
from overdin.languages.slots.values import (
    SLOTS,
    any_number,
    correctable,
    correction,
    wording,
)

_ARCS_A_SYMBOL = 4
_LENGTH = "\0"
"""Begins a label that stands for the length of a group, as no word does."""


@lru_cache(maxsize=32)
def ready_made(name: str, language: Language = ENGLISH) -> Marked | None:
    """What a name such as "number" or "digits_4" stands for, marked to give its value.

    A slot that only other languages have is refused.
    """
    kind = "number" if name == "numbers" else name
    if (string := string_named(kind)) and string.most:
        limits.REPEATS.check(string.most)
        if string.least > string.most:
            raise GrammarError(
                f"{name} asks for at least {string.least} characters and at most {string.most}"
            )
    if (said := _expansion(kind, language)) is None:
        return None
    if said == VOID:
        raise GrammarError(
            f"{language.name} has no ready-made {name!r}, so write this one out in your grammar"
        )
    return Marked(said if isinstance(said, Part) else _part(said), Quantity(kind))


def _expansion(kind: str, language: Language) -> Expansion | None:
    """None if no language has such a slot, and `VOID` if this one lacks it."""
    numbers, words = language.numbers, language.slot_words
    if string := string_named(kind):
        if string.kind in ("code", "spelling") and language.is_experimental:
            return VOID
        return _counted(string, language) if string.most else _any_length(string.kind, language)
    if kind in SLOTS:
        whole, part = wording(kind, language)
        return VOID if whole == VOID else correctable(_part(whole), language, part)
    match kind:
        case "number":
            return correctable(_part(any_number(language)), language)
        case "ordinal":
            return correctable(_part(numbers.ordinals(1, numbers.largest_ordinal)), language)
        case "yesno":
            return numbers.said(f"{words.yes}|{words.no}")
        case "phone":
            digits = _part(_any_length("grouped_digits", language))
            return series(digits, optional(series(numbers.said(words.extension), digits)))
    return None


def _part(said: Expansion) -> Part:
    return Part.of(build_network(said))


def _any_length(kind: str, language: Language) -> Expansion:
    group = _part(either(*groups(kind, language).values()))
    return series(group, optional(Repeat(series(optional(correction(language)), group))))


def _counted(string: String, language: Language) -> Part:
    """A string with a length, as a network that counts its characters up to the first correction.

    A state is the count before a group, and a state of the automaton of one group. Words that can
    make one group do, so that "twenty five" is never counted as 20 and 5. What a correction
    replaces depends on the words, so the length of a corrected string is checked when it is read.
    """
    labelled = (series(said, f"{_LENGTH}{n}") for n, said in groups(string.kind, language).items())
    group_arcs = compile_network(build_network(either(*labelled))).arcs
    onward = [{word: rest for word, *rest in arcs if word[0] != _LENGTH} for arcs in group_arcs]
    ends = [
        min(((int(word[1:]), cost) for word, cost, _ in arcs if word[0] == _LENGTH), default=None)
        for arcs in group_arcs
    ]
    most, builder = string.most or 0, Builder()
    corrected = builder.new_state()
    rest = series(correction(language), _any_length(string.kind, language))
    builder.connect(corrected, rest, FINAL)
    connections, pending = limits.Tally(limits.CONNECTIONS), [(START, 0, 0)]

    @cache
    def state_of(count: int, group_state: int) -> int:
        pending.append((state := builder.new_state(), count, group_state))
        return state

    for state, count, group_state in pending:  # grows as states are found
        arcs = onward[group_state]
        steps = [(word, cost, count, target) for word, (cost, target) in arcs.items()]
        if end := ends[group_state]:
            total, end_cost = count + end[0], end[1]
            if total <= most:
                builder.add(state, Arc(corrected, cost=end_cost))
            if string.least <= total <= most:
                builder.add(state, Arc(FINAL, cost=end_cost))
            steps += [
                (word, end_cost + cost, total, target)
                for word, (cost, target) in onward[0].items()
                if total < most and not (word in arcs and ends[arcs[word][1]])
            ]
        connections.add(len(steps))
        for word, cost, next_count, target in steps:
            builder.add(state, Arc(state_of(next_count, target), word, cost))
    part = Part.of(builder.finish())
    part.symbols = sum(map(len, part.network)) // _ARCS_A_SYMBOL
    return part
