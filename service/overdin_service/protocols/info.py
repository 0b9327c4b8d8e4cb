"""What a server tells clients about itself."""

from dataclasses import asdict
from importlib.metadata import version
from typing import Any, Self

from pydantic import BaseModel, Field

from overdin import BAND_CENTRES, METHODS
from overdin_service.sessions.grammars import Catalogue, Choices

VERSION = version("overdin")


class InUse(BaseModel):
    """What is listened for, and how."""

    grammar: str = Field(description="The grammar in use.")
    language: str = Field(description="Its language.")
    examples: list[str] = Field(description="Some of its phrases.")
    wake: list[str] = Field(description="The phrases that a command must follow, if any.")
    warnings: list[str] = Field(description="What was left out, or may be heard badly.")
    dictation: bool = Field(description="Whether free text is handed to a dictation engine.")
    calibrated: bool = Field(description="Whether confidences are probabilities.")
    settings: dict[str, Any]

    @classmethod
    def of(cls, choices: Choices, **more: object) -> Self:
        return cls(
            grammar=choices.grammar.name,
            language=choices.language,
            examples=list(choices.grammar.examples),
            wake=list(choices.wake),
            warnings=choices.warnings,
            dictation=choices.has_dictation,
            calibrated=choices.is_calibrated,
            settings=asdict(choices.settings),
            **more,
        )


class Info(InUse):
    """What is in use, and what else the server offers."""

    version: str = VERSION
    band_centres: list[float] = Field(list(BAND_CENTRES), description="In Hz, for every spectrum.")
    methods: list[str] = list(METHODS)
    languages: list[str] = Field(description="Those that can be chosen.")
    grammars: list[str] = Field(description="The grammars that can be chosen by name.")

    @classmethod
    def offering(cls, catalogue: Catalogue, choices: Choices, **more: object) -> Self:
        return cls.of(choices, grammars=catalogue.names, languages=catalogue.languages, **more)
