"""What Assist calls an entity, which has changed twice between versions of Home Assistant."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

Record: TypeAlias = Mapping[str, Any]

_ALIASES_ALONE = 2026, 4
"""From here on the aliases are all of an entity's names, and null stands for the computed one."""

_NAME_PARTS = 2026, 12
"""By here the computed name is no longer the friendly name. Entries then say what goes into it."""


class Naming:
    def __init__(self, version: str, devices: Iterable[Record]) -> None:
        self._version = tuple(map(int, re.findall(r"\d+", version)[:2]))
        self._devices = {device["id"]: device for device in devices}

    def names_of(self, state: Record, entry: Record | None) -> list[str]:
        """`entry` is the entity registry's, if the entity has one."""
        object_id = state["entity_id"].partition(".")[2]
        friendly = state["attributes"].get("friendly_name") or object_id.replace("_", " ")
        if entry is None:
            return [friendly]
        has_parts = "next_name_part" in entry or self._version >= _NAME_PARTS
        aliases = entry.get("aliases") or []
        if self._version < _ALIASES_ALONE and not has_parts:
            aliases = [None, *aliases]
        computed = self._computed(entry) if has_parts else friendly
        return [computed if alias is None else alias for alias in aliases]

    def _computed(self, entry: Record) -> str:
        """An entity takes its device's name, and a device its parent's, unless it has an area."""
        parts = [entry.get("original_name") if entry.get("name") is None else entry["name"]]
        owned = entry
        for link in "device", "parent_device":
            owner = self._devices.get(owned.get(f"{link}_id"))
            next_part = owned.get("next_name_part", "area" if owned.get("area_id") else link)
            if owner is None or next_part != link:
                break
            parts.insert(0, owner.get("name_by_user") or owner.get("name"))
            owned = owner
        return " ".join(filter(None, parts))
