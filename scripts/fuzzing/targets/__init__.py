"""The targets. Each is a module with a `DICTIONARY` of tokens, and `cases(folder)`, which may put files in `folder`."""

import importlib
from collections.abc import Callable, Sequence
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[3]
PACKAGE = ROOT / "ambient_net"

_TEXT = ("runtime.files", "units")
_MAP = (*_TEXT, "site")
TARGETS = {
    "scenario": (*_TEXT, "options", "scenario", "devices", "schemes", "site.options", "study.sweeps.settings"),
    "spreadsheet": (*_TEXT, "options", "scenario.io", "scenario.loading", "study.calibration.survey"),
    "antenna": (*_TEXT, "devices.antenna.pattern_file"),
    "mesh": (*_TEXT, "site.readers.triangles"),
    "recording": (*_TEXT, "phy"),
    "mitsuba": _MAP,
    "geojson": _MAP,
    "osm": _MAP,
    "dxf": _MAP,
    "gis": _MAP,
    "picture": ("site.pictures",),
}
"""For each target, how the names of the modules begin whose coverage guides the fuzzer."""


class Case(NamedTuple):
    """One way to read a file."""

    file_name: str
    read: Callable[[Path], object]
    seeds: Sequence[bytes]
    """Small valid files."""


def module_of(target: str) -> ModuleType:
    return importlib.import_module(f"{__name__}.{target}")
