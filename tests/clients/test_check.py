import pytest

from tests.support.command import overdin

TEMPLATES = """
intents:
  TurnOn: {data: [{sentences: ["turn on [the] {name}", "hello zorblat"]}]}
  Cool: {data: [{sentences: ["turn on the fan"]}]}
lists: {name: {values: [fan, van]}}
"""


def check(tmp_path, name, text, *options):
    (path := tmp_path / name).write_text(text, "utf-8")
    run = overdin("check", "--phrases" if name.endswith(".csv") else "--grammar", path, *options)
    assert run.status == 0, run.err
    return run


def test_templates_show_each_kind_of_risk(tmp_path):
    text = check(tmp_path, "home.yaml", TEMPLATES).out
    assert '"turn on the fan" gives TurnOn name="fan", and never Cool' in text
    assert 'fan / van\n      "turn on fan"  TurnOn name="fan"' in text
    assert "zorblat Z " in text


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.gram", "#JSGF V1.0; grammar a; public <a> = (yes | go) {agree} | (no | yes) {deny};"),
        ("a.abnf", "#ABNF 1.0; root $a; $a = (yes | go) {intent=A} | (no | yes) {intent=B};"),
    ],
)
def test_rules_are_checked_by_their_tags(tmp_path, name, text):
    (findings,) = check(tmp_path, name, text, "--json").records
    (confusion,), (ambiguity,) = findings["confusions"], findings["ambiguities"]
    assert [side["words"] for side in confusion["phrases"]] == ["go", "no"]
    assert ambiguity["given"]["written"] == "yes"


def test_a_clear_list_gets_one_line_and_an_intent_stays_text(tmp_path):
    assert check(tmp_path, "a.csv", "yes\nno\n").out.startswith("Nothing was found")
    text = check(tmp_path, "b.csv", "phrase,intent\ngo,\u202eGo\nno,No\n").out
    assert "go / no" in text and "\u202e" not in text


def test_wake_phrases_are_held_against_common_words():
    phrases = "marvin", "abracadabra zanzibar", "hi"
    (findings,) = overdin("check", "--json", *(f"--wake={text}" for text in phrases)).records
    marvin, rare, short = findings["wake"]
    assert "martin" in marvin["resembles"]
    assert rare["resembles"] == findings["confusions"] == []
    assert "too short" in short["warnings"][0]


def test_a_fault_is_an_error(tmp_path):
    assert "neither a file" in overdin("check", "--grammar", tmp_path / "absent.yaml").error
    assert "not known" in overdin("check", "--language", "xx").error
