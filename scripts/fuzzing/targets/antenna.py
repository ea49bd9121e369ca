"""Antenna patterns in the Planet (MSI) format."""

from pathlib import Path

import numpy as np

from ambient_net.devices.antenna.pattern_file import read_pattern
from fuzzing.targets import Case

DICTIONARY = [
    "HORIZONTAL",
    "VERTICAL 360",
    "GAIN",
    "dBd",
    "dBic",
    "FREQUENCY",
    "GHz",
    "POLARIZATION",
    "RHCP",
    "COMMENT",
]
DICTIONARY += ["slant -45", "360 0", "1,5;2,5", "−3", "\x1a", "\r", "\ufeff"]


def cases(folder: Path) -> list[Case]:
    rows = "".join(f"{angle} {min(angle, 360 - angle) / 9:.1f}\n" for angle in range(0, 360, 24))
    text = f"NAME panel\nFREQUENCY 915\nGAIN 6.5 dBi\nPOLARIZATION V\nHORIZONTAL 15\n{rows}VERTICAL 15\n{rows}"
    european = text.replace(".", ",").replace(" ", ";")
    return [Case("panel.msi", _read, [text.encode(), european.encode(), text.encode("utf-16")])]


def _read(path: Path) -> None:
    attenuation_db = read_pattern(path).attenuation_db(np.array([0.0, 100, 180]), np.array([0.0, 90, -30]))
    assert np.isfinite(attenuation_db).all()
