"""What a tag's reports ask of the medium and of its energy store."""

from collections.abc import Sequence

import numpy as np

from ambient_net.arrays import FloatArray
from ambient_net.devices.radios.radio import Radio
from ambient_net.devices.tag import TagHardware
from ambient_net.link.framing import airtime, frame_bits
from ambient_net.scenario import Link, Scenario
from ambient_net.scenario.tables.tag import Tag

FRAME_BITS = frame_bits(Tag(name="planned"))

_LEAST_HARVEST = 1e-9  # watts that count as any harvest: an assumption


def duty_cycle(link: Link, source: Radio, report_every: float | None) -> float:
    """Share of the time that a tag needs. One that sends frame after frame makes do with what is left."""
    return airtime(link, source, FRAME_BITS) / report_every if report_every else 0.0


def has_time(link: Link, report_every: float | None) -> bool:
    """Whether a frame is over before the next report is due, under each of the link's sources."""
    return all(duty_cycle(link, source, report_every) <= 1 for source in link.sources)


def mean_draw(tag: TagHardware, busy: float) -> float:
    """Watts that a tag draws on average, if it sends for that share of the time."""
    return float((1 - busy) * tag.sleep_power + busy * tag.active_power)


def required_powers(scenario: Scenario, link: Link, source: Radio, periods: Sequence[float | None]) -> FloatArray:
    """`required_power` for each of several tags, given their `report_every`."""
    watts = {period: required_power(scenario, link, source, period) for period in set(periods)}
    return np.array([watts[period] for period in periods])


def required_power(scenario: Scenario, link: Link, source: Radio, report_every: float | None) -> float:
    """Watts from the source on which a tag's store lasts through a frame, and fills again between reports.

    P = (max(mean draw, P_active − E_usable / T_frame) − P_light) / η_RF, and no less than the harvester's threshold.
    In an inventory a tag answers whenever it has charged, so there any harvest will do in place of the mean draw.
    """
    tag = link.tag
    store = scenario.simulation.store_of(tag)
    if store is None or store.battery:
        return 0.0
    busy = min(duty_cycle(link, source, report_every), 1)
    usable = store.joules(store.turn_on) - store.joules(store.brown_out)
    draw = min(mean_draw(tag, busy), _LEAST_HARVEST) if link.scheme.mac else mean_draw(tag, busy)
    lacking = max(draw, tag.active_power - usable / airtime(link, source, FRAME_BITS)) - store.light
    if lacking < 0 or (lacking == 0 and (store.light or not tag.active_power)):
        return 0.0
    return store.incident_to_harvest(lacking)
