"""The time that a plan for 2,000 assets takes, beside the first release.

The assets lie at random in the open part of the warehouse, each with a radius of 0.5 m, and five readers serve them.
Both releases get the same scenario, which leaves the channel and the uncertainty to their defaults.
"""

import sys
import tomllib
from typing import Any

import numpy as np
from _measuring import ROOT, measure

import ambient_net as an

ASSETS = 2000
TARGET = 4.0


def warehouse(assets: int) -> dict[str, Any]:
    """The example's warehouse, with a reader in every aisle and that many assets."""
    example = tomllib.loads((ROOT / "scenarios" / "warehouse_inventory.toml").read_text(encoding="utf-8"))
    (dock,) = example["radios"]
    aisles = [each for each in example.pop("plan")["candidates"] if each["name"].startswith("aisle")]
    radios = [dock] + [dock | {key: value for key, value in each.items() if key != "like"} for each in aisles]
    document = example | {
        "site": {"map": str(ROOT / "maps" / "warehouse.geojson")},
        "radios": radios,
        "links": [example["links"][0] | {"source": [radio["name"] for radio in radios]}],
    }
    scenario = an.load(document)
    assert scenario.site
    xy = np.random.default_rng(1).uniform(*np.reshape(scenario.area, (2, 2)), (20 * assets, 2)).round(2)
    points = np.column_stack([xy, np.full(len(xy), scenario.coverage.height)])
    points = points[~scenario.site.inside_solid(points)][:assets]
    targets = [{"name": f"asset {index + 1}", "position": point} for index, point in enumerate(points.tolist())]
    return document | {"plan": {"targets": targets, "radius": 0.5, "report_every": "10 s"}}


def plan(assets: int) -> str:
    tags = an.plan(warehouse(assets)).tags
    return f"{len(tags)} tags with a mean reliability of {tags.reliability.mean():.3f}"


if __name__ == "__main__":
    small = measure(plan, ASSETS // 10, warm_up=1)
    print(f"{ASSETS // 10} assets: {small}; {small.result}")
    large = measure(plan, ASSETS, warm_up=1)
    print(f"{ASSETS} assets: {large}; {large.result}")
    first = measure(plan, ASSETS, warm_up=1, first_release=True)
    print(f"{ASSETS} assets in the first release: {first}; {first.result}")
    print(
        f"Ten times the assets take {large.seconds / small.seconds:.1f} times the time, "
        f"and {large.memory_gb / small.memory_gb:.1f} times the memory."
    )
    ratio = first.seconds / large.seconds
    in_processor_time = first.processor_seconds / large.processor_seconds
    print(f"{ratio:.1f} times as fast ({in_processor_time:.1f} in processor time); the target is {TARGET:g}")
    sys.exit(ratio < TARGET)
