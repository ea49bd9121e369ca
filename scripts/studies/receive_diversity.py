"""How many of the nulls around a phone do more elements at the base station fill?

A tag is lost where its path is in quadrature with the direct one. In multipath that happens at other places for each
element. In free space a distant array sees one phase at all its elements, so it only gains SNR.
"""

import argparse

import pandas as pd

import ambient_net as an

CHANNELS = {"free space": {"model": "free-space"}, "indoor office": {"environment": "indoor-office"}}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--quick", action="store_true", help="finish in a few seconds, with coarser maps")
quick = parser.parse_args().quick

area = {"area": [[29.5, -0.5], [30.5, 0.5]], "resolution": 0.1 if quick else 0.02}

rows = []
for name, channel in CHANNELS.items():
    for elements in (1, 2, 4):
        phone = {"name": "phone", "kind": "lte-ue", "position": [30, 0, 1], "frequency": "782 MHz"}
        station = {"name": "bs", "kind": "lte-bs", "position": [0, 0, 3]}
        station["antenna"] = {"elements": elements, "azimuth": 90}
        maps = an.coverage(
            {
                "channel": channel,
                "radios": [phone, station],
                # The SNR is pinned so that all elements together collect the same power: what is left is diversity.
                "links": [{"scheme": "lte-srs", "source": "phone", "receiver": "bs", "snr": 27 - 3 * (elements // 2)}],
                "coverage": area | {"height": 1, "tolerance": 0},
                "uncertainty": {"geometry": 0, "radios": 0, "level": 0},
            }
        )
        ber = maps.ber.to_series().dropna()
        rows.append({"channel": name, "elements": elements, "share of spots in a null": (ber > 0.01).mean()})
print(pd.DataFrame(rows).round(3).to_string(index=False))
