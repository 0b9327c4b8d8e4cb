import json
import socket

import pytest
from wyoming.asr import Transcribe, Transcript
from wyoming.audio import AudioChunk, AudioStop
from wyoming.event import read_event, write_event
from wyoming.info import Describe, Info
from wyoming.ping import Ping

from overdin.languages.registry import available_languages
from tests.service.conversation import exchange, say, utterance
from tests.support.requirements import require_module


def exchange_bytes(server, data):
    with socket.create_connection(("127.0.0.1", server.wyoming_port), 60) as peer:
        peer.sendall(data)
        with peer.makefile("rb") as reader:
            return read_event(reader)


def test_describe_asks_for_untouched_audio(server):
    (program,) = Info.from_event(*exchange(server, [Describe()])).asr
    assert program.installed and program.models[0].installed
    assert program.models[0].languages == list(available_languages())
    assert [model.languages for model in program.models if model.name == "lights"] == [["en"]]
    assert not program.requires_external_vad
    assert not program.prefers_noise_reduction_enabled and not program.prefers_auto_gain_enabled


def test_each_audio_stop_gets_one_transcript(server):
    messages = utterance(say("four one", "nine two")) + utterance(say("seven", rate=8000), 8000)
    replies = exchange(server, [*messages, *utterance(bytes(16000)), AudioStop()], replies=4)
    assert [Transcript.from_event(reply).text for reply in replies] == [
        "4192",
        "7",
        "",
        "",
    ]


def test_chunks_of_10_ms_are_all_heard(server):
    audio = say("four one", "nine two")
    chunks = [AudioChunk(16000, 2, 1, audio[k : k + 320]) for k in range(0, len(audio), 320)]
    (reply,) = exchange(server, [*chunks, AudioStop()])
    assert reply.data["text"] == "4192"


def test_a_command_after_a_pause_is_answered_once_without_waiting_for_the_stop(server):
    audio = say("seven")[:16000] * 6 + say("seven") + say("seven")[-16000:]
    *live, stop = utterance(audio)
    peer = socket.create_connection(("127.0.0.1", server.wyoming_port), 60)
    with peer, peer.makefile("rwb") as file:
        for messages, text in (live, "7"), ([*live[2:], stop, *utterance(say("four"))], "4"):
            for message in messages:
                write_event(message.event(), file)
            assert read_event(file).data["text"] == text


def test_a_language_that_the_grammar_lacks_is_an_error(server):
    require_module("espeakng_loader")
    (reply,) = exchange(server, [Transcribe("lights", "de-DE"), *utterance(bytes(3200))[1:]])
    assert "in en, but not in de" in reply.data["text"]


def test_a_grammar_is_chosen_as_a_model(server):
    first = [Transcribe("lights"), *utterance(say("lights on"))[1:]]
    info, *replies = exchange(server, [Describe(), *first, *utterance(say("seven"))], replies=3)
    assert "lights" in [model.name for model in Info.from_event(info).asr[0].models]
    assert [reply.data["text"] for reply in replies] == ["Lights on", "7"]


def test_ping_is_echoed(server):
    (reply,) = exchange(server, [Ping("é")])
    assert (reply.type, reply.data["text"]) == ("pong", "é")


def test_inline_data_and_nulls_are_understood(server):
    audio = say("seven")
    pcm = {"rate": 16000, "width": 2, "channels": 1, "timestamp": None}
    header = {"type": "audio-chunk", "data": pcm, "data_length": None, "payload_length": len(audio)}
    data = json.dumps(header).encode() + b"\n" + audio + b'{"type": "audio-stop", "data": null}\n'
    assert exchange_bytes(server, data).data["text"] == "7"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"GET / HTTP/1.1\r\n", "JSON"),
        (b'{"type": "audio-start"}\n', "rate"),
        (b'{"type": "audio-chunk", "payload_length": 99999999999}\n', "--max-message-bytes"),
        (b'{"type": "describe", "data_length": 99999999999}\n', "limit"),
        (b'{"type": "describe", "data_length": -1}\n', "data_length"),
        pytest.param(b" " * 100_000, "64 KiB", id="endless line"),
    ],
)
def test_bad_input_gets_an_error_event(server, data, cause):
    reply = exchange_bytes(server, data)
    assert reply.type == "error" and cause in reply.data["text"]


def test_a_change_of_format_within_an_utterance_is_an_error(server):
    chunks = [AudioChunk(rate, 2, 1, bytes(2000)) for rate in (16000, 8000)]
    assert exchange(server, chunks)[0].data["code"] == "bad_audio"


def test_an_utterance_past_the_duration_limit_is_refused(guarded):
    (reply,) = exchange(guarded, utterance(bytes(6 * 32000)))
    assert "--max-audio-seconds" in reply.data["text"]
