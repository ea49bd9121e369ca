"""Two naive plans. Both obey the plan's constraints, keep the links' own symbol times, and place every tag."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from ambient_net.arrays import FloatArray
from ambient_net.planning.candidates.demand import Demand
from ambient_net.planning.candidates.spots import TracedSpots, chunks_of
from ambient_net.planning.candidates.stage import Stage
from ambient_net.planning.constraints.spacing import TakenSpots
from ambient_net.planning.planned import Placement
from ambient_net.planning.task import Task
from ambient_net.scenario.storeys import several_storeys


def baseline_plans(task: Task) -> dict[str, list[Placement]]:
    """Each tag on its asset, or else evenly over the area; and each on the spot in reach that is brightest as drawn."""
    plain: list[Placement] = []
    brightest: list[Placement] = []
    taken_by_plain = TakenSpots(task.table.min_spacing)
    taken_by_brightest = TakenSpots(task.table.min_spacing)
    configurations = [by_symbol_time[0] for by_symbol_time in task.configurations.values()]
    for demands in chunks_of(task.demands, task.effort.spots):
        spots = TracedSpots.of(task.scenario, demands, [task.spots(demand) for demand in demands])
        brightness = np.full((len(configurations), len(spots)), -np.inf)
        for row, configuration in zip(brightness, configurations, strict=True):
            if len(allowed := spots.allowing(configuration.base_link)):
                reads = spots.subset(allowed).reads(Stage.nominal(task.scenario), configuration)
                row[allowed] = 1e3 * reads.meets_target[:, 0] + reads.snr_db[:, 0]  # a link that works comes first
        best = brightness.argmax(axis=0)
        points = spots.points
        for demand, rows in spots.each_demand():
            order = rows[np.argsort(-brightness[best[rows], rows], kind="stable")]
            bright = order[taken_by_brightest.take_first(points[order], len(demand.names))].tolist()
            near = []
            for place in islice(_default_positions(task, demand), len(demand.names)):
                order = rows[np.argsort(np.linalg.norm(points[rows] - place, axis=1), kind="stable")]
                near += order[taken_by_plain.take_first(points[order], 1)].tolist()
            for plan, chosen in ((plain, near), (brightest, bright)):
                plan += [
                    Placement(name, demand, points[row], configurations[best[row]])
                    for name, row in zip(demand.names, chosen, strict=False)
                ]
    return {"on the asset" if task.table.targets else "evenly spread": plain, "brightest cell": brightest}


def _default_positions(task: Task, demand: Demand) -> Iterator[FloatArray]:
    """Where one would put the demand's tags without thinking."""
    if demand.asset is not None:
        yield demand.asset
        return
    west, south, east, north = task.scenario.area
    storeys = several_storeys(task.scenario.site)
    floors = [storey.elevation for storey in storeys] or [0.0]
    count = math.ceil(len(demand.names) / len(floors))
    columns = min(math.ceil(math.sqrt(count * max(east - west, 1e-3) / max(north - south, 1e-3))), count)
    for row, column in (divmod(index, columns) for index in range(count)):
        x = west + (east - west) * (column + 0.5) / columns
        y = south + (north - south) * (row + 0.5) / math.ceil(count / columns)
        yield from (np.array([x, y, floor + task.scenario.coverage.height]) for floor in floors)
