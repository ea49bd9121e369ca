"""`run`, `coverage`, `simulate`, `plan` and `sweep`: the commands that compute a scenario's results."""

from collections.abc import Collection
from pathlib import Path
from typing import Annotated

import typer

from ambient_net.cli.arguments import OUT, Json, Output, ScenarioFile, Scheduler
from ambient_net.cli.console import finish, require_folder, showing_progress


def run(file: ScenarioFile, output: Output = OUT, scheduler: Scheduler = None, as_json: Json = False) -> None:
    """Do all that the scenario asks for, and write report.html, client.html and installer.html."""
    _run_study(file, None, output, as_json, scheduler)


def coverage(file: ScenarioFile, output: Output = OUT, scheduler: Scheduler = None, as_json: Json = False) -> None:
    """Map where a tag will be read."""
    _run_study(file, ["coverage"], output, as_json, scheduler)


def simulate(file: ScenarioFile, output: Output = OUT, as_json: Json = False) -> None:
    """Run the network in time."""
    _run_study(file, ["simulation"], output, as_json)


def plan(file: ScenarioFile, output: Output = OUT, as_json: Json = False) -> None:
    """Choose where tags go, and on which frequencies."""
    _run_study(file, ["plan"], output, as_json)


def _run_study(
    file: Path, parts: Collection[str] | None, output: Path, as_json: bool, scheduler: str | None = None
) -> None:
    """Run these parts, or with None all that the scenario asks for and the report, and print the answer."""
    from ambient_net.scenario import load

    scenario = load(file)
    require_folder(output)
    from ambient_net.report.study import describe_study, require_inputs_spared, write_study
    from ambient_net.study.study import Study

    require_inputs_spared(scenario, parts or scenario.asks_for, output)
    with showing_progress():
        study = Study.of(scenario, parts or scenario.asks_for, scheduler)
        files = write_study(study, output, with_report=parts is None)
    finish(study.summary, describe_study(study), files, as_json)


def sweep(
    file: ScenarioFile,
    settings: Annotated[
        list[str],
        typer.Option(
            "--set", metavar="KEY=A,B,…", help="Values of a key, such as radios.ue.power or seed; may repeat."
        ),
    ],
    output: Output = OUT,
    scheduler: Scheduler = None,
    workers: Annotated[int | None, typer.Option(min=1, help="Processes on this machine. Default: one a core.")] = None,
    as_json: Json = False,
) -> None:
    """Run many variants of a scenario. An interrupted sweep resumes."""
    from ambient_net.report.results.sweep import describe_sweep, write_sweep
    from ambient_net.study.sweeps import running
    from ambient_net.study.sweeps.settings import parse_settings

    require_folder(output)
    with showing_progress():
        result = running.sweep(file, parse_settings(settings), folder=output, scheduler=scheduler, workers=workers)
    finish(result.summary, describe_sweep(result), write_sweep(result, output), as_json)
