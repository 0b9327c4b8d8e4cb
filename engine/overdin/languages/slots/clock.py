"""Times of day: the ways to say one that is typed or any at all, and the value of what was said."""

from collections.abc import Callable, Mapping
from functools import partial

from overdin.languages.expansions import Expansion, Words, either
from overdin.languages.numbers import Numbers, Reading
from overdin.languages.slots.patterns import ClockWords, expand, marked

_HALF_DAY_MINUTES = 12 * 60


class Clock:
    """One language's times of day. `split` normalizes the words of its patterns."""

    def __init__(self, style: ClockWords, numbers: Numbers, split: Callable[[str], Words]) -> None:
        self.style = style
        self._numbers = numbers
        self._expand = partial(expand, split)

    def typed(self, hour: int, minute: int) -> Expansion:
        """The ways to say a time of the 24-hour clock, without its time of day."""
        return self._times(range(hour, hour + 1), range(minute, minute + 1))

    def any_time(self) -> Expansion:
        """The slot `time`, with the fields that `read` takes."""
        periods = (
            marked(self._expand(names), "period", first_hour)
            for first_hour, names in self.style.periods.items()
        )
        time = self._times(range(25), range(60))
        return self._expand(self.style.slot, time=time, period=either(*periods))

    def read(self, fields: Mapping[str, float]) -> Reading | None:
        """The value is HH:MM, on the 24-hour clock if the words tell which half of the day."""
        hour = fields.get("hour", fields.get("next", 0))
        if "meridiem" in fields:  # "ten to twelve p m" is ten minutes before noon
            hour = hour % 12 + fields["meridiem"]
        minute = 60 - fields["to"] if "to" in fields else fields.get("minute", 0)
        minutes = int(60 * (hour - ("next" in fields)) + minute)
        if "period" in fields and "meridiem" not in fields:
            start = int(60 * fields["period"])
            in_period = start + (minutes - start) % _HALF_DAY_MINUTES
            if hour > 12 and in_period % (2 * _HALF_DAY_MINUTES) != minutes:
                return None
            minutes = in_period
        is_known = "period" in fields
        if not is_known and "next" in fields and minutes < 60:
            minutes += _HALF_DAY_MINUTES
        hour, minute = divmod(minutes % (2 * _HALF_DAY_MINUTES), 60)
        written = f"{hour}:{minute:02}"
        if is_known and self.style.writes_am_pm:
            written = f"{hour % 12 or 12}:{minute:02} {'AM' if hour < 12 else 'PM'}"
        return written, f"{hour:02}:{minute:02}"

    def _times(self, hours: range, minutes: range) -> Expansion:
        first, last, numbers = max(minutes[0], 1), minutes[-1], self._numbers
        parts = {
            "hour24": self._hours("hour", hours, is_24=True),
            "hour": self._hours("hour", hours),
            "next": self._hours("next", range(hours.start + 1, hours.stop + 1)),
            "minute": marked(numbers.cardinals(first, last), "minute"),
            "padded": marked(numbers.padded(first, last), "minute"),
            "past": marked(numbers.cardinals(first, min(last, 29)), "minute"),
            "to": marked(numbers.cardinals(60 - last, min(60 - first, 29)), "to"),
        }
        named = (
            marked(self._expand(pattern, **parts), "minute", minute)
            for minute, pattern in self.style.named_minutes.items()
            if minute in minutes
        )
        return either(self._expand(self.style.minutes, **parts), *named)

    def _hours(self, name: str, hours: range, is_24: bool = False) -> Expansion:
        said = sorted({hour if is_24 else hour % 12 or 12 for hour in hours})
        number = marked(self._numbers.cardinals(said[0], said[-1]), name)
        # Noon is the twelve that lies between 6 and 18, and midnight is the other.
        named = (
            marked(marked(self._expand(names), name, 12), "period", 18 - hour)
            for hour, names in self.style.named_hours.items()
            if hour in hours or hour + 24 in hours
        )
        return either(self._expand(self.style.hour, number=number), *named)
