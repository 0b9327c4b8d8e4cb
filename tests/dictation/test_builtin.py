import pytest

from overdin import Final, Grammar, Recognizer
from overdin.dictation import Dictation, DictationError
from overdin.dictation.engine import Transcript
from tests.support.engine import only, run, said, scene

SHOPPING = Grammar.from_templates("""
intents:
  Add: {data: [{sentences: ["add {item} to my shopping list"]}]}
lists:
  item: {wildcard: true}
""")


def test_a_shopping_list_works_with_nothing_more_installed():
    recognizer = Recognizer(SHOPPING, dictation=Dictation("builtin", timeout=120))
    audio = scene(0.5, said("add coffee to my shopping list"), 2.5)
    (final,) = only(Final, run(recognizer, audio))
    assert (final.intent, final.slots) == ("Add", {"item": "coffee"})
    assert 0.1 < final.slot_confidences["item"] == final.words[1].confidence < final.confidence


def test_an_unknown_language_is_refused():
    with pytest.raises(DictationError, match="builtin does not know the language 'xx'"):
        Dictation("builtin").transcribe(said("yes"), "xx")


def test_a_slots_confidence_is_that_of_its_own_pieces():
    pieces = [(" Add", 0.1), (" all", 0.5), (" of", 0.8), (" the", 1), (" oil", 0.9), (".", 0.2)]
    transcript = Transcript("Add all of the oil.", pieces)
    assert transcript.confidence("All of the oil") == pytest.approx(0.36)
    assert Transcript("Add oil.").confidence("oil") == 1
