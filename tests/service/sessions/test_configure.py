"""Changing a stream's grammar, language and settings over the websocket."""

from dataclasses import replace
from urllib.parse import urlencode

import httpx
import numpy as np
import pytest

from benchmarks.server_process import serving
from overdin import Grammar
from tests.service.conversation import END, converse, events_in, of_type, pieces, say
from tests.support.engine import heard, run, said, scene
from tests.support.requirements import require_module
from tests.support.speech import pcm16, wav_bytes

DOORS = ["lock the door", "unlock the door"]
MANDARIN = {"language": "zh", "phrases": ["开灯"], "courtesies": ["请"], "wake": ["你好小明"]}


def configure(**fields):
    return {"type": "configure", **fields}


def offset(seconds):
    return 2 * round(16_000 * seconds)


@pytest.mark.parametrize("phrases", [DOORS, [*DOORS, "open the window"]], ids=["same", "longer"])
@pytest.mark.parametrize("seconds_in", [0.1, 0.3, 0.5])
def test_a_change_within_a_word_loses_none_of_it(server, phrases, seconds_in):
    audio, cut = pcm16(scene(1, said("unlock the door"), 1.5)), offset(1 + seconds_in)
    messages = configure(phrases=DOORS), audio[:cut], configure(phrases=phrases), audio[cut:]
    assert heard(events_in(converse(server, *messages, END))) == "unlock the door"


def test_ten_changes_a_second_lose_no_speech(server):
    audio = pcm16(scene(1, said("unlock the door"), 1.5, said("lock the door"), 1.5))
    messages = []
    for index, piece in enumerate(pieces(audio, offset(0.1))):
        messages += [configure(phrases=[*DOORS, f"open window {index}"]), piece]
    assert heard(events_in(converse(server, *messages, END))) == "unlock the door lock the door"


@pytest.mark.parametrize("seed", range(3))
def test_background_talk_does_not_hold_the_old_grammar(server, seed):
    talk = ["what a pleasant evening it is", "four one nine two six", "open the window"]
    answer, chance = said("lights on"), np.random.default_rng(seed)
    audio = scene(6, answer, 3)
    babble = sum(
        np.resize(np.roll(said(text)[::-1], chance.integers(16_000)), len(audio))
        for text in talk * 2
    )
    audio = pcm16(audio + babble * answer.std() / babble.std() * 10 ** (-10 / 20))
    change = configure(phrases=["lights on", "lights off"])
    received = converse(server, audio[: offset(4)], change, audio[offset(4) :], END)
    assert heard(events_in(received)).endswith("lights on")


@pytest.mark.parametrize(("cut", "size"), [(0.2, 320), (0.8, 333), (1.7, 4097), (2.6, 10**7)])
def test_a_change_acts_exactly_at_its_place_in_the_audio(server, recognizer, cut, size):
    audio, cut = say("seven", "lights on"), offset(cut) + 1
    phrases = ["lights on", "lights off", "seven"]
    change = configure(phrases=phrases, forgetting=0.5, alternatives=2)
    messages = *pieces(audio[:cut], size), change, *pieces(audio[cut:], size), END
    with recognizer.stream() as stream:
        expected = stream.feed(audio[:cut])
        settings = replace(stream.settings, forgetting=0.5, alternatives=2)
        stream.configure(settings, grammar=Grammar.from_phrases(phrases))
        expected += stream.feed(audio[cut:]) + stream.finish()
    assert events_in(converse(server, *messages)) == expected
    assert heard(expected) == "seven lights on"


def in_use(reply):
    in_use = {name: reply[name] for name in ("language", "wake")}
    return in_use | {"phrases": reply["examples"], "courtesies": reply["settings"]["courtesies"]}


def test_a_language_comes_together_with_its_courtesies_and_wake_phrases(server):
    require_module("pypinyin")
    for audio in b"", say("seven"):
        received = converse(server, audio, configure(**MANDARIN), bytes(3200), END)
        assert in_use(*of_type(received, "configured")) == MANDARIN
    assert in_use(converse(server, END, query=urlencode(MANDARIN, doseq=True))[0]) == MANDARIN
    url, content = f"{server.url}/v1/transcribe", wav_bytes(np.zeros(1600))
    assert httpx.post(url, params=MANDARIN, content=content, timeout=60).status_code == 200


def test_the_servers_flags_take_them_too(tmp_path):
    require_module("pypinyin")
    (path := tmp_path / "zh.txt").write_text("开灯", "utf-8")
    flags = "--language=zh", "--courtesies=请", "--wake=你好小明", "--phrases", path
    with serving(*flags) as server:
        assert in_use(converse(server, bytes(3200), END)[0]) == MANDARIN


def test_they_may_come_before_their_grammar(server):
    require_module("pypinyin")
    first = {name: value for name, value in MANDARIN.items() if name != "phrases"}
    messages = configure(**first), configure(phrases=["开灯"]), bytes(3200), END
    received = converse(server, *messages, query="grammar=lights")
    assert in_use(of_type(received, "configured")[1]) == MANDARIN


@pytest.mark.parametrize(
    "fault", [{"courtesies": ["请"]}, {"wake": ["?"]}, {"pause": 0}, {"language": "tlh"}], ids=str
)
def test_a_refused_change_leaves_the_stream_as_it_was(server, recognizer, fault):
    audio = say("four one five")
    change = configure(**{"grammar": "yesno", "method": "pmc", "wake": ["hey jarvis"]} | fault)
    received = converse(server, audio[:30_000], change, configure(), audio[30_000:], END)
    assert [error["fatal"] for error in of_type(received, "error")] == [False]
    (after,) = of_type(received, "configured")
    assert all(received[0][name] == after[name] for name in after.keys() - {"type", "guessed"})
    assert events_in(received) == run(recognizer, audio)
