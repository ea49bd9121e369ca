"""Reads the tag presets in `presets/`."""

import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Fit:
    """What a fitted preset was fitted to: the `[fit]` table of its file."""

    name: str
    keys: tuple[str, ...]
    """The keys whose values are fitted."""
    replaces: list[str]
    """The ideal presets of the same tag."""
    scheme: str
    """The scheme of the paper's experiment."""
    authors: str
    measured: str
    """What the prototype did. It completes "The prototype …"."""
    ideal_gives: str
    """The same figure with the ideal preset, in the paper's set-up."""
    plainly: str
    """Both figures in a clause for a client."""
    caveat: str
    """A sentence on what the fit does not show."""


@cache
def presets() -> dict[str, dict[str, Any]]:
    """The keys of each preset, by its name. Each preset's file gives the source of its values.

    A file that names another `preset` takes from it every key that it leaves out.
    """
    files = _files()
    return {name: files.get(table.get("preset", ""), {}) | _own_keys(table) for name, table in files.items()}


@cache
def fits() -> dict[str, Fit]:
    """The fitted presets, by name."""
    fitted = {name: table for name, table in _files().items() if "fit" in table}
    return {name: Fit(name, tuple(_own_keys(table)), **table["fit"]) for name, table in fitted.items()}


def _files() -> dict[str, dict[str, Any]]:
    paths = sorted((Path(__file__).parent / "presets").glob("*.toml"), key=lambda path: path.stem)
    return {path.stem: tomllib.loads(path.read_text(encoding="utf-8")) for path in paths}


def _own_keys(table: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if key not in ("preset", "fit")}
