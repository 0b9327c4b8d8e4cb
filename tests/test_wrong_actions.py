"""Speech that must not be obeyed as something else, and commands that must not be lost.

The voices are synthetic. `benchmarks/commands` measures the same faults on many more takes.
"""

import subprocess

import numpy as np
import pytest

from overdin import Final, Grammar, Recognizer, Wake
from overdin.audio.resample import resample
from overdin.training.scenes.mixing import noisy_pair
from overdin.training.scenes.noises import alarm, music
from tests.support.engine import heard, hiss, only, run, said, scene
from tests.support.requirements import require_program

VOICES = "slt", "rms", "awb"
PROMPT = "did you remember to feed the cat"
MACHINE = Recognizer(
    Grammar.from_templates("""
intents:
  Speed: {data: [{sentences: ["spindle {0..24000:rpm}"]}]}
  Feed: {data: [{sentences: ["feed {10..200:percent} percent"]}]}
  Timer: {data: [{sentences: ["set a timer for {1..60:n} (minutes|hours)", "{1..9:n} hour timer"]}]}
""")
)
COMMANDS = ["lights on", "lights off", "open the garage", "stop"]
each_voice = pytest.mark.parametrize("voice", VOICES)


def over(speech, noise, snr, margin=1.2):
    mixture = noisy_pair(speech, noise, snr, np.random.default_rng(0), margin)[1]
    return scene(0.3 * mixture / np.abs(mixture).max(), rms=2e-4)


def in_noise(speech, snr):
    return over(speech, np.convolve(hiss(12, 1), np.ones(8, "f"), "same"), snr)


def matches(recognizer, audio, **options):
    return [final for final in only(Final, run(recognizer, audio, **options)) if final.matched]


@each_voice
@pytest.mark.parametrize("text", ["spindle thirty thousand", "feed three hundred percent"])
def test_a_number_beyond_its_range_does_not_become_another(text, voice):
    assert not matches(MACHINE, in_noise(said(text, voice), 12))


@each_voice
def test_a_number_within_its_range_is_heard_with_its_slots_confidence(voice):
    (final,) = matches(MACHINE, in_noise(said("spindle twelve thousand", voice), 20))
    assert final.slots == {"rpm": 12_000}
    assert final.confidence <= final.slot_confidences["rpm"] <= 1


def heard_by_voice(recognizer, text, snr):
    return [heard(run(recognizer, in_noise(said(text, voice), snr))) for voice in VOICES]


@pytest.mark.parametrize(("snr", "fewest"), [(30, 3), (10, 2), (0, 1)])
def test_of_two_opposites_the_wrong_one_is_never_obeyed(snr, fewest):
    lathe = Recognizer(phrases=["start the lathe", "stop the lathe"])
    texts = heard_by_voice(lathe, "stop the lathe", snr)
    assert set(texts) <= {"stop the lathe", ""} and texts.count("stop the lathe") >= fewest


def test_a_timer_is_not_set_to_another_time():
    texts = heard_by_voice(MACHINE, timer := "set a timer for five minutes", 5)
    assert set(texts) <= {timer, ""} and texts.count(timer) >= 2


@pytest.mark.parametrize(
    ("before", "command"),
    [
        ("don't", "open the garage"),
        ("don't", "turn on the oven"),
        ("do not", "open the garage"),
        ("never", "open the garage"),
        ("is the", "kitchen light on"),
    ],
)
def test_a_command_that_is_negated_or_asked_about_is_not_obeyed(before, command):
    recognizer = Recognizer(phrases=[*COMMANDS, "kitchen light on", "turn on the oven"])
    assert heard_by_voice(recognizer, command, 20) == [command] * 3
    assert heard_by_voice(recognizer, f"{before} {command}", 20) == [""] * 3


@pytest.mark.parametrize("text", ["do not disturb", "is the door locked", "never mind"])
def test_a_listed_negation_or_question_is_obeyed(text):
    phrases = ["do not disturb", "disturb", "is the door locked", "door locked", "never mind"]
    assert heard_by_voice(Recognizer(phrases=phrases), text, 20) == [text] * 3


def test_a_long_sentence_with_a_like_sounding_word_is_mostly_refused():
    order = "can i have a large dark roast coffee with some milk"
    assert heard_by_voice(Recognizer(phrases=[order]), order, 20) == [order] * 3
    listed = Recognizer(phrases=[order.replace("milk", "silk")])
    assert heard_by_voice(listed, order, 20).count("") >= 2


@each_voice
def test_the_rest_of_a_longer_order_does_not_pass_for_hesitations(voice):
    order = "may i have a triple shot mocha"
    recognizer = Recognizer(phrases=[order])
    assert not matches(recognizer, in_noise(said(f"{order} with a lot of sugar", voice), 30))
    assert matches(recognizer, in_noise(said(order, voice), 30))


@each_voice
def test_a_sentence_that_sounds_like_digits_is_no_number(voice):
    assert not matches(
        Recognizer(), in_noise(said("someone tried to fix the fine line", voice), 10)
    )


def test_a_no_match_says_what_was_nearly_heard():
    door = Recognizer(phrases=["unlock the door", "lights on"])
    (final,) = only(Final, run(door, scene(0.5, said("unlock the window"), 3)))
    assert not final.matched and final.nearest.text == "unlock the door"
    assert final.nearest.confidence == final.confidence < 0.25


@each_voice
def test_half_a_wake_phrase_does_not_wake(voice):
    recognizer = Recognizer(phrases=COMMANDS, wake=["hey Jarvis"])
    assert not only(Wake, run(recognizer, in_noise(said("hey jar", voice), 20)))
    assert only(Wake, run(recognizer, in_noise(said("hey jarvis", voice), 20)))


@each_voice
def test_a_six_that_has_lost_its_hiss_is_no_sure_eight(voice):
    narrow = resample(resample(said("four six one", voice), 16_000, 5600), 5600, 8000)
    audio = resample(scene(0.5, resample(narrow, 8000, 16_000), 1.5), 16_000, 8000)
    words = [w for final in matches(Recognizer(), audio, sample_rate=8000) for w in final.words]
    assert {"four", "one"} <= {word.word for word in words}
    assert all(word.word in ("four", "six", "one") or word.confidence < 0.6 for word in words)


@pytest.mark.parametrize("depth", [15, 10])
@pytest.mark.parametrize(("text", "grammar"), [("yes", "yesno"), ("four one five", "digits")])
def test_an_answer_over_a_prompts_echo_is_heard_within_two_seconds(text, grammar, depth):
    audio = over(said(text), np.resize(said(PROMPT, "slt"), 12 * 16_000), depth, margin=4)
    (final,) = matches(Recognizer(grammar), audio)
    assert final.text == text
    assert final.time < final.words[-1].end + 2
    assert matches(Recognizer(grammar), audio, chunk=777) == [final]


@pytest.mark.parametrize("sound", [music, alarm])
def test_a_wake_phrase_and_a_command_are_mostly_heard_over_music_or_a_timer(sound):
    speech = np.concatenate((said("hey jarvis"), np.zeros(4000, "f"), said("stop")))
    recognizer = Recognizer(phrases=COMMANDS, wake=["hey Jarvis"])
    noises = (sound(12 * 16_000, np.random.default_rng(seed)) for seed in range(10))
    results = [heard(run(recognizer, over(speech, noise, 0))) for noise in noises]
    assert set(results) <= {"stop", ""} and results.count("stop") >= 7


@each_voice
def test_a_seconds_hesitation_early_in_a_phrase_does_not_cut_it(voice):
    order = Recognizer(phrases=["can I have a latte", "can I have a tea"])
    speech = np.concatenate(
        (said("can I", voice), np.zeros(17_000, "f"), said("have a tea", voice))
    )
    finals = only(Final, run(order, in_noise(speech, 10)))
    assert [final.text for final in finals] == ["can i have a tea"]


@pytest.mark.parametrize("gap", [0.05, 0.4])
def test_the_wake_phrase_may_be_said_twice(gap):
    wake, recognizer = said("hey jarvis"), Recognizer(phrases=COMMANDS, wake=["hey Jarvis"])
    assert heard(run(recognizer, scene(0.5, wake, gap, wake, 0.3, said("lights on"), 1))) == (
        "lights on"
    )


def test_a_chime_over_a_commands_start_does_not_hide_it():
    command, seconds = said("open the garage"), np.arange(5000) / 16_000
    command = command + np.pad(0.2 * np.sin(5500 * seconds), (0, len(command) - len(seconds)))
    audio = scene(0.5, said("hey jarvis"), 0.4, command, 1)
    recognizer = Recognizer(phrases=COMMANDS, wake=["hey Jarvis"])
    assert heard(run(recognizer, audio)) == "open the garage"


def heard_after_a_denoiser(word, voice):
    raw = ["-f", "f32le", "-ar", "16000"]
    command = [
        require_program("ffmpeg"),
        "-v",
        "error",
        *raw,
        "-i",
        "-",
        "-af",
        "afftdn=nr=30:nf=-30",
    ]
    noisy = in_noise(said(word, voice), 10).tobytes()
    cleaned = subprocess.run([*command, *raw, "-"], input=noisy, capture_output=True, check=True)
    return heard(run(Recognizer(phrases=COMMANDS), np.frombuffer(cleaned.stdout, "f")))


def test_a_denoiser_turns_no_word_into_another():
    assert {heard_after_a_denoiser("stop", voice) for voice in VOICES} - {""} == {"stop"}


@each_voice
def test_a_word_is_heard_after_a_denoiser(voice):
    assert heard_after_a_denoiser("stop", voice) == "stop"
