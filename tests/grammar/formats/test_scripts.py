"""The values of SRGS rules, against what SISR 1.0 prescribes."""

import re

import pytest

from overdin import Grammar, GrammarError

CITY = '$city = Boston {out.code="BOS"; out.zone=-5} | New York {out.code="JFK"};'
DIGIT = "$digit = one {out=1} | two {out=2};"


def compiled(rules, tag_format="tag-format <semantics/1.0>;"):
    return Grammar.from_srgs(f"#ABNF 1.0;\n{tag_format} root $main;\n{rules}")


def result(rules, said, **options):
    """The root rule's value: its slots, or else its tags."""
    grammar = compiled(rules, **options)
    assert grammar.accepts(said.split())
    meaning = grammar.interpret(said.split())
    return meaning.slots or meaning.tags


def test_a_rules_own_script_wins_over_a_rule_inside_it():
    rules = '$a = yes {out="yes";} [$p]; $p = please {out="polite";};'
    assert result(f"$main = $a; {rules}", "yes please") == ("yes",)
    assert result(f"$main = $a {{out.answer=rules.a}}; {rules}", "yes please") == {"answer": "yes"}


def test_each_use_of_a_rule_has_its_own_object():
    rules = f"$main = $city {{out.from=rules.city}} to $city {{out.to=rules.city.code}}; {CITY}"
    assert result(rules, "boston to new york") == {"from": {"code": "BOS", "zone": -5}, "to": "JFK"}


@pytest.mark.parametrize(
    ("rules", "said", "value"),
    [
        ("$main = to $city please;", "to new york please", {"code": "JFK"}),
        ("$main = $digit $city;", "one new york", {"code": "JFK"}),
        ("$main = $city $end; $end = Thanks;", "boston thanks", ("Thanks",)),
        ("$main = $city {out.n=1};", "boston", {"n": 1}),
        ("$main = $a {out.x=rules.digit; out.y=rules.a}; $a = $digit;", "two", {"y": 2}),
        ("$main = $digit $a; $a = go {out.x=rules.digit; out.y=1};", "two go", {"y": 1}),
        ("$main = go [$digit] {out.n=rules.digit; out.go=true};", "go", {"go": True}),
        ("$main = $digit [$main];", "one one two", ("2",)),
        ("$main = go;", "go", ()),
    ],
)
def test_a_rule_sees_only_its_own_references_and_by_default_has_the_last(rules, said, value):
    assert result(rules + CITY + DIGIT, said) == value


@pytest.mark.parametrize(
    ("start", "total"), [('{out.n=""}', "122"), ("{out.n=0}", 5), ("{out.n=0.5}", 5.5), ("", 5)]
)
def test_adding_joins_text_and_sums_numbers(start, total):
    rules = f"$main = {start} ($digit {{out.n += rules.digit}})<1->; {DIGIT}"
    assert result(rules, "one two two") == {"n": total}


@pytest.mark.parametrize(
    ("script", "value"),
    [
        ("out = {a: 1.50, 'b c': {d: false,}, e: {}}", {"a": 1.5, "b c": {"d": False}, "e": {}}),
        ("out = rules.city; out.code += '!'; out.zone = rules.none", {"code": "BOS!"}),
        ("out = new Object(); out.a.b = rules['city']['code']", {"a": {"b": "BOS"}}),
        ("out.a = 1 + 2 + 'x' + (1 + 2) + true // a comment\n out.b = 0", {"a": "3x3true", "b": 0}),
        ("out.a = meta.current().text; out.b = meta.city.text", {"a": "to Boston", "b": "Boston"}),
        ("out.a = meta.latest().text.length; out.b = rules.latest().zone", {"a": 6, "b": -5}),
        (r"""out.a = 'it\'s; "\u00e9"' /* ; */""", {"a": 'it\'s; "é"'}),
        ("$.a = $city.code; $.b = $$.zone", {"a": "BOS", "b": -5}),
        ("out = 'text'; out.a = 1", ("text",)),
    ],
)
def test_what_a_script_can_say(script, value):
    assert result(f"$main = to $city {{!{{{script}}}!}}; {CITY}", "to boston") == value


def test_the_roots_intent_names_the_intent_and_an_inner_one_is_a_slot():
    grammar = compiled("$main = $a {out.intent='Go'; out.a=rules.a}; $a = go {out.intent='No'};")
    assert grammar.interpret(["go"])[2:] == ("Go", {"a": {"intent": "No"}})


def test_without_a_format_literal_tags_and_scripts_work_together():
    rules = """$main = $hue {out.hue=rules.hue;} $digit {n=$} $<builtin:boolean> {sure=$$;};
               $hue = crimson {red} [$digit];"""
    slots = result(rules + DIGIT, "crimson one two yes", tag_format="")
    assert slots == {"hue": "red", "n": 2, "sure": True}


@pytest.mark.parametrize(
    ("script", "name"),
    [
        ("out = rules.a * 10", "*"),
        ("out = 3 - 1", "-"),
        ("out -= 1", "-="),
        ("out++", "++"),
        ("var x = 1", "var"),
        ("x = 1", "x"),
        ("if (rules.a) out = 1", "if"),
        ("out = rules.a ? 1 : 2", "?"),
        ("out = rules.a || 1", "||"),
        ("out = parseInt(rules.a)", "parseInt"),
        ("out = rules.a.toUpperCase()", "toUpperCase()"),
        ("out = [1]", "["),
        ("out = new Array()", "Array"),
        ("out = null", "null"),
        ("out = 010", "010"),
        ("out = meta.a.score", "score"),
        ("rules.a = 1", "rules"),
    ],
)
def test_anything_else_is_refused_by_name(script, name):
    with pytest.raises(GrammarError, match=rf"line 3: .*: '{re.escape(name)}' is not supported"):
        compiled(f"$main = go {{{script}}};")


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        ("$main = go {out = {a: 1}};", "goes between {!{ and }!}"),
        ("$main = go {out = {a: 1};};", "goes between {!{ and }!}"),
        ("{var n = 0}; $main = go;", "'var' is not supported"),
        ("{out = 1}; $main = go;", "outside a rule"),
        ("$main = go [$main {out = 1}];", "only at its very end"),
    ],
)
def test_a_script_in_the_wrong_place_names_the_cause(rules, cause):
    with pytest.raises(GrammarError, match=cause):
        compiled(rules)
