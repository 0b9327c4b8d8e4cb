"""The open-vocabulary recognizers that free text is handed to. Nothing here decides when."""

from overdin.dictation.dispatch import Dictation
from overdin.dictation.engine import OUTCOMES, DictationError

__all__ = ["OUTCOMES", "Dictation", "DictationError"]
