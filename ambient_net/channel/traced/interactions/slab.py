"""Reflection from a dielectric slab, and transmission through it."""

import math
from collections.abc import Sequence

import numpy as np

from ambient_net.arrays import ComplexArray, FloatArray
from ambient_net.channel.traced.geometry.vectors import Vector, across, dot
from ambient_net.channel.traced.interactions.jones import Jones, rebased, weighted
from ambient_net.runtime.compiling import inline
from ambient_net.site import Material
from ambient_net.units import SPEED_OF_LIGHT

REFLECTED = 0
TRANSMITTED = 2
"""Where each pair of coefficients, TE then TM, starts in a table's last axis."""
_ANGLES = 4096


def slab_coefficients(permittivity: complex, thickness: float, wavelength: float, cosine: FloatArray) -> ComplexArray:
    """Reflection and transmission coefficients of a slab in air: ITU-R P.2040, eq. 37, 43 and 44.

    R = r·(1 − e^(−2jq)) / (1 − r²·e^(−2jq)) and T = (1 − r²)·e^(−jq) / (1 − r²·e^(−2jq)), where r is the Fresnel
    coefficient of the surface and q = (2πd/λ)·√(η − sin²θ).

    Args:
        permittivity: Complex relative permittivity η.
        thickness: d, in metres.
        wavelength: λ, in metres.
        cosine: (n,) cosine of the angle of incidence θ, from the normal.

    Returns:
        (n, 4) TE and TM reflection, then TE and TM transmission.

    Example:
        A lossless slab half a wavelength thick reflects nothing.

        >>> abs(slab_coefficients(4.0, 0.25, 1.0, np.ones(1))).round(6)
        array([[0., 0., 1., 1.]])
    """
    root = np.sqrt(permittivity - 1 + cosine**2 + 0j)[:, None]
    outside = np.outer(cosine, [1, permittivity])
    fresnel = (outside - root) / (outside + root)
    one_pass = np.exp(-2j * np.pi * thickness / wavelength * root)
    echoes = 1 - (fresnel * one_pass) ** 2
    return np.hstack([fresnel * (1 - one_pass**2) / echoes, (1 - fresnel**2) * one_pass / echoes])


def slab_tables(materials: Sequence[Material], frequency: float) -> ComplexArray:
    """(materials, angles, 4) coefficients, evenly spaced in √cosine to follow their quick turn at grazing incidence.

    They are those of a smooth slab. A rough one keeps √(1 − S²) of the reflected field for its specular ray.
    """
    cosine = np.maximum(np.arange(_ANGLES + 2) / _ANGLES, 1e-4) ** 2
    wavelength = SPEED_OF_LIGHT / frequency
    tables = [slab_coefficients(each.permittivity(frequency), each.thickness, wavelength, cosine) for each in materials]
    return np.array(tables, complex).reshape(len(materials), len(cosine), 4)


@inline
def interact(
    field: Jones, basis: Vector, direction: Vector, normal: Vector, tables: ComplexArray, material: int, way: int
) -> tuple[Jones, Vector]:
    """The field of a ray once a slab has `REFLECTED` or `TRANSMITTED` it, and its new basis, the TE direction."""
    position = math.sqrt(abs(dot(direction, normal))) * _ANGLES
    i = min(int(position), _ANGLES)
    share = position - i
    te = tables[material, i, way] + share * (tables[material, i + 1, way] - tables[material, i, way])
    tm = tables[material, i, way + 1] + share * (tables[material, i + 1, way + 1] - tables[material, i, way + 1])
    transverse = across(direction, normal)
    return weighted(rebased(field, direction, basis, transverse), te, tm), transverse
