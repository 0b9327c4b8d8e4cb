"""What a client may choose about recognition, whichever protocol it speaks."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from overdin.errors import GrammarError
from overdin.settings import Settings
from overdin.units import Seconds

DEFAULT_GRAMMAR = "default"
"""The name of the grammar that the server was started with."""

# Validation runs on the event loop, so it must not list every fault of a huge message.
Texts = Annotated[list[str], Field(fail_fast=True)]
_Intents = Annotated[dict[str, str | None], Field(fail_fast=True)]
_MOST_OPTIONS = 50

GRAMMAR_SOURCES = ("grammar", "phrases", "jsgf", "srgs", "templates")

LIST_OPTIONS = ("phrases", "courtesies", "wake")
"""In a query or a form, these may be repeated."""


class Options(BaseModel):
    """Refuses unknown names, so that a misspelt option is not silently without effect."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _check_count(cls, given: object) -> object:
        if isinstance(given, dict) and len(given) > _MOST_OPTIONS:
            raise ValueError(f"more than {_MOST_OPTIONS} options")
        return given

    @classmethod
    def from_pairs(cls, pairs: Iterable[tuple[str, str]]) -> Self:
        """From names and values that are all text, as in a query."""
        given: dict[str, Any] = {}
        for name, value in pairs:
            given[name] = [*given.get(name, []), value] if name in LIST_OPTIONS else value
        return cls.model_validate(given)


class SettingOptions(Options):
    method: str | None = Field(default=None, description="How noise is compensated; see /v1/info.")
    forgetting: float | None = Field(
        default=None, description="The noise tracker's forgetting factor."
    )
    iterations: int | None = Field(
        default=None, description="The noise tracker's iterations a frame."
    )
    sensitivity: float | None = Field(
        default=None, description="From 0, strict, to 1, never rejecting."
    )
    alternatives: int | None = Field(default=None, description="How many readings a final lists.")
    second_pass: bool | None = Field(
        default=None, description="Whether a larger network hears each utterance again."
    )
    spot: bool | None = Field(
        default=None, description="Whether phrases are also found inside other speech."
    )
    pause: Seconds | None = Field(
        default=None, description="The seconds of silence that end an utterance which could go on."
    )
    unfinished_pause: Seconds | None = Field(
        default=None, description="The seconds of silence that end an unfinished phrase."
    )
    courtesies: Texts | None = Field(
        default=None, description="Phrases to skip, such as please. Commas separate them too."
    )
    wake_timeout: Seconds | None = Field(
        default=None, description="How many seconds after a wake phrase a command may begin."
    )

    def applied_to(self, settings: Settings) -> Settings:
        chosen = self.model_dump(include=set(SettingOptions.model_fields), exclude_none=True)
        if self.courtesies:
            chosen["courtesies"] = [part.strip() for part in ",".join(self.courtesies).split(",")]
        return replace(settings, **chosen)


class RecognitionOptions(SettingOptions):
    """Whatever is left out stays as it is."""

    grammar: str | None = Field(default=None, description="A name from /v1/info.")
    phrases: Texts | _Intents | None = Field(
        default=None, description="The only phrases to recognize, or an object of their intents."
    )
    jsgf: str | None = Field(default=None, description="The text of a JSGF grammar.")
    srgs: str | None = Field(default=None, description="An SRGS grammar, in XML or ABNF.")
    templates: str | dict[str, Any] | None = Field(
        default=None, description="Home Assistant's sentence templates: YAML text or an object."
    )
    language: str | None = Field(default=None, description="A BCP 47 tag, such as fr.")
    wake: Texts | None = Field(default=None, description="Obey only after one of these phrases.")
    pronunciations: Annotated[dict[str, str | Texts], Field(fail_fast=True)] | None = Field(
        default=None, description="Phones by word, for the grammar given with them."
    )

    @property
    def needs_compiling(self) -> bool:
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


def client_settings(settings: Settings) -> dict[str, Any]:
    """The part of `settings` that clients can see and change."""
    return {name: getattr(settings, name) for name in SettingOptions.model_fields}
