"""The channel of a link budget: TR 38.901's median path loss, with nothing drawn at random."""

from ambient_net.arrays import FloatArray
from ambient_net.channel.free_space import FreeSpace
from ambient_net.channel.paths import Paths
from ambient_net.channel.statistical.environments import ENVIRONMENTS
from ambient_net.channel.statistical.large_scale import excess_loss_db
from ambient_net.channel.statistical.path_loss import LinkGeometry
from ambient_net.devices.radios.radio import Radio
from ambient_net.site import Site
from ambient_net.units import from_db


class MedianLoss(FreeSpace):
    """One straight path, with the median loss of an environment.

    Args:
        environment: A key of `ENVIRONMENTS`.
        los: Whether every hop has the loss with a line of sight, or else that without.
        site: Gives only the height of the ground.
    """

    def __init__(self, environment: str, los: bool, site: Site | None = None) -> None:
        self._environment = ENVIRONMENTS[environment]
        self._los = los
        self._site = site

    def paths(self, radio: Radio, frequency: float, points: FloatArray, keep: bool = False) -> Paths:
        least = self._environment.least_distance
        geometry = LinkGeometry.between(radio.point, points, self._site)
        losses = self._environment.losses(geometry.at_least(least), frequency)
        excess_db = excess_loss_db(losses.los_db if self._los else losses.nlos_db, geometry, least, frequency)
        return super().paths(radio, frequency, points).scaled(from_db(-excess_db / 2))
