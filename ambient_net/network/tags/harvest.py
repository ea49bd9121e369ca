"""RF energy harvesting from all the sources of a tag's interference group."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.devices.energy_store import EnergyStore
from ambient_net.network.clock import SECOND, ticks
from ambient_net.network.context import Process, SimulationContext
from ambient_net.network.sources.source import Source
from ambient_net.network.tags.node import TagNode

STEP = ticks(0.1)
"""The interval at which harvested power is updated. An assumption: short against the time to charge a capacitor."""


class Illumination(NamedTuple):
    """What one source, or each member of one crowd, puts into some tags while it sends."""

    source: Source
    """For a crowd, the radio that its members carry copies of."""
    rows: IntArray
    """Indices into the tags that were asked about. One is repeated for each member that is near it."""
    watts: FloatArray
    by_members: bool = False


def harvest(
    context: SimulationContext,
    illuminations: Callable[[float], Iterable[Illumination]],
    tags: list[tuple[TagNode, EnergyStore]],
) -> Process:
    """The process that sets the harvested power of some tags, whose `illuminations` at any second are given.

    P = P_light + η·Σ P_i·d_i, over the sources whose incident power P_i reaches the rectifier's threshold. η is the
    efficiency at Σ P_i, and d_i is the source's duty cycle in the step that has just ended. P holds for the next step.
    A store with `steady_start` also harvests in the first step, from the sources that are on at time zero.
    """
    env = context.env
    capacitors = [node.capacitor for node, _ in tags if node.capacitor]
    light = np.array([store.light for _, store in tags], float)
    threshold = np.array([store.rf_threshold for _, store in tags], float)
    rows_of_store: dict[EnergyStore, list[int]] = defaultdict(list)
    for row, (_, store) in enumerate(tags):
        rows_of_store[store].append(row)
    stores = [(store, np.array(rows)) for store, rows in rows_of_store.items()]
    ticks_on_air: dict[Source, int] = {}

    def harvested(time: float, duty_cycle: Callable[[Illumination], float]) -> FloatArray:
        mean = np.zeros(len(tags))
        peak = np.zeros(len(tags))
        for each in illuminations(time):
            if share := duty_cycle(each):
                watts = np.bincount(each.rows, each.watts * (each.watts >= threshold[each.rows]), len(tags))
                mean += watts * share
                peak += watts
        for store, rows in stores:
            mean[rows] *= store.efficiency_at(peak[rows])
        return light + mean

    def in_last_step(each: Illumination) -> float:
        ticks_on_air[each.source] = each.source.ticks_on_air()
        sent = ticks_on_air[each.source] - on_air_before.get(each.source, 0)
        return each.source.duty_cycle() if each.by_members else sent / STEP

    powers = light
    if any(settles := [store.steady_start and store.initial is None for _, store in tags]):
        powers = np.where(settles, harvested(0.0, _at_start), light)
        for row in np.flatnonzero(settles).tolist():
            capacitors[row].harvest = float(powers[row])
            capacitors[row].settle(context.random("energy", str(tags[row][0].index)).random())
    while True:
        yield env.timeout(STEP)
        on_air_before = dict(ticks_on_air)
        previous_powers = powers
        powers = harvested((env.now - STEP / 2) / SECOND, in_last_step)
        for changed in np.flatnonzero(powers != previous_powers):
            capacitors[changed].set_harvest(env.now / SECOND, float(powers[changed]))


def _at_start(each: Illumination) -> float:
    """A source's duty cycle at time zero. One that sends packets counts as if it left no gaps."""
    return each.source.duty_cycle() * (each.by_members or each.source.on)
