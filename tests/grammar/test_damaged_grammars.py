import random
from contextlib import suppress

import pytest

from overdin import Grammar, GrammarError
from tests.grammar.formats.test_srgs import ABNF, XML
from tests.grammar.formats.test_templates import HOME

PIECES = [*';:=|*#$%&!~-.,()[]{}<>"/\\\n 0', "1..", "7:30", "II", "é", "\0", "\ud800", "null", "- "]
READERS = {
    "templates": (Grammar.from_text, HOME),
    "xml": (Grammar.from_text, XML),
    "abnf": (Grammar.from_text, ABNF),
    "phrase": (lambda text: Grammar.from_phrases([text]), "Pay $3.50 to #12 at 7:30, 5kg 1/2 *69"),
}
ROUNDS = 60


@pytest.mark.parametrize("kind", READERS)
def test_a_damaged_grammar_compiles_or_is_refused(kind):
    read, whole = READERS[kind]
    rng, compiled = random.Random(0), 0
    for _ in range(ROUNDS):
        text = whole
        for _ in range(rng.randint(1, 3)):
            start = rng.randrange(len(text))
            text = text[:start] + rng.choice(PIECES) + text[start + rng.randrange(3) :]
        with suppress(GrammarError):
            assert read(text).examples(1), text
            compiled += 1
    assert compiled > 0
