"""A `[[crowds]]` table."""

from collections.abc import Mapping
from typing import Self

from pydantic import Field, model_validator

from ambient_net.devices.radios.radio import Radio
from ambient_net.errors import InputError, located
from ambient_net.options import Options, choose
from ambient_net.scenario.placing import is_distant
from ambient_net.scenario.tables.coverage import Corner
from ambient_net.scenario.tables.link import Link
from ambient_net.units import Delay, Duration, Share, Speed

MOST_MEMBERS = 1_000_000


class CrowdTable(Options):
    """People who each carry a radio, and walk and stand by turns on open ground. The defaults are assumptions."""

    name: str = Field(min_length=1)
    """Its name in the results."""
    like: str
    """The radio that each member's is a copy of: a link's source, or the receiver of an `lte-crs` link. Members take
    its part in the links, at its height and on its storey. That radio also stays where it is."""
    count: int | None = Field(default=None, ge=1, le=MOST_MEMBERS)
    """Number of members."""
    density: float | None = Field(default=None, gt=0, le=5)
    """Members per square metre of open ground, in place of `count`."""
    area: tuple[Corner, Corner] | None = None
    """`[[x, y], [x, y]]`: two opposite corners of the area that they stay in. Default: all open ground."""
    speed: Speed = Field(default=1.4, le=100)
    """Walking speed."""
    walk: Delay = 60.0
    """Mean length of a walk. With 0 they always stand."""
    pause: Delay = 60.0
    """Mean time for which they stand between walks. With 0 they always walk."""
    active: Share = 0.2
    """Share of the time for which a member's radio is connected, and so sends or listens."""
    session: Duration = Field(default=30.0, ge=0.01)
    """Mean length of a connected period."""

    @model_validator(mode="after")
    def _check_keys_agree(self) -> Self:
        if (self.count is None) == (self.density is None):
            cure = "Give either count = 200, or density = 0.01 in members per square metre."
            raise InputError("it does not state one size for the crowd", cure, place="count")
        if self.walk + self.pause < 0.01:
            raise InputError("the members neither walk nor stand", 'Give a time such as "60 s".', place="walk")
        if self.area and any(low == high for low, high in zip(*self.area, strict=True)):
            raise InputError("the area is empty", "Give two opposite corners.", place="area")
        return self

    @property
    def standing_share(self) -> float:
        """The share of the time for which a member stands."""
        return self.pause / (self.pause + self.walk)

    def resolved(self, radios: Mapping[str, Radio], links: Mapping[str, Link]) -> Self:
        """A copy in which `like` is spelt as the radio's own name. That radio must serve tags from nearby."""
        with located(place="like"):
            radio = radios[choose(self.like, radios, "radio")]
            if is_distant(radio):
                raise InputError(f'"{radio.name}" has no place on the site', "Name a radio that has a position.")
            if not any(link.is_carried_as(radio.name) for link in links.values()):
                if any(radio in link.sources for link in links.values()):
                    cause = f'the tags of "{radio.name}" are read near its receivers, so people do not carry it'
                    raise InputError(cause, "Name the `receiver` of its link.")
                cure = "Add it to the `source` of a link, or name a radio that is there."
                raise InputError(f'"{radio.name}" is the source of no link, so its copies would excite no tag', cure)
        return self.model_copy(update={"like": radio.name})
