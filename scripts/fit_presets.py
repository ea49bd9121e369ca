"""Fit the tag presets named `*-fitted` to their papers' measurements, and print what docs/presets.md reports.

    python scripts/fit_presets.py

It uses the link models in free space, and takes a few seconds. Each fit starts from the ideal preset, and has as many
unknowns as it has measured figures. Every key that a paper does not give keeps its default.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import optimize

import ambient_net as an
from ambient_net.devices.tag import TagHardware
from ambient_net.link.channel.propagation import TracedPoints
from ambient_net.schemes.front_end import predict
from ambient_net.schemes.interface import Performance
from ambient_net.units import from_db

Table = dict[str, Any]
Tag = str | Table
HEIGHT = 1.0


def performance(radios: list[Table], link: Table, x: float = 0, y: float = 0, phases: int = 1) -> Performance:
    """The link model in free space, for a tag at (x, y) whose path is turned to that many phases round the circle."""
    scenario = an.load({"radios": radios, "links": [link]})
    [built] = scenario.links.values()
    cascade = TracedPoints(scenario, np.tile([x, y, HEIGHT], (phases, 1))).cascade(built, *built.pairs[0])
    channel = cascade.channel()
    turns = np.exp(2j * np.pi * np.arange(phases) / phases)
    return predict(built.scheme, cascade.pair, replace(channel, from_tag=channel.from_tag * turns[:, None]))


def radio(name: str, kind: str, x: float, **keys: Any) -> Table:
    return {"name": name, "kind": kind, "position": [x, 0, HEIGHT], **keys}


def yuan(tag: Tag, distance: float) -> Performance:
    """Section VI-C: the tag is 0.2 m from a source of 20 dBm and 3 dBi, and the receiver is `distance` beyond it."""
    source = radio("tx", "wifi", -0.2, frequency="2412 MHz", power="20 dBm", antenna={"gain": "3 dBi"})
    link = {"scheme": "wifi-cck", "source": "tx", "receiver": "rx", "tag": tag}
    return performance([source, radio("rx", "wifi", distance)], link)


def yuan_ber(tag: Tag, distance: float) -> float:
    return yuan(tag, distance).ber.item()


def qin_ber(tag: Tag, distance: float) -> float:
    """Section 5.3.3: QPSK at 10 Mb/s, with a source of 26 dBm `distance` from the tag and the receiver 1 m from it."""
    source = radio("tx", "wifi", -distance, frequency="2412 MHz", power="26 dBm")
    link = {"scheme": "wifi-ofdm-dual", "source": "tx", "receiver": "rx", "tag": tag}
    options = {"modulation": "qpsk", "symbol_time": "0.2 us"}
    return performance([source, radio("rx", "sdr", 1)], link | options).ber.item()


def vougioukas_bad_readings(tag: Tag, distance: float) -> float:
    """Section VI-B: the share of bad readings at a phone `distance` from a tag that gets −55 dBm from a station.

    The station is the best of the three in scenarios/papers/vougioukas_fig9_outdoors.toml.
    """
    station = {"name": "fm", "kind": "fm-station", "frequency": "91.4 MHz", "bearing": "0 deg", "level": "-55 dBm"}
    link = {"scheme": "fm-remodulation", "source": "fm", "receiver": "phone", "tag": tag}
    predicted = performance([station, radio("phone", "fm-receiver", distance)], link)
    return 1 - predicted.extras["good_reading"].item()


def ryu(tag: Tag, distance: float, modulation: str = "bpsk") -> Performance:
    """Fig. 14: the tag is `distance` in front of a reader with antennas of 7 dBi and an isolation of 30 dB."""
    antenna = {"pattern": "sector", "azimuth": "90 deg", "gain": "7 dBi"}
    reader = radio("reader", "reader", 0, frequency="2.45 GHz", isolation="30 dB", antenna=antenna)
    link = {"scheme": "monostatic", "source": "reader", "tag": tag, "estimator": "lmmse", "modulation": modulation}
    return performance([reader], link, x=distance)


def ryu_evm(tag: Tag, distance: float) -> float:
    """The EVM of BPSK, which is 1/√SNR where noise is the only error."""
    return float(from_db(-ryu(tag, distance).snr_db.item() / 2))


def liao_ber(tag: Tag, distance: float) -> float:
    """Section VI-B: FSK of 40 ms, with the tag `distance` from the phone and the base station 0.83 m from the phone.

    The tag lies in the direction that puts it 0.65 m from the base station when it is 0.45 m from the phone. Distances
    in whole centimetres do not fix the phase of its path, so this is the median over that phase.
    """
    baseline = 0.83
    cosine = (0.45**2 + baseline**2 - 0.65**2) / (2 * 0.45 * baseline)
    x = distance * cosine
    y = distance * np.sqrt(1 - cosine**2)
    radios = [radio("ue", "lte-ue", 0, frequency="2560 MHz"), radio("bs", "lte-bs", baseline)]
    link = {"scheme": "lte-srs", "source": "ue", "receiver": "bs", "tag": tag}
    options = {"modulation": "fsk", "symbol_time": "40 ms"}
    return float(np.median(performance(radios, link | options, x, y, phases=360).ber))


def with_loss(preset: str, loss_db: float) -> Table:
    """The keys that make each of the preset's reflection states weaker by `loss_db`."""
    ideal = TagHardware.parse(preset)
    keys = {"preset": preset, "reflection_loss": ideal.reflection_loss_db + loss_db}
    if ideal.absorption_loss_db is not None:
        keys["absorption_loss"] = ideal.absorption_loss_db + loss_db
    return keys


def solve(rising: Callable[[float], float], target: float, low: float, high: float) -> float:
    """Where, between `low` and `high`, a rising function meets the target."""
    return float(optimize.brentq(lambda value: rising(value) - target, low, high, rtol=1e-4))


def fit_loss(preset: str, figure: Callable[[Tag, float], float], distance: float, measured: float) -> Table:
    """The preset with the further loss at which `figure` has its measured value at that distance."""
    return with_loss(preset, solve(lambda loss_db: figure(with_loss(preset, loss_db), distance), measured, 0, 40))


def fit_yuan() -> Table:
    """The loss sets the BER of 10 % at 20 m (Fig. 10), and the clock's error that of 0.59 % at 2 m (Fig. 12b)."""

    def with_clock(clock_ppm: float) -> Table:
        clock = {"clock_ppm": clock_ppm}
        return fit_loss("yuan", lambda tag, distance: yuan_ber(dict(tag) | clock, distance), 20, 0.1) | clock

    return with_clock(solve(lambda clock_ppm: yuan_ber(with_clock(clock_ppm), 2), 0.0059, 10, 50))


FITS: dict[str, Callable[[], Table]] = {
    "yuan-fitted": fit_yuan,
    "qin-fitted": lambda: fit_loss("qin", qin_ber, 1, 0.01),
    "fm-sensor-fitted": lambda: fit_loss("fm-sensor", vougioukas_bad_readings, 26, 0.1),
    "semi-passive-fitted": lambda: fit_loss("semi-passive", ryu_evm, 1, 0.0402),
    "liao-fitted": lambda: fit_loss("liao", liao_ber, 0.45, 0.01),
}


def reach(figure: Callable[[Tag, float], float], tag: Tag, limit: float) -> float:
    """Metres at which a figure that rises with distance meets the limit."""
    distance = 0.2
    while figure(tag, 2 * distance) < limit:
        distance *= 2
    return solve(lambda metres: figure(tag, metres), limit, distance, 2 * distance)


def packet_error_rate(tag: Tag, distance: float) -> float:
    """Of Yuan and Gong's link, from its throughput over that of a link without errors."""
    return 1 - yuan(tag, distance).throughput_bps.item() / yuan("yuan", 2).throughput_bps.item()


COMPARED: dict[str, dict[str, Callable[[Tag], float]]] = {
    "yuan": {
        "metres to a BER of 0.1": lambda tag: reach(yuan_ber, tag, 0.1),
        "metres to a BER of 0.01": lambda tag: reach(yuan_ber, tag, 0.01),
        "BER at 2 m": lambda tag: yuan_ber(tag, 2),
        "BER at 10 m": lambda tag: yuan_ber(tag, 10),
        "PER at 2 m": lambda tag: packet_error_rate(tag, 2),
    },
    "qin": {
        "metres to a BER of 0.01": lambda tag: reach(qin_ber, tag, 0.01),
        "metres to a BER of 0.0001": lambda tag: reach(qin_ber, tag, 1e-4),
    },
    "fm-sensor": {"metres to 90 % good readings": lambda tag: reach(vougioukas_bad_readings, tag, 0.1)},
    "semi-passive": {
        "EVM at 1 m": lambda tag: ryu_evm(tag, 1),
        "metres to a BER of 0.001": lambda tag: reach(lambda *setting: ryu(*setting).ber.item(), tag, 1e-3),
    },
    "liao": {"metres to a BER of 0.01": lambda tag: reach(liao_ber, tag, 0.01)},
}


def main() -> None:
    for name, fit in FITS.items():
        keys = fit()
        ideal = keys.pop("preset")
        print(f"{name}: {', '.join(f'{key} = {value:.2f}' for key, value in keys.items())}")
        for label, figure in COMPARED[ideal].items():
            print(f"  {label}: ideal {figure(ideal):.3g}, as shipped {figure(name):.3g}")


if __name__ == "__main__":
    main()
