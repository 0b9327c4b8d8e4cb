"""`overdin track`: the noise in audio files, as a summary, a table and a picture."""

import json
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import asdict
from math import nan
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from overdin.errors import AudioError, OverdinError
from overdin_clients.arguments import options
from overdin_clients.arguments.settings import Chosen, setting_flags
from overdin_clients.display import terminal

if TYPE_CHECKING:
    from overdin import AudioWarning, NoiseTracker
    from overdin.audio.files import AudioFile
    from overdin_clients.display.noise import Overview, Summary


class _Tracked(NamedTuple):
    summary: "Summary"
    overview: "Overview"
    """Empty unless there is a plot to draw."""
    warnings: list["AudioWarning"]


@setting_flags("tracker", "forgetting")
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
    *,
    settings: Chosen,
    model: options.Model = None,
    channel: options.Channel = None,
    playback_channel: options.PlaybackChannel = None,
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
    from overdin_clients.backend import load_tracker
    from overdin_clients.batch import map_in_order
    from overdin_clients.display.noise import CSV_HEADER
    from overdin_clients.outputs import protect_inputs, protect_unrelated
    from overdin_clients.sources import open_file

    raw = RawFormat(encoding, sample_rate, channels)
    tables = _table_paths(files, out) if out else [None] * len(files)
    protect_inputs(filter(None, [*files, truth]), filter(None, [*tables, plot]))
    for table in filter(None, tables):
        protect_unrelated(table, CSV_HEADER)
    if plot:
        from overdin_clients.display.plots import check_picture_output, draw_noise

        check_picture_output(plot)
    tracker = load_tracker(model, settings)

    def attempt(
        job: tuple[str, Path | None], playback_channel: int | None = playback_channel
    ) -> _Tracked | OverdinError:
        name, table = job
        try:
            with open_file(name, channel, raw, playback_channel) as audio:
                return _track_file(tracker, audio, table, plotting=bool(plot))
        except OverdinError as error:
            return OverdinError(f"{name}: {error}")

    true_noise = attempt((truth, None), playback_channel=None) if truth else None
    if isinstance(true_noise, OverdinError):
        raise true_noise
    for warning in true_noise.warnings if true_noise else ():
        terminal.warning(f"{truth}: {warning.message}")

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
            draw_noise(plot, title, result.overview, true_noise.overview if true_noise else None)
    if failed:
        raise typer.Exit(1)


def _track_file(
    tracker: "NoiseTracker", audio: "AudioFile", table: Path | None, *, plotting: bool
) -> _Tracked:
    """Track one file, and write the noise of every frame to the CSV file `table`."""
    from overdin.events import AudioWarning, Noise, Spectra
    from overdin_clients.backend import run_stream
    from overdin_clients.display.noise import NoiseTable, Overview, Summary
    from overdin_clients.outputs import writing

    readings, warnings, overview = [], [], Overview()
    with ExitStack() as stack:
        csv = NoiseTable(stack.enter_context(writing(table))) if table else None
        stream = tracker.stream(
            audio.sample_rate, spectra=plotting or csv is not None, **audio.layout
        )
        for event in run_stream(stream, audio):
            match event:
                case Noise():
                    snr = nan if event.snr is None else event.snr
                    readings.append((event.level, snr, event.speech))
                case AudioWarning():
                    warnings.append(event)
                case Spectra():
                    if csv:
                        csv.add(event.noise)
                    if plotting:
                        overview.add(event)
        if csv:
            csv.finish()
        if not readings:
            raise AudioError(f"{stream.position:.2f} s of audio is too short to track")
    return _Tracked(Summary.of(stream.position, readings), overview, warnings + audio.warnings)


def _table_paths(names: Sequence[str], folder: Path) -> list[Path]:
    """A CSV file in `folder` named after each input. Repeated names get -2, -3 and so on."""
    from overdin_clients.sources import STANDARD_INPUT

    stems = ["stdin" if name == STANDARD_INPUT else Path(name).stem for name in names]
    # Case is ignored, as some file systems do.
    natural = {stem.casefold() for stem in stems}
    used: set[str] = set()
    paths = []
    for name, stem in zip(names, stems, strict=True):
        candidate, number = stem, 1
        while candidate.casefold() in used or (number > 1 and candidate.casefold() in natural):
            number += 1
            candidate = f"{stem}-{number}"
        used.add(candidate.casefold())
        paths.append(folder / f"{candidate}.csv")
        if number > 1:
            terminal.note(f"{name}: another file has this name, so its result is {paths[-1]}")
    return paths
