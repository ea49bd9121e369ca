"""Draws of what is not known about an installation: its walls, radios and levels, and where each tag is mounted.

One draw is one whole building. It follows from the scenario's seed alone, so it is the same for every cell, tag, link
and tile.
"""

import hashlib
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ambient_net.arrays import BoolArray, FloatArray, IntArray
from ambient_net.channel.statistical.random_field import LinkField
from ambient_net.channel.uncertainty import LATE_PHASES, SURFACE_OFFSETS, Deviations
from ambient_net.devices.antenna.orientation import uniform_axes
from ambient_net.devices.radios.radio import Radio
from ambient_net.scenario import Scenario
from ambient_net.scenario.placing import is_distant
from ambient_net.scenario.tables.uncertainty import UncertaintyTable

# From one set of draws to the next, the spiral of tag positions turns by a share of the circle, and moves outward by
# a share of its step. Both are irrational, so that no set repeats.
_ROTATION = np.sqrt(2) - 1
_OUTWARD = (np.sqrt(5) - 1) / 2
_LATE_STRETCH = 0.05  # an assumption: it parts twin waves a few wavelengths from a radio, and hardly widens a fade
# Metres over which the level's correlation falls to 1/e: those of shadow fading without a line of sight, in the indoor
# office and the street canyon of TR 38.901, table 7.5-6.
_LEVEL_DISTANCE_INDOORS = 6.0
_LEVEL_DISTANCE_OUTDOORS = 13.0
_NOMINAL = -1  # the column of a sample in which nothing deviates


def sunflower(count: int, radius: float, first: float = 0.5) -> FloatArray:
    """(count, 2) points that cover a disc evenly, on Vogel's spiral. Point i encloses (i + first)/count of its area."""
    index = np.arange(count)
    golden_angle = np.pi * (3 - np.sqrt(5))
    points = radius * np.sqrt((index + first) / count) * np.exp(1j * golden_angle * index)
    return np.column_stack([points.real, points.imag])


class _Design(NamedTuple):
    """All that a sample depends on."""

    uncertainty: UncertaintyTable
    level_distance: float
    seed: int
    size: int
    variant: int
    turns_tags: bool = False


@dataclass(frozen=True, eq=False)
class _Sample:
    """A Latin hypercube sample. Each array has a column for each draw, and then one of zeros for the drawing."""

    design: _Design
    _radios: dict[str, FloatArray] = field(default_factory=dict)

    def uniform(self, stream: str, rows: int) -> FloatArray:
        """(rows, count) independent variables on (0, 1), each of which has one value in every 1/count of that range."""
        design = self.design
        name = int.from_bytes(hashlib.sha256(stream.encode()).digest()[:8])
        rng = np.random.default_rng([design.seed, design.size, design.variant, name])
        strata = rng.permuted(np.tile(np.arange(design.size), (rows, 1)), axis=1)
        return np.asarray((strata + rng.uniform(1e-9, 1 - 1e-9, strata.shape)) / design.size)

    def normal(self, stream: str, rows: int, deviation: float) -> FloatArray:
        if not deviation:
            return _and_nominal(np.zeros((rows, self.design.size)))
        return _and_nominal(deviation * ndtri(self.uniform(stream, rows)))

    def radio(self, name: str) -> FloatArray:
        if name not in self._radios:
            self._radios[name] = self.normal(f"radio {name}", 3, self.design.uncertainty.radios)
        return self._radios[name]

    @cached_property
    def surfaces(self) -> FloatArray:
        return self.normal("surfaces", SURFACE_OFFSETS, self.design.uncertainty.geometry)

    @cached_property
    def late_phases(self) -> FloatArray:
        return _and_nominal(self.uniform("late phases", LATE_PHASES) * bool(self.design.uncertainty.geometry))

    @cached_property
    def late_stretch(self) -> FloatArray:
        return self.normal("late stretch", 1, _LATE_STRETCH * bool(self.design.uncertainty.geometry))[0]

    @cached_property
    def level_field(self) -> LinkField:
        return LinkField(np.random.default_rng([self.design.seed, self.design.variant]))

    @cached_property
    def level_weights(self) -> FloatArray:
        return self.normal("level", LinkField.MODES, self.design.uncertainty.level_db)


_sample = lru_cache(maxsize=128)(_Sample)


def _and_nominal(columns: FloatArray) -> FloatArray:
    return np.pad(columns, ((0, 0), (0, 1))).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Draws:
    """Equally likely realisations of an installation. `draws[k]` is one of them, and a slice is several.

    `link.reliability.Trials` evaluates many places in all of them, and `link.channel.propagation.in_draw` gives
    the whole scenario in one.

    Example:
        >>> import ambient_net as an
        >>> draws = Draws.of(an.load({"coverage": {"tolerance": "10 cm"}}), 50)
        >>> len(draws[:10]), bool(np.linalg.norm(draws.displacements, axis=1).max() < 0.1)
        (10, True)
    """

    _sample: _Sample
    _columns: IntArray
    displacements: FloatArray
    """(s, 2) horizontal metres from a tag's nominal position."""

    @classmethod
    def of(cls, scenario: Scenario, count: int, variant: int = 0, turns_tags: bool = False) -> "Draws":
        """`count` draws, or one if nothing is uncertain. Each `variant` is another set of the same distribution.

        `turns_tags` says that some tag has a random orientation, even if none of the scenario's own has.
        """
        tolerance = scenario.coverage.tolerance
        turns_tags = turns_tags or scenario.has_random_orientations
        if not (tolerance or turns_tags) and scenario.uncertainty.is_zero:
            return cls.nominal()
        outdoors = scenario.site is not None and scenario.site.kind == "outdoor"
        level_distance = _LEVEL_DISTANCE_OUTDOORS if outdoors else _LEVEL_DISTANCE_INDOORS
        design = _Design(scenario.uncertainty, level_distance, scenario.seed, count, variant, turns_tags)
        disc = sunflower(count, tolerance, (0.5 + variant * _OUTWARD) % 1) @ [1, 1j]
        rotated = disc * np.exp(2j * np.pi * variant * _ROTATION)
        return cls(_sample(design), np.arange(count), np.column_stack([rotated.real, rotated.imag]))

    @classmethod
    def nominal(cls) -> "Draws":
        """The one realisation in which everything is exactly as drawn."""
        return cls.on_the_drawing(np.zeros((1, 2)))

    @classmethod
    def on_the_drawing(cls, displacements: FloatArray) -> "Draws":
        """The site exactly as drawn, with the tags at each of the (s, 2) horizontal displacements."""
        design = _Design(UncertaintyTable().in_empty_space(), _LEVEL_DISTANCE_INDOORS, seed=0, size=1, variant=0)
        return cls(_sample(design), np.full(len(displacements), _NOMINAL), displacements)

    def with_nominal(self) -> "Draws":
        """The nominal realisation, followed by these."""
        return Draws(self._sample, np.append(_NOMINAL, self._columns), np.vstack([[0, 0], self.displacements]))

    def __len__(self) -> int:
        return len(self._columns)

    def __getitem__(self, index: int | slice) -> "Draws":
        return Draws(self._sample, np.atleast_1d(self._columns[index]), np.atleast_2d(self.displacements[index]))

    def __iter__(self) -> Iterator["Draws"]:
        return (self[index] for index in range(len(self)))

    @property
    def identity(self) -> Hashable:
        """Equal for the same draws, however they were come by."""
        return self._sample.design, self._columns.tobytes(), self.displacements.tobytes()

    @property
    def site_is_as_drawn(self) -> bool:
        """Whether nothing but the tags' mounting differs from the drawing, in any of the draws."""
        return self._sample.design.uncertainty.is_zero or bool(np.all(self._columns == _NOMINAL))

    @property
    def is_nominal(self) -> bool:
        """Whether nothing at all differs from the drawing."""
        return self.site_is_as_drawn and not (self.displacements.any() or self.turn_tags.any())

    @property
    def turn_tags(self) -> BoolArray:
        """(s,) in which of them a tag of random orientation is not as on the drawing."""
        return np.asarray((self._columns != _NOMINAL) & self._sample.design.turns_tags)

    def tag_axes(self, name: str = "") -> FloatArray:
        """(s, 3, 3) axes of a tag whose orientation is random. Tags with different names are independent."""
        return uniform_axes(self.uniform(f"orientation {name}", 3).T)

    def positions(self, points: FloatArray) -> FloatArray:
        """(n · s, 3) where a tag that is meant for each of the (n, 3) points is in each draw."""
        return (points[:, None] + np.pad(self.displacements, ((0, 0), (0, 1)))).reshape(-1, 3)

    def uniform(self, stream: str, rows: int) -> FloatArray:
        """(rows, s) further variables on (0, 1), for another unknown that `stream` names. They are ½ on the drawing."""
        values = self._sample.uniform(stream, rows)
        return np.pad(values, ((0, 0), (0, 1)), constant_values=0.5)[:, self._columns]

    def deviations(self, radio: Radio, points: FloatArray, at: Radio | None = None) -> Deviations:
        """How the hop from a radio to the (n, 3) points differs from the drawing.

        Args:
            radio: Where the paths start.
            points: Where they end.
            at: The radio that stands at the points. Default: a tag.
        """
        sample = self._sample
        level_db = np.zeros((len(points), len(self)), np.float32)
        if sample.design.uncertainty.level_db:
            weights = self._own(sample.level_weights)
            level_db = sample.level_field.realisations(radio.point, points, sample.design.level_distance, weights)
        return Deviations(
            start=self._displacement(radio),
            end=self._displacement(at),
            surfaces=self._own(sample.surfaces),
            late_phases=self._own(sample.late_phases),
            late_stretch=self._own(sample.late_stretch),
            level_db=level_db,
        )

    def _displacement(self, radio: Radio | None) -> FloatArray:
        """(3, s) of a radio, or of a tag. A probe stands for a tag, in paths that are traced from the tag's end."""
        if radio is None or radio.kind == "probe":
            return np.array([*self.displacements.T, np.zeros(len(self))], np.float32)
        if is_distant(radio):
            return np.zeros((3, len(self)), np.float32)
        return self._own(self._sample.radio(radio.name))

    def _own(self, values: FloatArray) -> FloatArray:
        return values.take(self._columns, axis=-1)
