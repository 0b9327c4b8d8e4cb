"""`overdin listen`: the words spoken into a microphone."""

import json
import signal
from dataclasses import asdict
from typing import Annotated

import typer

from overdin_clients.arguments import options
from overdin_clients.arguments.settings import Chosen, setting_flags
from overdin_clients.display import terminal


@setting_flags()
def listen(
    device: Annotated[
        str | None, typer.Option(metavar="NUMBER|NAME", help="The input, or a part of its name.")
    ] = None,
    list_devices: Annotated[
        bool, typer.Option("--list-devices", help="List the inputs and exit.")
    ] = False,
    channel: options.Channel = None,
    playback_channel: options.PlaybackChannel = None,
    seconds: Annotated[
        float | None, typer.Option(min=0, metavar="S", help="Stop after this much audio.")
    ] = None,
    grammar: options.Grammar = None,
    phrases: options.Phrases = None,
    pronunciations: options.Pronunciations = None,
    language: options.Language = None,
    wake: options.Wake = None,
    dictation: options.Dictation = None,
    *,
    settings: Chosen,
    model: options.Model = None,
    speech_start: options.SpeechStart = False,
    as_json: Annotated[bool, typer.Option("--json", help="Every event as a JSON line.")] = False,
    server: options.Server = None,
    token: options.Token = None,
) -> None:
    """Recognize the microphone, one line an utterance."""
    from overdin_clients.sources import Microphone, find_device, input_devices

    if list_devices:
        for found in input_devices():
            details = f"{found.sample_rate} Hz, up to {found.channels} channels"
            default = ", default" if found.is_default else ""
            print(f"{found.number:3}  {terminal.printable(found.name)}  ({details}{default})")
        return
    chosen = find_device(device)
    microphone = Microphone(chosen, channel, playback_channel, seconds)

    from overdin.events import AudioWarning, Event, Final
    from overdin_clients.arguments.grammar import GrammarOptions
    from overdin_clients.backend import open_backend
    from overdin_clients.display.live import show_live
    from overdin_clients.display.transcript import note_event, print_finals
    from overdin_service.protocols.wire import EVENT_NAMES

    def stop(*_: object) -> None:
        """The first Ctrl-C lets the last utterance finish; a second one interrupts."""
        microphone.stop()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    def report(event: Event) -> None:
        if isinstance(event, AudioWarning):
            terminal.warning(event.message)
        elif isinstance(event, Final) and event.corrects:
            print_finals([event], prefix="correction: ")
        elif isinstance(event, Final) and event.matched:
            print_finals([event])
        else:
            note_event(event, backend.threshold)

    grammar_options = GrammarOptions(grammar, phrases, pronunciations, wake, language, dictation)
    backend = open_backend(grammar_options, settings, model=model, server=server, token=token)
    terminal.note(f"Listening to {chosen.name} at {chosen.sample_rate} Hz. Ctrl-C stops.")
    signal.signal(signal.SIGINT, stop)
    events = microphone.with_warnings(
        backend.recognize(
            microphone,
            chosen.sample_rate,
            noise=True,
            speech_start=speech_start,
            **microphone.layout,
        )
    )
    for event in events if as_json else show_live(events, report):
        if as_json:
            print(json.dumps({"type": EVENT_NAMES[type(event)], **asdict(event)}))
