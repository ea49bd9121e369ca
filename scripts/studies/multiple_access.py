"""How do FDMA, TDMA and ALOHA compare on equal spectrum, from 1 to 64 tags, on LTE and on FM?

Each source has one band. FDMA cuts it into narrow channels with long symbols. TDMA uses it whole, with symbols as
many times shorter. ALOHA is run both ways. Every tag always has a report, and lies at a random place near the radio.
It prints a table, and draws multiple_access.png in the current folder.
"""

import argparse
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import ambient_net as an

COUNTS = (1, 2, 4, 8, 16, 32, 64)
FRAMES_PER_TAG = 40  # that TDMA would send; enough that chance alone lowers ALOHA's fairness by under 0.1


class Band(NamedTuple):
    title: str
    radios: list[dict]
    scheme: str
    channels: int
    short_symbol: float
    long_symbol: float
    frame_symbols: int
    distances: tuple[float, float]
    """Of the tags from the radio at the origin, in metres."""


BANDS = [
    # Soundings every 2 ms leave 0 to 250 Hz. That holds one tag with 8 ms symbols, or four with 80 ms symbols.
    Band(
        "LTE sounding, 0 to 250 Hz",
        [
            {"name": "source", "kind": "lte-ue", "position": [0, 0, 1.5], "frequency": "782 MHz"},
            {"name": "receiver", "kind": "lte-bs", "position": [50, 0, 1.5]},
        ],
        "lte-srs",
        channels=4,
        short_symbol=8e-3,
        long_symbol=80e-3,
        frame_symbols=101,
        distances=(0.2, 0.8),
    ),
    # Subcarriers are ten symbol rates apart, so 80 kHz holds eight tags with 1 ms symbols, or one with 125 µs symbols.
    Band(
        "FM broadcast, 80 kHz",
        [
            {"name": "source", "kind": "fm-station", "frequency": "98 MHz", "bearing": 0, "level": "-40 dBm"},
            {"name": "receiver", "kind": "sdr", "position": [0, 0, 1.5]},
        ],
        "sbpsk",
        channels=8,
        short_symbol=125e-6,
        long_symbol=1e-3,
        frame_symbols=90,
        distances=(2, 8),
    ),
]
METHODS = {  # the access, and whether the band is cut into channels
    "FDMA": ("fdma", True),
    "TDMA": ("tdma", False),
    "ALOHA, one channel": ("aloha", False),
    "ALOHA, several channels": ("aloha", True),
}


def simulate(band: Band, count: int, access: str, is_divided: bool) -> dict:
    """The link's summary. The first tags are the same whatever the count."""
    draws = np.random.default_rng(1).random((count, 2))
    distances = np.interp(draws[:, 0], [0, 1], band.distances)
    places = distances * np.exp(2j * np.pi * draws[:, 1])
    symbol = band.long_symbol if is_divided else band.short_symbol
    channels = band.channels if is_divided else 1
    duration = FRAMES_PER_TAG * np.ceil(count / channels) * band.frame_symbols * symbol
    scenario = {
        "radios": band.radios,
        "links": [{"scheme": band.scheme, "source": "source", "receiver": "receiver", "symbol_time": symbol}],
        "tags": [{"name": f"t{index}", "position": [at.real, at.imag, 1.5]} for index, at in enumerate(places)],
        "simulation": {"access": access, "channels": channels, "duration": duration},
    }
    return an.simulate(scenario).summary["links"][band.scheme]


def draw(table: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(10, 7), layout="constrained")
    columns = figure.subplots(2, len(BANDS), sharex=True).T
    for band, (goodput, fairness) in zip(BANDS, columns, strict=True):
        for method, marker in zip(METHODS, "osv^", strict=True):
            own = table[(table.band == band.title) & (table.method == method)]
            goodput.plot(own.tags, own.goodput_bps, marker=marker, fillstyle="none", label=method)
            fairness.plot(own.tags, own.fairness, marker=marker, fillstyle="none")
        goodput.set(title=band.title, ylabel="Goodput of all tags (b/s)", ylim=(0, None))
        fairness.set(xlabel="Tags", ylabel="Jain's fairness index", ylim=(0, 1.05))
        fairness.set_xscale("log", base=2)
        fairness.set_xticks(COUNTS, map(str, COUNTS))
        goodput.grid(alpha=0.3)
        fairness.grid(alpha=0.3)
    figure.legend(*columns[0][0].get_legend_handles_labels(), loc="outside lower center", ncols=len(METHODS))
    return figure


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--quick", action="store_true", help="finish in a few seconds, with one and two tags")
quick = parser.parse_args().quick

SHOWN = ["band", "method", "tags", "access_used", "frequencies", "goodput_bps", "fairness"]
rows = [
    {"band": band.title, "method": method} | simulate(band, count, *settings)
    for band in BANDS
    for method, settings in METHODS.items()
    for count in (COUNTS[:2] if quick else COUNTS)
]
results = pd.DataFrame(rows)[SHOWN]
print(results.round(2).to_string(index=False))
draw(results).savefig("multiple_access.png", dpi=110)
