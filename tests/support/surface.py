"""What programs and scripts can rely on: public names, their parameters, and the commands' flags.

At a release, `python -m tests.support.surface` records it in released.json.
"""

import inspect
import json
from importlib import import_module
from pathlib import Path

import typer.main

import overdin
from overdin_clients.cli import app

RELEASED = Path(__file__).with_name("released.json")

_MODULES = ("overdin", "overdin.audio.files", "overdin_clients.client")
_PROTOCOLS = ("__enter__", "__exit__", "__iter__", "__len__")
_MADE_BY_THE_LIBRARY = ("AudioFile", "Grammar", "Model", "Stream", "TrackingStream")
"""No program calls these classes, so their constructors are free to change."""


def surface():
    return dict(sorted([*_library(), *_commands()]))


def _library():
    """Each name with its parameters, as in ["required", "optional=", "*", "keyword="]."""
    for module in map(import_module, _MODULES):
        for name in getattr(module, "__all__", None) or _defined_in(module):
            item, path = getattr(module, name), f"{module.__name__}.{name}"
            yield path, [] if name in _MADE_BY_THE_LIBRARY else _parameters(item)
            if inspect.isclass(item):
                yield from _members(item, path)
    recognizer = overdin.Recognizer()
    for instance in (recognizer, recognizer.stream(), overdin.NoiseTracker()):
        path = f"overdin.{type(instance).__name__}"
        yield from ((f"{path}.{name}", []) for name in vars(instance) if name[0] != "_")
    for choices in ("BUILTIN_GRAMMARS", "METHODS", "TRACKERS"):
        yield from ((f"overdin.{choices} has {name}", []) for name in getattr(overdin, choices))


def _defined_in(module):
    defined = (n for n, item in vars(module).items() if inspect.getmodule(item) is module)
    return [name for name in defined if name[0] != "_"]


def _members(cls, path):
    for base in cls.__mro__:
        if base.__module__.startswith("overdin"):
            if issubclass(cls, Exception) and base is not cls:
                yield f"{path} is a {base.__name__}", []
            for name in {*vars(base), *inspect.get_annotations(base)}:
                if name[0] != "_" or name in _PROTOCOLS:
                    yield f"{path}.{name}", _parameters(getattr(cls, name, None))


def _parameters(item):
    try:
        parameters = inspect.signature(item).parameters.values()
    except (TypeError, ValueError):
        return []
    named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    words = [p.name + "=" * (p.default is not p.empty) for p in named]
    positional = sum(p.kind is not p.KEYWORD_ONLY for p in named)
    return words if positional == len(words) else [*words[:positional], "*", *words[positional:]]


def _commands():
    """Likewise for each command: its arguments, then its flags and their variables."""
    root = typer.main.get_command(app)
    for name, command in [("", root), *root.commands.items()]:
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        words = [f"argument{n}" + "=" * (not p.required) for n, p in enumerate(arguments)]
        words.append("*")
        prefix = command.context_settings.get("auto_envvar_prefix")
        for flag in (p for p in command.params if p not in arguments):
            words += [spelling + "=" * (not flag.required) for spelling in flag.opts]
            variable = flag.envvar or (prefix and f"{prefix}_{flag.name.upper()}")
            words += [f"{other}=" for other in (*flag.secondary_opts, variable) if other]
        yield f"$ overdin {name}".strip(), words


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(words)}" for name, words in surface().items())
    RELEASED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
