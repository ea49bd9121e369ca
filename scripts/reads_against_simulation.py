"""Compare `reads_per_hour` with a long simulation, at ten spots in an office and ten in a street.

Both sites are ray traced, and are taken exactly as drawn. The layer is computed as a map computes it, once for each
size of map. In the simulation a site's ten tags take strict turns, so each is alone on the air, as the layer assumes.
Walks and pauses are short, so that an hour holds many independent stops.
"""

import argparse
import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import shapely

import ambient_net as an
from ambient_net.link.channel.propagation import TracedPoints, on_same_channel
from ambient_net.link.crowds.mobility import populations
from ambient_net.link.crowds.reads import FRAME_BITS, Effort
from ambient_net.link.framing import airtime
from ambient_net.mapping.reads import crowd_layers
from ambient_net.network.context import Process
from ambient_net.network.mac.interface import MacContext
from ambient_net.network.mac.protocols import Tdma
from ambient_net.network.run import simulate_with_mac
from ambient_net.scenario import rebuild

SPOTS = 10
MAP_CELLS = (200, 2_000, 60_000)  # one size for each `Effort`
OFFICE = Path(__file__).resolve().parent.parent / "maps" / "office.geojson"


class OneAtATime(Tdma):
    """A slot for every tag. The built-in MACs let distant tags share one, where they can still collide."""

    def processes(self, context: MacContext) -> Iterator[Process]:
        return super().processes(replace(context, tdma_frames=[[[tag] for tag in context.tags]]))


def street_map(folder: Path) -> Path:
    """A street 20 m wide between two blocks 18 m high."""
    blocks = [shapely.box(-40, 10, 40, 30), shapely.box(-40, -30, 40, -10)]
    features = [
        {"type": "Feature", "properties": {"building": "yes", "height": 18}, "geometry": block.__geo_interface__}
        for block in blocks
    ]
    path = folder / "street.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "units": "m", "features": features}))
    return path


def tables(site: dict[str, Any], mast: list[float], crowd: dict[str, Any], hours: float, each: float) -> dict[str, Any]:
    """A scenario that is simulated for so many hours, in replications of `each` seconds."""
    phone = {"name": "phone", "kind": "lte-ue", "position": crowd.pop("home"), "frequency": "782 MHz"}
    return {
        "site": site,
        "uncertainty": {"geometry": 0, "radios": 0, "level": 0},
        "radios": [phone, {"name": "mast", "kind": "lte-bs", "position": mast}],
        "links": [{"name": "srs", "scheme": "lte-srs", "source": "phone", "receiver": "mast"}],
        "crowds": [{"name": "people", "like": "phone", "walk": 2, "pause": 6, "active": 0.5} | crowd],
        "coverage": {"tolerance": 0},
        "simulation": {"duration": each, "replications": round(3600 * hours / each)},
    }


def compare(name: str, document: dict[str, Any]) -> None:
    scenario = an.load(document)
    (people,) = populations(scenario)
    spots = np.column_stack([people.ground.scatter(SPOTS, np.random.default_rng(1)), np.full(SPOTS, 1.5)])
    link = scenario.links["srs"]
    traced = TracedPoints(scenario, spots)
    mapped = np.array([crowd_layers(link, traced, Effort.for_places(cells))["reads_per_hour"] for cells in MAP_CELLS])

    tags = [{"name": f"tag {number}", "position": spot.tolist()} for number, spot in enumerate(spots)]
    with_tags = on_same_channel(rebuild(scenario, scenario.document | {"tags": tags}), scenario)
    run = simulate_with_mac(with_tags, OneAtATime(scenario.simulation)).tags
    simulated = run.delivery_rate.to_numpy() * 3600 / airtime(link, link.sources[0], FRAME_BITS)
    intervals = run.delivery_rate_ci / run.delivery_rate
    ratios = mapped / simulated
    for row, (x, y, _) in enumerate(spots):
        in_run = f"{run.frames_delivered[row]} | {simulated[row]:.0f} ± {intervals[row]:.0%}"
        print(f"| {name} | {x:.1f}, {y:.1f} | {in_run} | {' | '.join(f'{ratio:.2f}' for ratio in ratios[:, row])} |")
    within = np.sum(abs(ratios - 1) <= 0.2, axis=1)
    print(f"| {name} | Within 20 % | | | {' | '.join(map(str, within))} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24.0, help="simulated on each site")
    hours = parser.parse_args().hours
    columns = ["Site", "Spot (m)", "Frames delivered", "Simulated reads per hour, 95 % interval"]
    columns += [f"Map of {cells:,} cells over simulation" for cells in MAP_CELLS]
    print(f"| {' | '.join(columns)} |\n|{' --- |' * len(columns)}")
    with TemporaryDirectory() as folder:
        street = {"map": str(street_map(Path(folder))), "kind": "outdoor"}
        crowd = {"count": 12, "area": [[-30, -10], [30, 10]], "home": [0, -900, 1.2]}
        compare("Street", tables(street, [250, 150, 30], crowd, hours, each=1800))
    crowd = {"count": 6, "home": [0.5, 0.5, 1.2]}
    # Only a new replication moves members from one closed room to another, so the office needs many.
    compare("Office", tables({"map": str(OFFICE)}, [-150, 60, 20], crowd, hours, each=300))


if __name__ == "__main__":
    main()
