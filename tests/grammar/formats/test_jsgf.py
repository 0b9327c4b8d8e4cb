import itertools
import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from overdin.errors import GrammarError
from overdin.grammar.grammar import Grammar

HOME = """#JSGF V1.0 UTF-8 en-US;
/** Lights,
    and a lock. */
grammar com.example.home;

public <switch> = [please] turn <home.state> the <thing> {switch};  // comments go anywhere
public <lock> = code <digits> <NULL> | never <VOID>;
<state> = on {state=on} | off { state=off };
<thing> = "Café Lights" {a \\} b} | fan;
<digits> = (1 | 2) [<digits>];
"""


def best_weight(grammar, words):
    """The heaviest path that spells the words, from the arrays alone."""
    weights = np.where(np.arange(len(grammar.final_weight)) == 0, 0, -np.inf)
    labels = np.array(grammar.words)[grammar.arc_word]
    for word in words:
        reached = np.where(
            labels == word, weights[grammar.arc_source] + grammar.arc_weight, -np.inf
        )
        weights = np.full_like(weights, -np.inf)
        np.maximum.at(weights, grammar.arc_target, reached)
    return (weights + grammar.final_weight).max()


def test_a_grammar_with_every_feature():
    grammar = Grammar.from_jsgf(HOME)
    assert grammar.tags(("turn", "off", "the", "cafe", "lights")) == (
        "state=off",
        "a } b",
        "switch",
    )
    assert grammar.tags(("please", "turn", "on", "the", "fan")) == ("state=on", "switch")
    assert grammar.tags(("turn", "on")) == ()
    assert grammar.accepts(("code", "one", "two", "two"))
    assert not grammar.accepts(("code",))
    assert "never" not in grammar.words


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_grammar_files_however_saved(tmp_path, encoding):
    path = tmp_path / "home.gram"
    path.write_bytes(f"\n{HOME}".replace("\n", "\r\n\r\n").encode(encoding))
    assert Grammar.from_file(path) == Grammar.from_jsgf(HOME) == Grammar.from_jsgf(f"\ufeff{HOME}")


def test_weights_are_relative_to_the_heaviest():
    grammar = Grammar.from_jsgf("public <a> = /10/ go on | /2.5f/ go off | stop | /0/ never;")
    weights = [best_weight(grammar, text.split()) for text in ("go on", "go off", "stop", "never")]
    assert np.exp(weights) == pytest.approx([1, 0.25, 0.1, 0])


def test_a_weight_may_be_written_as_in_java():
    grammar = Grammar.from_jsgf("public <a> = /0.5F/ x | /1e0f/ y;")
    assert math.exp(best_weight(grammar, ["x"])) == pytest.approx(0.5)


def test_keys_are_spoken_and_no_token_vanishes_silently():
    grammar = Grammar.from_jsgf('public <a> = press ("*" | "#" | "?" | "~");')
    written = [grammar.interpret(["press", key]).written for key in ("star", "pound", "hash")]
    assert written == ["press *", "press #", "press #"]
    assert [warning.split("'")[1] for warning in grammar.warnings] == ["?", "~"]


def test_tags_give_an_intent_and_typed_slots():
    grammar = Grammar.from_jsgf("""
        public <dim> = (set <room> {room=$} to (0..100) {level=$} [now {fade=0.5}]
                        <color> {color=$}) {intent=Dim} {zone="1"};
        <room> = Living Room;
        <color> = crimson {red};
    """)
    meaning = grammar.interpret(["set", "living", "room", "to", "forty", "two", "now", "crimson"])
    assert (meaning.written, meaning.intent) == ("set Living Room to 42 now crimson", "Dim")
    slots = {"room": "Living Room", "level": 42, "fade": 0.5, "color": "red", "zone": "1"}
    assert meaning.slots == slots


def test_tags_repeat_and_the_first_parse_wins():
    grammar = Grammar.from_jsgf("public <a> = (x {1} | x {2} | y {3} | y x {4})+ {all};")
    assert grammar.tags(["x", "y", "x"]) == ("1", "3", "1", "all")


@pytest.mark.parametrize(
    "rules",
    [
        "public <a> = (x | y)+;",
        "public <a> = (x | y) (y | x)*;",
        "public <a> = (x {1} | y {2})+;",
        "public <a> = x | y | x <a> | y <a>;",
        "public <a> = (x | y) [<b>]; <b> = <a>;",
    ],
)
def test_a_loop_has_two_states_however_written(rules):
    grammar = Grammar.from_jsgf(rules)
    assert grammar.arc_source.tolist() == [0, 0, 1, 1]
    assert grammar.arc_target.tolist() == [1, 1, 1, 1]
    assert grammar.final_weight.tolist() == [-math.inf, 0]


def test_a_grammar_too_costly_to_determinize_still_compiles():
    grammar = Grammar.from_jsgf(f"public <a> = (x | y)* x {'(x | y) ' * 40};")
    assert len(grammar.final_weight) == 42
    assert grammar.accepts(["y", "x"] + ["y"] * 40)
    assert not grammar.accepts(["x"] + ["y"] * 41)


@pytest.mark.parametrize(
    ("second_line", "cause"),
    [
        ("public <a> = x", "expected ';' to end the rule <a>"),
        ("public <a> = (x | y;", "expected ')' to close the '(' of line 2"),
        ("public <a> = [x);", "expected ']'"),
        ("public <a> = x | ;", "expected a word, rule or group, not ';'"),
        ("public <a> x;", "expected '=' after <a>"),
        ("public <a> = <b>;", "<b> is not defined"),
        ("<a> = x; public <a> = y;", "already defined on line 2"),
        ("<a> = x;", "no rule is public"),
        ("lights on", "expected a rule such as"),
        ("import <other.*>;", "cannot find the grammar of <other.*>"),
        ("<NULL> = x;", "reserved"),
        ("public <a> = x | <a> x;", "only at its very end"),
        ("public <a> = x [<b>] y; <b> = <a>;", "only at its very end"),
        ("public <a> = x <a>;", "accept no words"),
        ("public <a> = <NULL>;", "accept no words"),
        ("public <a> = /-1/ x;", "a weight must be a number"),
        ("public <a> = /nan/ x;", "a weight must be a number"),
        ("public <a> = /0/ x | /0/ y;", "above zero"),
        ("public <a> = on/off;", "slash"),
        ('public <a> = "x;', "quoted token is not closed"),
        ("public <a> = x {y;", "tag is never closed"),
        ("public <a b> = x;", "without spaces"),
        ("/* public", "comment is never closed"),
        ("public <a> = x {0..100};", "a range is written (0..100)"),
        ("public <a> = 0..100%;", "as a token of its own"),
        ("public <a> = x };", "unexpected '}'"),
        ("public <a> = свет;", "cannot pronounce"),
    ],
)
def test_errors_give_line_and_cause(second_line, cause):
    with pytest.raises(GrammarError, match=f"^line 2: .*{re.escape(cause)}"):
        Grammar.from_jsgf(f"#JSGF V1.0;\n{second_line}\n\n")


def chain_of_rules(count, body):
    rules = "".join(f"<{n}> = {body.format(f'<{n + 1}>')};" for n in range(count))
    return f"public {rules} <{count}> = x;"


BOMBS = {
    "characters in a grammar": " " * 2_000_001,
    "nested groups": "public <a> = " + "(" * 10_000,
    "nested groups or rules": chain_of_rules(200, "{0} x"),
    "every rule written out": chain_of_rules(60, "{0} {0}"),
    "words and operators": "public <a> = x" + "+" * 200_000,
    "operators, with": chain_of_rules(9, "{0} {0}").replace("x", "x" + "{y}" * 1000),
    "connections": f"public <a> = {'[x] ' * 2000};",
    "token or tag": f"public <a> = x {{{'y' * 1001}}};",
}


@pytest.mark.parametrize("limit", BOMBS)
def test_oversized_grammars_are_refused(limit):
    with pytest.raises(GrammarError, match=f"over the limit of .*{limit}"):
        Grammar.from_jsgf(BOMBS[limit])


def test_nesting_up_to_the_limit_compiles():
    assert Grammar.from_jsgf(f"public <a> = {'(' * 100} x {')+' * 100};").accepts(["x", "x"])


# The reference: an expansion is its JSGF text and the weights of its sentences up to some length.
LONGEST = 4


def either(*languages):
    sentences = set().union(*languages)
    return {s: max(language.get(s, -math.inf) for language in languages) for s in sentences}


def then(first, second):
    pairs = itertools.product(first.items(), second.items())
    return either(*({a + b: u + v} for (a, u), (b, v) in pairs if len(a + b) <= LONGEST))


def repeated(language):
    result = language
    for _ in range(LONGEST):
        result = either(result, then(result, language))
    return result


def weighted(first, second, weight):
    lighter = {sentence: value - math.log(weight) for sentence, value in second[1].items()}
    return f"(/{weight}/ {first[0]} | /1/ {second[0]})", either(first[1], lighter)


def compounds(parts):
    return st.one_of(
        st.builds(lambda a, b: (f"({a[0]} {b[0]})", then(a[1], b[1])), parts, parts),
        st.builds(weighted, parts, parts, st.sampled_from([1, 2, 5])),
        parts.map(lambda a: (f"[{a[0]}]", either(a[1], {"": 0}))),
        parts.map(lambda a: (f"{a[0]}+", repeated(a[1]))),
        parts.map(lambda a: (f"{a[0]}*", either(repeated(a[1]), {"": 0}))),
        parts.map(lambda a: (f"{a[0]} {{tag}}", a[1])),
    )


LEAVES = [("x", {"x": 0}), ("y", {"y": 0})] * 3 + [("<NULL>", {"": 0}), ("<VOID>", {})]
EXPANSIONS = st.recursive(st.sampled_from(LEAVES), compounds, max_leaves=10)


@settings(derandomize=True, max_examples=150, deadline=None)
@given(EXPANSIONS, EXPANSIONS)
def test_the_automaton_matches_brute_force(body, end):
    grammar = Grammar.from_jsgf(
        f"public <a> = (<body> <a> | {end[0]}) ; <body> = {body[0]}; public <other> = z;"
    )
    expected = either(end[1], then(repeated(body[1]), end[1]))
    tagged = Grammar.from_jsgf(f"public <a> = ({body[0]}) {{last}} | z;")
    for length in range(LONGEST + 1):
        for words in itertools.product("xy", repeat=length):
            weight = expected.get("".join(words), -math.inf)
            assert best_weight(grammar, words) == pytest.approx(weight, abs=1e-5)
            assert grammar.accepts(words) == (weight > -math.inf)
            assert ("last" in tagged.tags(words)) == ("".join(words) in body[1])

    assert (np.diff(grammar.arc_source) >= 0).all()
    useful = np.isfinite(grammar.final_weight)
    for _ in useful:
        useful[grammar.arc_source[useful[grammar.arc_target]]] = True
    assert useful.all()


PIECES = [*';=|*+()[]{}<>"/\\\n ', "<state>", "<digits>", "<VOID>", "/2/", "/*", "public", "5", "é"]


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.lists(st.tuples(st.integers(0, len(HOME)), st.integers(0, 5), st.sampled_from(PIECES))))
def test_a_damaged_grammar_compiles_or_names_a_line(edits):
    text = HOME
    for start, removed, piece in edits:
        text = text[:start] + piece + text[start + removed :]
    try:
        assert Grammar.from_jsgf(text).words
    except GrammarError as error:
        assert re.match(r"line \d+: ", str(error))
