from dataclasses import replace

import numpy as np
import pytest

import ambient_net as an
from ambient_net.channel.free_space import FreeSpace
from ambient_net.channel.paths import LATE
from ambient_net.devices.radios.radio import Radio
from ambient_net.link.channel.sampling import warn_if_undersampled


@pytest.mark.parametrize(
    ("side", "height", "distance", "warns"),
    [(900, 2, 5000, True), (200, 2, 5000, False), (900, 30, 5000, False), (900, 2, 100, False)],
)
def test_only_a_weak_late_field_between_the_streets_of_a_city_warns(root, recwarn, side, height, distance, warns):
    site = replace(an.load({"site": {"map": root / "maps" / "street.geojson"}}).site, bounds=(0, 0, side, side))
    radio = Radio(name="a", kind="sdr", position=(0.0, 0.0, height))
    paths = FreeSpace().paths(radio, 1e9, np.array([[distance, 0, 1.5]]))  # −106 dB at 5 km, and −72 dB at 100 m
    warn_if_undersampled(site, replace(paths, kind=np.array([LATE])), radio)
    assert any("off by 10 dB" in str(each.message) for each in recwarn) == warns
