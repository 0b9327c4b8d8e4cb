import asyncio
import itertools
import json
from functools import partial
from unittest.mock import AsyncMock, Mock
from urllib.parse import urlencode

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from starlette.datastructures import QueryParams

from overdin import BAND_CENTRES, METHODS, NoiseTracker, Settings
from overdin.audio.checks import PaceCheck
from overdin.events import CleanAudio, Spectra
from overdin.settings import SETTINGS
from overdin_service.config import ServerConfig
from overdin_service.processes.websocket import TRANSPORT_KEY
from overdin_service.protocols import native
from overdin_service.sessions.service import Service
from tests.service.conversation import (
    END,
    converse,
    events_in,
    of_type,
    open_socket,
    pieces,
    read_all,
    read_until,
    say,
    send,
    unfinished,
)
from tests.support.command import overdin
from tests.support.engine import heard, run
from tests.support.speech import pcm16, speak, wav_bytes


def texts(received):
    return [final["text"] for final in of_type(received, "final")]


def test_a_plain_client_gets_its_words_and_only_the_fixed_event_types(server):
    received = converse(server, say("four one five", "nine two"), END)
    assert received[0]["type"] == "ready"
    assert {message["type"] for message in received[1:]} == {"noise", "partial", "final"}
    assert texts(received) == ["four one five", "nine two"]


def test_ready_describes_the_server_and_the_stream(server):
    ready = converse(server, END, query="sample_rate=8000&grammar=yesno&sensitivity=0.25")[0]
    assert ready["band_centres"] == list(BAND_CENTRES)
    assert ready["methods"] == list(METHODS)
    assert ready["grammar"] == "yesno" and "digits" in ready["grammars"]
    assert ready["settings"]["sensitivity"] == 0.25
    assert ready["settings"]["forgetting"] == Settings().forgetting
    assert ready["audio"]["sample_rate"] == 8000


@pytest.mark.parametrize("size", [333, 4097, 10**7])
def test_events_equal_the_librarys_for_any_message_size(server, recognizer, size):
    audio = say("four one five", "nine two")
    received = converse(server, b"", *pieces(audio, size), b"", END)
    assert events_in(received) == run(recognizer, audio)


def test_a_wav_header_is_honoured_even_a_byte_at_a_time(server, recognizer):
    wav = wav_bytes(np.stack([speak("seven", 22050)] * 2, axis=1), 22050, "FLOAT")
    received = converse(server, *pieces(wav[:3000], 1), wav[3000:], END)
    assert events_in(received) == run(recognizer, wav)
    assert texts(received) == ["seven"]


@pytest.mark.parametrize(
    ("encoding", "subtype"), [("f32le", "FLOAT"), ("mulaw", "ULAW"), ("alaw", "ALAW")]
)
def test_other_encodings(server, tmp_path, encoding, subtype):
    soundfile.write(raw := tmp_path / "a.raw", speak("four one five", 8000), 8000, subtype)
    query = f"sample_rate=8000&encoding={encoding}"
    assert texts(converse(server, raw.read_bytes(), END, query=query)) == ["four one five"]


def test_a_channel_can_be_chosen(server):
    left, right = speak("seven"), speak("four")
    stereo = pcm16(np.stack([left[: len(right)], right[: len(left)]], axis=1))
    assert texts(converse(server, stereo, END, query="channels=2&channel=1")) == ["four"]


def test_floats_declared_as_16_bit_get_a_warning(server):
    (warning, *_) = of_type(converse(server, speak("seven").tobytes(), END), "warning")
    assert "f32le" in warning["message"]


def test_nan_gets_a_warning_and_spoils_nothing(server):
    audio = np.concatenate([np.full(800, np.nan, np.float32), speak("seven")])
    received = converse(server, audio.tobytes(), END, query="encoding=f32le")
    assert "invalid_samples" in [warning["code"] for warning in of_type(received, "warning")]
    assert texts(received) == ["seven"]


def test_a_live_stream_at_twice_its_declared_rate_gets_a_warning(recognizer, monkeypatch):
    """In this process, on a clock that moves 0.05 s for each 0.1 s of audio."""
    clock = partial(next, itertools.count(0, 0.05))
    monkeypatch.setattr(native, "PaceCheck", partial(PaceCheck, clock=clock))
    messages = [*({"bytes": bytes(1600)} for _ in range(120)), {"text": json.dumps(END)}]
    transport = Mock(send_at_once=lambda _: False)
    websocket = AsyncMock(scope={"subprotocols": [], TRANSPORT_KEY: transport}, client=None)
    websocket.query_params = QueryParams("sample_rate=8000&track_only=true&noise=false")
    websocket.receive.side_effect = [{"type": "websocket.receive", **item} for item in messages]
    asyncio.run(
        native.NativeHandler.serve(Service(ServerConfig(), recognizer, "digits"), websocket)
    )
    received = [json.loads(call.args[0]["text"]) for call in websocket.send.call_args_list]
    (warning,) = [item for item in of_type(received, "warning") if item["code"] == "wrong_rate"]
    assert "16000 Hz" in warning["message"]


@pytest.mark.parametrize("messages", [[END], [END, END], [b"", END, b"\0\0"]])
def test_an_end_before_audio_or_twice_gives_one_clean_final(server, messages):
    (final,) = of_type(converse(server, *messages), "final")
    assert (final["text"], final["matched"]) == ("", False)


def test_flush_closes_the_utterance_and_times_go_on(server):
    first = unfinished("four one")
    received = converse(server, first, {"type": "flush"}, say("nine two"), END)
    assert texts(received) == ["four one", "nine two"]
    assert of_type(received, "final")[1]["words"][0]["start"] > len(first) / 32000


def test_the_grammar_changes_between_utterances(server):
    jsgf = "#JSGF V1.0; grammar g; public <a> = open the (door {d} | window {w});"
    received = converse(
        server,
        *({"type": "configure", "phrases": ["Lights on!", "lights off"]}, say("lights on")),
        *({"type": "configure", "jsgf": jsgf}, say("open the window")),
        *({"type": "configure", "grammar": "default"}, say("seven"), END),
    )
    assert texts(received) == ["lights on", "open the window", "seven"]
    assert of_type(received, "final")[1]["tags"] == ["w"]
    assert [item["grammar"] for item in of_type(received, "configured")] == [
        "phrases",
        "jsgf",
        "digits",
    ]


def test_guessed_pronunciations_are_reported_and_can_be_overridden(server):
    choice = {"type": "configure", "phrases": ["call zorblat"]}
    override = choice | {"pronunciations": {"zorblat": "Z AO R B L AE T"}}
    guessed, given = of_type(converse(server, choice, override, END), "configured")
    assert list(guessed["guessed"]) == ["zorblat"]
    assert given["guessed"] == {}


def test_settings_change_in_mid_stream(server):
    change = {"type": "configure", "alternatives": 3, "method": "pmc", "sensitivity": 1}
    received = converse(server, say("seven"), change, say("seven"), END)
    before, after = of_type(received, "final")
    assert not before["alternatives"] and after["alternatives"][0]["text"] == after["text"]
    assert of_type(received, "configured")[0]["settings"]["method"] == "pmc"


@pytest.mark.parametrize(
    ("message", "code", "cause"),
    [
        ("{", "bad_request", "JSON"),
        ({"type": "stop"}, "bad_request", "'end'"),
        ({"type": "configure", "phrase": ["a"]}, "bad_request", "phrase: no such option"),
        ({"type": "configure", "phrases": "yes"}, "bad_request", "phrases"),
        ({"type": "configure", "phrases": []}, "bad_grammar", "empty"),
        ({"type": "configure", "grammar": "../digits.gram"}, "bad_grammar", "not a built-in"),
        ({"type": "configure", "grammar": "yesno", "jsgf": ""}, "bad_grammar", "only one"),
        ({"type": "configure", "jsgf": "#JSGF V1.0;\npublic <a> = (;"}, "bad_grammar", "line 2"),
        ({"type": "configure", "jsgf": "public <a> = " + "(" * 9999}, "bad_grammar", "limit"),
        ({"type": "configure", "grammar": "yesno", "forgetting": 7}, "bad_setting", "forgetting"),
        ({"type": "configure", "method": "none", "phrases": ["?"]}, "bad_grammar", "no words"),
    ],
)
def test_a_bad_message_is_named_and_changes_nothing(server, recognizer, message, code, cause):
    audio = say("seven")
    received = converse(server, audio[:20_000], message, audio[20_000:], END)
    (error,) = of_type(received, "error")
    assert (error["code"], error["fatal"]) == (code, False)
    assert cause in error["message"]
    assert events_in(received) == run(recognizer, audio)


JSON_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=12),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=5), inner, max_size=3)
    ),
    max_leaves=5,
)
FIELDS = st.sampled_from(
    ["grammar", "phrases", "jsgf", "pronunciations", "method", "forgetting", "alternatives"]
)


def test_any_configure_message_gets_exactly_one_answer(server):
    with open_socket(server, "/v1/stream") as socket:
        read_until(socket, "ready")

        @settings(derandomize=True, deadline=None, max_examples=100, database=None)
        @given(st.dictionaries(FIELDS, JSON_VALUES, max_size=2))
        def check(fields):
            send(socket, {"type": "configure", **fields})
            reply = json.loads(socket.recv(60))
            assert reply["type"] == "configured" or reply["fatal"] is False

        check()
        send(socket, END)
        assert [message["type"] for message in read_all(socket)] == ["final"]


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("sample_rate=9999999", "384000"),
        ("samplerate=8000", "samplerate"),
        ("encoding=mp3", "mulaw"),
        ("channels=two", "channels"),
        ("method=magic", "splice"),
        ("tracker=recursive-em-exact", "too slow"),
    ],
)
def test_a_bad_query_is_named(server, query, cause):
    (error,) = converse(server, query=query, close_code=1008)
    assert error["fatal"] and cause in error["message"]


def test_a_broken_wav_header_ends_the_stream(server):
    error = converse(server, b"RIFF\0\0\0\0WAVEdata\0\0\0\0", close_code=1008)[-1]
    assert error["code"] == "bad_audio" and "WAV" in error["message"]


def test_track_only_gives_the_trackers_events(server):
    audio = say("seven")
    received = converse(server, audio, {"type": "flush"}, END, query="track_only=true")
    assert events_in(received) == run(NoiseTracker(), audio)
    assert len(of_type(received, "error")) == 1


def test_spectra_and_clean_audio_equal_the_librarys_within_their_precision(server, recognizer):
    audio = say("seven")
    received = converse(server, audio, END, query="spectra=true&clean_audio=true")
    expected = run(recognizer, audio, spectra=True, clean_audio=True)
    for panel in ("noisy", "noise", "enhanced"):
        got, wanted = (
            np.concatenate(
                [getattr(event, panel) for event in events if isinstance(event, Spectra)]
            )
            for events in (events_in(of_type(received, "spectra")), expected)
        )
        np.testing.assert_allclose(got, wanted.clip(-140, -12.5), atol=0.251)
    cleaned = np.concatenate([event.samples for event in expected if isinstance(event, CleanAudio)])
    assert b"".join(item for item in received if isinstance(item, bytes)) == pcm16(cleaned)


def test_no_word_starts_before_an_earlier_ack_settled(server):
    audio = say("four one five", "nine two")
    received = converse(server, *pieces(audio, 3200), END, query="ack=0.5")
    settled = 0
    for message in received:
        settled = message.get("settled", settled)
        assert all(word["start"] >= settled for word in message.get("words", []))
    assert settled > 2
    gaps = np.diff([ack["position"] for ack in of_type(received, "ack")])
    assert gaps.min() > 0.499 and gaps.max() < 1
    assert heard(events_in(received)) == "four one five nine two"


def test_pings_are_answered(server):
    with open_socket(server, "/v1/stream") as socket:
        pongs = [socket.ping() for _ in range(3)]
        assert all(pong.wait(60) for pong in pongs)


def another_value(declared):
    if declared.choices or declared.limits:
        return next(v for v in (declared.choices or declared.limits)[::-1] if v != declared.default)
    return not declared.default if declared.type is bool else ["kindly", "if you would"]


CHOSEN = {declared.name: another_value(declared) for declared in SETTINGS}


def test_every_setting_is_a_query_parameter_and_a_configure_field(server):
    ready = converse(server, END, query=urlencode(CHOSEN, doseq=True))[0]
    (configured,) = of_type(converse(server, {"type": "configure", **CHOSEN}, END), "configured")
    assert CHOSEN == ready["settings"] == configured["settings"]
    assert list(CHOSEN) == list(vars(Settings()))


@pytest.mark.parametrize("by_variable", [False, True])
def test_every_setting_is_a_flag_and_a_variable(served, monkeypatch, by_variable):
    flags = []
    for name, value in CHOSEN.items():
        text = ", ".join(value) if isinstance(value, list) else str(value)
        flag = name.replace("_", "-")
        if by_variable:
            monkeypatch.setenv(f"OVERDIN_{name.upper()}", text)
        else:
            flags.append(
                {"True": f"--{flag}", "False": f"--no-{flag}"}.get(text, f"--{flag}={text}")
            )
    assert overdin("serve", *flags).status == 0
    assert served[1].settings == Settings(**CHOSEN)


@pytest.mark.parametrize(("value", "phrases"), [("", []), ("ta,+my+dear", ["ta", "my dear"])])
def test_courtesies_may_be_none_or_separated_by_commas(server, value, phrases):
    ready = converse(server, END, query=f"courtesies={value}")[0]
    assert ready["settings"]["courtesies"] == phrases


@pytest.mark.parametrize(("method", "calibrated"), [("full", True), ("pmc", False)])
def test_a_client_is_told_whether_confidences_are_calibrated(server, method, calibrated):
    change = {"type": "configure", "method": method}
    received = converse(server, change, say("hey jarvis", "seven"), END, query="wake=hey+jarvis")
    told = {item["type"]: item["calibrated"] for item in received if "calibrated" in item}
    assert told == {"ready": True} | dict.fromkeys(["configured", "wake", "final"], calibrated)


def test_a_wav_file_that_is_cut_short_gets_a_warning(server):
    received = converse(server, wav_bytes(speak("seven"))[:-20_000], END)
    assert [warning["code"] for warning in of_type(received, "warning")] == ["cut_short"]
