"""A square kilometre of Helsinki at 1 m, for one base station and ten phones in random streets and squares.

The map is `maps/helsinki.osm.pbf` of the test data. Both releases map the same scenario with their own defaults: today
the converged channel and an uncertain site, and in the first release depth 3 on the site as drawn. The time is wall
time with an empty cache, from reading the map to the last layer. The growth is from a tenth of the cells, on the same
square.
"""

import sys
import warnings
from typing import Any

import numpy as np
from _measuring import DATA, FIRST_RELEASE, measure

import ambient_net as an

MAP = DATA / "maps" / "helsinki.osm.pbf"
PHONES = 10
LEAST_RATIO = 4
MOST_CACHE_GB = 1


def document(resolution: float, phones: int = PHONES) -> dict[str, Any]:
    mast = {"name": "mast", "kind": "lte-bs", "position": [0, 5, 40], "antenna": {"pattern": "dipole", "gain": "8 dBi"}}
    city = {"site": {"map": str(MAP)}, "radios": [mast]}
    places = np.column_stack([np.random.default_rng(3).uniform(-450, 450, (100, 2)), np.full(100, 1.5)])
    sources = [
        {"name": f"phone {number}", "kind": "lte-ue", "position": place.tolist(), "frequency": "782 MHz"}
        for number, place in enumerate(places[~an.load(city).site.inside_solid(places)][:phones])
    ]
    names = [source["name"] for source in sources]
    return city | {
        "radios": [mast, *sources],
        "links": [{"scheme": "lte-srs", "source": names, "receiver": "mast", "symbol_time": "8 ms"}],
        "coverage": {"area": [[-500, -500], [500, 500]], "height": 1.5, "resolution": resolution},
    }


def open_cells(scenario: dict[str, Any]) -> int:
    """Map the scenario, and count the cells that have a result."""
    return int(an.coverage(scenario).ber.count())


def main() -> int:
    if not MAP.is_file():
        print(f"skipped: there is no {MAP}. Set AMBIENT_NET_TEST_DATA to the folder of the test data.")
        return 0
    scenario = document(resolution=1)
    warm_up = document(resolution=20, phones=1)
    whole = measure(open_cells, scenario, warm_up)
    print(f"{whole.result:,} open cells and {PHONES + 1} radios: {whole}")
    tenth = measure(open_cells, document(resolution=10**0.5), warm_up)
    print(
        f"{tenth.result:,} open cells: {tenth}; ten times the cells: {whole.seconds / tenth.seconds:.1f} times the time"
    )
    first = measure(open_cells, scenario, warm_up, first_release=True)
    ratio = first.seconds / whole.seconds
    print(f"{FIRST_RELEASE}: {first}; today is {ratio:.1f} times as fast")
    return ratio < LEAST_RATIO or whole.cache_gb >= MOST_CACHE_GB


if __name__ == "__main__":
    warnings.simplefilter("ignore", an.InputWarning)
    sys.exit(main())
