"""Calibrate on 40 places of a real flat, and predict the levels on other parts of the walk.

The data are those of M. Kolakowski, "Automated Calibration of RSS Fingerprinting Based Systems Using a Mobile Robot
and Machine Learning" (CC BY 4.0, https://doi.org/10.5281/zenodo.5457591). The walls start as the default concrete.
The ceiling's height is not published, and is taken as 2.7 m, just above the highest anchor. Nor is the power: 0 dBm.

The walk is cut into ten stretches of equally many rows. The survey is 40 random cells of 0.5 m, with the readings that
the odd stretches took in them. The test is every single reading of the even stretches outside those cells.
"""

import argparse
import json
from pathlib import Path

import numpy as np
import pandas as pd

import ambient_net as an
from ambient_net.report.records import write_text
from ambient_net.report.results.calibration import describe_calibration, write_calibration

TAG_HEIGHT = 1.3
CEILING = 2.7
CELL = 0.5
STRETCHES = 10
PLACES = 40


def flat(data: Path, folder: Path) -> an.Scenario:
    ring = pd.read_csv(data / "layout.csv").to_numpy().tolist()
    wall = {"type": "Feature", "properties": {"type": "wall"}, "geometry": {"type": "LineString", "coordinates": ring}}
    plan = json.dumps({"type": "FeatureCollection", "units": "m", "features": [wall]})
    file = write_text(plan, folder / "flat.geojson")
    radios = [
        {"name": f"rssi_{anchor}", "kind": "wifi", "position": position, "frequency": "2.44 GHz", "power": "0 dBm"}
        for anchor, *position in pd.read_csv(data / "anchors.csv").itertuples(index=False)
    ]
    site = {"map": str(file), "kind": "indoor", "height": CEILING, "material": "concrete"}
    return an.load({"name": "BLE flat", "site": site, "radios": radios})


def readings_of(data: Path, scenario: an.Scenario) -> pd.DataFrame:
    walk = pd.read_csv(data / "calibration_df.csv").sort_values("ts", kind="stable")
    walk["z"] = TAG_HEIGHT
    walk["stretch"] = 1 + np.arange(len(walk)) * STRETCHES // len(walk)
    walk["cell"] = walk.groupby([walk.x // CELL, walk.y // CELL]).ngroup()
    return walk.melt(["x", "y", "z", "stretch", "cell"], list(scenario.radios), "radio", "level_dbm").dropna()


def traced_dbm(scenario: an.Scenario, readings: pd.DataFrame) -> pd.Series:
    levels = pd.Series(0.0, readings.index)
    for name, own in readings.groupby("radio"):
        levels[own.index] = an.paths(scenario, name, own[["x", "y", "z"]]).mean_gain_db.values
    return levels


def log_distance_terms(scenario: an.Scenario, readings: pd.DataFrame) -> np.ndarray:
    """The columns of a log-distance law with one exponent, and one offset for each anchor."""
    anchors = np.array([scenario.radios[name].point for name in readings.radio])
    decades = np.log10(np.linalg.norm(readings[["x", "y", "z"]] - anchors, axis=1))
    return np.column_stack([decades, *(readings.radio == name for name in scenario.radios)])


def compare(scenario: an.Scenario, readings: pd.DataFrame, seed: int, folder: Path) -> None:
    odd = readings.stretch % 2 == 1
    cells = np.random.default_rng(seed).choice(np.unique(readings.cell[odd]), PLACES, replace=False)
    survey = readings[odd & readings.cell.isin(cells)]
    test = readings[~odd & ~readings.cell.isin(cells)]
    fit = an.calibrate(scenario, survey.drop(columns=["stretch", "cell"]))
    write_calibration(fit, folder)
    law = np.linalg.lstsq(log_distance_terms(scenario, survey), survey.level_dbm)[0]
    offsets = (survey.level_dbm - traced_dbm(scenario, survey)).groupby(survey.radio).mean()
    predictions = {
        "concrete, offsets only": traced_dbm(scenario, test) + test.radio.map(offsets),
        "log-distance": log_distance_terms(scenario, test) @ law,
        "calibrated": traced_dbm(fit.scenario, test),
    }
    print(f"\nSeed {seed}", *describe_calibration(fit), sep="\n")
    print(f"Error in dB rms on {len(test):,} other readings, and on their means over each cell:")
    for name, predicted in predictions.items():
        errors = test.level_dbm - predicted
        of_cells = errors.groupby([test.radio, test.cell]).mean()
        print(f"  {name:23} {np.sqrt(np.mean(errors**2)):5.2f} {np.sqrt(np.mean(of_cells**2)):5.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of calibration_df.csv, anchors.csv and layout.csv")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3], help="each draws another 40 places")
    parser.add_argument("-o", "--output", type=Path, default=Path("out"))
    arguments = parser.parse_args()
    scenario = flat(arguments.data, arguments.output)
    readings = readings_of(arguments.data, scenario)
    for seed in arguments.seeds:
        compare(scenario, readings, seed, arguments.output)


if __name__ == "__main__":
    main()
