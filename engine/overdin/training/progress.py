"""How trainers report progress, since the engine knows no terminal."""

from collections.abc import Iterable
from typing import Protocol, TypeVar

Item = TypeVar("Item")


class Progress(Protocol):
    def track(self, items: Iterable[Item], total: int, description: str) -> Iterable[Item]:
        """Pass `items` through while showing how many of `total` are done."""

    def note(self, message: str) -> None:
        """Show a figure worth keeping, such as a point of a learning curve."""


class Silent:
    """Reports nothing."""

    def track(self, items: Iterable[Item], total: int, description: str) -> Iterable[Item]:
        return items

    def note(self, message: str) -> None:
        pass


SILENT = Silent()
