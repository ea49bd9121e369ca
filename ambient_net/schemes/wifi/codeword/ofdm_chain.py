"""The waveform on OFDM: a 6 Mb/s packet whose symbols a tag inverts. It stands apart because it needs TensorFlow.

The tag inverts a symbol's pilots with it, so a receiver that follows them would turn the symbol back. The one here
follows the carrier modulo half a turn. Apart from that it is ordinary, and hands over nothing but the PSDU.
"""

import numpy as np
from scipy import ndimage, signal

from ambient_net.arrays import Bits, ComplexArray, FloatArray, IntArray
from ambient_net.phy.wifi_ofdm import coding, convolutional, modem
from ambient_net.phy.wifi_ofdm.detection import TRAINING_START, detect
from ambient_net.phy.wifi_ofdm.modes import FFT_SIZE, GUARD, LONG_TRAINING, SAMPLE_RATE, SYMBOL, Mode
from ambient_net.phy.wifi_ofdm.receiver import find_packets
from ambient_net.phy.wifi_ofdm.transmitter import packet_samples
from ambient_net.schemes.wifi.chain import OVERSAMPLING, random_psdu
from ambient_net.schemes.wifi.codeword import tag

_MODE = Mode.at(tag.OFDM_RATE)
_WINDOW_ADVANCE = 4  # samples by which the FFT window starts inside the guard interval; an assumption


class OfdmStream:
    """The `PacketWaveforms` of the variant `ofdm`."""

    sample_rate = OVERSAMPLING * SAMPLE_RATE

    def __init__(self, packet_bytes: int, rng: np.random.Generator) -> None:
        self.capacity = tag.ofdm_capacity(packet_bytes)
        self.psdu = random_psdu(packet_bytes, rng)
        self.samples = signal.resample_poly(packet_samples(self.psdu, tag.OFDM_RATE), OVERSAMPLING, 1)

    def modulate(self, bits: Bits) -> tuple[FloatArray, IntArray]:
        """The tag switches midway between two of the receiver's FFT windows."""
        starts = _MODE.preamble_samples + SYMBOL * (tag.FIRST_OFDM_SYMBOL + np.arange(len(bits) + 1))
        return (starts + GUARD / 2 - _WINDOW_ADVANCE) / SAMPLE_RATE, 2 * np.append(bits, 0)

    def demodulate(self, samples: ComplexArray) -> Bits | None:
        """The code is linear and both its generators have odd weight, so an inverted symbol shows as a run of ones."""
        received = _receive_psdu(samples, len(self.psdu))
        if received is None:
            return None
        difference = np.unpackbits(received ^ np.frombuffer(self.psdu, np.uint8), bitorder="little")
        coded = convolutional.encode(np.pad(difference, (coding.SERVICE_BITS, 0))[None])[0]
        modulated = coded[tag.FIRST_OFDM_SYMBOL * _MODE.coded_bits :][: self.capacity * _MODE.coded_bits]
        return (modulated.reshape(self.capacity, -1).mean(axis=1) > 0.5).astype(np.uint8)


def _receive_psdu(samples: ComplexArray, length: int) -> Bits | None:
    """The bytes of the packet whose header announces that length, or None if there is no such packet."""
    samples = (samples / np.abs(samples).max()).astype(np.complex64)
    starts = [p.offset for p in find_packets(samples) if len(p.psdu) == length and p.rate_mbps * 1e6 == _MODE.rate]
    if not starts:
        return None
    detections = detect(samples)
    detection = detections[[int(np.argmin(np.abs(detections.starts - starts[0])))]]
    symbol_starts = _MODE.preamble_samples + GUARD + SYMBOL * np.arange(-1, _MODE.symbols(length))  # from SIGNAL on
    windows = np.r_[TRAINING_START, TRAINING_START + FFT_SIZE, symbol_starts] - _WINDOW_ADVANCE
    spectra = modem.demodulate(detection.cut(samples, windows[None]))[0]
    channel = spectra[:2].mean(axis=0) * LONG_TRAINING
    matched = (spectra[2:] * channel.conj())[:, _MODE.data_subcarriers]
    # Squaring removes the packet's BPSK and the tag's inversion alike, and leaves twice the carrier's phase.
    squares = ndimage.uniform_filter1d(np.sum(matched**2, axis=1), 3, mode="nearest")
    llrs = (matched * np.exp(-0.5j * np.unwrap(np.angle(squares)))[:, None]).real[1:]
    bits = coding.decode(llrs[None], _MODE, coding.SERVICE_BITS + 8 * length + coding.TAIL_BITS)
    return coding.read_data_field(bits, length)[0]
