"""The names of files in a scenario's tables, and the folder at which they start."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from ambient_net.options import plain
from ambient_net.scenario.scenario import Scenario
from ambient_net.site.formats import is_built_in_scene


class _FileName(str):
    """A file's name as it was written. It and its copies remember the folder at which it starts."""

    folder: str  # a Path could not be unpickled by a worker on another operating system


def remember_folder(scenario: Scenario) -> None:
    """Tie each file name in the scenario's document to its folder, so that a copy of the tables loads anywhere."""

    def tied(name: str) -> str:
        result = _FileName(name)
        result.folder = str(scenario.folder)
        return result

    rename_files(scenario.document, scenario, tied)


def seen_from(folder: Path, node: Any) -> Any:
    """A copy of some tables, in which each file name that starts at another folder is given in full."""
    if isinstance(node, dict):
        return {key: seen_from(folder, item) for key, item in node.items()}
    if isinstance(node, list):
        return [seen_from(folder, item) for item in node]
    if isinstance(node, _FileName) and node.folder != str(folder):
        return full_path(Path(node.folder), node).as_posix()
    return node


def full_path(folder: Path, name: str) -> Path:
    """The absolute path of a file whose name starts at `folder`."""
    return Path(os.path.normpath((folder / name.strip().replace("\\", "/")).absolute()))


def rename_files(document: dict[str, Any], scenario: Scenario, renamed: Callable[[str], str]) -> None:
    """Change every file name in `document`, which is the scenario's own or a copy of it."""

    def rename(table: dict[str, Any], keys: set[str]) -> None:
        for key, name in table.items() if keys else ():
            if plain(key) in keys and isinstance(name, str):
                table[key] = renamed(name)

    def with_maps_renamed(value: Any) -> Any:
        """A map's name, or a table or a list that holds such names."""
        if isinstance(value, dict):
            return {key: with_maps_renamed(item) if _names_maps(key, item) else item for key, item in value.items()}
        if isinstance(value, list):
            return [with_maps_renamed(item) for item in value]
        return renamed(value) if isinstance(value, str) and not is_built_in_scene(value) else value

    if "site" in document:
        document["site"] = with_maps_renamed(document["site"])
    for table, radio in zip(document.get("radios", ()), scenario.radios.values(), strict=True):
        rename(table, _file_keys(radio))
    for table, link in zip(document.get("links", ()), scenario.links.values(), strict=True):
        rename(table, _file_keys(link.scheme))
    for antenna in _antenna_tables(document):
        rename(antenna, {"file"})


def _antenna_tables(node: Any) -> Iterator[dict[str, Any]]:
    """Those of radios, of links' tags and of a plan's candidates."""
    for key, value in node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ():
        if plain(key) == "antenna" and isinstance(value, dict):
            yield value
        else:
            yield from _antenna_tables(value)


def _names_maps(key: str, value: Any) -> bool:
    return plain(key) in ("map", "surroundings") or (plain(key) == "storeys" and isinstance(value, list))


def _file_keys(options: BaseModel) -> set[str]:
    return {name for name, value in options if isinstance(value, Path)}
