"""Gathering, on a clock and a socket that the test moves by hand."""

from unittest.mock import Mock, patch

import pytest

from overdin_service.processes.pacing import PacedInput


@pytest.fixture(autouse=True)
def parsing_costs_nothing(monkeypatch):
    """On the real clock, a slow moment would make a piece seem costly and its connection rest."""
    monkeypatch.setattr("overdin_service.processes.pacing.time", Mock(thread_time=lambda: 0))


def reads(size, interval, crowd, start=0.0, count=30):
    """The time and the size of each read, and how long its oldest byte waited."""
    loop, socket = Mock(), Mock(is_closing=lambda: False, is_paused=False)
    timers, unread, done = [], [], []
    loop.call_at = lambda when, action: timers.append((when, action))
    socket.pause_reading = lambda: setattr(socket, "is_paused", True)
    socket.resume_reading = lambda: setattr(socket, "is_paused", False)

    def parse(piece):
        done.append((loop.time(), len(piece), loop.time() - unread[0]))

    with patch("asyncio.get_running_loop", return_value=loop):
        paced = PacedInput(socket, parse, lambda: True, lambda: crowd)
    timers += [(start + k * interval, lambda: unread.append(loop.time())) for k in range(count)]
    while timers:
        timers.sort(key=lambda timer: timer[0])
        loop.time.return_value, action = timers.pop(0)
        action()
        if unread and not socket.is_paused:
            paced.add(bytes(size * len(unread)))
            unread.clear()
    return done


def test_in_a_crowd_a_phone_lines_packets_are_read_several_at_once_and_none_is_lost():
    _, sizes, waits = zip(*reads(160, 0.02, crowd=500), strict=True)
    assert sum(sizes) == 30 * 160
    assert min(sizes[1:-1]) >= 3 * 160
    assert max(waits) < 0.08


def test_connections_that_began_moments_apart_are_read_together():
    first, second = ([time for time, _, _ in reads(160, 0.02, 500, s)] for s in (0.001, 0.003))
    assert first[1:] == second[1:]


@pytest.mark.parametrize(
    ("size", "interval", "crowd"), [(3200, 0.1, 500), (160, 0.02, 8), (4096, 0.001, 500)]
)
def test_long_messages_files_and_an_idle_workers_input_do_not_wait(size, interval, crowd):
    assert [read[1:] for read in reads(size, interval, crowd)] == [(size, 0)] * 30
