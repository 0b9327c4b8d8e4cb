"""Speech as people really say it: with fillers, pauses, other voices and other words."""

import numpy as np
import pytest

from overdin import Final, Grammar, Partial, Recognizer, Settings
from tests.support.engine import heard, only, run, said, scene

HOME = Recognizer(phrases=["lights on", "lights off", "open the garage", "open the garage slowly"])
DIGITS = Recognizer()
TEN_DIGITS = Recognizer(
    Grammar.from_jsgf(
        "public <n> = " + "<d> " * 10 + "; <d> = one | two | four | five | nine | six;"
    )
)
OTHER_TALK = "did you remember to feed the cat"
SPOT = Settings(spot=True)
both_ways = pytest.mark.parametrize("second_pass", [True, False])


def finals(recognizer, audio, **settings):
    return only(Final, run(recognizer, audio, settings=Settings(**settings)))


def texts(recognizer, audio, **settings):
    return [final.text for final in finals(recognizer, audio, **settings)]


@pytest.mark.parametrize("filler", ["um", "uh", "please"])
@pytest.mark.parametrize("place", range(3))
def test_a_filler_is_skipped_anywhere(filler, place):
    parts = [said("open"), said("the garage")]
    parts.insert(place, said(filler))
    events = run(HOME, scene(0.5, parts[0], 0.05, parts[1], 0.05, parts[2], 1.2))
    assert [final.text for final in only(Final, events)] == ["open the garage"]
    assert not any(filler in partial.text for partial in only(Partial, events))


@pytest.mark.parametrize(
    ("filler", "voice"), [("uh", "rms"), ("um", "slt"), ("please", "rms"), ("um", "rms")]
)
def test_a_filler_is_no_digit_and_alone_is_no_utterance(filler, voice):
    four, um, six = (said(word, voice) for word in ("four", filler, "six"))
    audio = scene(0.5, four, 0.1, um, 0.1, six, 1.5, um, 1.5)
    assert texts(DIGITS, audio) == ["four six"]


def test_courtesies_can_be_changed():
    audio = scene(0.5, said("kindly open the garage"), 1.2)
    assert texts(HOME, audio) == [""]
    assert texts(HOME, audio, courtesies=["Kindly"]) == ["open the garage"]


def test_a_courtesy_that_the_grammar_uses_is_a_word():
    assert texts(Recognizer(phrases=["please", "stop"]), scene(0.5, said("please"), 1)) == [
        "please"
    ]


@both_ways
def test_a_breath_does_not_cut_a_sentence_short(second_pass):
    audio = scene(0.5, said("open the garage"), 0.5, said("slowly"), 1.2)
    assert texts(HOME, audio, second_pass=second_pass) == ["open the garage slowly"]
    assert texts(HOME, audio, second_pass=second_pass, pause=0.25)[0] == "open the garage"


def test_a_number_in_groups_is_one_result_given_a_setting_or_its_length():
    groups = said("four one five"), 0.9, said("nine two six"), 2, said("four one five"), 0.7
    audio, number = (
        scene(0.5, *groups, said("two"), 3),
        "four one five nine two six four one five two",
    )
    assert texts(TEN_DIGITS, audio) == texts(DIGITS, audio, pause=2.5) == [number]
    assert heard(finals(TEN_DIGITS, audio, unfinished_pause=1)) == ""


def test_one_digit_too_many_is_no_match():
    digits = [part for _ in range(11) for part in (said("six"), 0.2)]
    assert texts(TEN_DIGITS, scene(0.5, *digits, 3)) == [""]
    assert len(heard(finals(TEN_DIGITS, scene(0.5, *digits[2:], 3))).split()) == 10


def test_a_speaker_who_goes_on_gets_no_match_unless_spotting():
    audio = scene(0.5, said("lights on in the morning when I get up"), 1.2)
    assert heard(run(HOME, audio)) == ""
    assert heard(run(HOME, audio, settings=SPOT)) == "lights on"


@both_ways
@pytest.mark.parametrize("voice", ["slt", "rms"])
@pytest.mark.parametrize("missing", [1, 2])
def test_a_number_that_stops_short_is_not_filled_up_from_the_pause(missing, voice, second_pass):
    digits = "four one five nine two six four one five"
    audio = scene(0.5, said(" ".join(digits.split()[missing - 1 :]), voice), 4)
    assert heard(finals(TEN_DIGITS, audio, second_pass=second_pass)) == ""


@pytest.mark.parametrize("gap", [0.25, 0.6])
def test_two_commands_in_a_row_are_both_heard(gap):
    audio = scene(0.5, said("open the garage"), gap, said("lights off"), 1.2)
    assert texts(HOME, audio) == ["open the garage", "lights off"]


def test_another_voice_neither_hides_a_command_nor_delays_it():
    alone = scene(2, said("open the garage"), 4)
    television = 0.1 * np.resize(said(OTHER_TALK, "slt"), len(alone))  # 16 dB down
    (quiet,) = finals(HOME, alone)
    (beside,) = (final for final in finals(HOME, alone + television) if final.matched)
    assert beside.text == quiet.text
    assert beside.time < quiet.time + 0.15


def two_commands_in_talk():
    talk = said(OTHER_TALK)
    return scene(0.3, talk, talk, talk, said("lights off and open the garage"), talk, 0.5)


@both_ways
def test_spotting_finds_each_phrase_once(second_pass):
    found = texts(HOME, two_commands_in_talk(), spot=True, second_pass=second_pass)
    assert found == ["lights off", "open the garage"]


@both_ways
def test_spotting_finds_the_same_however_the_audio_is_cut(second_pass):
    audio, settings = two_commands_in_talk(), Settings(spot=True, second_pass=second_pass)
    events = run(HOME, audio, settings=settings)
    assert only(Final, events)[0].text == "lights off"
    assert run(HOME, audio, 777, settings=settings) == events


def test_spotting_keeps_a_string_of_digits_whole():
    audio = scene(0.5, said("the code is four one five"), 1.2)
    assert texts(DIGITS, audio, spot=True) == ["four one five"]


def test_spotting_can_be_turned_on_in_a_live_stream():
    audio = scene(0.5, said("lights on in the morning when I get up"), 2.5)
    with HOME.stream() as stream:
        assert heard(stream.feed(audio)) == ""
        stream.configure(SPOT)
        assert heard(stream.feed(audio) + stream.flush()) == "lights on"


@pytest.mark.parametrize(("last", "written"), [("six seven", "4539148803436467"), ("six", "")])
def test_a_card_is_waited_for_through_its_pauses_until_it_passes_its_check(last, written):
    card = Recognizer(Grammar.from_jsgf("public <payment> = <card>;"))
    # The first fourteen digits pass the check too.
    groups = "four five three nine", "one four eight eight", "zero three four three", "six four"
    audio = scene(0.5, *(part for group in (*groups, last) for part in (said(group), 1.2)), 2)
    assert [final.written for final in finals(card, audio)] == [written]


@pytest.mark.parametrize(("language", "dates"), [("en", ["0405", "0504"]), ("en-GB", ["0504"])])
def test_a_date_that_may_be_two_has_a_low_confidence_and_both_as_alternatives(language, dates):
    templates = {"intents": {"Born": {"data": [{"sentences": ["{past_date:born}"]}]}}}
    recognizer = Recognizer(Grammar.from_templates(templates, language=language))
    (final,) = finals(recognizer, scene(0.5, said("four five nineteen eighty"), 2))
    values = [reading.slots["born"] for reading in final.alternatives or [final]]
    assert values == [f"1980{date}" for date in dates] and final.slots["born"] == values[0]
    assert (final.slot_confidences["born"] <= 0.5) == (len(dates) > 1)


@pytest.mark.parametrize(("voice", "rms"), [("slt", 0.003), ("rms", 0.03)])
def test_a_card_takes_the_best_reading_that_passes_its_check(voice, rms):
    number = "four five three nine one four eight eight zero three four three six four six seven"
    audio = scene(0.5, said(number, voice), 3, rms=rms)
    card = Recognizer(Grammar.from_jsgf("public <payment> = <card>;"))
    assert heard(run(Recognizer(), audio)) != number == heard(run(card, audio))


@pytest.mark.parametrize("voice", ["slt", "rms", "awb"])
def test_a_value_that_fails_its_check_does_not_become_another(voice):
    either = Recognizer(Grammar.from_jsgf("public <a> = <card> | <date>;"))
    wrong = "four five three nine one four eight two zero three four three six four six seven"
    for text, is_valid in (
        ("february thirteenth", True),
        ("february thirtieth", False),
        (wrong, False),
    ):
        assert bool(heard(run(either, scene(0.5, said(text, voice), 3)))) == is_valid
