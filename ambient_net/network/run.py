"""`simulate`, and what it returns."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.errors import InputError, InputWarning
from ambient_net.link.allocation.frequency_plan import FrequencyPlan
from ambient_net.link.channel.depth import check_depth_at_tags
from ambient_net.link.channel.propagation import on_same_channel
from ambient_net.link.framing import has_downlink
from ambient_net.link.samples.detector import Detectors, with_detectors
from ambient_net.link.uncertainty import Draws
from ambient_net.network import results
from ambient_net.network.clock import SECOND, ticks
from ambient_net.network.events import EventLog
from ambient_net.network.inventory import Inventory, inventory_summary, with_inventory_columns
from ambient_net.network.mac.interface import Mac, check_mac
from ambient_net.network.mac.inventory_limits import warn_of_inventory_limits
from ambient_net.network.mac.protocols import mac_of
from ambient_net.network.mac.usage import add_access_used
from ambient_net.network.progress import RunProgress
from ambient_net.network.reception.null_shifts import warn_of_null_shifts
from ambient_net.network.reception.rough import warn_of_rough_frames
from ambient_net.network.replication import Network, Replication, replication_draws
from ambient_net.network.sources.radios import Radios
from ambient_net.runtime.display import notebook_html
from ambient_net.runtime.progress import measuring
from ambient_net.scenario import Scenario, load
from ambient_net.scenario.cells import Cell
from ambient_net.scenario.loading import ScenarioLike

_CLOSE_UP = ticks(0.012)  # the length of the timeline's close-up
_CLOSE_UP_SEARCH = ticks(1.0)  # the time in the middle of the run that is searched for a frame to show in it


@dataclass(frozen=True, eq=False)
class Timeline:
    """The first replication, in a size that does not grow with its duration."""

    tags: IntArray
    """(3, tags, bins) how many delivered frames, lost frames and outages overlap each equal time bin of the run."""
    airtime_share: FloatArray
    """(sources, bins) share of each time bin for which a source sends."""
    window: tuple[float, float]
    """A few milliseconds near the middle of the run, in seconds. A frame begins in them, if one is near."""
    events: pd.DataFrame
    """The events that overlap the window."""


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """The results of a simulation. docs/network.md explains the columns."""

    scenario: Scenario
    tags: pd.DataFrame
    """A row for each tag."""
    sources: pd.DataFrame
    """A row for each radio that sends."""
    summary: dict[str, Any]
    events: pd.DataFrame
    """A row for each event of the first replication. Empty unless events were asked for."""
    timeline: Timeline
    frequency_plan: FrequencyPlan

    def __repr__(self) -> str:
        totals = "{tags_heard} of {tags} tags read, {frames_delivered} of {frames_sent} frames delivered"
        return f"<Run {self.scenario.name!r}: {totals.format_map(self.summary)}>"

    def _repr_html_(self) -> str:
        main = [
            "name",
            "link",
            "snr_db",
            "frames_sent",
            "frames_delivered",
            "goodput_bps",
            "first_read_s",
            "main_loss",
        ]
        sources = self.sources.filter(["name", "kind", "airtime_share", "transmissions"])
        return notebook_html(repr(self)[1:-1], {"tags": self.tags.filter(main), "sources": sources})


def simulate(
    scenario: ScenarioLike, *, events: bool | None = None, mac: Mac | None = None, detector: Detectors | None = None
) -> Run:
    """Simulate a scenario's sources and tags in time, as its `[simulation]` table says.

    The first replication runs on the drawing, and each further one on a fresh draw of `[uncertainty]`.
    The same scenario and seed give the same results. docs/network.md describes the models and the result tables.

    Args:
        scenario: A scenario, the path of its file, or its tables as a dictionary.
        events: Whether `Run.events` keeps a row for every sounding, packet, frame and outage. Default: the table's key.
        mac: Your own protocol, which then drives all tags: see docs/extending.md.
        detector: Your own function from samples to bits, or one for each of some links by name. It takes the place of
            the scheme's receiver, and the run is then at waveform fidelity.

    Raises:
        InputError: If the scenario is wrong, or if no radio in it sends anything.

    Example:
        A monostatic reader, and a tag 1 m away that reports every 0.1 s:

        >>> reader = {"name": "reader", "kind": "reader", "position": [0, 0, 1.5], "frequency": "915 MHz"}
        >>> link = {"name": "rfid", "scheme": "monostatic", "source": "reader"}
        >>> tag = {"name": "tag", "link": "rfid", "position": [1, 0, 1.5], "report_every": "0.1 s"}
        >>> run = simulate({"radios": [reader], "links": [link], "tags": [tag], "simulation": {"duration": "1 s"}})
        >>> run.summary["frames_delivered"]
        10
    """
    scenario = load(scenario)
    check_depth_at_tags(scenario)
    has_own_mac = mac is not None
    simulated = scenario if detector is None else with_detectors(scenario, detector, has_own_mac=has_own_mac)
    if mac is None:
        _warn_of_unused_retries(scenario)
        mac = mac_of(simulated)
    else:
        check_mac(mac)
        simulated = _for_own_mac(simulated)
    run = simulate_with_mac(simulated, mac, events=events)
    warn_of_null_shifts(simulated, run.frequency_plan, run.tags.frames_sent)
    if not has_own_mac:
        warn_of_inventory_limits(scenario, run.frequency_plan)
    return replace(run, scenario=scenario)


def simulate_with_mac(scenario: Scenario, mac: Mac, *, events: bool | None = None, draws: Draws | None = None) -> Run:
    """`simulate` under any MAC. The frequency plan is still the one for the scenario's `simulation.access`.

    With `draws`, there is one replication in each of them, in place of those of `[simulation]`.
    """
    settings = scenario.simulation
    if not Radios(scenario).senders:
        raise InputError("no radio sends anything", "Add a source, a link and tags.", scenario.file, "radios")
    network = Network.of(scenario, mac)
    keep_events = settings.events if events is None else events
    end = ticks(settings.duration)
    search_start = max(end - _CLOSE_UP_SEARCH, 0) // 2
    search_end = min(search_start + _CLOSE_UP_SEARCH, end)
    log = EventLog(-1, end) if keep_events else EventLog(search_start, search_end)

    tag_totals = []
    source_totals = []
    inventories = []
    rough_frames = np.zeros(len(scenario.tags), int)
    all_draws = replication_draws(scenario) if draws is None else list(draws)
    task = "Simulating the network" + f", {len(all_draws):,} replications" * (len(all_draws) > 1)
    with measuring(task, len(all_draws) * end) as report:
        progress = RunProgress(report)
        for number, draw in enumerate(all_draws):
            replication = Replication(network.in_draw(draw), number, log if number == 0 else EventLog(0, 0))
            with threadpool_limits(1, "blas"):  # the receivers' products are small, and threads would only wait
                replication.run(progress)
            inventories.append(Inventory.of(replication))
            rough_frames += replication.statistics.rough_frames
            tag_totals.append(results.tag_totals(network, replication))
            source_totals.append(results.source_totals(network, replication))
            if number == 0:
                event_table = log.table()
                timeline = _timeline(replication, settings.duration, event_table, search_start, search_end)

    sources = results.source_table(network, source_totals)
    tags = results.tag_table(network, tag_totals, sources)
    tags = with_inventory_columns(tags, inventories)
    warn_of_rough_frames(tags, rough_frames)
    summary = results.summary(network, tag_totals, tags, sources) | inventory_summary(inventories)
    add_access_used(summary, scenario, mac, tags)
    summary["cells"] = [_cell_summary(cell) for cell in scenario.cells]
    return Run(
        scenario, tags, sources, summary, event_table if keep_events else event_table[:0], timeline, network.plan
    )


def _for_own_mac(scenario: Scenario) -> Scenario:
    """Unless `access` is stated, tags get their frequencies as under ALOHA, and so contend for the medium."""
    settings = scenario.simulation
    if settings.retries:
        message = "simulation.retries has no effect under your own MAC, which decides what to repeat. Remove it."
        warnings.warn(message, InputWarning, stacklevel=3)
    if "access" in settings.model_fields_set:
        return scenario
    return on_same_channel(replace(scenario, simulation=settings.model_copy(update={"access": "aloha"})), scenario)


def _warn_of_unused_retries(scenario: Scenario) -> None:
    for name in dict.fromkeys(str(tag.link) for tag in scenario.tags) if scenario.simulation.retries else ():
        if not any(has_downlink(source) for source in scenario.links[name].sources):
            message = (
                f'simulation.retries: the source of "{name}" has no downlink, so its tags get no acknowledgements '
                "and repeat nothing. Only a reader or a WiFi source has one."
            )
            warnings.warn(message, InputWarning, stacklevel=3)


def _cell_summary(cell: Cell) -> dict[str, Any]:
    return {
        "base_station": cell.base_station,
        "frequency_hz": cell.carrier,
        "phones": cell.phones,
        "connected": cell.connected,
        "srs_period_s": cell.period / 1e3,
    }


def _timeline(
    replication: Replication, duration: float, events: pd.DataFrame, search_start: int, search_end: int
) -> Timeline:
    start, end = _close_up_window(events, search_start, search_end)
    in_window = (events.time_ns < end) & (events.time_s + events.duration_s > start / SECOND)
    on_air = np.diff(replication.seconds_on_air)
    shares = on_air * on_air.shape[1] / duration
    return Timeline(replication.statistics.timeline(), shares, (start / SECOND, end / SECOND), events[in_window])


def _close_up_window(events: pd.DataFrame, earliest: int, latest: int) -> tuple[int, int]:
    """A few milliseconds between those ticks, around the start of the frame that is nearest to their middle."""
    middle = (earliest + latest) // 2
    starts = events.time_ns[events.kind == "frame"].to_numpy()
    starts = starts[(starts >= earliest) & (starts < latest)]
    centre = int(starts[np.abs(starts - middle).argmin()]) if len(starts) else middle
    millisecond = ticks(1e-3)
    first = max(min((centre - _CLOSE_UP // 3) // millisecond * millisecond, latest - _CLOSE_UP), earliest)
    return first, min(first + _CLOSE_UP, latest)
