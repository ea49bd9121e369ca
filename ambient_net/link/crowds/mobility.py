"""How the members of a crowd move: the random direction model, with pauses and reflection.

A member walks in a uniformly random direction for an exponential time, and then stands for an exponential time. At the
edge of the open ground it turns as a ray does at a mirror. Such motion preserves area (Liouville's theorem), so at any
time a member's place is uniform over the open ground, its heading is uniform, and both are independent of whether it
stands. Connected and idle periods alternate independently of the motion, with exponential lengths too. Every member
starts in that stationary state, so a run needs no warm-up and a map can be computed from the density alone.
"""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ambient_net.arrays import Extent, FloatArray
from ambient_net.devices.radios.radio import Radio
from ambient_net.errors import InputError
from ambient_net.link.crowds.open_ground import OpenGround
from ambient_net.scenario import Scenario
from ambient_net.scenario.storeys import floor_height
from ambient_net.scenario.tables.crowd import MOST_MEMBERS, CrowdTable
from ambient_net.site import Site, Storey

_LONGEST_STRIDE = 25.0  # metres between the knots of a trajectory, so that it follows uneven ground


@dataclass(frozen=True, eq=False)
class Member:
    """One person's trajectory and connected periods.

    Attributes:
        name: The crowd's name and a number from 1, such as "shoppers 7".
        times: (k,) rising times in seconds, from 0 to the duration.
        points: (k, 3) the radio's position at those times. Between them it moves in a straight line, or stands.
        connected: (m, 2) the start and end of each period in which the radio sends, in seconds.
    """

    name: str
    times: FloatArray
    points: FloatArray
    connected: FloatArray

    def positions(self, times: FloatArray) -> FloatArray:
        """(n, 3) positions at (n,) times."""
        return np.column_stack([np.interp(times, self.times, axis) for axis in self.points.T])


@dataclass(frozen=True, eq=False)
class Population:
    """A `[[crowds]]` table on its site.

    Attributes:
        radio: The radio that each member carries a copy of.
        storey: The storey that they are on, or None outdoors.
        height: Height of their radios above the floor or the ground.
        count: Number of members.

    Example:
        >>> import ambient_net as an
        >>> phone = {"name": "phone", "kind": "lte-ue", "position": [0, 0], "frequency": "782 MHz"}
        >>> mast = {"name": "mast", "kind": "lte-bs", "position": [200, 0, 25]}
        >>> link = {"scheme": "lte-srs", "source": "phone", "receiver": "mast"}
        >>> crowd = {"name": "shoppers", "like": "phone", "count": 50, "area": [[0, 0], [50, 20]]}
        >>> (shoppers,) = populations(an.load({"radios": [phone, mast], "links": [link], "crowds": [crowd]}))
        >>> shoppers.density
        0.05
        >>> next(shoppers.members(duration=600)).positions(np.array([0, 300])).shape
        (2, 3)
    """

    table: CrowdTable
    radio: Radio
    site: Site | None
    storey: Storey | None
    ground: OpenGround
    height: float
    count: int
    seed: int

    @classmethod
    def of(cls, scenario: Scenario, table: CrowdTable) -> "Population":
        site = scenario.site
        radio = scenario.radios[table.like]
        storey = None
        if site and site.storeys and not site.is_outdoors(radio.point[None])[0]:
            storey = site.storeys[int(site.storey_of(radio.point[2]))]
        if table.area:
            west, south = np.min(table.area, axis=0).tolist()
            east, north = np.max(table.area, axis=0).tolist()
            area = (west, south, east, north)
        else:
            area = (site.surroundings or site.bounds) if site else scenario.area
        ground = _open_ground(site, area, storey and storey.number)
        place = f"crowds[{list(scenario.crowds).index(table.name)}]"
        if not ground.area:
            cure = f'Give an area with streets or floor in it, on the level of "{radio.name}".'
            raise InputError("there is no open ground in this area", cure, scenario.file, f"{place}.area")
        count = table.count or max(1, round((table.density or 0) * ground.area))
        if count > MOST_MEMBERS:
            cause = f"that makes {count:,} members, over the limit of {MOST_MEMBERS:,}"
            raise InputError(cause, "Give a smaller area.", scenario.file, f"{place}.density")
        height = float(radio.point[2] - floor_height(site, radio.point[None, :2], storey)[0])
        return cls(table, radio, site, storey, ground, height, count, scenario.seed)

    @property
    def density(self) -> float:
        """Members per square metre, which is the same all over the open ground and at all times."""
        return self.count / self.ground.area

    def carried_at(self, xy: FloatArray) -> FloatArray:
        """(n, 3) the positions of radios that are carried at (n, 2) places."""
        return np.column_stack([xy, floor_height(self.site, xy, self.storey) + self.height])

    def members(self, duration: float, replication: int = 0) -> Iterator[Member]:
        """Each member over `duration` seconds. A longer duration continues the same trajectories."""
        key = (self.seed, zlib.crc32(self.table.name.encode()), replication)
        starts = self.ground.scatter(self.count, np.random.default_rng([*key, 0]))
        for number, start in enumerate(starts, 1):
            motion_rng, session_rng = np.random.default_rng([*key, number]).spawn(2)
            times, xy = self._trajectory(start, duration, motion_rng)
            connected = self._sessions(duration, session_rng)
            yield Member(f"{self.table.name} {number}", times, self.carried_at(xy), connected)

    def _trajectory(self, start: FloatArray, end: float, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
        """The (k,) times and (k, 2) places at which a member stops, sets off or turns."""
        table = self.table
        times = [0.0]
        places = [start]
        is_standing = rng.random() < table.standing_share
        while times[-1] < end:
            if is_standing:
                times.append(min(end, times[-1] + rng.exponential(table.pause)) if table.walk else end)
                places.append(places[-1])
            else:
                bearing = rng.uniform(0, 2 * np.pi)
                heading = np.array([np.cos(bearing), np.sin(bearing)])
                stop = min(end, times[-1] + rng.exponential(table.walk))
                while times[-1] < stop:
                    left = (stop - times[-1]) * table.speed
                    stride, normal = self.ground.first_edge(places[-1], heading, min(left, _LONGEST_STRIDE))
                    times.append(stop if stride == left else times[-1] + stride / table.speed)
                    places.append(places[-1] + stride * heading)
                    if normal is not None:
                        heading = heading - 2 * (heading @ normal) * normal
            is_standing = not is_standing
        distinct_times, first = np.unique(times, return_index=True)
        return distinct_times, np.array(places)[first]

    def _sessions(self, end: float, rng: np.random.Generator) -> FloatArray:
        """(m, 2) the connected periods up to `end`."""
        active = self.table.active
        if active in (0, 1):
            return np.array([[0.0, end]] if active else []).reshape(-1, 2)
        mean_idle = self.table.session * (1 - active) / active
        periods = []
        time = 0.0 if rng.random() < active else rng.exponential(mean_idle)
        while time < end:
            stop = time + rng.exponential(self.table.session)
            periods.append((time, min(stop, end)))
            time = stop + rng.exponential(mean_idle)
        return np.reshape(periods, (-1, 2))


@lru_cache(maxsize=8)
def _open_ground(site: Site | None, area: Extent, storey_number: int | None) -> OpenGround:
    storeys = [storey for storey in site.storeys if storey.number == storey_number] if site else []
    return OpenGround.of(site, area, storeys[0] if storeys else None)


def populations(scenario: Scenario) -> list[Population]:
    """The scenario's crowds, each on its open ground."""
    return [Population.of(scenario, table) for table in scenario.crowds.values()]
