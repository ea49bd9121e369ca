"""The waveform: an 11 Mb/s packet whose chips a tag turns one by one. `wifi.chain.exchange` runs it."""

import numpy as np

from ambient_net.arrays import Bits, ComplexArray, FloatArray, IntArray
from ambient_net.phy.wifi_dsss.spreading import CHIP_RATE
from ambient_net.phy.wifi_dsss.transmitter import transmit
from ambient_net.schemes.wifi import envelope
from ambient_net.schemes.wifi.cck import receiver, tag
from ambient_net.schemes.wifi.cck.frame import CckFrameFormat
from ambient_net.schemes.wifi.chain import DSSS_PSDU_START, random_psdu, receive_dsss_psdu


class CckStream:
    """The `PacketWaveforms` of `wifi-cck`."""

    sample_rate = envelope.SAMPLE_RATE

    def __init__(self, frame: CckFrameFormat, rng: np.random.Generator) -> None:
        self.frame = frame
        self.capacity = frame.capacity
        self.psdu = random_psdu(frame.packet_bytes, rng)
        self.samples = transmit(self.psdu, tag.RATE, samples_per_chip=envelope.SAMPLES_PER_CHIP)

    def modulate(self, bits: Bits) -> tuple[FloatArray, IntArray]:
        quarter_turns = tag.chip_phases(self.psdu, self.frame.encode(bits))
        return DSSS_PSDU_START + np.arange(len(quarter_turns)) / CHIP_RATE, quarter_turns

    def demodulate(self, samples: ComplexArray) -> Bits | None:
        received = receive_dsss_psdu(samples, len(self.psdu))
        return None if received is None else self.frame.decode(receiver.recover(self.psdu, received))
