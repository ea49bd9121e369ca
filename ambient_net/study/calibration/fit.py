"""`calibrate`: from a scenario and a survey to the calibrated scenario, its residuals and a summary."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ambient_net.arrays import FloatArray
from ambient_net.errors import InputWarning
from ambient_net.link.channel.correction import Correction
from ambient_net.mapping.radio_field import carrier_of
from ambient_net.options import plain
from ambient_net.runtime.display import notebook_html
from ambient_net.scenario import Scenario, load
from ambient_net.scenario.loading import ScenarioLike, rebuild
from ambient_net.study.calibration.places import LocalMeans
from ambient_net.study.calibration.prediction import Prediction, predict, wall_materials
from ambient_net.study.calibration.regression import Solution
from ambient_net.study.calibration.survey import Survey, SurveyLike, read_survey
from ambient_net.study.calibration.walls import COMMON_OFFSET_DB, OWN_OFFSET_DB, WALL_PRIOR, WallFit, fit_walls
from ambient_net.units import SPEED_OF_LIGHT

# All of these are assumptions.
_LEVEL_RANGE_DB = (1.0, 30.0)  # no survey shows that a site is known to better than 1 dB
_LEAST_OUT_OF_SIGHT = 10  # local means, to estimate `level` from them alone
_SUSPECT_OFFSET_DB = 15.0
_SUSPECT_ERROR_DB = 10.0


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """The result of `calibrate`. docs/calibration.md defines each column and key.

    Attributes:
        scenario: The scenario with its `[calibration]` table, and with `level` set in `[uncertainty]`.
        residuals: One row for each reading, with the level predicted before and after, and the errors.
        summary: The offsets, the walls' losses and the errors, as plain data.
    """

    scenario: Scenario
    residuals: pd.DataFrame
    summary: dict[str, Any]

    def __repr__(self) -> str:
        error = self.summary["cross_validated_rms_db"]
        return f"<Calibration: {len(self.residuals):,} readings, cross-validated error {error:.1f} dB>"

    def _repr_html_(self) -> str:
        radios = pd.DataFrame([{"radio": name} | fit for name, fit in self.summary["radios"].items()])
        walls = pd.DataFrame([{"material": name} | fit for name, fit in self.summary["walls"].items()])
        return notebook_html(repr(self)[1:-1], {"radios": radios, "walls": walls, "residuals": self.residuals})


def calibrate(scenario: ScenarioLike, survey: SurveyLike) -> Calibration:
    """Fit a scenario's channel to measured levels.

    The model is level = power + traced local mean (the walls' losses) + the radio's offset + kriged residual. The
    kriging is kept only if it lowers the error on blocks of the survey that are held out. That error also sets
    `[uncertainty] level`. An earlier calibration of the scenario is replaced.

    Args:
        scenario: A `Scenario`, a file's path, or a dict of the file's shape.
        survey: A CSV or xlsx file, or a DataFrame, with the columns radio, x, y, z and level_dbm.

    Raises:
        InputError: If the survey has too few places, an unknown radio, levels that are not dBm, or points off the map.

    Example:
        A radio that is 6 dB weaker than stated. Free space loses 40.05 dB in the first metre at 2.4 GHz.

        >>> import pandas as pd
        >>> radio = {"name": "ap", "kind": "wifi", "position": [0, 0, 2], "frequency": "2.4 GHz", "power": "20 dBm"}
        >>> x = np.arange(1.0, 13.0)
        >>> survey = pd.DataFrame({"radio": "ap", "x": x, "y": 0, "z": 2, "level_dbm": 14 - 40.05 - 20 * np.log10(x)})
        >>> round(calibrate({"radios": [radio]}, survey).summary["radios"]["ap"]["offset_db"], 1)
        -6.0
    """
    scenario = load(scenario)
    readings = read_survey(survey, scenario)
    drawn = predict(scenario, readings, None)
    if not (reached := np.isfinite(drawn.level_dbm)).all():
        cure = "Leave channel.max_depth out, and check their positions."
        readings = readings.without(~reached, "are at places that no path reaches", cure)
        drawn = Prediction(drawn.level_dbm[reached], drawn.in_sight[reached])
    carriers = sorted(carrier_of(scenario, radio) for radio in readings.radios)
    frequency = carriers[len(carriers) // 2]
    means = LocalMeans.of(readings.radio, readings.points, SPEED_OF_LIGHT / carriers[-1])
    walls = fit_walls(scenario, readings, means, drawn, frequency)

    errors = readings.level_dbm - walls.prediction.level_dbm
    candidates = [walls.with_walls.likeliest(correlated) for correlated in (False, True)]
    chosen = min(candidates, key=lambda solution: _rms(solution.held_out_errors(means.block)))
    held_out = chosen.held_out_errors(means.block)
    # The walls now stay as they were traced, so that the offsets and the kriging fit exactly what maps will use.
    table = _table(scenario, readings, walls, Solution(walls.offsets_only, chosen.covariance), frequency)
    level_db = _level_db(held_out, walls.offsets_only.noise, means.mean(walls.prediction.in_sight))
    calibrated = _with_tables(scenario, table, level_db)

    predicted = walls.prediction.level_dbm + _correction_db(calibrated, readings)
    residuals = pd.DataFrame(
        {
            "radio": [readings.radios[index].name for index in readings.radio],
            **dict(zip("xyz", readings.points.T, strict=True)),
            "level_dbm": readings.level_dbm,
            "uncalibrated_dbm": drawn.level_dbm,
            "predicted_dbm": predicted,
            "residual_db": readings.level_dbm - predicted,
            "cross_validated_db": errors + (held_out - means.mean(errors))[means.group],
        }
    )
    summary = calibrated.provenance() | {
        "readings": len(residuals),
        "places": len(np.unique(means.place)),
        "blocks": len(np.unique(means.block)),
        "frequency_hz": frequency,
        "uncalibrated_rms_db": _rms(readings.level_dbm - drawn.level_dbm),
        "fitted_rms_db": _rms(residuals.residual_db),
        "cross_validated_rms_db": _rms(residuals.cross_validated_db),
        "within_place_db": float(np.sqrt(means.variance_within(errors))),
        "level_db": level_db,
        "kriging": chosen.covariance.shadowing_db > 0,
        "radios": _radio_summaries(calibrated, residuals),
        "walls": _wall_summaries(scenario, walls, chosen, frequency),
    }
    _warn_of_poor_fit(summary)
    return Calibration(calibrated, residuals, summary)


def _rms(values: FloatArray) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def _level_db(held_out: FloatArray, noise: FloatArray, in_sight: FloatArray) -> float:
    """`[uncertainty] level`: the held-out error of the local means, less the fast fading that is left in them.

    `level` does not apply to a clear line of sight, so places where that carries most of the power are left out.
    """
    used = in_sight < 0.5
    if used.sum() < _LEAST_OUT_OF_SIGHT:
        used = np.ones(len(held_out), bool)
    variance = max(float(np.mean(held_out[used] ** 2 - noise[used])), 0.0)
    return round(float(np.clip(np.sqrt(variance), *_LEVEL_RANGE_DB)), 1)


def _table(scenario: Scenario, survey: Survey, walls: WallFit, solution: Solution, frequency: float) -> dict[str, Any]:
    """The `[calibration]` table, as a file holds it."""
    offsets = COMMON_OFFSET_DB * solution.parameters[0] + OWN_OFFSET_DB * solution.parameters[1:]
    kriging = np.column_stack([walls.offsets_only.points, solution.weights]).round(3)
    table: dict[str, Any] = {"frequency": frequency, "wall_factors": walls.factors}
    radios: dict[str, dict[str, Any]] = {}
    for index, radio in enumerate(survey.radios):
        radios[radio.name] = {"offset": f"{offsets[index]:z.2f} dB"}
        if solution.covariance.shadowing_db:
            table["correlation_distance"] = float(f"{solution.covariance.distance:.4g}")
            radios[radio.name] |= {
                "position": radio.point.tolist(),
                "frequency": carrier_of(scenario, radio),
                "kriging": kriging[walls.offsets_only.radio == index].tolist(),
            }
    return table | {"radios": radios}


def _with_tables(scenario: Scenario, calibration: dict[str, Any], level_db: float) -> Scenario:
    written = scenario.document.get("uncertainty", {})
    uncertainty = {key: value for key, value in written.items() if plain(key) not in ("level", "level_db")}
    tables = {"uncertainty": uncertainty | {"level": f"{level_db} dB"}, "calibration": calibration}
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # loading has given them already
        return replace(rebuild(scenario, scenario.document | tables), sheets=scenario.sheets)


def _correction_db(calibrated: Scenario, survey: Survey) -> FloatArray:
    """(n,) what the calibration adds to each reading's prediction, apart from its walls."""
    correction = Correction(calibrated.calibration)
    added = np.zeros(len(survey.radio))
    for index, radio in enumerate(survey.radios):
        own = survey.radio == index
        added[own] = correction.gain_db(radio, carrier_of(calibrated, radio), survey.points[own])
    return added


def _radio_summaries(calibrated: Scenario, residuals: pd.DataFrame) -> dict[str, dict[str, float]]:
    assert calibrated.calibration is not None
    return {
        name: {
            "readings": len(own),
            "offset_db": calibrated.calibration.radios[name].offset_db,
            "cross_validated_rms_db": _rms(own.cross_validated_db),
        }
        for name, own in residuals.groupby("radio", sort=False)
    }


def _wall_summaries(
    scenario: Scenario, walls: WallFit, solution: Solution, frequency: float
) -> dict[str, dict[str, float]]:
    """Each material's loss before and after, with one posterior standard deviation to either side."""
    materials = wall_materials(scenario, frequency)
    deviations = WALL_PRIOR * np.sqrt(np.diag(solution.posterior))[len(solution.posterior) - len(materials) :]
    summaries = {}
    for material, deviation in zip(materials, deviations, strict=True):
        drawn_db = material.loss_db(frequency)
        fitted_db = drawn_db * walls.factors[material.name]
        summaries[material.name] = {
            "thickness_m": material.thickness,
            "drawn_loss_db": drawn_db,
            "loss_db": fitted_db,
            "loss_low_db": fitted_db * float(np.exp(-deviation)),
            "loss_high_db": fitted_db * float(np.exp(deviation)),
        }
    return summaries


def _warn_of_poor_fit(summary: dict[str, Any]) -> None:
    messages = [
        f'The offset of "{name}" is {radio["offset_db"]:+.0f} dB. Check its power and antenna, and that the levels are '
        "in dBm: a meter's own error would pass into every prediction."
        for name, radio in summary["radios"].items()
        if abs(radio["offset_db"]) > _SUSPECT_OFFSET_DB
    ]
    if (error := summary["cross_validated_rms_db"]) > _SUSPECT_ERROR_DB:
        messages.append(
            f"The calibrated model still errs by {error:.0f} dB. Check that the survey has the map's origin and axes, "
            "and that each radio has its right name and position."
        )
    for message in messages:
        warnings.warn(message, InputWarning, stacklevel=3)
