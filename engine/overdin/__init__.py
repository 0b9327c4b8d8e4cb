"""Streaming noise tracking and speech recognition.

The names below are the public interface. Each is imported when first used, so that a program
which only wants the events or the settings does not wait for numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from overdin.audio.formats import AudioFormat as AudioFormat
    from overdin.errors import AudioError as AudioError
    from overdin.errors import CorpusError as CorpusError
    from overdin.errors import GrammarError as GrammarError
    from overdin.errors import ModelError as ModelError
    from overdin.errors import OverdinError as OverdinError
    from overdin.errors import SettingsError as SettingsError
    from overdin.events import Alternative as Alternative
    from overdin.events import AudioWarning as AudioWarning
    from overdin.events import CleanAudio as CleanAudio
    from overdin.events import Event as Event
    from overdin.events import Final as Final
    from overdin.events import Noise as Noise
    from overdin.events import Partial as Partial
    from overdin.events import Spectra as Spectra
    from overdin.events import SpeechStart as SpeechStart
    from overdin.events import Wake as Wake
    from overdin.events import Word as Word
    from overdin.features.scale import BAND_CENTRES as BAND_CENTRES
    from overdin.grammar.grammar import BUILTIN_GRAMMARS as BUILTIN_GRAMMARS
    from overdin.grammar.grammar import Grammar as Grammar
    from overdin.model import Model as Model
    from overdin.recognizer import Recognizer as Recognizer
    from overdin.settings import METHODS as METHODS
    from overdin.settings import TRACKERS as TRACKERS
    from overdin.settings import Settings as Settings
    from overdin.stream import Stream as Stream
    from overdin.tracking import NoiseTracker as NoiseTracker
    from overdin.tracking import TrackingStream as TrackingStream

_NAMES_BY_MODULE = {
    "audio.formats": "AudioFormat",
    "errors": "AudioError CorpusError GrammarError ModelError OverdinError SettingsError",
    "events": (
        "Alternative AudioWarning CleanAudio Event Final Noise Partial Spectra SpeechStart "
        "Wake Word"
    ),
    "features.scale": "BAND_CENTRES",
    "model": "Model",
    "recognizer": "Recognizer",
    "grammar.grammar": "BUILTIN_GRAMMARS Grammar",
    "settings": "METHODS TRACKERS Settings",
    "stream": "Stream",
    "tracking": "NoiseTracker TrackingStream",
}
_HOMES = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names.split()}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'overdin' has no attribute {name!r}")
    return getattr(import_module(f"overdin.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
