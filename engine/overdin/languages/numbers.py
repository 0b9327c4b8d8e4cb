"""What the numbers of all languages share."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from overdin.events import SlotValue
from overdin.languages.expansions import Expansion

Reading: TypeAlias = tuple[str, SlotValue]
"""A written form and a value."""

Reader: TypeAlias = Callable[[Sequence[str]], Reading]
"""It is given only words that its grammar accepts."""


class Numbers(NamedTuple):
    """The parts that ranges and strings of digits are built from."""

    digit: Expansion
    minus: Expansion
    zero_before_point: Expansion
    decimals: Callable[[str], Expansion]
    """The ways to say a point and then these digits."""
    wholes: Callable[[int, int], Expansion]
    """Every number from the first to the second, neither negative, without listing them."""
    ordinals: Callable[[int, int], Expansion]
    ordinal_endings: tuple[str, ...]
    """The letters that make a numeral ordinal."""


def tidy(number: float) -> int | float:
    """Without the noise of binary arithmetic, and an integer if it is whole."""
    number = float(f"{number:.15g}")
    return int(number) if number.is_integer() else number


def blocks(low: int, high: int, size: int) -> Iterator[tuple[range, range]]:
    """The numbers as up to three sets of `size * head + tail`, for every head and every tail."""
    if low > high:
        return
    (first, start), (last, end) = divmod(low, size), divmod(high, size)
    if first == last:
        yield range(first, first + 1), range(start, end + 1)
        return
    if start > 0:
        yield range(first, first + 1), range(start, size)
    if full := range(first + (start > 0), last + (end == size - 1)):
        yield full, range(size)
    if end < size - 1:
        yield range(last, last + 1), range(end + 1)
