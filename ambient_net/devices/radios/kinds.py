"""The kinds of radio that a scenario can name."""

from ambient_net.devices.radios.fm import FmReceiver, FmStation
from ambient_net.devices.radios.lte import BaseStation, Phone
from ambient_net.devices.radios.radio import Radio
from ambient_net.devices.radios.reader import Reader, Sdr
from ambient_net.devices.radios.wifi import WifiRadio

KINDS: dict[str, type[Radio]] = {
    radio.model_fields["kind"].default: radio
    for radio in (Phone, BaseStation, WifiRadio, FmStation, FmReceiver, Reader, Sdr)
}
