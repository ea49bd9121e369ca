"""Why a tag is weak or was left out, and what would cure it. A cure that names a figure has been tried."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ambient_net.arrays import FloatArray
from ambient_net.devices.radios.radio import Radio
from ambient_net.link.channel.propagation import TracedPoints, on_same_channel
from ambient_net.planning.candidates import needs
from ambient_net.planning.candidates.configurations import LinkConfiguration, configurations_of, symbol_time
from ambient_net.planning.candidates.demand import Demand
from ambient_net.planning.candidates.screening import best_reliability
from ambient_net.planning.candidates.search import TagCandidate
from ambient_net.planning.task import WEAK, Task
from ambient_net.scenario.placing import is_distant
from ambient_net.schemes.front_end import predict
from ambient_net.units import show, to_db

NO_PLACE = "no place to mount"
NO_ROOM = "too close to other tags"
NO_FREQUENCY = "no free frequency"
NO_ENERGY = "too little energy"
NO_SOURCE = "no source near"
POSITION_SENSITIVE = "too sensitive to position"

# These are assumptions.
_LONGEST_TRIED = 64  # times the link's symbol time
_MARGIN = 0.1  # over the least reliability, since a cure is tried with a rough search
_MOST_TRIED = 100  # demands for which cures are tried. Further ones are only told to add a radio.


class Finding(NamedTuple):
    """Why a tag is weak or was left out, in words for the user."""

    cause: str
    cure: str


class Diagnosis:
    """Finds causes and cures from the search's candidates, and from further quick searches."""

    def __init__(self, task: Task, candidates: Mapping[Demand, Sequence[TagCandidate]]) -> None:
        self._task = task
        self._candidates = candidates
        self._least = task.table.min_reliability or WEAK
        self._cured_from = min(self._least + _MARGIN, 1)
        self._slowest = [by_symbol_time[-1] for by_symbol_time in task.configurations.values()]

    def of(self, left_out: Sequence[Demand], weak: Sequence[Demand]) -> dict[Demand, Finding]:
        """For the demands that lack a tag, and those whose tags are placed but weak."""
        findings = {each: found for each in left_out if (found := self._crowded(each) or self._unmountable(each))}
        rest = [demand for demand in dict.fromkeys([*left_out, *weak]) if demand not in findings]
        if not rest:
            return findings
        findings |= self._lacking_energy(rest)
        rest = [demand for demand in rest if demand not in findings]
        cures: dict[Demand, list[str]] = {demand: [] for demand in rest}
        for demand, cure in (*self._longer_symbols(rest[:_MOST_TRIED]), *self._wider_reach(rest[:_MOST_TRIED])):
            cures[demand].append(cure)
        return findings | {demand: self._weak(demand, cures[demand]) for demand in rest}

    def _cured(self, demands: Sequence[Demand], configurations: Sequence[LinkConfiguration]) -> list[Demand]:
        best = best_reliability(self._task, demands, configurations).max(axis=1)
        return [demand for demand, reliability in zip(demands, best, strict=True) if reliability >= self._cured_from]

    def _crowded(self, demand: Demand) -> Finding | None:
        """For a demand that has spots that work, and got too few of them."""
        if not any(each.usable for each in self._candidates[demand]):
            return None
        wider = "widen the area" if demand.asset is None else "widen its radius"
        spacing = self._task.table.min_spacing
        return Finding(NO_ROOM, f"Every spot that works is taken. Lower min_spacing from {spacing:g} m, or {wider}.")

    def _lacking_energy(self, demands: Sequence[Demand]) -> dict[Demand, Finding]:
        """For those demands that would be read if their tags needed no power, and get less than they need."""
        scenario = self._task.scenario
        hardware = [each.link.tag for each in self._slowest]
        if not any(tag.sensitivity or scenario.simulation.store_of(tag) for tag in hardware):
            return {}
        powered = replace(scenario, simulation=scenario.simulation.model_copy(update={"energy": None}))
        task = Task(on_same_channel(powered, scenario), self._task.table)
        best = best_reliability(task, demands, [_needing_nothing(each) for each in self._slowest]).max(axis=1)
        readable = [demand for demand, reliability in zip(demands, best, strict=True) if reliability >= self._least]
        return {demand: found for demand in readable if (found := self._underpowered(demand))}

    def _unmountable(self, demand: Demand) -> Finding | None:
        if len(self._task.spots(demand)):
            return None
        where = "in the coverage area" if demand.asset is None else f"within {demand.radius:g} m"
        rules = [key for key in ("allowed", "forbidden", "heights") if getattr(self._task.table, key)]
        rules += ["mount"] * (self._task.table.mount == "wall")
        cure = f"No spot {where} is in the open, at a safe distance from antennas, clear of other tags"
        cure += f", and within the plan's {' and '.join(rules)}." if rules else "."
        wider = "widen the area" if demand.asset is None else "widen its radius"
        return Finding(NO_PLACE, f"{cure} {_either([*(f'change {key}' for key in rules), wider])}")

    def _underpowered(self, demand: Demand) -> Finding | None:
        """For a demand that would be read if its tag needed no power."""
        scenario = self._task.scenario
        shortfalls = []
        points = self._task.spots(demand)
        traced = TracedPoints(scenario, points, mountings=[demand.mounting] * len(points))
        for link in (scenario.links[name] for name in demand.links):
            for source, receiver in link.pairs:
                cascade = traced.cascade(link, source, receiver)
                need = max(link.tag.sensitivity, needs.required_power(scenario, link, source, demand.report_every))
                got = np.median(predict(link.scheme, cascade.pair, cascade.channel()).incident)
                shortfalls.append((need / max(float(got), 1e-30), need))
        ratio, need = min(shortfalls)
        if math.isinf(need):
            return Finding(
                NO_ENERGY, "Its store harvests less than it draws. Give it light, rf_efficiency or a battery."
            )
        if ratio <= 1:
            return None
        cure = (
            f"It needs {to_db(need) + 30:.0f} dBm and gets {math.ceil(to_db(ratio))} dB less. Add a source nearer to it"
        )
        return Finding(NO_ENERGY, f"{cure}, raise the source's power, or use a tag that needs less.")

    def _longer_symbols(self, demands: Sequence[Demand]) -> Iterator[tuple[Demand, str]]:
        scenario = self._task.scenario
        for name, allowed in self._task.configurations.items():
            lengthened = configurations_of(scenario, name, _LONGEST_TRIED * (symbol_time(scenario.links[name]) or 0))
            longer = [each for each in lengthened if each.doublings > allowed[-1].doublings]
            curable = self._cured(demands, longer[-1:]) if longer else []
            demands = [demand for demand in demands if demand not in curable]
            for configuration in longer:
                cured = self._cured(curable, [configuration])
                curable = [demand for demand in curable if demand not in cured]
                cure = f'set max_symbol_time = "{show(symbol_time(configuration.link) or 0, "s")}"'
                yield from ((each, cure) for each in cured if needs.has_time(configuration.link, each.report_every))

    def _wider_reach(self, demands: Sequence[Demand]) -> Iterator[tuple[Demand, str]]:
        demands = [demand for demand in demands if demand.asset is not None]
        for factor in (2, 4):
            wider = {replace(demand, radius=factor * max(demand.radius, 0.125)): demand for demand in demands}
            cured = {wider[each]: each.radius for each in self._cured(list(wider), self._slowest)}
            yield from ((demand, f"widen its radius to {radius:g} m") for demand, radius in cured.items())
            demands = [demand for demand in demands if demand not in cured]

    def _weak(self, demand: Demand, cures: list[str]) -> Finding:
        best = max((each.reliability for each in self._candidates[demand]), default=0.0)
        if self._task.table.min_reliability and best >= self._least / 2:
            return position_sensitive(best, cures)
        links = [self._task.scenario.links[name] for name in demand.links]
        if demand.asset is None:
            return Finding(NO_SOURCE, _either([*cures, "add a source or a receiver in the area"]))
        radios_by_role = {
            "source": [radio for link in links for radio in link.sources],
            "receiver": [radio for link in links for radio in link.receivers],
        }
        return Finding(NO_SOURCE, _either([*cures, _nearer_radio(demand.asset, radios_by_role)]))


def _nearer_radio(asset: FloatArray, radios_by_role: dict[str, list[Radio]]) -> str:
    """Asks for the end of the link that is further off, since the longer hop has more to gain."""
    nearest = [
        (*min((float(np.linalg.norm(radio.point - asset)), radio.name) for radio in near), role)
        for role, radios in radios_by_role.items()
        if (near := [radio for radio in radios if not is_distant(radio)])
    ]
    distance, name, role = max(nearest)
    return f'add a {role} near it: the nearest, "{name}", is {distance:.3g} m away'


def position_sensitive(reliability: float, cures: Sequence[str] = ()) -> Finding:
    """For a tag that works in too few of the draws for the `min_reliability` of its plan."""
    lower = f"lower min_reliability to {math.floor(20 * reliability - 0.5) / 20:g}"
    options = [*cures, "bring a radio nearer", "calibrate the site", *[lower] * (reliability > 0.1)]
    return Finding(POSITION_SENSITIVE, f"Its best spot has a reliability of {reliability:.2f}. {_either(options)}")


def why_unread(candidates: Sequence[TagCandidate]) -> Finding:
    """Why a tag with those candidates would be left out of a plan among crowds."""
    if not candidates:
        return Finding(NO_PLACE, "Widen its radius, or the regions and heights that [plan] allows.")
    if any(candidate.usable for candidate in candidates):
        return Finding(NO_ROOM, "Lower min_spacing, or allow more ground.")
    return Finding(NO_SOURCE, "Put it nearer to where people stand or to the receiver, or lengthen the link's symbols.")


def jammed(reliability: float) -> Finding:
    cure = f"Among the other tags its reliability falls to {reliability:.2f}. Add another source, or place fewer tags."
    return Finding(NO_FREQUENCY, cure)


def jamming(victim: str) -> Finding:
    return Finding(NO_FREQUENCY, f'It would jam "{victim}", which sends at any time. Give that tag takes_turns = true.')


def _either(cures: Sequence[str]) -> str:
    sentence = ", or ".join(cures)
    return f"{sentence[0].upper()}{sentence[1:]}."


def _needing_nothing(configuration: LinkConfiguration) -> LinkConfiguration:
    tag = configuration.link.tag.model_copy(update={"sensitivity": 0.0, "energy": None})
    return replace(configuration, tuned=tuple(replace(link, tag=tag) for link in configuration.tuned))
