import pickle
import random
import subprocess
import sys

import pytest

from overdin.errors import GrammarError
from overdin.grammar.grammar import BUILTIN_GRAMMARS, Grammar
from overdin.languages.english.normalize import normalize
from overdin.languages.phones import MOST_PHONES, format_phones

PHRASES = ["lights on", "café closed", "don\u2019t stop"]


def said(grammar, word):
    return [format_phones(phones) for phones in grammar.pronunciations[grammar.words.index(word)]]


def test_a_phrase_list_is_strict():
    grammar = Grammar.from_phrases(["one two", "three four"])
    assert grammar.accepts(["one", "two"])
    for text in ["one four", "one", "", "one two three four", "five"]:
        assert not grammar.accepts(text.split())


def test_phrases_share_prefixes_and_suffixes():
    phrases = [f"turn {state} the {thing}" for state in ("on", "off") for thing in ("fan", "lamp")]
    grammar = Grammar.from_phrases(phrases)
    assert (len(grammar.final_weight), len(grammar.arc_word)) == (5, 6)
    assert grammar == Grammar.from_jsgf("public <a> = turn (off | on) the (lamp | fan);")


def test_phrases_are_normalized():
    typed = Grammar.from_phrases(["Five", "5", "Wi-Fi on!", "don\u2019t", " "])
    assert typed.words == ("don't", "five", "on", "wi-fi")
    assert typed.interpret(["wi-fi", "on"]).written == "Wi-Fi on!"
    assert typed.guessed == {}


def test_a_guess_is_reported_and_can_be_overridden():
    guessing = Grammar.from_phrases(["Zigbee on"])
    assert guessing.guessed == {"zigbee": "Z IH G B IY"}
    told = Grammar.from_phrases(["Zigbee on"], {"ZigBee": ["Z AY G B IY", "z ih1 g"], "on": "OW N"})
    assert told.guessed == {}
    assert said(told, "zigbee") == ["Z AY G B IY", "Z IH G"]
    assert said(told, "on") == ["OW N"]


def test_overrides_reach_possessives_and_other_scripts():
    grammar = Grammar.from_phrases(["Siân's 東京"], {"siân": "SH AA N", "東京": "T OW K Y OW"})
    assert grammar.accepts(["sian's", "東京"])
    assert grammar.guessed == {"sian's": "SH AA N Z"}


def test_capitals_in_mixed_text_may_be_spelled_out():
    grammar = Grammar.from_phrases(["the LED", "TURN ON"])
    assert grammar.guessed == {"led": "L EH D | EH L IY D IY"}
    confirmed = Grammar.from_phrases(["the LED", "TURN ON"], grammar.guessed)
    assert confirmed.pronunciations == grammar.pronunciations


@pytest.mark.parametrize(
    ("phrases", "pronunciations", "cause"),
    [
        ([], None, "empty"),
        (["", " "], None, "empty"),
        ("lights on", None, "must be a list"),
        (["on", 5], None, "phrase 2: expected text"),
        (["on", "?!"], None, "phrase 2: .* holds no words"),
        (["on", "свет"], None, "phrase 2: cannot pronounce 'свет'"),
        (["on"], {"on": "O N"}, "pronunciation of 'on': 'O' is not an ARPAbet phone"),
        (["on"], {"on": []}, "expected phones"),
        (["on"], {"turn on": "AA N"}, "single words"),
        (["on"], ["AA N"], "must map words"),
        (["on"], {"on": "AA " * 101}, "limit of 100 phones"),
        (["on"], {"on": ["AA"] * 17}, "limit of 16 pronunciations"),
        (["x" * 65], None, "limit of 64 characters in a word"),
        (["on " * 400], None, "limit of 1,000 characters"),
        (["on"] * 50_001, None, "limit of 50,000 phrases"),
    ],
)
def test_bad_phrases_name_the_cause(phrases, pronunciations, cause):
    with pytest.raises(GrammarError, match=cause):
        Grammar.from_phrases(phrases, pronunciations)


def test_too_much_guessing_is_refused():
    rng = random.Random(0)
    words = ["".join(rng.choices("aeklmnot", k=50)) for _ in range(1000)]
    with pytest.raises(GrammarError, match="letters in unknown words"):
        Grammar.from_phrases(words)


def test_too_many_phones_are_refused():
    variants = [f"{vowel} " * MOST_PHONES for vowel in ("AA", "IY", "UW", "OW")]
    with pytest.raises(GrammarError, match="phones in the compiled grammar"):
        Grammar.from_jsgf(f"public <a> = {'x ' * 3000};", {"x": variants})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    ("name", "layout"),
    [
        ("list.txt", "{}\n{}\n{}"),
        ("list.txt", "# a comment\r\n\r\n  {} \r\n{};\r\n;;\r\n{}\r\n\r\n"),
        ("list.txt", "{}; {}; {}"),
        ("list.csv", '"{}",\n{},\n,\n{},\n'),
        ("list.CSV", "sep=;\r\nKitchen\r\nRoom;Phrase\r\nhall;{}\r\nbar;{}\r\n;\r\nhall;{}\r\n"),
    ],
)
def test_phrase_files_however_saved(tmp_path, name, layout, encoding):
    path = tmp_path / name
    path.write_bytes(layout.format(*PHRASES).encode(encoding))
    assert Grammar.from_phrase_file(path) == Grammar.from_phrases(PHRASES)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("on\n\nсвет\n", r"list\.txt, line 3: cannot"), ("#JSGF V1.0;", "is a JSGF grammar")],  # noqa: RUF001
)
def test_bad_phrase_files_name_the_cause(tmp_path, text, cause):
    path = tmp_path / "list.txt"
    path.write_text(text, encoding="utf-8")
    with pytest.raises(GrammarError, match=cause):
        Grammar.from_phrase_file(path)


def test_grammars_are_values():
    text = "public <a> = /2/ yes {y} | /1/ no;"
    grammar = Grammar.from_jsgf(text)
    copy = pickle.loads(pickle.dumps(grammar))
    assert len({grammar, copy, Grammar.from_jsgf(text)}) == 1
    assert copy.tags(["yes"]) == ("y",)
    assert grammar != Grammar.from_jsgf(text.replace("{y}", "{z}"))
    assert grammar != Grammar.from_jsgf(text.replace("2", "3"))
    assert grammar != Grammar.from_jsgf(text, {"no": "N AA"})
    with pytest.raises(ValueError, match="read-only"):
        copy.arc_word[0] = 1
    with pytest.raises(AttributeError):
        grammar.words = ()


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("digits", "oh one zero nine", "ten"),
        ("numbers", "a hundred and five thousand and six", "twenty twenty"),
        ("numbers", "fifteen hundred", "a"),
        ("spelling", "a z z", "and"),
        ("yesno", "no", "yes no"),
    ],
)
def test_builtins(name, good, bad):
    grammar = Grammar.builtin(name)
    assert grammar.accepts(good.split())
    assert not grammar.accepts(bad.split())
    assert not grammar.accepts([])
    assert grammar.guessed == {}


def test_the_numbers_grammar_accepts_normalized_numerals():
    grammar, rng = Grammar.builtin("numbers"), random.Random(0)
    numerals = [f"{rng.randrange(10 ** rng.randint(1, 9)):,}" for _ in range(300)]
    for numeral in [*numerals, "-3.05", ".5", "1,000,001"]:
        assert grammar.accepts(normalize(numeral)), numeral


def test_spelling_has_the_names_of_the_letters():
    grammar = Grammar.builtin("spelling")
    assert len(grammar.final_weight) < 100
    assert said(grammar, "a") == ["EY"]
    assert said(Grammar.builtin("spelling", {"Z": "Z EH D"}), "z") == ["Z EH D"]


def test_examples_are_varied_and_repeatable():
    phrases = {f"lamp {number}": "Lamp" for number in range(9)} | {"Stop!": "Stop"}
    examples = Grammar.from_phrases(phrases).examples(2)
    assert {phrases[example] for example in examples} == {"Lamp", "Stop"}
    assert examples == Grammar.from_phrases(phrases).examples(2)
    assert sorted(Grammar.builtin("yesno").examples(5)) == ["no", "yes"]
    digits = Grammar.builtin("digits")
    assert [digits.accepts(text.split()) for text in digits.examples(3)] == [True] * 3


def test_words_outside_the_grammar_mean_nothing():
    grammar = Grammar.from_phrases({"Go": "Go"})
    for words in (["stop"], ["go", "go"], [], "stop", "свет"):
        assert grammar.interpret(words) == ((), "", None, {})


def test_a_plain_string_is_read_as_typed_text():
    grammar = Grammar.from_phrases({"Rocky II, 5 kg": "Lift"})
    for text in ("Rocky II, 5 kg", "rocky two five kilos"):
        assert grammar.accepts(text)
        assert grammar.interpret(text) == ((), "Rocky II, 5 kg", "Lift", {})
    assert not Grammar.builtin("spelling").accepts("stop")


def test_an_unknown_builtin_lists_the_known_ones():
    with pytest.raises(GrammarError, match=", ".join(BUILTIN_GRAMMARS)):
        Grammar.builtin("colours")


def test_compiling_phrases_imports_neither_numba_nor_hassil():
    script = (
        "import sys; from overdin.grammar.grammar import Grammar;"
        "Grammar.from_phrases(['zigbee']); print({'numba', 'hassil'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


RHASSPY = "# lights\n[SetLight]\nstate = (on | off)\nturn (<state>){state} [the] lamp\n"
RHINO = "context:\n  expressions:\n    setLight:\n      - turn $state:state\n  slots:\n"


@pytest.mark.parametrize(
    ("name", "text", "title"), [("sentences.ini", RHASSPY, "Rhasspy"), ("a.yml", RHINO, "Rhino")]
)
def test_another_recognizers_format_is_named(tmp_path, name, text, title):
    (tmp_path / name).write_text(text)
    for read in (Grammar.from_file, Grammar.from_phrase_file):
        with pytest.raises(GrammarError, match=f"{name}: .*{title}"):
            read(tmp_path / name)
    for read in (Grammar.from_text, Grammar.from_jsgf, Grammar.from_templates):
        with pytest.raises(GrammarError, match=title):
            read(text)
