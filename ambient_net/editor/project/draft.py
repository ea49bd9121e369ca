"""The texts of a scenario and of its floor plans, at one moment of their editing."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from ambient_net.editor.project.toml_edits import Change, edited, tables_of, value_at
from ambient_net.scenario.keys import Address
from ambient_net.site.formats import is_built_in_scene


@dataclass(frozen=True)
class Draft:
    """Immutable, so that the history can keep each one. Drafts share the texts that they have in common."""

    toml: str
    drawings: dict[str, str] = field(default_factory=dict)
    """The GeoJSON of each floor plan that can be edited, by its name as the scenario writes it."""

    @cached_property
    def tables(self) -> dict[str, Any]:
        return tables_of(self.toml)

    def at(self, *address: str | int) -> Any:
        return value_at(self.tables, address)

    def items(self, *address: str | int) -> list[Any]:
        """The list at an address. It is empty if the value is missing, or names a spreadsheet."""
        value = self.at(*address)
        return value if isinstance(value, list) else []

    def changed(self, changes: Iterable[Change]) -> "Draft":
        changes = list(changes)
        return replace(self, toml=edited(self.toml, changes)) if changes else self

    def with_drawing(self, name: str, text: str) -> "Draft":
        return replace(self, drawings=self.drawings | {name: text})

    def maps(self) -> Iterator[tuple[Address, str]]:
        """Where the scenario names a map, and that name."""
        holders: list[Address] = [("site",), ("site", "surroundings")]
        holders += [("site", "storeys", index) for index in range(len(self.items("site", "storeys")))]
        for holder in holders:
            is_table = isinstance(self.at(*holder), dict)
            address = (*holder, "map") if is_table else holder
            name = self.at(*address)
            if name is not None and address != ("site",) and not is_built_in_scene(str(name)):
                yield address, str(name)

    def sheets(self) -> Iterator[tuple[Address, str]]:
        """Where the scenario names a spreadsheet, and that name."""
        for address in LISTS.values():
            if isinstance(name := self.at(*address), str):
                yield address, name


LISTS: dict[str, Address] = {"radio": ("radios",), "tag": ("tags",), "asset": ("plan", "targets")}
"""The lists of things that have a place on the map."""
