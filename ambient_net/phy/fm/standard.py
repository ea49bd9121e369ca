"""The parameters of broadcast FM, and the filters that its transmitter, receiver and models share."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ambient_net.arrays import ComplexArray, FloatArray
from ambient_net.devices.radios.fm import CHANNEL, FmStation
from ambient_net.devices.radios.radio import Radio

AUDIO_RATE = 48_000
AUDIO_BANDWIDTH = 15e3
PILOT = 19e3
PILOT_SHARE = 0.09  # ITU-R BS.450, clause 2.2.2: 8 to 10 % of the peak deviation
SOUND_SHARE = 0.9  # the same clause: what is left for the sum and the difference together
_FILTER_ORDER = 8  # 48 dB at the adjacent channel, assumed for a good portable receiver


@dataclass(frozen=True)
class Broadcast:
    """What a station sends, whatever its place, power and frequency."""

    deviation: float = 75e3
    stereo: bool = True
    pre_emphasis: float = 50e-6
    programme: Path | None = None

    @classmethod
    def of(cls, radio: Radio) -> "Broadcast":
        """The settings of an FM station. Any other radio that sends FM gets the defaults."""
        if isinstance(radio, FmStation):
            return cls(radio.deviation, radio.stereo, radio.pre_emphasis, radio.programme)
        return cls()


def emphasis(frequencies: FloatArray, time_constant: float) -> ComplexArray:
    """The pre-emphasis response H(f) = 1 + j·2π·f·τ, at frequencies in hertz. De-emphasis divides by it."""
    return 1 + 2j * np.pi * frequencies * time_constant


def channel_filter(offsets: FloatArray) -> FloatArray:
    """The amplitude response of a receiver's IF filter at offsets f in hertz: |H| = 1 / √(1 + (2f/B)^(2n)).

    It is a Butterworth filter of order n = 8, which is 3 dB down at the edges of the channel of width B.
    """
    return 1 / np.sqrt(1 + (2 * offsets / CHANNEL) ** (2 * _FILTER_ORDER))
