"""A detector that the user gives as a function, from the samples of `capture` to each frame's bits."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ambient_net.arrays import Bits
from ambient_net.errors import InputError, located
from ambient_net.link.channel.propagation import on_same_channel
from ambient_net.link.samples.dataset import as_dataset
from ambient_net.options import choose
from ambient_net.scenario import Link, Scenario
from ambient_net.schemes import RadioPair, TagSignal
from ambient_net.schemes.front_end import observe
from ambient_net.schemes.plug_ins import checked_bits

Detector = Callable[[Any], Any]
Detectors = Detector | Mapping[str, Detector]
"""One function for all links, or one for each of some links by name."""


def with_detectors(scenario: Scenario, detectors: Detectors, has_own_mac: bool) -> Scenario:
    """The scenario at waveform fidelity, with those detectors on its links."""
    if not isinstance(detectors, Mapping):
        detectors = {str(tag.link): detectors for tag in scenario.tags}
    links = dict(scenario.links)
    with located(place="detector"):
        for name, detector in detectors.items():
            link = links[choose(name, links, "link")]
            _check_signature(detector)
            if link.scheme.mac and not has_own_mac:
                cause = f'the inventory on "{link.name}" is decided by the link model, and would never call it'
                raise InputError(cause, "Give a MAC of your own as well, or try the detector on capture().")
            links[link.name] = replace(link, detector=detector)
    settings = scenario.simulation.model_copy(update={"fidelity": "waveform"})
    return on_same_channel(replace(scenario, links=links, simulation=settings), scenario)


def detect(
    link: Link, pair: RadioPair, names: Sequence[str], frames: Sequence[TagSignal], rng: np.random.Generator
) -> list[Bits]:
    """What the link's detector makes of those frames, which are all on the air at once."""
    assert link.detector
    iq = as_dataset(link, pair, observe(link.scheme, pair, frames, rng), names, frames)
    return checked_bits(link.detector(iq), [len(frame.bits) for frame in frames], f"detector {_name(link.detector)}")


def _check_signature(detector: Any) -> None:
    cure = "Give a function of one argument, the Dataset of samples, as docs/extending.md shows."
    if not callable(detector):
        raise InputError(f"{detector!r} is not a function", cure)
    try:
        inspect.signature(detector).bind("iq")
    except TypeError:
        raise InputError(f"{_name(detector)} cannot be called with one argument", cure) from None
    except ValueError:  # a compiled function need not have a signature
        return


def _name(detector: Detector) -> str:
    return f"{getattr(detector, '__name__', type(detector).__name__)}()"
