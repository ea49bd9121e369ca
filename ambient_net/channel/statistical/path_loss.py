"""Median path loss and shadow fading (TR 38.901, table 7.4.1-1), and line-of-sight probability (table 7.4.2-1).

The higher end of a link stands for the base station, and the lower one for the user terminal. In the equations, d is
the 3D distance and d_2D the horizontal one in metres, f is the carrier in GHz, and h_UT is the terminal's height.
Every function takes the geometry of n links and a frequency in hertz. NLOS loss is never less than LOS loss.
"""

from typing import NamedTuple

import numpy as np

from ambient_net.arrays import FloatArray
from ambient_net.site import Site
from ambient_net.units import SPEED_OF_LIGHT

_ENVIRONMENT_HEIGHT = 1.0  # h_E, the effective height of an urban environment
_LOWEST, _HIGHEST = 1.5, 22.5  # the terminal heights that the urban formulas hold for


class LinkGeometry(NamedTuple):
    """The geometry of n links, each field (n,) in metres: horizontal distance, and the heights of both ends."""

    horizontal: FloatArray
    high: FloatArray
    low: FloatArray

    @property
    def distance(self) -> FloatArray:
        return np.hypot(self.horizontal, self.high - self.low)

    @classmethod
    def between(cls, one: FloatArray, others: FloatArray, site: Site | None) -> "LinkGeometry":
        """From one place to (n, 3) others. The site gives only the height of the ground."""
        ends = np.vstack([one, others])
        heights = ends[:, 2] - (site.ground_height(ends) if site else 0)
        # On a slope the ends' heights above the ground differ by less than their z: the rest counts as horizontal.
        horizontal = np.sqrt(np.maximum(((others - one) ** 2).sum(axis=1) - (heights[1:] - heights[0]) ** 2, 0))
        return cls(horizontal, np.maximum(heights[1:], heights[0]), np.minimum(heights[1:], heights[0]))

    def at_least(self, distance: float) -> "LinkGeometry":
        """With the ends of any shorter link moved apart to that distance."""
        least_horizontal = np.sqrt(np.maximum(distance**2 - (self.high - self.low) ** 2, 0))
        return self._replace(horizontal=np.maximum(self.horizontal, least_horizontal))


class Losses(NamedTuple):
    """For n links: median path loss and the deviation of shadow fading, with and without a line of sight (LOS)."""

    los_db: FloatArray
    nlos_db: FloatArray
    los_shadowing_db: float
    nlos_shadowing_db: FloatArray | float
    los_probability: FloatArray


def urban_macro(geometry: LinkGeometry, frequency: float) -> Losses:
    """Urban macrocell (UMa).

    LOS: 28 + 22·log d + 20·log f up to the breakpoint, with 4 dB of shadow fading.
    NLOS: 13.54 + 39.08·log d + 20·log f − 0.6·(h_UT − 1.5), with 6 dB.

    Example:
        >>> geometry = LinkGeometry(np.array([100.0]), high=np.array([25.0]), low=np.array([1.5]))
        >>> urban_macro(geometry, 2e9).los_db.round(1).tolist()
        [78.3]
    """
    log_d = np.log10(geometry.distance)
    log_f = np.log10(frequency / 1e9)
    low = np.clip(geometry.low, _LOWEST, _HIGHEST)
    los = 28 + 20 * log_f + _two_slopes(geometry, frequency, 22)
    nlos = 13.54 + 39.08 * log_d + 20 * log_f - 0.6 * (low - 1.5)
    height_term = (
        (np.maximum(low - 13, 0) / 10) ** 1.5
        * 1.25
        * (geometry.horizontal / 100) ** 3
        * np.exp(-geometry.horizontal / 150)
    )
    return Losses(
        los, np.maximum(los, nlos), 4.0, 6.0, np.minimum(_urban_los_probability(geometry, 63) * (1 + height_term), 1)
    )


def urban_micro(geometry: LinkGeometry, frequency: float) -> Losses:
    """Urban microcell (UMi), street canyon.

    LOS: 32.4 + 21·log d + 20·log f up to the breakpoint, with 4 dB of shadow fading.
    NLOS: 22.4 + 35.3·log d + 21.3·log f − 0.3·(h_UT − 1.5), with 7.82 dB.
    """
    log_d = np.log10(geometry.distance)
    log_f = np.log10(frequency / 1e9)
    low = np.clip(geometry.low, _LOWEST, _HIGHEST)
    los = 32.4 + 20 * log_f + _two_slopes(geometry, frequency, 21)
    nlos = 22.4 + 35.3 * log_d + 21.3 * log_f - 0.3 * (low - 1.5)
    return Losses(los, np.maximum(los, nlos), 4.0, 7.82, _urban_los_probability(geometry, 36))


def _two_slopes(geometry: LinkGeometry, frequency: float, slope: float) -> FloatArray:
    """`slope` dB a decade up to the breakpoint d_BP = 4·(h_BS − h_E)·(h_UT − h_E)/λ, and 40 dB a decade beyond."""
    high = np.maximum(geometry.high, _LOWEST)
    low = np.clip(geometry.low, _LOWEST, _HIGHEST)
    breakpoint_2d = 4 * (high - _ENVIRONMENT_HEIGHT) * (low - _ENVIRONMENT_HEIGHT) * frequency / SPEED_OF_LIGHT
    beyond = np.maximum(geometry.distance / np.hypot(breakpoint_2d, geometry.high - geometry.low), 1)
    return slope * np.log10(geometry.distance) + (40 - slope) * np.log10(beyond)


def _urban_los_probability(geometry: LinkGeometry, decay: float) -> FloatArray:
    """18/d_2D + exp(−d_2D / decay)·(1 − 18/d_2D), and 1 within 18 m."""
    near = 18 / np.maximum(geometry.horizontal, 18)
    return near + np.exp(-geometry.horizontal / decay) * (1 - near)


def indoor_office(geometry: LinkGeometry, frequency: float, open_plan: bool) -> Losses:
    """Indoor hotspot (InH). `open_plan` selects the LOS probability of the open office in place of the mixed one.

    LOS: 32.4 + 17.3·log d + 20·log f, with 3 dB of shadow fading.
    NLOS: 17.3 + 38.3·log d + 24.9·log f, with 8.03 dB.
    """
    log_d = np.log10(geometry.distance)
    log_f = np.log10(frequency / 1e9)
    d_2d = geometry.horizontal
    los = 32.4 + 17.3 * log_d + 20 * log_f
    nlos = 17.3 + 38.3 * log_d + 24.9 * log_f
    if open_plan:
        los_probability = np.where(d_2d <= 49, np.exp(-(d_2d - 5) / 70.8), 0.54 * np.exp(-(d_2d - 49) / 211.7))
    else:
        los_probability = np.where(d_2d < 6.5, np.exp(-(d_2d - 1.2) / 4.7), 0.32 * np.exp(-(d_2d - 6.5) / 32.6))
    return Losses(los, np.maximum(los, nlos), 3.0, 8.03, np.minimum(los_probability, 1))


class FactoryClutter(NamedTuple):
    """A factory's machines and shelves (table 7.8-7): their share r of the floor, and size and height in metres."""

    share: float
    size: float
    height: float


SPARSE = FactoryClutter(0.2, 10.0, 2.0)
DENSE = FactoryClutter(0.6, 2.0, 6.0)


def indoor_factory(geometry: LinkGeometry, frequency: float, clutter: FactoryClutter) -> Losses:
    """Indoor factory (InF): SL or DL with both ends in the clutter, SH or DH with one above it, and HH with both.

    LOS: 31.84 + 21.5·log d + 19·log f, with 4.3 dB of shadow fading.
    NLOS: A + B·log d + 20·log f, with (A, B) = (33, 25.5) for SL, (32.4, 23) for SH, (33.63, 21.9) for DH, and
    (18.6, 35.7) for DL, which is never less than SL.
    The LOS probability is (1 − r)^(x / clutter size), where x is the part of d_2D that lies below the clutter's top.
    """
    log_d = np.log10(geometry.distance)
    log_f = np.log10(frequency / 1e9)
    above = geometry.high > clutter.height
    los = 31.84 + 21.5 * log_d + 19 * log_f
    sparse_low = 33 + 25.5 * log_d
    if clutter == DENSE:
        nlos = np.where(above, 33.63 + 21.9 * log_d, np.maximum(18.6 + 35.7 * log_d, sparse_low))
        shadowing = np.where(above, 4.0, 7.2)
    else:
        nlos = np.where(above, 32.4 + 23 * log_d, sparse_low)
        shadowing = np.where(above, 5.9, 5.7)
    share_in_clutter = np.maximum(clutter.height - geometry.low, 0) / np.maximum(geometry.high - geometry.low, 1e-9)
    los_probability = (1 - clutter.share) ** (geometry.horizontal * np.where(above, share_in_clutter, 1) / clutter.size)
    return Losses(los, np.maximum(los, nlos + 20 * log_f), 4.3, shadowing, los_probability)
