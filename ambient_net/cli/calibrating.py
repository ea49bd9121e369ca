"""`calibrate`: fits a scenario to a survey."""

from pathlib import Path
from typing import Annotated

import typer

from ambient_net.cli.arguments import OUT, Json, Output, ScenarioFile
from ambient_net.cli.console import finish, require_folder, showing_progress

SurveyFile = Annotated[
    Path, typer.Argument(metavar="SURVEY", help="A CSV or xlsx file: radio, x, y, z, level_dbm.", show_default=False)
]


def calibrate(file: ScenarioFile, survey: SurveyFile, output: Output = OUT, as_json: Json = False) -> None:
    """Fit the model to measured levels, and write calibrated.toml."""
    from ambient_net.scenario import load

    scenario = load(file)
    require_folder(output)
    from ambient_net.report.records import require_not_replaced
    from ambient_net.report.results.calibration import RESULTS, describe_calibration, write_calibration
    from ambient_net.study import calibration

    require_not_replaced([file, survey, *scenario.sheets], [output / name for name in RESULTS])
    with showing_progress():
        fit = calibration.calibrate(scenario, survey)
    finish(fit.summary, describe_calibration(fit), write_calibration(fit, output), as_json)
