"""Which frames survive a phone that walks past a tag: the share delivered, by modulation, code and frame length.

The phone goes to and fro over 2 m, 0.3 m from the tag at its nearest, in free space at 782 MHz. The base station is
150 m away, and its SNR is pinned at 24 dB. Give `waveform` as the argument to run the receivers on samples.
"""

import argparse
from typing import Any

import ambient_net as an

SPEEDS = (0.0, 0.1, 0.5, 1.4)
FORMATS = [
    ("bpsk", "none", 8),
    ("dbpsk", "none", 8),
    ("fsk", "none", 8),
    ("dbpsk", "none", 1),
    ("fsk", "bch", 8),
    ("dbpsk", "repetition", 8),
    ("dbpsk", "bch", 8),
]


def scenario(
    speed: float, modulation: str, code: str, payload_bytes: int, simulation: dict[str, Any]
) -> dict[str, Any]:
    route = {"route": {"waypoints": [[1, 0]], "speed": speed}} if speed else {}
    link = {"scheme": "lte-srs", "source": "phone", "receiver": "mast", "snr": "24 dB", "tag": "ideal"}
    return {
        "radios": [
            {"name": "phone", "kind": "lte-ue", "position": [-1, 0, 1.5], "frequency": "782 MHz"} | route,
            {"name": "mast", "kind": "lte-bs", "position": [0, 150, 10]},
        ],
        "links": [link | {"modulation": modulation, "code": code}],
        "tags": [{"name": "tag", "position": [0, 0.3, 1.5], "payload_bytes": payload_bytes}],
        "simulation": simulation,
    }


def main(fidelity: str, quick: bool) -> None:
    duration = 3 if quick else 600 if fidelity == "model" else 100
    simulation = {"duration": duration, "fidelity": fidelity}
    print("| `modulation` | `code` | `payload_bytes` |", " | ".join(f"{speed:g} m/s" for speed in SPEEDS), "|")
    print("| --- " * (3 + len(SPEEDS)) + "|")
    for modulation, code, payload_bytes in FORMATS[:2] if quick else FORMATS:
        runs = [an.simulate(scenario(speed, modulation, code, payload_bytes, simulation)) for speed in SPEEDS]
        shares = " | ".join(f"{run.summary['delivery_rate']:.2f}" for run in runs)
        print(f"| `{modulation}` | `{code}` | {payload_bytes} | {shares} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fidelity", nargs="?", default="model", choices=["model", "waveform"])
    parser.add_argument("--quick", action="store_true", help="finish in a few seconds, with two formats")
    arguments = parser.parse_args()
    main(arguments.fidelity, arguments.quick)
