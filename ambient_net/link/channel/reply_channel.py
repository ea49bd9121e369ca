"""The levels of all of a link's tags under one carrier, at any frequency and any time. Inventories work from these."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from ambient_net.arrays import ComplexArray, FloatArray, IntArray
from ambient_net.devices.radios.radio import Radio
from ambient_net.link.association import ServingLink
from ambient_net.link.channel.propagation import TracedPoints
from ambient_net.link.motion.channel import MovingLink, Positions
from ambient_net.scenario import Link, Scenario
from ambient_net.scenario.tables.tag import Tag

# Both are assumptions.
_STEADY_WAVELENGTHS = 1 / 16  # that something may move before its level is found again
_STEPS_PER_TRACE = 16


class Levels(NamedTuple):
    """(n,) watts for the tags of one link."""

    incident: FloatArray
    """P·|h_f|², at each tag."""
    backscatter: FloatArray
    """P·|h_f·h_b·Γ|² at the receiver, were the tag to reply."""

    @classmethod
    def of(cls, link: Link, source: Radio, forward: ComplexArray, backscatter: ComplexArray) -> "Levels":
        incident = source.power * np.minimum(np.abs(forward.ravel()).astype(float), 1.0) ** 2
        reflection = link.tag.reflection * link.tag.compression(incident)
        return cls(incident, incident * np.abs(reflection * backscatter.ravel()) ** 2)


ReplyChannel = Callable[[float, float], Levels]
"""Takes the carrier in hertz, and the time in seconds."""


def steady_time(things: Sequence[Radio | Tag], wavelength: float) -> float:
    """Seconds in which none of them moves far enough to change a level. Infinite if all stand still."""
    speeds = [thing.route.speed for thing in things if thing.route]
    return _STEADY_WAVELENGTHS * wavelength / max(speeds) if speeds else math.inf


def reply_channel(
    scenario: Scenario, link: Link, source: Radio, receiver: Radio, tags: IntArray, serving: ServingLink | None = None
) -> ReplyChannel:
    """For `tags`, which are indices into `scenario.tags`. `serving` has any paths that are traced already."""
    things: list[Radio | Tag] = [source, receiver, *(scenario.tags[tag] for tag in tags)]
    if any(thing.route for thing in things):
        traced = TracedPoints.of_tags(scenario, tags)
        tags_move = any(tag.route for tag in things[2:])
        return _InMotion(MovingLink(link, source, receiver, traced, tags_move), things)
    serving = serving or ServingLink.of(link, source, receiver, tags, TracedPoints.of_tags(scenario, tags))
    cascade = serving.cascade(0, tags)

    @cache
    def at(frequency: float) -> Levels:
        offset = np.array([frequency - source.carrier])
        return Levels.of(link, source, cascade.forward.response(offset), cascade.backscatter.response(offset))

    return lambda frequency, _: at(frequency)


class _InMotion:
    """Traces anew after each wavelength of travel, and turns each path by its Doppler shift in between.

    Args:
        moving: The radio pair and its tags.
        things: The source, the receiver, and then the tags.
    """

    def __init__(self, moving: MovingLink, things: list[Radio | Tag]) -> None:
        self._moving = moving
        self._things = things
        self._step = steady_time(things, moving.source.wavelength)
        self._stretch = -1
        self._levels: dict[tuple[float, int], Levels] = {}

    def __call__(self, frequency: float, time: float) -> Levels:
        moving = self._moving
        stretch, step = divmod(int(time / self._step), _STEPS_PER_TRACE)
        if stretch != self._stretch:
            self._stretch = stretch
            self._levels = {}
            times = (stretch * _STEPS_PER_TRACE + np.arange(_STEPS_PER_TRACE) + 0.5) * self._step
            self._places = np.array([_places(thing, times) for thing in self._things])
            self._paths = moving.paths(np.arange(len(self._things) - 2), self._positions(_STEPS_PER_TRACE // 2))
        if (frequency, step) not in self._levels:
            tuned = replace(self._paths, offsets=np.array([frequency - moving.source.carrier]))
            channel = tuned.channel(self._positions(step))
            self._levels[frequency, step] = Levels.of(moving.link, moving.source, channel.to_tag, channel.from_tag[0])
        return self._levels[frequency, step]

    def _positions(self, step: int) -> Positions:
        places = self._places[:, step, None]
        tags = places[2:]
        return Positions(np.broadcast_to(places[0], tags.shape), tags, np.broadcast_to(places[1], tags.shape))


def _places(thing: Radio | Tag, times: FloatArray) -> FloatArray:
    return thing.route.positions(thing.point, times) if thing.route else np.tile(thing.point, (len(times), 1))
