"""What a client should do, and how sure the figures behind that are. No sentence names a command or a key."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ambient_net.link.reliability import RELIABLE
from ambient_net.mapping.result import CoverageResult
from ambient_net.mapping.summary import best_link, counted_cells
from ambient_net.planning.evaluate import energy
from ambient_net.report.page.document import headline
from ambient_net.report.page.tag_results import Status, TagResult
from ambient_net.report.presets import presets_for_client
from ambient_net.scenario import Scenario
from ambient_net.scenario.presets import preset_uses
from ambient_net.study.study import Study
from ambient_net.units import from_db, show, time_in_words
from ambient_net.wording import counted, percent

# Conventions, as shares of the tags or of the area
_MOST = 0.8
_SOME = 0.2

_GO_AHEAD = "Go ahead, starting with a trial on the site."
_PROVE_THE_TAGS = "Try real tags on the site before you decide."
_CHANGE = "Change the design before you install it."


class Recommendation(NamedTuple):
    advice: str
    grounds: list[str]


def recommend(study: Study, results: list[TagResult]) -> Recommendation:
    """The advice rests on the tags if any was planned or simulated, and otherwise on the maps."""
    judged = [result for result in results if result.status is not Status.UNTESTED]
    grounds = [*_tags(study, results), *_energy(results)]
    if study.coverage:
        area = headline(study.coverage)
        grounds.append(f"As for other places, {area[0].lower()}{area[1:]}" if judged else area)
    if judged:
        advice = _advice_on_tags(judged)
    elif study.coverage:
        advice = _advice_on_area(study.coverage)
    else:
        return Recommendation("This study holds no tags and no map, so it supports no decision yet.", grounds)
    uses = preset_uses(study.scenario.links.values())
    if advice.startswith("Go ahead") and any(use["kind"] == "ideal" and use["fitted_preset"] for use in uses):
        grounds[:0] = [
            "The figures are for ideal tags. Those that have been built do worse, and may not work here.",
            f"With ideal tags the advice would be to {advice[0].lower()}{advice[1:]}",
        ]
        advice = _PROVE_THE_TAGS
    return Recommendation(advice, grounds)


def _advice_on_tags(results: list[TagResult]) -> str:
    troubled = sum(result.status.needs_attention for result in results)
    if not troubled:
        return _GO_AHEAD
    if np.mean([_credit(result) for result in results]) < _MOST:
        return _CHANGE
    return f"Go ahead with a trial on the site, and pay attention to {troubled:,} of the {len(results):,} tags."


def _credit(result: TagResult) -> float:
    """How far a tag counts as working. A doubtful one counts by its chance, or by half if the doubt is another."""
    if result.status is Status.DOUBTFUL:
        return result.chance_after_tries if result.chance_after_tries < RELIABLE else 0.5
    return 0.0 if result.status.needs_attention else 1.0


def _advice_on_area(coverage: CoverageResult) -> str:
    links = coverage.summary["links"].values()
    if any(link.get("reads", {}).get("daily_share") for link in links):
        return "Use tags only where occasional readings are enough, in the places that the map shows."
    cells = counted_cells(coverage.maps)
    share = (best_link(coverage.maps) >= 0)[cells].sum() / max(cells.sum(), 1)
    if share >= RELIABLE:
        return _GO_AHEAD
    if share >= _SOME:
        return "Go ahead with a trial, and keep the tags to the dark blue parts of the map."
    return "Add or move radios first, unless the tags can all stay in the few places where they are read."


def _tags(study: Study, results: list[TagResult]) -> Iterator[str]:
    plan = study.plan
    chances = np.array([result.chance for result in results if not math.isnan(result.chance)])
    placed = sum(result.tag is not None for result in results)
    if placed < len(results):
        yield f"The plan has a place for {placed:,} of the {counted(len(results), 'tag')} that were asked for."
    if plan and plan.antennas is not None:
        yield (
            f"{counted(plan.summary['readers'], 'reader')} with {counted(len(plan.antennas), 'antenna')} can be "
            f"expected to read {plan.summary['mean_reliability']:.1%} of {counted(plan.summary['wanted'], 'tag')}."
        )
    elif len(chances):
        in_time = plan and "read_probability" in plan.tags
        read = f"be read within {time_in_words(study.scenario.coverage.read_within)}" if in_time else "work"
        yield (
            f"The average tag has a chance of {percent(chances.mean())} to {read} where it is first mounted, and the "
            f"weakest {percent(chances.min())}."
        )
        after = np.array([result.chance_after_tries for result in results if not math.isnan(result.chance)])
        if percent(after.min()) != percent(chances.min()):
            yield f"If the installer tests each tag and tries its spare spots, the weakest has {percent(after.min())}."
    if study.run and (summary := study.run.summary)["tags"]:
        runs = f"{summary['replications']} simulations" if summary["replications"] > 1 else "a simulation"
        once = " at least once" if summary["replications"] > 1 else ""
        yield (
            f"In {runs} of {time_in_words(summary['duration_s'])}, {summary['tags_heard']:,} of "
            f"{counted(summary['tags'], 'tag')} {'was' if summary['tags'] == 1 else 'were'} read{once}."
        )
        if math.isfinite(seconds := summary.get("inventory", {}).get("time_to_90_s", math.nan)):
            yield f"Nine tags in ten were read within {seconds:.2g} seconds."


def _energy(results: list[TagResult]) -> Iterator[str]:
    balances = [result.planned.get("energy_balance") for result in results]
    if count := balances.count(energy.ON_BATTERY):
        yield f"A battery is needed for {counted(count, 'tag')}."
    if count := balances.count(energy.UNCHECKED):
        yield f"Whether a battery is needed was not checked for {counted(count, 'tag')}."


def confidence(scenario: Scenario, study: Study) -> Iterator[str]:
    """What the figures allow for, and what they do not."""
    if scenario.calibration:
        yield "The figures are simulated, with a model that was fitted to signal levels measured on the site."
    else:
        yield "The figures are simulated. Nothing was measured on the site: a survey would make them surer."
    yield from presets_for_client(preset_uses(scenario.links.values()))
    if scenario.site is None:
        yield "The study has no map: it takes the radios and the tags to stand in open space, with no walls."
    uncertainty = scenario.uncertainty
    tolerance = scenario.coverage.tolerance
    allowances = [
        uncertainty.geometry and f"walls about {_centimetres(uncertainty.geometry)} off the drawing",
        uncertainty.radios and f"radios about {_centimetres(uncertainty.radios)} off their places",
        tolerance and f"tags up to {_centimetres(tolerance)} off their spots",
        uncertainty.level_db and f"signals about {from_db(uncertainty.level_db):.2g} times stronger or weaker",
    ]
    stated = [allowance for allowance in allowances if isinstance(allowance, str)]
    if study.coverage or study.plan:
        yield (
            f"Each chance allows for {'; '.join(stated)}."
            if stated
            else "The chances take everything to be exactly as drawn."
        )
    if study.run and study.run.summary["replications"] == 1:
        yield "The simulation ran once, on the site exactly as drawn. On the real site, other tags may fail."
    yield "The figures do not allow for people who stand in the way, or for furniture and goods that the map lacks."


def _centimetres(length: float) -> str:
    return f"{100 * length:g} cm" if 0.01 <= length < 1 else show(length, "m")
