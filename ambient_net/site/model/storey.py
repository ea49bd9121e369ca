"""One storey of a building."""

from dataclasses import dataclass
from typing import NamedTuple

import shapely


class Room(NamedTuple):
    """A room or an open area that the plan names."""

    name: str
    outline: shapely.Geometry


@dataclass(frozen=True)
class Storey:
    """The space between a floor and its ceiling.

    Attributes:
        number: What `storey = ...` calls it in a scenario. Storeys count from 0, unless the map numbers its levels.
        name: The map's or the user's name for it, or else its number as text.
        elevation: The z of its floor in metres.
        ceiling: The z of its ceiling, which is the elevation of the next storey if there is one.
        outline: Its floor in plan view.
        roofed: Whether the ceiling is built. If not, `ceiling` is the top of the walls.
        rooms: Those that the plan names. They play no part in propagation.
    """

    number: int
    name: str
    elevation: float
    ceiling: float
    outline: shapely.Geometry
    roofed: bool = True
    rooms: tuple[Room, ...] = ()
