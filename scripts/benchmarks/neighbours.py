"""How the cost of a simulation grows with the number of tags that are forced onto neighbouring frequencies.

Every tag states its `switch_frequency`, so it gets no TDMA slot, and sends frame after frame: all are on the air at
once. Where a scheme's band holds fewer subcarriers than there are tags, the tags are dealt out over them. The tags lie
at random in free space. Times are processor time at model fidelity, with the frequency plan and the link tables.
"""

import argparse
import sys
from typing import Any, NamedTuple

import numpy as np
from _measuring import FIRST_RELEASE, Cost, measure

import ambient_net as an

TAGS = 200
RUNS = 3  # of which the median counts, since the shortest take a tenth of a second
GROWTH = 12  # times the cost, at most, for ten times the tags

READER = {"kind": "reader", "frequency": "915 MHz", "bandwidth": "50 MHz", "position": [0, 0, 3]}
STATION = {"kind": "fm-station", "frequency": "98 MHz", "bearing": 0, "level": "-30 dBm"}
SDR = {"kind": "sdr", "bandwidth": "50 MHz", "position": [2, 0, 3]}
PHONE = {"kind": "lte-ue", "position": [0, 0, 1.5]}
CELL = {"kind": "lte-bs", "position": [80, 0, 20]}
LTE = {"frequency": "782 MHz"}
ACCESS_POINT = {"kind": "wifi", "frequency": "2412 MHz", "position": [0, 0, 3]}


class Case(NamedTuple):
    source: dict[str, Any]
    receiver: dict[str, Any]
    link: dict[str, Any]
    frequencies: np.ndarray | None
    """Hertz, in the order in which tags take them. None where the scheme has no subcarrier."""
    duration: float
    """Simulated seconds."""
    in_first_release: bool = True


# The switching tags are three symbol rates apart, where a plan leaves ten. At half that, their neighbours limit many
# of their frames. The others are on adjacent channels.
CASES = {
    "sbpsk": Case(STATION, SDR, {"scheme": "sbpsk"}, 500e3 + 3e3 * np.arange(2000), 1.0),
    "pfsk": Case(READER, SDR, {"scheme": "pfsk"}, 500e3 + 3e3 * np.arange(2000), 1.0),
    "pfsk-close": Case(READER, SDR, {"scheme": "pfsk"}, 500e3 + 1.5e3 * np.arange(2000), 1.0),
    "fm-remodulation": Case(READER, SDR, {"scheme": "fm-remodulation"}, 500e3 + 200e3 * np.arange(120), 4.5),
    "monostatic": Case(READER, SDR, {"scheme": "monostatic"}, None, 0.005),
    "lte-srs": Case(PHONE | LTE, CELL, {"scheme": "lte-srs", "symbol_time": "80 ms"}, 12.5 * np.arange(4, 20), 30.0),
    "lte-crs": Case(
        CELL | LTE, PHONE, {"scheme": "lte-crs", "symbol_time": "40 ms"}, 25.0 * np.arange(8, 36), 15.0, False
    ),
    "wifi-ofdm-dual": Case(ACCESS_POINT, SDR, {"scheme": "wifi-ofdm-dual"}, 25e6 + 5e6 * np.arange(6), 0.005),
}


def scenario(name: str, count: int) -> dict[str, Any]:
    case = CASES[name]
    places = np.random.default_rng(1).uniform(-2, 2, (count, 2)).tolist()
    tags = [{"name": f"t{index}", "link": "link", "position": [*place, 1.0]} for index, place in enumerate(places)]
    for index, tag in enumerate(tags):
        if case.frequencies is None:
            tag["takes_turns"] = False
        else:
            tag["switch_frequency"] = float(case.frequencies[index % len(case.frequencies)])
    return {
        "radios": [case.source | {"name": "source"}, case.receiver | {"name": "receiver"}],
        "links": [case.link | {"name": "link", "source": "source", "receiver": "receiver"}],
        "tags": tags,
        "simulation": {"duration": case.duration},
    }


def simulate(request: tuple[str, int]) -> tuple[int, int]:
    """The frames sent and delivered by so many tags of the named case."""
    summary = an.simulate(scenario(*request)).summary
    return summary["frames_sent"], summary["frames_delivered"]


def measured(name: str, count: int, first_release: bool = False) -> Cost:
    runs = 1 if first_release else RUNS
    costs = [measure(simulate, (name, count), (name, TAGS // 2), first_release) for _ in range(runs)]
    cost = sorted(costs, key=lambda cost: cost.processor_seconds)[runs // 2]
    sent, delivered = cost.result
    print(
        f"  {FIRST_RELEASE if first_release else 'now':8}{count:5} tags: {cost.processor_seconds:6.2f} s, "
        f"{cost.memory_gb:.2f} GB; {delivered:,} of {sent:,} frames delivered"
    )
    return cost


def growth(name: str, first_release: bool = False) -> tuple[float, float]:
    """The ratio of the times for ten times the tags and for `TAGS`, and the longer time."""
    few, many = (measured(name, count, first_release).processor_seconds for count in (TAGS, 10 * TAGS))
    return many / few, many


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--alone", action="store_true", help=f"leave out {FIRST_RELEASE}")
    arguments = parser.parse_args()
    worst = 0.0
    for name in arguments.cases:
        print(name)
        ratio, seconds = growth(name)
        worst = max(worst, ratio)
        verdict = f"  ten times the tags: {ratio:.1f} times the time"
        if CASES[name].in_first_release and not arguments.alone:
            ratio_before, seconds_before = growth(name, first_release=True)
            verdict += f", and {ratio_before:.1f} at {FIRST_RELEASE}; {seconds_before / seconds:.1f} times as fast"
        print(verdict)
    return 0 if worst <= GROWTH else 1


if __name__ == "__main__":
    sys.exit(main())
