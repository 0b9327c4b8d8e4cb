"""The built-in grammars and ready-made slots, which other grammars refer to by name."""

import re
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path

from overdin.errors import GrammarError
from overdin.grammar import limits
from overdin.grammar.compiler.network import Part, build_network
from overdin.grammar.formats.jsgf.parser import parse
from overdin.grammar.formats.ranges import Ranges
from overdin.grammar.vocabulary import Vocabulary
from overdin.languages.english.language import ENGLISH
from overdin.languages.expansions import Expansion, Marked, Reference, repeated
from overdin.languages.language import Language
from overdin.languages.marks import Quantity

_COUNTED_DIGITS = re.compile(r"digits_([1-9]\d{0,5})(?:_([1-9]\d{0,5}))?")


@lru_cache(maxsize=64)
def ready_made(name: str, language: Language = ENGLISH) -> Marked | None:
    """What a name such as "number" or "digits_4" stands for, marked to give its value.

    A parser passes `vocabulary.language`. A slot that only other languages have is refused.
    """
    if match := _COUNTED_DIGITS.fullmatch(name):
        least, most = int(match[1]), int(match[2] or match[1])
        limits.REPEATS.check(most)
        if least > most:
            raise GrammarError(f"{name} asks for at least {least} digits and at most {most}")
        digit = Part.of(build_network(language.numbers.digit))
        return Marked(repeated(digit, least, most), Quantity("digits"))
    key = "numbers" if name == "number" else name
    if key in language.ready_made:
        kind = "number" if key == "numbers" else key
        return Marked(_part(language.ready_made[key], language), Quantity(kind))
    if key in ENGLISH.ready_made:
        raise GrammarError(
            f"{language.name} has no ready-made {name!r}; it has "
            f"{', '.join(language.ready_made)}, so write this one out in your grammar"
        )
    return None


def _part(source: Callable[[], Expansion] | Path, language: Language) -> Part:
    if not isinstance(source, Path):
        return Part.of(build_network(source()))
    text = source.read_text(encoding="utf-8")
    rules = parse(text, Vocabulary(language=language), Ranges(language)).rules
    (public,) = (Reference(name, rule.line) for name, rule in rules.items() if rule.is_public)
    return Part.of(build_network(public, rules))
