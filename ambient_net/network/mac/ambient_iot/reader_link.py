"""The levels between one radio pair and the devices of its link, in both directions."""

import numpy as np

from ambient_net.arrays import FloatArray
from ambient_net.devices.radios.radio import Radio
from ambient_net.network.mac.air import ActiveCarrier, ReplyDecoder
from ambient_net.network.mac.ambient_iot.devices import Devices
from ambient_net.network.mac.interface import MacContext
from ambient_net.phy.ambient_iot.messages import RANDOM_ID_BITS
from ambient_net.scenario import Link
from ambient_net.schemes.ambient_iot import AmbientIot
from ambient_net.units import from_db


class ReaderLink:
    """A reader with its carrier: one radio, or a `source` that sends the carrier and a `receiver` that takes D2R."""

    def __init__(self, context: MacContext, devices: Devices, source: Radio, receiver: Radio) -> None:
        scheme = devices.link.scheme
        assert isinstance(scheme, AmbientIot)
        self.scheme = scheme
        self.devices = devices
        self.source = source
        self.receiver = receiver
        self.radios = [context.air.sources[radio.name] for radio in (source, receiver)]
        self.msg1 = ReplyDecoder(scheme, source, RANDOM_ID_BITS, from_db(scheme.capture_db))
        self.msg3 = ReplyDecoder(scheme, source, 8 * scheme.msg3_bytes)
        self._env = context.env
        self._air = context.air
        self._carrier = ActiveCarrier(source, source.carrier)
        self._noise = scheme.noise_per_bit(context.air.pair(devices.link, source, receiver))
        self._stale_at = 0
        self._find_levels()

    @property
    def is_on(self) -> bool:
        return all(radio.on for radio in self.radios)

    def was_on_since(self, tick: int) -> bool:
        return all(radio.on and radio.since <= tick for radio in self.radios)

    def command_power(self, link: Link) -> FloatArray:
        """Watts of its R2D at each device of any link."""
        incident, backscatter = self._air.levels(link, self._carrier, self.receiver)
        if self.scheme.commanding_radio(self.source, self.receiver) is self.source:
            return incident
        reflected = incident * (link.tag.reflection * link.tag.compression(incident)) ** 2
        return np.asarray(self.receiver.power * backscatter / np.maximum(reflected, np.finfo(float).tiny))

    def update(self) -> None:
        """Follow what moves, and note how far each device could get. Call it only while the reader is on."""
        if self._env.now >= self._stale_at:
            self._stale_at = self._env.now + self.devices.steady_time
            self._find_levels()
            is_strong = self.is_commanded & (np.array(self.snr) >= self.msg3.threshold)
            self.devices.note_progress(np.sum([self._is_powered, self.is_commanded, is_strong], axis=0) + 1)

    def _find_levels(self) -> None:
        link = self.devices.link
        incident, backscatter = self._air.levels(link, self._carrier, self.receiver)
        modulated_share = (self.scheme.modulated_reflection(link.tag) / link.tag.reflection) ** 2
        self._is_powered = link.tag.is_excited(incident) & (incident > 0)
        self.snr: list[float] = (self._is_powered * backscatter * modulated_share / self._noise).tolist()
        """Of each device's D2R."""
        self.command_ber = self.scheme.command_ber(link.tag, self.command_power(link))
        self.is_commanded = self._is_powered & (self.command_ber < 0.5)
        """Which devices have a carrier to answer on, and can decode R2D."""
