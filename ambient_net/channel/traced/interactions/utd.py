"""Diffraction at a wedge, by the uniform theory of diffraction (UTD).

Kouyoumjian and Pathak, "A uniform geometrical theory of diffraction for an edge in a perfectly conducting surface",
with the reflection coefficients of Luebbers, "Finite conductivity uniform GTD versus knife edge diffraction in
prediction of propagation path loss".
"""

import cmath
import math

import numpy as np
from scipy.special import modfresnelm

from ambient_net.arrays import ComplexArray, FloatArray
from ambient_net.channel.traced.geometry.vectors import (
    Vector,
    across,
    cross,
    dot,
    minus,
    mirrored,
    norm,
    vector,
)
from ambient_net.channel.traced.geometry.wedges import AXIS, FACE, NORMALS, OPENING, START
from ambient_net.channel.traced.interactions.jones import Jones, added, rebased, weighted
from ambient_net.channel.traced.interactions.slab import REFLECTED, interact
from ambient_net.channel.traced.scene import Scene
from ambient_net.runtime.compiling import inline

_STEPS = 1024


def _tabulate() -> ComplexArray:
    """The transition function F(x), evenly spaced in √x / (1 + √x)."""
    share = np.arange(_STEPS) / _STEPS
    root = share / (1 - share)
    return np.append(2j * root * np.exp(1j * root**2) * modfresnelm(root)[0], [1, 1])


_TRANSITION = _tabulate()


@inline
def keller_point(shape: FloatArray, wedge: int, source: Vector, target: Vector) -> float:
    """Distance along the edge's line to the point of diffraction, which makes the path shortest (Keller's law)."""
    start = vector(shape, wedge, START)
    axis = vector(shape, wedge, AXIS)
    a = minus(source, start)
    b = minus(target, start)
    off_a = norm(cross(a, axis))
    off_b = norm(cross(b, axis))
    return (dot(a, axis) * off_b + dot(b, axis) * off_a) / max(off_a + off_b, 1e-30)


@inline
def bearings(shape: FloatArray, wedge: int, incoming: Vector, outgoing: Vector) -> tuple[float, float]:
    """The angles of incidence and of observation about the edge, from the first face: 0 to 2π."""
    face = vector(shape, wedge, FACE)
    normal = vector(shape, wedge, NORMALS)
    incidence = math.pi - math.atan2(-dot(incoming, normal), dot(incoming, face))
    observation = math.pi - math.atan2(dot(outgoing, normal), -dot(outgoing, face))
    return incidence, observation


@inline
def coefficient_bound(opening: float, incidence: float, observation: float, sine: float, wavenumber: float) -> float:
    """A bound on |D| that is quick to compute: each term without F, and with 1/x for cot x."""
    period = 2 * opening
    total = 0.0
    for angle in (observation - incidence, incidence - observation, observation + incidence, -observation - incidence):
        total += 1 / max(abs(math.pi + angle - period * np.rint((math.pi + angle) / period)), 1e-9)
    return total / (math.sqrt(2 * math.pi * wavenumber) * max(sine, 1e-6))


@inline
def diffract(
    scene: Scene,
    wedge: int,
    field: Jones,
    basis: Vector,
    incoming: Vector,
    outgoing: Vector,
    angles: tuple[float, float],
    distance: float,
) -> tuple[Jones, Vector]:
    """The field times the dyadic diffraction coefficient D, and its new basis.

    D = −e^(−jπ/4) / (2n·√(2πk)·sin β) · (D₁ + D₂ + R₀·D₃ + Rₙ·D₄). Each Dᵢ is cot(·)·F(kL·a) for one shadow boundary,
    nπ is the wedge's exterior angle, β the angle between ray and edge, and R₀ and Rₙ the faces' reflection matrices.

    Args:
        angles: The `bearings` of the two rays.
        distance: s·s′ / (s + s′), for the path's lengths s′ before the edge and s after it. L is this times sin²β.
    """
    shape = scene.wedges.shape
    axis = vector(shape, wedge, AXIS)
    opening = shape[wedge, OPENING]
    wavenumber = 2 * math.pi / scene.wavelength
    incidence, observation = angles
    sine = max(norm(cross(incoming, axis)), 1e-6)
    n = opening / math.pi
    phase = wavenumber * distance * sine**2
    # In the edge-fixed basis, a field keeps its components as its ray turns about the edge.
    field = rebased(field, incoming, basis, across(axis, incoming))
    shadow = _term(math.pi + observation - incidence, n, phase) + _term(math.pi - observation + incidence, n, phase)
    total = weighted(field, shadow, shadow)
    for face in range(2):
        # Each face takes its angle of incidence from the ray that is nearer to it, which keeps D reciprocal.
        normal = vector(shape, wedge, NORMALS + 3 * face)
        onto = incoming if (incidence < observation) == (face == 0) else mirrored(outgoing, normal)
        material = scene.wedges.materials[wedge, face]
        reflected, transverse = interact(field, across(axis, onto), onto, normal, scene.slabs, material, REFLECTED)
        away = mirrored(onto, normal)
        weight = scene.specular[material] * _term(math.pi + (2 * face - 1) * (observation + incidence), n, phase)
        total = added(total, weight, rebased(reflected, away, transverse, across(axis, away)))
    factor = -cmath.exp(-0.25j * math.pi) / (2 * n * math.sqrt(2 * math.pi * wavenumber) * sine)
    return weighted(total, factor, factor), across(axis, outgoing)


@inline
def _term(angle: float, n: float, phase: float) -> complex:
    """cot(angle / 2n) · F(kL·a), written in the angle from the nearest shadow boundary."""
    off = angle - 2 * math.pi * n * np.rint(angle / (2 * math.pi * n))
    off = math.copysign(max(abs(off), 1e-9), off)
    root = math.sqrt(2 * phase) * abs(math.sin(np.float32(off / 2)))
    position = _STEPS * root / (1 + root)
    i = min(int(position), _STEPS)
    transition = _TRANSITION[i] + (position - i) * (_TRANSITION[i + 1] - _TRANSITION[i])
    return transition * _cotangent(off / (2 * n))


@inline
def _cotangent(x: float) -> float:
    """To 10⁻⁵ within ±π/2, by Lambert's continued fraction."""
    square = x * x
    return (945 - square * (420 - 15 * square)) / (x * (945 - square * (105 - square)))
