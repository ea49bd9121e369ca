"""A `[[tags]]` table."""

from typing import Literal

from pydantic import Field

from ambient_net.devices.energy_store import EnergyStore
from ambient_net.devices.placed import Placed
from ambient_net.devices.route import Route
from ambient_net.devices.tag import Mounted
from ambient_net.units import Duration, FrequencyOffset


class Tag(Mounted, Placed):
    """A tag on the site."""

    link: str | None = None
    """The link that it belongs to. Default: the scenario's only link."""
    route: Route | None = None
    """Waypoints that it moves along in a simulation. Its frequency and slot are planned at its `position`."""
    report_every: Duration | None = Field(default=None, ge=1e-6)
    """Time between its reports. Default: it sends frames back to back."""
    report_timing: Literal["periodic", "random"] = "periodic"
    """`random` reports are a Poisson process, with `report_every` as the mean gap."""
    payload_bytes: int = Field(default=8, ge=1, le=4096)
    """Length of a report. Its frame adds a 16-bit CRC and the scheme's own header."""
    queue: int = Field(default=4, ge=1, le=100_000)
    """Number of reports that can wait to be sent. When the queue is full, the oldest is dropped."""
    switch_frequency: FrequencyOffset | None = None
    """Its switching (subcarrier) frequency. Default: assigned by the frequency plan."""
    takes_turns: bool | None = None
    """Whether the frequency plan may give it a TDMA slot, to keep it clear of other tags. Default: true, unless it has
    a `switch_frequency`."""
    energy: EnergyStore | None = None
    """Its energy store. Default: that of `[simulation]`, or else of its link's `tag`. With none, it never runs out."""
