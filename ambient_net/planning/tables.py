"""A plan's results as tables."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ambient_net.arrays import FloatArray
from ambient_net.planning.candidates.configurations import symbol_time
from ambient_net.planning.candidates.demand import Demand
from ambient_net.planning.candidates.fallbacks import MOST_FALLBACKS
from ambient_net.planning.candidates.search import TagCandidate
from ambient_net.planning.evaluate.diagnosis import Finding
from ambient_net.planning.evaluate.energy import energy_balances
from ambient_net.planning.optimise.deployment import Deployment
from ambient_net.planning.optimise.siting import Siting
from ambient_net.scenario.storeys import floor_under, storey_column


def tags(deployment: Deployment, findings: Mapping[str, Finding]) -> pd.DataFrame:
    """A row for each new tag. docs/planning.md describes the columns."""
    allocation = deployment.allocation
    validation = deployment.validation
    planned = allocation.scenario
    frequency_plan = allocation.frequency_plan
    placements = allocation.placements
    first = len(planned.tags) - len(placements)
    serving_links = frequency_plan.serving_links[first:]
    site = planned.site
    points = np.reshape([placement.point for placement in placements], (-1, 3))
    columns: dict[str, Any] = {
        "number": np.arange(1, len(placements) + 1),
        "name": pd.array([placement.name for placement in placements], "str"),
        **dict(zip("xyz", points.T, strict=True)),
        **storey_column(site, points),
        "link": pd.array([tag.link for tag in planned.tags[first:]], "str"),
        "source": pd.array([serving.source.name for serving in serving_links], "str"),
        "receiver": pd.array([serving.receiver.name for serving in serving_links], "str"),
        "switch_frequency_hz": frequency_plan.frequencies[first:],
        "symbol_time_s": np.array([symbol_time(placement.configuration.link) for placement in placements], float),
        "turns": allocation.schedule.slot_count[first:],
        "airtime_load": allocation.schedule.load[first:].round(3),
        "snr_db": frequency_plan.snr_db()[first:].round(2),
        "reliability": validation.reliability[first:].round(3),
        "reliability_after_tries": validation.reliability_after_tries[first:].round(3),
        "predicted_delivery": validation.delivery[first:].round(3),
        "height_m": np.round(points[:, 2] - floor_under(site, points), 3),
    }
    if site and site.projection:
        columns |= dict(
            zip(("longitude", "latitude"), np.round(site.projection.to_lonlat(*points.T[:2]), 8), strict=True)
        )
    if placements and placements[0].demand.asset is not None:
        offsets = points - np.array([placement.demand.asset for placement in placements])
        columns |= dict(
            zip(("east_of_asset_m", "north_of_asset_m", "above_asset_m"), offsets.T.round(3) + 0, strict=True)
        )
    balances = energy_balances(planned, frequency_plan, first)
    advice = [findings[each.name].cure if each.name in findings else "" for each in placements]
    columns |= _fallback_columns(deployment.fallbacks) | {
        "energy_balance": pd.array([each.verdict for each in balances], "str"),
        "draw_w": np.array([float(f"{each.draw:.3g}") for each in balances]),
        "harvest_w": np.array([float(f"{each.harvest:.3g}") for each in balances]),
        "advice": pd.array(advice, "str"),
    }
    return pd.DataFrame(columns)


def fallback_columns(number: int) -> list[str]:
    """The names of the three columns that hold a fallback spot. They are numbered from 1."""
    return [f"fallback{number}_{axis}" for axis in "xyz"]


def _fallback_columns(fallbacks: Sequence[FloatArray]) -> dict[str, FloatArray]:
    padded = np.full((len(fallbacks), MOST_FALLBACKS, 3), np.nan)
    for row, spots in zip(padded, fallbacks, strict=True):
        row[: len(spots)] = spots
    names = [name for number in range(1, MOST_FALLBACKS + 1) for name in fallback_columns(number)]
    return dict(zip(names, padded.reshape(-1, len(names)).T, strict=True))


def unserved(demands: Sequence[Demand], findings: Mapping[str, Finding], placed: Collection[str]) -> pd.DataFrame:
    rows = [(name, *findings[name]) for demand in demands for name in demand.names if name not in placed]
    return pd.DataFrame(rows, columns=["asset", "cause", "cure"], dtype="str")


def summary(
    tags: pd.DataFrame,
    unserved: pd.DataFrame,
    candidates: Mapping[Demand, Sequence[TagCandidate]],
    proof: pd.DataFrame | None,
    siting: Siting | None,
) -> dict[str, Any]:
    figures: dict[str, Any] = {
        "wanted": len(tags) + len(unserved),
        "served": len(tags),
        "causes": {cause: int(count) for cause, count in unserved.cause.value_counts().items()},
        "worst_reliability": float(tags.reliability.min()),
        "mean_reliability": float(tags.reliability.mean()),
        "mean_reliability_after_tries": float(tags.reliability_after_tries.mean()),
        "energy": {verdict: int(count) for verdict, count in tags.energy_balance.value_counts().items()},
        "most_turns": int(tags["turns"].to_numpy().max(initial=0)),
        "solver": _against_bounds(tags, candidates),
    }
    if siting:
        added = [candidate.name for candidate in siting.chosen]
        figures["siting"] = {"radios": added, "proved": siting.proved, "curve": siting.curve.to_dict("records")}
    return figures | ({} if proof is None else {"proof": proof.to_dict("records")})


def _against_bounds(tags: pd.DataFrame, candidates: Mapping[Demand, Sequence[TagCandidate]]) -> dict[str, float]:
    """The plan beside what its candidates would allow if no tag were in another's way, in space or on the air."""
    placed = set(tags.name)
    most_tags = 0
    bounds = []
    for demand, own in candidates.items():
        best = sorted((each.reliability for each in own if each.usable), reverse=True)[: len(demand.names)]
        most_tags += len(best)
        bounds += best[: len(placed.intersection(demand.names))]
    worst = float(tags.reliability.min()) if placed else 0.0
    bound = max(min(bounds, default=0.0), worst)
    gap = 1 - worst / bound if bound else 0.0
    return {"tags": len(tags), "tags_bound": most_tags, "worst": worst, "worst_bound": bound, "gap": gap}
