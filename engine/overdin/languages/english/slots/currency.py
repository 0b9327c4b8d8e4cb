"""Amounts of money, with VoiceXML's value: "USD5.50", or "5.50" if no currency is named."""

from collections.abc import Sequence

from overdin.languages.english.written.numbers import NUMBERS, cardinals, whole_numbers
from overdin.languages.english.written.quantities import whole_value
from overdin.languages.expansions import Expansion, either, optional, series, spoken
from overdin.languages.numbers import Reading

_CURRENCIES = {
    ("USD", "$"): (("dollars", "dollar"), ("cents", "cent")),
    ("EUR", "€"): (("euros", "euro"), ("cents", "cent")),
    ("GBP", "£"): (("pounds", "pound"), ("pence",)),
}
_NAMED = {unit: name for name, (units, _) in _CURRENCIES.items() for unit in units}
_LARGEST = 999_999_999


def currency() -> Expansion:
    """A bare "three fifty" is not accepted, as it may be 3.50 or 350."""
    change = cardinals(1, 99)
    units = (
        series(spoken(*whole), optional(series(optional("and"), change, optional(spoken(*part)))))
        for whole, part in _CURRENCIES.values()
    )
    decimals = series("point", NUMBERS.digit, optional(NUMBERS.digit))
    return either(
        series(either(whole_numbers(0, _LARGEST), "a"), either(*units)),
        series(
            cardinals(0, _LARGEST, is_first=True),
            optional(series(decimals, optional(spoken(*_NAMED)))),
        ),
        series(change, spoken("cents", "cent", "pence")),
    )


def read_currency(words: Sequence[str]) -> Reading:
    at = next((index for index, word in enumerate(words) if word in _NAMED), len(words))
    amount, after = list(words[:at]), words[at + 1 :]
    code, symbol = _NAMED.get(
        words[at] if words[at:] else words[-1].replace("pence", "pound"), ("", "")
    )
    if "point" in amount:
        point = amount.index("point")
        tenths, hundredths, *_ = (*(whole_value([word]) for word in amount[point + 1 :]), 0)
        whole, change = whole_value(amount[:point]), 10 * tenths + hundredths
    elif amount[-1] in ("cents", "cent", "pence"):
        whole, change = 0, whole_value(amount)
    else:
        whole, change = 1 if amount == ["a"] else whole_value(amount), whole_value(after)
    return f"{symbol}{whole}.{change:02}", f"{code}{whole}.{change:02}"
