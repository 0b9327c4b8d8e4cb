"""The structure of a file of templates, as pydantic models that check it."""

import json
import re
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    FiniteFloat,
    ValidationError,
    model_validator,
)

from overdin.errors import GrammarError
from overdin.events import SlotValue
from overdin.grammar import limits
from overdin.grammar.formats.templates.document import Numeral, check_size

_SPARE_ZEROS = re.compile(r"\.\d+0$")


def as_slot_value(value: object) -> SlotValue:
    """A slot holds one value, so a list or mapping becomes JSON text."""
    try:
        text = json.dumps(value, allow_nan=False)
    except (ValueError, TypeError, RecursionError) as error:
        raise GrammarError(f"a slot's value must be plain data: {error}") from None
    if isinstance(value, Numeral):
        return float(value)
    limits.VALUE_LENGTH.check(len(value if isinstance(value, str) else text))
    return value if isinstance(value, SlotValue) else text


def _as_text(value: object) -> object:
    if isinstance(value, list | dict):
        raise ValueError(
            "expected text; put it in quotes if it starts with [ or { or holds a colon"
        )
    if isinstance(value, Numeral):
        return value.typed
    return json.dumps(value) if isinstance(value, int | float) else value


def _as_list(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _short_name(name: str) -> str:
    limits.NAME_LENGTH.check(len(name))
    return name


def _few_keys(context: dict[str, Any]) -> dict[str, Any]:
    limits.CONTEXT.check(len(context))
    return context


def _few_tests(context: dict[str, Any]) -> dict[str, Any]:
    """Each is made for every sentence and every kind of value in its lists."""
    wanted = (each.get("value") if isinstance(each, Mapping) else each for each in context.values())
    limits.CONTEXT.check(sum(max(len(each), 1) if isinstance(each, list) else 1 for each in wanted))
    return context


_Text = Annotated[str, BeforeValidator(_as_text)]
_Texts = Annotated[list[_Text], BeforeValidator(_as_list)]


class _Section(BaseModel):
    model_config = ConfigDict(extra="allow")

    ignored: ClassVar[tuple[str, ...]] = ()
    """Keys of the format that have no bearing on what is heard or meant."""

    @model_validator(mode="before")
    @classmethod
    def _without_empty_keys(cls, data: object) -> object:
        if not isinstance(data, Mapping):
            raise ValueError(f"expected keys such as {next(iter(cls.model_fields))}")
        return {key: value for key, value in data.items() if value is not None}


class ListValue(_Section):
    ignored = ("metadata",)

    said: _Text = Field(alias="in")
    out: Any = None
    context: Annotated[dict[str, Any], AfterValidator(_few_keys)] = {}


def _as_list_value(value: object) -> object:
    # As a number, 1.10 would be no different from 1.1.
    if isinstance(value, Numeral) and _SPARE_ZEROS.search(value.typed):
        return {"in": value}
    if isinstance(value, int | float):
        return {"in": value, "out": value}
    return value if isinstance(value, Mapping) else {"in": value}


class NumberRange(_Section):
    ignored = ("type", "words", "words_language")

    first: int = Field(alias="from")
    last: int = Field(alias="to")
    step: int = 1
    fractions: Literal["halves", "tenths"] | None = None
    multiplier: Annotated[FiniteFloat, Field(gt=-1e100, lt=1e100)] = 1
    digits: bool = True


class SlotList(_Section):
    values: list[Annotated[ListValue, BeforeValidator(_as_list_value)]] | None = None
    range: NumberRange | None = None
    wildcard: bool = False

    @model_validator(mode="after")
    def _with_one_kind(self) -> Self:
        """Merged files can give a list several kinds. As in hassil, the first of these holds."""
        if self.values is not None:
            self.range = None
        elif self.range is None and not self.wildcard:
            raise ValueError("a list needs values, range or wildcard")
        return self


class Block(_Section):
    """Sentences that share their fixed slots and their context."""

    ignored = ("response", "settings", "inferred_domain", "name_domains", "required_keywords")

    sentences: _Texts
    joined_by: _Texts = []
    """Conjunctions that may join these sentences to others that have the same ones."""
    slots: dict[str, Any] = {}
    requires_context: Annotated[dict[str, Any], AfterValidator(_few_tests)] = {}
    excludes_context: Annotated[dict[str, Any], AfterValidator(_few_tests)] = {}
    lists: dict[str, SlotList] = {}
    expansion_rules: dict[str, _Text] = {}
    metadata: dict[str, Any] = {}


class IntentBlocks(_Section):
    data: list[Block]


class Templates(_Section):
    ignored = ("responses", "settings")

    intents: dict[Annotated[str, AfterValidator(_short_name)], IntentBlocks]
    language: str = "en"
    lists: dict[str, SlotList] = {}
    expansion_rules: dict[str, _Text] = {}
    skip_words: _Texts = []

    @cached_property
    def parsed(self) -> dict[str, Any]:
        """The templates that have been parsed, for as long as a second compiling may follow."""
        return {}


def validate(document: object) -> Templates:
    """Raises `GrammarError`, which gives the path to the first fault."""
    check_size(document)
    try:
        return Templates.model_validate(document)
    except ValidationError as error:
        fault = error.errors()[0]
        steps = (str(step + 1) if isinstance(step, int) else step[:40] for step in fault["loc"])
        cause = "is missing" if fault["type"] == "missing" else fault["msg"]
        cause = cause.removeprefix("Value error, ").replace("Input should", "should")
        raise GrammarError(f"{' > '.join(steps) or 'the templates'}: {cause}") from None


def unknown_keys(section: _Section) -> Iterator[str]:
    """The keys, at any depth, that this reader does not know. They may be misspelled."""
    yield from (key for key in section.model_extra or () if key not in section.ignored)
    for name in type(section).model_fields:
        value = getattr(section, name)
        inner = value.values() if isinstance(value, dict) else value
        for each in inner if isinstance(value, dict | list) else [value]:
            if isinstance(each, _Section):
                yield from unknown_keys(each)
