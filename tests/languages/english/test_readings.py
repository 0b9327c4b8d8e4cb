import pytest

from overdin import Grammar
from overdin.grammar.limits import Limit

READINGS = {
    "call 911": ["call nine one one", "call nine eleven", "call nine hundred and eleven"],
    "room 101": ["room one oh one", "room one zero one", "room a hundred and one"],
    "play 1999": [
        "play nineteen ninety nine",
        "play one thousand nine hundred ninety nine",
        "play nineteen hundred and ninety nine",
    ],
    "2005": ["two thousand five", "two thousand and five", "twenty oh five"],
    "Xbox 360": ["xbox three sixty", "xbox three six zero", "xbox three hundred sixty"],
    "dial 555-1234": [
        "dial five five five one two three four",
        "dial triple five twelve thirty four",
    ],
    "(800) 555-0199": ["eight hundred five five five oh one nine nine"],
    "18005551234": ["one eight hundred five five five twelve thirty four"],
    "007": ["double oh seven", "zero zero seven"],
    "1000000": ["one million", "a million"],
    "Rocky II": ["rocky two", "rocky the second"],
    "Henry VIII": ["henry the eighth"],
    "Part I": ["part one"],
    "Malcolm X": ["malcolm x"],
    "5 kg": ["five kilograms", "five kilos", "five kg"],
    "1kg": ["one kilogram"],
    "run 10 m": ["run ten meters"],
    "21°C": ["twenty one degrees", "twenty one degrees celsius"],
    "at 7:30pm": ["at seven thirty p m", "at half past seven pm"],
    "19:45": ["nineteen forty five", "quarter to eight"],
    "7:00": ["seven", "seven o'clock"],
    "$3.50": ["three fifty", "three dollars and fifty cents"],
    "-0.5": ["minus zero point five", "negative point five"],
    "2.5": ["two and a half"],
    "1/2 cup": ["half cup", "a half cup", "one half cup"],
    "101st": ["one hundred and first", "a hundred and first", "hundred first"],
    "dial *69": ["dial star sixty nine", "dial star six nine"],
    "press #": ["press pound", "press hash"],
    "#1": ["number one", "pound one"],
    "C#": ["c sharp"],
    "example.com": ["example dot com"],
    "Dr. Who": ["doctor who"],
    "jog X-": ["jog x minus", "jog x negative"],
    "jog -Y": ["jog minus y"],
    "\u2013Z": ["minus z"],
    "volume -": ["volume minus"],
    "X - 5": ["x minus five"],
    "Hall - Lamp": ["hall lamp", "hall dash lamp"],
    "3/8\u201d bit": [
        "three eighths inch bit",
        "three eighths of an inch bit",
        "three eighths bit",
    ],
    "1 1/2\u2033": ["one and a half inches", "one and one half inch"],
    "2-3/16": ["two and three sixteenths"],
    "1⅛": ["one and an eighth"],
    "5'6''": ["five foot six inches"],
    "\u201cBlink 182\u201d": ["blink one eighty two"],
    "2,5 mm": ["two point five millimeters", "two comma five mm", "two and a half millimeters"],
    "0,125": ["point one two five"],
    "50 \u00b5m": ["fifty microns", "fifty micrometers"],
    "12 m²": ["twelve square meters"],
    "±10 kΩ": ["plus or minus ten kilo ohms"],
    "on/off": ["on off", "on slash off"],
    "COVID-19 3-D B-52": ["covid nineteen three d b fifty two"],
    "Lamp 2": ["lamp two"],
    "3D Printer": ["three d printer"],
    "Café Lights": ["cafe lights"],
    "R&B Speaker": ["r and b speaker"],
    "PM2.5 Fan": ["pm two point five fan"],
}


@pytest.mark.parametrize("typed", READINGS)
def test_every_usual_reading_matches_and_is_written_as_typed(typed):
    block = {"sentences": ["{thing}"], "lists": {"thing": {"values": [typed]}}}
    grammars = [Grammar.from_phrases([typed]), Grammar.from_jsgf(f'public <a> = "{typed}";')]
    if "(" not in typed:
        grammars.append(Grammar.from_templates({"intents": {"Do": {"data": [block]}}}))
    for grammar in grammars:
        for said in READINGS[typed]:
            assert grammar.accepts(said.split()), said
            assert grammar.interpret(said.split()).written == typed


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ("911", "nine one"),
        ("1999", "nineteen ninety"),
        ("can I go", "can one go"),
        ("m", "meters"),
        ("V", "five"),
        ("jog X-", "jog x"),
        ("-Y", "y"),
        ('3/8"', "three eight"),
        ('1 1/2"', "one half inch"),
        ('5"', "five"),
        ('"Blink 182"', "blink one eighty two inches"),
        ("2,5 mm", "two five mm"),
        ("10²", "one hundred two"),
    ],
)
def test_other_words_do_not_match(typed, said):
    assert not Grammar.from_phrases([typed]).accepts(said.split())


def test_a_written_form_is_clean_text():
    grammar = Grammar.from_phrases([" Cafe\u0301\t\x1b on "])
    assert grammar.interpret(["cafe", "on"]).written == "Caf\u00e9 on"


def test_words_go_to_the_phrase_whose_plainest_reading_they_are():
    grammar = Grammar.from_phrases(["120", "1:20", "press X", "press 10"])
    assert grammar.interpret(["one", "twenty"]).written == "1:20"
    assert grammar.interpret(["press", "ten"]).written == "press 10"


def test_a_list_too_large_for_every_reading_keeps_the_plainest(monkeypatch):
    monkeypatch.setattr("overdin.grammar.limits.SYMBOLS", Limit(50, "words"))
    grammar = Grammar.from_phrases([str(number) for number in range(911, 920)])
    assert grammar.interpret(["nine", "hundred", "eleven"]).written == "911"
    assert not grammar.accepts(["nine", "eleven"])
    assert "one reading" in grammar.warnings[0]
