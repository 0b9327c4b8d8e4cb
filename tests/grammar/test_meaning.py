import pytest

from overdin import Grammar
from overdin.grammar.meaning import meaning_of, slot_words
from overdin.grammar.paths import best_path

TEMPLATES = """
intents:
  Dim:
    data:
      - sentences: ["set [the] {name} to {0..100:level}[%]"]
        slots: {domain: light}
lists: {name: {values: [Lamp 2]}}
skip_words: [please, can you]
"""
JSGF = "public <a> = make it (very warm) {heat=3} in <room> {room=$}; <room> = the lounge {den};"
SRGS = """#ABNF 1.0; root $a;
$a = from $city {out.from=rules.city.code} to $city {out.to=rules.city; out.seats=1};
$city = {out.code="JFK"} New York | Boston {out.code="BOS"};
"""


@pytest.mark.parametrize(
    ("text", "said", "words"),
    [
        (
            TEMPLATES,
            "set the lamp two to forty one percent",
            {"name": range(2, 4), "level": range(5, 7), "domain": range(8)},
        ),
        (
            TEMPLATES,
            "can you set please lamp two to please ten please",
            {"name": range(4, 6), "level": range(8, 9), "domain": range(2, 9)},
        ),
        (JSGF, "make it very warm in the lounge", {"heat": range(2, 4), "room": range(5, 7)}),
        (
            SRGS,
            "from new york to boston",
            {"from": range(1, 3), "to": range(4, 5), "seats": range(5)},
        ),
    ],
    ids=["templates", "skip words", "jsgf", "srgs"],
)
def test_each_slot_has_the_positions_of_its_spoken_words(text, said, words):
    path = best_path(Grammar.from_text(text)._network, said.split())
    assert slot_words(path) == words
    assert meaning_of(path).slots.keys() == words.keys()
