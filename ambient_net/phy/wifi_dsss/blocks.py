"""The 802.11b transmitter and receiver as batched Sionna blocks. Both also run inside `tf.function`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ambient_net.arrays import Bits, ComplexArray
from ambient_net.phy.backend import Block, sionna, tf
from ambient_net.phy.wifi_blocks import PsduReceiver
from ambient_net.phy.wifi_dsss.receiver import find_packets
from ambient_net.phy.wifi_dsss.spreading import CHIP_RATE
from ambient_net.phy.wifi_dsss.transmitter import LEAD_CHIPS, packet_chips, power_ramp, pulse
from ambient_net.phy.wifi_frame import Packet, airtime


class Transmitter(Block):
    """Turns (batch, bytes) PSDUs into (batch, samples) packets, as `transmitter.transmit` does one."""

    def __init__(
        self, rate: float, short_preamble: bool = False, samples_per_chip: int = 2, ramp: float = 1e-6
    ) -> None:
        super().__init__(precision="single")
        self.rate = rate
        self.short_preamble = short_preamble
        self.samples_per_chip = samples_per_chip
        self.ramp = ramp
        taps = tf.constant(pulse(samples_per_chip), tf.float32)
        self._upsample = sionna.signal.Upsampling(samples_per_chip, precision="single")
        self._filter = sionna.signal.CustomFilter(samples_per_chip, taps, normalize=False, precision="single")

    def call(self, psdu: Any) -> Any:
        count = round(airtime("802.11b", self.rate, psdu.shape[-1], self.short_preamble) * CHIP_RATE)
        chips = tf.ensure_shape(tf.numpy_function(self._chips, [psdu], tf.complex64), [psdu.shape[0], count])
        length = (count + 2 * LEAD_CHIPS - 1) * self.samples_per_chip + 1
        ramp = power_ramp(length, self.samples_per_chip, self.ramp).astype(np.complex64)
        return self._filter(self._upsample(chips))[:, :length] * ramp

    def _chips(self, psdu: Bits) -> ComplexArray:
        rows = [packet_chips(bytes(row), self.rate, self.short_preamble) for row in psdu.astype(np.uint8)]
        return np.array(rows, np.complex64)


class Receiver(PsduReceiver):
    """For samples at 22 MS/s."""

    def packets(self, batch: ComplexArray) -> Iterator[tuple[int, Packet]]:
        return ((row, packet) for row, samples in enumerate(batch) for packet in find_packets(samples))
