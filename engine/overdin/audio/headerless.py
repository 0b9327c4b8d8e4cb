"""Audio files that do not state their format: a telephone system's recordings, and raw samples."""

import re
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Self

from overdin.audio.formats import ENCODINGS
from overdin.errors import AudioError

_CODEC_RATES = {"g722": 16_000, "gsm": 8_000}
"""These are always mono, at one rate."""

_USUAL_RATES = {"mulaw": 8_000, "alaw": 8_000, **_CODEC_RATES}

_KILOHERTZ = {n: 1000 * int(n) for n in ("8", "12", "16", "24", "32", "48", "96", "192")}

# As Asterisk and FreeSWITCH name their files. ".raw" and ".pcm" are absent: they can be anything.
_BY_EXTENSION: dict[str, tuple[str, int | None]] = {
    **dict.fromkeys(["ulaw", "mulaw", "ulw", "ul", "mu", "pcmu"], ("mulaw", None)),
    **dict.fromkeys(["alaw", "alw", "al", "pcma"], ("alaw", None)),
    **{codec: (codec, None) for codec in _CODEC_RATES},
    **{f"sln{n}": ("s16le", rate) for n, rate in {"": 8_000, "44": 44_100, **_KILOHERTZ}.items()},
    **{f"r{n}": ("s16le", rate) for n, rate in _KILOHERTZ.items()},
}

# The sync word of a bare MP3 or AAC frame is absent: mu-law silence looks just like it.
_SIGNATURE = re.compile(
    rb"RIF[FX]|RF64|riff|fLaC|OggS|ID3[\x02-\x04]|FORM|\.snd|caff|NIST_|#!AMR|\x1aE\xdf\xa3|.{4}ftyp",
    re.DOTALL,
)


@dataclass(frozen=True, slots=True)
class RawFormat:
    """What the user states about a file, in case it has no header. All of it is optional."""

    encoding: str | None = None
    """One of a stream's encodings, "g722" or "gsm"."""
    sample_rate: int | None = None
    channels: int = 1

    def __post_init__(self) -> None:
        known = (*ENCODINGS, *_CODEC_RATES)
        if self.encoding is not None and self.encoding not in known:
            raise AudioError(f"unknown encoding {self.encoding!r:.60}; use {', '.join(known)}")

    def with_extension_of(self, name: str) -> Self:
        """Fill in what is not stated from a file name such as "call.ulaw"."""
        encoding, rate = _BY_EXTENSION.get(PurePath(name).suffix[1:].lower(), (None, None))
        if self.encoding not in (None, encoding):
            return self
        rate = rate if self.sample_rate is None else self.sample_rate
        return replace(self, encoding=encoding, sample_rate=rate)

    def applies_to(self, start: bytes) -> bool:
        """Whether to read a file that begins so as raw audio. A header overrules the user."""
        return bool(start) and self != RawFormat() and not _SIGNATURE.match(start)

    def completed(self) -> tuple[str, int]:
        """The encoding and the sample rate in Hz, with defaults for what was not stated."""
        encoding = self.encoding or "s16le"
        rate = _USUAL_RATES.get(encoding) if self.sample_rate is None else self.sample_rate
        if rate is None:
            raise AudioError(f"state the sample rate of this raw {encoding} audio")
        if (fixed := _CODEC_RATES.get(encoding)) and (rate, self.channels) != (fixed, 1):
            raise AudioError(f"{encoding} audio is always mono at {fixed} Hz")
        return encoding, rate
