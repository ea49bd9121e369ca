"""A simulation's results as files and in words."""

import math
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ambient_net.network import Run
from ambient_net.network.mac.protocols import INVENTORIES
from ambient_net.plot.spectrum_chart import write_spectrum_figure
from ambient_net.plot.timeline_chart import write_timeline_figure
from ambient_net.report.records import write_csv
from ambient_net.runtime.writing import remove
from ambient_net.scenario.storeys import several_storeys, storey_title
from ambient_net.wording import bit_rate, counted, percent, quoted


class _Cause(NamedTuple):
    """Why a frame was lost or a tag was not read, and what the user can do about it."""

    reason: str
    cure: str


_CAUSES = {
    "brown_out": _Cause("energy ran out in mid-frame", "Use a larger capacitor or a shorter frame"),
    "radio_off": _Cause("the source or the receiver was off", "Keep both on for longer than a frame"),
    "below_threshold": _Cause("the source was too weak for the tag to detect", "Move tags nearer to the source"),
    "weak_signal": _Cause(
        "the signal was too weak at the receiver", "Move tags nearer to a radio, or use longer symbols"
    ),
    "collision": _Cause(
        "another tag sent on the same frequency", "Leave switch_frequency to the plan, or set takes_turns"
    ),
    "interference": _Cause("tags on other frequencies interfered", "Space the frequencies further apart"),
    "other_traffic": _Cause(
        "another radio sent on the same channel", "Move that radio, or the tags, to a free channel"
    ),
    "motion": _Cause(
        "the channel changed within the frame", "Use shorter frames, or put tags where people stand still"
    ),
    "command_not_decoded": _Cause(
        "the reader's commands were too weak for the tag to decode", "Move tags nearer to the reader"
    ),
    "reader_interference": _Cause(
        "another reader drowned the commands or the reply",
        "Make neighbouring antennas ports of one reader, aim them apart, or give the readers a schedule",
    ),
    "not_selected": _Cause("the Select command left it out", "Change the link's select"),
    "no_energy": _Cause("the store held too little energy", "Harvest more, or add a battery"),
    "no_turn": _Cause(
        "no slot to send in came before the run ended", "Let the source send more, or simulate for longer"
    ),
    "source_silent": _Cause("the source never sent", "Check its schedule and its traffic"),
    "run_too_short": _Cause("the run ended before the first frame did", "Simulate for longer"),
}


def write_simulation(run: Run, folder: Path) -> list[Path]:
    """Write the run's tables and figures. If this run has no event table, that of an earlier run is removed."""
    written = [write_csv(run.tags, folder / "tags.csv"), write_csv(run.sources, folder / "sources.csv")]
    if len(run.events):
        written.append(write_csv(run.events, folder / "events.csv"))
    written += [
        write_timeline_figure(run, folder / "timeline.png"),
        write_spectrum_figure(run, folder / "spectrum.png"),
    ]
    if not len(run.events):
        remove(folder / "events.csv")
    return written


def describe_simulation(run: Run) -> list[str]:
    """The answer in sentences: which tags were read, why frames were lost, and what the tags cost the host network."""
    summary = run.summary
    span = f"{summary['duration_s']:g} s"
    span = f"{summary['replications']} runs of {span}" if summary["replications"] > 1 else span
    if not summary["tags"]:
        lines = [f"The scenario has no tags, so only its radios ran, for {span}."]
        if run.scenario.plan:
            lines.append("To simulate the tags of its [plan], use the run command, or simulate planned.toml.")
    elif summary["tags_heard"]:
        lines = [f"In {span}, {_outcome(summary)}."]
    else:
        lines = [f"No tag was read in {span}: {counted(summary['frames_sent'], 'frame')} went out and none arrived."]
    if len(summary["links"]) > 1:
        lines += [f'On "{name}", {_outcome(link)}.' for name, link in summary["links"].items()]
    for storey in several_storeys(run.scenario.site):
        if totals := summary["storeys"].get(str(storey.number)):
            lines.append(f"On {storey_title(storey)}, {_outcome(totals)}.")
    shares = [f'"{name}" {percent(share)}' for name, share in summary["airtime_share"].items()]
    airtime = f"Time on the air: {', '.join(shares[:8])}{', …' * (len(shares) > 8)}."
    lines += _access(run) + _inventory(run) + _losses(run) + _unread_tags(run) + _shared_cells(run)
    return [*lines, airtime, *_cost_to_wifi(run)]


def _outcome(totals: dict[str, Any]) -> str:
    verb = "was" if totals["tags"] == 1 else "were"
    read = f"{totals['tags_heard']} of {counted(totals['tags'], 'tag')} {verb} read"
    if not totals["tags_heard"]:
        return read
    rate = percent(totals["delivery_rate"])
    rate += f" ± {totals['delivery_rate_ci']:.1%}" if totals.get("delivery_rate_ci", 0) > 0 else ""
    goodput = bit_rate(totals["goodput_bps"])
    fairness = f", with a fairness of {totals['fairness']:.2f}" if totals["tags"] > 1 else ""
    frames = f"{totals['frames_delivered']:,} of {counted(totals['frames_sent'], 'frame')}"
    return f"{read}: {frames} arrived ({rate}), carrying {goodput}{fairness}"


def _inventory(run: Run) -> list[str]:
    """How fast an inventory went. Nothing if there was none, or if it read no tag."""
    inventory = run.summary.get("inventory")
    if not inventory or not inventory["tags_read"]:
        return []
    times = {share: inventory[f"time_to_{share}_s"] for share in (90, 99)}
    reached = [
        f"{share} % after {seconds:.3g} s" if math.isfinite(seconds) else f"{share} % not before the run ended"
        for share, seconds in times.items()
    ]
    methods = {link["access_used"] for link in run.summary["links"].values()}
    has_repeats = any(INVENTORIES[name].counts_repeats for name in methods & set(INVENTORIES))
    per_second = f"{inventory['reads_per_s']:{',.0f' if inventory['reads_per_s'] >= 10 else '.2g'}}"
    rate = f"Up to its last new tag it averaged {per_second} new tags a second."
    if has_repeats:
        rate = f"Up to its last read it averaged {per_second} reads a second, repeats included."
    return [f"The inventory reached {' and '.join(reached)}. {rate}"]


def _losses(run: Run) -> list[str]:
    """The lost frames by cause, the commonest first, then the reports not sent and the energy outages."""
    lost = sorted(run.summary["frames_lost"].items(), key=lambda item: -item[1])
    lines = [f"Lost because {_CAUSES[cause].reason}: {counted(count, 'frame')}." for cause, count in lost if count]
    if dropped := run.summary["reports_dropped"]:
        lines.append(f"Not sent, because the tag had no energy or no time slot: {counted(dropped, 'report')}.")
    if len(starved := run.tags[run.tags.time_without_energy_s > 0]):
        share = percent(starved.time_without_energy_s.mean() / run.summary["duration_s"])
        lines.append(f"{_tags(starved.name.tolist())} had no energy for {share} of the time.")
    return lines


def _unread_tags(run: Run) -> list[str]:
    """For each cause, the tags that delivered no frame, and the cure."""
    lines = []
    for key in run.summary["why_unheard"]:
        tags = run.tags[(run.tags.frames_delivered == 0) & (run.tags.main_loss == key)]
        levels = {
            "weak_signal": f" (an SNR of {tags.snr_db.max():z.0f} dB at best)",
            "below_threshold": f" ({tags.incident_dbm.max():.0f} dBm at best)",
        }
        level = levels.get(key, "")
        if "inf" in level:
            level = " (no path reaches it)"
        cause = cause_of_loss(run, key, set(tags.link))
        lines.append(f"{_tags(tags.name.tolist())} went unread because {cause.reason}{level}. {cause.cure}.")
    return lines


def cause_of_loss(run: Run, key: str, links: set[str]) -> _Cause:
    """A value of the column `main_loss` in words, with its cure on those links."""
    return _CAUSES[key]._replace(cure=_cure(run, key, links))


def with_causes_in_words(tags: pd.DataFrame) -> pd.DataFrame:
    """A run's table of tags for a reader: `main_loss` is in words, and follows the name."""
    others = tags.drop(columns="main_loss")
    others.insert(1, "main_loss", [_CAUSES[key].reason if key else "" for key in tags.main_loss])
    return others


def _cure(run: Run, cause: str, links: set[str]) -> str:
    """The cure for a cause of loss on those links, under the access method that they used."""
    methods = {run.summary["links"][link]["access_used"] for link in links}
    if "aloha" in methods and cause == "collision":
        lower = "lower aloha_probability, " if run.scenario.simulation.aloha_probability else ""
        return f'ALOHA lets frames collide: {lower}spread the tags over more channels, or set access = "tdma"'
    if "aloha" in methods and cause == "no_turn":
        return "A tag takes ALOHA slots at random: simulate for longer, or spread the tags over more channels"
    for name, inventory in INVENTORIES.items():
        if name in methods and cause in inventory.cures:
            return inventory.cures[cause]
    if cause == "collision" and not any(tag.switch_frequency for tag in run.scenario.tags if tag.link in links):
        return 'Set access = "fdma" and leave takes_turns out, or move the sources further apart'
    return _CAUSES[cause].cure


def _access(run: Run) -> list[str]:
    """How the tags of each link shared the medium, and what that takes for granted."""
    lines = []
    for name, link in run.summary["links"].items():
        frequencies = "one frequency" if link["frequencies"] == 1 else f"{link['frequencies']:,} frequencies"
        in_slots = f"TDMA on {frequencies}, with up to {link['slots']:,} slots"
        methods = {
            "fdma": f"FDMA on {frequencies}",
            "tdma": in_slots,
            "fdma+tdma": f"FDMA and {in_slots}",
            "query": "polling",
            "aloha": f"slotted ALOHA on {frequencies}, with a probability of {link.get('aloha_probability', 0):.3g}",
        }
        if method := methods.get(link["access_used"]):
            lines.append(f'The tags of "{name}" used {method}.')
        if link["slots_assumed"]:
            lines[-1] += " It is an assumption that they keep to their slots: the source has no downlink to time them."
        if link["retries"]:
            lines.append(f'On "{name}", frames were acknowledged, and sent up to {1 + link["retries"]} times.')
    return lines


def _shared_cells(run: Run) -> list[str]:
    """The sounding period of each LTE cell that has several phones."""
    return [
        f'The cell of "{cell["base_station"]}" has {cell["phones"]:,} phones, up to {cell["connected"]:,} of them '
        f"connected at once. They sound every {cell['srs_period_s'] * 1e3:g} ms."
        for cell in run.summary["cells"]
        if cell["phones"] > 1 and cell["base_station"]
    ]


def _cost_to_wifi(run: Run) -> list[str]:
    """What the tags cost the host WiFi network in lost packets and airtime. Nothing if no tag uses WiFi."""
    host = run.summary["host"]
    sources = run.sources
    if not run.tags.source.isin(sources.name[sources.kind == "wifi"]).any():
        return []
    attempts = int((sources.packets_delivered + sources.packets_lost).sum())
    costs = [
        host["lost_to_tags"] and f"{host['lost_to_tags']:,} of {counted(attempts, 'packet')} lost to backscatter",
        host["held_by_tags_s"] and f"{host['held_by_tags_s']:.3g} s of waiting for it to end",
        host["query_s"] and f"{host['query_s']:.3g} s of queries",
    ]
    if any(costs):
        return [f"The tags cost the WiFi network {', and '.join(filter(None, costs))}."]
    return [f"The tags cost the WiFi network none of its {counted(attempts, 'packet')}."] if attempts else []


def _tags(names: list[str]) -> str:
    return f"Tag{'s' * (len(names) > 1)} {quoted(names, 3)}"
