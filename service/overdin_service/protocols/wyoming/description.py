"""How the server describes itself to Wyoming's clients."""

import re

from wyoming.info import AsrModel, AsrProgram, Attribution, Info, WakeModel, WakeProgram

from overdin import BUILTIN_GRAMMARS
from overdin_service.protocols.info import VERSION
from overdin_service.sessions.client_options import DEFAULT_GRAMMAR
from overdin_service.sessions.session import Resources

DEFAULT_MODEL = "overdin-en"
"""Each grammar is one of Wyoming's models. This is the server's default, in any language."""

_CREDIT = Attribution(name="Overdin", url="")


def wake_model_name(phrase: str) -> str:
    """Such as "hey_jarvis", as other wake services name theirs."""
    return "_".join(re.findall(r"\w+", phrase.lower()))


def describe(resources: Resources) -> Info:
    catalogue = resources.catalogue
    languages = {name: served.languages for name, served in catalogue.served.items()}
    # Home Assistant offers the languages of all models, and then asks for the default one.
    for name in set(BUILTIN_GRAMMARS) - set(resources.config.grammars):
        languages[name] = languages[DEFAULT_GRAMMAR]
    languages = {DEFAULT_MODEL: languages.pop(DEFAULT_GRAMMAR), **languages}
    models = [
        AsrModel(name, _CREDIT, True, None, VERSION, languages=list(tags))
        for name, tags in languages.items()
    ]
    recognition = AsrProgram(
        name="overdin",
        description="Grammar-based speech recognition that tracks the noise",
        attribution=_CREDIT,
        installed=True,
        version=VERSION,
        models=models,
        requires_external_vad=not resources.config.early_transcript,
        # The tracker works best on noise that nothing has touched.
        prefers_auto_gain_enabled=False,
        prefers_noise_reduction_enabled=False,
    )
    spoken = [catalogue.default.language]
    wake_models = [
        WakeModel(wake_model_name(phrase), _CREDIT, True, phrase, VERSION, spoken, phrase)
        for phrase in catalogue.default.wake
    ]
    wake = WakeProgram("overdin", _CREDIT, True, "Typed wake phrases", VERSION, wake_models)
    return Info(asr=[recognition], wake=[wake] if wake_models else [])
