"""What a WiFi radio has to send."""

from collections.abc import Iterator
from itertools import count
from random import Random
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from ambient_net.errors import InputError
from ambient_net.options import Options, plain
from ambient_net.units import BitRate, Duration

BEACON_INTERVAL = 100 * 1024e-6  # the usual 100 time units


class Traffic(Options):
    """A WiFi radio's packets: the name of a pattern, or a table of these keys."""

    pattern: Literal["saturated", "poisson", "bursty", "beacons", "none"] = "saturated"
    """A packet is always waiting, or packets come at random, singly or in bursts. With `beacons` it sends nothing
    else; a link's source then gives them its own `rate` and `packet_bytes`, so that they can excite tags."""
    load: BitRate = Field(default=1e6, le=1e10)
    """Mean offered load of `poisson` and `bursty` traffic."""
    burst: float = Field(default=20.0, ge=1, le=1e6)
    """Mean number of packets in a burst."""
    to: str | None = None
    """The WiFi radio that acknowledges the packets. Default: they are broadcast, with no ACKs or retries."""
    beacon_interval: Duration | None = Field(default=None, ge=1024e-6)
    """Time between beacons. Default: 102.4 ms for the pattern `beacons`, and no beacons beside the others."""

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, table: Any) -> Any:
        return {"pattern": plain(table)} if isinstance(table, str) else table

    @model_validator(mode="after")
    def _all_keys_used(self) -> Self:
        patterns_using = {"load": ("poisson", "bursty"), "burst": ("bursty",), "to": ("saturated", "poisson", "bursty")}
        for key, patterns in patterns_using.items():
            if key in self.model_fields_set and self.pattern not in patterns:
                cure = f'Set pattern = "{patterns[0]}", or leave it out.'
                raise InputError(f'it means nothing to the pattern "{self.pattern}"', cure, place=key)
        return self

    def arrivals(self, packet_bytes: int, rng: Random) -> Iterator[float]:
        """Arrival times of the packets, in seconds. Only the patterns `poisson` and `bursty` have any.

        Bursts arrive as a Poisson process of rate load / (8·packet_bytes·burst). The number of packets in a burst is
        geometric with mean `burst`, which is 1 for `poisson`.
        """
        if self.pattern not in ("poisson", "bursty"):
            return
        burst = self.burst if self.pattern == "bursty" else 1.0
        time = 0.0
        while True:
            time += rng.expovariate(self.load / (8 * packet_bytes * burst))
            yield time
            while rng.random() * burst >= 1:
                yield time

    def beacons(self, rng: Random) -> Iterator[float]:
        """The time at which each beacon is due."""
        default_interval = BEACON_INTERVAL if self.pattern == "beacons" else None
        if interval := self.beacon_interval or default_interval:
            first = rng.random() * interval
            yield from (first + index * interval for index in count())
