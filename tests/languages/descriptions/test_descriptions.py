# ruff: noqa: RUF001
import pytest

from overdin import Grammar
from overdin.languages.pinyin import pronounce_syllable
from overdin.languages.registry import find_language
from overdin.languages.shared_phones import to_ipa
from tests.support.requirements import require_module


def sounds(grammar, word):
    return [to_ipa(phones, "") for phones in grammar.pronunciations[grammar.words.index(word)]]


def syllables(*names):
    return [to_ipa(pronounce_syllable(name), "") for name in names]


def sentence(text, tag, **lists):
    lists = {name: {"values": values} for name, values in lists.items()}
    document = {"intents": {"Do": {"data": [{"sentences": [text]}]}}, "lists": lists}
    return Grammar.from_templates(document, language=tag)


@pytest.mark.parametrize(
    ("text", "character", "expected"),
    [
        ("去银行", "行", ["hang2"]),
        ("自行车", "行", ["xing2"]),
        ("播放音乐", "乐", ["yue4"]),
        ("打开空调", "调", ["tiao2"]),
        ("你好", "你", ["ni2", "ni3"]),
        ("你(好|来)", "你", ["ni3", "ni2"]),
        ("你(走来|来)", "来", ["lai2"]),
        ("你(说|来)", "你", ["ni3"]),
        ("不[再]要", "不", ["bu4", "bu2"]),
        ("一(个|二)", "一", ["yi1", "yi2"]),
    ],
)
def test_a_character_has_the_readings_of_its_context(text, character, expected):
    assert sounds(sentence(text, "zh"), character) == syllables(*expected)


@pytest.mark.parametrize("text", ["调(到|亮)", "调到五", "调亮", "調亮"])
def test_a_character_outside_any_known_word_has_its_common_readings(text):
    assert syllables("tiao2")[0] in sounds(sentence(text, "zh"), text[0])


def test_mandarin_digits_have_sandhi_but_one_keeps_its_tone():
    grammar = Grammar.builtin("digits", language="zh")
    assert sounds(grammar, "五") == syllables("wu3", "wu2")
    assert sounds(grammar, "一") == syllables("yi1")


def test_mandarin_is_written_without_spaces_and_may_hold_english():
    grammar = sentence("把{name}[的]亮度调到{0..100:level}", "zh", name=["Apple TV", "客厅灯"])
    meaning = grammar.interpret(find_language("zh").words("把Apple TV的亮度调到二十五"))
    assert meaning[1:] == ("把Apple TV的亮度调到25", "Do", {"name": "Apple TV", "level": 25})
    assert "tivi" in sounds(grammar, "tv")


def test_an_override_may_be_of_several_characters():
    grammar = Grammar.from_phrases(["呼叫单田芳"], {"单田芳": "shan4 tian2 fang1"}, language="zh")
    assert grammar.accepts(["呼", "叫", "单田芳"])


def test_french_has_liaison_and_elision_only_where_a_vowel_may_follow():
    before_vowel = sentence("(les|le|deux|et) {x}", "fr", x=["écrans", "lampes"])
    assert [sounds(before_vowel, word) for word in ("les", "le", "deux", "et")] == [
        ["le", "lez"], ["lə", "l"], ["dø", "døz"], ["e"],
    ]  # fmt: skip
    before_consonant = sentence("(les|six) lampes", "fr")
    assert [sounds(before_consonant, word) for word in ("les", "six")] == [["le"], ["sis", "si"]]


def test_an_elided_article_is_a_word_that_is_written_without_a_space():
    grammar = sentence("allume (la |l'){name}", "fr", name=["Entrée"])
    assert sounds(grammar, "l'") == ["l"]
    assert grammar.interpret(["allume", "l'", "entrée"]).written == "allume l'Entrée"
    assert find_language("fr").join(["allume", "l'", "entrée"]) == "allume l'entrée"


def test_an_english_brand_and_an_acronym_are_heard_in_german():
    grammar = Grammar.from_phrases(["spiel spotify auf dem iPhone", "USB an"], language="de")
    assert "spɔtɪfaɪ" in sounds(grammar, "spotify")
    assert "aɪfoʊn" in sounds(grammar, "iphone")
    assert "uɛsbe" in sounds(grammar, "usb")
    assert list(grammar.guessed) == ["spotify", "usb"]
    assert Grammar.from_phrases(["spotify"], grammar.guessed, language="de").guessed == {}


def test_spanish_is_heard_with_and_without_seseo():
    assert sounds(Grammar.builtin("digits", language="es"), "cinco") == ["θinko", "sinko"]


HOMES = {
    "de": ("Küche", "schalte das Licht in der Küche ein"),
    "es": ("salón", "enciende las luces del salón"),
    "fr": ("entrée", "allume les lumières dans l'entrée"),
    "it": ("ingresso", "accendi le luci nell'ingresso"),
    "ko": ("거실", "거실 조명 켜줘"),
    "nl": ("keuken", "zet de lampen in de keuken aan"),
    "zh-CN": ("客厅", "打开客厅的灯"),
}


@pytest.mark.parametrize("tag", HOMES)
def test_home_assistants_sentences_compile_and_are_understood(tag):
    templates = require_module("home_assistant_intents").get_intents(tag)
    area, said = HOMES[tag]
    names = {"name": [{"in": "TV 2", "context": {"domain": "light"}}], "area": [area], "floor": []}
    templates["lists"] |= {name: {"values": values} for name, values in names.items()}
    templates["intents"] = {"HassTurnOn": templates["intents"]["HassTurnOn"]}
    grammar = Grammar.from_templates(templates)
    meaning = grammar.interpret(find_language(tag).words(said))
    assert (meaning.intent, meaning.slots["area"]) == ("HassTurnOn", area)
    assert meaning.written.lower() == said.lower()


@pytest.mark.parametrize("tag", ["fr", "es"])
@pytest.mark.parametrize("name", ["hey jarvis", "game time"])
def test_an_english_name_in_lower_case_is_heard_as_when_capitalized(tag, name):
    lower, capitalized = (Grammar.from_phrases([t], language=tag) for t in (name, name.title()))
    assert lower.pronunciations == capitalized.pronunciations


def test_a_common_word_is_not_heard_as_english():
    assert sounds(Grammar.from_phrases(["la table"], language="fr"), "table") == ["tabl"]


def test_german_forties_and_seventies_are_also_heard_as_they_are_usually_said():
    grammar = Grammar.from_phrases(["45", "75"], language="de")
    assert "fynfʊntfɪɐtsɪç" in sounds(grammar, "fünfundvierzig")
    assert "fynfʊntziptsɪç" in sounds(grammar, "fünfundsiebzig")
