import pytest

from overdin import Grammar


def warnings(start, stop, **block):
    intents = {
        "Stop": {"data": [{"sentences": [stop], **block}]},
        "Start": {"data": [{"sentences": [start, start]}]},
    }
    lists = {"name": {"values": ["Lathe"]}}
    return Grammar.from_templates({"intents": intents, "lists": lists}).warnings


@pytest.mark.parametrize(
    ("start", "stop"),
    [
        ("run the lathe", "run the lathe"),
        ("(run|start) [the] {name}", "Run {name}!"),
        ("tool twenty one", "tool 21"),
    ],
)
def test_one_sentence_under_two_intents_gives_a_warning(start, stop):
    assert warnings(start, stop) == (
        f"{stop!r} (Stop) can be said like {start!r}, and then gives the intent Start.",
    )


def test_other_words_a_context_or_a_priority_tell_sentences_apart():
    assert warnings("run the lathe", "run the lathe down") == ()
    assert warnings("run", "run", requires_context={"area": {"slot": True}}) == ()
    assert warnings("run", "run", metadata={"hass_custom_sentence": True}) == ()
