"""From a request to the readers' plan, with figures from draws that played no part in its choices."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ambient_net.arrays import FloatArray
from ambient_net.devices.radios.reader import Reader
from ambient_net.errors import InputError
from ambient_net.link.channel.propagation import on_same_channel
from ambient_net.link.reliability import RELIABLE
from ambient_net.link.uncertainty import Draws
from ambient_net.planning.documents import unused
from ambient_net.planning.planned import with_fixed_tags, with_radios
from ambient_net.planning.readers.fixed_tags import AntennaTrials, FixedTags
from ambient_net.planning.readers.selection import choose_antennas, group_into_readers
from ambient_net.planning.readers.sites import antenna_sites, proposed_sites
from ambient_net.planning.task import WEAK
from ambient_net.runtime.progress import track
from ambient_net.scenario import Link, Scenario
from ambient_net.scenario.tables.plan import Candidate, PlanTable
from ambient_net.schemes.front_end import predict

# These constants are assumptions.
_DRAWS_RANGE = (64, 1024)
_LEAST_TRIALS = 4096  # tags times draws, which resolves a share of 99.5 %
_LEAST_GAIN_RANGE = (0.005, 0.25)  # tags that an antenna must add on average

_CAUSES = (
    ("not powered", "No antenna gives it enough power. Allow more radios, or use a more sensitive tag."),
    ("not decoded", "It is powered, but a command or its reply is too weak. Use a slower encoding, or a nearer radio."),
    ("marginal", "It is read as drawn, but not in most orientations and fades. Allow more radios."),
)


class ReaderPlan(NamedTuple):
    """The parts of a `Plan` for fixed tags."""

    scenario: Scenario
    tags: pd.DataFrame
    unserved: pd.DataFrame
    antennas: pd.DataFrame
    curve: pd.DataFrame
    summary: dict[str, Any]


def has_fixed_tags(scenario: Scenario, table: PlanTable) -> bool:
    """Whether only readers are left to plan: for the scenario's tags, or for assets whose tags need no allocation."""
    if not table.targets:
        return table.tags is None
    links = {name for target in table.targets for name in ([target.link] if target.link else table.link or ())}
    is_inventory = len(links) == 1 and all(scenario.links[name].scheme.mac for name in links)
    return is_inventory and not any(target.radius for target in table.targets)


def plan_readers(request: Scenario, table: PlanTable) -> ReaderPlan:
    """Add antennas until `read_share` of the tags is read, and join them into readers."""
    base = with_fixed_tags(with_radios(request, ()), table)
    link = _link_of(base, table)
    indices = np.flatnonzero([tag.link == link.name for tag in base.tags])
    tags = FixedTags(on_same_channel(replace(base), base, silent=set(base.radios)), link, indices)
    candidates = list(table.candidates)
    if not candidates and table.max_radios:
        candidates = proposed_sites(base, table, link.pairs[0][0], tags.points)
    sites = antenna_sites(base, candidates)
    most = len(sites) if table.max_radios is None else min(table.max_radios, len(sites))

    existing = [tags.trials(radio) for radio in link.sources]
    draws = int(np.clip(_LEAST_TRIALS / len(indices), *_DRAWS_RANGE))
    validation = _Validation(tags, Draws.of(tags.scenario, draws, variant=2))
    for antenna in existing:
        validation.add(antenna)
    may_stay_unread = (1 - table.read_share) * len(indices)
    least_gain = float(np.clip(may_stay_unread / 4, *_LEAST_GAIN_RANGE))
    choices = choose_antennas(tags, sites, existing, Draws.of(base, draws, variant=1), least_gain)
    added: list[Candidate] = []
    for _ in track(range(most), "Antennas", most):
        if validation.read.mean() >= table.read_share or not (choice := next(choices, None)):
            break
        validation.add(choice.antenna)
        added.append(choice.candidate)
    added = _as_ports(link, added if table.candidates else _numbered(added, base, link), table.ports)
    planned = on_same_channel(with_radios(base, added), base)
    return _reader_plan(tags, validation, planned, table, [candidate.name for candidate in added])


class _Validation:
    """What the antennas so far read, in draws that play no part in where they go or how they are aimed."""

    def __init__(self, tags: FixedTags, draws: Draws) -> None:
        count = len(tags.indices)
        self._tags = tags
        self._draws = draws
        self.read = np.zeros((count, len(self._draws)), bool)
        self.causes = np.zeros(count, int)
        """(n,) index into `_CAUSES`: how far each tag gets on the drawing."""
        self.incident: list[FloatArray] = []
        """For each antenna, the (n,) mean watts at each tag."""
        self.reliability: list[FloatArray] = []
        """After each antenna, the (n,) chance that each tag is read."""

    def add(self, antenna: AntennaTrials) -> None:
        link = self._tags.link
        own = antenna.tags
        cascade = antenna.trials.cascade
        self.read[own] |= antenna.reads(self._draws, ~self.read)
        self.reliability.append(self.read.mean(axis=1))
        nominal = predict(link.scheme, cascade.pair, cascade.channel())
        is_decoded = nominal.ber <= self._tags.scenario.coverage.target_ber
        self.causes[own] = np.maximum(self.causes[own], link.tag.is_excited(nominal.incident).astype(int) + is_decoded)
        self.incident.append(np.zeros(len(self.read)))
        self.incident[-1][own] = cascade.pair.source.power * cascade.forward.power()


def _numbered(added: list[Candidate], scenario: Scenario, link: Link) -> list[Candidate]:
    """Proposed antennas, named in the order in which they were chosen."""
    names = set(scenario.radios)
    return [
        candidate.model_copy(update={"name": unused(f"{candidate.like} {number}", names)})
        for number, candidate in enumerate(added, len(link.sources) + 1)
    ]


def _link_of(scenario: Scenario, table: PlanTable) -> Link:
    names = {tag.link for tag in scenario.tags} & {*(table.link or ()), *(target.link for target in table.targets)}
    if not names:
        cure = "Add [[tags]] to site readers for, or give [plan] tags = 4 or a list of assets as targets."
        raise InputError("there is nothing to place", cure, place="plan")
    if len(names) > 1:
        cure = f'Name one, such as link = "{min(map(str, names))}".'
        raise InputError("readers are sited for the tags of one link at a time", cure, place="plan.link")
    link = scenario.links[str(names.pop())]
    templates = {candidate.like for candidate in table.candidates}
    if any(source is not receiver or source.route for source, receiver in link.pairs):
        cause = f'the link "{link.name}" is not read by readers that stand still and receive their own carrier'
        raise InputError(cause, "List the tags as targets with radius = 0, on another scheme.", place="plan")
    if strangers := templates - {source.name for source in link.sources}:
        cause = f'"{min(strangers)}" is not a reader of the link "{link.name}"'
        raise InputError(cause, f'Write like = "{link.sources[0].name}".', place="plan.candidates")
    return link


def _as_ports(link: Link, added: list[Candidate], ports: int) -> list[Candidate]:
    """The candidates as the ports of readers. A lone reader that is there already takes some of them."""
    if not link.scheme.mac:
        return added
    existing = list(link.sources) if len(link.sources) == 1 else []
    antennas = [*existing, *added]
    first = group_into_readers(np.reshape([each.point for each in antennas], (-1, 3)), ports).tolist()
    return [
        candidate.model_copy(update={"port_of": None if first[index] == index else antennas[first[index]].name})
        for index, candidate in enumerate(added, len(existing))
    ]


def _reader_plan(
    tags: FixedTags, validation: _Validation, planned: Scenario, table: PlanTable, added: list[str]
) -> ReaderPlan:
    radios = planned.links[tags.link.name].sources
    least = table.min_reliability or WEAK
    reliability = validation.reliability[-1]
    curve = []
    for number, chance in enumerate(validation.reliability[-len(added) - 1 :]):
        served = int(np.sum(chance >= least))
        curve.append((number, served, int(np.sum(chance >= RELIABLE)), chance.mean(), ", ".join(added[:number])))
    rows = pd.DataFrame({"name": [planned.tags[index].name for index in tags.indices]}, dtype="str")
    rows[["x", "y", "z"]] = tags.points
    rows["link"] = tags.link.name
    rows["source"] = np.array([radio.name for radio in radios])[np.argmax(validation.incident, axis=0)]
    rows["reliability"] = reliability.round(3)
    is_served = reliability >= least
    left_out = zip(rows.name[~is_served], validation.causes[~is_served], strict=True)
    unserved = pd.DataFrame(
        [(name, *_CAUSES[cause]) for name, cause in left_out], columns=["asset", "cause", "cure"], dtype="str"
    )
    antennas = pd.DataFrame(
        [
            {"name": radio.name, "reader": radio.unit if isinstance(radio, Reader) else radio.name}
            | dict(zip("xyz", radio.point.tolist(), strict=True))
            | {"azimuth_deg": radio.antenna.azimuth_deg, "tilt_deg": radio.antenna.tilt_deg}
            | {"added": radio.name in added, "tags": int(np.sum(rows.source[is_served] == radio.name))}
            for radio in radios
        ]
    )
    siting = pd.DataFrame(curve, columns=["radios", "assets", "reliable", "read_share", "names"])
    summary = {
        "wanted": len(rows),
        "served": int(is_served.sum()),
        "causes": {cause: int(number) for cause, number in unserved.cause.value_counts().items()},
        "worst_reliability": float(reliability.min()),
        "mean_reliability": float(reliability.mean()),
        "readers": int(antennas.reader.nunique()),
        "antennas": antennas.to_dict("records"),
        "siting": {"radios": added, "proved": False, "curve": siting.drop(columns="names").to_dict("records")},
    }
    return ReaderPlan(planned, rows[is_served].reset_index(drop=True), unserved, antennas, siting, summary)
