"""Electrical properties of building materials, after Recommendation ITU-R P.2040."""

import cmath
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from ambient_net.units import SPEED_OF_LIGHT

VACUUM_PERMITTIVITY = 8.8541878128e-12  # F/m


class PowerLaw(NamedTuple):
    """The coefficients of ITU-R P.2040: ε' = a·f^b, and σ = c·f^d in S/m, with f in GHz."""

    a: float
    b: float
    c: float
    d: float


# Table 3 of ITU-R P.2040-3
ITU_MATERIALS = {
    "concrete": PowerLaw(5.24, 0.0, 0.0462, 0.7822),
    "brick": PowerLaw(3.91, 0.0, 0.0238, 0.16),
    "plasterboard": PowerLaw(2.73, 0.0, 0.0085, 0.9395),
    "wood": PowerLaw(1.99, 0.0, 0.0047, 1.0718),
    "glass": PowerLaw(6.31, 0.0, 0.0036, 1.3394),
    "ceiling_board": PowerLaw(1.48, 0.0, 0.0011, 1.075),
    "chipboard": PowerLaw(2.58, 0.0, 0.0217, 0.78),
    "plywood": PowerLaw(2.71, 0.0, 0.33, 0.0),
    "marble": PowerLaw(7.074, 0.0, 0.0055, 0.9262),
    "floorboard": PowerLaw(3.66, 0.0, 0.0044, 1.3515),
    "metal": PowerLaw(1.0, 0.0, 1e7, 0.0),
    "very_dry_ground": PowerLaw(3.0, 0.0, 0.00015, 2.52),
    "medium_dry_ground": PowerLaw(15.0, -0.1, 0.035, 1.63),
    "wet_ground": PowerLaw(30.0, -0.4, 0.15, 1.3),
    # The further materials of Sionna RT 2. The fit for acrylic starts at 110 GHz, so it is extrapolated.
    "clear_acrylic": PowerLaw(2.58, 0.0, 0.0001, 1.6524),
    "vinyl_tile": PowerLaw(3.62, 0.0, 0.0051, 0.8422),
    "carpet_tile": PowerLaw(2.08, 0.0, 0.0009, 0.82),
    "asphalt_concrete": PowerLaw(4.83, 0.0, 0.0108, 1.3969),
}

# The fits for soil hold from 1 GHz only. Below, it levels off at the customary ground-wave constants, in S/m.
_LEAST_CONDUCTIVITY = {"very_dry_ground": 1e-4, "medium_dry_ground": 1e-3, "wet_ground": 1e-2}

_TRACE_OF_CONDUCTIVITY = 1e-6  # S/m, so that a lossless material has something to scale
_LEAST_LOSS_DB = 1e-3


@dataclass(frozen=True)
class Material:
    """A homogeneous slab of one material.

    Attributes:
        name: Its name in the scenario.
        law: How its permittivity and conductivity vary with frequency.
        thickness: Thickness of the slab in metres.
        scattering: Sionna's scattering coefficient: the share of the reflected amplitude that is diffuse.
        least_conductivity: Lower bound on σ in S/m, for soil below the frequencies that were fitted.
        opaque: Whether it passes nothing, as the buildings and the ground of an outdoor map do.
    """

    name: str
    law: PowerLaw
    thickness: float = 0.1
    scattering: float = 0.0
    least_conductivity: float = 0.0
    opaque: bool = False

    @classmethod
    def itu(cls, name: str, thickness: float = 0.1, scattering: float = 0.0) -> "Material":
        """A slab of one of `ITU_MATERIALS`."""
        return cls(name, ITU_MATERIALS[name], thickness, scattering, _LEAST_CONDUCTIVITY.get(name, 0.0))

    def conductivity(self, frequency: float) -> float:
        """Conductivity σ = c·f^d in S/m, with f in GHz (ITU-R P.2040-3, table 3), and at least `least_conductivity`.

        Args:
            frequency: Frequency in Hz.

        Example:
            >>> Material.itu("concrete").conductivity(1e9)
            0.0462
        """
        _, _, c, d = self.law
        return max(c * (frequency / 1e9) ** d, self.least_conductivity)

    def permittivity(self, frequency: float) -> complex:
        """Complex relative permittivity η = ε' − jσ/(2πf·ε₀), where ε' = a·f^b with f in GHz (ITU-R P.2040-3).

        Below 1 GHz, where the fits end, ε' is assumed to keep its value at 1 GHz.

        Args:
            frequency: Frequency in Hz.

        Example:
            >>> eta = Material.itu("concrete").permittivity(1e9)
            >>> round(eta.real, 2), round(eta.imag, 2)
            (5.24, -0.83)
        """
        a, b, _, _ = self.law
        loss = self.conductivity(frequency) / (2 * math.pi * frequency * VACUUM_PERMITTIVITY)
        return complex(a * max(frequency / 1e9, 1.0) ** b, -loss)

    def loss_db(self, frequency: float) -> float:
        """Penetration loss of the slab at normal incidence, in decibels.

        L = −20·log₁₀|T| with T = (1 − r²)·e^(−jq) / (1 − r²·e^(−2jq)), r = (1 − √η)/(1 + √η) and q = 2πd√η/λ
        (ITU-R P.2040, eq. 44). It is summed in logarithms, so that it stays finite for metal.

        Example:
            >>> round(Material.itu("concrete", thickness=0.2).loss_db(2.4e9), 1)
            14.6
        """
        index = cmath.sqrt(self.permittivity(frequency))
        reflection = (1 - index) / (1 + index)
        q = 2 * math.pi * self.thickness * frequency / SPEED_OF_LIGHT * index
        faces = (1 - reflection**2) / (1 - reflection**2 * cmath.exp(-2j * q))
        return -20 * (math.log10(abs(faces)) + q.imag / math.log(10))

    def with_loss(self, loss_db: float, frequency: float) -> "Material":
        """A slab of the same thickness whose penetration loss at normal incidence is `loss_db` at `frequency`.

        One number s is solved for. The conductivity becomes s·σ. Where s < 1, ε' also becomes 1 + √s·(ε' − 1), an
        assumption by which a lighter wall reflects less, and a wall of no loss is air. The exponents of frequency stay.

        Example:
            >>> partition = Material.itu("concrete", thickness=0.2).with_loss(3.0, 2.4e9)
            >>> round(partition.loss_db(2.4e9), 3)
            3.0
        """
        from scipy.optimize import brentq  # slow to import, and few maps need it

        def scaled(log_scale: float) -> Material:
            scale = math.exp(log_scale)
            permittivity = 1 + math.sqrt(min(scale, 1)) * (self.law.a - 1)
            conductivity = scale * max(self.law.c, _TRACE_OF_CONDUCTIVITY)
            return replace(self, law=self.law._replace(a=permittivity, c=conductivity), least_conductivity=0.0)

        def excess_db(log_scale: float) -> float:
            return scaled(log_scale).loss_db(frequency) - max(loss_db, _LEAST_LOSS_DB)

        bracket = (-60.0, 0.0) if excess_db(0.0) > 0 else (0.0, 40.0)
        return scaled(brentq(excess_db, *bracket, xtol=1e-9))
