"""The commonest words of each language: what is likely to be said instead of a phrase."""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from overdin.errors import ModelError
from overdin.languages.language import Language, Variants
from overdin.languages.phones import Pronunciation

COMMON_WORDS_FILE = Path(__file__).parents[1] / "models" / "common_words.npz"

_OPPOSITES = {
    "en": "on off, up down, open close, opened closed, lock unlock, locked unlocked, start stop, "
    "left right, yes no, more less, raise lower, higher lower, increase decrease, enable disable, "
    "arm disarm, mute unmute, activate deactivate, connect disconnect, engage disengage, "
    "forward backward, forwards backwards, in out, hot cold, plus minus, next last, do don't",
    "de": "an aus, ein aus, auf zu, auf ab, hoch runter, links rechts, ja nein, start stopp",
    "es": "enciende apaga, abre cierra, sube baja, bloquea desbloquea, activa desactiva, sí no",
    "fr": "allume éteins, ouvre ferme, monte baisse, verrouille déverrouille, active désactive",
    "it": "accendi spegni, apri chiudi, alza abbassa, blocca sblocca, attiva disattiva, sì no",
    "ko": "켜 꺼, 켜줘 꺼줘, 열어 닫아, 올려 내려",
    "nl": "aan uit, open dicht, omhoog omlaag, links rechts, ja nee, start stop",
    "zh": "开 关, 上 下, 左 右",
}
_NEGATIONS = {
    "en": "don't, do not, never, not, is the, is my, is it, are the, are my, was the, did you, "
    "did I, should I, why",
    "de": "nicht, nie, kein, ist das, ist die, ist der, sind die, hast du, warum",
    "es": "no, nunca, está el, está la, por qué",
    "fr": "pas, jamais, ne pas, est-ce que, pourquoi",
    "it": "non, mai, perché",
    "ko": "안, 왜",
    "nl": "niet, nooit, geen, is de, is het, staat de, staat het, waarom",
    "zh": "不要, 别, 不用, 不许, 为什么",
}
"""Words that make a refusal or a question of the command that follows."""

_NO_NUMBERS = {"a", "and", "point", "oh"}


class CommonWord(NamedTuple):
    """One pronunciation of a common word."""

    word: str
    log_frequency: float
    """The natural logarithm of its share of all words."""
    phones: Pronunciation


@cache
def common_words(tag: str) -> list[CommonWord]:
    """The commonest first, with an entry for each pronunciation. Empty if there is no list."""
    try:
        with np.load(COMMON_WORDS_FILE, allow_pickle=False) as lists:
            lines = lists[tag].tobytes().decode().splitlines() if tag in lists else []
    except (OSError, EOFError, ValueError) as error:
        raise ModelError(f"cannot read {COMMON_WORDS_FILE} ({error}); reinstall overdin") from error
    rows = (line.split() for line in lines)
    return [CommonWord(word, float(log), tuple(bytes.fromhex(code))) for word, log, code in rows]


def save_common_words(lists: Mapping[str, Sequence[CommonWord]], path: Path) -> None:
    """Write each language's list in the form that `common_words` reads."""
    texts = {
        tag: "\n".join(f"{word} {log:.2f} {bytes(phones).hex()}" for word, log, phones in entries)
        for tag, entries in lists.items()
    }
    arrays = {tag: np.frombuffer(text.encode(), np.uint8) for tag, text in texts.items()}
    np.savez_compressed(path, allow_pickle=False, **arrays)


def negations(language: Language) -> list[Pronunciation]:
    """The pronunciations of what may be said before a command to take it back, such as "don't"."""
    phrases = map(language.words, _NEGATIONS.get(language.tag, "").split(","))
    ways = (way for words in phrases if words for way in product(*map(language.pronounce, words)))
    return [sum(way, ()) for way in ways]


def sibling_words(language: Language) -> list[list[Variants]]:
    """The pronunciations of groups of words that are said in the same places."""
    opposites = (pair.split() for pair in _OPPOSITES.get(language.tag, "").split(","))
    groups = sorted(language.number_words - _NO_NUMBERS), *opposites
    return [[language.pronounce(word) for word in group] for group in groups]
