"""Wildcards with a real dictation engine: orders as free text, listed commands, and talk."""

from collections.abc import Iterator
from typing import Any
from unittest.mock import patch

from benchmarks.commands.material import VOICES, Material, mixed, percent, synthetic
from benchmarks.commands.orders import FAINT_NOISE, is_right, matches
from benchmarks.commands.talk import HOME_COMMANDS, unbroken_talk
from benchmarks.tasks import finals_of, print_table, word_error
from overdin import Final, Grammar, GrammarError, stream
from overdin.dictation import Dictation
from overdin.grammar.grammar import WILDCARD
from overdin.languages.english.normalize import normalize
from overdin.pipeline.fixed_words import free_texts
from overdin.pipeline.free_text import Unmatched, dictate
from overdin.pipeline.segment import Segment
from overdin.units import SAMPLE_RATE

_BEGINNINGS = (
    "can I get", "can I have", "may I have", "I'd like", "I want", "get me", "give me", "make me",
    "brew",
)  # fmt: skip
_ORDER = f"({'|'.join(_BEGINNINGS)}) {{text}}"
_AT_HOME = (
    "add {text} to [my|the] [shopping] list", "play {text}", "(announce|broadcast) {text}",
    "remind me to {text}", "cancel [the] {text} timer",
)  # fmt: skip


def report(material: Material) -> None:
    if not material.dictation:
        raise SystemExit("free-text needs --dictation, such as whisper:tiny")
    engine = Dictation(material.dictation, timeout=60)
    engine.prepare()
    understood, slots, wholes, stretches = zip(*_orders(material, engine), strict=True)
    rows = [["Orders with the right intent", percent(understood)]]
    for name, pairs in {
        "Word error in the slot": slots,
        "Word error of the engine alone, given the whole recording": wholes,
        "Word error of the engine alone, given only the slot's audio": stretches,
    }.items():
        rows.append([name, f"{word_error(filter(None, pairs)):.1f}%"])
    rows.append(["Synthetic listed commands lost or dictated", percent([*_lost(material, engine)])])
    rows.append(["False matches in talk", _false_matches(material, engine)])
    print_table(["Measure", "Result"], rows)


def _templates(listed: tuple[str, ...], free: tuple[str, ...]) -> Grammar:
    sentences = {"Listed": listed, "Free": free}
    intents = {
        name: {"data": [{"sentences": [*texts]}]} for name, texts in sentences.items() if texts
    }
    return Grammar.from_templates({"intents": intents, "lists": {"text": {"wildcard": True}}})


def _spoken(text: str) -> str:
    try:
        return " ".join(normalize(text))
    except GrammarError:
        return text


def _orders(material: Material, engine: Dictation) -> Iterator[tuple[Any, ...]]:
    """The reference is what the full grammar heard in faint noise, so it is model-labelled."""
    exact = material.recognizer(Grammar.from_file(material.data / "commands/orders.gram"))
    free = material.recognizer(_templates((), (_ORDER,)), dictation=engine)
    for seed, (speech, facts) in enumerate(material.takes("orders")):
        known = matches(exact, mixed(speech, material.kitchen, FAINT_NOISE, seed))
        if not is_right(known, set(facts["slots"].values())):
            continue
        said = known[0].text
        if not (beginning := next((b for b in _BEGINNINGS if said.startswith(b.lower())), "")):
            continue
        said, noisy = said[len(beginning) :].strip(), mixed(speech, material.kitchen, 12, seed)
        if not (finals := matches(free, noisy)):
            yield False, None, None, None
            continue
        whole, word = engine.transcribe(noisy, "en"), finals[0].words[-1]
        if left := free_texts([*normalize(beginning), WILDCARD], whole, "en"):
            (whole,) = left.texts
        stretch = noisy[round(word.start * SAMPLE_RATE) : round((word.end + 0.3) * SAMPLE_RATE)]
        texts = str(finals[0].slots["text"]), whole, engine.transcribe(stretch, "en")
        yield True, *((said, _spoken(text)) for text in texts)


def _lost(material: Material, engine: Dictation) -> Iterator[bool]:
    """Of those that are understood with no engine."""
    grammar = _templates(HOME_COMMANDS, _AT_HOME)
    plain, free = material.recognizer(grammar), material.recognizer(grammar, dictation=engine)
    for seed, text in enumerate(HOME_COMMANDS):
        noisy = material.in_noise(synthetic(text, VOICES[seed % len(VOICES)]), 12, seed)
        if [final.text for final in matches(plain, noisy)] == [text]:
            yield [final.text for final in finals_of(free, noisy, SAMPLE_RATE)] != [text]


def _false_matches(material: Material, engine: Dictation) -> str:
    def only_wildcards(segment: Segment, results: list[Final | Unmatched]) -> Any:
        """Dictating the other no-matches would take hours, and could give no match."""
        is_plain = [isinstance(r, Unmatched) and not r.with_wildcards for r in results]
        return dictate(
            segment, [r.no_match if p else r for r, p in zip(results, is_plain, strict=True)]
        )

    samples, hours = unbroken_talk(material)
    recognizer = material.recognizer(_templates(HOME_COMMANDS, _AT_HOME), dictation=engine)
    with patch.object(stream, "dictate", only_wildcards):
        return f"{len(matches(recognizer, samples))} in {hours:.2f} h"
