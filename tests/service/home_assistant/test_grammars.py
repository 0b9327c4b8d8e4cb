"""Home Assistant reads our transcripts with hassil, so hassil is the judge."""

import hassil
import pytest

from tests.support.requirements import require_module

intents = require_module("home_assistant_intents")

from overdin_service.config import HomeAssistantConfig  # noqa: E402
from overdin_service.home_assistant.api import Assistant, Entity, Home  # noqa: E402
from overdin_service.home_assistant.grammars import (  # noqa: E402
    configured_grammar,
    home_grammar,
    read_sentence_files,
)

SPOKEN = {
    "Lamp 2": "lamp two",
    "3D Printer": "three d printer",
    "Café Lights": "cafe lights",
    "R&B Speaker": "r and b speaker",
    "PM2.5 Fan": "pm two point five fan",
    "Lamp (left)": "lamp left",
    "Shelf [top]": "shelf top",
    "Mum's A/C": "mum's a c",
}
HOME = Home(
    (
        *(Entity(name, "light") for name in SPOKEN),
        Entity("Front Door", "lock"),
        Entity("灯", "light"),
    ),
    ("Kids' Room",),
    ("2nd Floor",),
    ("[it's] party time", "play {album} loudly", "paint it {color}", "(unpaired"),
)
FILES = {
    "tea.yaml": "intents: {Tea: {data: [{sentences: ['make {tea} in the {area}']}]}}",
    "lists.yaml": "lists: {tea: {values: [Earl Grey]}}",
    "broken.yaml": "intents: {Lost: {data: [{sentences: ['<absent> it']}]}}",
    "torn.yaml": "intents: [",
}


@pytest.fixture(scope="module")
def grammar():
    return home_grammar(HOME, FILES)


@pytest.fixture(scope="module")
def understand():
    templates = hassil.Intents.from_dict(intents.get_intents("en"))
    names = [(entity.name, entity.name, {"domain": entity.domain}) for entity in HOME.entities]
    lists = {
        "name": hassil.TextSlotList.from_tuples(names, allow_template=False),
        "area": hassil.TextSlotList.from_strings(HOME.areas, allow_template=False),
        "floor": hassil.TextSlotList.from_strings(HOME.floors, allow_template=False),
    }

    def understand(text):
        result = hassil.recognize_best(text, templates, slot_lists=lists, best_slot_name="name")
        return result.intent.name, {name: slot.value for name, slot in result.entities.items()}

    return understand


@pytest.mark.parametrize(
    ("spoken", "intent", "slots"),
    [
        *((f"turn on {said}", "HassTurnOn", {"name": name}) for name, said in SPOKEN.items()),
        (
            "set lamp two brightness to fifty percent",
            "HassLightSet",
            {"name": "Lamp 2", "brightness": 50},
        ),
        ("turn off the lights in the kids room", "HassTurnOff", {"area": "Kids' Room"}),
        ("turn on the second floor lights", "HassTurnOn", {"floor": "2nd Floor"}),
        ("unlock the front door", "HassTurnOff", {"name": "Front Door"}),
        ("set a timer for five minutes", "HassStartTimer", {"minutes": 5}),
    ],
)
def test_the_written_form_means_what_was_said(grammar, understand, spoken, intent, slots):
    assert grammar.accepts(spoken.split())
    found, values = understand(grammar.interpret(spoken.split()).written)
    assert found == intent and slots.items() <= values.items()


@pytest.mark.parametrize(
    "spoken", ["unlock lamp two", "turn on the fans in the kids room", "paint it yellow"]
)
def test_what_the_home_cannot_do_is_not_listened_for(grammar, spoken):
    assert not grammar.accepts(spoken.split())


def test_custom_sentences_are_added_and_each_faulty_one_is_named(grammar):
    for spoken, intent in ("party time", "Trigger"), ("make earl grey in the kids room", "Tea"):
        assert grammar.interpret(spoken.split()).intent == intent
    for cause in "torn.yaml", "broken.yaml", "(unpaired", "灯", "{album}":
        assert sum(cause in warning for warning in grammar.warnings) == 1


def test_files_belong_to_the_language_of_their_folder(tmp_path):
    def found(place):
        files = read_sentence_files(place, "nl")
        return {locale.lower(): list(texts.values()) for locale, texts in files.items()}

    folder = tmp_path / "custom_sentences"
    assert found(folder) == {}
    for name in (
        "en/a.yaml",
        "en/b.yml",
        "zh-CN/deep/c.yaml",
        "stray.yaml",
        "en/._a.yaml",
        "en/.git/d.yaml",
    ):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(name)
    assert found(folder) == {"en": ["en/a.yaml"], "zh-cn": ["zh-CN/deep/c.yaml"]}
    assert found(folder / "en") == {"en": ["en/a.yaml"]}
    assert found(folder / "stray.yaml") == {"nl": ["stray.yaml"]}


@pytest.mark.parametrize(
    ("language", "name", "spoken", "written"),
    [
        ("de", "Küchenlicht", "schalte küchenlicht ein", "schalte Küchenlicht ein"),
        ("zh", "台灯", "打 开 台 灯", "打开台灯"),
    ],
)
def test_a_home_in_another_language(language, name, spoken, written):
    require_module("espeakng_loader")
    grammar = home_grammar(Home((Entity(name, "light"),)), {}, language=language)
    meaning = grammar.interpret(spoken.split())
    assert (meaning.written.lower(), meaning.intent) == (written.lower(), "HassTurnOn")


def test_with_dictation_free_text_fills_triggers_and_shipped_sentences():
    home = Home(triggers=("paint it {color}",))
    grammar = home_grammar(home, {}, has_dictation=True).with_wildcards()
    assert grammar.warnings == ()
    assert grammar.interpret(["paint", "it", "*"], ["gold"]).written == "paint it gold"
    assert grammar.interpret(["broadcast", "*"], ["dinner"]).intent == "HassBroadcast"


def test_an_unreadable_file_costs_only_itself(tmp_path):
    (tmp_path / "a.yaml").write_text("intents: {Jam: {data: [{sentences: [marmalade]}]}}")
    (tmp_path / "b.yaml").write_bytes("# Tür".encode("cp850"))
    grammar = home_grammar(Home(), read_sentence_files(tmp_path, "en")["en"])
    (warning,) = grammar.warnings
    assert grammar.accepts("marmalade") and "b.yaml" in warning and "UTF-8" in warning


@pytest.mark.parametrize(
    ("text", "spoken", "warning"),
    [
        ("      - mow the {zone}\nlists: {zone: {values: [lawn]}}", "mow the lawn", None),
        ("      - mow the {zone}\nlists: {zone: {values: [lawn]}}", "is ann in the lawn", None),
        ("      - glow {brightness}\nlists: {brightness: {values: [dim]}}", "glow dim", None),
        ("      - go {message}\nlists: {message: {range: {from: 1, to: 3}}}", "go two", None),
        ("      - mow\n      sentences: [rake]", "rake", "line 6: the key 'sentences' is given"),
        ("      - mow the lawn #weekly", "mow the lawn", "line 5: in YAML, '#weekly' is a comment"),
    ],
)
def test_what_home_assistant_loads_is_loaded(text, spoken, warning):
    text = f"intents:\n  Garden:\n    data:\n    - sentences:\n{text}"
    grammar = home_grammar(Home((Entity("Ann", "person"),)), {"garden.yaml": text})
    assert grammar.accepts(spoken)
    named = [message for message in grammar.warnings if "garden.yaml" in message]
    assert [f"In garden.yaml, {warning}" in message for message in named] == [True] * bool(warning)


@pytest.mark.parametrize(("kind", "is_heard"), [("temperature", True), ("humidity", False)])
def test_a_sensor_can_tell_the_temperature_but_not_set_it(kind, is_heard):
    grammar = home_grammar(Home((Entity("Probe", "sensor", kind),), ("Kitchen",)), {})
    assert grammar.accepts("what's the temperature in the kitchen") == is_heard
    assert not grammar.accepts("set the kitchen temperature to twenty degrees")


def test_commands_are_joined_only_for_a_home_assistant_that_does_both(grammar):
    joining = home_grammar(HOME._replace(takes_joined_commands=True), FILES)
    both = "turn on lamp two and then lock the front door please"
    assert not grammar.accepts(both)
    assert joining.interpret(both)[1:] == ("turn on Lamp 2 and then lock the Front Door", None, {})
    assert joining.interpret("turn on lamp two") == grammar.interpret("turn on lamp two")
    for other in "", "party time", "make earl grey in the kids room", "never mind":
        assert not joining.accepts(f"turn on lamp two and {other}")


@pytest.mark.parametrize(
    ("locales", "name", "spoken", "warning"),
    [
        (["zh-TW"], "檯燈", "打開檯燈", None),
        (["zh-TW", "zh-CN"], "檯燈", "打開檯燈", "An assistant in zh-cn"),
        (["zh-HK"], "檯燈", "閂檯燈", "Cantonese"),
        (["de-CH"], "Lampe", "schaut Lampe aa", "Swiss German"),
        (["*"], "Lampe", "schalte Lampe ein", None),
    ],
)
def test_an_assistant_gets_the_sentences_of_its_locale(locales, name, spoken, warning):
    require_module("espeakng_loader")
    language = "zh" if "zh" in locales[0] else "de"
    assistants = tuple(Assistant(language, locale) for locale in locales)
    home = Home((Entity(name, "light"),), assistants=assistants)
    config = HomeAssistantConfig("http://127.0.0.1", "token")
    grammar = configured_grammar(config, home, {}, language)
    assert grammar.interpret(spoken).slots["name"] == name
    about_locales = [text.lower() for text in grammar.warnings if "sentences of" in text]
    assert [warning.lower() in text for text in about_locales] == [True] * bool(warning)
