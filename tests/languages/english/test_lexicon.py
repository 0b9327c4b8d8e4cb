import itertools

import numpy as np
import pytest

from overdin import Grammar
from overdin.errors import GrammarError, ModelError
from overdin.grammar.pronunciations import read_pronunciations
from overdin.languages.english.lexicon import Lexicon, default_lexicon
from overdin.languages.phones import PHONES, SILENCE, VOWELS, format_phones, parse_phones


def said(word):
    return [format_phones(variant) for variant in default_lexicon().pronounce(word)]


def test_the_phone_set():
    assert PHONES[SILENCE] == "SIL"
    assert list(PHONES[1:]) == sorted(set(PHONES[1:]))
    assert (len(PHONES), len(VOWELS)) == (40, 15)
    assert format_phones(parse_phones("hh ah0 L OW1")) == "HH AH L OW"


def test_a_saved_lexicon_finds_every_word_and_no_other(tmp_path):
    words = [
        "".join(letters) for n in range(1, 8) for letters in itertools.product("ab'", repeat=n)
    ]
    entries = {word: ((1 + index % 39,), (9, 10)) for index, word in enumerate(words[::2])}
    Lexicon.from_entries(entries).save(tmp_path / "lexicon.npz")
    lexicon = Lexicon.load(tmp_path / "lexicon.npz")
    for word in [*words, "", "!", "z", "é", "a\tA"]:
        assert lexicon.lookup(word) == entries.get(word, ())


def test_damaged_and_newer_files_are_refused(tmp_path):
    path = tmp_path / "lexicon.npz"
    path.write_bytes(b"PK\x03\x04 cut short")
    with pytest.raises(ModelError, match="damaged"):
        Lexicon.load(path)
    np.savez(path, header=np.array('{"format_version": 99}'))
    with pytest.raises(ModelError, match="format 99"):
        Lexicon.load(path)


def test_listed_words_keep_all_their_pronunciations():
    assert "zero" in default_lexicon()
    assert said("zero") == ["Z IH R OW", "Z IY R OW"]


@pytest.mark.parametrize(
    ("word", "phones"),
    [
        ("thermostat's", "TH ER M AH S T AE T S"),
        ("quiches", "K IY SH IH Z"),
        ("usbs", "Y UW EH S B IY Z"),
        ("hdmi", "EY CH D IY EH M AY"),
        ("dvr's", "D IY V IY AA R Z"),
        ("zigbee", "Z IH G B IY"),
        ("flimping", "F L IH M P IH NG"),
        ("snication", "S N IH K EY SH AH N"),
    ],
)
def test_unknown_words_are_guessed(word, phones):
    assert word not in default_lexicon()
    assert said(word)[0] == phones


def test_un_before_a_known_word_is_a_prefix():
    assert said("unmute") == ["AH N M Y UW T"]


def test_a_short_unknown_word_may_be_an_acronym():
    assert said("zub") == ["Z AH B", "Z IY Y UW B IY"]


@pytest.mark.parametrize(
    "text",
    [
        "gif G IH F\ngif(2) JH IH F\n",
        ";;; a comment\r\n\r\ngif\tg ih1 f  # another\r\ngif = JH IH F\r\n",
        'sep=;\nWord;Pronunciation\n"gif";"G IH F | JH IH F";\n;;\n',
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_pronunciation_files(tmp_path, text, encoding):
    path = tmp_path / "words.dict"
    path.write_bytes(text.encode(encoding))
    assert read_pronunciations(path) == {"gif": ["G IH F", "JH IH F"]}


@pytest.mark.parametrize(
    ("line", "cause"),
    [("gif J IH F", "'J' is not an ARPAbet phone"), ("gif", "at least one"), ("gif SIL", "'SIL'")],
)
def test_a_bad_pronunciation_gives_its_line(tmp_path, line, cause):
    path = tmp_path / "words.dict"
    path.write_text(f"on AA N\n{line}\n")
    with pytest.raises(GrammarError, match=f"line 2: .*{cause}"):
        read_pronunciations(path)


def test_a_word_that_ends_like_garage_may_end_like_large_unless_it_is_overridden():
    assert len(Grammar.from_phrases(["garage"]).pronunciations[0]) == 2
    assert len(Grammar.from_phrases(["garage"], {"garage": "G ER AA ZH"}).pronunciations[0]) == 1
