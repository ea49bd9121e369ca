import pytest

from ambient_net.devices.radios.lte import BaseStation, Phone
from ambient_net.devices.radios.reader import Reader
from ambient_net.devices.tag import TagHardware
from ambient_net.errors import InputError, InputWarning


@pytest.mark.parametrize(
    ("table", "key"),
    [
        (TagHardware, "reflection_loss"),
        (Reader, "noise_figure"),
        (Reader, "isolation"),
        (Phone, "noise_figure"),
        (Phone, "power_jitter"),
        (BaseStation, "noise_figure"),
    ],
)
def test_a_negative_loss_loads_as_written_with_a_warning(table, key):
    name = {} if table is TagHardware else {"name": "radio"}
    with pytest.warns(InputWarning, match=f'{key} = "-3 dB" is negative.*Write "3 dB"'):
        assert getattr(table.parse(name | {key: "-3 dB"}), f"{key}_db") == -3


def test_a_negative_reflection_gain_is_refused():
    with pytest.raises(InputError, match=r"reflection_gain.*too small"):
        TagHardware.parse({"reflection_gain": "-3 dB"})
