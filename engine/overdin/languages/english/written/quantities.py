"""From spoken numbers, digits, durations and times back to written forms and values.

Each reader is given only words that its grammar accepts.
"""

from collections.abc import Sequence
from itertools import groupby

from overdin.languages.english.written.numerals import SCALES, cardinal, ordinal
from overdin.languages.numbers import Reader, Reading, tidy

_VALUES = {cardinal(number): number for number in (*range(20), *range(20, 100, 10))} | {"oh": 0}
_CARDINALS = {ordinal(word): word for word in (*_VALUES, *SCALES)}
_SECONDS = {"day": 86_400, "hour": 3600, "minute": 60, "second": 1}
_NAMED_HOURS = {"noon": 12, "midday": 12, "midnight": 0}


def whole_value(words: Sequence[str]) -> int:
    total = group = 0
    previous = ""
    for word in words:
        if word == "hundred":
            group = (group or 1) * 100
        elif word in SCALES:
            total, group = total + (group or 1) * SCALES[word], 0
        elif word in _VALUES:
            # Only a second pair, as in "three sixty" or "one oh one", starts so after a number.
            starts_pair = previous in _VALUES and (word == "oh" or _VALUES[word] >= 10)
            group = group * (100 if starts_pair else 1) + _VALUES[word]
        previous = word
    return total + group


def _number(words: Sequence[str]) -> tuple[str, int | float]:
    point = words.index("point") if "point" in words else len(words)
    decimals = "5" if "half" in words else _digits(words[point + 1 :])[0]
    sign = "-" if words[0] in ("minus", "negative") else ""
    text = f"{sign}{whole_value(words[:point])}.{decimals}".removesuffix(".")
    return text, tidy(float(text))


def _number_in_words(words: Sequence[str]) -> Reading:
    text, value = _number(words)
    whole, _, decimals = text.lstrip("-").partition(".")
    parts = ["minus"] * (value < 0) + [cardinal(int(whole))] + ["point"] * bool(decimals)
    return " ".join(parts + [cardinal(int(digit)) for digit in decimals]), value


def _digits(words: Sequence[str]) -> tuple[str, str]:
    text = "".join(str(_VALUES[word]) for word in words)
    return text, text


def _ordinal(words: Sequence[str]) -> Reading:
    number = whole_value([_CARDINALS.get(word, word) for word in words])
    return f"{number}{words[-1][-2:]}", number


def _duration(words: Sequence[str]) -> Reading:
    """The value is in seconds. Words after the last unit are "and a half" of it."""
    amounts: dict[str, float] = {}
    count: list[str] = []
    for word in words:
        if (unit := word.removesuffix("s")) in _SECONDS:
            amounts[unit], count = _amount(count), []
        else:
            count.append(word)
    if count:
        amounts[[*amounts][-1]] += 0.5
    text = " ".join(f"{tidy(n)} {unit}{'s' * (n != 1)}" for unit, n in amounts.items())
    return text, tidy(sum(amount * _SECONDS[unit] for unit, amount in amounts.items()))


def _amount(words: list[str]) -> float:
    """How many of a unit: "an", "two and a half", "half an", "three quarters of an"."""
    if "quarters" in words or "quarter" in words:
        return (whole_value(words) or 1) / 4
    return _number(words)[1] if "half" in words or _VALUES.keys() & words else 1


def _time(words: Sequence[str]) -> Reading:
    """The value is HH:MM, on the 24-hour clock if the words tell which half of the day."""
    numbers = [list(run) for is_number, run in groupby(words, _VALUES.__contains__) if is_number]
    named = next((_NAMED_HOURS[word] for word in words if word in _NAMED_HOURS), None)
    if {"past", "after", "to"}.intersection(words):
        hour = whole_value(numbers.pop()) if named is None else named
        minute = whole_value(numbers[0]) if numbers else 30 if "half" in words else 15
        minute *= -1 if "to" in words else 1
    elif named is None:
        clock = whole_value(numbers[0])
        hour, minute = divmod(clock, 100) if clock >= 100 else (clock, 0)
    else:
        hour, minute = named, 0
    if minute < 0 and words[-1] != "m":  # "ten to twelve in the morning" is itself in the morning
        hour, minute = hour - 1, minute + 60
    is_night = not {"night", "tonight"}.isdisjoint(words)
    is_morning = "morning" in words or tuple(words[-2:]) == ("a", "m")
    is_morning |= is_night and hour % 12 < 5
    is_later = not is_morning and (is_night or not {"p", "afternoon", "evening"}.isdisjoint(words))
    if is_morning or is_later:
        hour = hour % 12 + 12 * is_later
    hour, minute = divmod((60 * hour + minute) % (24 * 60), 60)
    if is_morning or is_later or named is not None:
        text = f"{hour % 12 or 12}:{minute:02} {'AM' if hour < 12 else 'PM'}"
        return text, f"{hour:02}:{minute:02}"
    hour = 12 if hour == 0 and "to" in words else hour
    return f"{hour}:{minute:02}", f"{hour:02}:{minute:02}"


READERS: dict[str, Reader] = {
    "number": _number,
    "number in words": _number_in_words,
    "digits": _digits,
    "ordinal": _ordinal,
    "duration": _duration,
    "time": _time,
    "spelling": lambda words: (" ".join(words), "".join(words).upper()),
    "yesno": lambda words: (words[0], words[0] == "yes"),
}
