# ruff: noqa: RUF001
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from overdin import Grammar, GrammarError
from overdin.languages.registry import LANGUAGES, find_language


@pytest.mark.parametrize(
    ("tag", "typed", "readings"),
    [
        ("de", "Küche auf 21,5 °C", ["küche auf einundzwanzig komma fünf grad"]),
        ("de", "1 Stunde", ["eine stunde"]),
        ("de", "im 3. Stock", ["im dritten stock"]),
        ("de", "um 7:30 Uhr", ["um sieben uhr dreißig"]),
        ("de", "1.500 W", ["tausend fünf hundert watt", "fünfzehn hundert watt"]),
        ("de", "3,50 €", ["drei euro fünfzig"]),
        ("de", "Notruf 112", ["notruf eins eins zwo"]),
        ("de", "Straße X-", ["straße x minus"]),
        ("fr", "Allume l’entrée à 50 %", ["allume l' entrée à cinquante pour cent"]),
        ("fr", "Y a-t-il 10 000 €", ["y a t' il dix mille euros"]),
        ("fr", "1er étage, 7h30", ["premier étage sept heures trente"]),
        ("fr", "2,5 mm ou 50 µm", ["deux virgule cinq millimètres ou cinquante microns"]),
        ("es", "¿El 2º baño a -3°?", ["el segundo baño a menos tres grados"]),
        ("it", "Luce dell'ingresso, 1½", ["luce dell' ingresso uno e mezzo"]),
        ("nl", "'s Avonds 2e lamp", ["'s avonds tweede lamp"]),
        ("ko", "TV를 2시에", ["tv 를 두 시에"]),
        ("zh", "把LED灯调到50％。", ["把 led 灯 调 到 百 分 之 五 十"]),
        ("zh", "2号线 7:05", ["二 号 线 七 点 零 五 分", "两 号 线 七 点 五 分"]),
    ],
)
def test_typed_text_is_said_in_its_language_and_written_as_typed(tag, typed, readings):
    grammar = Grammar.from_phrases([typed], language=tag)
    assert grammar.warnings[find_language(tag).is_experimental :] == ()
    for words in (*map(str.split, readings), find_language(tag).words(typed)):
        assert grammar.accepts(words), words
        assert grammar.interpret(words).written == typed


def test_another_script_needs_a_pronunciation():
    with pytest.raises(GrammarError, match="cannot pronounce 'свет'"):
        Grammar.from_phrases(["Свет an"], language="de")
    assert Grammar.from_phrases(["Свет an"], {"свет": "svet"}, language="de").words == (
        "an",
        "свет",
    )


@pytest.mark.parametrize("tag", LANGUAGES[1:])
@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.text("alé一행'-.,:/€%#°²½0159 ", max_size=12) | st.text(max_size=5))
def test_any_text_is_refused_or_accepted_in_its_own_words(tag, text):
    try:
        grammar = Grammar.from_jsgf(f'public <a> = "{text} ";', language=tag)
    except GrammarError:
        return
    assert all(each and all(each) for each in grammar.pronunciations)
    assert '"' in text or "\\" in text or grammar.accepts(find_language(tag).words(text))
