import pickle
from dataclasses import replace

import pytest

from overdin import Grammar, GrammarError
from overdin.grammar.grammar import WILDCARD


def grammar_of(*sentences, **options):
    lists = {"item": {"wildcard": True}, "who": {"wildcard": True}, "list": {"values": ["To Do"]}}
    intents = {"Add": {"data": [{"sentences": sentences, "slots": {"domain": "todo"}}]}}
    document = {"intents": intents, "lists": lists, "skip_words": ["please"]}
    return Grammar.from_templates(document, **options)


def test_sentences_with_a_wildcard_are_kept_only_on_request():
    grammar = grammar_of("add {item} to {list}", "stop")
    whole, words = grammar.with_wildcards(), ["add", WILDCARD, "to", "to", "do"]
    assert (grammar.accepts(words), len(grammar.warnings)) == (False, 1)
    assert (whole.accepts(words), whole.accepts(["stop"]), whole.warnings) == (True, True, ())
    assert whole.pronunciations[whole.words.index(WILDCARD)] == ()
    assert whole is grammar.with_wildcards() is whole.with_wildcards()
    assert (plain := grammar_of("stop")).with_wildcards() is plain


def test_free_text_fills_the_slots_and_the_written_form_in_order():
    whole = grammar_of("play {item} by {who:artist}").with_wildcards()
    words = ["please", "play", WILDCARD, "by", WILDCARD]
    meaning = whole.interpret(words, free_text=["Hey\0 *", "Édith"])
    assert meaning.written == "play Hey * by Édith"
    assert meaning.slots == {"item": "Hey *", "artist": "Édith", "domain": "todo"}
    with pytest.raises(GrammarError, match="must list 2 texts"):
        whole.interpret(words, free_text=["Hey"])


def test_a_grammar_may_have_no_other_sentences():
    grammar = grammar_of("note {item}")
    assert (grammar.words, grammar.examples(3), grammar.accepts([])) == ((), (), False)
    assert grammar.interpret(["note"]).intent is None
    assert grammar.with_wildcards().accepts(["note", WILDCARD])


def test_a_wildcard_needs_words_beside_it_and_before_the_next():
    whole = grammar_of("[add] {item}", "play {item} [by] {who}", "{who}").with_wildcards()
    assert whole.accepts("add *") and whole.accepts("play * by *")
    for text in ("*", "please *", "play * *", "play * please *"):
        assert not whole.accepts(text.split())
    assert [warning.partition(" (Add)")[0] for warning in whole.warnings] == [
        "Left out some forms of '[add] {item}'",
        "Left out some forms of 'play {item} [by] {who}'",
        "Left out '{who}'",
    ]
    with pytest.raises(GrammarError, match="no sentence that can be said"):
        grammar_of("{item}")


def test_it_survives_pickling_with_its_language_overrides_and_added_warnings():
    grammar = grammar_of("note {item}", language="fr", pronunciations={"note": "nɔtə"})
    grammar = replace(grammar, warnings=("Mine.", *grammar.warnings))
    before = pickle.loads(pickle.dumps(grammar))
    whole = grammar.with_wildcards()
    after = pickle.loads(pickle.dumps(grammar))
    assert before == after == grammar != whole
    assert before.with_wildcards() == after.with_wildcards() == whole
    assert (whole.language, whole.warnings[0], len(whole.pronunciations[1][0])) == (
        "fr",
        "Mine.",
        4,
    )


def test_the_deciding_words_are_found_among_skip_words():
    whole = grammar_of("add {item} to {list}").with_wildcards()
    intent, slots = whole.deciding_words(["please", "add", "*", "to", "please", "to", "do"])
    assert intent == {1, 3}
    assert slots == {"item": {2}, "list": {5, 6}, "domain": {1, 2, 3, 5, 6}}
    assert whole.deciding_words(["add"]) == (set(), {})
