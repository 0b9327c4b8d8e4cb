"""Ranges of numbers, such as 0..100, which every format but the phrase list may hold."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple, Self

from overdin.errors import GrammarError
from overdin.grammar import limits
from overdin.grammar.word_network import Arc, Builder, Part, WordNetwork, build_network
from overdin.languages.english.language import ENGLISH
from overdin.languages.expansions import VOID, Expansion, Marked, either, optional, series
from overdin.languages.language import Language
from overdin.languages.marks import Quantity, Typed
from overdin.languages.numbers import Numbers, blocks, tidy
from overdin.languages.slots.values import correctable

_END = r"\d{1,18}(?:\.\d{1,6})?"
_INLINE = re.compile(rf"(-?{_END})\.\.(-?{_END})(?:,({_END}))?")
_FRACTIONS = {"halves": "5", "tenths": "123456789"}


class Range(NamedTuple):
    first: int
    last: int
    step: int = 1
    fractions: str | None = None
    """None, "halves" or "tenths"."""
    is_ordinal: bool = False
    places: int = 0
    """With 2, the ends and the step count hundredths."""

    @classmethod
    def parse(cls, text: str) -> Self | None:
        """The range that text such as "0..100", "0..100,5" or "0.01..5" stands for, if any."""
        if not (match := _INLINE.fullmatch(text)):
            return None
        typed = [number.partition(".") for number in match.groups() if number]
        places = max(len(decimals) for _, _, decimals in typed)
        first, last, *step = (int(whole + rest.ljust(places, "0")) for whole, _, rest in typed)
        return cls(first, last, step[0] if step else 1, places=places)

    def holds(self, number: float) -> bool:
        """Whether it has this number, which ends in .5."""
        if self.fractions:
            return int(number // 1) in range(self.first, self.last, self.step)
        scaled = round(number * 10**self.places)
        return self.places > 0 and scaled in range(self.first, self.last + 1, self.step)


class Ranges:
    """The ranges of one grammar. Each is built once, and together they have a limit."""

    def __init__(self, language: Language = ENGLISH) -> None:
        self._language = language
        self._parts: dict[Range, Part] = {}
        self._symbols = limits.Tally(limits.SYMBOLS)

    def part(self, numbers: Range) -> Part:
        if numbers not in self._parts:
            spoken = self._language.numbers
            names = (names for value, names in spoken.style.named.items() if numbers.holds(value))
            said = self._build(either(_say(numbers, spoken), *map(spoken.said, names)))
            part = self._parts[numbers] = self._build(correctable(said, self._language))
            unit = 10**numbers.places
            low, high = max(numbers.first, 0) // unit, numbers.last // unit
            high -= not numbers.holds(high + 0.5)
            # Both of the first two have a half only if every whole number has.
            if low <= high and all(numbers.holds(n + 0.5) for n in (low, min(low + 1, high))):
                part.before_half = self._build(spoken.wholes(low, high))
        return self._parts[numbers]

    def _build(self, said: Expansion) -> Part:
        return Part.of(build_network(said, symbols=self._symbols))


def with_halves_after_units(network: WordNetwork, language: Language) -> WordNetwork:
    """Let the half of a range's number follow the next word, as in "vingt degrés et demi"."""
    half = language.numbers.said(language.numbers.style.half_after_unit)
    twins = [
        (state, twin)
        for state, arcs in enumerate(network)
        for arc in arcs
        if isinstance(arc.label, Part) and (twin := _before_half(arc))
    ]
    if half == VOID or not twins:
        return network
    builder = Builder()
    for state, arcs in enumerate(network):
        if state > 1:  # a builder has the start and the end already
            builder.new_state()
        for arc in arcs:
            builder.add(state, arc)
    copies: dict[int, int] = {}

    @cache
    def half_before(target: int) -> int:
        # An empty written form would mark skip words, so this one is a space.
        builder.connect(state := builder.new_state(), Marked(half, Typed(" ")), target)
        return state

    def copy_of(state: int) -> int:
        if state not in copies:
            copies[state] = builder.new_state()
            pending.append(state)
        return copies[state]

    pending: list[int] = []
    for state, twin in twins:
        builder.add(state, twin._replace(target=copy_of(twin.target)))
    for state in pending:  # grows as states are found
        for arc in network[state]:
            target = (copy_of if arc.label is None else half_before)(arc.target)
            builder.add(copies[state], arc._replace(target=target))
    return builder.finish()


def _before_half(arc: Arc) -> Arc | None:
    """If an arc is a range with halves, the like arc for the numbers whose half comes later."""
    if not isinstance(arc.label, Part):
        return None
    if isinstance(arc.mark, Quantity):
        mark = replace(arc.mark, kind=f"{arc.mark.kind} and a half")
        return arc._replace(label=part, mark=mark) if (part := arc.label.before_half) else None
    match arc.label.network:  # Templates wrap a range in a part of its own.
        case ((inner,), ()) if twin := _before_half(inner):
            return arc._replace(label=Part.of(((twin,), ())))
    return None


def _say(numbers: Range, spoken: Numbers) -> Expansion:
    first, last, step, fractions, is_ordinal, places = numbers
    limits.RANGE_END.check(max(abs(first), abs(last)) // 10**places)
    if first > last or step < 1:
        low, high, by = (tidy(number / 10**places) for number in (first, last, step))
        raise GrammarError(f"a range must rise, and {low} to {high} in steps of {by} does not")
    if places and is_ordinal:
        raise GrammarError("a range with decimals cannot be ordinal")
    if places:
        return _signed(range(first, last + 1, step), 0, partial(_decimal, places, spoken), spoken)
    unsigned = partial(_whole, spoken)
    wholes = range(first, last + 1, step)
    if step > 1 or is_ordinal:
        limits.RANGE_STEPS.check(len(wholes))
    if is_ordinal:
        return either(*(spoken.ordinals(number, number) for number in wholes))
    if fractions is None:
        return _signed(wholes, 0, unsigned, spoken)
    with_fraction = series(
        _signed(range(first, last, step), 1, unsigned, spoken),
        either(*map(spoken.decimals, _FRACTIONS[fractions])),
    )
    return either(_signed(wholes, 0, unsigned, spoken), with_fraction)


def _signed(
    numbers: range, shift: int, unsigned: Callable[[range], Expansion], spoken: Numbers
) -> Expansion:
    """Negative numbers move toward zero by `shift`, since -3 and a half more is -2.5."""
    count = len(range(numbers.start, min(numbers.stop, 0), numbers.step))
    negative = numbers[:count][::-1]
    sizes = range(-negative.start - shift, -negative.stop - shift, numbers.step)
    return either(
        unsigned(numbers[count:]), series(spoken.said(spoken.style.minus), unsigned(sizes))
    )


def _whole(spoken: Numbers, numbers: range) -> Expansion:
    if numbers and numbers.step == 1:
        return spoken.wholes(numbers[0], numbers[-1])
    return either(*(spoken.wholes(number, number) for number in numbers))


def _decimal(places: int, spoken: Numbers, numbers: range) -> Expansion:
    """Where the step divides one, all the whole numbers between the ends share their decimals."""
    unit = 10**places
    if numbers and unit % numbers.step == 0:
        groups = [
            (wholes, tails[(numbers[0] - tails[0]) % numbers.step :: numbers.step])
            for wholes, tails in blocks(numbers[0], numbers[-1], unit)
        ]
    else:
        limits.RANGE_STEPS.check(len(numbers))
        pairs = (divmod(number, unit) for number in numbers)
        groups = [(range(whole, whole + 1), range(tail, tail + 1)) for whole, tail in pairs]
    alternatives: list[Expansion] = []
    for wholes, tails in groups:
        limits.RANGE_STEPS.check(len(tails))
        # Zeros at the end may be said or not.
        texts = (f"{tail:0{places}}" for tail in tails)
        digits = dict.fromkeys(said for text in texts for said in (text.rstrip("0"), text) if said)
        whole = spoken.wholes(wholes[0], wholes[-1])
        before = whole
        if 0 in wholes and spoken.may_omit_zero:
            before = optional(either(whole, spoken.digits(0, 0)))
        alternatives += (
            whole if 0 in tails else VOID,
            series(before, either(*map(spoken.decimals, digits))),
        )
    return either(*alternatives)
