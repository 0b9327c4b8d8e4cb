"""One transcribed stretch of a recording, whatever kind of corpus it came from."""

import math
import re
from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path

from overdin.errors import CorpusError
from overdin.grammar.files.text import located
from overdin.languages.registry import find_language
from overdin.units import Seconds

_NON_SPEECH_MARK = re.compile(r"<[^<>\s]*>|\[[^\[\]]*\]|!SIL\b|(?<=[^\W\d]{2})-(?=\s+\w)")
"""The last is the hyphen of a word that was broken off, which is no minus sign."""


@dataclass(frozen=True)
class Utterance:
    audio: Path
    text: str
    """Normalized words with single spaces between them; empty for noise."""
    offset: Seconds = 0.0
    duration: Seconds | None = None
    """None runs to the end of the file."""
    speaker: str = ""
    """Empty if the corpus does not say."""
    fields: Mapping[str, str | float] = field(default_factory=dict, hash=False)
    """Whatever else the corpus says, such as the noise or the SNR."""


def parse_transcript(text: str, language: str) -> str:
    """Normalize as phrases are, without marks such as <unk> and [noise]."""
    return " ".join(find_language(language).words(_NON_SPEECH_MARK.sub(" ", text)))


def parse_seconds(value: object, name: str) -> Seconds:
    try:
        seconds = float(str(value))
    except ValueError:
        seconds = math.nan
    if not 0 <= seconds < math.inf:
        raise CorpusError(f"{name} must be a number of seconds, zero or more, not {value!r}")
    return seconds


def on_line(path: Path, line: int) -> AbstractContextManager[None]:
    return located(f"{path}, line {line}", CorpusError)
