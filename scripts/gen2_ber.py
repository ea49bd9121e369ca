"""Compare Gen2's link model with its waveform, for every encoding, from a BER of 0.1 to 0.001.

At each BER the waveform runs at the model's Eb/N0. The gap is that Eb/N0 less the one at which the model gives the
waveform's BER, so it is positive where the waveform is worse. The script fails if a gap exceeds 1 dB.
"""

import argparse
import sys

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from ambient_net.schemes.gen2 import Gen2

LARGEST_GAP_DB = 1.0
BERS = (1e-1, 3e-2, 1e-2, 3e-3, 1e-3)
LEAST_BITS = 40_000  # since a reply whose start is missed brings 64 errors at once
# The tolerance of the tag's clock, which the receiver must search, runs from 4 % at 40 kHz to 22 % at 400 kHz.
SETTINGS: list[dict[str, str | bool]] = [
    {"encoding": "fm0", "tari": "25 us", "blf": "40 kHz"},
    {"encoding": "fm0", "tari": "6.25 us", "blf": "640 kHz"},
    {"encoding": "fm0", "tari": "12.5 us", "blf": "400 kHz"},
    {"encoding": "fm0", "tari": "12.5 us", "blf": "400 kHz", "pilot": True},
    {"encoding": "miller2", "tari": "6.25 us", "blf": "640 kHz"},
    {"encoding": "miller2", "tari": "12.5 us", "blf": "400 kHz"},
    {"encoding": "miller4", "tari": "20 us", "blf": "250 kHz"},
    {"encoding": "miller8", "tari": "20 us", "blf": "160 kHz"},
]


def model_snr_db(scheme: Gen2, ber: float) -> float:
    """The Eb/N0 at which the model gives that BER."""
    return float(brentq(lambda snr_db: scheme.curve(np.array(snr_db)) - ber, -20, 20))


def gap_db(scheme: Gen2, ber: float, errors: int, rng: np.random.Generator) -> float:
    """From as many bits as the model needs for that many errors."""
    snr_db = model_snr_db(scheme, ber)
    wrong, sent = scheme.trial(snr_db, max(round(errors / ber), LEAST_BITS), rng)
    return snr_db - model_snr_db(scheme, max(wrong, 1) / sent)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--errors", type=int, default=100, help="that the model expects at each point, at least")
    parser.add_argument("--encodings", nargs="+", default=[settings["encoding"] for settings in SETTINGS])
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    rng = np.random.default_rng(arguments.seed)
    gaps = {}
    for settings in (each for each in SETTINGS if each["encoding"] in arguments.encodings):
        scheme = Gen2.parse(settings)
        gaps[", ".join(key if value is True else str(value) for key, value in settings.items())] = [
            gap_db(scheme, ber, arguments.errors, rng) for ber in BERS
        ]
    table = pd.DataFrame.from_dict(gaps, orient="index", columns=pd.Index(BERS, name="Gap in dB at BER"))
    print(table.to_string(float_format="{:+.2f}".format))
    return int(table.abs().max(axis=None) > LARGEST_GAP_DB)


if __name__ == "__main__":
    sys.exit(main())
