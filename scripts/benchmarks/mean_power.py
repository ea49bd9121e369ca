"""The default channel's local mean power, against Sionna's RadioMapSolver at depth 32.

The reference is the mean of four runs with different seeds. A cell counts if it lies 0.4 m clear of walls and solids,
and if the standard error of that mean is under 20 %. The office and the warehouse use the references of the test data.
The targets are 1 dB at the median and 3 dB at the 90th percentile, with no cell that lacks a path. On three storeys,
and from a street into a building, the target is 2 dB at the median over all storeys. Diffraction is off, as in the
reference. Ten storeys may cost about ten times as much as one.

Speed is compared on the office and the warehouse, for every cell of the floor. RadioMapSolver gets the depth and the
count of rays that are quickest among those whose two errors are no larger than ours. The target is 5 times its speed,
in wall time. Our time is that of one `an.paths` call on a fresh scenario with an empty cache, so it includes arranging
the triangles, while Sionna's scene is built beforehand. Both have compiled their kernels.
"""

import argparse
import json
import os
import sys
import tempfile
import time
from collections.abc import Callable
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from _measuring import DATA, ROOT
from scipy.spatial import KDTree

import ambient_net as an
from ambient_net.arrays import FloatArray
from ambient_net.channel.reference import PathSolverField
from ambient_net.units import to_db

HEIGHT = 1.2
CELL = 0.5
RUNS = 4
RAYS = 10**6
TIMED_SITES = ("office", "warehouse")
LEAST_RATIO = 5
DEPTHS = (32, 16, 12, 8, 6, 4)
RAY_COUNTS = [round(10**4 * 2 ** (step / 2)) for step in range(21)]  # up to ten million


class Run(NamedTuple):
    """A prediction of the local mean on a floor: its errors against the reference, and what it took."""

    median_db: float
    worst_db: float
    """At the 90th percentile."""
    seconds: float
    processor_seconds: float

    def __str__(self) -> str:
        return (
            f"{self.seconds:.2f} s ({self.processor_seconds:.2f} s of processor time) "
            f"for errors of {self.median_db:.2f} and {self.worst_db:.2f} dB"
        )


def eight_rooms(folder: Path) -> Path:
    """Rooms of 4 × 5 m in a row, parted by plasterboard and brick in turn, inside a concrete shell."""
    walls = [("concrete", [[0, 0], [32, 0], [32, 5], [0, 5], [0, 0]])]
    walls += [("plasterboard" if room % 2 else "brick", [[4 * room, 0], [4 * room, 5]]) for room in range(1, 8)]
    features = [
        {
            "type": "Feature",
            "properties": {"type": "wall", "material": material},
            "geometry": {"type": "LineString", "coordinates": line},
        }
        for material, line in walls
    ]
    file = folder / "rooms.geojson"
    file.write_text(json.dumps({"type": "FeatureCollection", "units": "m", "kind": "indoor", "features": features}))
    return file


def sites(folder: Path) -> dict[str, tuple[dict[str, Any], list[float] | None, float]]:
    """The `[site]` table, the source and the frequency. None puts the source a fifth of the way in from a corner."""
    rough = {"rough": {"permittivity": 5.24, "conductivity": 0.09, "thickness": 0.2, "scattering": 0.7}}
    office = {"map": ROOT / "maps" / "office.geojson"}
    city = {"storeys": 3, "surroundings": str(ROOT / "maps" / "city_block.geojson"), "origin": [50, 50]}
    rooms = {"map": eight_rooms(folder)}
    return {
        "office": (office, [3, 11, 2.6], 2.437e9),
        "warehouse": ({"map": ROOT / "maps" / "warehouse.geojson"}, [3, 12.25, 4], 903e6),
        "rooms": (rooms, [1.7, 2.1, 2.6], 2.437e9),
        "rough": (rooms | {"materials": rough, "floor": "rough", "ceiling": "rough"}, [1.7, 2.1, 2.6], 2.437e9),
        "storeys": (office | {"storeys": 3}, [10.3, 7.1, 2.6], 2.437e9),
        "street": (office | city, [12, -12, 4], 782e6),
        "dxf": ({"map": DATA / "maps" / "wrld_office_mm.dxf"}, None, 2.437e9),
    }


def reference(scenario: an.Scenario, frequency: float) -> tuple[FloatArray, FloatArray]:
    solver = PathSolverField(scenario.site, scenario.radios["source"].point, frequency, 32)
    box = np.reshape(scenario.site.bounds, (2, 2))
    heights = [storey.elevation + HEIGHT for storey in scenario.site.storeys]
    rays = RAYS if len(heights) == 1 else RAYS // 4
    cell = CELL if len(heights) == 1 else 2 * CELL
    planes = [[solver.mean_power(box, z, cell, rays, seed) for z in heights] for seed in range(RUNS)]
    points = np.vstack([centres for centres, _ in planes[0]])
    powers = np.array([np.concatenate([power for _, power in run]) for run in planes])
    mean = powers.mean(axis=0)
    settled = powers.std(axis=0, ddof=1) / np.sqrt(RUNS) < 0.2 * mean
    counted = settled & ~scenario.site.inside_solid(points) & ~scenario.site.in_wall(points, 0.4)
    return points[counted], 10 * np.log10(mean[counted])


def measure(name: str, table: dict[str, Any], source: list[float] | None, frequency: float) -> bool:
    if source is None:
        low, high = np.reshape(an.load({"site": table}).site.bounds, (2, 2))
        source = [*(low + (high - low) / 5).tolist(), 2.6]
    radio = {"name": "source", "kind": "sdr", "position": source, "frequency": frequency}
    document = {"site": table, "channel": {"diffraction": False}, "radios": [radio]}
    started = time.process_time()
    if (stored := DATA / "mean_power" / f"{name}.csv").exists():
        cells = pd.read_csv(stored)
        points, expected_db = cells[["x", "y", "z"]].to_numpy(), cells.gain_db.to_numpy()
        baseline = ""
    else:
        points, expected_db = reference(an.load(document), frequency)
        baseline = f", RadioMapSolver {time.process_time() - started:.0f} s"
    for _ in range(2):  # the first compiles
        with tempfile.TemporaryDirectory() as os.environ["AMBIENT_NET_CACHE"]:
            started = time.process_time()
            gain_db = an.paths(document, "source", points).mean_gain_db.values
    error = gain_db - expected_db
    median, worst = np.percentile(np.abs(error), [50, 90])
    print(
        f"{name}: {len(points)} cells down to {expected_db.min():.0f} dB, {np.isinf(gain_db).sum()} without a path; "
        f"error {median:.2f} dB median, {worst:.2f} dB at the 90th percentile, bias {np.median(error):+.2f} dB; "
        f"{time.process_time() - started:.1f} s{baseline}"
    )
    accurate = median <= 2 if "storeys" in table else median <= 1 and worst <= 3
    fast = name not in TIMED_SITES or compare_speed(document, points, expected_db)
    return bool(np.isfinite(gain_db).all() and accurate and fast)


def compare_speed(document: dict[str, Any], points: FloatArray, expected_db: FloatArray) -> bool:
    """Our time for a whole floor, beside the least in which RadioMapSolver is as accurate at the (n, 3) points."""
    scenario = an.load(document)
    source = scenario.radios["source"]
    box = np.reshape(scenario.site.bounds, (2, 2))

    def judged(predict: Callable[[], FloatArray]) -> Run:
        started = time.perf_counter()
        processor_started = time.process_time()
        gain_db = predict()
        seconds = time.perf_counter() - started
        processor_seconds = time.process_time() - processor_started
        errors = np.minimum(np.abs(gain_db[counted] - expected_db), 100)  # a dark cell's is infinite
        return Run(*np.percentile(errors, [50, 90]), seconds, processor_seconds)

    def ours(places: FloatArray) -> Run:
        fresh = an.load(document)
        with tempfile.TemporaryDirectory() as os.environ["AMBIENT_NET_CACHE"]:
            return judged(lambda: an.paths(fresh, "source", places).mean_gain_db.values)

    def sionna(solver: PathSolverField, rays: int) -> Run:
        return judged(lambda: to_db(solver.mean_power(box, HEIGHT, CELL, rays, seed=RUNS)[1]))

    cells, _ = PathSolverField(scenario.site, source.point, source.carrier, 1).mean_power(box, HEIGHT, CELL, 1, 0)
    counted = KDTree(cells).query(points)[1]
    own = min((ours(cells) for _ in range(3)), key=attrgetter("seconds"))
    growth = ours(np.vstack([np.add(cells, [0.04 * step, 0, 0]) for step in range(10)])).seconds / own.seconds
    print(f"  {len(cells):,} cells: {own}; ten times the cells: {growth:.1f} times the time")

    matches: dict[str, Run] = {}
    ray_counts = RAY_COUNTS
    for depth in DEPTHS:  # a smaller depth needs no fewer rays
        solver = PathSolverField(scenario.site, source.point, source.carrier, depth)
        for rays in ray_counts:
            run = sionna(solver, rays)
            if run.median_db <= own.median_db and run.worst_db <= own.worst_db:
                matches[f"depth {depth} and {rays:,} rays"] = min(run, sionna(solver, rays), key=attrgetter("seconds"))
                ray_counts = [count for count in ray_counts if rays <= count <= 4 * rays]
                break
        else:
            break
    if not matches:
        print(f"  RadioMapSolver is less accurate even at depth {DEPTHS[0]} with {RAY_COUNTS[-1]:,} rays: {run}")
        print(f"  {run.seconds / own.seconds:.1f} times as fast as that")
        return run.seconds >= LEAST_RATIO * own.seconds
    settings, best = min(matches.items(), key=lambda match: match[1].seconds)
    ratio = best.seconds / own.seconds
    print(f"  RadioMapSolver, with {settings}: {best}")
    print(f"  {ratio:.1f} times as fast, and {best.processor_seconds / own.processor_seconds:.1f} in processor time")
    return ratio >= LEAST_RATIO


def cost_of_storeys() -> bool:
    """The processor time of one radio's field at 5,000 points on each storey, with an empty cache."""
    seconds = {}
    for storeys in (1, 1, 10):  # the first compiles
        site = {"map": ROOT / "maps" / "office.geojson", "storeys": storeys, "storey_height": 3}
        radio = {
            "name": "source",
            "kind": "sdr",
            "position": [10.3, 7.1, 2.6 + 3 * (storeys // 2)],
            "frequency": 2.437e9,
        }
        points = np.random.default_rng(1).uniform([0, 0, HEIGHT], [24, 14, HEIGHT], (storeys, 5000, 3))
        points[..., 2] += 3 * np.arange(storeys)[:, None]
        with tempfile.TemporaryDirectory() as os.environ["AMBIENT_NET_CACHE"]:
            started = time.process_time()
            an.field({"site": site, "radios": [radio]}, "source", points.reshape(-1, 3))
            seconds[storeys] = time.process_time() - started
    print(f"one storey {seconds[1]:.1f} s, ten storeys {seconds[10]:.1f} s: {seconds[10] / seconds[1]:.1f} times")
    return seconds[10] <= 11 * seconds[1]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        known = sites(Path(scratch))
        parser = argparse.ArgumentParser(description=__doc__)
        parser.add_argument("sites", nargs="*", help=f"some of {', '.join(known)}; default: all")
        results = [measure(name, *known[name]) for name in parser.parse_args().sites or known]
        sys.exit(not all([*results, cost_of_storeys()]))
