import re
import subprocess
import sys
import warnings

import numpy as np
import pytest

from ambient_net.channel.taps import Taps
from ambient_net.devices.radios.fm import FmReceiver, FmStation
from ambient_net.devices.radios.reader import Reader, Sdr
from ambient_net.devices.tag import TagHardware
from ambient_net.errors import InputWarning
from ambient_net.schemes import CascadedChannel, RadioPair
from ambient_net.schemes.narrowband import noise_density
from ambient_net.schemes.registry import scheme_class

STATION = FmStation(name="ours", frequency=98e6, power="1 W")
SDR, PHONE, READER = Sdr(name="sdr"), FmReceiver(name="phone"), Reader(name="reader", frequency=2.45e9)
ABOVE, BELOW = FmStation(name="above", frequency=98.5e6), FmStation(name="below", frequency=97.5e6)


@pytest.mark.parametrize(
    ("name", "frequency", "receiver", "others", "fault"),
    [
        ("pfsk", 500e3, SDR, [BELOW], '97.5 MHz on "below"'),
        ("sbpsk", 400e3, SDR, [ABOVE], '98.4 MHz on "above"'),
        ("sbpsk", 2e6, SDR, [], 'outside the band of "sdr"'),
        ("sbpsk", 50e3, SDR, [], "on its own source"),
        ("fm-remodulation", 500e3, PHONE, [ABOVE, BELOW], '98.5 MHz on "above"'),
        ("fm-remodulation", 12e6, PHONE, [], 'outside the band of "phone"'),
    ],
)
def test_a_frequency_that_is_taken_gets_a_warning_that_names_a_free_one(name, frequency, receiver, others, fault):
    radios = [STATION, receiver, *others]
    with pytest.warns(InputWarning, match=fault) as caught:
        scheme_class(name)(switch_frequency=frequency).check(STATION, receiver, radios)
    free = re.search(r"\. ([\d.]+ [kM]Hz) is free", str(caught[0].message))[1]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        scheme_class(name)(switch_frequency=free).check(STATION, receiver, radios)


def test_the_warning_says_so_when_nothing_is_free():
    with pytest.warns(InputWarning, match="None is free"):
        scheme_class("pfsk")().check(STATION, Sdr(name="narrow", bandwidth=250e3), [])


def test_noise_is_thermal_plus_a_floor_under_the_leak():
    ends = RadioPair(READER, READER, TagHardware(), Taps(np.zeros(0, complex), np.zeros(0)))
    thermal, floor = 10 ** ((-173.975 + 7 - 30) / 10), 0.1 * 1e-4 * 2e-6 / 2.4e6
    assert noise_density(ends, 1e6) / (thermal + floor) == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize("name", ["pfsk", "sbpsk", "fm-remodulation", "monostatic"])
@pytest.mark.parametrize("direct", [0, 1e-4])
def test_models_start_from_guessing_and_only_improve(name, direct):
    source, receiver = (READER, SDR) if name == "monostatic" else (STATION, SDR)
    gains = np.append(0, np.geomspace(1e-9, 1, 400))[:, None] + 0j
    hops = CascadedChannel(np.zeros(1), np.full_like(gains, 1e-2), gains, np.zeros(401), np.zeros(401))
    scheme = scheme_class(name)()
    result = scheme.performance(RadioPair(source, receiver, TagHardware(), Taps.flat(direct)), hops)
    assert result.ber[0] == 0.5 and np.all(np.diff(result.ber) < 1e-4)
    assert result.throughput_bps[0] < 1e-9 and result.throughput_bps[-1] <= scheme.bit_rate(source)
    assert set(result.extras) == set(scheme.extra_layers)
    assert result.ber[-1] < 1e-6 or (direct == 0 and name in ("pfsk", "sbpsk"))  # which have lost their reference
    deaf = scheme.performance(RadioPair(source, receiver, TagHardware(sensitivity="1 W"), Taps.flat(direct)), hops)
    assert np.all(deaf.ber == 0.5)


def test_link_models_load_neither_tensorflow_nor_numba():
    code = """
import sys
from ambient_net.schemes.registry import scheme_class
for name in ("pfsk", "sbpsk", "fm-remodulation", "monostatic"):
    scheme_class(name)().curve([0.0])
sys.exit("tensorflow" in sys.modules or "numba" in sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
