"""What the page can ask for beside coverage. Each gives the results of the command of its name."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ambient_net.devices.placed import Placed
from ambient_net.editor.project.toml_edits import Change, differences, with_usual_spelling
from ambient_net.errors import InputError
from ambient_net.link.reliability import RELIABLE
from ambient_net.mapping.backdrop import bearing_of
from ambient_net.mapping.probe import Probe
from ambient_net.mapping.tile import cell_centres
from ambient_net.report.results.calibration import describe_calibration
from ambient_net.report.results.network import describe_simulation
from ambient_net.report.results.plan import describe_plan
from ambient_net.report.study import describe_study, require_inputs_spared, write_study
from ambient_net.runtime.files import require_writable
from ambient_net.runtime.parallel import check_cancelled
from ambient_net.scenario import Scenario, load
from ambient_net.scenario.storeys import several_storeys
from ambient_net.study import calibration
from ambient_net.study.study import Study

_MOST_ROWS = 2000
# Tags are rated by the first of these columns that their table has.
_MEASURES = {"delivery_rate": "Frames delivered", "read_probability": "Chance of a read", "reliability": "Reliability"}


@dataclass(frozen=True)
class TaskResult:
    """What a task found."""

    title: str
    lines: list[str]
    """The sentences that the command prints."""
    spots: list[dict[str, Any]] = field(default_factory=list)
    """Tags and new radios, to list and to mark on the map."""
    measure: str = ""
    """What the `share` of each tag is."""
    files: list[Path] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)
    """What puts the result into the scenario, if the user wants that."""


def plan(scenario: Scenario) -> TaskResult:
    if scenario.plan is None:
        raise InputError("there is nothing to plan yet", "Place an asset for each thing that needs a tag.")
    study = Study.of(scenario, ["plan"])
    assert study.plan
    changes = _changes(scenario, study.plan.scenario)
    return TaskResult("Plan", describe_plan(study.plan), *_spots(study), changes=changes)


def simulate(scenario: Scenario) -> TaskResult:
    """As in `run`, the tags of a plan are placed first."""
    if not (scenario.tags or scenario.plan):
        raise InputError("there are no tags to simulate", "Place tags, or assets to plan them for.")
    study = Study.of(scenario, ["plan", "simulation"] if scenario.plan else ["simulation"])
    assert study.run
    return TaskResult("Simulation", describe_simulation(study.run), *_spots(study))


def calibrate(scenario: Scenario, survey: Path) -> TaskResult:
    fit = calibration.calibrate(scenario, survey)
    return TaskResult("Calibration", describe_calibration(fit), changes=_changes(scenario, fit.scenario))


def export(file: Path, folder: Path) -> TaskResult:
    """`run` on the saved file."""
    scenario = load(file)
    require_writable(folder, "Move what is in its way.")
    require_inputs_spared(scenario, scenario.asks_for, folder)
    study = Study.of(scenario, scenario.asks_for)
    check_cancelled()
    files = write_study(study, folder, with_report=True)
    return TaskResult("Export", describe_study(study), *_spots(study), files=files)


def why(scenario: Scenario, at: tuple[float, float], storey: int, link: str | None) -> dict[str, Any]:
    """What `probe` says of one link at a spot of the map."""
    if not scenario.links:
        raise InputError("there is no link yet", "Add one under Radios, and then click here again.")
    point = cell_centres(scenario, np.array([at]), storey if several_storeys(scenario.site) else None)
    if scenario.site and scenario.site.inside_solid(point)[0]:
        raise InputError("this spot is inside a solid, where no signal goes", "Choose one in the open.")
    chosen = scenario.links.get(link or "") or next(iter(scenario.links.values()))
    return Probe.at(scenario, chosen, point[0]).facts() | {"height_m": scenario.coverage.height}


def _changes(old: Scenario, new: Scenario) -> list[Change]:
    return list(differences(with_usual_spelling(old.document), with_usual_spelling(new.document)))


def _spots(study: Study) -> tuple[list[dict[str, Any]], str]:
    """The radios that a plan adds and then the tags, the worst first, with the name of their figure."""
    scenario = study.plan.scenario if study.plan else study.scenario
    table = study.run.tags if study.run else study.plan.tags if study.plan else pd.DataFrame()
    column = next((name for name in _MEASURES if name in table), "")
    shares = dict(zip(table["name"], table[column].fillna(0.0), strict=True)) if column else {}

    def spot(kind: str, thing: Placed, **more: Any) -> dict[str, Any]:
        storey = int(scenario.site.storey_of(thing.point[2])) if scenario.site else 0
        return {"kind": kind, "name": thing.name, "at": thing.point[:2], "storey": storey, **more}

    added = [radio for name, radio in scenario.radios.items() if name not in study.scenario.radios]
    radios = [spot("radio", radio, note="new radio", bearing=bearing_of(radio)) for radio in added]
    tags = sorted((tag for tag in scenario.tags if tag.name in shares), key=lambda tag: shares[tag.name])
    rated = [spot("tag", tag, share=shares[tag.name], mark=_mark(shares[tag.name])) for tag in tags[:_MOST_ROWS]]
    unserved = set(study.plan.unserved.get("asset", ())) if study.plan else set()
    assets = study.scenario.plan.targets if study.scenario.plan else ()
    left_out = [spot("tag", asset, note="left out", mark="failing") for asset in assets if asset.name in unserved]
    return radios + left_out + rated, _MEASURES.get(column, "")


def _mark(share: float) -> str | None:
    """How the viewer marks a tag."""
    return "failing" if share < 0.5 else "doubtful" if share < RELIABLE else None
