"""Pronouncing with eSpeak NG's rules, through the library that `espeakng-loader` ships."""

import ctypes
import os
import re
import threading
from functools import cache

from overdin.errors import GrammarError
from overdin.languages.phones import Pronunciation
from overdin.languages.shared_phones import from_ipa

_SYNCHRONOUS, _UTF8 = 1, 1
_MAX_PATH_BYTES = 159
_IPA_WITH_DOTS = 2 | ord(".") << 8
_CHANGE_OF_LANGUAGE = re.compile(r"\([\w-]+\)")

# ruff: noqa: RUF001
_CORRECTIONS = {
    "de": {
        r"(?<=d\.v\.ˌiː\.)ɾ": "ʁ",  # little else tells "-undvierzig" from "-undsiebzig"
        r"[rɾ](?=\.[^aeiouyɑɛɪɔʊʏøœəɜˈˌ]|\s|$)": "ɐ",
        "[rɾ]": "ʁ",
    },
    "it": {"ɪ": "i", "ʊ": "u"},
    "ko": {"tɕ": "dʑ", r"tʃ\.h": "tɕ", "ɐ": "a", "ʌ": "ɔ"},
    "nl": {"ɣ": "x"},
}
"""Where eSpeak's symbols are not the sounds that most speakers make."""

_lock = threading.Lock()
"""The library has one voice at a time."""


def pronounce_words(text: str, voice: str) -> list[Pronunciation]:
    """The shared phones of each word, as eSpeak divides `text`."""
    ipa = _CHANGE_OF_LANGUAGE.sub("", _ipa(text, voice))
    for pattern, sound in _CORRECTIONS.get(voice, {}).items():
        ipa = re.sub(pattern, sound, ipa)
    return [phones for phones in map(from_ipa, ipa.split()) if phones]


def _ipa(text: str, voice: str) -> str:
    clauses = []
    with _lock:
        library = _library()
        # Setting the voice also clears what the library remembers of the last text.
        if library.espeak_SetVoiceByName(voice.encode()):
            raise GrammarError(f"eSpeak NG has no voice {voice!r}")
        # That queues a copy of the voice, which only the synthesizer frees.
        library.espeak_Synth(b"", ctypes.c_size_t(1), 0, 0, 0, _UTF8, None, None)
        encoded = text.replace("\0", " ").encode(errors="replace")
        rest = ctypes.c_char_p(encoded)
        while rest.value:
            clause = library.espeak_TextToPhonemes(ctypes.byref(rest), _UTF8, _IPA_WITH_DOTS)
            clauses.append(clause.decode(errors="replace"))
    return " ".join(clauses)


@cache
def _library() -> ctypes.CDLL:
    import espeakng_loader

    path = espeakng_loader.get_data_path()
    if len(os.fsencode(path)) > _MAX_PATH_BYTES:
        raise GrammarError(
            f"eSpeak NG cannot read its data from a path of over {_MAX_PATH_BYTES} bytes; "
            f"install overdin in a folder with a shorter path than {path}"
        )
    library = ctypes.CDLL(espeakng_loader.get_library_path())
    # Unlike these calls, espeak_Initialize ends the process when it fails.
    library.espeak_ng_InitializePath(os.fsencode(path))
    if library.espeak_ng_Initialize(None):
        raise GrammarError(f"eSpeak NG cannot read its data in {path}; reinstall espeakng-loader")
    library.espeak_ng_InitializeOutput(_SYNCHRONOUS, 0, None)
    library.espeak_TextToPhonemes.restype = ctypes.c_char_p
    return library
