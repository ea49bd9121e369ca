"""Cells a second of the coherent field, over those of Sionna's PathSolver, and the field's error against it.

One `an.field` call on a fresh scenario with an empty cache solves 250,000 cells, its search for rays included.
PathSolver gets batches of receivers and a tenth of its usual rays, and the fastest size of batch is the baseline. Both
have compiled their kernels before. The error is taken against PathSolver with all its rays, one point at a time, since
a batch loses paths. Times are wall time.
"""

import argparse
import json
import os
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from _measuring import DATA, ROOT

import ambient_net as an
from ambient_net.arrays import FloatArray
from ambient_net.channel.reference import PathSolverField, field_error_db
from ambient_net.runtime.engines import ray_tracer

REFERENCE = DATA / "field" / "office"
CELLS = 250_000
DEPTH = 3
LEAST_RATIO = 1500
CHECKED = 40
BATCHES = (50, 150, 450)
BATCH_RAYS = 10**5  # with 10⁴ rays, PathSolver itself misses the accuracy that is asked of us

SITES = {
    "office": (ROOT / "maps" / "office.geojson", [10.3, 7.1, 2.6], 2.437e9),
    "street": (ROOT / "maps" / "street.geojson", [95, 78, 12], 782e6),
    "munich": ("sionna:munich", [8.5, 21, 30], 782e6),
}
if REFERENCE.is_dir():
    setup = json.loads((REFERENCE / "setup.json").read_text())
    SITES = {"reference": (REFERENCE / "scene.xml", setup["source"], setup["frequency_hz"])} | SITES


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def cold_field(document: dict[str, Any], points: FloatArray) -> tuple[float, Any]:
    scenario = an.load(document)
    with tempfile.TemporaryDirectory() as os.environ["AMBIENT_NET_CACHE"]:
        return timed(lambda: an.field(scenario, "source", points))


def open_cells(scenario: an.Scenario, count: int) -> FloatArray:
    """At least that many cells of a square grid, 1 m up and outside all solids, over up to 600 m around the source."""
    x, y, _ = scenario.radios["source"].point
    west, south, east, north = np.clip(scenario.area, [x - 300, y - 300] * 2, [x + 300, y + 300] * 2)
    step = np.sqrt((east - west) * (north - south) / count)
    while True:
        grid = np.meshgrid(np.arange(west + step / 2, east, step), np.arange(south + step / 2, north, step), [1.0])
        points = np.stack(grid, axis=-1).reshape(-1, 3)
        if len(points := points[~scenario.site.inside_solid(points)]) >= count:
            return points
        step *= 0.999 * np.sqrt(len(points) / count)


def power_map_seconds(solver: PathSolverField, cells: FloatArray, refraction: bool) -> float:
    """Sionna's RadioMapSolver on the same grid, with 40 rays a cell."""
    low, high, step = cells.min(axis=0), cells.max(axis=0), float(np.diff(np.unique(cells[:, 0])).min())
    plane = {"center": ((low + high) / 2).tolist(), "orientation": [0, 0, 0], "size": (high - low)[:2].tolist()}
    options = {
        "cell_size": [step, step],
        "samples_per_tx": 40 * len(cells),
        "max_depth": DEPTH,
        "refraction": refraction,
    }
    mapper = ray_tracer().RadioMapSolver()
    return min(timed(lambda: mapper(solver.scene, **plane, **options).path_gain.numpy())[0] for _ in range(2))


def measure(site: str) -> bool:
    file, source, frequency = SITES[site]
    radio = {"name": "source", "kind": "sdr", "position": source, "frequency": frequency}
    document = {"site": {"map": str(file)}, "channel": {"max_depth": DEPTH, "diffraction": False}, "radios": [radio]}
    scenario, rng = an.load(document), np.random.default_rng(1)
    cells, solver = open_cells(scenario, CELLS), PathSolverField(scenario.site, source, frequency, DEPTH)
    if site == "reference":
        table = pd.read_csv(REFERENCE / "field.csv")
        checked, exact, power = table[["x", "y", "z"]].values, (table.re + 1j * table.im).values, table.power_sum.values
    else:
        checked = rng.choice(cells, 10 * CHECKED)
        checked = checked[an.field(scenario, "source", checked) != 0][: CHECKED - 10]
        checked = np.vstack([checked, rng.choice(cells, 10)])  # and ten that may be dark
        exact, power = map(np.concatenate, zip(*(solver(point[None]) for point in checked), strict=True))
    cold_field(document, cells[:10])
    seconds, field = cold_field(document, np.vstack([checked, cells]))
    median, worst = np.percentile(field_error_db(field[: len(checked)], exact, power)[power > 0], [50, 90])
    baselines = []
    for batch in BATCHES:
        solve = partial(solver, rng.choice(cells, batch), BATCH_RAYS)
        baselines.append(min(timed(solve)[0] for _ in range(2)) / batch)
    ratio = min(baselines) / (seconds / len(field))
    print(
        f"{site}: {len(field):,} cells in {seconds:.1f} s, {ratio:,.0f} times PathSolver at "
        f"{min(baselines) * 1e3:.1f} ms a cell; error {median:.0f} dB median, {worst:.0f} dB at the 90th percentile"
    )
    growth = cold_field(document, open_cells(scenario, 10 * CELLS))[0] / seconds
    power_only = power_map_seconds(solver, cells, scenario.site.kind != "outdoor")
    print(f"  ten times the cells: {growth:.1f} times the time; RadioMapSolver, power only: {power_only:.1f} s")
    return ratio >= LEAST_RATIO and median <= -40 and worst <= -25


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sites", nargs="*", help=f"some of {', '.join(SITES)}; default: all")
    sys.exit(not all([measure(site) for site in parser.parse_args().sites or SITES]))  # noqa: C419
