"""How far from a base station can a tag be, when the phone that lights it is 50 m away and may be anywhere nearby?"""

import argparse

import pandas as pd

import ambient_net as an

PLACES = {"toward the phone": (-1, 0), "to the side": (0, 1), "behind": (1, 0)}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--quick", action="store_true", help="finish in a few seconds, with one distance")
quick = parser.parse_args().quick

rows = []
for distance in (0.5,) if quick else (0.5, 1, 2, 4):
    assets = [{"name": name, "position": [distance * x, distance * y]} for name, (x, y) in PLACES.items()]
    plan = an.plan(
        {
            "radios": [
                {"name": "bs", "kind": "lte-bs", "position": [0, 0, 1.5]},
                {"name": "phone", "kind": "lte-ue", "position": [-50, 0, 1.5], "frequency": "782 MHz"},
            ],
            "links": [{"scheme": "lte-srs", "source": "phone", "receiver": "bs", "tag": "liao", "snr": "10 dB"}],
            "plan": {"targets": assets, "roaming": [{"radio": "phone", "region": [[-55, -5], [-45, 5]]}]},
        }
    )
    served = {tag.name: f"{tag.reliability:.2f} at {tag.symbol_time_s * 1e3:g} ms" for tag in plan.tags.itertuples()}
    rows.append({"distance (m)": distance} | served | dict(zip(plan.unserved.asset, plan.unserved.cause, strict=True)))
print("Reliability, and the symbol time that it takes")
print(pd.DataFrame(rows, columns=["distance (m)", *PLACES]).to_string(index=False))
