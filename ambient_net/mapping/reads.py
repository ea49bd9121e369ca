"""The layers of a crowd, and the few figures that answer "how often will a tag here be read?"."""

from typing import Any

import numpy as np
import xarray as xr
from scipy import ndimage

from ambient_net.arrays import BoolArray, FloatArray, IntArray
from ambient_net.link.channel.propagation import TracedPoints
from ambient_net.link.crowds.mobility import populations
from ambient_net.link.crowds.reads import FRAME_BITS, Effort, has_crowd, read_rates, steady_share
from ambient_net.link.framing import airtime
from ambient_net.scenario import Link, Scenario
from ambient_net.units import time_in_words

_FEW_READS_PER_HOUR = 1 / 24


def crowd_captions(scenario: Scenario) -> dict[str, tuple[str, str]]:
    """Caption and unit of the layers that a crowd adds."""
    return {
        "reads_per_hour": ("Reads per hour", ""),
        "read_probability": (f"Probability of a read within {time_in_words(scenario.coverage.read_within)}", ""),
    }


def crowd_layers(link: Link, traced: TracedPoints, effort: Effort) -> dict[str, FloatArray]:
    """Those layers at the n traced points. A link that no crowd takes part in has none."""
    if not has_crowd(traced.scenario, link):
        return {}
    rates = read_rates(link, traced, effort)
    return {"reads_per_hour": rates.per_hour, "read_probability": rates.within}


def summarise_reads(scenario: Scenario, link: Link, layers: xr.Dataset) -> dict[str, Any]:
    """The figures of one link's crowd layers, or none if it has no such layers."""
    if "reads_per_hour" not in layers or not has_crowd(scenario, link):
        return {}
    mapped = layers.on_floor.values == 1
    reads = layers.reads_per_hour.values[mapped]
    if not len(reads):
        return {}
    is_read = reads >= _FEW_READS_PER_HOUR
    gains_db = layers.receiver_gain_db.values[mapped]
    frame_time = airtime(link, link.sources[0], FRAME_BITS)
    crowds = [crowd for crowd in populations(scenario) if link.is_carried_as(crowd.radio.name)]
    best = reads >= np.quantile(reads, 0.9)
    least_of_best = max(reads[best].min(), _FEW_READS_PER_HOUR)

    def median(values: FloatArray) -> float:
        return float(np.median(values)) if len(values) else 0.0

    return {
        "reads": {
            "daily_share": float(is_read.mean()),
            "hourly_share": float(np.mean(reads >= 1)),
            "median_per_hour": median(reads[is_read]),
            "best_tenth_per_hour": float(reads[best].min()),
            "best_patch_m": _largest_patch(layers, mapped & (layers.reads_per_hour.values >= least_of_best)),
            "within_s": scenario.coverage.read_within,
            "median_probability": median(layers.read_probability.values[mapped][is_read]),
            "best_tenth_probability": median(layers.read_probability.values[mapped][best]),
            "best_tenth_gain_db": median(gains_db[best]),
            "worst_tenth_gain_db": median(gains_db[reads <= np.quantile(reads, 0.1)]),
            "frame_time_s": frame_time,
            "members": sum(crowd.count for crowd in crowds),
            "steady_members": sum(crowd.count * steady_share(crowd.table, frame_time) for crowd in crowds),
        }
    }


def most_read_link(maps: xr.Dataset) -> IntArray:
    """(y, x) index of the link whose crowds read a tag most often in each cell, or −1 if none does so once a day."""
    if "reads_per_hour" not in maps:
        return np.full(maps.ber.shape[1:], -1)
    reads = np.nan_to_num(maps.reads_per_hour.values)
    return np.where(reads.max(axis=0) >= _FEW_READS_PER_HOUR, reads.argmax(axis=0), -1)


def _largest_patch(layers: xr.Dataset, cells: BoolArray) -> list[float] | None:
    """x and y of the middle of the largest connected patch of those cells, on the plan. None if there are no cells."""
    patches, count = ndimage.label(cells.reshape(-1, *cells.shape[-2:]).any(axis=0), np.ones((3, 3)))
    if not count:
        return None
    rows, columns = np.nonzero(patches == np.bincount(patches[patches > 0]).argmax())
    return [float(layers.x.values[columns].mean()), float(layers.y.values[rows].mean())]
