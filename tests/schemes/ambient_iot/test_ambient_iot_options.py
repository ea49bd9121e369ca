"""The settings that Ambient IoT allows, and the cures for those that it forbids."""

import pytest

from ambient_net.errors import InputError
from ambient_net.schemes.ambient_iot import AmbientIot


@pytest.mark.parametrize(
    ("options", "place", "cure"),
    [
        ({"bit_time": "100 us"}, "bit_time", "266.7, 133.3, 66.67, 33.33, 16.67, 8.333, 4.167 or 1.389 µs"),
        ({"shifts": [3]}, "shifts", "Give 1, 2, 4, 8, 16 or 32."),
        ({"shifts": 0}, "shifts", "Give 1, 2, 4, 8, 16 or 32."),
        ({"shifts": [2, 64]}, "shifts", "or 32, or a bit_time of at least 133.3 µs"),
        ({"bit_time": "1.39 us", "shifts": 2}, "shifts", "Give 1, or a bit_time of at least 4.167 µs"),
        ({"shifts": [2, 2]}, "shifts", "Keep one"),
        ({"modulation": "qpsk"}, "modulation", "bpsk"),
        ({"code": "turbo"}, "code", "convolutional"),
        ({"chips_per_symbol": 8}, "chips_per_symbol", "24"),
        ({"amble_bits": 15}, "amble_bits", "31"),
        ({"midamble_interval": 50}, "midamble_interval", "168"),
        ({"repetitions": 3}, "repetitions", "2"),
    ],
)
def test_forbidden_settings_are_refused_with_those_that_work(options, place, cure):
    with pytest.raises(InputError) as refusal:
        AmbientIot.parse(options)
    assert place in str(refusal.value)
    assert cure in str(refusal.value)


@pytest.mark.parametrize(
    ("written", "kilobits", "shifts"),
    [
        ("266.7 us", 3.75, (2, 4, 8, 16)),
        ("133 us", 7.5, (2, 4, 8, 16)),
        ("16.67 us", 60, (2, 4, 8)),
        ("4.167 us", 240, (2,)),
        ("1.389 us", 720, (1,)),
    ],
)
def test_a_rounded_bit_time_stands_for_the_exact_one(written, kilobits, shifts):
    scheme = AmbientIot.parse({"bit_time": written, "code": False})
    assert scheme.bit_rate(None) == pytest.approx(kilobits * 1e3, rel=1e-12)
    assert scheme.offered_shifts == shifts
