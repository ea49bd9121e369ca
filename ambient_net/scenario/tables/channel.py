"""The `[channel]` table."""

import warnings
from collections.abc import Iterable
from typing import Literal

from pydantic import Field

from ambient_net.devices.radios.radio import Radio
from ambient_net.errors import InputError, InputWarning
from ambient_net.options import Options
from ambient_net.site import Site
from ambient_net.units import Decibels, Speed

Environment = Literal[
    "urban-macro", "urban-micro", "indoor-office", "indoor-office-open", "indoor-factory", "indoor-factory-dense"
]

_SIONNA_DEPTH = 3  # the default of its PathSolver


class People(Options):
    """Slow fading from people who move nearby, in a simulation. The defaults are assumptions."""

    k_factor_db: Decibels = Field(default=15.0, alias="k_factor")
    """Power of the steady part of each hop, over that of the part which people scatter."""
    speed: Speed = Field(default=1.0, le=100)
    """Their speed. The greatest Doppler shift is this over the wavelength."""


class ChannelTable(Options):
    """The propagation model."""

    model: Literal["free-space", "ray-traced", "38.901", "sionna"] | None = None
    """Default: `"ray-traced"` with a site, `"free-space"` without, and `"38.901"` with an `environment`.
    `"sionna"` runs Sionna's own `PathSolver`, for the few points of a simulation or a probe."""
    environment: Environment | None = None
    """The environment of the 38.901 model. Default: `"indoor-office"` indoors, and otherwise `"urban-micro"`."""
    median: Literal["los", "nlos"] | None = None
    """For the 38.901 model: give every hop the median path loss with (`los`) or without (`nlos`) a line of sight, and
    no shadowing or fading, as a link budget does. Default: all three are drawn."""
    max_depth: int | None = Field(default=None, ge=0, le=8)
    """Most reflections, transmissions and diffractions on one path, as in Sionna. All later energy is then left out.
    Default: no limit, which gives the converged channel. With `model = "sionna"`, 3."""
    diffraction: bool | None = None
    """Include diffraction at edges and, outdoors, over rooftops. Default: true outdoors and with `surroundings`."""
    people: People | None = None
    """Slow fading from people nearby, such as `{ k_factor = "15 dB" }`. Default: none."""

    def model_for(self, site: Site | None) -> str:
        return self.model or ("38.901" if self.environment else "ray-traced" if site else "free-space")

    @property
    def depth(self) -> int | None:
        """The depth at which tracing stops, if any. Sionna's solver always has one."""
        return _SIONNA_DEPTH if self.model == "sionna" and self.max_depth is None else self.max_depth

    def traces_on(self, site: Site | None) -> bool:
        return self.model_for(site) in ("ray-traced", "sionna")

    def environment_for(self, site: Site | None) -> str:
        return self.environment or ("indoor-office" if site and site.kind == "indoor" else "urban-micro")

    def diffracts_on(self, site: Site) -> bool:
        outdoors = site.kind == "outdoor" or site.surroundings is not None
        return outdoors if self.diffraction is None else self.diffraction

    def warn_if_out_of_range(self, site: Site | None, sources: Iterable[Radio]) -> None:
        names = {source.name: None for source in sources if source.carrier < 0.5e9}
        if names and self.model_for(site) == "38.901":
            message = f"The 38.901 model holds from 500 MHz up. For {', '.join(names)} its formulas are extrapolated."
            warnings.warn(message, InputWarning, stacklevel=2)

    def check(self, site: Site | None) -> None:
        if self.traces_on(site) and site is None:
            cure = 'Add [site] with a map, or use "free-space" or "38.901".'
            raise InputError("there is no site to trace", cure, place="model")
        if self.median and self.model_for(site) != "38.901":
            cure = 'Set model = "38.901", or leave it out.'
            raise InputError(f'it means nothing to the model "{self.model_for(site)}"', cure, place="median")
