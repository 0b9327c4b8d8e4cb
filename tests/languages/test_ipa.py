# ruff: noqa: RUF001
import pytest

from overdin import Grammar, GrammarError
from overdin.grammar.pronunciations import read_pronunciations
from overdin.languages.registry import find_language


@pytest.mark.parametrize(
    ("tag", "given", "phones"),
    [
        ("en", "ʃəˈvɔːn", "SH AH V AO N"),
        ("en", "/kæts/", "K AE T S"),
        ("en", "/bit/", "B IY T"),
        ("en", "ˈʧɜːrʧ.ɡoʊ", "CH ER CH G OW"),
        ("fr", "ty", "t y"),
        ("de", "/ˈkʏçə/", "k y ç ə"),
        ("de", "JH IH F", "dʒ ɪ f"),
        ("zh", "xiao3ai4", "ɕ j aʊ3 aɪ4"),
        ("zh", "xiǎo lǜ", "ɕ j aʊ3 l y4"),
        ("zh", "ɕ j aʊ3", "ɕ j aʊ3"),
    ],
)
def test_an_override_may_be_in_ipa_also_in_a_file(tag, given, phones, tmp_path):
    (path := tmp_path / "words.txt").write_text(f"xyz {given}\n", encoding="utf-8")
    for overrides in ({"xyz": given}, read_pronunciations(path)):
        grammar = Grammar.from_phrases(["xyz"], overrides, language=tag)
        assert [*map(find_language(tag).format_phones, grammar.pronunciations[0])] == [phones]


@pytest.mark.parametrize("tag", ["en", "fr", "zh"])
@pytest.mark.parametrize("given", ["ʘa", "/aЖ/", "ˈ", "/" + "ta" * 60])
def test_no_symbol_of_an_override_is_dropped(tag, given):
    with pytest.raises(GrammarError, match=r"'xyz': .*(not an IPA symbol|at least one|limit)"):
        Grammar.from_phrases(["xyz"], {"xyz": given}, language=tag)
