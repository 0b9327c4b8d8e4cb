"""`overdin enhance`: a recording with its noise turned down."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from overdin.errors import AudioError, OverdinError
from overdin_clients.arguments import options
from overdin_clients.arguments.settings import Chosen, setting_flags
from overdin_clients.display import terminal

if TYPE_CHECKING:
    from overdin import NoiseTracker
    from overdin.audio.files import AudioFile
    from overdin.units import Floats

_FORMATS = {
    ".wav": ("WAV", "PCM_16"),
    ".flac": ("FLAC", "PCM_16"),
    ".ogg": ("OGG", "VORBIS"),
    ".opus": ("OGG", "OPUS"),
    ".mp3": ("MP3", "MPEG_LAYER_III"),
}
"""libsndfile's container and codec for each extension."""


@setting_flags("tracker", "forgetting")
def enhance(
    source: Annotated[str, typer.Argument(metavar="IN", help="Audio; - is standard input.")],
    out: Annotated[
        Path, typer.Argument(metavar="OUT", help="A .wav, .flac, .ogg, .opus or .mp3 file.")
    ],
    *,
    settings: Chosen,
    model: options.Model = None,
    channel: options.Channel = None,
    playback_channel: options.PlaybackChannel = None,
    encoding: options.Encoding = None,
    sample_rate: options.SampleRate = None,
    channels: options.Channels = 1,
) -> None:
    """Write a recording with its noise reduced."""
    from overdin.audio.headerless import RawFormat
    from overdin_clients.backend import load_tracker
    from overdin_clients.outputs import SIGNATURE, protect_inputs, protect_unrelated, writing_audio
    from overdin_clients.sources import open_file

    if not (file_format := _FORMATS.get(out.suffix.lower())):
        raise OverdinError(f"cannot write {out}: its name must end in {', '.join(_FORMATS)}")
    raw = RawFormat(encoding, sample_rate, channels)
    protect_inputs([source], [out])
    if _is_a_recording(out):
        protect_unrelated(out)
    try:
        with open_file(source, channel, raw, playback_channel) as audio:
            tracker = load_tracker(model, settings)
            with writing_audio(out, audio.sample_rate, *file_format) as sound:
                sound.comment = SIGNATURE
                for block in _enhanced(tracker, audio):
                    sound.write(block.clip(-1, 1))
    except AudioError as error:
        raise AudioError(f"{source}: {error}") from error
    for warning in audio.warnings:
        terminal.warning(f"{source}: {warning.message}")


def _is_a_recording(path: Path) -> bool:
    from overdin.audio.files import open_audio

    if path.is_file():
        with suppress(AudioError), open_audio(path):
            return True
    return False


def _enhanced(tracker: "NoiseTracker", audio: "AudioFile") -> Iterator["Floats"]:
    """Blocks of (samples,), which together have the rate and the length of `audio`."""
    from overdin.audio.resample import StreamResampler
    from overdin.events import AudioWarning, CleanAudio
    from overdin.units import SAMPLE_RATE
    from overdin_clients.backend import run_stream

    stream = tracker.stream(audio.sample_rate, noise=False, clean_audio=True, **audio.layout)
    resampler = StreamResampler(SAMPLE_RATE, audio.sample_rate)
    given = 0
    for event in run_stream(stream, audio):
        if isinstance(event, AudioWarning):
            terminal.warning(event.message)
        elif isinstance(event, CleanAudio):
            block = resampler.feed(event.samples)
            given += len(block)
            yield block
    # Going to 16 kHz and back rounds the length up.
    yield resampler.drain()[: round(stream.position * audio.sample_rate) - given]
