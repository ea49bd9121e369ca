"""Whether each planned tag's harvest pays for its reports."""

from typing import NamedTuple

import numpy as np

from ambient_net.link.allocation.frequency_plan import FrequencyPlan
from ambient_net.link.allocation.schedule import TdmaSchedule
from ambient_net.planning.candidates.needs import mean_draw
from ambient_net.scenario import Scenario

PAID = "harvest pays"
ON_BATTERY = "needs its battery"
SHORT = "harvest falls short"
UNCHECKED = "not checked"


class EnergyBalance(NamedTuple):
    """Mean powers of one tag, in watts."""

    verdict: str
    draw: float
    harvest: float
    """NaN where the scenario gives no energy store."""


def energy_balances(scenario: Scenario, frequency_plan: FrequencyPlan, first: int) -> list[EnergyBalance]:
    """For the tags from the index `first` on, under a source that is on the air.

    The harvest is P_light + η_RF·P_incident, with the local mean of the incident power if that passes the rectifier's
    threshold. Nothing is checked without an energy store, or for hardware that states no consumption.
    """
    schedule = TdmaSchedule.of(scenario, frequency_plan)
    incident = {}
    for serving in dict.fromkeys(frequency_plan.serving_links[first:]):
        gain = np.mean([snapshot.forward.power() for snapshot in serving.snapshots], axis=0)
        incident[serving] = serving.source.power * serving.link.tag.antenna_amplitude**2 * gain
    balances = []
    for index in range(first, len(scenario.tags)):
        serving = frequency_plan.serving_links[index]
        period = max(scenario.tags[index].report_every or 0.0, schedule.period[index])
        draw = mean_draw(serving.link.tag, schedule.airtime[index] / period)
        store = scenario.simulation.store_of(serving.link.tag)
        if store is None:
            balances.append(EnergyBalance(UNCHECKED, draw, np.nan))
            continue
        watts = float(incident[serving][np.searchsorted(serving.tags, index)])
        harvest = store.light + float(store.efficiency_at(watts)) * watts * (watts >= store.rf_threshold)
        verdict = PAID if harvest >= draw else ON_BATTERY if store.battery else SHORT
        balances.append(EnergyBalance(verdict if draw else UNCHECKED, draw, harvest))
    return balances
