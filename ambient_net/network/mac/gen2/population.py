"""The state of all the tags of one link, as arrays."""

import numpy as np

from ambient_net.network.clock import ticks
from ambient_net.network.mac.interface import MacContext
from ambient_net.network.mac.obstacles import Obstacles
from ambient_net.scenario import Link
from ambient_net.schemes.gen2 import Gen2

OBSTACLES = (
    "radio_off",
    "below_threshold",
    "command_not_decoded",
    "weak_signal",
    "reader_interference",
    "no_turn",
    "not_selected",
)
"""What keeps a tag from being read, in the order in which it meets them."""

_S1_PERSISTENCE = (0.5, 5.0)  # seconds, with or without power
_S2_PERSISTENCE = 2.0  # seconds without power: the least that the standard allows, also for S3


class TagPopulation:
    """The inventoried flags of a link's tags, in the link's session, and how long they persist."""

    def __init__(self, context: MacContext, link: Link) -> None:
        assert isinstance(link.scheme, Gen2)
        self.link = link
        self.scheme = link.scheme
        self.indices: list[int] = context.air.tags[link.name].tolist()
        """Into `scenario.tags`."""
        names = [context.air.scenario.tags[index].name for index in self.indices]
        count = len(names)
        self.is_b = np.zeros(count, bool)
        """Whether each tag's flag is B."""
        self.selected = np.array([name.startswith(self.scheme.select or "") for name in names])
        self.incident = np.zeros(count)
        """Watts at each tag, from all carriers together."""
        self.steady_time = context.air.steady_time(link)
        self._air = context.air
        self._env = context.env
        self._powered = np.zeros(count, bool)
        self._forgets_at = np.zeros(count, np.int64)
        rng = context.random("persistence", link.name)
        self._s1_persistence = [ticks(rng.uniform(*_S1_PERSISTENCE)) for _ in names]
        self.obstacles = Obstacles(context.air, link, OBSTACLES)
        self.obstacles.note_progress(np.where(self.selected, 0, OBSTACLES.index("not_selected")))

    def invert_flag(self, tag: int, now: int) -> None:
        """A tag has been read at that tick."""
        self.is_b[tag] = not self.is_b[tag]
        if self.scheme.session == 1:
            self._forgets_at[tag] = now + self._s1_persistence[tag]

    def expire_flags(self) -> None:
        """Return to A the flags that have outlasted their persistence, under the power since the last update."""
        now = self._env.now
        if self.scheme.session != 1:
            self._forgets_at[self._powered] = now + (ticks(_S2_PERSISTENCE) if self.scheme.session else 0)
        self.is_b &= self._forgets_at >= now

    def update_power(self) -> None:
        """Follow a change of the carriers, or of the tags' places."""
        self.expire_flags()
        self.incident = np.zeros(len(self.indices))
        for carrier in self._air.carriers.values():
            self.incident += self._air.levels(self.link, carrier, carrier.radio).incident
        self._powered = self.link.tag.is_excited(self.incident) & (self.incident > 0)
