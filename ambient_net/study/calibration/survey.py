"""Reads a survey of signal levels, and refuses one that cannot be fitted."""

import warnings
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Annotated, TypeAlias

import numpy as np
import pandas as pd

from ambient_net.arrays import BoolArray, FloatArray, IntArray
from ambient_net.channel.free_space import FreeSpace
from ambient_net.devices.antenna import Antenna
from ambient_net.devices.placed import LonLat, Position
from ambient_net.devices.radios.fm import FmStation
from ambient_net.devices.radios.radio import Radio
from ambient_net.errors import InputError, InputWarning, located, refuse_misspelt
from ambient_net.mapping.radio_field import carrier_of
from ambient_net.options import Options, choose
from ambient_net.scenario import Scenario
from ambient_net.scenario.io.spreadsheet import Sheet, read_frame, read_sheet
from ambient_net.scenario.placing import is_distant
from ambient_net.site import Site
from ambient_net.units import Coordinate, Quantity, metres, to_db, to_dbm

SurveyLike: TypeAlias = pd.DataFrame | str | PathLike[str]

# All of these are assumptions.
_LEAST_PLACES = 8  # fewer leave too little to cross-validate
_SAME_PLACE = 0.1  # metres
_METER_HEIGHT = 1.5  # metres, where the survey gives none
_MAP_MARGIN = {"indoor": 1.0, "outdoor": 100.0}  # metres beyond what is built
_MOST_LEFT_OUT = 0.25  # of the readings
_ABOVE_FREE_SPACE_DB = 20.0  # neither multipath nor a misjudged antenna adds more
_LOWEST_DBM = -174.0  # thermal noise in one hertz

_level = Quantity("level", "-60 dBm", {"": 1, "dBm": 1, "dB": 1})


class Reading(Options):
    """One row of a survey."""

    radio: str | None = None
    level_dbm: Annotated[float, _level.validator] | None = None
    position: Position | None = None
    lonlat: LonLat | None = None
    height: Coordinate | None = None
    storey: int | None = None


@dataclass(frozen=True)
class Survey:
    """n readings of the level between a radio and an isotropic antenna."""

    sheet: Sheet
    radios: list[Radio]
    radio: IntArray
    """(n,) index into `radios`."""
    points: FloatArray
    """(n, 3) metres."""
    level_dbm: FloatArray
    """(n,)"""
    rows: IntArray
    """(n,) each reading's row in the sheet."""

    def error(self, cause: str, cure: str, wrong: BoolArray | None = None, *keys: str) -> InputError:
        """An error in the survey, at the first of the `wrong` readings and in the columns of these keys."""
        place = None if wrong is None else self.sheet.where(int(self.rows[wrong][0]), *keys)
        return InputError(cause, cure, self.sheet.file, place)

    def without(self, unusable: BoolArray, why: str, cure: str) -> "Survey":
        """The survey without a few readings, with a warning. If they are many, or too few are left, it is an error."""
        if not unusable.any():
            return self
        cause = f"{unusable.sum():,} of {len(unusable):,} readings {why}"
        if unusable.mean() > _MOST_LEFT_OUT:
            raise self.error(cause, cure, unusable)
        warnings.warn(f"{self.error(f'{cause}, and are left out', cure, unusable)}", InputWarning, stacklevel=2)
        kept = ~unusable
        heard, radio = np.unique(self.radio[kept], return_inverse=True)
        rest = replace(
            self,
            radios=[self.radios[index] for index in heard],
            radio=radio,
            points=self.points[kept],
            level_dbm=self.level_dbm[kept],
            rows=self.rows[kept],
        )
        _require_enough_places(rest)
        return rest


def read_survey(source: SurveyLike, scenario: Scenario) -> Survey:
    """Read a CSV or xlsx file or a DataFrame, and check it against the scenario. No rays are traced."""
    if isinstance(source, pd.DataFrame):
        sheet = read_frame(source, "readings", [Reading])
    elif isinstance(source, str | PathLike):
        refuse_misspelt(Path(source))
        sheet = read_sheet(Path(source), "readings", [Reading])
    else:
        cure = "Give the path of a CSV or xlsx file, or a DataFrame with the columns radio, x, y, z and level_dbm."
        raise InputError(f"an object of type {type(source).__name__} is not a survey", cure)
    survey = _survey_of(sheet, scenario)
    if scenario.site:
        _require_on_map(survey, scenario.site)
    _require_enough_places(survey)
    _require_dbm(survey, scenario)
    if scenario.site:
        in_solid = scenario.site.inside_solid(survey.points)
        survey = survey.without(in_solid, "lie inside a solid or under the ground", "Check their positions.")
    return survey


def _survey_of(sheet: Sheet, scenario: Scenario) -> Survey:
    if "level_dbm" not in sheet.columns:
        cure = "Title one level_dbm, with one reading in each row. Convert milliwatts, percent or path loss to dBm."
        raise InputError("no column gives the level in dBm", cure, sheet.file)
    if "radio" not in sheet.columns and len(scenario.radios) != 1:
        cure = f"Add one titled radio, with the names of the scenario's radios: {', '.join(scenario.radios)}."
        raise InputError("no column says which radio was measured", cure, sheet.file)
    index_of: dict[str, int] = {}
    radio = []
    points = []
    levels = []
    rows = []
    with sheet.locating_errors("readings"):
        for index, (table, row) in enumerate(zip(sheet.tables, sheet.numbers, strict=True)):
            with located(place=f"readings[{index}]"):
                reading = Reading.parse({key: value for key, value in table.items() if key != "name"})
                if reading.level_dbm is None:
                    continue
                name = _radio_name(reading, scenario) if "radio" in sheet.columns else next(iter(scenario.radios))
                radio.append(index_of.setdefault(name, len(index_of)))
                points.append(_point(reading, scenario.site))
                levels.append(reading.level_dbm)
                rows.append(row)
    if empty := len(sheet.tables) - len(rows):
        warnings.warn(f"{sheet.file}: rows without a level are left out: {empty:,}.", InputWarning, stacklevel=2)
    radios = [scenario.radios[name] for name in index_of]
    for silent in (each for each in radios if not each.power):
        cure = 'Give it the power that was sent in the survey, by it or to it, such as power = "0 dBm".'
        raise InputError(f'"{silent.name}" is in the survey, and has no power', cure, scenario.file, "radios")
    return Survey(sheet, radios, np.array(radio, int), np.reshape(points, (-1, 3)), np.array(levels), np.array(rows))


def _radio_name(reading: Reading, scenario: Scenario) -> str:
    with located(place="radio"):
        if reading.radio is None:
            raise InputError("this cell is empty", "Name the radio that was measured.")
        return choose(reading.radio, scenario.radios, "radio")


def _point(reading: Reading, site: Site | None) -> tuple[float, ...]:
    if reading.position is not None:
        position = reading.position
    elif site is not None and site.projection is not None:
        position = tuple(np.ravel(site.projection.to_local(*np.array(reading.lonlat)[:, None])))
    else:
        raise InputError("the site has no place on Earth", "Give x and y in the map's metres.", place="lonlat")
    if len(position) == 3:
        return position
    ground = float(site.ground_height(np.array([position]))[0]) if site else 0.0
    if reading.storey is not None:
        floors = {str(storey.number): storey.elevation for storey in (site.storeys if site else ())}
        with located(place="storey"):
            ground = floors[choose(str(reading.storey), floors, "storey")]
    return (*position, ground + (_METER_HEIGHT if reading.height is None else reading.height))


def _require_on_map(survey: Survey, site: Site) -> None:
    west, south, east, north = site.surroundings or site.bounds
    xy = survey.points[:, :2]
    off = ~(np.hypot(*(xy - np.clip(xy, (west, south), (east, north))).T) <= _MAP_MARGIN[site.kind])
    if off.any():
        cause = (
            f"[{metres(*xy[off][0])}] lies off the map, which runs from [{metres(west, south)}] to "
            f"[{metres(east, north)}]. Readings off the map: {off.sum():,} of {len(off):,}"
        )
        cure = "Give x and y in metres from the map's own origin, or delete those rows."
        raise survey.error(cause, cure, off, "x", "y", "longitude", "latitude")
    if site.storeys and site.storeys[-1].roofed and not site.surroundings:
        floor = site.storeys[0].elevation
        ceiling = site.storeys[-1].ceiling
        z = survey.points[:, 2]
        if (off := (z < floor) | (z > ceiling)).any():
            cause = f"z = {z[off][0]:g} m lies off the map, whose floor is at {floor:g} m and ceiling at {ceiling:g} m"
            raise survey.error(cause, "Give the antenna's height in metres.", off, "z", "height")


def _require_enough_places(survey: Survey) -> None:
    places = len(np.unique(np.round(survey.points / _SAME_PLACE), axis=0))
    if places < _LEAST_PLACES:
        cause = f"too few rows at different places: the survey has {places}, and a fit needs at least {_LEAST_PLACES}"
        cure = "Measure at 30 places or more, spread over the site, and give x and y in metres."
        raise survey.error(cause, cure)


def _require_dbm(survey: Survey, scenario: Scenario) -> None:
    """Tell levels in another unit by how they compare with free space. Near a reader, true levels are positive too."""
    level = survey.level_dbm
    free_space = _free_space_dbm(survey, scenario)
    too_high = (level >= 0) & (level > free_space + _ABOVE_FREE_SPACE_DB)
    span = f"the levels run from {level.min():.3g} to {level.max():.3g}"
    everywhere = np.ones(len(level), bool)
    if level.min() == level.max():
        raise survey.error(f"every level is {level[0]:g}", "Give the level measured at each place, in dBm.")
    if level.min() >= 0 and (np.median(level) < 1 or too_high.mean() > 0.5):
        if np.median(level) < 1:
            cause = f"{span}, like milliwatts or watts and not dBm"
            cure = "Convert them: dBm = 10·log10(mW)."
        elif np.cov(level, free_space)[0, 1] < 0:
            cause = f"{span} and grow with distance, like a path loss or dBm without the minus sign"
            cure = "Give levels in dBm: the radio's power less the path loss."
        else:
            cause = f"{span}, like percent or dBµV and not dBm"
            cure = "Set the meter to show dBm. From dBµV across 50 Ω, subtract 107."
        raise survey.error(cause, cure, everywhere, "level_dbm")
    if (wrong := too_high | (level < _LOWEST_DBM)).any():
        cause = f"{level[wrong][0]:g} dBm cannot be a level where free space gives {free_space[wrong][0]:.0f} dBm"
        cure = "Check its sign and unit. Leave the cell empty where the radio was not received."
        raise survey.error(cause, cure, wrong, "level_dbm")


def _free_space_dbm(survey: Survey, scenario: Scenario) -> FloatArray:
    """(n,) each reading's level in free space, in the main beam of the radio's antenna."""
    levels = np.zeros(len(survey.radio))
    for index, radio in enumerate(survey.radios):
        own = survey.radio == index
        if isinstance(radio, FmStation) and is_distant(radio):
            levels[own] = to_dbm(radio.level)
            continue
        isotropic = radio.model_copy(update={"antenna": Antenna()})
        gain = FreeSpace().paths(isotropic, carrier_of(scenario, radio), survey.points[own]).power()
        levels[own] = to_dbm(radio.power) + radio.antenna.net_gain_db + to_db(gain)
    return levels
