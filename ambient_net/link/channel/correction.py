"""Applies a `[calibration]` table to the channel: its walls to the site, and the rest to each radio's paths."""

from dataclasses import replace

import numpy as np

from ambient_net.arrays import FloatArray
from ambient_net.channel.paths import Paths
from ambient_net.devices.radios.radio import Radio
from ambient_net.scenario.tables.calibration import CalibrationTable
from ambient_net.site import Site

_SAME_BAND = 0.2  # an assumption: residuals hold within this share of the frequency at which they were measured
_CHUNK = 2048  # points at a time, which bounds the memory


def correlation(points: FloatArray, others: FloatArray, distance: float) -> FloatArray:
    """(n, m) correlation ρ = exp(−d / distance) of the shadowing between (n, 3) and (m, 3) points, d apart.

    This is the exponential law that 3GPP TR 38.901 uses for shadow fading.

    Example:
        >>> correlation(np.zeros((1, 3)), np.array([[0, 3.0, 4.0]]), distance=5.0).round(3)
        array([[0.368]])
    """
    from scipy.spatial.distance import cdist  # slow to import, and only calibrated scenarios need it

    return np.exp(-cdist(points, others) / distance)


def with_fitted_walls(site: Site, table: CalibrationTable | None) -> Site:
    """The site with the walls' losses that a calibration found."""
    if table is None or not table.wall_factors:
        return site
    return replace(site, mesh=site.mesh.with_wall_losses(table.wall_factors, table.frequency))


class Correction:
    """The decibels that a calibration adds to a radio's local mean: its offset, and its kriged residual."""

    def __init__(self, table: CalibrationTable | None) -> None:
        self._radios = table.radios if table else {}
        self._distance = table.correlation_distance if table else 1.0
        self._kriging = {name: np.array(fit.kriging) for name, fit in self._radios.items() if fit.kriging}

    def gain_db(self, radio: Radio, frequency: float, points: FloatArray) -> FloatArray:
        """(n,) correction at the (n, 3) points: offset + ρ(radio, where it was surveyed) · Σ weight · ρ(point, place).

        The sum falls to zero away from the surveyed places, and as the radio moves away from where it stood.
        """
        fit = self._radios.get(radio.name)
        if fit is None:
            return np.zeros(len(points))
        residual = np.zeros(len(points))
        if fit.kriging and abs(frequency / (fit.frequency or frequency) - 1) <= _SAME_BAND:
            places = self._kriging[radio.name][:, :3]
            weights = self._kriging[radio.name][:, 3]
            for start in range(0, len(points), _CHUNK):
                chunk = slice(start, start + _CHUNK)
                residual[chunk] = np.sum(correlation(points[chunk], places, self._distance) * weights, axis=1)
            residual *= correlation(radio.point[None], np.array([fit.position or radio.point]), self._distance)[0]
        return fit.offset_db + residual

    def applied(self, paths: Paths, radio: Radio, frequency: float, points: FloatArray) -> Paths:
        """The radio's paths to the (n, 3) points, corrected."""
        if radio.name not in self._radios:
            return paths
        amplitude = 10 ** (self.gain_db(radio, frequency, points) / 20)
        return paths.scaled(np.repeat(amplitude, np.diff(paths.first)))

    def applied_at_far_end(self, paths: Paths, radio: Radio, far_end: Radio, frequency: float) -> Paths:
        """The corrected paths from `radio` to another radio, with that one's correction too.

        Both offsets count. Both residuals describe the same stretch of the site, so only one does.
        """
        if far_end.name not in self._radios:
            return paths
        if radio.name in self._kriging:
            return paths.scaled(10 ** (self._radios[far_end.name].offset_db / 20))
        return self.applied(paths, far_end, frequency, radio.point[None])
