"""The settings of a stream, each declared once with its default, its range and its help.

Flags, environment variables, query parameters and `configure` fields are all made from these
declarations, so adding a field to `Settings` adds them too. Importing this module is cheap.
"""

from dataclasses import dataclass, field, fields
from math import inf
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Any, TypeVar, cast, get_args

from overdin.errors import SettingsError

Value = TypeVar("Value")

METHODS = (
    "full", "none", "splice", "splice-map", "splice-plain", "splice-pmc", "pmc", "pmc-sbc", "vts",
    "vts-em", "shift", "shift-states", "shift-words", "shift-iterative",
)  # fmt: skip
"""How recognition copes with noise; `overdin.pipeline.methods` says what each name runs."""

TRACKERS = ("recursive-em", "recursive-em-exact", "integration", "spp-mmse")

MAX_ALTERNATIVES = 20
MAX_COURTESIES = 20
_MAX_COURTESY_CHARACTERS = 40


@dataclass(frozen=True)
class Declaration:
    """A dataclass field that was made with `setting`, which explains the attributes."""

    name: str
    type: Any
    """The field's type, without any `| None`."""
    default: Any
    help: str
    limits: tuple[float, float] | None
    choices: tuple[str, ...]
    metavar: str | None
    flag: str | None

    def check(self, value: Any, name: str) -> None:
        """Raise a `SettingsError` that speaks of `name` unless `value` is allowed."""
        if value is None and self.default is None:
            return
        if self.choices and value not in self.choices:
            raise SettingsError(f"unknown {name} {value!r}; choose from {', '.join(self.choices)}")
        if self.type is bool and not isinstance(value, bool):
            raise SettingsError(f"{name} must be true or false, not {value!r:.60}")
        if self.limits:
            low, high = self.limits
            kind, what = (Integral, "a whole number") if self.type is int else (Real, "a number")
            is_number = isinstance(value, kind) and not isinstance(value, bool)
            if not (is_number and low <= value <= high):
                span = f"of at least {low}" if high == inf else f"from {low} to {high}"
                raise SettingsError(f"{name} must be {what} {span}, not {value!r}")


def setting(
    default: Value,
    help: str,
    *,
    limits: tuple[float, float] | None = None,
    choices: tuple[str, ...] = (),
    metavar: str | None = None,
    flag: str | None = None,
    secret: bool = False,
) -> Value:
    """Declare a dataclass field that users can set.

    `limits` are a number's lowest and highest values, and `choices` the allowed names. `metavar`
    stands for the value in `--help`. `flag` names a flag that is repeated for each item of a tuple;
    without it, commas separate the items. A `secret` is left out of the dataclass's repr.
    """
    details = {"help": help, "limits": limits, "choices": choices, "metavar": metavar, "flag": flag}
    return cast(Value, field(default=cast(Any, default), repr=not secret, metadata=details))


def declarations(cls: type) -> list[Declaration]:
    """The fields of the dataclass `cls` that were made with `setting`, in order."""
    return [
        Declaration(item.name, _without_none(item.type), item.default, **item.metadata)
        for item in fields(cls)
        if item.metadata
    ]


def _without_none(kind: object) -> object:
    if isinstance(kind, UnionType):
        (kind,) = set(get_args(kind)) - {NoneType}
    return kind


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How a stream tracks noise and recognizes speech. Times are in seconds."""

    method: str = setting("full", "How noise is compensated.", choices=METHODS)
    sensitivity: float = setting(
        0.75, "A match needs a confidence of 1 - sensitivity, so 1 never rejects.", limits=(0, 1)
    )
    alternatives: int = setting(
        0, "How many hypotheses each final lists.", limits=(0, MAX_ALTERNATIVES)
    )
    tracker: str = setting("recursive-em", "How noise is tracked.", choices=TRACKERS)
    forgetting: float = setting(
        0.9, "The noise tracker's forgetting factor: 0 is quick, near 1 steady.", limits=(0, 1)
    )
    iterations: int = setting(2, "The noise tracker's iterations in each frame.", limits=(1, 16))
    anchor_pull: float = setting(
        0.5,
        "How far the tracker starts each frame toward the noise network's estimate.",
        limits=(0, 1),
    )
    second_pass: bool = setting(True, "Decode each utterance again with a larger network.")
    spot: bool = setting(False, "Also find the grammar's phrases inside other speech.")
    pause: float = setting(
        0.8, "The seconds of silence that end an utterance which could go on.", limits=(0.1, 10)
    )
    unfinished_pause: float = setting(
        2.3,
        "The seconds of silence that end an unfinished phrase, if more than pause.",
        limits=(0.1, 10),
    )
    courtesies: tuple[str, ...] = setting(
        ("please", "thanks", "thank you"),
        "Phrases that are skipped anywhere, unless the grammar uses them.",
    )
    wake_timeout: float = setting(
        5.0, "How many seconds after a wake phrase a command may begin.", limits=(0, 60)
    )

    def __post_init__(self) -> None:
        for declared in SETTINGS:
            declared.check(getattr(self, declared.name), declared.name)
        object.__setattr__(self, "courtesies", _checked_courtesies(self.courtesies))


SETTINGS = declarations(Settings)


def split_at_commas(*texts: str) -> tuple[str, ...]:
    """The items of a list setting that came as text, as in "please, thank you"."""
    return tuple(filter(None, map(str.strip, ",".join(texts).split(","))))


def _checked_courtesies(given: object) -> tuple[str, ...]:
    if not isinstance(given, list | tuple) or not all(isinstance(text, str) for text in given):
        raise SettingsError('courtesies must be a list of phrases, such as ["please", "thanks"]')
    if len(given) > MAX_COURTESIES or any(len(text) > _MAX_COURTESY_CHARACTERS for text in given):
        raise SettingsError(
            f"give at most {MAX_COURTESIES} courtesies, "
            f"of up to {_MAX_COURTESY_CHARACTERS} characters"
        )
    return tuple(text for text in given if text.strip())
