"""Compare Ambient IoT's link model with its waveforms, and its reader with the sensitivities of TS 38.194.

`ber`: at each BER from 0.1 to 0.001 the D2R waveform runs at the model's SNR. The gap is that SNR less the one at which
the model gives the waveform's BER, so it is positive where the waveform is worse. A gap over 1 dB fails.
`sensitivity`: the share of 96-bit blocks that is read at a base station's reference levels. Under 90 % fails.
`commands`: the share of 96-bit commands that a device decodes around the power at which the model gives 90 %.
"""

import argparse
import sys

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from ambient_net.channel.taps import Taps
from ambient_net.devices.radios.lte import BaseStation
from ambient_net.devices.radios.reader import Reader
from ambient_net.devices.tag import TagHardware
from ambient_net.phy.ambient_iot.formats import RESOURCE_BLOCKS, R2dFormat
from ambient_net.schemes import RadioPair
from ambient_net.schemes.ambient_iot import AmbientIot
from ambient_net.schemes.ambient_iot.chain import Reply, receive_replies
from ambient_net.schemes.ambient_iot.model import USUAL_BLOCK_BITS, equivalent_command_power
from ambient_net.schemes.ambient_iot.tag import decodes_command
from ambient_net.units import from_db, from_dbm, to_db

LARGEST_GAP_DB = 1.0
BERS = (1e-1, 1e-2, 1e-3)
SETTINGS = {
    "default": {},
    "slowest": {"bit_time": "266.7 us", "shifts": 1},
    "repeated": {"repetitions": 2, "shifts": 2},
    "short ambles": {"amble_bits": 7, "shifts": 2},
    "uncoded": {"code": "none"},
    "fastest, uncoded": {"bit_time": "1.389 us", "code": "none"},
}
# TS 38.194 Table 7.2.2-1 for BPSK. Its levels for OOK are 3 dB higher, and half of that power is not modulated.
REFERENCE_DBM = {"slowest": -95.2, "fastest, uncoded": -72.4}
CARRIER = from_dbm(-38)


def gap_db(scheme: AmbientIot, ber: float, errors: int, rng: np.random.Generator) -> float:
    """From as many bits as the model needs for that many errors, and at least 50 blocks."""

    def model_snr_db(rate: float) -> float:
        return float(brentq(lambda snr_db: scheme.curve(np.array(snr_db)) - rate, -20, 20))

    wrong, sent = scheme.trial(model_snr_db(ber), max(round(errors / ber), 50 * USUAL_BLOCK_BITS), rng)
    return model_snr_db(ber) - model_snr_db(max(wrong, 1) / sent)


def compare_bers(errors: int, rng: np.random.Generator) -> bool:
    print("Gap in dB at a BER of", *BERS)
    worst = 0.0
    for name, settings in SETTINGS.items():
        gaps = [gap_db(AmbientIot.parse(settings), ber, errors, rng) for ber in BERS]
        print(f"{name:18}", *(f"{gap:+.2f}" for gap in gaps), flush=True)
        worst = max(worst, *map(abs, gaps))
    return worst <= LARGEST_GAP_DB


def compare_sensitivities(blocks: int, rng: np.random.Generator) -> bool:
    rows = []
    for name, level_dbm in REFERENCE_DBM.items():
        scheme = AmbientIot.parse(SETTINGS[name])
        snrs = from_db(np.arange(-10, 20, 0.01))
        needed = snrs[np.argmax(scheme.block_success(snrs, USUAL_BLOCK_BITS) >= 0.9)]
        for kind in (Reader, BaseStation):
            source = kind.parse({"name": "carrier", "power": "1 W"})
            direct = Taps(np.sqrt([CARRIER + 0j]), np.zeros(1))
            noise = scheme.noise_per_bit(RadioPair(source, kind(name="receiver"), TagHardware(), direct))
            replies = [Reply.drawn(USUAL_BLOCK_BITS, 1, from_dbm(level_dbm) / noise, rng) for _ in range(blocks)]
            read = [
                receive_replies(scheme.timing, [each], np.sqrt(CARRIER / noise), rng)[0].is_valid for each in replies
            ]
            rows.append((name, source.kind, level_dbm, np.mean(read), to_db(needed * noise) + 30))
    table = pd.DataFrame(rows, columns=["format", "radio", "reference_dbm", "read_there", "model_sensitivity_dbm"])
    print(table.to_string(index=False, float_format="{:.2f}".format))
    return bool(table.read_there.min() >= 0.9)


def compare_commands(blocks: int, rng: np.random.Generator) -> bool:
    from ambient_net.phy.ambient_iot.r2d_transmitter import transmit

    device = TagHardware.parse({"command_sensitivity": "1 W"})
    print("Share decoded at -1, 0 and +1 dB")
    agrees = True
    for chips in RESOURCE_BLOCKS:
        r2d = R2dFormat(chips)
        commands = rng.integers(2, size=(blocks, USUAL_BLOCK_BITS), dtype=np.uint8)
        sent = list(zip(np.pad(transmit(commands, r2d), [(0, 0), (400, 400)]), commands, strict=True))
        powers = from_db(np.array([-1.0, 0.0, 1.0])) / equivalent_command_power(r2d, np.array(1.0))
        shares = [
            np.mean([decodes_command(np.sqrt(power) * samples, command, device, rng) for samples, command in sent])
            for power in powers
        ]
        print(f"M = {chips:2}", *(f"{share:.2f}" for share in shares), flush=True)
        agrees &= bool(shares[0] <= 0.9 <= shares[-1])
    return agrees


def main() -> int:
    comparisons = {"ber": compare_bers, "sensitivity": compare_sensitivities, "commands": compare_commands}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("comparison", choices=comparisons)
    parser.add_argument("--count", type=int, default=100, help="bit errors expected at each BER, or else blocks sent")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    return int(not comparisons[arguments.comparison](arguments.count, np.random.default_rng(arguments.seed)))


if __name__ == "__main__":
    sys.exit(main())
