import socket
import threading
import time

import numpy as np
import pytest

from benchmarks.server_process import wait_for
from overdin import AudioWarning, Final, Grammar, Noise, Settings
from overdin_clients.client import Client, ClientError
from tests.service.conversation import metric, pieces, say
from tests.support.engine import heard, only, run
from tests.support.speech import speak, wav_bytes


@pytest.mark.parametrize(
    "convert",
    [
        lambda samples: pieces(samples, 1000),
        lambda samples: [samples.astype(np.float64)],
        lambda samples: pieces((samples * 32767).astype(np.int16), 777),
        lambda samples: pieces(wav_bytes(samples, 22050, "PCM_24"), 31),
    ],
)
def test_events_equal_the_librarys(server, recognizer, convert):
    chunks = convert(speak("four one five", 22050))
    whole = b"".join(chunks) if isinstance(chunks[0], bytes) else np.concatenate(chunks)
    assert list(Client(server.url).stream(chunks, 22050)) == run(
        recognizer, whole, sample_rate=22050
    )


def test_choices_reach_the_server(server, recognizer):
    audio, phrases, guesses = say("lights on"), ["lights on", "zorblat"], {}
    settings = Settings(method="vts", alternatives=2, forgetting=0.7)
    events = Client(f"127.0.0.1:{server.port}/v1/stream").stream(
        [audio], phrases=phrases, settings=settings, on_guessed=guesses.update
    )
    grammar = Grammar.from_phrases(phrases)
    assert list(events) == run(recognizer, audio, grammar=grammar, settings=settings)
    assert guesses == grammar.guessed != {}


def test_events_arrive_while_the_source_is_still_open(server):
    answered = threading.Event()

    def chunks():
        yield say("seven")
        assert answered.wait(60)
        yield say("four")

    events = []
    for event in Client(server.url).stream(chunks()):
        events.append(event)
        if heard(events):
            answered.set()
    assert heard(events) == "seven four"


def test_an_endless_source_is_read_only_a_little_ahead_and_can_be_abandoned(server):
    seconds_read = 0

    def chunks():
        nonlocal seconds_read
        while True:
            seconds_read += 1
            yield bytes(32000)

    events = Client(server.url).stream(chunks(), track_only=True)
    assert next(event for event in events if isinstance(event, Noise) and event.time > 10)
    time.sleep(1)  # A slow caller, whom the server could outrun.
    events.close()
    assert seconds_read < 100
    assert wait_for(lambda: metric(server, "overdin_open_streams") == 0)


def test_a_failing_source_loses_no_words(server):
    def chunks():
        yield say("seven")
        raise OSError("unplugged")

    events = []
    with pytest.raises(OSError, match="unplugged"):
        events.extend(Client(server.url).stream(chunks()))
    assert heard(events) == "seven"


def test_a_bad_grammar_raises_the_servers_message(server):
    with pytest.raises(ClientError, match="line 1"):
        list(Client(server.url).stream([say("seven")], jsgf="public <a> = (;"))


def test_no_server_is_a_clear_error():
    with socket.socket() as unused, pytest.raises(ClientError, match=r"cannot connect.*refused"):
        unused.bind(("127.0.0.1", 0))
        list(Client(f"127.0.0.1:{unused.getsockname()[1]}").stream([]))


@pytest.mark.parametrize("url", ["", "ftp://localhost", "ws://localhost:port"])
def test_a_bad_address_is_a_clear_error(url):
    with pytest.raises(ClientError, match="looks like"):
        Client(url)


def test_a_mapping_of_settings_changes_only_those_named(server, recognizer):
    audio, chosen = say("seven"), {"alternatives": 2, "second_pass": False, "courtesies": []}
    events = Client(server.url).stream([audio], settings=chosen)
    assert list(events) == run(recognizer, audio, settings=Settings(**chosen))


def test_a_wav_file_that_is_cut_short_gets_a_warning(server):
    events = list(Client(server.url).stream(pieces(wav_bytes(speak("seven"))[:-20_000], 4096)))
    assert [warning.code for warning in only(AudioWarning, events)] == ["cut_short"]


def test_a_final_says_that_it_is_not_calibrated(server):
    events = list(Client(server.url).stream([say("seven")], settings={"method": "pmc"}))
    assert [final.calibrated for final in only(Final, events)] == [False]
