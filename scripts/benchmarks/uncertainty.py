"""`reliability` from one trace, against the share of buildings, traced anew, in which a tag meets the target.

In each building every wall, solid, ceiling and radio is really displaced, and a few tags are mounted at random within
the tolerance of each cell. `level` is 0, since no trace can test it. The links' radios stand in two places, so that
they share their searches for paths. A link's cells lie at random around the first, evenly in the logarithm of distance,
so that they span the edge of its coverage.
The target is a mean absolute error of 0.06 per cell.
"""

import argparse
import json
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from _buildings import displaced_building, mounting_errors

import ambient_net as an
from ambient_net.arrays import FloatArray
from ambient_net.link.channel.propagation import TracedPoints
from ambient_net.link.reliability import Trials, reliability
from ambient_net.link.uncertainty import Draws
from ambient_net.scenario import Scenario

Table = dict[str, Any]
TARGET = 0.06
CELLS = 200
TAGS_PER_CELL = 2
HEIGHT = 1.2


class Cells(NamedTuple):
    """Where a link is mapped, in metres from the near radios."""

    nearest: float
    farthest: float


class SetUp(NamedTuple):
    kind: str
    features: list[Table]
    near: list[float]
    """The position of the phone, the access point, the FM receiver and the reader."""
    far: list[float]
    """That of the base station and the WiFi receiver."""
    cells: dict[str, Cells]


def wall(material: str, thickness: float, *line: list[float]) -> Table:
    properties = {"type": "wall", "material": material, "thickness": thickness, "height": 3}
    return {"type": "Feature", "properties": properties, "geometry": {"type": "LineString", "coordinates": line}}


def box(west: float, south: float, east: float, north: float, **properties: Any) -> Table:
    ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    return {"type": "Feature", "properties": properties, "geometry": {"type": "Polygon", "coordinates": [ring]}}


RADIOS = [
    {"name": "phone", "kind": "lte-ue", "frequency": "905 MHz"},
    {"name": "bs", "kind": "lte-bs"},
    {"name": "ap", "kind": "wifi", "frequency": "2437 MHz", "power": "20 dBm"},
    {"name": "laptop", "kind": "wifi"},
    {"name": "station", "kind": "fm-station", "frequency": "98 MHz", "bearing": "200 deg", "level": "-75 dBm"},
    {"name": "tuner", "kind": "fm-receiver"},
    {"name": "gate", "kind": "reader", "frequency": "905 MHz", "power": "20 dBm", "isolation": "20 dB"},
]
LINKS = [
    {"name": "LTE", "scheme": "lte-srs", "source": "phone", "receiver": "bs", "tag": "liao", "symbol_time": "40 ms"},
    {"name": "WiFi", "scheme": "wifi-codeword", "source": "ap", "receiver": "laptop"},
    {"name": "FM", "scheme": "fm-remodulation", "source": "station", "receiver": "tuner", "tag": "fm-sensor"},
    {"name": "reader", "scheme": "monostatic", "source": "gate"},
]
SET_UPS = {
    "indoors": SetUp(
        "indoor",
        [
            wall("concrete", 0.2, [0, 0], [14, 0], [14, 6], [0, 6], [0, 0]),
            wall("plasterboard", 0.1, [5, 0], [5, 6]),
            wall("brick", 0.12, [10, 0], [10, 6]),
            box(7, 4.6, 8.5, 5.3, type="cabinet", material="metal", height=1.8),
        ],
        [2.5, 3.2, 1.5],
        [8, 2, 2.5],
        {
            "LTE": Cells(0.3, 6),
            "WiFi": Cells(1, 11),
            "FM": Cells(1, 12),
            "reader": Cells(1, 12),
        },
    ),
    "street": SetUp(
        "outdoor",
        [
            box(0, 0, 24, 12, building="yes", material="brick", height=12),
            box(32, 0, 56, 13, building="yes", material="concrete", height=15),
            box(0, 27, 22, 40, building="yes", material="concrete", height=18),
            box(31, 26, 56, 40, building="yes", material="brick", height=9),
        ],
        [16, 17, 1.5],
        [27, 23, 4],
        {
            "LTE": Cells(0.3, 6),
            "WiFi": Cells(1, 15),
            "FM": Cells(1, 25),
            "reader": Cells(2, 25),
        },
    ),
}


def scenario_of(set_up: SetUp, deviation: float, folder: Path) -> Scenario:
    file = folder / f"{set_up.kind}.geojson"
    drawing = {"type": "FeatureCollection", "units": "m", "kind": set_up.kind, "features": set_up.features}
    file.write_text(json.dumps(drawing))
    placed = {name: {"position": set_up.near} for name in ("phone", "ap", "tuner", "gate")}
    placed |= {name: {"position": set_up.far} for name in ("bs", "laptop")}
    return an.load(
        {
            "site": {"map": str(file)},
            "radios": [radio | placed.get(radio["name"], {}) for radio in RADIOS],
            "links": LINKS,
            "uncertainty": {"geometry": deviation, "radios": deviation, "level": 0},
        }
    )


def cell_centres(scenario: Scenario, cells: Cells) -> FloatArray:
    assert scenario.site is not None
    rng = np.random.default_rng(0)
    distance = cells.nearest * (cells.farthest / cells.nearest) ** rng.random(20 * CELLS)
    steps = distance * np.exp(2j * np.pi * rng.random(len(distance)))
    xy = scenario.radios["phone"].point[:2] + np.column_stack([steps.real, steps.imag])
    points = np.column_stack([xy, np.full(len(xy), HEIGHT)])
    low, high = np.reshape(scenario.site.bounds, (2, 2))
    return points[np.all((xy > low) & (xy < high), axis=1) & ~scenario.site.inside_solid(points)][:CELLS]


def trials(scenario: Scenario, name: str, points: FloatArray) -> Trials:
    link = scenario.links[name]
    return Trials(TracedPoints(scenario, points), link, *link.pairs[0])


def success_in(building: Scenario, name: str, centres: FloatArray, errors: FloatArray) -> FloatArray:
    """(cells,) the share of the tags around each centre that work. One that ends up in a solid does not."""
    points = np.repeat(centres, TAGS_PER_CELL, axis=0) + errors
    met = trials(building, name, points).run(Draws.nominal()).meets_target[:, 0]
    met &= ~building.site.inside_solid(points)
    return np.asarray(met.reshape(-1, TAGS_PER_CELL).mean(axis=1))


def successes_in_buildings(scenario: Scenario, centres: dict[str, FloatArray], count: int) -> dict[str, FloatArray]:
    """For each link, (count, cells) the share of a cell's tags that work in each building."""
    successes: dict[str, list[FloatArray]] = {name: [] for name in centres}
    for number in range(count):
        rng = np.random.default_rng([1, number])
        building = displaced_building(scenario, rng)
        errors = mounting_errors(CELLS * TAGS_PER_CELL, scenario.coverage.tolerance, rng)
        for name, own in centres.items():
            successes[name].append(success_in(building, name, own, errors))
    return {name: np.array(shares) for name, shares in successes.items()}


def compare(on_the_drawing: Trials, successes: FloatArray) -> tuple[float, str]:
    """The mean absolute error of one link, and its columns of the table."""
    claimed = reliability([on_the_drawing])
    as_drawn = on_the_drawing.run(Draws.nominal()).meets_target[:, 0]
    buildings = len(successes)
    found = np.mean(successes, axis=0)
    error = np.abs(claimed - found)
    noise = np.sqrt(2 / np.pi / buildings) * np.std(successes, axis=0, ddof=1)  # the mean |error| of `found` itself
    in_doubt = (found > 0.05) & (found < 0.95)
    figures = [error.mean(), noise.mean(), np.mean(claimed - found), np.abs(as_drawn - found).mean()]
    columns = [f"{figure:.3f}" for figure in figures]
    columns += [f"{in_doubt.mean():.0%}", f"{error[in_doubt].mean():.3f}" if in_doubt.any() else "none"]
    return float(error.mean()), " | ".join(columns)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--buildings", type=int, default=40)
    parser.add_argument("--sites", nargs="+", choices=SET_UPS, default=list(SET_UPS))
    parser.add_argument("--centimetres", nargs="+", type=float, default=[2, 10])
    options = parser.parse_args()
    print("| Site | Link | s.d. | Error | Noise | Bias | Error of the drawing | Cells in doubt | Error in those |")
    errors = []
    with tempfile.TemporaryDirectory() as folder:
        for site in options.sites:
            for centimetres in options.centimetres:
                scenario = scenario_of(SET_UPS[site], centimetres / 100, Path(folder))
                centres = {name: cell_centres(scenario, cells) for name, cells in SET_UPS[site].cells.items()}
                for name, successes in successes_in_buildings(scenario, centres, options.buildings).items():
                    error, columns = compare(trials(scenario, name, centres[name]), successes)
                    errors.append(error)
                    print(f"| {site} | {name} | {centimetres:g} cm | {columns} |", flush=True)
    print(f"worst error {max(errors):.3f}, against a target of {TARGET}; {time.process_time():.0f} CPU seconds")
    return int(max(errors) > TARGET)


if __name__ == "__main__":
    sys.exit(main())
