"""How much of a factory floor does one Ambient IoT base station wake, by a link budget and by ray tracing?

The hall and the budget are those of Kota et al., "3GPP Ambient IoT Inventory with Aperiodic Paging", as the
reproduction in LyuLucas1207/3GPP-Ambient-IoT-Inventory gives them.
"""

import argparse
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import ambient_net as an

HALL = str(Path(__file__).parents[2] / "maps" / "factory_hall.geojson")
STATION = (50, 30, 8)
DEVICE_HEIGHT = 1.5
SENSITIVITY_DBM = -36.0  # of device 1
LOSSES_DB = 3 + 0.9  # polarisation, and the object that a device is on
SHADOWING_MARGIN_DB = 4.0
BUDGET = {"channel": {"environment": "indoor-factory-dense", "median": "nlos"}}
BUDGET_RESOLUTION = 0.2  # metres, at which the grid no longer shows in the first decimal


def coverage(tables: dict[str, Any], margin_db: float, resolution: float) -> dict[str, float]:
    """The share of the floor on which device 1 wakes, the furthest such place, and the median level on that share."""
    station = {"name": "bs", "kind": "reader", "position": STATION, "frequency": "900 MHz", "power": "33 dBm"}
    device = {"preset": "ambient-iot-1", "mounting_loss": LOSSES_DB + margin_db}
    centres = [[resolution / 2, resolution / 2], [120 - resolution / 2, 60 - resolution / 2]]
    grid = {"area": centres, "resolution": resolution, "height": DEVICE_HEIGHT, "tolerance": 0}
    scenario = {
        "radios": [station | {"antenna": {"gain": "6 dBi"}}],
        "links": [{"scheme": "ambient-iot", "source": "bs", "tag": device}],
        "coverage": grid,
        "uncertainty": {"geometry": 0, "radios": 0, "level": 0},
    }
    cells = an.coverage(scenario | tables).incident_dbm.to_dataframe().reset_index()
    awake = cells[cells.incident_dbm >= SENSITIVITY_DBM]
    distances = np.linalg.norm(awake[["x", "y"]].assign(z=DEVICE_HEIGHT).to_numpy() - STATION, axis=1)
    return {
        "floor, %": 100 * len(awake) / len(cells),
        "reach, m": distances.max(),
        "median, dBm": awake.incident_dbm.median(),
    }


def main(quick: bool) -> None:
    warnings.filterwarnings("ignore", "Cells of .* are too coarse")  # only shares of the floor count here
    resolution = 4.0 if quick else 0.5
    tracing = {"channel": {"max_depth": 1}} if quick else {}
    channels = {
        "InF-DH, drawn": {"channel": {"environment": "indoor-factory-dense"}},
        "Ray-traced, empty": tracing | {"site": {"map": HALL, "layers": {"rack": "ignore"}}},
        "Ray-traced, with racks": tracing | {"site": {"map": HALL}},
    }
    rows = {"InF-DH, the link budget": coverage(BUDGET, SHADOWING_MARGIN_DB, BUDGET_RESOLUTION)}
    # These have shadowing and fading of their own, and so get no margin.
    rows |= {name: coverage(tables, 0.0, resolution) for name, tables in channels.items()}
    print(pd.DataFrame(rows).T.round(1).to_string())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="finish in a few seconds, with rough traced figures")
    main(parser.parse_args().quick)
