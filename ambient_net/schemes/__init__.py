"""Backscatter schemes: each a link model and a waveform chain behind the interface `Scheme`."""

from ambient_net.schemes.interface import CurveOptions, Ends, Hops, Scheme
from ambient_net.schemes.records import Band, CascadedChannel, Observation, Performance, RadioPair, TagSignal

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
