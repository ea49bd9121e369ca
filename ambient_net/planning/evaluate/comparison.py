"""The baseline comparison: a plan and two naive ones, predicted and simulated in the same draws of the building."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from ambient_net.arrays import FloatArray
from ambient_net.errors import InputWarning
from ambient_net.link.channel.propagation import on_same_channel
from ambient_net.link.uncertainty import Draws
from ambient_net.network.mac.protocols import mac_of
from ambient_net.network.run import simulate_with_mac
from ambient_net.planning.evaluate.baselines import baseline_plans
from ambient_net.planning.evaluate.validation import validate
from ambient_net.planning.optimise.allocation import Allocation
from ambient_net.planning.task import Task

FIGURES = ["reliability", "predicted_delivery", "simulated_delivery"]

# These are assumptions.
_INSTALLATIONS = 800  # of a tag in a draw, that the simulation aims for
_LEAST_DRAWS = 2
_MOST_DRAWS = 24
_FEW_DRAWS = 8  # where each is long, or only the tags' positions differ
_LEAST_PERIODS = 2.5  # that a draw is simulated for, so that every tag finishes a frame


def compare_with_baselines(task: Task, tags: pd.DataFrame, planned: Allocation) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The plan's table with `simulated_delivery`, and a row for each plan.

    A row's figures are means over all the tags asked for, so a tag that is left out counts as zero.
    """
    tables = {"planned": tags.assign(simulated_delivery=_simulated(planned))}
    for name, placements in baseline_plans(task).items():
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # of tags that nobody asked for
            tables[name] = _figures(Allocation(task, placements))
    rows = []
    for name, table in tables.items():
        means = table[FIGURES].mean() if len(table) else pd.Series(0.0, FIGURES)
        rows.append({"plan": name, "tags": len(table), **(means * len(table) / task.wanted).round(3)})
    return tables["planned"], pd.DataFrame(rows)


def _figures(allocation: Allocation) -> pd.DataFrame:
    task = allocation.task
    validation = validate(task, allocation.scenario, allocation.frequency_plan, task.validation)
    columns = (validation.reliability[allocation.new], validation.delivery[allocation.new], _simulated(allocation))
    return pd.DataFrame(dict(zip(FIGURES, columns, strict=True)))


def _simulated(allocation: Allocation) -> FloatArray:
    """Share of each new tag's frames that arrive. NaN for one that had no frame to finish in the simulated time.

    The duration of `[simulation]` is shared among the draws. Where schedules, routes or energy stores make one part of
    a run unlike another, each of fewer draws gets all of it.
    """
    if not allocation.placements:
        return np.zeros(0)
    scenario = allocation.scenario
    settings = scenario.simulation
    count = int(np.clip(_INSTALLATIONS / allocation.task.wanted, _LEAST_DRAWS, _MOST_DRAWS))
    has_stores = any(settings.store_of(link.tag) for link in scenario.links.values())
    steady = not (has_stores or any(radio.schedule or radio.route for radio in scenario.radios.values()))
    draws = Draws.of(
        scenario, count if steady and not scenario.uncertainty.is_zero else min(count, _FEW_DRAWS), variant=1
    )
    if steady:
        longest = max(allocation.schedule.period.max(), *(tag.report_every or 0.0 for tag in scenario.tags))
        duration = min(max(settings.duration / len(draws), _LEAST_PERIODS * float(longest)), settings.duration)
        shorter = replace(scenario, simulation=settings.model_copy(update={"duration": duration}))
        scenario = on_same_channel(shorter, scenario)
    tags = simulate_with_mac(scenario, mac_of(scenario), draws=draws).tags.iloc[allocation.new]
    return np.asarray(tags.delivery_rate.fillna(0).mask(tags.main_loss == "run_too_short"), float).round(3)
