"""The layout in which a user gets a receiver's samples. docs/extending.md describes it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ambient_net.scenario import Link
from ambient_net.schemes import Observation, RadioPair, TagSignal

if TYPE_CHECKING:
    import xarray as xr


def as_dataset(
    link: Link, pair: RadioPair, observation: Observation, names: Sequence[str], frames: Sequence[TagSignal]
) -> "xr.Dataset":
    """All that a receiver knows: its samples, and each frame's tag, start, frequency and length.

    Time counts from the first sample. `names` are those of the frames' tags.
    """
    import xarray as xr

    origin = observation.times[0]
    variables: dict[str, Any] = {
        "samples": (("antenna", "channel", "burst", "sample"), observation.samples.astype(np.complex64, copy=False))
    }
    coordinates: dict[str, Any] = {
        "channel": ("channel", list(observation.channels), {"units": "Hz", "long_name": "offset from the carrier"}),
        "time_s": ("burst", observation.times - origin),
        "tag": ("frame", list(names)),
        "start_s": ("frame", [frame.start - origin for frame in frames]),
        "switch_frequency_hz": ("frame", [frame.switch_frequency or np.nan for frame in frames]),
        "length": ("frame", [len(frame.bits) for frame in frames]),
    }
    if observation.estimates is not None:
        variables["estimates"] = (("antenna", "burst", "subcarrier"), observation.estimates)
    if observation.subcarriers is not None:
        coordinates["subcarrier"] = ("subcarrier", observation.subcarriers, {"units": "Hz"})
    if observation.psdu is not None:
        variables["psdu"] = ("byte", np.frombuffer(observation.psdu, np.uint8))
    scheme = link.scheme
    attributes = {
        "link": link.name,
        "scheme": scheme.name,
        "source": pair.source.name,
        "receiver": pair.receiver.name,
        "carrier_hz": pair.source.carrier,
        "sample_rate_hz": float(observation.sample_rate),
        "symbol_time_s": scheme.symbol_duration(pair.source) or 1 / scheme.bit_rate(pair.source),
    }
    return xr.Dataset(variables, coordinates, attributes)
