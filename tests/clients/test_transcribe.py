import os
import re
import shutil

import numpy as np
import pytest

from tests.support.command import overdin, overdin_process
from tests.support.recordings import LOSSLESS, with_length
from tests.support.speech import LEAD_IN, speak, wav_bytes

TEXT = "four one nine"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {"a.wav": TEXT, "b.wav": "two", "on.wav": "lights on"}.items():
        (tmp_path / name).write_bytes(wav_bytes(speak(text)))
    (tmp_path / "phrases.txt").write_text("Lights on!\nlights off\n")
    return tmp_path


def test_one_file_prints_only_its_words():
    assert overdin("transcribe", "a.wav")[:2] == (0, f"{TEXT}\n")


def test_several_files_are_named():
    assert overdin("transcribe", "a.wav", "b.wav").out == f"a.wav\t{TEXT}\nb.wav\ttwo\n"


def test_json_joins_utterances_and_times_words(folder):
    first = speak(TEXT)
    (folder / "both.wav").write_bytes(wav_bytes(np.concatenate([first, speak("two")])))
    (record,) = overdin("transcribe", "both.wav", "--json").records
    assert (record["file"], record["text"]) == ("both.wav", f"{TEXT} two")
    assert [utterance["text"] for utterance in record["utterances"]] == [TEXT, "two"]
    last = record["words"][-1]
    assert last.keys() == {"word", "start", "end", "confidence"}
    assert last["start"] == pytest.approx(len(first) / 16_000 + LEAD_IN + 0.15, abs=0.25)


def test_threads_change_neither_results_nor_order():
    files = ["a.wav", "b.wav", "on.wav"] * 3
    run = overdin("transcribe", *files, "--json", "--jobs", 4)
    assert [record["file"] for record in run.records] == files
    assert run.out == overdin("transcribe", *files, "--json", "--jobs", 1).out


def test_a_bad_file_does_not_lose_the_others():
    run = overdin("transcribe", "a.wav", "absent.wav", "b.wav", "--json")
    assert [record["text"] for record in run.records] == [TEXT, "", "two"]
    assert [bool(record["error"]) for record in run.records] == [False, True, False]
    assert "absent.wav: cannot open" in run.error


def test_words_before_the_damage_are_kept(folder):
    content = LOSSLESS["flac"](speak(TEXT))
    (folder / "cut.flac").write_bytes(content[:-3_000])
    run = overdin("transcribe", "cut.flac")
    assert run.out == f"{TEXT}\n"
    assert "cut short" in run.error


def test_standard_input_from_a_pipe():
    run = overdin_process("transcribe", "-", stdin=with_length(0xFFFFFFFF, speak(TEXT)))
    assert run[:2] == (0, f"{TEXT}\n")


def test_raw_audio_with_a_stated_format(folder):
    (folder / "a.raw").write_bytes(speak(TEXT, 8000).tobytes())
    run = overdin("transcribe", "a.raw", "--encoding", "f32le", "--sample-rate", 8000)
    assert run[:2] == (0, f"{TEXT}\n")


def test_names_stay_text():
    names = ["café [red].WAV", "two\nlines\x1b[2J"]
    for name in names:
        shutil.copy("b.wav", name)
    assert overdin("transcribe", *names).out == "café [red].WAV\ttwo\ntwo\\nlines\\x1b[2J\ttwo\n"
    assert [record["file"] for record in overdin("transcribe", *names, "--json").records] == names


def test_a_channel_can_be_chosen(folder):
    speech = speak("two")
    (folder / "right.wav").write_bytes(wav_bytes(np.column_stack([0 * speech, speech])))
    assert overdin("transcribe", "right.wav", "--channel", 1).out == "two\n"
    left = overdin("transcribe", "right.wav", "--channel", 0)
    assert left[:2] == (0, "\n")
    assert "warning: right.wav: the audio is digital silence" in left.err
    assert "right.wav: no match" in left.err


def test_phrases_and_grammar_files(folder):
    (folder / "g.gram").write_text("#JSGF V1.0; grammar g; public <a> = lights (on {1} | off {0});")
    assert overdin("transcribe", "on.wav", "--phrases", "phrases.txt").out == "lights on\n"
    (record,) = overdin("transcribe", "on.wav", "--grammar", "g.gram", "--json").records
    assert (record["text"], record["utterances"][0]["tags"]) == ("lights on", ["1"])


def test_a_guessed_pronunciation_is_reported_and_can_be_overridden(folder):
    (folder / "odd.txt").write_text("zorblat\nlights off\n")
    (folder / "words.dict").write_text("zorblat L AY T S AA N\n")
    arguments = "transcribe", "on.wav", "--phrases", "odd.txt"
    assert '"zorblat" is not in the lexicon; guessed Z ' in overdin(*arguments).err
    run = overdin(*arguments, "--pronunciations", "words.dict")
    assert run.out == "zorblat\n"
    assert "guessed" not in run.err


def test_alternatives_follow_their_file():
    text, best, *_ = overdin("transcribe", "a.wav", "--alternatives", 3).out.splitlines()
    assert text == TEXT
    assert best.endswith(f"%  {TEXT}")


def test_realtime_shows_progress_and_gives_the_same_result():
    run = overdin("transcribe", "b.wav", "--realtime", "--json")
    assert run.out == overdin("transcribe", "b.wav", "--json").out
    assert run.err.index(" noise ") < run.err.index("partial  two") < run.err.index("final    two")


def test_a_terminal_gets_a_meter():
    terminal = os.environ | {"FORCE_COLOR": "1", "TERM": "xterm"}
    run = overdin_process("transcribe", "b.wav", "--realtime", env=terminal)
    assert run.out == "two\n"
    assert run.err.count("dBFS") > 10
    assert "━" in run.err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--grammar digit", "neither a file nor a built-in grammar (digits"),
        ("--grammar digits --phrases phrases.txt", "not both"),
        ("--grammar phrases.txt", "phrases.txt"),
        ("--phrases absent.txt", "cannot read absent.txt"),
        ("--method magic", "choose from full"),
        ("--sensitivity 2", "from 0 to 1"),
        ("--pause 0", "pause must be a number from 0.1"),
        ("--model phrases.txt", "phrases.txt"),
        ("--model m --server 127.0.0.1:1", "does not go with --server"),
        ("--channel 1", "from 0 to 0"),
    ],
)
def test_mistakes_get_one_line(arguments, cause):
    run = overdin("transcribe", "a.wav", *arguments.split())
    assert cause in run.error
    assert run.out == ""


@pytest.mark.parametrize(
    "arguments",
    [
        "transcribe b.wav --alternatives 2 --realtime",
        "evaluate corpus.csv --grammar digits",
    ],
)
def test_only_a_calibrated_confidence_is_shown_as_a_percentage(arguments, folder):
    (folder / "corpus.csv").write_text("path,text\nb.wav,five\n")
    percentage = r"(\(|at |^ +)\d+%"
    for method, calibrated in ("full", True), ("splice", False):
        command = *arguments.split(), "--method", method
        text = "".join(overdin(*command)[1:])
        assert bool(re.search(percentage, text, re.MULTILINE)) == calibrated
        assert ("uncalibrated score" not in text) == calibrated
    assert overdin(*command, "--json").records[0]["calibrated"] is False


def test_courtesies_are_in_the_chosen_language(folder):
    (folder / "zh.txt").write_text("开灯\n关灯\n", "utf-8")
    options = "--language", "zh", "--phrases", "zh.txt", "--courtesies", "请"
    run = overdin("transcribe", "b.wav", *options)
    assert (run.status, "warning" in run.err) == (0, False)
