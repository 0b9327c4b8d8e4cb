"""Showing a stream while it runs: a noise meter and the words so far."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from overdin.events import Event, Final, Noise, Partial, Wake
from overdin_clients.display import terminal
from overdin_clients.display.transcript import describe_intent, describe_miss

_METER_FLOOR_DBFS = -80


class LiveView:
    """One self-rewriting line on standard error. Where that is no terminal, a plain log."""

    def __init__(self) -> None:
        console = Console(file=sys.stderr)
        self._live = (
            Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False)
            if console.is_interactive
            else None
        )
        self._noise: Noise | None = None
        self._partial = ""

    def __enter__(self) -> Self:
        if self._live:
            self._live.start()
            # A process that ends while another thread draws must not leave the cursor hidden.
            self._live.console.show_cursor()
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            self._live.stop()

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Clear the line while something else is printed."""
        self.__exit__()
        yield
        self.__enter__()

    def show(self, event: Event) -> None:
        match event:
            case Noise():
                new_second = self._noise is None or int(event.time) > int(self._noise.time)
                self._noise = event
                if new_second and not self._live:
                    terminal.note(f"{event.time:7.2f} s  noise    {_levels(event)}")
            case Partial():
                self._partial = event.text
                if not self._live:
                    terminal.note(f"{event.time:7.2f} s  partial  {event.text}")
            case Final():
                self._partial = ""
        if self._live and self._noise:
            self._live.update(self._line(self._noise), refresh=True)

    def _line(self, noise: Noise) -> Table:
        meter = ProgressBar(
            total=-_METER_FLOOR_DBFS,
            completed=noise.level - _METER_FLOOR_DBFS,
            width=16,
            complete_style="cyan",
        )
        state = Text("speech", "green") if noise.speech > 0.5 else Text("      ")
        line = Table.grid(padding=(0, 1))
        line.add_row("noise", meter, _levels(noise), state, Text(self._partial, "italic"))
        return line


def describe(event: Final | Wake, threshold: float) -> str:
    if isinstance(event, Wake):
        return f"{event.time:7.2f} s  wake     {event.phrase}  ({event.confidence:.0%})"
    heard = f"{event.text}  ({event.confidence:.0%})" if event.matched else "(no match)"
    if event.nearest:
        heard = f"(no match: {describe_miss(event.nearest, threshold)})"
    if event.dictated:
        heard += f"  dictated: {event.dictated}"
    intent = f"  {describe_intent(event.intent, event.slots)}" if event.intent else ""
    return f"{event.time:7.2f} s  final    {heard}{intent}"


def _levels(noise: Noise) -> str:
    snr = " --" if noise.snr is None else f"{noise.snr:3.0f}"
    return f"{noise.level:4.0f} dBFS  SNR {snr} dB"
