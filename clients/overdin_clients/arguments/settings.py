"""Command-line flags made from the fields that a dataclass declares with `setting`."""

import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from math import inf
from pathlib import Path
from typing import Annotated, Any, TypeAlias, get_origin

from typer import Option

from overdin.settings import Declaration, Settings, declarations, split_at_commas

Chosen: TypeAlias = Mapping[str, Any]
"""The values that the user gave, by field name. A server keeps its own values of the others."""

Command: TypeAlias = Callable[..., None]

_METAVARS = {int: "N", float: "X", str: "NAME", Path: "FILE"}


def setting_flags(*names: str) -> Callable[[Command], Command]:
    """Give a command a flag for each of the named `Settings`, or for all if none is named.

    The flags take the place of its parameter `settings: Chosen`, which gets their values.
    """
    return flags_of(Settings, "settings", *names)


def flags_of(cls: type, parameter: str, *names: str) -> Callable[[Command], Command]:
    """`setting_flags` for any dataclass `cls`, whose values go to the command's `parameter`."""
    declared = [item for item in declarations(cls) if item.name in names or not names]

    def decorate(command: Command) -> Command:
        @wraps(command)
        def with_flags(**arguments: Any) -> None:
            chosen = {
                item.name: _value_of(item, given)
                for item in declared
                if (given := arguments.pop(item.flag or item.name)) is not None
            }
            command(**{parameter: chosen}, **arguments)

        parameters = []
        for name, present in inspect.signature(command).parameters.items():
            parameters += [_flag(item) for item in declared] if name == parameter else [present]
        vars(with_flags)["__signature__"] = inspect.Signature(parameters)
        return with_flags

    return decorate


def _value_of(declared: Declaration, given: Any) -> object:
    """Convert and check a flag's value, so that a bad one fails before any work is done."""
    if get_origin(declared.type) is tuple:
        return tuple(given) if declared.flag else split_at_commas(given)
    declared.check(given, "--" + declared.name.replace("_", "-"))
    return given


def _flag(declared: Declaration) -> inspect.Parameter:
    """The parameter that typer turns into a flag. It is None unless the flag is given."""
    kind, help, default = declared.type, declared.help, declared.default
    metavar = _METAVARS.get(kind)
    if declared.flag:
        kind, help = list[str], f"{help} Repeatable."
    elif get_origin(kind) is tuple:
        kind, metavar, default, help = str, "A,B", ",".join(default), f"{help} '' for none."
    elif kind is bool:
        default = "on" if default else "off"
    elif declared.choices:
        help += f" One of {', '.join(declared.choices)}."
    elif declared.limits and declared.limits[1] < inf:
        metavar = "{}..{}".format(*declared.limits)
    if default not in (None, ()):
        help += f"  [default: {default}]"
    option = Option(help=help, metavar=declared.metavar or metavar, show_default=False)
    return inspect.Parameter(
        declared.flag or declared.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[kind | None, option],
    )
