"""Resuming, against servers whose every message is scripted."""

import asyncio
import json

from overdin import AudioFormat, Final, SpeechStart, Wake
from overdin.events import Alternative, Word
from overdin_clients.client.chunks import RawAudio
from overdin_clients.client.resuming import ResendBuffer, Timeline
from overdin_service.protocols.wire import encode_ack, encode_event


def follow(*scripts):
    """Each script is one connection's events. A number is an ack that settles up to that time."""
    buffer = ResendBuffer(RawAudio([bytes(30 * 32000)], AudioFormat(), None))
    asyncio.run(buffer.fill(lambda: True))
    timeline, events = Timeline(buffer), []
    for script in scripts:
        timeline.rewind()
        for item in script:
            message = encode_ack(item, item) if isinstance(item, int) else encode_event(item)
            events.append(timeline.take(json.loads(message), wake_timeout=5))
    return [event for event in events if event]


def test_a_wake_phrase_is_resent_for_its_command_but_reported_once():
    wake = Wake(6.0, "alexa", 5.0, 5.75, 1.0)
    again = Wake(3.0, "alexa", 2.0, 2.8, 1.0)
    events = follow([wake, 10], [again, Final(9.0, "on", True, 1.0)])
    assert events == [wake, Final(12.0, "on", True, 1.0)]


def test_a_wake_phrase_that_has_timed_out_is_not_resent():
    wake = Wake(6.0, "alexa", 5.0, 5.75, 1.0)
    events = follow([wake, 12], [wake])
    assert events == [wake, Wake(16.0, "alexa", 15.0, 15.75, 1.0)]


def test_every_time_in_a_resumed_final_counts_from_the_streams_start():
    def final(origin):
        words = (Word("on", origin + 1.0, origin + 1.5, 0.5),)
        on = Alternative("on", 0.5, words)
        return Final(origin + 2.0, "on", True, 0.5, words, (on,), nearest=on, slots={"time": 3})

    assert follow([12], [final(0)]) == [final(10)]


def test_a_start_of_speech_is_reported_once():
    first, again, later = SpeechStart(10.25, 10.0), SpeechStart(2.5, 2.125), SpeechStart(6.5, 6.0)
    assert follow([10, first], [again, later]) == [first, SpeechStart(14.5, 14.0)]


def test_an_echo_that_the_resent_audio_begins_within_is_not_taken_for_speech():
    assert follow([10], [SpeechStart(0.25, 0.0), Final(1.0, "two", True, 0.9)]) == []


def test_a_correction_is_given_although_its_words_are_long_settled():
    first = Final(3.0, "two", True, 1.0, (Word("two", 1.0, 2.0, 1.0),))
    correction = Final(7.0, "two", True, 1.0, first.words, corrects=True)
    assert follow([first, 5, correction]) == [first, correction]
