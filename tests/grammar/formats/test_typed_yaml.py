"""YAML as people type it gives what they meant, or a message that names the slip."""

import pytest

from overdin import Grammar, GrammarError
from overdin.grammar.formats.templates.document import load

HEAD = "intents:\n  Do:\n    data:\n      - sentences:"
ITEM = "\n          - "


def sentences(typed):
    return load(HEAD + typed)["intents"]["Do"]["data"][0]["sentences"]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (
            " [“stop the lathe”, „halt“, \u2018don\u2019t go\u2019]",
            ["stop the lathe", "halt", "don\u2019t go"],
        ),
        (f"{ITEM}“halt, now”{ITEM}“Heroes” by Bowie", ["halt, now", "“Heroes” by Bowie"]),
        (f'{ITEM}"select tool #3"{ITEM}C# minor', ["select tool #3", "C# minor"]),
        (f"{ITEM}stop # at once{ITEM}go  #slowly{ITEM}wait ## here", ["stop", "go", "wait"]),
        (" [1,2,30,0.5, zone 1, 2]", [1, 2, 30, 0.5, "zone 1", 2]),
        (f"{ITEM}stop the\n            lathe{ITEM}-Y", ["stop the lathe", "-Y"]),
        (f"{ITEM}stop{ITEM}go".replace(" ", "\xa0"), ["stop", "go"]),
    ],
)
def test_what_is_plain_to_see_is_read_as_meant(typed, meant):
    assert sentences(typed) == meant


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        (" [“stop the lathe”, “halt, now”]", "line 4: '“halt': curly quotes"),
        (" [“stop [the] lathe”]", "line 4: .*curly quotes"),
        (f"{ITEM}“timer: five”", "line 5: .*curly quotes"),
        (f'{ITEM}"stop”{ITEM}"go"', "curly quotes"),
        (f"{ITEM}select tool #3", "line 5: in YAML, '#3' is a comment; put the text in quotes"),
        (f"{ITEM}#1 fan", "line 5: .*'#1 fan' is a comment"),
        (f"{ITEM}join #general", "'#general' is a comment"),
        (f"{ITEM}press #", "'#' is a comment"),
        (" [cut 2,5 mm]", "line 4: the comma after 'cut 2' ends the item"),
        (" [1,000]", "the comma after '1'"),
        (f"{ITEM}stop\n            - go", "line 6: a list's items .* as far indented"),
        ("\n          \u2013 stop\n          \u2013 go", "line 5: .* a plain '- '"),
        (f"{ITEM}*69", r"line 5: \*69 .* in quotes"),
        (f"{ITEM}{{{{name}}}}", "line 5: expected a key; .* in quotes"),
        ("\n\t\t- stop", "line 5: not valid YAML: it is indented with a tab"),
        (f"{ITEM}stop\n  \t- go", "line 6: not valid YAML: it is indented with a tab"),
    ],
)
def test_a_slip_is_named(typed, cause):
    with pytest.raises(GrammarError, match=cause):
        sentences(typed)


@pytest.mark.parametrize(
    "text",
    [
        HEAD + ' ["{v}"]\nlists: {v: {values: [1.1, 1.10, 0.00001, {in: 2.50, out: 2.50}]}}',
        '{"intents": {"Do": {"data": [{"sentences": ["{v}"]}]}},'
        '"lists": {"v": {"values": [1.1, 1.10, 0.00001, {"in": 2.50, "out": 2.50}]}}}',
    ],
    ids=["yaml", "json"],
)
def test_a_decimal_is_said_and_written_as_it_was_typed(text):
    grammar = Grammar.from_templates(text)
    for said, written, value in [
        ("one point one", "1.1", 1.1),
        ("one point one zero", "1.10", "1.10"),
        ("zero point zero zero zero zero one", "0.00001", 0.00001),
        ("two point five zero", "2.50", 2.5),
    ]:
        meaning = grammar.interpret(said.split())
        assert (meaning.written, meaning.slots) == (written, {"v": value})
        assert type(meaning.slots["v"]) is type(value)


def test_keys_stay_as_typed_and_merges_keep_their_order():
    text = "a: &a {1.10: 1, true: 1}\nb: &b {true: 2, x: 2, y: 2}\nc: {<<: [*a, *b], y: 3}"
    assert load(text)["c"] == {"1.10": 1, "true": 1, "x": 2, "y": 3}
