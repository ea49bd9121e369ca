"""All the results of one scenario, as a folder of files and in words."""

from collections.abc import Collection
from pathlib import Path

import pandas as pd

from ambient_net.report.audio import write_tag_recordings
from ambient_net.report.handover import write_client_summary, write_installer_sheets
from ambient_net.report.page import Section, write_report
from ambient_net.report.page.tag_results import tag_results
from ambient_net.report.presets import describe_presets
from ambient_net.report.records import require_not_replaced, write_json
from ambient_net.report.results.coverage import describe_coverage, write_coverage
from ambient_net.report.results.network import describe_simulation, with_causes_in_words, write_simulation
from ambient_net.report.results.plan import describe_plan, write_plan
from ambient_net.report.workbook import write_workbook
from ambient_net.runtime.writing import all_or_nothing
from ambient_net.scenario import Scenario
from ambient_net.study.study import Study

_TABLES = {
    "plan": ("plan.csv", "planned.toml", "unserved.csv", "antennas.csv", "plan.xlsx"),
    "simulation": ("tags.csv", "sources.csv", "events.csv", "simulation.xlsx"),
}


def require_inputs_spared(scenario: Scenario, parts: Collection[str], folder: Path) -> None:
    """Raise an `InputError` if a result of these parts would overwrite the scenario or one of its spreadsheets."""
    results = [folder / name for part in parts for name in _TABLES.get(part, ())]
    require_not_replaced(filter(None, (scenario.file, *scenario.sheets)), results)


def describe_study(study: Study) -> list[str]:
    """The answers, with an empty line between the parts."""
    parts = [
        describe_coverage(study.coverage) if study.coverage else [],
        describe_plan(study.plan) if study.plan else [],
        describe_simulation(study.run) if study.run else [],
        describe_presets(study.summary["presets"]),
    ]
    return [line for lines in parts if lines for line in ("", *lines)][1:]


def write_study(study: Study, folder: Path, with_report: bool) -> list[Path]:
    """Write the files of each part and summary.json, and return their paths.

    `with_report` adds report.html, which comes first in the list, client.html, installer.html and any recordings.
    If one of them cannot be written, or the user interrupts, the folder stays as it was.
    """
    with all_or_nothing(folder):
        return _write_parts(study, folder, with_report)


def _write_parts(study: Study, folder: Path, with_report: bool) -> list[Path]:
    files: list[Path] = []
    sections = []
    if study.coverage:
        files += write_coverage(study.coverage, folder)
    if plan := study.plan:
        written = write_plan(plan, folder)
        files += written
        tables = _not_empty(
            {"Antennas": plan.antennas, "Tags": plan.tags, "Left out": plan.unserved, "Baseline comparison": plan.proof}
        )
        files += write_workbook(tables, folder / "plan.xlsx")
        sections.append(Section("Plan", describe_plan(plan), _figures(written), tables))
    if run := study.run:
        written = write_simulation(run, folder)
        files += written
        tables = _not_empty({"Tags": run.tags, "Sources": run.sources})
        files += write_workbook(tables, folder / "simulation.xlsx")
        tables |= _not_empty({"Tags": with_causes_in_words(run.tags)})
        sections.append(Section("Network", describe_simulation(run), _figures(written), tables))
    files.append(write_json(study.summary, folder / "summary.json"))
    if with_report:
        scenario = study.plan.scenario if study.plan else study.run.scenario if study.run else study.scenario
        files += write_tag_recordings(scenario, folder)
        results = tag_results(scenario, study.plan, study.run, evaluate=study.coverage is not None)
        request = study.plan.request.plan if study.plan else None
        files[:0] = [
            write_report(scenario, study.coverage, sections, folder / "report.html", results, request),
            write_client_summary(scenario, study, results, folder / "client.html"),
            write_installer_sheets(scenario, study.plan, results, folder / "installer.html"),
        ]
    return files


def _not_empty(tables: dict[str, pd.DataFrame | None]) -> dict[str, pd.DataFrame]:
    return {title: table for title, table in tables.items() if table is not None and len(table)}


def _figures(files: list[Path]) -> list[Path]:
    return [file for file in files if file.suffix == ".png"]
