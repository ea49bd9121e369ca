"""A scenario that has been read and checked."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ambient_net.arrays import Extent
from ambient_net.devices.radios.radio import Radio
from ambient_net.errors import InputError, located
from ambient_net.runtime.display import notebook_html
from ambient_net.scenario.cells import Cell
from ambient_net.scenario.keys import changed
from ambient_net.scenario.named_files import NamedFile
from ambient_net.scenario.placing import is_distant
from ambient_net.scenario.tables.calibration import CalibrationTable
from ambient_net.scenario.tables.channel import ChannelTable
from ambient_net.scenario.tables.coverage import CoverageTable
from ambient_net.scenario.tables.crowd import CrowdTable
from ambient_net.scenario.tables.link import Link
from ambient_net.scenario.tables.plan import PlanTable
from ambient_net.scenario.tables.simulation import SimulationTable
from ambient_net.scenario.tables.tag import Tag
from ambient_net.scenario.tables.uncertainty import UncertaintyTable
from ambient_net.site import Site
from ambient_net.units import metres, show
from ambient_net.version import FORMAT, __version__


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """A site with its radios, links and tags, as `load` returns it.

    Quantities are in SI units, unless a name ends in `_db` or `_deg`. Every position is x (east), y (north) and z
    (up) in metres. A scenario is immutable: `replace` makes a changed copy.

    Attributes:
        name: Title of the figures and the report.
        seed: Seed of every random number.
        site: The geometry and materials of the map, or None in free space.
        channel: The `[channel]` table, which chooses the propagation model.
        uncertainty: The `[uncertainty]` table, with the defaults that hold on this site.
        radios: The sources and receivers, by name.
        links: The backscatter links by name, each with its scheme, radio pairs and tag hardware.
        tags: The tags that are already placed.
        crowds: The `[[crowds]]` tables, by name.
        coverage: The `[coverage]` table: the grid of a map and the BER target.
        simulation: The `[simulation]` table.
        plan: The `[plan]` table, or None if there is nothing to plan.
        calibration: The `[calibration]` table, or None if no survey has been fitted.
        file: The TOML file, or None for a scenario from a dict.

    Example:
        >>> import ambient_net as an
        >>> scenario = an.load("scenarios/office.toml")
        >>> scenario.site.kind, scenario.radios["ap"].kind
        ('indoor', 'wifi')
    """

    name: str
    seed: int
    site: Site | None
    channel: ChannelTable
    uncertainty: UncertaintyTable
    radios: dict[str, Radio]
    links: dict[str, Link]
    tags: tuple[Tag, ...]
    crowds: dict[str, CrowdTable]
    coverage: CoverageTable
    simulation: SimulationTable
    plan: PlanTable | None
    calibration: CalibrationTable | None
    document: dict[str, Any]
    """The tables as they were written, with the rows of any spreadsheet in place of its name."""
    folder: Path
    """What the document's paths are relative to."""
    _load_variant: Callable[["Scenario", Mapping[str, Any]], "Scenario"]
    """Loads changed tables. The loader supplies it, since this module lies below the loader."""
    file: Path | None = None
    sheets: tuple[Path, ...] = ()
    """The spreadsheets that it was read from."""
    cells: tuple[Cell, ...] = ()
    """The LTE cells, with the sounding resources of their phones."""
    named_files: Mapping[str, NamedFile] = field(default_factory=dict)
    """The pattern files and FM programmes, by their paths as written."""

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}: {len(self.radios)} radios, {len(self.links)} links, {len(self.tags)} tags>"

    def _repr_html_(self) -> str:
        radios = [
            {
                "name": radio.name,
                "kind": radio.kind,
                "position": "far off" if is_distant(radio) else metres(*radio.point),
                "frequency": show(radio.frequency, "Hz") if radio.frequency else "–",
            }
            for radio in self.radios.values()
        ]
        links = [
            {
                "name": link.name,
                "scheme": link.scheme.name,
                "source": ", ".join(radio.name for radio in link.sources),
                "receiver": ", ".join(radio.name for radio in link.receivers),
            }
            for link in self.links.values()
        ]
        tags = [{"name": tag.name, "link": tag.link, "position": metres(*tag.point)} for tag in self.tags]
        crowds = [{"name": crowd.name, "like": crowd.like, "count": crowd.count} for crowd in self.crowds.values()]
        assets = (
            [{"name": asset.name, "position": metres(*asset.point)} for asset in self.plan.targets] if self.plan else []
        )
        tables = {"radios": radios, "links": links, "tags": tags, "crowds": crowds, "assets to plan for": assets}
        headline = f"Scenario {self.name!r}. {repr(self.site)[1:-1] if self.site else 'Empty space'}"
        return notebook_html(headline, {title: pd.DataFrame(rows) for title, rows in tables.items()})

    def replace(self, changes: Mapping[str, Any]) -> "Scenario":
        """A copy with other values for some keys, checked as `load` checks a file.

        Unless `[site]` changes, the map is not read again, and rays are launched only from radios at new places.

        Args:
            changes: The new value of each key. Keys are those of a sweep, such as `radios.ue.position` or
                `tags.*.report_every`. None removes a key. Paths start at the scenario's folder.

        Raises:
            InputError: A key or a value is wrong.

        Example:
            >>> import ambient_net as an
            >>> office = an.load("scenarios/office.toml")
            >>> moved = office.replace({"radios.ap.position": [5, 7, 2.5], "radios.ap.power": "10 dBm"})
            >>> moved.radios["ap"].position, moved.site is office.site
            ((5.0, 7.0, 2.5), True)
        """
        if not isinstance(changes, Mapping):
            raise InputError("the changes are not a dict", 'Write them as in replace({"radios.ue.power": "10 dBm"}).')
        with located(self.file):
            return self._load_variant(self, changed(self.document, self.links, changes))

    def provenance(self) -> dict[str, Any]:
        """What every result records so that it can be reproduced: the tables as JSON, the seed and the versions."""
        return {
            "format": FORMAT,
            "version": __version__,
            "name": self.name,
            "seed": self.seed,
            "scenario": json.dumps(self.document, default=_as_json, ensure_ascii=False),
        }

    @property
    def asks_for(self) -> tuple[str, ...]:
        """Which of "coverage", "plan" and "simulation" the file asks for. One that asks for nothing gets a map."""
        simulation = bool(self.tags) or "simulation" in self.document
        coverage = "coverage" in self.document or not (self.plan or simulation)
        wanted = {"coverage": coverage, "plan": bool(self.plan), "simulation": simulation}
        return tuple(part for part, is_wanted in wanted.items() if is_wanted)

    @cached_property
    def has_random_orientations(self) -> bool:
        """Whether any link or tag has `orientation = "random"`."""
        of_links = [link.tag.orientation for link in self.links.values()]
        return "random" in of_links or any(tag.orientation == "random" for tag in self.tags)

    @property
    def area(self) -> Extent:
        """West, south, east and north edges of what maps and plans cover."""
        if self.coverage.area:
            (x0, y0), (x1, y1) = self.coverage.area
            return min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1)
        if self.site:
            return self.site.bounds
        placed = [thing for thing in (*self.radios.values(), *self.tags) if not is_distant(thing)]
        points = np.array([thing.point[:2] for thing in placed] or [np.zeros(2)])
        # With no site, frame the devices with an assumed margin: a quarter of their spread, and at least 2 m.
        margin = max(2.0, 0.25 * np.ptp(points, axis=0).max())
        west, south = np.floor(points.min(0) - margin)
        east, north = np.ceil(points.max(0) + margin)
        return float(west), float(south), float(east), float(north)


def _as_json(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)
