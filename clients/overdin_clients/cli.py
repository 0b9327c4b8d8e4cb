"""The `overdin` command."""

import atexit
import gc
import io
import sys
import warnings
from typing import Annotated

import typer

from overdin.errors import OverdinError
from overdin_clients.commands.adapt import adapt
from overdin_clients.commands.check import check
from overdin_clients.commands.demo import demo
from overdin_clients.commands.enhance import enhance
from overdin_clients.commands.evaluate import evaluate
from overdin_clients.commands.listen import listen
from overdin_clients.commands.mix import mix
from overdin_clients.commands.serve import serve
from overdin_clients.commands.track import track
from overdin_clients.commands.train import train
from overdin_clients.commands.transcribe import transcribe
from overdin_clients.display import terminal

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(transcribe)
app.command()(listen)
app.command()(check)
app.command()(track)
app.command()(enhance)
app.command(context_settings={"auto_envvar_prefix": "OVERDIN"})(serve)
app.command()(demo)
app.command()(train)
app.command()(adapt)
app.command()(evaluate)
app.command()(mix)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print("overdin", version("overdin"))
        raise typer.Exit


@app.callback()
def _overdin(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Streaming noise tracking and speech recognition."""


def main() -> None:
    # Collecting numba's many objects on the way out would add a tenth to a short run.
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A file's name may not fit the terminal's encoding, and results are read as they come.
        sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)
    # The library warns in Python's way, as of a corpus's file that is cut short.
    warnings.showwarning = lambda message, *_, **__: terminal.warning(str(message))
    try:
        app(prog_name="overdin")
    except (OverdinError, OSError) as error:
        terminal.error(terminal.describe_error(error))
        sys.exit(1)
