"""Backscatter schemes: each a link model and a waveform chain behind the interface `Scheme`."""

from ambient_net.schemes.interface import (
    Band,
    CascadedChannel,
    CurveOptions,
    Ends,
    Hops,
    Performance,
    RadioPair,
    Scheme,
    TagSignal,
)
from ambient_net.schemes.observation import Observation

__all__ = [
    "Band",
    "CascadedChannel",
    "CurveOptions",
    "Ends",
    "Hops",
    "Observation",
    "Performance",
    "RadioPair",
    "Scheme",
    "TagSignal",
]
