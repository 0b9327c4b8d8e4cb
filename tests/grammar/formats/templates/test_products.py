"""Templates, lists and ranges multiply. Each product is refused within a cap on memory and time."""

import pytest

from overdin import Grammar
from tests.grammar import test_expansion
from tests.grammar.test_expansion import NAMES, outcome, templates

pytestmark = test_expansion.pytestmark


def doubling(last, between=""):
    return {f"r{n}": f"<r{n + 1}>{between}<r{n + 1}>" for n in range(40)} | {"r40": last}


WILD = {"w": {"wildcard": True}}
CASES = {
    "choices in one word": (templates(["(a|b)" * 40]), "over the limit"),
    "long choices in one word": (templates([f"({'a' * 400}|b)" * 40]), "20,000,000 characters"),
    "a word that doubles": (
        templates(["<r0>"], expansion_rules=doubling("a" * 9_000)),
        "20,000,000 characters",
    ),
    "lists in one word": (
        templates(["<r0>"], expansion_rules=doubling("{0..1}")),
        "20,000,000 characters",
    ),
    "words that cannot be reached": (
        templates(["{w} <r0>"], WILD, expansion_rules=doubling("a " * 9_000, " ")),
        "1,000,000 steps",
    ),
    "unsayable values times endings": (
        templates(
            [f"go [{{v}}{name}]" for name in NAMES], {"v": {"values": ["ж" + " stop" * 180] * 100}}
        ),
        "once for each ending",
    ),
    "ranges": (templates([f"{{{n}..999999999}}" for n in range(9_000)]), "150,000 words"),
    "decimals": (templates(["{0.000001..999}"]), "2,000 numbers"),
    "counts of digits": (
        templates([f"{{digits_{a}_{b}}}" for a in range(1, 101) for b in range(a, 101)]),
        "150,000 words",
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_a_product_is_refused(case):
    text, cause = CASES[case]
    assert cause in outcome(lambda: Grammar.from_text(text))
