"""One replication of the network: builds its sources, tags, reception models and MAC processes, and runs them."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import simpy

from ambient_net.arrays import FloatArray
from ambient_net.link.allocation.frequency_plan import FrequencyPlan, plan_frequencies
from ambient_net.link.association import ServingLink
from ambient_net.link.channel.propagation import TracedPoints, in_draw
from ambient_net.link.crowds.mobility import populations
from ambient_net.link.framing import excitation_of, frame_bits
from ambient_net.link.interference import InterferenceGroup
from ambient_net.link.link_tables import LinkTables
from ambient_net.link.motion.group import MovingGroup
from ambient_net.link.motion.members import Members
from ambient_net.link.uncertainty import Draws
from ambient_net.network.clock import SECOND, RandomStreams, ticks
from ambient_net.network.context import SimulationContext
from ambient_net.network.events import EventLog
from ambient_net.network.mac.air import AirInterface
from ambient_net.network.mac.interface import Mac, MacContext
from ambient_net.network.mac.tag_control import PacketTagControl, TagControl, TimedTagControl
from ambient_net.network.progress import RunProgress
from ambient_net.network.reception.model import ReceptionModel
from ambient_net.network.sources.radios import Radios
from ambient_net.network.sources.wifi.gains import WifiGains
from ambient_net.network.statistics import BINS, Statistics
from ambient_net.network.tags import harvest
from ambient_net.network.tags.energy import Capacitor
from ambient_net.network.tags.node import TagNode
from ambient_net.network.tags.reports import ReportQueue
from ambient_net.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Network:
    """All that is known before a replication starts."""

    scenario: Scenario
    mac: Mac
    radios: Radios
    plan: FrequencyPlan
    tables: list[LinkTables]
    """One for each interference group."""
    gains: WifiGains
    moving: list[MovingGroup | None]
    """For each interference group, its radio pairs in time if anything in it moves."""

    @classmethod
    def of(cls, scenario: Scenario, mac: Mac) -> "Network":
        """The network on the drawing."""
        return cls._planned(scenario, mac, Radios(scenario), plan_frequencies(scenario))._with_local_schedules()

    def in_draw(self, draw: Draws) -> "Network":
        """The network in one draw of the uncertainty. Each tag keeps its radio pair, its frequency and its slot."""
        if draw.is_nominal:
            return self
        scenario = in_draw(self.scenario, draw)
        groups = [_group_in(scenario, group) for group in self.plan.interference_groups]
        serving_links = list(self.plan.serving_links)
        for group in groups:
            for tag, index in zip(group.tags, group.serving, strict=True):
                serving_links[tag] = group.serving_links[index]
        plan = replace(self.plan, interference_groups=groups, serving_links=serving_links)
        return self._planned(scenario, self.mac, Radios(scenario), plan)

    @classmethod
    def _planned(cls, scenario: Scenario, mac: Mac, radios: Radios, plan: FrequencyPlan) -> "Network":
        bits = np.array([frame_bits(tag) for tag in scenario.tags])
        moving = [MovingGroup.of(scenario, group) for group in plan.interference_groups]
        tables = [
            LinkTables(
                group,
                plan.frequencies[group.tags],
                bits[group.tags],
                () if in_motion else _further_links(scenario, group),
            )
            for group, in_motion in zip(plan.interference_groups, moving, strict=True)
        ]
        return cls(scenario, mac, radios, plan, tables, WifiGains(scenario, plan), moving)

    def _with_local_schedules(self) -> "Network":
        """A source that moves meets all of its tags, but only those that it meets together need slots of their own."""
        group_of = {tag: moving for moving in self.moving if moving for tag in moving.group.tags.tolist()}
        frames = []
        for slots in self.plan.tdma_frames:
            moving = group_of.get(slots[0][0])
            frames += moving.local_schedules(slots) if moving else [slots]
        return replace(self, plan=replace(self.plan, tdma_frames=frames))


def _further_links(scenario: Scenario, group: InterferenceGroup) -> list[ServingLink]:
    """The radio pairs that may read the group's tags, although none is associated with them."""
    serving = {(each.link.name, each.source.name, each.receiver.name) for each in group.serving_links}
    traced = TracedPoints.of_tags(scenario, group.tags)
    return [
        ServingLink.of(link, source, receiver, group.tags, traced)
        for link, source, receiver in group.radio_pairs()
        if (link.name, source.name, receiver.name) not in serving
    ]


def _group_in(scenario: Scenario, group: InterferenceGroup) -> InterferenceGroup:
    """The same tags and serving links, on the channel of another scenario."""
    traced = TracedPoints.of_tags(scenario, group.tags)
    radios = scenario.radios
    serving_links = [
        ServingLink.of(each.link, radios[each.source.name], radios[each.receiver.name], group.tags, traced)
        for each in group.serving_links
    ]
    return replace(group, serving_links=serving_links)


def replication_draws(scenario: Scenario) -> list[Draws]:
    """The draw of each replication: first the drawing, and then fresh ones if the site or an orientation is uncertain.

    A replication's draw does not depend on how many there are.
    """
    uncertain = scenario.has_random_orientations or not scenario.uncertainty.is_zero
    return [
        Draws.of(scenario, 1, variant=number) if number and uncertain else Draws.nominal()
        for number in range(scenario.simulation.replications)
    ]


class Replication:
    """One run of the network, with the random streams of its `number`."""

    def __init__(self, network: Network, number: int, log: EventLog) -> None:
        self._scenario = scenario = network.scenario
        self._plan = network.plan
        random = RandomStreams(scenario.seed, number)
        self.context = SimulationContext(simpy.Environment(), ticks(scenario.simulation.duration), random, log)
        pass_times = [(tag.route and tag.route.pass_time(tag.point)) or np.inf for tag in scenario.tags]
        self.statistics = Statistics(self.context, [tag.name for tag in scenario.tags], np.array(pass_times, float))
        self.sources, self._streams = network.radios.start(self.context, network.gains)
        self._senders = [self.sources[name] for name in network.radios.senders]
        self.seconds_on_air = np.zeros((len(self._senders), BINS + 1))
        """Seconds for which each sender has sent, at the edges of the timeline's bins."""

        tolerance_ppm = np.array([serving.link.tag.clock_ppm for serving in self._plan.serving_links])
        draws = np.array([random("clock", tag.name).uniform(-1, 1) for tag in scenario.tags])
        self._clock_error_ppm: FloatArray = tolerance_ppm * draws

        duration = scenario.simulation.duration
        self._crowds = {
            crowd.table.name: Members(crowd.members(duration, number), duration, crowd.table.speed)
            for crowd in (populations(scenario) if any(network.moving) else [])
        }
        self._receptions = [self._build_group(*each) for each in zip(network.tables, network.moving, strict=True)]
        reception_of = {node: reception for reception in self._receptions for node in reception.nodes}
        self.nodes = sorted(reception_of, key=lambda node: node.index)
        traced = [serving for group in self._plan.interference_groups for serving in group.serving_links]
        self.air = AirInterface(self.context, scenario, self.sources, self.statistics, traced)
        self._start_mac(network.mac, [self._build_control(node, reception_of[node]) for node in self.nodes])

    def run(self, progress: RunProgress) -> None:
        end = self.context.end
        for edge in range(1, BINS + 1):
            progress.run(self.context.env, until=end * edge // BINS)
            self.seconds_on_air[:, edge] = [source.ticks_on_air() / SECOND for source in self._senders]
        for reception in self._receptions:
            reception.decide_pending()
        self.air.count_recorded()
        for node in self.nodes:
            node.close(end)
        for source in self._senders:
            source.close()

    def _build_group(self, tables: LinkTables, moving: MovingGroup | None) -> ReceptionModel:
        """The reception model of one interference group, with the group's tags and their energy harvesting."""
        scenario = self._scenario
        clock_error_ppm = self._clock_error_ppm[tables.group.tags]
        reception = ReceptionModel(
            self.context, scenario, tables, clock_error_ppm, self.sources, self.statistics, moving, self._crowds
        )
        harvesters = []
        for index in tables.group.tags.tolist():
            tag = scenario.tags[index]
            serving = self._plan.serving_links[index]
            node = TagNode(index, self.sources[serving.source.name], self.sources[serving.receiver.name], reception.add)
            node.has_one_pair = not reception.tries_several_pairs
            if tag.report_every:
                node.reports = ReportQueue(tag, self._clock_ratio(index), self.context.random("reports", tag.name))
            if store := tag.energy or scenario.simulation.store_of(serving.link.tag):
                node.active_power = serving.link.tag.active_power
                node.sleep_power = serving.link.tag.sleep_power
                node.capacitor = Capacitor(store, node.sleep_power, partial(self.statistics.add_outage, index))
                if store.harvests_rf or store.steady_start:
                    node.longest_sleep = harvest.STEP
                    harvesters.append((node, store))
            reception.nodes.append(node)
        if harvesters:
            places = np.searchsorted(tables.group.tags, [node.index for node, _ in harvesters])
            illuminations = partial(reception.illuminations, places)
            self.context.env.process(harvest.harvest(self.context, illuminations, harvesters))
        return reception

    def _build_control(self, node: TagNode, reception: ReceptionModel) -> TagControl:
        env = self.context.env
        tag = self._scenario.tags[node.index]
        serving = self._plan.serving_links[node.index]
        scheme = serving.link.scheme
        source = serving.source
        if excitation_of(source) == "packets":  # by the source, since a scheme may accept several kinds
            packets = scheme.frame_packets(source, frame_bits(tag))
            form = scheme.packet_format(source)
            return PacketTagControl(
                tag.name, serving.link, packets, env, node, reception, self._streams[source.name, form], form
            )
        length = max(ticks(scheme.frame_time(source, frame_bits(tag))), 1)
        true_length = round(length / self._clock_ratio(node.index))
        return TimedTagControl(tag.name, serving.link, length, env, node, reception, true_length)

    def _start_mac(self, mac: Mac, tags: list[TagControl]) -> None:
        shared = self._plan.tdma_frames
        scheduled = {index for slots in shared for slot in slots for index in slot}
        tdma_frames = [[[tags[index] for index in slot] for slot in slots] for slots in shared]
        tdma_frames += [[[tag]] for index, tag in enumerate(tags) if index not in scheduled]
        for process in mac.processes(MacContext(self.context.env, tags, tdma_frames, self.context.random, self.air)):
            self.context.env.process(process)

    def _clock_ratio(self, tag: int) -> float:
        """Ratio of the tag's clock rate to the nominal rate."""
        return 1 + float(self._clock_error_ppm[tag]) * 1e-6
