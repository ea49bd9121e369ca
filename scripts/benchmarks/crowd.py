"""How fast a district runs: 1,000 phones that are always connected, and 10,000 tags that send frame after frame.

The district is a square kilometre on the TR 38.901 urban macro channel, with nine base stations on a square grid. Each
cell has about 110 phones, which sound every 10 ms. People walk and stand for a minute each, on average.
The time is processor time, and includes loading, the frequency plan and the result tables.
"""

import resource
import sys
import time
from itertools import product
from typing import Any

import numpy as np

from ambient_net.network import simulate

SIDE = 1000.0
CELLS_ACROSS = 3
PHONES = 1000
TAGS = 10_000
DURATION = 120.0
MOST_BYTES = 4e9


def scenario(tags: int, duration: float) -> dict[str, Any]:
    places = np.random.default_rng(1).uniform(0, SIDE, (tags, 2)).tolist()
    centres = (np.arange(CELLS_ACROSS) + 0.5) * SIDE / CELLS_ACROSS
    stations = [
        {"name": f"cell {index}", "kind": "lte-bs", "position": [x, y, 25]}
        for index, (x, y) in enumerate(product(centres.tolist(), repeat=2))
    ]
    phone = {"name": "phone", "kind": "lte-ue", "position": [0, 0, 1.5], "frequency": "782 MHz"}
    receivers = [station["name"] for station in stations]
    return {
        "channel": {"environment": "urban-macro"},
        "radios": [phone, *stations],
        "links": [{"scheme": "lte-srs", "source": "phone", "receiver": receivers, "srs_period": "10 ms"}],
        "crowds": [{"name": "people", "like": "phone", "count": PHONES, "area": [[0, 0], [SIDE, SIDE]], "active": 1}],
        "tags": [{"name": f"t{index}", "position": [*place, 1.2]} for index, place in enumerate(places)],
        "simulation": {"duration": duration},
    }


def main(duration: float = DURATION) -> int:
    simulate(scenario(30, 3))  # loads the compiled kernels
    start = time.process_time()
    run = simulate(scenario(TAGS, duration))
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(f"{duration:.0f} s in {seconds:.1f} s: {duration / seconds:.1f} times real time, in {peak / 1e9:.2f} GB")
    print(f"{run.summary['frames_delivered']:,} of {run.summary['frames_sent']:,} frames delivered")
    return 0 if seconds <= duration and peak < MOST_BYTES and run.summary["frames_delivered"] else 1


if __name__ == "__main__":
    sys.exit(main(*map(float, sys.argv[1:])))
