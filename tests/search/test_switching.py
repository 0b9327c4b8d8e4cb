"""Changing a stream's grammar, settings or wake phrases at any moment."""

import numpy as np
import pytest

from overdin import Final, Grammar, GrammarError, Recognizer, Settings, Wake
from tests.support.engine import heard, only, said, scene

DOORS = ["lock the door", "unlock the door"]
DOOR = Grammar.from_phrases(DOORS)
HOUSE = Grammar.from_phrases([*DOORS, "lights on", "lights off"])
LIGHTS = Grammar.from_phrases(["lights on", "lights off", "open the garage"])
DIGITS, YES_NO = Grammar.builtin("digits"), Grammar.builtin("yesno")
RECOGNIZER = Recognizer()
TALK = "did you remember to feed the cat", "what a pleasant evening it is"


def events_of(audio, grammar, changes, chunk=100_000, **options):
    """`changes` are pairs of a time in seconds and the arguments of `configure`."""
    stream, events, start = RECOGNIZER.stream(grammar=grammar, **options), [], 0
    for time, change in [*changes, (len(audio) / 16_000, {})]:
        stop = round(time * 16_000)
        for first in range(start, stop, chunk):
            events += stream.feed(audio[first : min(first + chunk, stop)])
        stream.configure(**change)
        start = stop
    return events + stream.finish()


def babble(seconds, rms, seed):
    rng, total = np.random.default_rng(seed), np.zeros(round(seconds * 16_000), "f")
    for text, voice in zip(TALK * 2, ("slt", "awb", "awb", "slt"), strict=True):
        total += np.roll(np.resize(said(text, voice), len(total)), rng.integers(len(total)))
    return total * (rms / total.std())


@pytest.mark.parametrize("seed", range(6))
def test_setting_the_same_grammar_again_changes_no_event(seed):
    rng = np.random.default_rng(seed)
    parts = [part for text in rng.choice([*DOORS, *TALK], 3) for part in (said(text), rng.random())]
    audio, options = scene(0.3, *parts, rms=0.004), {"settings": Settings(spot=seed % 3 == 2)}
    times = np.sort(rng.uniform(0, len(audio) / 16_000, 40))
    changes = [(time, {"grammar": Grammar.from_phrases(DOORS)}) for time in times]
    assert events_of(audio, DOOR, changes, **options) == events_of(audio, DOOR, [], **options)


@pytest.mark.parametrize("seed", range(6))
def test_changes_at_any_moment_lose_no_phrase_that_both_grammars_have(seed):
    rng = np.random.default_rng(seed)
    texts = rng.choice(DOORS, 3).tolist()
    audio = scene(0.5, *(part for text in texts for part in (said(text), rng.uniform(0.6, 1.5))))
    times = np.sort(rng.uniform(0, len(audio) / 16_000, [4, 15, 60][seed % 3]))
    changes = [(time, {"grammar": (HOUSE, DOOR)[k % 2]}) for k, time in enumerate(times)]
    options = {"settings": Settings(spot=seed >= 4)}
    events = events_of(audio, DOOR, changes, **options)
    assert [final.text for final in only(Final, events)] == texts
    assert events_of(audio, DOOR, changes, 777, **options) == events


@pytest.mark.parametrize("into", [0.03, 0.1, 0.2, 0.3, 0.45, 0.8])
@pytest.mark.parametrize(
    "change", [{"grammar": HOUSE}, {"grammar": DIGITS}, {"settings": Settings(spot=True)}]
)
def test_a_phrase_that_has_begun_is_heard_whole_under_the_old_grammar(change, into):
    events = events_of(scene(1, said("unlock the door"), 1.5), DOOR, [(1 + into, change)])
    assert [final.text for final in only(Final, events)] == ["unlock the door"]


@pytest.mark.parametrize("into", [0.2, 0.3, 0.45])
@pytest.mark.parametrize(
    ("grammar", "options", "change"),
    [(DIGITS, {}, {"grammar": DOOR}), (DOOR, {"wake": ["computer"]}, {"wake": []})],
)
def test_the_rest_of_a_word_is_not_taken_for_a_phrase(grammar, options, change, into):
    audio = scene(1, said("unlock the door"), 1.5, said("unlock the door"), 1)
    assert heard(events_of(audio, grammar, [(1 + into, change)], **options)) == "unlock the door"


def test_a_long_number_outlasts_a_change_and_the_next_phrase_has_the_new_grammar():
    number = "four one five nine two"
    audio = scene(0.5, said(number), 0.4, said(number), 1.5, said("lights off"), 1)
    finals = only(Final, events_of(audio, DIGITS, [(0.9, {"grammar": LIGHTS})]))
    assert [final.text for final in finals] == [f"{number} {number}", "lights off"]


@pytest.mark.parametrize("spot", [False, True])
def test_speech_that_ended_before_a_change_is_not_obeyed_by_the_new_grammar(spot):
    speech = said("open the garage")
    changes = [(0.6 + len(speech) / 16_000, {"grammar": LIGHTS})]
    events = events_of(scene(0.5, speech, 2), DIGITS, changes, settings=Settings(spot=spot))
    assert [final.matched for final in only(Final, events)] == [False]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("old", "new", "answer"), [(DIGITS, YES_NO, "yes"), (YES_NO, DIGITS, "four one five")]
)
def test_background_talk_does_not_hold_the_old_grammar(old, new, answer, seed):
    audio = scene(6, said(answer), 3)
    audio += babble(len(audio) / 16_000, said(answer).std() / 10 ** (10 / 20), seed)
    assert heard(events_of(audio, old, [(4, {"grammar": new})])) == answer


def test_the_old_grammar_is_not_obeyed_after_a_change_in_background_talk():
    audio = scene(6, said("open the garage"), 3)
    audio += babble(len(audio) / 16_000, 0.01, seed=0)
    assert heard(events_of(audio, LIGHTS, [])) == "open the garage"
    assert heard(events_of(audio, LIGHTS, [(4, {"grammar": DOOR})])) == ""


def test_a_grammar_that_is_set_at_a_wake_event_hears_the_command():
    audio = scene(0.5, said("computer"), 0.8, said("lights off"), 1)
    (wake,) = only(Wake, events_of(audio, DOOR, [], wake=["computer"]))
    changes = [(wake.time + 0.2, {"grammar": LIGHTS})]
    assert heard(events_of(audio, DOOR, changes, wake=["computer"])) == "lights off"


def test_a_refused_change_changes_nothing():
    mandarin = Grammar.from_phrases(["开灯"], language="zh")
    polite = Settings(courtesies=["请"], sensitivity=0.1)
    with RECOGNIZER.stream(grammar=DOOR) as stream:
        with pytest.raises(GrammarError):
            stream.configure(polite)
        with pytest.raises(GrammarError):
            stream.configure(Settings(pause=2), grammar=LIGHTS, wake=["请"])
        assert stream.settings == Settings()
        assert heard(stream.feed(scene(0.5, said("lock the door"), 1))) == "lock the door"
        stream.configure(polite, grammar=mandarin)
        assert stream.settings == polite
