import pytest

from overdin import Grammar, GrammarError
from overdin.grammar.sources import parse_phrases, read_phrases

INTENTS = {"Lights on, please": "LightsOn", "Café closed": "Close", "thanks": None}


@pytest.mark.parametrize(
    "phrase",
    ["turn (on|off) the lights", "[the] lights", "set {0..100}", "(0..100)", "<x> on", "(a;b)"],
)
def test_a_template_is_refused_with_where_it_goes(phrase):
    with pytest.raises(GrammarError, match=r"phrase 2: .* template .*\.yaml"):
        Grammar.from_phrases(["stop", phrase])
    with pytest.raises(GrammarError, match=r"list.txt, line 2: .* template"):
        parse_phrases(f"stop\n{phrase}", "list.txt")


def test_plain_parentheses_are_no_template():
    assert Grammar.from_phrases(["call Bob (mobile)"]).accepts(["call", "bob", "mobile"])


@pytest.mark.parametrize("marker", ["{}. ", "{}) ", "{}.", "({}) ", "- ", "* ", "• ", "- [ ] "])
def test_a_lists_markers_are_not_words(marker):
    phrases = ["turn on the lights", "Lamp 2"]
    lines = [marker.format(number) + phrase for number, phrase in enumerate(phrases, 1)]
    from_file = parse_phrases("\n".join(lines), "list.md")
    assert Grammar.from_phrases(lines) == Grammar.from_phrases(phrases)
    assert Grammar.from_phrases(from_file) == Grammar.from_phrases(phrases)


def test_a_number_that_starts_few_phrases_is_a_word():
    grammar = Grammar.from_phrases(["1. FC Berlin", "stop", "2.5 volts", "-5 degrees"])
    assert {"one", "two", "minus"} <= set(grammar.words)


@pytest.mark.parametrize("name", ["table.csv", "TABLE.TSV", "table.txt", "upload"])
@pytest.mark.parametrize(
    "text",
    [
        'phrase,intent\n"Lights on, please",LightsOn\nCafé closed,Close\nthanks,\n',
        "sep=;\r\nIntent;Utterance\r\nLightsOn;Lights on, please\r\nClose;Café closed\r\n;thanks",
        'Command,Action\n"Lights on, please",LightsOn\nCafé closed,Close\nthanks,\n',
        "Action|Voice Command|Intent\nx|Lights on, please|LightsOn\ny|Café closed|Close\nz|thanks",
        "My list\nid\tSentence\tintent\n"
        "1\tLights on, please\tLightsOn\n2\tCafé closed\tClose\n3\tthanks",
    ],
)
def test_a_table_gives_intents_on_disk_and_uploaded(tmp_path, name, text):
    path = tmp_path / name
    path.write_bytes(text.encode("utf-16"))
    assert read_phrases(path) == parse_phrases(text, name) == INTENTS
    grammar = Grammar.from_phrase_file(path)
    assert grammar == Grammar.from_phrases(INTENTS)
    assert grammar.interpret(["cafe", "closed"]) == ((), "Café closed", "Close", {})
    assert grammar.interpret(["thanks"]).intent is None


@pytest.mark.parametrize(
    ("name", "text", "phrases"),
    [
        ("a.csv", "sentence\nyes\nno, thanks\n", ["yes", "no, thanks"]),
        ("upload", "Sentence\nyes\n", ["yes"]),
        ("a.txt", "sentence\nparagraph\n", ["sentence", "paragraph"]),
        ("a.csv", "call\ntext\nemail\n", ["call", "text", "email"]),
        ("a.csv", '"say ""hi"""\nstop,\n', ['say "hi"', "stop"]),
    ],
)
def test_a_lone_heading_is_told_from_a_phrase(name, text, phrases):
    assert parse_phrases(text, name) == phrases


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("lights on,LightsOn\nlights off,LightsOff\n", "several columns"),
        ("query;label\nlights on;LightsOn\n", "several columns"),
        ("phrase,Does\nstop,HardStop\ngo on,go_on\n", "head the column 'does' so"),
        ("phrase,intent\nstop,A\nstop,B\n", "line 3: 'stop' is listed above with another intent"),
        ("intents:\n  Stop:\n", "is a template grammar"),
        ('<?xml version="1.0"?>', "is an SRGS grammar"),
    ],
)
def test_a_file_that_would_be_misread_is_refused(text, cause):
    with pytest.raises(GrammarError, match=cause):
        parse_phrases(text, "list.csv")


def test_a_headed_table_without_a_suffix_is_not_taken_for_phrases():
    with pytest.raises(GrammarError, match="several columns"):
        parse_phrases("Command,Does\nlights on,LightsOn\n", "upload")


def test_a_tables_lines_are_not_taken_for_phrases():
    with pytest.raises(GrammarError, match="heads a table"):
        Grammar.from_phrases(["Phrase,Intent", "lights on,LightsOn"])


def test_phrases_that_are_said_alike_give_the_first_intent_and_a_warning():
    grammar = Grammar.from_phrases({"Lamp 2": "First", "lamp two": "Second"})
    assert grammar.interpret(["lamp", "two"]).intent == "First"
    assert "'lamp two' is said like 'Lamp 2'" in grammar.warnings[0]


def test_a_symbol_without_a_reading_is_reported():
    (warning,) = Grammar.from_phrases(["volume > 5", "well - fine, then!"]).warnings
    assert "'>' is not spoken" in warning


def full_width(text):
    return text.translate({ord(mark): ord(mark) + 0xFEE0 for mark in ";,#()[]{}|.="})


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.txt", "开灯;停"),
        ("a.txt", "# 客厅\n开灯,\n停;"),
        ("a.txt", "1、开灯\n2、停"),
        ("a.txt", "一、开灯\n二、停"),
        ("a.txt", "(1)开灯\n(2)停"),
        ("a.txt", "1.开灯\n2.停"),
        ("a.csv", "phrase,notes\n开灯,客厅\n停,"),
    ],
)
def test_full_width_punctuation_is_read_as_ascii(tmp_path, name, text):
    for typed in (text, full_width(text)):
        (tmp_path / name).write_text(typed, "utf-8")
        grammar = Grammar.from_phrase_file(tmp_path / name, language="zh")
        assert grammar == Grammar.from_phrases(["开灯", "停"], language="zh")


@pytest.mark.parametrize(
    "text", ["(开|关)灯", "[请]开灯", "【请】开灯", "音量{n}", "开,On\n关,Off"]
)
def test_full_width_syntax_is_refused_as_ascii_is(text):
    with pytest.raises(GrammarError, match=r"template syntax|several columns"):
        parse_phrases(full_width(text), "a.csv")


def test_a_full_width_comma_inside_a_phrase_stays_as_typed():
    phrase = full_width("你好,小明")
    assert parse_phrases(f"{phrase}\n停", "a.txt") == [phrase, "停"]
    table = f"phrase,intent\n{phrase},Wake\n{full_width('停,Stop')}"
    assert parse_phrases(table, "a.csv") == {phrase: "Wake", "停": "Stop"}


@pytest.mark.parametrize(
    "rule", ["public <a> = [请](开|关)灯{on};", "public $a = [请](开|关)灯{on};"]
)
def test_full_width_operators_in_a_rule(rule):
    grammar = Grammar.from_text(full_width(rule), language="zh")
    assert grammar == Grammar.from_text(rule, language="zh")


def test_full_width_operators_in_a_template():
    def compiled(sentence):
        templates = {"intents": {"A": {"data": [{"sentences": [sentence]}]}}}
        return Grammar.from_templates(templates, language="zh")

    assert compiled(full_width("[请](开|关)灯")) == compiled("[请](开|关)灯")
