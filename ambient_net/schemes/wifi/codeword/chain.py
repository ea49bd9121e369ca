"""The waveform on 802.11b: a 1 Mb/s packet whose Barker words a tag inverts. `wifi.chain.exchange` runs it."""

import numpy as np

from ambient_net.arrays import Bits, ComplexArray, FloatArray, IntArray
from ambient_net.phy.wifi_dsss.transmitter import transmit
from ambient_net.schemes.wifi import envelope
from ambient_net.schemes.wifi.chain import DSSS_PSDU_START, random_psdu, receive_dsss_psdu
from ambient_net.schemes.wifi.codeword import receiver, tag


class BarkerStream:
    """The `PacketWaveforms` of the variants `hitchhike` and `syncscatter`."""

    sample_rate = envelope.SAMPLE_RATE

    def __init__(self, packet_bytes: int, symbols_per_bit: int, rng: np.random.Generator) -> None:
        self.symbols_per_bit = symbols_per_bit
        self.capacity = tag.barker_capacity(packet_bytes, symbols_per_bit)
        self.psdu = random_psdu(packet_bytes, rng)
        self.samples = transmit(self.psdu, tag.DSSS_RATE, samples_per_chip=envelope.SAMPLES_PER_CHIP)

    def modulate(self, bits: Bits) -> tuple[FloatArray, IntArray]:
        symbols = tag.FIRST_BARKER_SYMBOL + self.symbols_per_bit * np.arange(len(bits))
        return DSSS_PSDU_START + symbols / tag.DSSS_RATE, tag.barker_phases(bits)

    def demodulate(self, samples: ComplexArray) -> Bits | None:
        received = receive_dsss_psdu(samples, len(self.psdu))
        return None if received is None else receiver.recover_barker(self.psdu, received, self.symbols_per_bit)
