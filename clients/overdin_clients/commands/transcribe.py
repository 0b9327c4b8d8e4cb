"""`overdin transcribe`: the words in audio files."""

from functools import partial
from typing import Annotated

import typer

from overdin_clients.arguments import options
from overdin_clients.arguments.settings import Chosen, setting_flags


@setting_flags()
def transcribe(
    files: options.Files,
    grammar: options.Grammar = None,
    phrases: options.Phrases = None,
    pronunciations: options.Pronunciations = None,
    language: options.Language = None,
    wake: options.Wake = None,
    dictation: options.Dictation = None,
    *,
    settings: Chosen,
    model: options.Model = None,
    channel: options.Channel = None,
    playback_channel: options.PlaybackChannel = None,
    encoding: options.Encoding = None,
    sample_rate: options.SampleRate = None,
    channels: options.Channels = 1,
    speech_start: options.SpeechStart = False,
    as_json: Annotated[
        bool, typer.Option("--json", help="One JSON line per file, with word times.")
    ] = False,
    realtime: Annotated[
        bool,
        typer.Option("--realtime", help="Pace the audio as if live; show partial text and noise."),
    ] = False,
    jobs: options.Jobs = None,
    server: options.Server = None,
    token: options.Token = None,
) -> None:
    """Recognize the speech in audio files."""
    from overdin.audio.headerless import RawFormat
    from overdin_clients.arguments.grammar import GrammarOptions
    from overdin_clients.backend import open_backend, transcribe_file
    from overdin_clients.batch import map_in_order
    from overdin_clients.display.transcript import print_transcript

    raw = RawFormat(encoding, sample_rate, channels)
    grammar_options = GrammarOptions(grammar, phrases, pronunciations, wake, language, dictation)
    warm = realtime or len(files) > 1
    backend = open_backend(
        grammar_options, settings, model=model, server=server, token=token, warm=warm
    )
    work = partial(
        transcribe_file,
        backend,
        channel=channel,
        playback_channel=playback_channel,
        raw=raw,
        speech_start=speech_start,
        realtime=realtime,
    )
    failed = False
    for transcript in map_in_order(work, files, 1 if realtime else jobs):
        print_transcript(transcript, backend.threshold, as_json=as_json, with_name=len(files) > 1)
        failed |= transcript.error is not None
    if failed:
        raise typer.Exit(1)
