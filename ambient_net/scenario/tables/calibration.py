"""The `[calibration]` table."""

import warnings
from collections.abc import Collection
from typing import Annotated

from pydantic import Field

from ambient_net.errors import InputWarning
from ambient_net.options import Options
from ambient_net.site import Site
from ambient_net.units import Coordinate, Decibels, Frequency, Length


class RadioCalibration(Options):
    """What a survey showed of one radio."""

    offset_db: Decibels = Field(default=0.0, alias="offset")
    """Added to the gain of every path to and from the radio."""
    position: tuple[Coordinate, Coordinate, Coordinate] | None = None
    """Where it stood in the survey. Its `kriging` fades as it moves away from there."""
    frequency: Frequency | None = None
    """Its carrier in the survey. Its `kriging` holds within 20% of this."""
    kriging: tuple[tuple[Coordinate, Coordinate, Coordinate, Decibels], ...] = ()
    """`[x, y, z, weight]` for each place of the survey: the weights in dB that interpolate the residuals."""


class CalibrationTable(Options):
    """What `calibrate` fitted to a survey. Delete the table to undo it."""

    frequency: Frequency = Field(ge=1e7, le=1e11)
    """The frequency at which the walls' losses were fitted."""
    wall_factors: dict[str, Annotated[float, Field(ge=0, le=100)]] = Field(default_factory=dict)
    """For each material, the factor on the loss in decibels of its walls."""
    correlation_distance: Length = 1.0
    """Distance over which the residuals' correlation falls to 1/e."""
    radios: dict[str, RadioCalibration] = Field(default_factory=dict)
    """The surveyed radios, by name."""

    def warn_if_stale(self, site: Site | None, radios: Collection[str]) -> None:
        """Warn of each radio and material that was fitted, and that the scenario no longer has."""
        materials = {material.name for material in site.mesh.materials} if site else set()
        missing = [f'radio "{name}"' for name in self.radios if name not in radios]
        missing += [f'material "{name}"' for name in self.wall_factors if name not in materials]
        if missing:
            message = f"calibration: the scenario has no {', '.join(missing)}, so that part of the fit is not used."
            warnings.warn(f"{message} Restore the name, or calibrate again.", InputWarning, stacklevel=4)
