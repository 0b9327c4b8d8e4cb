"""`overdin listen`: the words spoken into a microphone."""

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
    as_json: Annotated[bool, typer.Option("--json", help="Every event as a JSON line.")] = False,
    server: options.Server = None,
    token: options.Token = None,
) -> None:
    """Recognize the microphone, one line an utterance."""
    from overdin_clients.sources.microphone import Microphone, find_device, input_devices

    if list_devices:
        for found in input_devices():
            details = f"{found.sample_rate} Hz, up to {found.channels} channels"
            default = ", default" if found.is_default else ""
            print(f"{found.number:3}  {terminal.printable(found.name)}  ({details}{default})")
        return
    chosen = find_device(device)
    microphone = Microphone(chosen, channel, seconds)

    from overdin_clients.arguments.vocabulary import Vocabulary
    from overdin_clients.jobs.backend import open_backend
    from overdin_clients.jobs.listener import listen_to

    vocabulary = Vocabulary(grammar, phrases, pronunciations, wake, language, dictation)
    backend = open_backend(vocabulary, settings, model=model, server=server, token=token)
    terminal.note(f"Listening to {chosen.name} at {chosen.sample_rate} Hz. Ctrl-C stops.")
    listen_to(microphone, backend, as_json=as_json)
