"""`save`: the commands' files and report, from results that a program holds."""

import json
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from ambient_net.errors import InputError
from ambient_net.mapping.context import scenario_of
from ambient_net.mapping.result import CoverageResult
from ambient_net.mapping.tile import LAYERS
from ambient_net.network import Run
from ambient_net.planning import Plan
from ambient_net.report.records import require_not_replaced
from ambient_net.report.results.calibration import RESULTS, write_calibration
from ambient_net.report.results.sweep import write_sweep
from ambient_net.report.study import require_inputs_spared, write_study
from ambient_net.runtime.files import require_writable
from ambient_net.scenario import Scenario, load
from ambient_net.scenario.storeys import several_storeys
from ambient_net.study.calibration import Calibration
from ambient_net.study.study import Study
from ambient_net.study.sweeps.result import Sweep

Result = xr.Dataset | Plan | Run | Scenario | Sweep | Calibration
T = TypeVar("T")

_OWN_FOLDER = "Save each in a folder of its own."


def save(folder: str | PathLike[str], *results: Result | None) -> list[Path]:
    """Write the files that the commands write for these results, with report.html, client.html and installer.html.

    Args:
        folder: It is made if need be. Files of the same names are replaced.
        results: In any order, any of a map, its close-ups, a plan and a run. Or else one sweep or one calibration,
            which has no report. A map that was read from a file needs its `Scenario` beside it, unless the files
            that it names are found from the current folder. None is skipped.

    Returns:
        The files' paths. That of the report comes first.

    Raises:
        InputError: If the results cannot share a folder, or if one would replace an input of its scenario.
    """
    if not isinstance(folder, str | PathLike):
        raise InputError("the first argument is not a folder", 'Write it as in save("out", maps, plan, run).')
    folder = Path(folder)
    given = [result for result in results if result is not None]
    for result in given:
        if not isinstance(result, Result):
            cure = "Give what coverage, plan, simulate, sweep or calibrate returns."
            raise InputError(f"an object of type {type(result).__name__} cannot be saved", cure)
    require_writable(folder, "Name another.")
    match given:
        case [Sweep() as sweep]:
            return write_sweep(sweep, folder)
        case [Calibration() as fit]:
            inputs = filter(None, (fit.scenario.file, *fit.scenario.sheets))
            require_not_replaced(inputs, [folder / name for name in RESULTS])
            return write_calibration(fit, folder)
    if any(isinstance(result, Sweep | Calibration) for result in given):
        raise InputError("a sweep or a calibration cannot be saved with other results", _OWN_FOLDER)
    study = _study(given)
    parts = [name for name, part in (("plan", study.plan), ("simulation", study.run)) if part]
    for scenario in (study.scenario, *(part.scenario for part in (study.coverage, study.run) if part)):
        require_inputs_spared(scenario, parts, folder)
    return write_study(study, folder, with_report=True)


def _study(results: list[Any]) -> Study:
    plan = _only([result for result in results if isinstance(result, Plan)], "plans")
    run = _only([result for result in results if isinstance(result, Run)], "runs")
    scenarios = [result for result in results if isinstance(result, Scenario)]
    scenarios += [plan.request, plan.scenario] if plan else []
    scenarios += [run.scenario] if run else []
    coverage = _coverage([result for result in results if isinstance(result, xr.Dataset)], scenarios)
    origins = [plan and plan.request, coverage and coverage.scenario, run and run.scenario]
    if not (scenario := next(filter(None, origins), None)):
        raise InputError("there is no result to save", "Give a map, a plan or a run after the folder.")
    if len({_place(origin) for origin in origins if origin}) > 1:
        raise InputError("these results are of different sites", _OWN_FOLDER)
    return Study(scenario, coverage, plan, run)


def _place(scenario: Scenario) -> str | None:
    return scenario.site.mesh.digest if scenario.site else None


def _only(results: list[T], what: str) -> T | None:
    if len(results) > 1:
        raise InputError(f"{len(results)} {what} would be written to the same files", _OWN_FOLDER)
    return results[0] if results else None


def _coverage(datasets: list[xr.Dataset], scenarios: list[Scenario]) -> CoverageResult | None:
    """The map of the area with its close-ups. A lone close-up stands for the area."""
    if not datasets:
        return None
    if not all({"scenario", "resolution_m"} <= maps.attrs.keys() for maps in datasets):
        raise InputError("this Dataset is not a coverage map", "Save it with its own to_netcdf.")
    if len({maps.attrs["scenario"] for maps in datasets}) > 1:
        raise InputError("these maps are of different scenarios", _OWN_FOLDER)
    scenario = _origin(datasets[0], scenarios)
    for maps in datasets:
        _require_whole(maps, scenario)
    area = _only([maps for maps in datasets if "close_up" not in maps.attrs], "maps of the area")
    if area is None and len(datasets) == 1:
        return CoverageResult(scenario, datasets[0], {})
    if area is None:
        raise InputError("there are several close-ups, and no map of the area", "Give that too, or save them apart.")
    return CoverageResult(scenario, area, {maps.attrs["close_up"]: maps for maps in datasets if maps is not area})


def _origin(maps: xr.Dataset, scenarios: list[Scenario]) -> Scenario:
    """The scenario that a map was computed from."""
    for scenario in filter(None, (*scenarios, scenario_of(maps))):
        if scenario.provenance()["scenario"] == maps.attrs["scenario"]:
            return scenario
    try:
        return load(json.loads(maps.attrs["scenario"]) | {"name": maps.attrs["name"]})
    except InputError as error:
        cure = "Give it beside the map, as in save(folder, scenario, maps)."
        raise InputError(f"the map's scenario cannot be loaded from here: {error.cause}", cure) from None


def _require_whole(maps: xr.Dataset, scenario: Scenario) -> None:
    """The report speaks of every link, layer and storey. Only the area may have been cut."""
    layers = {*LAYERS, *(name for link in scenario.links.values() for name in link.scheme.extra_layers)}
    storeys = 1 if "close_up" in maps.attrs else len(several_storeys(scenario.site)) or 1
    has_grid = all(
        maps.sizes.get(axis) and np.allclose(np.diff(maps[axis]), maps.attrs["resolution_m"]) for axis in ("x", "y")
    )
    has_links = "link" in maps.dims and maps.link.values.tolist() == list(scenario.links)
    if not (has_grid and has_links and layers <= set(maps) and maps.sizes.get("storey", 1) == storeys):
        cause = "this map lacks some of its links, storeys, layers or cells"
        raise InputError(cause, "Give the whole map, or compute it again.")
