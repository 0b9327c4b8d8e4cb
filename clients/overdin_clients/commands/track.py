"""`overdin track`: the noise in audio files, as a summary, a table and a picture."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from overdin.errors import OverdinError
from overdin_clients.arguments import options
from overdin_clients.display import terminal


def track(
    files: options.Files,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write each file's noise spectra to DIR/NAME.csv."),
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE.png", help="Draw one file's input, noise and enhanced speech."),
    ] = None,
    truth: Annotated[
        str | None,
        typer.Option(metavar="NOISE_FILE", help="The noise alone, to compare in the plot."),
    ] = None,
    tracker: options.Tracker = None,
    forgetting: options.Forgetting = None,
    model: options.Model = None,
    channel: options.Channel = None,
    encoding: options.Encoding = None,
    sample_rate: options.SampleRate = None,
    channels: options.Channels = 1,
    as_json: Annotated[bool, typer.Option("--json", help="Summaries as JSON lines.")] = False,
    jobs: options.Jobs = None,
) -> None:
    """Measure the noise in audio files, under speech too."""
    if plot and len(files) > 1:
        raise OverdinError(f"--plot draws one file, but {len(files)} were given")
    if truth and not plot:
        raise OverdinError("--truth is only drawn in a plot; add --plot FILE.png")

    from overdin.audio.headerless import RawFormat
    from overdin_clients.jobs.batch import map_in_order
    from overdin_clients.jobs.local import load_tracker
    from overdin_clients.jobs.outputs import output_paths, refuse_overwriting
    from overdin_clients.jobs.tracking import Tracked, track_file

    if plot:
        from overdin_clients.display.pictures import picture_format
        from overdin_clients.display.plot import draw

        picture_format(plot)
    raw = RawFormat(encoding, sample_rate, channels)
    tables = output_paths(files, out, ".csv") if out else [None] * len(files)
    refuse_overwriting(filter(None, [*files, truth]), filter(None, [*tables, plot]))
    engine = load_tracker(model, options.chosen_settings(tracker=tracker, forgetting=forgetting))

    def attempt(job: tuple[str, Path | None]) -> Tracked | OverdinError:
        name, table = job
        try:
            return track_file(
                engine, name, channel=channel, raw=raw, table=table, overview=bool(plot)
            )
        except OverdinError as error:
            return OverdinError(f"{name}: {error}")

    true_noise = attempt((truth, None)) if truth else None
    if isinstance(true_noise, OverdinError):
        raise true_noise

    failed = False
    results = map_in_order(attempt, zip(files, tables, strict=True), jobs)
    for name, result in zip(files, results, strict=True):
        if isinstance(result, OverdinError):
            terminal.error(str(result))
            failed = True
            continue
        for warning in result.warnings:
            terminal.warning(f"{name}: {warning.message}")
        line = terminal.printable(f"{name}: {result.summary}")
        print(json.dumps({"file": name, **asdict(result.summary)}) if as_json else line)
        if plot:
            title = terminal.printable(f"{Path(name).name}: {result.summary}")
            draw(plot, title, result.overview, true_noise.overview if true_noise else None)
    if failed:
        raise typer.Exit(1)
