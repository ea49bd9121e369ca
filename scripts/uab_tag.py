"""Set a real passive tag's RSSI beside the radar equation, with and without compression.

The reads are those of Nedal Martínez Benelmekki (Universitat Autònoma de Barcelona, 2025), in the folder
`measurements/uab_rfid` of the reference data. Gains and losses are not known, so every model has a fitted offset.
"""

import os
from pathlib import Path

import numpy as np
import pandas as pd

import ambient_net as an
from ambient_net.link.channel.propagation import TracedPoints
from ambient_net.mapping.tile import link_layers

DATA = Path(os.environ.get("AMBIENT_NET_TEST_DATA", Path(__file__).resolve().parents[1].parent / "shared" / "data"))
READS = pd.read_csv(DATA / "measurements" / "uab_rfid" / "reads.csv")
POINTS = np.column_stack([READS.tag_x_m - READS.antenna_x_m, READS.tag_y_m, np.zeros(len(READS))])


def rms_error_db(pattern: str, slope: float | None) -> float:
    """A slope of None is a tag without compression. Any other is compressed at all the places."""
    reader = {"name": "r", "kind": "reader", "position": [0, 0, 0], "frequency": "866.6 MHz", "power": "29.2 dBm"}
    tag = {"compression_above": "-20 dBm", "compression_slope": slope} if slope else {}
    link = {"scheme": "monostatic", "source": "r", "tag": tag}
    scenario = an.load({"radios": [reader | {"antenna": pattern}], "links": [link], "coverage": {"tolerance": 0}})
    level = link_layers(scenario.links["monostatic"], TracedPoints(scenario, POINTS))["backscatter_dbm"]
    return float(np.std(READS.rssi_dbm - level))


rows = []
for pattern in ("isotropic", "sector"):
    errors = {slope: rms_error_db(pattern, slope) for slope in np.linspace(0.05, 1, 20).round(2).tolist()}
    fitted = min(errors, key=errors.__getitem__)
    rows.append(
        {
            "reader's antenna": pattern,
            "no compression": rms_error_db(pattern, None),
            "slope 1": errors[1.0],
            "fitted slope": fitted,
            "with it": errors[fitted],
        }
    )
print("rms error of the RSSI in dB, after a fitted offset")
print(pd.DataFrame(rows).round(2).to_string(index=False))
