"""The options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option


def _split_variable_at_commas(context: Context, wake: list[str] | None) -> list[str] | None:
    """typer splits an environment variable at spaces, which are part of a phrase."""
    source = context.get_parameter_source("wake")
    if wake and source and source.name == "ENVIRONMENT":
        return [phrase.strip() for phrase in " ".join(wake).split(",")]
    return wake


Files = Annotated[list[str], Argument(metavar="FILE...", help="Audio files; - is standard input.")]
Channel = Annotated[
    int | None,
    Option(min=0, metavar="N", help="Use only this channel (0 is left) instead of mixing all."),
]
PlaybackChannel = Annotated[
    int | None,
    Option(min=0, metavar="N", help="This channel is what the device played; take out its echo."),
]
SpeechStart = Annotated[
    bool, Option("--speech-start", help="Report where speech begins, as is done with playback.")
]
Encoding = Annotated[
    str | None,
    Option(metavar="NAME", help="For raw audio: s16le, f32le, mulaw, alaw, g722, gsm and others."),
]
SampleRate = Annotated[int | None, Option(min=1, metavar="HZ", help="For raw audio: its rate.")]
Channels = Annotated[int, Option(min=1, metavar="N", help="For raw audio: its channels.")]
Jobs = Annotated[
    int | None,
    Option(min=1, metavar="N", help="Files to work on at once.  [default: one per core]"),
]
Model = Annotated[
    Path | None, Option(metavar="FILE", help="A model to use instead of the shipped one.")
]
Grammar = Annotated[
    str | None,
    Option(
        metavar="NAME|FILE",
        help="digits, grouped_digits, numbers, spelling, yesno, "
        "or a file of templates, JSGF or SRGS.  "
        "[default: digits]",
    ),
]
Corpus = Annotated[
    Path, Argument(help="A manifest, a Kaldi data folder, or a folder for each word.")
]
CorpusGrammar = Annotated[
    str | None,
    Option(
        metavar="NAME|FILE",
        help="A built-in grammar or a grammar's file.  [default: any words of the corpus]",
    ),
]
NoiseFiles = Annotated[
    list[Path] | None,
    Option(metavar="PATH", help="A noise recording or a folder of them; repeatable."),
]
Phrases = Annotated[
    Path | None, Option(metavar="FILE", help="The phrases to listen for: one per line, or a table.")
]
Language = Annotated[
    str | None,
    Option(
        metavar="TAG",
        help="The language spoken, such as fr.  [default: the grammar's own, or en]",
    ),
]
Pronunciations = Annotated[
    Path | None,
    Option(metavar="FILE", help="Lines of a word and its phones, overriding the lexicon."),
]
Dictation = Annotated[
    str | None,
    Option(
        metavar="SPEC",
        help="Hand free text to builtin, tcp://HOST:PORT (Wyoming), a URL or whisper:MODEL.",
    ),
]
Wake = Annotated[
    list[str] | None,
    Option(
        metavar="PHRASE",
        callback=_split_variable_at_commas,
        help="Obey only after this phrase; repeatable. '' for none.",
    ),
]
Server = Annotated[
    str | None, Option(metavar="URL", help="Recognize on this server instead of in process.")
]
Token = Annotated[
    str | None,
    Option(envvar="OVERDIN_TOKEN", metavar="TEXT", help="The server's API token."),
]
