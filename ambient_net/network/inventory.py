"""The results of an inventory: when tags were first read, and why the others were not."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ambient_net.arrays import FloatArray
from ambient_net.network.frames import Outcome
from ambient_net.network.mac.protocols import INVENTORIES
from ambient_net.network.replication import Replication


class Inventory(NamedTuple):
    """One replication. The tags that take part are those for which a MAC has named an obstacle, and has selected."""

    first_read: FloatArray
    """(tags,) seconds, for every tag of the scenario. NaN for one that was not read."""
    obstacles: dict[int, str]
    """As `AirInterface.obstacles`."""
    figures: dict[str, float]
    """Empty if no tag took part."""

    @classmethod
    def of(cls, replication: Replication) -> "Inventory":
        statistics = replication.statistics
        obstacles = replication.air.obstacles
        if not obstacles:
            return cls(statistics.first_read, obstacles, {})
        tags = [tag for tag, obstacle in obstacles.items() if obstacle != "not_selected"]
        times = np.sort(statistics.first_read[tags])  # the unread come last

        def time_to(percent: int) -> float:
            return float(times[math.ceil(percent * len(tags) / 100) - 1]) if tags else math.nan

        figures = {
            "tags": len(tags),
            "tags_read": int(np.isfinite(times).sum()),
            "time_to_90_s": time_to(90),
            "time_to_99_s": time_to(99),
            "reads_per_s": _read_rate(replication, tags),
        }
        return cls(statistics.first_read, obstacles, figures)


def _read_rate(replication: Replication, tags: list[int]) -> float:
    """The reads of those tags over the seconds until the last one. Repeats count only where the reader seeks them."""
    statistics = replication.statistics
    scenario = replication.air.scenario
    macs = [scenario.links[str(scenario.tags[tag].link)].scheme.mac for tag in tags]
    counts_repeats = [INVENTORIES[str(mac)].counts_repeats for mac in macs]
    delivered = statistics.outcomes[tags, Outcome.DELIVERED]
    reads = int(np.where(counts_repeats, delivered, delivered > 0).sum())
    last_read = np.where(counts_repeats, statistics.last_read[tags], statistics.first_read[tags])
    return reads / float(np.nanmax(last_read)) if reads else 0.0


def with_inventory_columns(tags: pd.DataFrame, inventories: list[Inventory]) -> pd.DataFrame:
    """The table of tags with `first_read_s`, and with the first replication's obstacle as an unread tag's cause.

    Over several replications, `first_read_s` is the mean of those that read the tag, and `read_share` their share.
    """
    first_reads = pd.DataFrame(np.column_stack([inventory.first_read for inventory in inventories]), index=tags.index)
    obstacles = pd.Series(inventories[0].obstacles, dtype=object).reindex(tags.index)
    is_explained = obstacles.notna() & (tags.frames_delivered == 0)
    tags = tags.assign(first_read_s=first_reads.mean(axis=1), main_loss=tags.main_loss.mask(is_explained, obstacles))
    return tags.assign(read_share=first_reads.notna().mean(axis=1)) if len(inventories) > 1 else tags


def inventory_summary(inventories: list[Inventory]) -> dict[str, Any]:
    """The entry `inventory` of a run's summary, if it has one. Several replications give their mean."""
    figures = inventories[0].figures
    if len(inventories) > 1:
        means = {name: float(np.mean([each.figures[name] for each in inventories])) for name in figures}
        figures = means and means | {"tags": figures["tags"]}
    return {"inventory": figures} if figures else {}
