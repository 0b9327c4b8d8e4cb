"""Resuming, against servers whose every message is scripted."""

import json
from types import MappingProxyType

import pytest

from overdin import AudioFormat, Final, Wake
from overdin.events import Alternative, Word
from overdin_clients.client.connection import ConnectionLost
from overdin_clients.client.resuming import ResendBuffer, Timeline
from overdin_service.protocols.wire import encode_ack, encode_event


class Script:
    settings = MappingProxyType({"wake_timeout": 5.0})

    def __init__(self, *items):
        """A number is an ack that settles up to that time."""
        self.items = items

    def start_sending(self, audio):
        next(audio)

    def messages(self):
        for item in self.items:
            is_ack = isinstance(item, int)
            yield json.loads(encode_ack(item, item) if is_ack else encode_event(item))
        raise ConnectionLost


def follow(*scripts):
    buffer = ResendBuffer(iter([bytes(30 * 32000)]), AudioFormat())
    timeline, events = Timeline(buffer), []
    for script in scripts:
        with pytest.raises(ConnectionLost):
            events.extend(timeline.follow(script))
    return events


def test_a_wake_phrase_is_resent_for_its_command_but_reported_once():
    wake = Wake(6.0, "alexa", 5.0, 5.75, 1.0)
    again = Wake(3.0, "alexa", 2.0, 2.8, 1.0)
    events = follow(Script(wake, 10), Script(again, Final(9.0, "on", True, 1.0)))
    assert events == [wake, Final(12.0, "on", True, 1.0)]


def test_a_wake_phrase_that_has_timed_out_is_not_resent():
    wake = Wake(6.0, "alexa", 5.0, 5.75, 1.0)
    events = follow(Script(wake, 12), Script(wake))
    assert events == [wake, Wake(16.0, "alexa", 15.0, 15.75, 1.0)]


def test_every_time_in_a_resumed_final_counts_from_the_streams_start():
    def final(origin):
        words = (Word("on", origin + 1.0, origin + 1.5, 0.5),)
        on = Alternative("on", 0.5, words)
        return Final(origin + 2.0, "on", True, 0.5, words, (on,), nearest=on, slots={"time": 3})

    assert follow(Script(12), Script(final(0))) == [final(10)]
