"""Gathering what `overdin check` finds, in the layout of its JSON."""

from typing import Any, TypeAlias

from overdin.grammar.confusions.ambiguities import find_ambiguities
from overdin.grammar.confusions.phrases import Confusions, find_confusions
from overdin.grammar.confusions.wake_phrases import look_alikes
from overdin.grammar.meaning import Meaning
from overdin.languages.registry import find_language
from overdin_clients.arguments.vocabulary import Vocabulary

Findings: TypeAlias = dict[str, Any]


def check_vocabulary(vocabulary: Vocabulary, most: int) -> Findings:
    """Wake phrases alone are checked without the default grammar."""
    wake = [phrase for phrase in vocabulary.wake or () if phrase.strip()]
    grammar = vocabulary.build() if vocabulary.grammar or vocabulary.phrases or not wake else None
    language = grammar.language if grammar else find_language(vocabulary.language).tag
    confusions = find_confusions(grammar, most) if grammar else Confusions([], True)
    # A phrase list has warned of its own.
    ambiguities = find_ambiguities(grammar) if grammar and not vocabulary.phrases else []
    return {
        "confusions": [
            {
                "edits": edits,
                "phrases": [{"words": own.words, **_meaning(own.meaning)} for own in (one, other)],
            }
            for one, other, edits in confusions.closest
        ],
        "complete": confusions.is_complete,
        "ambiguities": [
            {"given": _meaning(given), "hidden": _meaning(hidden)} for given, hidden in ambiguities
        ],
        "wake": [_wake_findings(phrase, vocabulary, language) for phrase in wake],
        "guessed": dict(grammar.guessed) if grammar else {},
        "warnings": list(grammar.warnings) if grammar else [],
    }


def _meaning(meaning: Meaning) -> Findings:
    return {name: getattr(meaning, name) for name in ("written", "intent", "slots", "tags")}


def _wake_findings(phrase: str, vocabulary: Vocabulary, language: str) -> Findings:
    from overdin.pipeline.listening.wake import wake_warnings  # It is slow to import.

    return {
        "phrase": phrase,
        "resembles": [own.text for own in look_alikes(phrase, vocabulary.overrides, language)],
        "warnings": list(wake_warnings([phrase], vocabulary.overrides, language)),
    }
