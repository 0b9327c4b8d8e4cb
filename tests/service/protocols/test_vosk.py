"""Each test replays the habits of one family of Vosk clients."""

import json
from unittest.mock import Mock

import pytest
from starlette.datastructures import QueryParams

from benchmarks.server_process import wait_for
from overdin import Final
from overdin.events import Alternative, Word
from overdin_service.config import ServerConfig
from overdin_service.processes.websocket import TRANSPORT_KEY
from overdin_service.protocols.vosk import VoskHandler, final_reply, partial_reply
from tests.service.conversation import metric, open_socket, pieces, read_all, say, send, unfinished
from tests.support.speech import speak, wav_bytes

EOF = '{"eof" : 1}'
WIDEBAND = '{ "config" : { "sample_rate" : 16000 } }'


def lock_step(server, *messages, config=None, path="/", **options):
    """The raw replies, one for each message."""
    with open_socket(server, path, **options) as socket:
        if config:
            send(socket, config)
        replies = [(socket.send(message), socket.recv(60))[1] for message in messages]
        if messages[-1] == EOF:
            assert (read_all(socket), socket.close_code) == ([], 1000)
    return replies


def joined(replies):
    parsed = (json.loads(reply) if isinstance(reply, str) else reply for reply in replies)
    return " ".join(filter(None, (reply.get("text") for reply in parsed)))


@pytest.mark.parametrize("path", ["/", "/vosk"])
def test_the_python_sample_gets_one_reply_a_frame(server, path):
    frames = pieces(say("four one five", "nine two"), 6400)
    replies = lock_step(server, *frames, b"", EOF, config=WIDEBAND, path=path)
    assert joined(replies) == "four one five nine two"
    shapes = {tuple(json.loads(reply)) for reply in replies}
    assert shapes == {("partial",), ("result", "text"), ("text",)}
    assert any(json.loads(reply).get("partial") for reply in replies)


def test_go_and_c_sharp_send_a_wav_header_and_no_config(server):
    frames = pieces(wav_bytes(speak("four one five")), 8000)
    replies = lock_step(server, *frames[:-1], frames[-1].ljust(8000, b"\0"), EOF)
    assert joined(replies) == "four one five"
    assert max(map(len, replies)) <= 4096


def test_node_sends_unpaced_and_waits_for_the_close(server):
    frames = pieces(wav_bytes(speak("seven", 8000), 8000), 4097)
    with open_socket(server, "/") as socket:
        send(socket, *frames, '{"eof":1}')
        replies = read_all(socket)
    assert (joined(replies), len(replies), socket.close_code) == ("seven", len(frames) + 1, 1000)


def test_jigasi_sends_a_float_rate_and_a_whole_clip(server):
    config = '{"config" : {"sample_rate" : 48000.0 }}'
    clip, last = lock_step(server, say("four one", "nine two", rate=48000), EOF, config=config)
    assert [word["word"] for word in json.loads(clip)["result"]] == ["four", "one", "nine", "two"]
    assert json.loads(last) == {"text": ""}


def test_asterisk_offers_a_subprotocol_and_keeps_the_socket_between_prompts(server):
    frames = pieces(say("seven", "four", rate=8000), 3200)
    replies = map(json.loads, lock_step(server, *frames, subprotocols=["ws"]))
    assert [reply["text"] for reply in replies if reply.get("text")] == ["seven", "four"]


def test_freeswitch_tests_substrings_and_drops_the_socket(server):
    replies = lock_step(server, *pieces(say("seven", rate=8000), 3200))
    results = [reply for reply in replies if '""' not in reply and '"partial"' not in reply]
    assert [json.loads(reply)["text"] for reply in results] == ["seven"]
    assert wait_for(lambda: metric(server, "overdin_open_streams") == 0)


def test_reset_flushes_and_times_keep_counting(server):
    first = unfinished("four one")
    replies = lock_step(server, first, '{"reset" : 1}', say("nine two"), EOF, config=WIDEBAND)
    assert json.loads(replies[1])["text"] == "four one"
    assert json.loads(replies[2])["result"][0]["start"] > len(first) / 32000


def test_configs_add_up_until_the_audio_begins(server):
    with open_socket(server, "/") as socket:
        first = {"config": {"sample_rate": "16000", "model": "/no/such/model", "new": 1}}
        send(socket, first, {"config": {"words": 0}}, b"", {"config": {"words": 1}})
        send(socket, say("seven"), EOF)
        assert read_all(socket) == [{"partial": ""}, {"text": "seven"}, {"text": ""}]


def test_alternatives_change_the_finals_shape(server):
    config = {"config": {"sample_rate": 16000, "max_alternatives": 1000}}
    first, last = lock_step(server, say("seven"), EOF, config=config)
    assert list(json.loads(first)) == ["alternatives"] and '""' not in first
    best = json.loads(first)["alternatives"][0]
    assert best["text"] == "seven" and list(best["result"][0]) == ["end", "start", "word"]
    assert json.loads(last) == {"alternatives": [{"confidence": 1.0, "text": ""}]}


@pytest.mark.parametrize(
    ("phrase_list", "spoken"),
    [
        (["lights on", "lights off", "[unk]"], "lights on"),
        (["red green yellow", "[unk]"], "yellow red"),
        (["red", "green", "yellow", "don't"], "yellow red"),
        (["zero one two three four five", "six seven eight nine oh"], "nine two six"),
        ([], "seven"),
    ],
)
def test_phrase_lists(server, phrase_list, spoken):
    config = {"config": {"sample_rate": 16000, "phrase_list": phrase_list}}
    assert joined(lock_step(server, say(spoken), EOF, config=config)) == spoken


@pytest.mark.parametrize(
    ("message", "cause"),
    [("hello", "JSON"), ("{}", "eof"), ('{"config": {"sample_rate": 1}}', "sample rate")],
)
def test_an_error_closes_with_its_reason_and_no_message(server, message, cause):
    with open_socket(server, "/") as socket:
        send(socket, message, *([b""] if "config" in message else []))
        assert read_all(socket) == []
    assert socket.close_code == 1008 and cause in socket.close_reason


@pytest.mark.parametrize(
    "phrase_list",
    [["one two", "three four"], ["set channel to number one", "four is the best gear"]],
)
def test_phrases_are_strict(server, phrase_list):
    config = {"config": {"sample_rate": 16000, "phrase_list": phrase_list}}
    assert joined(lock_step(server, say("one four"), EOF, config=config)) == ""


def test_replies_have_vosks_layout():
    final = Final(2.0, "yes", True, 1.0, (Word("yes", 0.5, 1, 0.25),))
    assert partial_reply("") == '{\n  "partial" : ""\n}'
    assert final_reply([final], words=True, alternatives=False) == (
        '{\n  "result" : [{\n      "conf" : 0.250000,\n      "end" : 1.000000,\n'
        '      "start" : 0.500000,\n      "word" : "yes"\n    }],\n  "text" : "yes"\n}'
    )


def test_merged_utterances_share_their_earlier_words_among_the_alternatives():
    one, two, ten = (Word(word, 0, 1, 1) for word in ("one", "two", "ten"))
    endings = (Alternative("two", 0.75, (two,)), Alternative("ten", 0.25, (ten,)))
    finals = [Final(1, "one", True, 1, (one,)), Final(2, "two", True, 1, (two,), endings)]
    reply = json.loads(final_reply(finals, words=False, alternatives=True))
    assert [item["text"] for item in reply["alternatives"]] == ["one two", "one ten"]


def test_the_query_chooses_what_a_config_cannot(server):
    frames = pieces(say("lights on"), 6400)
    replies = lock_step(server, *frames, EOF, path="/?grammar=lights&sample_rate=16000")
    assert joined(replies) == "lights on"


@pytest.mark.parametrize(
    ("query", "cause"),
    [("grammar=menu", "lights"), ("gramar=yesno", "gramar"), ("spectra=1", "spectra")],
)
def test_a_wrong_query_is_refused_at_once(server, query, cause):
    with open_socket(server, f"/?{query}") as socket:
        assert read_all(socket) == []
    assert socket.close_code == 1008 and cause in socket.close_reason


def test_a_muted_call_gets_an_empty_final_every_five_seconds(server):
    replies = map(json.loads, lock_step(server, *[bytes(16000)] * 11))
    assert [second for second, reply in enumerate(replies, 1) if reply == {"text": ""}] == [5, 10]


def test_asterisks_module_is_given_no_guess_that_it_would_keep(server):
    frames, path = pieces(say("seven", rate=8000), 3200), "/?sensitivity=0"
    assert "seven" in str(lock_step(server, *frames, path=path))
    replies = map(json.loads, lock_step(server, *frames, path=path, subprotocols=["ws"]))
    assert not any(reply.get("partial") for reply in replies)


@pytest.mark.parametrize(("offered", "stops"), [(["ws"], 1), ([], 0)])
def test_only_asterisks_module_is_spared_the_pings_that_would_hang_it(offered, stops):
    session, transport = Mock(), Mock()
    session.resources.config = ServerConfig()
    scope = {"subprotocols": offered, TRANSPORT_KEY: transport}
    VoskHandler(Mock(scope=scope, query_params=QueryParams()), session)
    assert transport.stop_pings.call_count == stops


@pytest.mark.parametrize("alternatives", [0, 2])
def test_confidences_that_are_not_probabilities_are_marked(server, alternatives):
    config = {"config": {"sample_rate": 16000, "max_alternatives": alternatives}}
    final, _ = lock_step(server, say("seven"), EOF, config=config, path="/?method=pmc")
    assert "seven" in final and json.loads(final)["calibrated"] is False
