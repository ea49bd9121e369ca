"""How good the planner is.

It plans 12 assets on the sites of the benchmark `uncertainty`, and installs the plan and both naive plans in buildings
that are really displaced and traced anew. Every tag keeps its planned frequency and slot. The targets: the plan's mean
claim is within 0.05, and it is behind neither naive plan in working tags or in delivered frames.
"""

import argparse
import sys
import tempfile
import time
import warnings
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from _buildings import displaced_building, mounting_errors
from uncertainty import LINKS, SET_UPS, Cells, cell_centres, scenario_of

import ambient_net as an
from ambient_net.arrays import FloatArray
from ambient_net.link.allocation.frequency_plan import plan_frequencies
from ambient_net.link.channel.propagation import TracedPoints, on_same_channel
from ambient_net.link.interference import Couplings
from ambient_net.planning.candidates.needs import FRAME_BITS
from ambient_net.planning.evaluate.baselines import baseline_plans
from ambient_net.planning.planned import with_tags
from ambient_net.planning.tables import fallback_columns
from ambient_net.planning.task import Task

ASSETS = 12
RADIUS = 0.5
MOUNTINGS = 4  # of every tag in each building
LARGEST_ERROR = 0.05


class Installation:
    """A plan's tags, with the frequencies and slots that the drawing gives them, and any fallback spots."""

    def __init__(self, scenario: an.Scenario, fallbacks: FloatArray | None = None) -> None:
        self._plan = plan_frequencies(scenario)
        first = np.array([tag.point for tag in scenario.tags])[:, None]
        spots = first if fallbacks is None else np.concatenate([first, fallbacks], axis=1)
        self._spots = np.where(np.isnan(spots), first, spots)
        self._assets = [int(tag.name) for tag in scenario.tags]
        (group,) = self._plan.interference_groups
        self._coupling = Couplings.of(group, self._plan.frequencies).matrix() * (1 - np.eye(len(first)))
        in_slots = {tag for slots in self._plan.tdma_frames for slot in slots for tag in slot}
        self._frames = self._plan.tdma_frames + [[[tag]] for tag in range(len(first)) if tag not in in_slots]

    def in_building(self, building: an.Scenario, errors: FloatArray) -> FloatArray:
        """The shares of all assets whose tag works at once, whose tag works at some spot, and of frames delivered.

        Args:
            building: It gives the channel.
            errors: (assets, mountings, 3) by which each tag misses its spot.
        """
        points = self._spots[:, :, None] + errors[self._assets][:, None]
        traced = TracedPoints(building, points.reshape(-1, 3))
        index = np.arange(len(traced.points)).reshape(points.shape[:3])
        works = np.zeros(index.shape, bool)
        delivery = np.zeros(index.shape)
        detectors = [
            (each.link.name, str(at)) for each, at in zip(self._plan.serving_links, self._plan.frequencies, strict=True)
        ]
        for detector in set(detectors):
            tags = [tag for tag, own in enumerate(detectors) if own == detector]
            serving = self._plan.serving_links[tags[0]]
            scheme = serving.link.scheme.retuned(self._plan.frequencies[tags[0]])
            radios = (building.radios[serving.source.name], building.radios[serving.receiver.name])
            cascade = traced.cascade(replace(serving.link, scheme=scheme), *radios)
            channel = cascade.channel()
            alone = scheme.performance(cascade.pair, channel)
            snr = (10 ** (alone.snr_db / 10) * serving.link.tag.is_excited(alone.incident))[index[:, 0]]
            inr = np.zeros(index.shape)
            for tag in tags:
                inr[tag] = self._worst_inr(tag, self._coupling[tag][:, None] * snr)
            result = scheme.performance(cascade.pair, channel, inr.ravel())
            works[tags] = ((result.ber <= building.coverage.target_ber) & traced.in_the_open)[index[tags]]
            arrives = scheme.frame_success(radios[0], result, np.full(inr.size, FRAME_BITS)) * traced.in_the_open
            delivery[tags] = arrives[index[tags]]
        totals = [works[:, 0].sum(), works.any(axis=1).sum(), delivery[:, 0].sum()]
        return np.array(totals) / (ASSETS * MOUNTINGS)

    def _worst_inr(self, tag: int, inr: FloatArray) -> FloatArray:
        """From the tag's own slot, and from the strongest slot of every other TDMA frame."""
        total = np.zeros(MOUNTINGS)
        for slots in self._frames:
            at_once = [slot for slot in slots if tag in slot] or slots
            total += np.max([inr[slot].sum(axis=0) for slot in at_once], axis=0)
        return total


class Row(NamedTuple):
    """Shares of all the assets, in which one that is left out counts as a failure."""

    claimed: float
    working: float
    on_asset_working: float
    brightest_working: float
    claimed_after_tries: float
    after_tries: float
    frames: float
    on_asset_frames: float
    brightest_frames: float

    @property
    def passes(self) -> bool:
        honest = max(abs(self.claimed - self.working), abs(self.claimed_after_tries - self.after_tries))
        ahead = self.working >= max(self.on_asset_working, self.brightest_working)
        delivers = self.frames >= max(self.on_asset_frames, self.brightest_frames) - 5e-4  # a tie, as it is printed
        return honest <= LARGEST_ERROR and ahead and delivers


class Comparison:
    """One link's plan and its two naive plans, and how they have done in the buildings so far."""

    def __init__(self, scenario: an.Scenario, link: str, cells: Cells) -> None:
        assets = cell_centres(scenario, cells)[:ASSETS].round(2).tolist()
        targets = [{"name": str(number), "position": point} for number, point in enumerate(assets)]
        table = {"targets": targets, "link": link, "radius": RADIUS, "report_every": "5 min"}
        request = an.load(scenario.document | {"plan": table})
        assert request.plan
        plan = an.plan(on_same_channel(request, scenario))
        self._tags = plan.tags
        fallbacks = np.stack([plan.tags[fallback_columns(number)].to_numpy() for number in (1, 2, 3)], axis=1)
        self._installations = [Installation(plan.scenario, fallbacks)]
        for placements in baseline_plans(Task(scenario, request.plan)).values():
            self._installations.append(Installation(with_tags(scenario, placements)))
        self._shares: list[list[FloatArray]] = []

    def install(self, building: an.Scenario, errors: FloatArray) -> None:
        self._shares.append([each.in_building(building, errors) for each in self._installations])

    def row(self) -> Row:
        working, after_tries, frames = np.mean(self._shares, axis=0).T
        claimed = self._tags.reliability.sum() / ASSETS
        claimed_after_tries = self._tags.reliability_after_tries.sum() / ASSETS
        return Row._make([claimed, *working, claimed_after_tries, after_tries[0], *frames])


def buildings(options: argparse.Namespace) -> bool:
    print(f"| Site | Link | s.d. | {' | '.join(Row._fields)} |")
    passed = True
    for site, centimetres in product(options.sites, options.centimetres):
        with tempfile.TemporaryDirectory() as folder:
            scenario = scenario_of(SET_UPS[site], centimetres / 100, Path(folder))
            comparisons = {link: Comparison(scenario, link, SET_UPS[site].cells[link]) for link in options.links}
        for number in range(options.buildings):
            rng = np.random.default_rng([1, number])
            building = displaced_building(scenario, rng)
            errors = mounting_errors(ASSETS * MOUNTINGS, scenario.coverage.tolerance, rng)
            for comparison in comparisons.values():
                comparison.install(building, errors.reshape(ASSETS, MOUNTINGS, 3))
        for link, comparison in comparisons.items():
            row = comparison.row()
            figures = " | ".join(f"{share:.3f}" for share in row)
            print(f"| {site} | {link} | {centimetres:g} cm | {figures} |", "" if row.passes else "MISSED", flush=True)
            passed &= row.passes
        print(f"{time.process_time():.0f} CPU seconds so far", file=sys.stderr)
    return passed


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--buildings", type=int, default=40)
    parser.add_argument("--sites", nargs="+", choices=SET_UPS, default=list(SET_UPS))
    parser.add_argument("--links", nargs="+", default=[link["name"] for link in LINKS])
    parser.add_argument("--centimetres", nargs="+", type=float, default=[2, 10])
    warnings.simplefilter("ignore", an.InputWarning)
    sys.exit(not buildings(parser.parse_args()))
