import pytest

from overdin import Final, GrammarError, Partial, Recognizer, Settings, Wake
from tests.support.engine import heard, only, run, said, scene

HOME = Recognizer(phrases=["lights on", "stop the computer"], wake=["Computer", "hey Jarvis"])


def story(events):
    """Wake phrases and the texts of finals, in order."""
    told = (event for event in events if isinstance(event, Wake | Final))
    return [event.phrase if isinstance(event, Wake) else event.text for event in told]


def test_a_command_is_obeyed_only_after_a_wake_phrase_and_only_once():
    command = said("lights on")
    audio = scene(0.5, command, 1, said("hey jarvis"), 1, command, 1, command, 1)
    events = run(HOME, audio)
    assert story(events) == ["hey Jarvis", "lights on"]
    (wake,) = only(Wake, events)
    assert 1.5 + len(command) / 16000 - 0.1 < wake.start < wake.end < wake.time < wake.end + 0.4
    assert all(partial.time > wake.end for partial in only(Partial, events))
    assert run(HOME, audio, 555) == events


@pytest.mark.parametrize("second_pass", [True, False])
def test_the_command_may_follow_in_the_same_breath(second_pass):
    audio, settings = scene(0.5, said("computer lights on"), 1), Settings(second_pass=second_pass)
    assert story(run(HOME, audio, settings=settings)) == ["Computer", "lights on"]


def test_the_command_may_begin_with_the_wake_phrases_last_sound():
    player = Recognizer(phrases=["skip", "pause", "resume"], wake=["hey Jarvis"])
    assert story(run(player, scene(0.5, said("hey jarvis skip"), 1))) == ["hey Jarvis", "skip"]


def test_the_wait_times_out_with_a_no_match():
    audio = scene(0.5, said("computer"), 3, said("lights on"), 1)
    assert story(run(HOME, audio)) == ["Computer", "lights on"]
    assert story(run(HOME, audio, settings=Settings(wake_timeout=2))) == ["Computer", ""]


def test_a_wake_phrase_said_again_renews_the_wait():
    audio = scene(0.5, said("computer"), 1, said("computer"), 1.5, said("lights on"), 1)
    events = run(HOME, audio, settings=Settings(wake_timeout=2))
    assert story(events) == ["Computer", "Computer", "lights on"]


def test_a_command_may_hold_the_wake_phrase():
    audio = scene(0.5, said("computer"), 0.5, said("stop the computer"), 1)
    assert story(run(HOME, audio)) == ["Computer", "stop the computer"]


def test_a_flush_finds_a_wake_phrase_and_command_that_have_just_ended():
    with HOME.stream() as stream:
        events = stream.feed(scene(0.5, said("computer lights on"))) + stream.flush()
    assert story(events) == ["Computer", "lights on"]


def test_a_stream_can_have_its_own_wake_phrases_or_none():
    audio = scene(0.5, said("lights on"), 1)
    with HOME.stream(wake=[]) as stream:
        assert heard(stream.feed(audio)) == "lights on"
        stream.set_wake(["computer"])
        assert heard(stream.feed(audio)) == ""
        stream.set_wake([])
        assert heard(stream.feed(audio)) == "lights on"


def test_a_short_wake_phrase_is_warned_of_and_a_bad_one_refused():
    with pytest.warns(UserWarning, match='"hey" is too short'):
        Recognizer(wake=["hey"])
    with pytest.raises(GrammarError, match="list of phrases"):
        Recognizer(wake="computer")
