import json
import random

import pytest
import yaml
from hassil import Intents, recognize_best
from hassil.sample import sample_intents

from overdin import Grammar, GrammarError
from overdin.languages.english.normalize import normalize

HOME = """
language: en
intents:
  TurnOn:
    data:
      - sentences: ["<turn> on [the] {name}", "{name} on"]
        requires_context: {domain: [light, fan]}
      - sentences: ["<turn> (on;[the] {area} light[s])"]
        slots: {domain: light, all: true}
  Lock:
    data:
      - sentences: ["[un]lock [the] {name}"]
        excludes_context: {domain: [light, fan]}
        requires_context: {domain: {slot: kind}}
  Dim:
    data:
      - sentences: ["<turn> {area} to {level:brightness}[%| percent]", "<less> by {step}"]
        expansion_rules: {less: "(dim|lower)"}
        lists:
          step: {range: {from: 10, to: 30, step: 10, multiplier: -0.1}}
  Heat:
    data:
      - sentences: ["heat to {degrees}[°]", "{1..3:minutes}( |-)minute boost"]
lists:
  name:
    values:
      - {in: Lamp 2, out: light.two, context: {domain: light}}
      - {in: Kitchen Light, context: {domain: light}}
      - {in: "(PM2.5|air) Fan", out: 7, context: {domain: fan}}
      - {in: Front Door, context: {domain: lock}}
  area: {values: [Kitchen, Café]}
  level: {range: {from: 98, to: 100}}
  degrees: {range: {from: -2, to: 2, fractions: halves}}
expansion_rules:
  turn: (turn|switch)
skip_words: [please, can you]
"""


@pytest.fixture(scope="module")
def home():
    return Grammar.from_templates(HOME)


def one_intent(*sentences, **sections):
    return {"intents": {"Do": {"data": [{"sentences": list(sentences)}]}}, **sections}


def meaning(grammar, text):
    assert grammar.accepts(text.split())
    return grammar.interpret(text.split())[1:]


@pytest.mark.parametrize(
    ("said", "written", "intent", "slots"),
    [
        ("turn on the lamp two", "turn on the Lamp 2", "TurnOn", {"name": "light.two"}),
        ("pm two point five fan on", "PM2.5 Fan on", "TurnOn", {"name": 7}),
        (
            "switch cafe lights on",
            "switch Café lights on",
            "TurnOn",
            {"area": "Café", "domain": "light", "all": True},
        ),
        ("turn on kitchen light", "turn on Kitchen Light", "TurnOn", {"name": "Kitchen Light"}),
        (
            "turn on kitchen please light",
            "turn on Kitchen Light",
            "TurnOn",
            {"name": "Kitchen Light"},
        ),
        ("unlock front door", "unlock Front Door", "Lock", {"name": "Front Door", "kind": "lock"}),
        (
            "turn cafe to a hundred percent",
            "turn Café to 100 percent",
            "Dim",
            {"area": "Café", "brightness": 100},
        ),
        ("lower by thirty", "lower by 30", "Dim", {"step": -3}),
        ("heat to minus one and a half degrees", "heat to -1.5°", "Heat", {"degrees": -1.5}),
        ("two minute boost", "2 minute boost", "Heat", {"minutes": 2}),
        (
            "can you turn please on lamp two please",
            "turn on Lamp 2",
            "TurnOn",
            {"name": "light.two"},
        ),
    ],
)
def test_words_give_their_written_form_intent_and_slots(home, said, written, intent, slots):
    found = meaning(home, said)
    assert found == (written, intent, slots)
    assert {k: type(v) for k, v in found[2].items()} == {k: type(v) for k, v in slots.items()}


@pytest.mark.parametrize(
    "said",
    ["turn on front door", "lock lamp two", "dim by fifteen", "heat to three", "please", "un lock"],
)
def test_context_and_ranges_rule_sentences_out(home, said):
    assert not home.accepts(said.split())


def test_every_sentence_that_hassil_lists_is_heard_and_means_the_same_to_it(home):
    intents = Intents.from_dict(yaml.safe_load(HOME))

    def by_hassil(text):
        result = recognize_best(text, intents, best_slot_name="name")
        return result and (result.intent.name, {k: e.value for k, e in result.entities.items()})

    local_lists = intents.intents["Dim"].data[0].slot_lists
    listed = sample_intents(intents, local_lists, intent_names={"TurnOn", "Lock", "Dim"})
    texts = [text for _, text in listed if by_hassil(text)] + ["heat to -0.5°", "3-minute boost"]
    assert len(texts) > 80
    for text in texts:
        written, intent, slots = meaning(home, " ".join(normalize(text)))
        assert by_hassil(written) == (intent, pytest.approx(slots)), text


def test_yaml_json_and_mappings_give_one_grammar(home, tmp_path):
    document = yaml.safe_load(HOME)
    (tmp_path / "home.json").write_text(json.dumps(document, indent="\t"), encoding="utf-16")
    (tmp_path / "home.txt").write_bytes(HOME.replace("\n", "\r\n").encode())
    assert Grammar.from_templates(document) == Grammar.from_text(HOME) == home
    assert Grammar.from_file(tmp_path / "home.json") == home
    assert Grammar.from_file(tmp_path / "home.txt") == home
    assert home.warnings == ()


def test_unquoted_words_stay_words():
    grammar = Grammar.from_templates("""
        intents:
          Do:
            data:
              - sentences: [no, "{thing}"]
                slots: {state: off}
        lists:
          thing: {values: [on, 007, 7:30, 12]}
    """)
    assert meaning(grammar, "no") == ("no", "Do", {"state": "off"})
    values = {"on": "on", "double oh seven": "007", "half past seven": "7:30", "twelve": 12}
    assert {said: meaning(grammar, said)[2]["thing"] for said in values} == values


def test_endings_join_the_values_of_a_list():
    lists = {"who": {"values": ["Anna"]}, "day": {"range": {"from": 1, "to": 31}}}
    templates = one_intent("{who}['s] room", "the {day}(st|nd|rd|th)", lists=lists)
    grammar = Grammar.from_templates(templates)
    assert meaning(grammar, "anna's room") == ("Anna's room", "Do", {"who": "Anna"})
    assert meaning(grammar, "the twenty second") == ("the 22nd", "Do", {"day": 22})


def test_what_is_left_out_is_named():
    lists = {"song": {"wildcard": True}, "room": {"values": ["hall", "台所"], "valeus": []}}
    templates = one_intent("play {song}", "stop [{song}]", "light {room}", lists=lists)
    grammar = Grammar.from_templates(templates)
    assert grammar.words == ("hall", "light", "stop")
    named = ["'valeus'", "out 'play {song}'", "some forms of 'stop [{song}]'", "'台所'"]
    assert all(name in warning for name, warning in zip(named, grammar.warnings, strict=True))


def test_a_users_own_sentence_wins_as_in_home_assistant():
    blocks = {"A": {}, "B": {"metadata": {"hass_custom_sentence": True}}, "C": {}}
    intents = {name: {"data": [{"sentences": ["go"], **more}]} for name, more in blocks.items()}
    assert Grammar.from_templates({"intents": intents}).interpret(["go"]).intent == "B"
    del intents["B"]
    assert Grammar.from_templates({"intents": intents}).interpret(["go"]).intent == "A"


def test_a_list_is_copied_once_for_each_way_to_go_on():
    rng = random.Random(0)
    words = ["red", "blue", "desk", "wall", "big", "old", "hall", "lamp", "fan", "left"]
    names = {"values": sorted({" ".join(rng.choices(words, k=4)) for _ in range(300)})}
    few = Grammar.from_templates(one_intent("start {name} now", lists={"name": names}))
    sentences = [f"{verb} [the] {{name}} now" for verb in ("start", "stop", "open", "close")]
    many = Grammar.from_templates(one_intent(*sentences, lists={"name": names}))
    assert len(many.final_weight) == len(few.final_weight) + 1


LAUGHS = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))


@pytest.mark.parametrize(
    ("templates", "cause"),
    [
        ("", "expected keys such as intents"),
        ("lists: {}", "intents: is missing"),
        ("intents:\n  A:\n    data:\n      - sentences:\n          - [the] x", "line 5: .*quotes"),
        ("intents: {A: {data: [{sentences: [{x}]}]}}", "A > data > 1 > sentences > 1: .*quotes"),
        ("intents: {}\nintents: {}", "line 2: the key 'intents' is given twice"),
        ('{"intents": {}, "intents": {}}', "given twice"),
        ("intents: !include other.yaml", "!include is not supported"),
        ("intents: {}\n---\nlists: {}", "several YAML documents"),
        (LAUGHS, "limit of .* alias"),
        ("[" * 5000, "cannot read the JSON|limit of 100 levels|nesting depth"),
        ("a: " + "[" * 5000, "limit of 100 levels|nesting depth"),
        (one_intent("turn (on"), "intent Do: cannot read 'turn \\(on'"),
        (one_intent("turn on]"), "cannot read"),
        (one_intent("<x>"), "the rule <x> is not in expansion_rules"),
        (one_intent("<x>", expansion_rules={"x": "a <x>"}), "limit of 100 levels"),
        (one_intent("{x}"), "the list {x} is not in lists"),
        (one_intent("{x}", lists={"x": {"value": []}}), "lists > x: a list needs"),
        (one_intent("{x}", lists={"x": {"wildcard": True}}), "no sentence that can be said"),
        (one_intent("set (0..9)"), "is written {0..9:slot} in a template"),
        (one_intent("{9..1:x}"), "a range must rise"),
        (one_intent("{0..99999,2:x}"), "limit of 2,000 numbers"),
        (one_intent(f"({';'.join('abcdefghijklmnopqrstuvwxyz')})"), "limit of 8 parts"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_faults_name_their_cause(templates, cause):
    with pytest.raises(GrammarError, match=cause):
        Grammar.from_templates(templates)
