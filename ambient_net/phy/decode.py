"""The packets or messages in a recording of any length."""

import importlib
import math
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from os import PathLike
from typing import Any, NamedTuple

import numpy as np

from ambient_net.arrays import ComplexArray
from ambient_net.errors import InputError, InputWarning, located
from ambient_net.options import choose
from ambient_net.phy.recording import Recording
from ambient_net.runtime.progress import track
from ambient_net.units import frequency, show


@dataclass(frozen=True)
class _Phy:
    receiver: str
    """The module that has its `find_packets`, which is imported only when needed. If that is a class, one object of it
    is called with each chunk in turn. What it finds is a dataclass with an `offset`, and `fields()` for a JSON line."""
    rate: float
    """The sample rate at which the receiver works."""
    least_rate: float
    """The lowest sample rate of a recording that can be decoded."""
    longest_packet: float
    """In seconds. Chunks overlap by this much."""
    lead: int = 4096
    """Samples that the receiver also gets from before a chunk."""
    channels: tuple[float, ...] = ()
    """The centre frequencies of the standard's channels, in hertz."""
    has_sidebands_alike: bool = False
    """Whether a mirrored recording is decoded like any other."""
    finds: str = "Messages"
    check: str = "CRC"
    """What the standard calls the things that are found, and their check sum."""


class _Chunk(NamedTuple):
    """The samples for one call of the receiver. Indices count from the start of the resampled recording."""

    start: int
    """Packets that begin in the `_CHUNK` samples from here on belong to this chunk."""
    first: int
    """Index of `samples[0]`, which lies up to `_Phy.lead` before `start`."""
    samples: ComplexArray


_CHANNELS_2_4_GHZ = (*(2407e6 + 5e6 * number for number in range(1, 14)), 2484e6)
_CHANNELS_5_GHZ = tuple(5e9 + 5e6 * number for number in (*range(36, 65, 4), *range(100, 145, 4), *range(149, 178, 4)))
PHYS = {
    "wifi-ofdm": _Phy(
        "ambient_net.phy.wifi_ofdm.receiver",
        20e6,
        least_rate=16.6e6,
        longest_packet=5.6e-3,
        channels=_CHANNELS_2_4_GHZ + _CHANNELS_5_GHZ,
        finds="Packets",
        check="FCS",
    ),
    "wifi-dsss": _Phy(
        "ambient_net.phy.wifi_dsss.receiver",
        22e6,
        least_rate=8e6,
        longest_packet=33.1e-3,
        channels=_CHANNELS_2_4_GHZ,
        finds="Packets",
        check="FCS",
    ),
    "gen2": _Phy(
        "ambient_net.phy.gen2.receiver",
        5e6,
        least_rate=160e3,
        longest_packet=0.15,
        lead=50_000,
        has_sidebands_alike=True,
    ),
    "lte-downlink": _Phy("ambient_net.phy.lte.downlink.receiver", 1.92e6, least_rate=1.08e6, longest_packet=0.04),
}
_SEARCHED_CHUNKS = 2  # how much of a recording is tried at each other tuning
_MOST_CHANNELS = 8
_GREATEST_RATE = 10e9
_CHUNK = 2**21  # samples in which packets may start, at each call of the receiver
_SLACK = 64  # samples by which two calls may differ on where a packet starts


def decode(
    path: str | PathLike[str],
    phy: str,
    format: str | None = None,
    rate: float | str | None = None,
    *,
    shift: float | str | None = None,
    mirrored: bool | None = None,
) -> Iterator[Any]:
    """Decode every complete packet or message in a recording, in order of time.

    The arguments are checked at once. The samples are read in chunks as packets are asked for, so a recording may be
    of any length. If none is valid, the standard's other channels within the recording are tried, and its mirror
    image. What that finds is returned with a warning.

    Args:
        path: A SigMF recording, a WAV file, or a file of raw I and Q samples.
        phy: "wifi-ofdm" for 802.11a/g/n, "wifi-dsss" for 802.11b, "gen2" for EPC Gen2, or "lte-downlink".
        format: Sample format, such as "ci16_le". A raw file needs it, and it overrules SigMF metadata.
        rate: Sample rate, such as 20e6 or "20 MS/s". A raw file needs it, and it overrules SigMF metadata.
        shift: How far the signal's centre lies above the recording's, such as 6e6 or "-250 kHz".
        mirrored: Whether the spectrum is inverted, as when I and Q are swapped.

    Returns:
        For WiFi, a `Packet` for each packet whose header is valid, even if its FCS fails. For Gen2, a `Message` for
        each command and reply. For LTE, a `Broadcast` for each radio frame of each cell. Offsets are in
        the file's own samples.

    Raises:
        InputError: The file cannot be read, or its format or rate is missing or unusable.

    Example:
        >>> import tempfile
        >>> from ambient_net.phy.recording import write_sigmf
        >>> from ambient_net.phy.wifi_dsss.transmitter import transmit
        >>> from ambient_net.phy.wifi_frame import append_fcs
        >>> samples = np.pad(transmit(append_fcs(b"hello"), 11e6), 1000)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     (packet,) = decode(write_sigmf(f"{folder}/packet", samples, rate=22e6), "wifi-dsss")
        >>> packet.psdu[:-4], packet.rate_mbps, packet.fcs_ok
        (b'hello', 11.0, True)
    """
    name = choose(phy, PHYS, "physical layer")
    recording = Recording.open(path, format, rate)
    layer = PHYS[name]
    if not layer.least_rate <= recording.rate <= _GREATEST_RATE:
        raise InputError(
            f"{name} cannot be decoded at a rate of {show(recording.rate, 'S/s')}",
            f"It needs {show(layer.least_rate, 'S/s')} to {show(_GREATEST_RATE, 'S/s')}: 20 MS/s is written 20e6.",
            path,
        )
    with located(path, "shift"):
        shift_hz = None if shift is None else frequency(shift)
        if shift_hz and abs(shift_hz) > recording.rate / 2:
            cure = f"It spans {show(recording.rate / 2, 'Hz')} to either side of its centre."
            raise InputError(f"a signal at {shift} lies outside the recording", cure)
    shifts = [0.0, *_channel_shifts(recording, layer)] if shift_hz is None else [shift_hz]
    mirrors = [False, True] if mirrored is None and not layer.has_sidebands_alike else [bool(mirrored)]
    tunings = [replace(recording, shift=hertz, mirrored=mirror) for mirror in mirrors for hertz in shifts]
    return _at_the_right_tuning(tunings, layer) if len(tunings) > 1 else _packets(tunings[0], layer)


def is_valid(packet: Any) -> bool:
    """Whether a packet or a message passed its FCS or CRC."""
    fields = packet.fields()
    return bool(fields.get("fcs_ok") or fields.get("crc_ok"))


def _channel_shifts(recording: Recording, layer: _Phy) -> list[float]:
    """Where the other channels that fit in the recording lie from its centre, the nearest first."""
    shifts = [channel - recording.frequency for channel in layer.channels] if recording.frequency else []
    reach = (recording.rate - layer.least_rate) / 2
    return sorted((shift for shift in shifts if 0 < abs(shift) <= reach), key=abs)[:_MOST_CHANNELS]


def _at_the_right_tuning(tunings: list[Recording], layer: _Phy) -> Iterator[Any]:
    """The packets at the first tuning if any is valid, or else at the first other one that starts with valid ones."""
    packets = _packets(tunings[0], layer)
    held = []
    for packet in packets:
        held.append(packet)
        if is_valid(packet):
            break
    else:
        for tuning in tunings[1:]:
            if any(map(is_valid, _packets(tuning, layer, _SEARCHED_CHUNKS))):
                flags = [f"--shift {tuning.shift:.0f}"] * bool(tuning.shift) + ["--mirrored"] * tuning.mirrored
                message = f"{tuning.file}: nothing is valid as it was recorded, so it is read with {' '.join(flags)}."
                warnings.warn(message, InputWarning, stacklevel=2)
                held = []
                packets = _packets(tuning, layer)
                break
    yield from held
    yield from packets


def _packets(recording: Recording, layer: _Phy, most_chunks: int | None = None) -> Iterator[Any]:
    find_packets = importlib.import_module(layer.receiver).find_packets
    if isinstance(find_packets, type):
        find_packets = find_packets()
    ratio = recording.ratio(layer.rate)
    chunks = _chunks(recording.pieces(layer.rate), layer.lead, round(layer.longest_packet * layer.rate))
    reported = -math.inf
    count = min(math.ceil(len(recording) * ratio / _CHUNK), most_chunks or math.inf)
    for start, first, samples in track(islice(chunks, most_chunks), "Decoding", int(count)):
        # Both neighbours accept a packet on the edge between them, so that it cannot fall through; the second drops it.
        low = max(start - _SLACK, reported + _SLACK)
        high = start + _CHUNK + _SLACK
        for packet in find_packets(samples):
            if low <= first + packet.offset < high:
                reported = first + packet.offset
                yield replace(packet, offset=round(reported / ratio))


def _chunks(pieces: Iterable[ComplexArray], lead: int, overlap: int) -> Iterator[_Chunk]:
    """Regroup the pieces into chunks, each with `lead` samples before it and `overlap` samples after it."""
    buffer = np.zeros(0, np.complex64)
    first = 0
    start = 0
    pieces = iter(pieces)
    while True:
        wanted = start + _CHUNK + overlap - first
        while len(buffer) < wanted and (piece := next(pieces, None)) is not None:
            buffer = np.concatenate([buffer, piece])
        if first + len(buffer) <= start:
            return
        yield _Chunk(start, first, buffer[:wanted])
        start += _CHUNK
        buffer = buffer[max(start - lead, 0) - first :]
        first = max(start - lead, 0)
