"""A plan as files, and in plain words."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from ambient_net.link.reliability import RELIABLE
from ambient_net.planning import Plan
from ambient_net.planning.evaluate import energy
from ambient_net.plot.plan_map import write_plan_figure, write_siting_figure
from ambient_net.plot.reader_map import write_read_share_figure, write_reader_figure
from ambient_net.report.records import write_csv
from ambient_net.runtime.writing import remove
from ambient_net.scenario.io.saving import save
from ambient_net.scenario.storeys import several_storeys, storey_title
from ambient_net.units import show, time_in_words, to_significant
from ambient_net.wording import counted, percent, quoted


def write_plan(plan: Plan, folder: Path) -> list[Path]:
    """Write the plan's table, scenario and map. Files of an earlier plan that this one does not have are removed."""
    summary = plan.summary
    comment = f"Planned by ambient-net {summary['version']}: {summary['served']} of {summary['wanted']} tags."
    files = [
        write_csv(plan.tags, folder / "plan.csv"),
        save(plan.scenario, folder / "planned.toml", comment),
        (write_plan_figure if plan.antennas is None else write_reader_figure)(plan, folder / "plan.png"),
    ]
    if plan.antennas is not None:
        files.append(write_csv(plan.antennas, folder / "antennas.csv"))
    if len(plan.unserved):
        files.append(write_csv(plan.unserved, folder / "unserved.csv"))
    if plan.siting is not None:
        write_curve = write_siting_figure if plan.antennas is None else write_read_share_figure
        files.append(write_curve(plan, folder / "siting.png"))
    for stale in {folder / "unserved.csv", folder / "siting.png", folder / "antennas.csv"}.difference(files):
        remove(stale)
    return files


def describe_plan(plan: Plan) -> list[str]:
    """The outcome first, then the radios to add, what was left out and why, and how far the plan can be trusted."""
    if plan.antennas is not None:
        return [*_readers(plan, plan.antennas), *_left_out(plan)]
    by_reads = "reads_per_hour" in plan.tags and len(plan.tags)
    return [
        *(_reads(plan) if by_reads else (*_outcome(plan), *_storeys(plan), *_weak_tags(plan))),
        *_medium(plan),
        *_energy(plan),
        *_wifi_channels(plan),
        *_siting(plan),
        *_left_out(plan),
        *_baseline_comparison(plan),
    ]


def _readers(plan: Plan, antennas: pd.DataFrame) -> Iterator[str]:
    summary = plan.summary
    share = summary["mean_reliability"]
    yield (
        f"{counted(summary['readers'], 'reader')} with {counted(len(antennas), 'antenna')}, {antennas.added.sum()} of "
        f"them new, can be expected to read {share:.1%} of {counted(summary['wanted'], 'tag')}. antennas.csv says "
        "where each goes and how it is aimed. Check that each place can be reached and wired."
    )
    table = plan.request.plan
    assert table
    if share < table.read_share:
        cure = "No further site adds to it: add candidates nearer to the weakest tags, or lower read_share."
        if table.max_radios is None and not table.candidates:
            cure = "To have antennas added, give max_radios or candidates."
        elif antennas.added.sum() == table.max_radios:
            cure = "For more, raise max_radios."
        yield f"That is under the read_share of {table.read_share:.1%}. {cure}"
    links = [plan.scenario.links[name] for name in plan.tags.link.unique()]
    if any(plan.scenario.simulation.store_of(link.tag) for link in links):
        yield "That share counts tags that must charge their store first. A simulation gives their waits."
    if summary["readers"] > 1:
        yield "That share leaves out interference between the readers. A simulation counts it, and gives the times."


def _outcome(plan: Plan) -> Iterator[str]:
    tags = plan.tags
    wanted = plan.summary["wanted"]
    table = plan.scenario.coverage
    if not len(tags):
        yield "No tag could be placed so that it works."
        return
    share = f"{len(tags):,} of {wanted:,} tags" if len(tags) < wanted else counted(wanted, "tag")
    mounted = f"Mounted within {show(table.tolerance, 'm')} of its place" if table.tolerance else "Mounted exactly"
    built = "" if plan.scenario.uncertainty.is_zero else ", on the site as it is really built"
    yield (
        f"Placed {share}. {mounted}{built}, the average tag has a chance of {percent(tags.reliability.mean())} to "
        f"meet a BER of {table.target_ber:g}, and the worst {percent(tags.reliability.min())}."
    )
    after_tries = tags.reliability_after_tries
    if (after_tries > tags.reliability).any():
        yield (
            "Test each tag as you mount it. If it is not read, try its fallback spots in order: that raises the "
            f"average to {percent(after_tries.mean())}, and the worst to {percent(after_tries.min())}."
        )


def _reads(plan: Plan) -> Iterator[str]:
    tags = plan.tags
    wanted = plan.summary["wanted"]
    share = f"{len(tags):,} of {wanted:,} tags" if len(tags) < wanted else counted(wanted, "tag")
    typical, worst = (f"{to_significant(rate, 2):,g}" for rate in tags.reads_per_hour.quantile([0.5, 0]))
    yield (
        f"Placed {share} where the crowds read them most often. With the air to itself, the typical tag is read "
        f"{typical} times an hour, and the worst {worst}."
    )
    yield (
        f"The chance of a read within {time_in_words(plan.scenario.coverage.read_within)} is "
        f"{percent(tags.read_probability.mean())} on average, and {percent(tags.read_probability.min())} at worst."
    )


def _storeys(plan: Plan) -> Iterator[str]:
    for storey in several_storeys(plan.scenario.site):
        if len(tags := plan.tags[plan.tags.storey.isin([storey.number])]):
            chances = f"{percent(tags.reliability.mean())} on average, and {percent(tags.reliability.min())} at worst"
            yield f"On {storey_title(storey)}: {counted(len(tags), 'tag')}, with a chance of {chances}."


def _weak_tags(plan: Plan) -> Iterator[str]:
    tags = plan.tags
    if len(doubtful := tags.name[tags.reliability_after_tries < RELIABLE]):
        yield f"Under {RELIABLE:.0%} even after those tries: {quoted(doubtful)}."
    if len(weak := tags[tags.advice != ""]):
        yield (
            f"More likely to fail than to work at the first spot: {quoted(weak.name)}. "
            f'For "{weak.name.iloc[0]}": {weak.advice.iloc[0]}'
        )


def _medium(plan: Plan) -> Iterator[str]:
    tags = plan.tags
    if len(late := tags[tags.airtime_load > 1]):
        yield (
            f"There is not time for all the reports of {counted(len(late), 'tag')}, which are sent up to "
            f"{late.airtime_load.max():.3g} times less often than asked. Raise report_every, or add a source."
        )
    if (slots := plan.summary["most_turns"]) > 1:
        yield f"Tags share frequencies by TDMA, with up to {slots:,} time slots in a TDMA frame."
    if len(times := tags.symbol_time_s.dropna().unique()) > 1:
        yield f"Symbols last from {show(times.min(), 's')} to {show(times.max(), 's')}: weak tags have the longer ones."


def _energy(plan: Plan) -> Iterator[str]:
    for verdict, tags in plan.tags.groupby("energy_balance", sort=False):
        these = "the tags" if len(tags) == len(plan.tags) else quoted(tags.name)
        draw = f"up to {show(tags.draw_w.max(), 'W')} on average"
        balance = f"{draw}, against a harvest of as little as {show(tags.harvest_w.fillna(0).min(), 'W')}"
        if verdict == energy.PAID:
            yield f"The harvest pays for the reports of {these}."
        elif verdict == energy.ON_BATTERY:
            yield f"The battery must pay for the reports of {these}: they draw {balance}."
        elif verdict == energy.SHORT:
            yield f"The harvest cannot pay for all the reports of {these}: they draw {balance}."
        elif tags.draw_w.any():
            yield (
                f"Whether a harvest can pay for the reports was not checked for {these}. They draw {draw}. "
                "Describe their store and harvester in [simulation.energy]."
            )
        else:
            yield (
                f"Whether a harvest can pay for the reports was not checked for {these}, whose hardware states no "
                "consumption. Give the link's tag an active_power and a sleep_power, and add [simulation.energy]."
            )


def _wifi_channels(plan: Plan) -> Iterator[str]:
    """Name each WiFi receiver that needs several cards, since a card receives one channel at a time."""
    radios = plan.scenario.radios
    shifted = plan.tags.dropna(subset="switch_frequency_hz")
    for name, tags in shifted.groupby("receiver", sort=False):
        if radios[str(name)].kind == "wifi":
            channels = sorted({radios[tag.source].carrier + tag.switch_frequency_hz for tag in tags.itertuples()})
            if len(channels) > 1:
                yield (
                    f'"{name}" must listen at {" and ".join(show(channel, "Hz") for channel in channels)}, with a card '
                    "for each. To keep a source's tags to one channel, give their link a shift."
                )


def _siting(plan: Plan) -> Iterator[str]:
    if (siting := plan.summary.get("siting")) is None:
        return
    if not siting["radios"]:
        yield "No radio is added."
        return
    optimality = (
        "No fewer of the places tried serve as many assets."
        if siting["proved"]
        else "In its time, the solver could not rule out fewer."
    )
    yield f"Add {counted(len(siting['radios']), 'radio')}: {quoted(siting['radios'], 12)}. {optimality}"
    if plan.request.plan and not plan.request.plan.candidates:
        yield "The planner proposed these places, which planned.toml gives. Check that each can be reached and wired."


def _left_out(plan: Plan) -> Iterator[str]:
    for cause, group in plan.unserved.groupby("cause", sort=False):
        example = "" if group.cure.nunique() == 1 else f'For "{group.asset.iloc[0]}": '
        yield f"Left out, {cause}: {quoted(group.asset)}. {example}{group.cure.iloc[0]}"


def _baseline_comparison(plan: Plan) -> Iterator[str]:
    if plan.proof is None:
        return
    planned, *baselines = plan.proof.itertuples()
    if pd.notna(planned.simulated_delivery):
        yield (
            f"Over all the tags asked for, the plan delivers {percent(planned.simulated_delivery)} of frames in "
            f"simulation, against {percent(planned.predicted_delivery)} predicted."
        )
    others = " and ".join(
        f'{percent(row.reliability)} for "{row.plan}"'
        + (f" (which delivers {percent(row.simulated_delivery)})" if pd.notna(row.simulated_delivery) else "")
        for row in baselines
    )
    yield f"Its mean reliability is {percent(planned.reliability)}, against {others}."
    table = plan.request.plan
    if table and table.min_reliability and any(row.reliability > planned.reliability for row in baselines):
        yield "A naive plan is ahead since it keeps the tags that min_reliability leaves out. Remove it to place them."
