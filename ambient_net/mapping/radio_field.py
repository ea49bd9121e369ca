"""The paths and the coherent field of one radio."""

from collections.abc import Iterator
from typing import Literal, overload

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ambient_net.arrays import ComplexArray, FloatArray
from ambient_net.channel.paths import Paths, concatenated
from ambient_net.channel.receiving import element_phasors
from ambient_net.devices.radios.radio import Radio
from ambient_net.errors import InputError
from ambient_net.link.channel.propagation import propagation_of
from ambient_net.options import choose
from ambient_net.runtime.parallel import in_threads
from ambient_net.runtime.progress import track
from ambient_net.scenario import Scenario, load
from ambient_net.scenario.loading import ScenarioLike

_CHUNK = 4096


def field(scenario: ScenarioLike, radio: str, points: ArrayLike) -> ComplexArray:
    """Complex gain at the carrier from a radio to an isotropic vertical antenna at each point.

    It is the sum of the gains that `paths` lists, and zero where no path arrives.

    Args:
        scenario: A `Scenario`, a file's path, or a dict of the file's shape.
        radio: The radio's name. A receiver without a frequency of its own takes that of its source.
        points: (n, 3) x, y and z in metres.
    """
    return np.concatenate([np.zeros(0, complex), *(chunk.field() for chunk in _traced(scenario, radio, points))])


@overload
def paths(scenario: ScenarioLike, radio: str, points: ArrayLike, *, layout: None = None) -> xr.Dataset: ...
@overload
def paths(
    scenario: ScenarioLike, radio: str, points: ArrayLike, *, layout: Literal["sionna"]
) -> tuple[ComplexArray, FloatArray]: ...
def paths(
    scenario: ScenarioLike, radio: str, points: ArrayLike, *, layout: Literal["sionna"] | None = None
) -> xr.Dataset | tuple[ComplexArray, FloatArray]:
    """The channel impulse response from a radio to an isotropic vertical antenna at each point.

    The frequency response at an offset f from the carrier is H(f) = Σ gain · exp(−j2π·f·delay_s).

    Args:
        scenario: A `Scenario`, a file's path, or a dict of the file's shape.
        radio: The radio's name. A receiver without a frequency of its own takes that of its source.
        points: (n, 3) x, y and z in metres.
        layout: `"sionna"` gives the pair `a, tau` that Sionna's channel blocks take, in place of the Dataset. Each
            point is a receiver: `a` has the shape (1, points, 1, 1, the radio's elements, paths, 1), and `tau`
            (1, points, 1, paths).

    Returns:
        `gain` and `delay_s` over (point, path), in order of delay. A point with fewer paths than others is filled up
        with gains of zero at its last delay. `mean_gain_db` over (point) is the local mean, Σ|gain|², with the radio's
        antenna. The radio's power in dBm plus this is its predicted level.

    Example:
        >>> radio = {"name": "ap", "kind": "wifi", "position": [0, 0, 2], "frequency": "2.4 GHz"}
        >>> paths({"radios": [radio]}, "ap", [[10, 0, 2]]).mean_gain_db.values.round(1)
        array([-60.1])
    """
    if layout not in (None, "sionna"):
        raise InputError(f"there is no layout {layout!r}", 'Give "sionna", or leave it out.')
    scenario = load(scenario)
    found = concatenated(list(_traced(scenario, radio, points)))
    counts = np.diff(found.first)
    point = np.repeat(np.arange(len(found)), counts)
    place = np.arange(len(point)) - found.first[point]
    by_delay = np.lexsort((found.delay, point))
    gain = np.zeros((len(found), counts.max(initial=0)), complex)
    delay = np.zeros(gain.shape)
    gain[point, place] = found.gain[by_delay]
    delay[point, place] = found.delay[by_delay]
    delay = np.maximum.accumulate(delay, axis=1)
    source = _radio(scenario, radio)
    frequency = carrier_of(scenario, source)
    if layout:
        phasors = np.ones((len(found), source.antenna.elements, gain.shape[1]), complex)
        phasors[point, 1:, place] = element_phasors(found, source.antenna, frequency).T[by_delay]
        coefficients = (gain[:, None] * phasors).astype(np.complex64)
        return coefficients[None, :, None, None, :, :, None], delay.astype(np.float32)[None, :, None]
    with np.errstate(divide="ignore"):
        mean_gain_db = 10 * np.log10(found.power())
    return xr.Dataset(
        {
            "gain": (("point", "path"), gain, {"long_name": "Complex gain at the carrier"}),
            "delay_s": (("point", "path"), delay, {"long_name": "Delay", "units": "s"}),
            "mean_gain_db": ("point", mean_gain_db, {"long_name": "Local mean path gain", "units": "dB"}),
        },
        coords={
            axis: ("point", values, {"units": "m"}) for axis, values in zip("xyz", _checked(points).T, strict=True)
        },
        attrs=scenario.provenance() | {"radio": radio, "frequency_hz": frequency},
    )


def _traced(scenario: ScenarioLike, name: str, points: ArrayLike) -> Iterator[Paths]:
    """The paths to one chunk of the points after another."""
    scenario = load(scenario)
    radio = _radio(scenario, name)
    frequency = carrier_of(scenario, radio)
    places = _checked(points)
    propagation = propagation_of(scenario)
    starts = range(0, max(len(places), 1), _CHUNK)
    chunks = in_threads(lambda start: propagation.paths(radio, frequency, places[start : start + _CHUNK]), starts)
    yield from track(chunks, f"Field of {radio.name}", len(starts))


def _radio(scenario: Scenario, name: str) -> Radio:
    return scenario.radios[choose(name, scenario.radios, "radio")]


def _checked(points: ArrayLike) -> FloatArray:
    try:
        places = np.atleast_2d(np.asarray(points, dtype=float))
    except (TypeError, ValueError):
        places = np.empty((0, 0))
    if places.ndim != 2 or places.shape[1] != 3 or not np.isfinite(places).all():
        cure = "Give an (n, 3) array of x, y, z in metres."
        raise InputError("the points are not rows of three finite numbers", cure)
    return places


def carrier_of(scenario: Scenario, radio: Radio) -> float:
    """The radio's own frequency, or else that of the first source that it listens to."""
    of_sources = (source.carrier for link in scenario.links.values() for source, end in link.pairs if end is radio)
    if frequency := radio.frequency or next(of_sources, None):
        return frequency
    raise InputError(f'"{radio.name}" has no frequency', "Give it one, or name it in a link.", scenario.file, "radios")
