"""What the Sionna blocks that receive 802.11b and 802.11a/g/n have in common."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np

from ambient_net.arrays import Bits, BoolArray, ComplexArray
from ambient_net.phy.backend import Block, tf
from ambient_net.phy.wifi_frame import Packet


class PsduReceiver(Block):
    """Turns (batch, samples) into (batch, `psdu_bytes`) PSDUs and (batch,) results of the FCS check.

    It is told neither the rate nor the timing. A row without a packet of that length gives zeros and False.
    """

    def __init__(self, psdu_bytes: int) -> None:
        super().__init__(precision="single")
        self.psdu_bytes = psdu_bytes

    @abstractmethod
    def packets(self, batch: ComplexArray) -> Iterator[tuple[int, Packet]]:
        """Every packet in the batch, with its row."""

    def call(self, samples: Any) -> tuple[Any, Any]:
        psdu, fcs_ok = tf.numpy_function(self._receive, [samples], [tf.uint8, tf.bool])
        rows = samples.shape[0]
        return tf.ensure_shape(psdu, [rows, self.psdu_bytes]), tf.ensure_shape(fcs_ok, [rows])

    def _receive(self, batch: ComplexArray) -> tuple[Bits, BoolArray]:
        psdu = np.zeros((len(batch), self.psdu_bytes), np.uint8)
        fcs_ok = np.zeros(len(batch), bool)
        for row, packet in self.packets(batch):
            if len(packet.psdu) == self.psdu_bytes and not fcs_ok[row]:
                psdu[row] = np.frombuffer(packet.psdu, np.uint8)
                fcs_ok[row] = packet.fcs_ok
        return psdu, fcs_ok
