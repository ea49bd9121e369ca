"""Which signal serves the same twelve sensors in an office best: LTE, WiFi, FM, or the planner's choice among them?"""

import argparse
from itertools import product
from pathlib import Path

import pandas as pd

import ambient_net as an

OFFICE = {
    "site": {"map": Path(__file__).parents[2] / "maps" / "office.geojson"},
    "channel": {"max_depth": 2},
    "radios": [
        {"name": "phone", "kind": "lte-ue", "position": [6, 11, 1], "frequency": "782 MHz"},
        {"name": "small cell", "kind": "lte-bs", "position": [22, 2, 2.5]},
        {"name": "ap", "kind": "wifi", "position": [17, 7, 2.5], "frequency": "2412 MHz"},
        {"name": "station", "kind": "fm-station", "frequency": "98.1 MHz", "bearing": "170 deg", "level": "-55 dBm"},
        {"name": "sdr", "kind": "sdr", "position": [13, 7, 1.2]},
    ],
    "links": [
        {"name": "LTE", "scheme": "lte-srs", "source": "phone", "receiver": "small cell"},
        {"name": "WiFi", "scheme": "wifi-cck", "source": "ap", "receiver": "sdr"},
        {"name": "FM", "scheme": "sbpsk", "source": "station", "receiver": "sdr"},
    ],
    "coverage": {"height": 1, "target_ber": 1e-3},
}
SENSORS = [{"name": f"at {x}, {y}", "position": [x, y]} for x, y in product((2, 7, 14, 18), (3, 7, 12))]

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--quick", action="store_true", help="finish in a few seconds, with two sensors and no walls")
quick = parser.parse_args().quick

office = OFFICE | {"channel": {"model": "free-space"}, "simulation": {"duration": "2 s"}} if quick else OFFICE
sensors = SENSORS[5:7] if quick else SENSORS

rows = []
for links in (["LTE"], ["WiFi"], ["FM"], ["LTE", "WiFi", "FM"]):
    plan = an.plan(office | {"plan": {"targets": sensors, "link": links}})
    rows.append(
        {
            "links": ", ".join(links),
            "served": len(plan.tags),
            "worst reliability": plan.tags.reliability.min(),
            "median goodput (b/s)": an.simulate(plan.scenario).tags.goodput_bps.median(),
            "left out": ", ".join(f"{cause}: {count}" for cause, count in plan.summary["causes"].items()),
        }
    )
print(pd.DataFrame(rows).round(2).to_string(index=False))
