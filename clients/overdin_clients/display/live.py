"""Showing a stream while it runs: a noise meter and the words so far."""

import sys
from collections.abc import Callable, Iterable, Iterator

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from overdin.events import Event, Final, Noise, Partial
from overdin_clients.display import terminal

_METER_FLOOR_DBFS = -80


def show_live(events: Iterable[Event], report: Callable[[Event], None]) -> Iterator[Event]:
    """Pass `events` on, showing noise and partials on standard error. `report` prints the rest.

    A terminal gets one line that rewrites itself, and anything else a plain log.
    """
    console = Console(file=sys.stderr)
    return _meter(console, events, report) if console.is_interactive else _log(events, report)


def _log(events: Iterable[Event], report: Callable[[Event], None]) -> Iterator[Event]:
    logged_second = -1
    for event in events:
        if isinstance(event, Partial):
            terminal.note(f"{event.time:7.2f} s  partial  {event.text}")
        elif not isinstance(event, Noise):
            report(event)
        elif int(event.time) > logged_second:
            logged_second = int(event.time)
            terminal.note(f"{event.time:7.2f} s  noise    {_levels(event)}")
        yield event


def _meter(
    console: Console, events: Iterable[Event], report: Callable[[Event], None]
) -> Iterator[Event]:
    noise, partial = None, ""
    with Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False) as live:
        # A process that ends while another thread draws must not leave the cursor hidden.
        console.show_cursor()
        for event in events:
            if isinstance(event, Noise):
                noise = event
            elif isinstance(event, Partial):
                partial = event.text
            else:
                partial = "" if isinstance(event, Final) else partial
                live.stop()
                report(event)
                live.start()
                console.show_cursor()
            if noise:
                live.update(_meter_line(noise, partial), refresh=True)
            yield event


def _meter_line(noise: Noise, partial: str) -> Table:
    meter = ProgressBar(
        total=-_METER_FLOOR_DBFS,
        completed=noise.level - _METER_FLOOR_DBFS,
        width=16,
        complete_style="cyan",
    )
    state = Text("speech", "green") if noise.speech > 0.5 else Text("      ")
    line = Table.grid(padding=(0, 1))
    line.add_row("noise", meter, _levels(noise), state, Text(partial, "italic"))
    return line


def _levels(noise: Noise) -> str:
    snr = " --" if noise.snr is None else f"{noise.snr:3.0f}"
    return f"{noise.level:4.0f} dBFS  SNR {snr} dB"
