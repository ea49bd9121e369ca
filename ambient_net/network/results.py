"""The tables and the summary of a simulation, from the totals of its replications."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ambient_net.arrays import FloatArray
from ambient_net.network.clock import SECOND
from ambient_net.network.frames import LOSSES, Outcome
from ambient_net.network.replication import Network, Replication
from ambient_net.scenario.storeys import storey_column
from ambient_net.units import to_db, to_dbm

_SOURCE_COUNTS = ["transmissions", "packets_delivered", "packets_lost", "packets_dropped", "lost_to_tags"]
_SOURCE_MEANS = ["airtime_s", "airtime_share", "throughput_bps", "held_by_tags_s", "query_s"]
_WITH_INTERVALS = ("delivery_rate", "ber", "goodput_bps", "latency_s", "age_s", "time_without_energy_s")


def tag_totals(network: Network, replication: Replication) -> pd.DataFrame:
    """What one replication adds up to, for each tag."""
    statistics = replication.statistics
    nodes = replication.nodes
    scenario = network.scenario
    duration = scenario.simulation.duration
    bps_per_report = [8 * tag.payload_bytes / duration for tag in scenario.tags]
    reports = [node.reports.made if node.reports else statistics.reports_sent[node.index] for node in nodes]
    stores = {"time_without_energy_s": "time_off", "harvested_j": "harvested", "consumed_j": "consumed"}
    return pd.DataFrame(
        {
            "frames_sent": statistics.outcomes.sum(axis=1),
            "frames_delivered": statistics.outcomes[:, Outcome.DELIVERED],
            "reports_delivered": statistics.reports_delivered,
            "bits": statistics.bits,
            "bit_errors": statistics.bit_errors,
            "total_latency": statistics.total_latency,
            "goodput_bps": statistics.reports_delivered * bps_per_report,
            "age_s": statistics.age_of_information(),
            "gaps": np.maximum(statistics.outcomes[:, Outcome.DELIVERED] - 1, 0),
            "total_gap": np.nan_to_num(statistics.last_read - statistics.first_read),
            "longest_gap_s": np.maximum(statistics.longest_gap, duration - np.nan_to_num(statistics.last_read)),
            "passes": statistics.passes,
            "passes_read": statistics.passes_read,
            "reports": np.array(reports, int),
            "reports_dropped": np.array([node.reports.dropped if node.reports else 0 for node in nodes], int),
            "unfinished": np.array([node.frame_start < replication.context.end for node in nodes], int),
        }
        | {name: np.array([getattr(node.capacitor, key, 0.0) for node in nodes]) for name, key in stores.items()}
        | {f"lost_{cause}": counts for cause, counts in zip(LOSSES, statistics.outcomes.T[1:], strict=True)}
    )


def source_totals(network: Network, replication: Replication) -> pd.DataFrame:
    """What one replication adds up to, for each radio that sends."""
    sources = [replication.sources[name] for name in network.radios.senders]
    end = replication.context.end
    rows = []
    for source in sources:
        on_air = source.ticks_on_air()
        rows.append({"airtime_s": on_air / SECOND, "airtime_share": on_air / end} | source.counts())
    return pd.DataFrame(rows, columns=_SOURCE_COUNTS + _SOURCE_MEANS, dtype=float).fillna(0)


def source_table(network: Network, totals: list[pd.DataFrame]) -> pd.DataFrame:
    """`Run.sources`. Counts are summed over the replications, and the rest is averaged."""
    radios = [network.scenario.radios[name] for name in network.radios.senders]
    summed = _sum(totals)
    table = pd.DataFrame(
        {"name": [radio.name for radio in radios], "kind": [radio.kind for radio in radios]}, dtype=str
    )
    table = table.assign(**storey_column(network.scenario.site, np.array([radio.point for radio in radios])))
    table = pd.concat([table, summed[_SOURCE_MEANS] / len(totals), summed[_SOURCE_COUNTS].astype(int)], axis=1)
    if len(totals) > 1:
        for name in ("airtime_share", "throughput_bps"):
            table[f"{name}_ci"] = half_width(np.array([each[name] for each in totals]))
    return table


def tag_table(network: Network, totals: list[pd.DataFrame], sources: pd.DataFrame) -> pd.DataFrame:
    """`Run.tags`. Counts are summed over the replications, and the rest is averaged."""
    summed = _sum(totals)
    table = _link_columns(network)
    counts = ["reports", "reports_dropped", *(f"lost_{cause}" for cause in LOSSES)]
    rates = _rates(summed, len(totals))
    table = pd.concat([table, summed[["frames_sent", "frames_delivered"]], rates, summed[counts]], axis=1)
    silent = table.source.map(sources.set_index("name").airtime_s) == 0
    table["main_loss"] = [_main_loss(row, quiet) for row, quiet in zip(summed.itertuples(), silent, strict=True)]
    if len(totals) > 1:
        each = [_rates(one, 1) for one in totals]
        for name in _WITH_INTERVALS:
            table[f"{name}_ci"] = half_width(np.array([one[name] for one in each]))
    return table


def summary(network: Network, totals: list[pd.DataFrame], tags: pd.DataFrame, sources: pd.DataFrame) -> dict[str, Any]:
    """`Run.summary`: the settings, and the totals overall and for each link."""
    table = network.scenario.simulation
    settings = {"duration_s": table.duration} | table.model_dump(include={"fidelity", "access", "replications"})
    settings["access"] = network.mac.name
    links = {
        name: _overall(own, [each.loc[own.index] for each in totals]) for name, own in tags.groupby("link", sort=False)
    }
    host = {
        name: sources[name].sum().item() for name in ("packets_delivered", "lost_to_tags", "held_by_tags_s", "query_s")
    }
    airtime = dict(zip(sources.name, sources.airtime_share.tolist(), strict=True))
    details = {"links": links, "airtime_share": airtime, "host": host}
    if "storey" in tags:
        details["storeys"] = {
            str(number): _overall(own, [each.loc[own.index] for each in totals])
            for number, own in tags.groupby("storey")
        }
    return network.scenario.provenance() | settings | _overall(tags, totals) | details


def half_width(samples: FloatArray) -> FloatArray:
    """Half-width t(0.975, n − 1)·s/√n of Student's 95 % confidence interval for the mean along the first axis.

    NaNs are left out.

    Example:
        >>> half_width(np.array([[1.0], [2.0], [3.0]])).round(2)
        array([2.48])
    """
    columns = pd.DataFrame(samples)
    return np.asarray(columns.sem() * special.stdtrit(np.maximum(columns.count() - 1, 1), 0.975))


def fairness(shares: FloatArray) -> float:
    """Jain's fairness index (Σx)² / (n·Σx²) of (n,) shares: 1 if all get the same, and 1/n if one gets all.

    Example:
        >>> fairness(np.array([1.0, 1.0, 0.0, 0.0]))
        0.5
    """
    return float(shares.sum() ** 2 / (len(shares) * np.sum(shares**2))) if shares.any() else np.nan


def _sum(tables: list[pd.DataFrame]) -> pd.DataFrame:
    return sum(tables[1:], tables[0])


def _link_columns(network: Network) -> pd.DataFrame:
    """The columns that hold for every replication. On a route, the SNR and the incident power are the best."""
    tags = network.scenario.tags
    plan = network.plan
    snr = np.zeros(len(tags))
    incident = np.zeros(len(tags))
    slots_in_frame = np.ones(len(tags), int)
    for tables, moving in zip(network.tables, network.moving, strict=True):
        own = tables.group.tags
        if moving:
            snr[own], incident[own] = moving.best_levels(tables.frequencies)
        else:
            snr[own] = tables.curves.snr[: len(own)]
            incident[own] = tables.curves.incident[: len(own)]
    for slots in plan.tdma_frames:
        slots_in_frame[np.concatenate(slots)] = len(slots)
    x, y, z = np.reshape([tag.point for tag in tags], (-1, 3)).T
    return pd.DataFrame(
        {
            "name": pd.Series([tag.name for tag in tags], dtype=str),
            "x": x,
            "y": y,
            "z": z,
            **storey_column(network.scenario.site, np.column_stack([x, y, z])),
            "link": pd.Series([tag.link for tag in tags], dtype=str),
            "source": pd.Series([serving.source.name for serving in plan.serving_links], dtype=str),
            "receiver": pd.Series([serving.receiver.name for serving in plan.serving_links], dtype=str),
            "switch_frequency_hz": plan.frequencies,
            "slots_in_round": slots_in_frame,
            "snr_db": to_db(snr),
            "incident_dbm": to_dbm(incident),
        }
    )


def _rates(totals: pd.DataFrame, replications: int) -> pd.DataFrame:
    means = totals[["goodput_bps", "age_s", "time_without_energy_s", "harvested_j", "consumed_j"]] / replications
    means["age_s"] = means.age_s.where(totals.frames_delivered > 0)
    ratios = {
        "delivery_rate": totals.frames_delivered / totals.frames_sent,
        "ber": totals.bit_errors / totals.bits,
        "latency_s": totals.total_latency / totals.reports_delivered,
        "mean_gap_s": totals.total_gap / totals.gaps,
        "longest_gap_s": totals.longest_gap_s / replications,
    }
    if totals.passes.any():
        ratios["read_per_pass"] = totals.passes_read / totals.passes
    return pd.concat([pd.DataFrame(ratios), means], axis=1)


def _main_loss(totals: Any, source_is_silent: bool) -> str:
    """What cost a tag most of its reports, or why it sent no frame. Empty if it lost nothing."""
    losses = {cause: getattr(totals, f"lost_{cause}") for cause in LOSSES}
    waiting = "no_energy" if totals.time_without_energy_s else "no_turn"
    if not totals.frames_sent:
        if source_is_silent:
            return "source_silent"
        if not totals.time_without_energy_s and (totals.unfinished or not totals.reports):
            return "run_too_short"
        return waiting
    if totals.frames_delivered:
        losses[waiting] = totals.reports_dropped
    return max(losses, key=losses.__getitem__) if any(losses.values()) else ""


def _overall(tags: pd.DataFrame, totals: list[pd.DataFrame]) -> dict[str, Any]:
    sent = int(tags.frames_sent.sum())
    delivered = int(tags.frames_delivered.sum())
    causes_of_unread = tags.main_loss[tags.frames_delivered == 0].value_counts()
    overall = {
        "tags": len(tags),
        "tags_heard": int((tags.frames_delivered > 0).sum()),
        "frames_sent": sent,
        "frames_delivered": delivered,
        "delivery_rate": delivered / sent if sent else np.nan,
        "goodput_bps": float(tags.goodput_bps.sum()),
        "fairness": fairness(tags.goodput_bps.to_numpy()),
        "reports_dropped": int(tags.reports_dropped.sum()),
        "frames_lost": {cause: int(tags[f"lost_{cause}"].sum()) for cause in LOSSES},
        "why_unheard": {cause: int(count) for cause, count in causes_of_unread.items()},
    }
    if len(totals) > 1:
        sums = pd.DataFrame([each.sum() for each in totals])
        widths = half_width(np.column_stack([sums.frames_delivered / sums.frames_sent, sums.goodput_bps]))
        overall |= {"delivery_rate_ci": float(widths[0]), "goodput_bps_ci": float(widths[1])}
    return overall
