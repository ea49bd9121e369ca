"""Writes a scenario as a TOML file."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from ambient_net.runtime.files import scratch_folder
from ambient_net.runtime.writing import replacing
from ambient_net.scenario.io.file_names import full_path, rename_files
from ambient_net.scenario.scenario import Scenario


def save(scenario: Scenario, path: Path, comment: str = "") -> Path:
    """Write the scenario's tables to `path`, under a comment."""
    heading = "".join(f"# {line}\n" for line in comment.splitlines())
    if scenario.site and scenario.site.files and scenario.site.files[0].is_relative_to(scratch_folder()):
        for file in scenario.site.files:  # a scene from memory, whose files would go with this process
            with replacing(path.parent / file.relative_to(scratch_folder())) as draft:
                draft.write_bytes(file.read_bytes())
    with replacing(path) as draft:
        draft.write_text(heading + as_toml(scenario, path.parent), encoding="utf-8")
    return path


def as_toml(scenario: Scenario, folder: Path) -> str:
    """The text of the scenario's file in `folder`.

    Files are named relative to that folder, so that the project can be moved or sent to someone.
    """
    document = _toml_types(scenario.document) | {"name": scenario.name}
    rename_files(document, scenario, lambda name: _relocated(name, scenario.folder, folder.resolve()).as_posix())
    return _text(document)


def _relocated(name: str, old_folder: Path, new_folder: Path) -> Path:
    """A file's name as seen from another folder: relative if both lie in the project, and otherwise in full."""
    file = full_path(old_folder, name)
    if file.is_relative_to(scratch_folder()):
        return file.relative_to(scratch_folder())
    if file.is_relative_to(new_folder):
        return file.relative_to(new_folder)
    if Path(name).is_absolute() and not file.is_relative_to(old_folder):
        return file  # such as one in a library of maps, which stays where it is
    shared = next((folder for folder in new_folder.parents if file.is_relative_to(folder)), None)
    return Path(os.path.relpath(file, new_folder)) if shared and _is_project(shared, old_folder) else file


def _is_project(folder: Path, scenario_folder: Path) -> bool:
    """Whether a folder would be moved as one. It is assumed of those in the working folder or beside the scenario's."""
    if folder in (Path(folder.anchor), Path(os.path.expanduser("~"))):  # noqa: PTH111, as there may be no home
        return False
    is_top_level = len(folder.parts) == 2  # such as /tmp, which holds many projects
    beside = folder == scenario_folder.parent and not is_top_level
    return beside or folder.is_relative_to(scenario_folder) or folder.is_relative_to(Path.cwd())


def _toml_types(value: Any) -> Any:
    """The same data in TOML's own types. A scenario from Python may hold arrays, paths, tuples and None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _toml_types(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_toml_types(item) for item in value]
    return value if isinstance(value, bool | int | float | str) else str(value)


def _text(document: dict[str, Any]) -> str:
    """The TOML text, laid out as people write it: a heading for each table, and a line for each key."""
    top = {}
    sections = []
    for key, value in document.items():
        if isinstance(value, dict):
            sections += _sections(key, value)
        elif isinstance(value, list) and all(isinstance(item, dict) for item in value):
            sections += [f"[[{key}]]\n{_lines(item)}" for item in value]
        else:
            top[key] = value
    return "\n".join([_lines(top), *sections])


def _sections(heading: str, table: dict[str, Any]) -> list[str]:
    """A table under its heading. Tables that it holds by name, such as materials, each get a heading of their own."""
    named = {
        key: value
        for key, value in table.items()
        if isinstance(value, dict) and value and all(isinstance(item, dict) for item in value.values())
    }
    sections = [f"[{heading}]\n{_lines({key: value for key, value in table.items() if key not in named})}"]
    for key, tables in named.items():
        sections += [f"[{heading}.{_key(key)}.{_key(name)}]\n{_lines(inner)}" for name, inner in tables.items()]
    return sections


def _lines(table: dict[str, Any]) -> str:
    return "".join(f"{_key_value(key, value)}\n" for key, value in table.items())


def _key_value(key: str, value: Any) -> str:
    return f"{_key(key)} = {_inline(value)}"


def _key(key: str) -> str:
    return tomli_w.dumps({key: 0}).removesuffix(" = 0\n")


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(_key_value(*item) for item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return tomli_w.dumps({"_": value}).removeprefix("_ = ").removesuffix("\n")
