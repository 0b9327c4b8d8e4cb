"""The errors that bad input raises. Each message names the cause and, where it can, the remedy."""


class OverdinError(ValueError):
    """Base of every error that a user can mend."""


class AudioError(OverdinError):
    """Audio that cannot be read, or a format that is not supported."""


class GrammarError(OverdinError):
    """A grammar, phrase list or pronunciation that cannot be compiled."""


class ModelError(OverdinError):
    """A model file that is damaged, incomplete or from a newer release."""


class CorpusError(OverdinError):
    """Training or evaluation data that cannot be used."""


class SettingsError(OverdinError):
    """A setting outside its range."""
