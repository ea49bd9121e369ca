"""Samples at 20 MS/s to packets: detection, channel estimate, headers, tracking, soft Viterbi and the FCS."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from ambient_net.arrays import Bits, ComplexArray, FloatArray, IntArray
from ambient_net.phy.wifi_blocks import PsduReceiver
from ambient_net.phy.wifi_frame import Packet, check_fcs
from ambient_net.phy.wifi_ofdm import coding, estimation, headers, modem, tracking
from ambient_net.phy.wifi_ofdm.detection import TRAINING_START, Detections, detect
from ambient_net.phy.wifi_ofdm.headers import Header
from ambient_net.phy.wifi_ofdm.modes import FFT_SIZE, GUARD, HEADER_MODE, PILOTS, SUBCARRIERS, Mode, levels

# Where in a packet the 64 samples of a symbol begin, after its guard interval.
_TRAINING = [TRAINING_START, TRAINING_START + FFT_SIZE]
_SIGNALS = [336, 416, 496]
_HT_TRAINING = [656]
# The share of the guard interval by which an FFT window leads the mean delay. It is a design choice, under a half
# because a delay profile extends further after its mean than before it.
_LEAD = 3 / 8
_DISTORTION = 1e-3  # noise floor relative to the signal: radios are assumed to have an EVM of about −30 dB
_BATCH_SAMPLES = 2**17  # keeps a batch's arrays near the size of the processor's cache
_ADVANCES = np.exp(2j * np.pi * np.outer(np.arange(FFT_SIZE), SUBCARRIERS) / FFT_SIZE).astype(np.complex64)


def find_packets(samples: ComplexArray) -> list[Packet]:
    """Decode every complete 802.11a/g packet and one-stream HT-mixed packet.

    An A-MPDU gives one `Packet` for each of its frames. Other kinds of 802.11n and 802.11ac packet are skipped.

    Args:
        samples: (n,) complex baseband samples at 20 MS/s, of any level.

    Returns:
        The packets whose header is valid, in order of time, even if their FCS fails.

    Example:
        >>> from ambient_net.phy.wifi_frame import append_fcs
        >>> from ambient_net.phy.wifi_ofdm.transmitter import packet_samples
        >>> (packet,) = find_packets(np.pad(packet_samples(append_fcs(b"hello"), 24e6), 500))
        >>> packet.offset, packet.rate_mbps, packet.psdu[:-4], packet.fcs_ok
        (500, 24.0, b'hello', True)
    """
    samples = _normalised(samples)
    found = detect(samples)
    if not len(found.starts):
        return []
    by_header: dict[Header, list[int]] = defaultdict(list)
    for index, header in enumerate(_read_headers(samples, found)):
        if header and found.starts[index] + header.mode.samples(header.psdu_bytes) <= len(samples) + GUARD // 2:
            by_header[header].append(index)
    packets = []
    for header, indices in by_header.items():
        size = _BATCH_SAMPLES // header.mode.samples(header.psdu_bytes) + 1
        for batch in (found[indices[first : first + size]] for first in range(0, len(indices), size)):
            for start, psdu in zip(batch.starts, map(bytes, _read_data(samples, batch, header)), strict=True):
                frames = (header.aggregate and headers.split_aggregate(psdu)) or [psdu]
                rate_mbps = round(header.mode.rate / 1e6, 1)
                packets += [Packet(max(int(start), 0), rate_mbps, frame, check_fcs(frame)) for frame in frames]
    return sorted(packets, key=lambda packet: packet.offset)


class Receiver(PsduReceiver):
    """For samples at 20 MS/s. The rows are searched as one, so that their packets are decoded together."""

    def packets(self, batch: ComplexArray) -> Iterator[tuple[int, Packet]]:
        return (((packet.offset + TRAINING_START) // batch.shape[-1], packet) for packet in find_packets(batch.ravel()))


def _normalised(samples: ComplexArray) -> ComplexArray:
    """A copy in single precision with a peak near 1, and silence for values that are not finite."""
    peak = np.abs(samples).max(initial=0)
    if not np.isfinite(peak):
        return _normalised(np.where(np.isfinite(np.abs(samples)), samples, 0))
    return (samples / (peak or 1)).astype(np.complex64, copy=False)


def _spectra(samples: ComplexArray, found: Detections, positions: IntArray | list[int], lead: IntArray) -> ComplexArray:
    """(packets, symbols, 64) spectra. Each window starts `lead` samples early, which its phases do not show."""
    return modem.demodulate(found.cut(samples, positions - lead)) * _ADVANCES[lead % FFT_SIZE]


def _lead(channel: ComplexArray, guard: int) -> IntArray:
    """(packets, 1) samples by which to start windows early, from the mean delay of (packets, 64) channels."""
    return np.rint(_LEAD * guard - estimation.mean_delay(channel)).astype(int)[:, None]


def _estimate(samples: ComplexArray, found: Detections, mode: Mode) -> tuple[ComplexArray, FloatArray]:
    """(packets, 64) channels for the data symbols of that mode, and the noise power of a subcarrier."""
    lead = np.full((len(found.starts), 1), round(_LEAD * GUARD))
    spectra = _spectra(samples, found, _TRAINING + _HT_TRAINING, lead)
    noise = np.mean(np.abs(spectra[:, 0] - spectra[:, 1])[:, HEADER_MODE.data_subcarriers] ** 2, axis=-1) / 2
    return (spectra[:, 2] if mode.ht else spectra[:, :2].mean(axis=1)) * mode.training, noise


def _read_headers(samples: ComplexArray, found: Detections) -> list[Header | None]:
    channel, _ = _estimate(samples, found, HEADER_MODE)
    channel /= np.abs(channel).max(axis=-1, keepdims=True) ** 2 + np.finfo(np.float32).tiny
    matched = _spectra(samples, found, _SIGNALS, _lead(channel, GUARD)) * channel.conj()[:, None]
    pilots = np.sum(matched[..., PILOTS] * coding.pilots(0, 3, False), axis=-1)
    before = np.concatenate([np.abs(pilots[:, :1]), pilots[:, :-1]], axis=-1)  # four pilots alone are too noisy
    values = (matched * np.exp(-1j * np.angle(pilots + before))[..., None])[..., HEADER_MODE.data_subcarriers]
    # Of the two symbols after SIGNAL, 802.11n rotates both by 90°, and 802.11ac the second.
    quadrature_excess = np.sum(values.imag**2 - values.real**2, axis=-1)[:, 1:]
    signals = map(headers.read_signal, coding.decode(values[:, :1].real, HEADER_MODE, 24))
    ht_signals = coding.decode(values[:, 1:].imag, HEADER_MODE, 48)
    return [
        headers.read_ht_signal(bits) if signal and signal.mode == HEADER_MODE and excess.max() > 0 else signal
        for signal, bits, excess in zip(signals, ht_signals, quadrature_excess, strict=True)
    ]


def _read_data(samples: ComplexArray, found: Detections, header: Header) -> Bits:
    """(packets, bytes) PSDUs of packets that share a header."""
    mode = header.mode
    count = header.mode.symbols(header.psdu_bytes)
    channel, noise = _estimate(samples, found, mode)
    scale = 1 / np.sqrt(np.mean(np.abs(channel[:, mode.data_subcarriers]) ** 2, axis=-1) + 1e-30)
    noise = noise * scale**2 + _DISTORTION
    trainings = 1 if mode.ht else 2
    channel = estimation.smooth(channel * scale[:, None], noise / trainings)
    positions = mode.preamble_samples + mode.guard + mode.symbol_samples * np.arange(count)
    pilots = coding.pilots(3 if mode.ht else 1, count, mode.ht)
    axis = levels(mode.bits_per_subcarrier)
    known = (pilots, mode.data_subcarriers, axis, mode.bits_per_subcarrier > 1)

    def equalised(lead: IntArray) -> list[Any]:
        rows = zip(_spectra(samples, found, positions, lead), channel, noise, scale, strict=True)
        results = [tracking.equalise(y * s, h, trainings * estimation.SMOOTHING_GAIN, n, *known) for y, h, n, s in rows]
        return [np.array(part) for part in zip(*results, strict=True)]

    lead = _lead(channel, mode.guard)
    values, snr, delays = equalised(lead)
    if np.abs(delays).max() > 1:  # the sender's clock has carried the symbols away from their windows
        values, snr, _ = equalised(lead - np.rint(delays).astype(int))
    llrs = modem.demap(values, snr, mode.bits_per_subcarrier)
    bits = coding.decode(llrs, mode, coding.SERVICE_BITS + 8 * header.psdu_bytes + coding.TAIL_BITS)
    return coding.read_data_field(bits, header.psdu_bytes)
