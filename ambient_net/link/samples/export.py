"""Saves a capture as SigMF recordings."""

from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from ambient_net.phy.recording import sigmf_stem, write_recording

if TYPE_CHECKING:
    import xarray as xr


def write_capture(iq: "xr.Dataset", path: str | PathLike[str]) -> None:
    """One recording for each channel, with the antennas interleaved.

    Each burst is a capture segment, whose `core:global_index` gives its time. Each frame is an annotation, with its
    tag as the label and its bits as the comment.
    """
    antennas, channels, _, length = iq.samples.shape
    rate = iq.attrs["sample_rate_hz"]
    first_samples = np.rint(iq.time_s.values * rate).astype(int)
    description = "Simulated {scheme} tags between {source} and {receiver}. The noise has unit power.".format(
        **iq.attrs
    )
    fields = {"core:num_channels": antennas, "core:description": description}
    annotations = [_annotation(iq.isel(frame=frame), first_samples) for frame in range(iq.sizes["frame"])]
    for offset in iq.channel.values.tolist():
        frequency = iq.attrs["carrier_hz"] + offset
        segments = [
            {"core:sample_start": burst * length, "core:global_index": first, "core:frequency": frequency}
            for burst, first in enumerate(first_samples.tolist())
        ]
        stem = sigmf_stem(path) + (f"_{frequency / 1e3:.0f}kHz" if channels > 1 else "")
        samples = iq.samples.sel(channel=offset).values.reshape(antennas, -1).T
        write_recording(stem, samples, rate, fields, segments, annotations)


def _annotation(frame: "xr.Dataset", first_samples: np.ndarray) -> dict[str, Any]:
    """The file holds no samples between bursts, so a time there counts as the end of the burst before it."""
    length = frame.sizes["sample"]
    instants = np.rint(np.array([frame.start_s, frame.end_s]) * frame.attrs["sample_rate_hz"]).astype(int)
    bursts = np.maximum(np.searchsorted(first_samples, instants, side="right") - 1, 0)
    start, end = (bursts * length + np.clip(instants - first_samples[bursts], 0, length)).tolist()
    return {
        "core:sample_start": start,
        "core:sample_count": end - start,
        "core:label": frame.tag.item(),
        "core:comment": "".join(map(str, frame.bits.values[: frame.length.item()])),
    }
