"""Gathering, on a clock and a socket that the test moves by hand."""

from unittest.mock import Mock, patch

import numpy as np
import pytest

from overdin_service.processes.pacing import Gathering, PacedInput


@pytest.fixture(autouse=True)
def parsing_costs_nothing(monkeypatch):
    """On the real clock, a slow moment would make a piece seem costly and its connection rest."""
    monkeypatch.setattr("overdin_service.processes.pacing.time", Mock(thread_time=lambda: 0))


def reads(arrivals, size=160, crowd=500, bytes_per_second=8000):
    """The time and the size of each read, and how long its oldest byte waited."""
    gathering = Gathering(bytes_per_second)
    loop, socket = Mock(), Mock(is_closing=lambda: False, is_paused=False)
    timers, unread, done = [], [], []
    loop.call_at = lambda when, action: timers.append((when, action))
    socket.pause_reading = lambda: setattr(socket, "is_paused", True)
    socket.resume_reading = lambda: setattr(socket, "is_paused", False)

    def parse(piece):
        done.append((loop.time(), len(piece), loop.time() - unread[0]))
        for start in range(0, len(piece), size):
            gathering.count(piece[start : start + size])

    def next_read():
        return gathering.next_read(loop.time(), crowd)

    with patch("asyncio.get_running_loop", return_value=loop):
        paced = PacedInput(socket, parse, lambda: True, next_read)
    timers += [(arrival, lambda: unread.append(loop.time())) for arrival in arrivals]
    while timers:
        timers.sort(key=lambda timer: timer[0])
        loop.time.return_value, action = timers.pop(0)
        action()
        if unread and not socket.is_paused:
            paced.add(bytes(size * len(unread)))
            unread.clear()
    return done


STEADY = 1 + 0.02 * np.arange(1000)


@pytest.mark.parametrize("phase", [0.001, 0.004, 0.0095])
@pytest.mark.parametrize("clock", [0.999, 1, 1.001])
def test_in_a_crowd_a_phone_lines_packets_are_read_four_at_once_and_none_is_lost(phase, clock):
    _, sizes, waits = zip(*reads(clock * STEADY + phase), strict=True)
    assert sum(sizes) == len(STEADY) * 160
    assert min(sizes[1:-1]) >= 3 * 160 and np.mean(sizes) > 3.8 * 160
    assert max(waits) < 0.08


def test_packets_wait_no_longer_after_a_stall_or_a_silence():
    stalled = np.where((STEADY > 3) & (STEADY < 3.3), 3.3, STEADY)
    arrivals = np.where(stalled > 9, stalled + 1.234, stalled) + 0.001
    _, sizes, waits = zip(*reads(arrivals), strict=True)
    assert sum(sizes) == len(STEADY) * 160 and np.mean(sizes) > 3.8 * 160
    assert max(waits) < 0.08


def test_a_wrong_format_makes_no_packet_wait_long():
    for declared in 1000, 4000, 96_000:
        assert max(wait for *_, wait in reads(STEADY, bytes_per_second=declared)) < 0.1


def test_connections_that_began_moments_apart_are_read_together():
    first, second = ([time for time, *_ in reads(STEADY[:30] + s)] for s in (0.005, 0.008))
    assert first[1:] == second[1:]


@pytest.mark.parametrize(
    ("size", "interval", "crowd"), [(3200, 0.1, 500), (160, 0.02, 8), (4096, 0.001, 500)]
)
def test_long_messages_files_and_an_idle_workers_input_do_not_wait(size, interval, crowd):
    found = reads(interval * np.arange(30), size, crowd, bytes_per_second=32_000)
    assert [read[1:] for read in found] == [(size, 0)] * 30
