"""Measures the tables of the `wifi-cck` and `wifi-codeword` link models on their waveform chains.

Run it after any change to those chains or to the 802.11 receivers. It takes a few minutes.
"""

import argparse
import json
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from scipy import special

from ambient_net.channel.taps import Taps
from ambient_net.phy.wifi_dsss.spreading import CHIP_RATE
from ambient_net.runtime.writing import replacing
from ambient_net.schemes.wifi import envelope
from ambient_net.schemes.wifi.cck import WifiCck
from ambient_net.schemes.wifi.codeword import WifiCodeword
from ambient_net.schemes.wifi.codeword.model import barker_distance
from ambient_net.schemes.wifi.timing import MARGINS_DB, TABLES
from ambient_net.units import from_db

OFFSETS_CHIPS = (0, 0.125, 0.1875, 0.25, 0.3125, 0.375, 0.4375, 0.5, 0.625, 0.75, 1, 1.5, 3)
QUANTILES = 40
PACKETS = 1000  # for each method and margin
NEVER = 1e-3  # a timing offset in seconds that stands for a missed packet


def timing_offsets(rng: np.random.Generator) -> dict[str, Any]:
    """For each method and margin, evenly spread quantiles of the timing error."""

    def quantiles(method: str, margin_db: float) -> list[float]:
        errors = [envelope.draw_timing_offset(method, Taps.flat(1), from_db(margin_db), rng) for _ in range(PACKETS)]
        seconds = [NEVER if error is None else error for error in errors]
        return (
            (1e9 * np.quantile(seconds, (np.arange(QUANTILES) + 0.5) / QUANTILES, method="nearest")).round(1).tolist()
        )

    return {method: [quantiles(method, margin) for margin in MARGINS_DB] for method in ("hamming", "rising-edge")}


def falling_curve(
    trial: Callable[[float], tuple[int, int]], points: Iterable[float], enough: int, least: int, most: int
) -> tuple[list[float], list[float]]:
    """The BER at each SNR from `enough` errors in `least` bits or more, until `most` bits show too few."""
    snr_db = []
    ber = []
    for point in points:
        errors = bits = 0
        while bits < least or (errors < enough and bits < most):
            errors, bits = np.add((errors, bits), trial(point))
        if errors < enough / 4:
            break
        snr_db.append(float(point))
        ber.append(float(f"{errors / bits:.3g}"))
    return snr_db, ber


def cck(rng: np.random.Generator) -> dict[str, Any]:
    """BER over Eb/N0 at each timing offset, early and late together, and the mean wrong bits in a burst."""
    rows = []
    for chips in OFFSETS_CHIPS:
        both = [WifiCck(sync="ideal", timing_error=sign * chips / CHIP_RATE) for sign in (1, -1)]

        def trial(eb_n0_db: float, both: list[WifiCck] = both) -> tuple[int, int]:
            return np.sum([scheme.trial(eb_n0_db, 8192, rng) for scheme in both], axis=0)

        points = [-10, -8, -6, -4, -2, *(range(13) if chips < 0.3 else range(0, 13, 2)), *range(14, 31, 4)]
        eb_n0_db, ber = falling_curve(trial, points, enough=400, least=30_000, most=600_000)
        rows.append({"offset_chips": chips, "eb_n0_db": eb_n0_db, "ber": ber})
    bits = rng.integers(0, 2, 400_000, np.uint8)
    wrong = (WifiCck(sync="ideal").send(bits, 6.0, rng) != bits).reshape(-1, 8).sum(axis=1)
    bursts = np.count_nonzero((wrong[1:] > 0) & (wrong[:-1] == 0))
    return {"rows": rows, "bits_per_burst": round(wrong.sum() / bursts, 2)}


def barker(rng: np.random.Generator) -> dict[str, Any]:
    """How much of a Barker word the receiver has weighed by each time, from the errors of a tag that switches then."""
    times = (0.3, 0.4, 0.5, 0.66, 0.73, 0.8)
    snr_db = -2.0
    weights = []
    for time in times:
        late = time <= 0.5
        scheme = WifiCodeword(variant="syncscatter", sync="ideal", timing_error=(time if late else time - 1) * 1e-6)
        wrong = 1 - np.sqrt(1 - 2 * np.divide(*scheme.trial(snr_db, 20_000, rng)))  # of the symbols beside a flip
        amplitude = -special.ndtri(wrong) / barker_distance(np.array(snr_db))
        weights.append(round(float(1 - amplitude if late else 1 + amplitude) / 2, 3))
    return {"time": [0, *times, 1], "weight": [0, *weights, 1]}


def ofdm(rng: np.random.Generator) -> dict[str, Any]:
    """The whole BER curve of the variant `ofdm`."""
    scheme = WifiCodeword(variant="ofdm")
    snr_db, ber = falling_curve(lambda snr: scheme.trial(snr, 2000, rng), range(-4, 12), 1000, 8000, 60_000)
    return {"snr_db": snr_db, "ber": ber}


def main() -> None:
    parts = {"timing_offset_ns": timing_offsets, "cck": cck, "barker": barker, "ofdm": ofdm}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, help="measure this table, and keep the others")
    only = parser.parse_args().only
    tables = json.loads(TABLES.read_text(encoding="utf-8")) if only else {}
    tables |= {name: measure(np.random.default_rng(1)) for name, measure in parts.items() if only in (None, name)}
    text = json.dumps(tables).replace("], ", "],\n  ").replace("}, ", "},\n ")
    with replacing(TABLES) as draft:
        draft.write_text(text + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
