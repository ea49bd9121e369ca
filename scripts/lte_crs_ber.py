"""How far is the link model of `lte-crs` from its waveform? It prints the gap in decibels at three error rates.

The waveform runs at the SINR where the model gives each rate. The gap is that SINR less the one at which the model
gives the measured rate, so it is positive where the model is too hopeful. The argument is the errors to wait for.
"""

import sys

import numpy as np

from ambient_net.schemes.lte_crs import LteCrs

TARGETS = (1e-1, 1e-2, 1e-3)
SINR_DB = np.arange(-15, 40, 0.02)
NARROW = {"bandwidth": "1.4 MHz", "symbol_time": "4 ms"}
CASES = [
    {},
    NARROW,
    NARROW | {"ports": 1},
    NARROW | {"modulation": "dbpsk"},
    NARROW | {"modulation": "bpsk"},
    NARROW | {"code": "convolutional"},
    NARROW | {"modulation": "dbpsk", "code": "convolutional"},
    NARROW | {"modulation": "bpsk", "code": "convolutional"},
]


def gap_db(scheme: LteCrs, target: float, wanted_errors: int, rng: np.random.Generator) -> float:
    def sinr_db_at(ber: float) -> float:
        return float(np.interp(-ber, -scheme.curve(SINR_DB), SINR_DB))

    bits = round(wanted_errors / target * (4 if target > 0.05 else 1))
    errors, sent = scheme.trial(sinr_db_at(target), bits, rng)
    return sinr_db_at(target) - sinr_db_at(max(errors, 0.5) / sent)


def main(wanted_errors: int = 100) -> None:
    for options in CASES:
        rng = np.random.default_rng(1)
        gaps = [gap_db(LteCrs.parse(options), target, wanted_errors, rng) for target in TARGETS]
        print(*(f"{gap:+.2f}" for gap in gaps), options or "the defaults", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
