import pytest

from overdin import Grammar, Recognizer
from tests.support.engine import heard, run
from tests.support.speech import speak


@pytest.mark.parametrize("rivals", ["o | oh", "oh | o"])
@pytest.mark.parametrize("text", ["five oh seven", "oh oh seven", "x o w"])
def test_neighbours_choose_between_a_number_and_a_word_that_sound_alike(rivals, text):
    rule = f"({rivals} | five | seven | x | w)+"
    grammar = Grammar.from_jsgf(f"#JSGF V1.0; grammar g; public <g> = {rule};")
    assert heard(run(Recognizer(grammar), speak(text.replace(" ", ", ")))) == text


def test_the_grammar_outranks_the_neighbours():
    recognizer = Recognizer(phrases=["five to seven", "five two nine"])
    assert heard(run(recognizer, speak("five two seven"))) == "five to seven"
