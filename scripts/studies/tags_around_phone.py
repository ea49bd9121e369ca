"""How many tags can one phone carry, and what does it cost when the phone does not lie still?"""

import argparse
from pathlib import Path

import pandas as pd

import ambient_net as an

HABITS = {
    "lies still": [],
    "somewhere on the desk": [{"radio": "phone", "region": [[-0.3, -0.3], [0.3, 0.3]]}],
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--quick", action="store_true", help="finish in a few seconds, with two tags on a small desk")
quick = parser.parse_args().quick

desk = an.load(Path(__file__).parents[2] / "scenarios" / "tags_around_phone.toml")
if quick:
    desk = desk.replace({"coverage.area": [[0.4, -0.4], [0.8, 0.4]], "simulation.duration": "1 min"})

rows = []
for habit, roaming in HABITS.items():
    for count in (2,) if quick else (2, 4, 8):
        plan = an.plan(desk.replace({"plan.tags": count, "plan.roaming": roaming}))
        rows.append(
            {
                "phone": habit,
                "tags": len(plan.tags),
                "frequencies": plan.tags.switch_frequency_hz.nunique(),
                "worst reliability": plan.tags.reliability.min(),
                "goodput of a tag (b/s)": an.simulate(plan.scenario).tags.goodput_bps.mean(),
            }
        )
print(pd.DataFrame(rows).round(2).to_string(index=False))
