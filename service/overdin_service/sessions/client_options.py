"""What a client may choose about recognition, whichever protocol it speaks."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Annotated, Any, Self, get_origin

from pydantic import BaseModel, ConfigDict, Field, create_model, model_validator

from overdin.errors import GrammarError, SettingsError
from overdin.settings import SETTINGS, Settings, split_at_commas

DEFAULT_GRAMMAR = "default"
"""The name of the grammar that the server was started with."""

GRAMMAR_SOURCES = ("grammar", "phrases", "jsgf", "srgs", "templates")

_LIST_SETTINGS = [item.name for item in SETTINGS if get_origin(item.type) is tuple]
LIST_OPTIONS = ("phrases", "wake", *_LIST_SETTINGS)
"""In a query or a form, these may be repeated."""

# Validation runs on the event loop, so it must not list every fault of a huge message.
Texts = Annotated[list[str], Field(fail_fast=True)]
_Intents = Annotated[dict[str, str | None], Field(fail_fast=True)]
_MAX_OPTIONS = 100

_SLOW_TRACKER = "recursive-em-exact"
"""It can take longer than the audio lasts, so only the operator may choose it."""


class Options(BaseModel):
    """Refuses unknown names, so that a misspelt option is not silently without effect."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _check_count(cls, given: object) -> object:
        if isinstance(given, dict) and len(given) > _MAX_OPTIONS:
            raise ValueError(f"more than {_MAX_OPTIONS} options")
        return given

    @classmethod
    def from_pairs(cls, pairs: Iterable[tuple[str, str]]) -> Self:
        """Parse names and values that are all text, as in a query."""
        given: dict[str, Any] = {}
        for name, value in pairs:
            given[name] = [*given.get(name, []), value] if name in LIST_OPTIONS else value
        return cls.model_validate(given)


def _optional(kind: Any, description: str) -> Any:
    return kind | None, Field(default=None, description=description)


_SettingFields: Any = create_model(
    "SettingFields",
    **{
        item.name: _optional(Texts if item.name in _LIST_SETTINGS else item.type, item.help)
        for item in SETTINGS
    },
)


class SettingOptions(Options, _SettingFields):  # type: ignore[misc]
    """An optional field for each of `Settings`, and the choices that fit in a URL."""

    grammar: str | None = Field(default=None, description="A name from /v1/info.")
    language: str | None = Field(default=None, description="A BCP 47 tag, such as fr.")
    wake: Texts | None = Field(default=None, description="Obey only after one of these phrases.")

    def applied_to(self, settings: Settings) -> Settings:
        """`settings` with the values that are given here. Raises `SettingsError`."""
        if self.tracker == _SLOW_TRACKER != settings.tracker:
            raise SettingsError(f"{_SLOW_TRACKER} is too slow for a server that others share")
        given: dict[str, Any] = {
            item.name: split_at_commas(*value) if item.name in _LIST_SETTINGS else value
            for item in SETTINGS
            if (value := getattr(self, item.name)) is not None
        }
        return replace(settings, **given)


class RecognitionOptions(SettingOptions):
    """All that a client can change about a stream. Whatever is left out stays as it is."""

    phrases: Texts | _Intents | None = None
    jsgf: str | None = None
    srgs: str | None = None
    templates: str | dict[str, Any] | None = None
    pronunciations: Annotated[dict[str, str | Texts], Field(fail_fast=True)] | None = None

    @property
    def needs_compiling(self) -> bool:
        """Whether a search graph may have to be built, which can take seconds."""
        given = self.grammar_name, self.language, self.wake, self.courtesies
        return any(item is not None for item in given)

    @property
    def grammar_name(self) -> str | None:
        """What the chosen grammar is called in replies, or None if there is no choice."""
        given = [source for source in GRAMMAR_SOURCES if getattr(self, source) is not None]
        if len(given) > 1:
            raise GrammarError(f"give only one of {', '.join(GRAMMAR_SOURCES)}")
        if not given:
            if self.pronunciations:
                raise GrammarError("pronunciations need the grammar or phrases that they are for")
            return None
        return given[0] if self.grammar is None else self.grammar
