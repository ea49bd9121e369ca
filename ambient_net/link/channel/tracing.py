"""The ray-traced channel of a scenario. All scenarios on one `Site` share what has been traced there."""

import copy
from typing import NamedTuple
from weakref import WeakKeyDictionary

from ambient_net.channel.traced import RayTraced
from ambient_net.channel.traced.sionna_solver import SionnaTraced
from ambient_net.channel.traced.tracer import Tracer
from ambient_net.link.channel.correction import with_fitted_walls
from ambient_net.scenario import Scenario
from ambient_net.site import Site

_MOST_TRACERS = 2  # for one site; each may hold hundreds of megabytes


class _Settings(NamedTuple):
    """All that a tracer depends on, beside its site."""

    depth: int | None
    diffraction: bool
    fitted_walls: str


_TRACERS: WeakKeyDictionary[Site, dict[_Settings, Tracer]] = WeakKeyDictionary()


def ray_traced(scenario: Scenario, draft: bool = False) -> RayTraced:
    """The scenario's channel, on the tracer of any earlier scenario with the same site and settings.

    A `draft` launches fewer rays, as `Tracer.draft` describes.
    """
    assert scenario.site is not None
    fit = scenario.calibration
    site = with_fitted_walls(scenario.site, fit)
    settings = _Settings(
        depth=scenario.channel.max_depth,
        diffraction=scenario.channel.diffracts_on(site),
        fitted_walls=repr((fit.frequency, fit.wall_factors)) if fit and fit.wall_factors else "",
    )
    tracers = _TRACERS.setdefault(scenario.site, {})
    # A tracer that held the site itself, and not a copy, would keep its own entry alive for ever.
    tracer = tracers.pop(settings, None) or Tracer(copy.copy(site), settings.depth, settings.diffraction)
    tracers[settings] = tracer
    if len(tracers) > _MOST_TRACERS:
        del tracers[next(iter(tracers))]
    return RayTraced(site, settings.depth, settings.diffraction, scenario.seed, tracer.draft() if draft else tracer)


def sionna_traced(scenario: Scenario) -> SionnaTraced:
    """The scenario's channel on Sionna's own solver."""
    assert scenario.site is not None and scenario.channel.depth is not None
    site = with_fitted_walls(scenario.site, scenario.calibration)
    return SionnaTraced(site, scenario.channel.depth, scenario.channel.diffracts_on(site))
