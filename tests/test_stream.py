from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from overdin import (
    METHODS,
    Final,
    Grammar,
    GrammarError,
    OverdinError,
    Partial,
    Recognizer,
    Settings,
    SettingsError,
)
from overdin.units import MAX_UTTERANCE
from tests.support.engine import heard, hiss, only, run
from tests.support.speech import LEAD_IN, TAIL, pcm16, speak

DIGITS = Recognizer()
LIGHTS = Recognizer(phrases=["lights on", "lights off", "open the garage"])
PAUSE = hiss(1, 1e-3)


def bare(text):
    return speak(text)[int(LEAD_IN * 16000) : -int(TAIL * 16000)]


def in_noise(speech, rms=0.015):
    return speech + hiss(len(speech) / 16000, rms, seed=1)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_hears_digits_whatever_the_chunking(method):
    audio, settings = pcm16(in_noise(speak("four one five"), 0.003)), Settings(method=method)
    whole = run(DIGITS, audio, settings=settings)
    assert heard(whole) == "four one five"
    for size in (333, 4097):
        assert run(DIGITS, audio, size, settings=settings) == whole


def test_partials_lead_up_to_a_final_with_times_and_alternatives():
    events = run(DIGITS, in_noise(speak("nine two six")), settings=Settings(alternatives=3))
    (final,) = only(Final, events)
    assert {"nine", "nine two"} <= {partial.text for partial in only(Partial, events)}
    assert [word.word for word in final.words] == ["nine", "two", "six"]
    times = [time for word in final.words for time in (word.start, word.end)]
    assert times == sorted(times)
    assert LEAD_IN < times[0] < LEAD_IN + 0.3
    assert min(word.confidence for word in final.words) > 0.7
    assert final.alternatives[0].words == final.words
    assert len({alternative.text for alternative in final.alternatives}) == 3
    assert 0.5 < sum(alternative.confidence for alternative in final.alternatives) < 1.001


def test_a_finished_phrase_ends_sooner_than_one_that_may_go_on():
    def wait(recognizer):
        (final,) = only(Final, run(recognizer, speak("one two")))
        return final.time - final.words[-1].end

    assert wait(Recognizer(phrases=["one two"])) < 0.2 < wait(DIGITS) < Settings().pause + 0.15


def test_tags_come_with_the_final():
    grammar = Grammar.from_jsgf(
        "#JSGF V1.0; grammar g; public <s> = fan (up {more} | down {less});"
    )
    assert only(Final, run(Recognizer(grammar), speak("fan down")))[0].tags == ("less",)


def test_alternatives_carry_their_intent_and_slots():
    grammar = Grammar.from_templates(
        {"intents": {"Pick": {"data": [{"sentences": ["pick {1..99:count}"]}]}}}
    )
    settings = Settings(alternatives=3)
    (final,) = only(Final, run(Recognizer(grammar), speak("pick fifteen"), settings=settings))
    assert [other.intent for other in final.alternatives] == ["Pick"] * 3
    counts = [other.slots["count"] for other in final.alternatives]
    assert counts[0] == 15 and len(set(counts)) == 3


def test_a_word_that_no_lexicon_has():
    recognizer = Recognizer(phrases=["start the flombulator", "start the dishwasher"])
    assert heard(run(recognizer, speak("start the flombulator"))) == "start the flombulator"


def test_speech_outside_the_grammar_is_an_explicit_no_match():
    finals = only(Final, run(LIGHTS, speak("what a pleasant evening it is")))
    assert {(final.matched, final.text, final.words) for final in finals} == {(False, "", ())}


def test_a_phrase_list_is_strict():
    recognizer = Recognizer(phrases=["one two", "three four"])
    assert heard(run(recognizer, speak("three four"))) == "three four"
    assert heard(run(recognizer, speak("one four"))) == ""


def test_full_sensitivity_takes_the_nearest_phrase():
    events = run(LIGHTS, speak("rights of"), settings=Settings(sensitivity=1))
    assert heard(events).startswith("lights")


def test_knocks_and_other_talk_in_pauses_give_no_words():
    knock = hiss(0.3, 0.5) * np.exp(-np.arange(4800) / 200)
    click = np.eye(1, 8000, 100)[0]
    talk = 0.5 * speak("did you remember to feed the cat", voice="slt")
    audio = np.concatenate([PAUSE, knock, click, speak("lights on"), talk, knock, PAUSE])
    assert heard(run(LIGHTS, in_noise(audio.astype("f"), 0.002))) == "lights on"


def test_digital_silence_around_and_between_speech():
    silence = np.zeros(40_000, "f")
    audio = np.concatenate([silence, bare("seven"), silence, bare("three"), silence])
    assert heard(run(DIGITS, audio)) == "seven three"
    assert heard(run(DIGITS, silence)) == ""


def test_speech_from_the_first_sample_to_the_last():
    speech = bare("five nine")
    loud = np.flatnonzero(np.abs(speech) > 0.01)
    assert heard(run(DIGITS, in_noise(speech[loud[0] : loud[-1]], 0.005))) == "five nine"


def test_a_word_survives_a_jump_in_the_noise():
    speech = in_noise(speak("seven"), 0.005)
    jump = len(speech) - int(TAIL * 16000)
    speech[jump:] += hiss(TAIL, 0.005 * 10 ** (15 / 20), seed=2)
    assert heard(run(DIGITS, speech)) == "seven"


@pytest.mark.parametrize("gain", [1e-3, 3])
def test_the_gain_does_not_matter(gain):
    assert heard(run(DIGITS, gain * in_noise(speak("eight zero")))) == "eight zero"


def test_unbroken_speech_is_cut_into_bounded_utterances_with_no_word_lost():
    run_of_digits = bare("one two three four five six seven eight nine")[2400:-1600]
    finals = only(Final, run(DIGITS, np.tile(run_of_digits, 25), noise=False))
    assert max(np.diff([0, *(final.time for final in finals)])) <= MAX_UTTERANCE
    assert sum(len(final.words) for final in finals) == pytest.approx(9 * 25, abs=2)


def test_times_stay_exact_on_a_long_stream():
    period = np.concatenate([speak("two"), hiss(9, 1e-3)])[: 9 * 16000]
    starts = [f.words[0].start for f in only(Final, run(DIGITS, np.tile(period, 20), noise=False))]
    assert np.diff(starts) == pytest.approx([9] * 19, abs=0.031)


def test_flush_gives_one_final_and_the_stream_goes_on():
    first = np.concatenate([PAUSE, bare("six")])
    with DIGITS.stream(noise=False) as stream:
        assert [final.matched for final in stream.flush()] == [False]
        assert heard(stream.feed(first) + stream.flush()) == "six"
        assert stream.settled == pytest.approx(stream.position, abs=0.01)
        (final,) = only(Final, stream.feed(speak("three")) + stream.finish())
    assert final.text == "three"
    assert final.words[0].start == pytest.approx(len(first) / 16000 + LEAD_IN + 0.15, abs=0.15)


def test_finishing_twice_or_before_any_audio():
    stream = DIGITS.stream()
    assert [final.matched for final in stream.finish()] == [False]
    assert stream.finish() == []
    with pytest.raises(OverdinError, match="finished"):
        stream.feed(b"")


def test_the_method_can_change_on_a_live_stream():
    with DIGITS.stream() as stream:
        events = []
        for method in ("pmc", "full"):
            stream.configure(Settings(method=method))
            events += stream.feed(speak("seven"))
        assert heard(events + stream.finish()) == "seven seven"


def test_threads_share_a_recognizer():
    audio = in_noise(speak("one nine"))
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda size: run(DIGITS, audio, size), range(500, 4500, 500)))
    assert all(result == results[0] for result in results)


def test_bad_choices_name_their_cause():
    with pytest.raises(GrammarError, match="not both"):
        Recognizer("digits", phrases=["on"])
    with pytest.raises(SettingsError, match="pmc"):
        Settings(method="magic")
    with pytest.raises(SettingsError, match="forgetting"):
        Settings(forgetting=float("nan"))
