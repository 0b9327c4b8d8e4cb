import pickle
import subprocess
import sys

import pytest

from overdin import Grammar, GrammarError
from overdin.languages.registry import LANGUAGES, available_languages, find_language
from overdin.languages.shared_phones import SHARED_PHONES

OTHERS = [tag for tag in LANGUAGES if tag != "en"]


@pytest.mark.parametrize(
    ("given", "tag"),
    [
        (None, "en"),
        ("EN_gb", "en"),
        ("fr-CA", "fr"),
        ("nl_BE", "nl"),
        ("es-419", "es"),
        ("zh-Hans", "zh"),
        ("zh-Hant-TW", "zh"),
        ("cmn", "zh"),
    ],
)
def test_a_tag_may_have_any_case_script_and_region(given, tag):
    assert find_language(given).tag == tag


@pytest.mark.parametrize("tag", ["sv", "French", "", "zh-HK", "zh-Hant-HK", "yue", "zh-yue", 5])
def test_an_unknown_language_is_refused_with_the_known_ones(tag):
    with pytest.raises(GrammarError, match=r"is not known.*; use one of en, de, "):
        Grammar.builtin("digits", language=tag)


def test_english_needs_nothing_of_the_extra_and_the_others_name_it():
    code = """if True:
        import sys
        sys.modules.update(dict.fromkeys(["espeakng_loader", "pypinyin", "unicode_rbnf"]))
        from overdin import Grammar
        from overdin.languages.registry import available_languages
        print(Grammar.from_phrases(["go 5"], {"go": "/goʊ/"}).language, available_languages())
        Grammar.builtin("digits", language="fr")
    """
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert run.stdout == "en ('en',)\n"
    assert run.stderr.endswith("needs the extra 'languages': pip install 'overdin[languages]'\n")
    assert available_languages() == LANGUAGES


@pytest.mark.parametrize("tag", OTHERS)
def test_each_language_has_its_fillers_and_built_in_grammars(tag):
    language = find_language(tag)
    courtesies = [word for text in language.courtesies for word in language.words(text)]
    variants = [*language.hesitations.values(), *map(language.pronounce, courtesies)]
    for name in ("digits", "numbers", "yesno"):
        grammar = Grammar.builtin(name, language=tag)
        assert grammar.language == tag
        assert any("experimental" in w for w in grammar.warnings) == language.is_experimental
        assert pickle.loads(pickle.dumps(grammar)).examples(3) == grammar.examples(3)
        variants += grammar.pronunciations
    assert all(each and all(each) for each in variants)
    assert {p for word in variants for phones in word for p in phones} < {
        *range(len(SHARED_PHONES))
    }
    assert language.number_words.issuperset(language.words("0 1 2 3 4 5 6 7 8 9"))


XML = (
    '<grammar xmlns="http://www.w3.org/2001/06/grammar" root="a" {}><rule id="a">2</rule></grammar>'
)
DECLARING = {
    "#JSGF V1.0 UTF-8 fr_FR;\npublic <a> = 2;": "fr",
    "// menu\n#JSGF V1.0 UTF-8;\npublic <a> = 2;": "en",
    "#JSGF V1.0 UTF-8 C;\npublic <a> = 2;": "en",
    "#ABNF 1.0 UTF-8;\n/* language it; */ mode voice;\nlanguage de-DE;\nroot $a; $a = 2;": "de",
    "#ABNF 1.0;\nroot $a; $a = 2 | language it;": "en",
    '<?xml version="1.0"?><!-- <grammar xml:lang="it"> -->' + XML.format("xml:lang='nl'"): "nl",
    XML.format(""): "en",
    "language: zh-CN\nintents: {A: {data: [{sentences: ['2']}]}}": "zh",
}


@pytest.mark.parametrize(("text", "tag"), DECLARING.items())
def test_a_declared_language_counts_unless_another_is_given(text, tag):
    declared, given = Grammar.from_text(text), Grammar.from_text(text, language="es")
    assert (declared.language, given.language) == (tag, "es")
    assert declared.accepts(find_language(tag).words("2"))
    assert given.accepts(["dos"])


def test_an_unknown_declaration_is_refused_with_its_place(tmp_path):
    (path := tmp_path / "a.gram").write_text("\n#JSGF V1.0 UTF-8 sv;\npublic <a> = ja;")
    with pytest.raises(GrammarError, match=r"a\.gram: line 2: the language 'sv' is not known"):
        Grammar.from_file(path)
    assert Grammar.from_file(path, language="de").words == ("ja",)
