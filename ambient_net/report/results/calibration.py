"""A calibration as files, and in words."""

from pathlib import Path

from ambient_net.plot.residual_map import write_residual_figure
from ambient_net.report.records import write_csv, write_json
from ambient_net.runtime.writing import all_or_nothing
from ambient_net.scenario.io.saving import save
from ambient_net.study.calibration import Calibration
from ambient_net.units import show
from ambient_net.wording import counted, quoted

RESULTS = ("calibrated.toml", "residuals.csv", "residuals.png", "summary.json")


def write_calibration(fit: Calibration, folder: Path) -> list[Path]:
    """Write the files of `RESULTS`, and return their paths."""
    scenario, table, figure, summary = (folder / name for name in RESULTS)
    with all_or_nothing(folder):
        return [
            save(fit.scenario, scenario, _errors(fit)),
            write_csv(fit.residuals.round(3), table),
            write_residual_figure(fit.scenario, fit.residuals, figure),
            write_json(fit.summary, summary),
        ]


def describe_calibration(fit: Calibration) -> list[str]:
    """How well the model now fits, what was changed, and what the survey could not show."""
    summary = fit.summary
    lines = [*_errors(fit).splitlines(), ""]
    for name, radio in summary["radios"].items():
        lines.append(
            f'Radio "{name}": offset {radio["offset_db"]:+z.1f} dB, from {counted(radio["readings"], "reading")}.'
        )
    if others := [name for name in fit.scenario.radios if name not in summary["radios"]]:
        lines.append(f"Not surveyed, and so without an offset: {quoted(others)}.")
    for name, wall in summary["walls"].items():
        lines.append(
            f"Walls of {name}, {wall['thickness_m']:.2g} m thick: {wall['loss_db']:.1f} dB "
            f"({wall['loss_low_db']:.1f} to {wall['loss_high_db']:.1f}) at {show(summary['frequency_hz'], 'Hz')}, "
            f"where the map gave {wall['drawn_loss_db']:.1f} dB."
        )
    if summary["kriging"]:
        lines.append("What is left is interpolated near the surveyed places, since that lowered the error.")
    else:
        lines.append("What is left is not interpolated, since that did not lower the error.")
    if summary["within_place_db"]:
        fading = f"That leaves out the {summary['within_place_db']:.1f} dB by which readings scatter within a place."
    else:
        fading = "That includes any fast fading: several readings a few centimetres apart would take it out."
    return [*lines, f"The uncertainty of the level is set to {summary['level_db']:.1f} dB. {fading}"]


def _errors(fit: Calibration) -> str:
    summary = fit.summary
    return (
        f"Calibrated on {counted(summary['readings'], 'reading')} at {counted(summary['places'], 'place')}.\n"
        f"The error was {summary['uncalibrated_rms_db']:.1f} dB rms. It is now {summary['cross_validated_rms_db']:.1f} "
        "dB on parts of the survey that were held out of the fit."
    )
