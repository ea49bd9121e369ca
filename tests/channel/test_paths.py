from dataclasses import replace

import numpy as np
import pytest

from ambient_net.channel.free_space import FreeSpace
from ambient_net.devices.radios.wifi import WifiRadio

C = 299_792_458.0
RADIO = WifiRadio(name="ap", position=(1.0, 2.0, 2.5))


def friis(points, frequency):
    distance = np.linalg.norm(points - RADIO.point, axis=1)
    return C / frequency / (4 * np.pi * distance) * np.exp(-2j * np.pi * distance * frequency / C)


def test_free_space_is_friis_with_its_phase(rng):
    points = rng.uniform(-30, 30, (50, 3))
    assert FreeSpace().paths(RADIO, 2.4e9, points).field() == pytest.approx(friis(points, 2.4e9), rel=1e-9)


def test_response_turns_each_path_by_its_delay():
    gains, delays = np.array([1, 0.5j, 2.0]), np.array([0, 50e-9, 20e-9])
    paths = replace(FreeSpace().paths(RADIO, 2.4e9, np.eye(3)), first=np.array([0, 2, 2, 3]), gain=gains, delay=delays)
    response = paths.response(np.array([-5e6, 0, 5e6]))
    assert response[0] == pytest.approx([0.5, 1 + 0.5j, 1.5])  # 50 ns is a quarter turn at 5 MHz
    assert not response[1].any()
    assert paths.power() == pytest.approx([1.25, 0, 4])
    mean, variance = paths.delay_moments()
    assert (mean[0], np.sqrt(variance[0])) == pytest.approx((10e-9, 20e-9))
