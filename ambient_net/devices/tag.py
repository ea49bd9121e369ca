"""A tag's hardware."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import Field, model_validator

from ambient_net.arrays import BoolArray, FloatArray
from ambient_net.devices.antenna import Antenna
from ambient_net.devices.antenna.orientation import Orientation, axes_along
from ambient_net.devices.energy_store import EnergyStore
from ambient_net.devices.preset_files import presets
from ambient_net.errors import InputError
from ambient_net.options import Options, choose, plain
from ambient_net.units import Decibels, Gain, Loss, Power, UnsignedDecibels, from_db


def _over_preset_store(preset: dict[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of an energy store, with the preset's for those that are left out."""
    stated = {plain(key) for key in given}
    if "rf_efficiency" in stated:
        stated.add("rf_efficiency_curve")
    return {key: value for key, value in preset.items() if key not in stated} | dict(given)


class Mounted(Options):
    """The keys with which one tag, or one asset, departs from its link's hardware."""

    orientation: Orientation | None = None
    """`[east, north, up]` along a dipole's axis or a panel's beam, or `"random"`. Default: that of the link's `tag`."""
    mounting_loss_db: Loss | None = Field(default=None, alias="mounting_loss")
    """Gain that the tag's antenna loses to what it is stuck on. Default: that of the link's `tag`."""

    @property
    def is_stated(self) -> bool:
        """Whether it has either key."""
        return self.orientation is not None or self.mounting_loss_db is not None


class TagHardware(Options):
    """A tag's hardware: the name of a preset, or a table of these keys."""

    preset: str = "ideal"
    """The preset that gives every key left out. One whose name ends in `-fitted` matches its paper's prototype."""
    antenna: Antenna | None = None
    """A pattern's name or a table, as for a radio. It replaces the preset's gain. Default: isotropic and vertical."""
    antenna_gain_db: Gain = Field(default=0.0, alias="antenna_gain")
    """Peak gain of its antenna. It counts in the forward and the backscatter link."""
    orientation: Orientation | None = None
    """`[east, north, up]` along a dipole's axis or a panel's beam, or `"random"`. Default: as `antenna` is aimed."""
    mounting_loss_db: Loss = Field(default=0.0, alias="mounting_loss")
    """Gain that its antenna loses to what it is stuck on. It counts in the forward and the backscatter link."""
    reflection_loss_db: UnsignedDecibels = Field(default=0.0, alias="reflection_loss")
    """Return loss of a reflecting state."""
    reflection_gain_db: Loss = Field(default=0.0, alias="reflection_gain")
    """Gain of a reflection amplifier in its reflecting states. The amplifier's noise is left out."""
    absorption_loss_db: Decibels | None = Field(default=None, alias="absorption_loss", ge=0)
    """Return loss of the absorbing state of an on-off scheme. Default: it reflects nothing."""
    compression_above: Power | None = Field(default=None, gt=0)
    """Incident power above which its reflection loss grows, as a passive chip's does. Default: it never grows."""
    compression_slope: float = Field(default=1.0, gt=0, le=1)
    """Decibels of further reflection loss for each decibel of incident power over `compression_above`."""
    sensitivity: Power = 0.0
    """Least incident power that the tag can detect or run on."""
    command_sensitivity: Power = 0.0
    """Least incident power at which it decodes a reader's commands. Default: it does whenever it runs."""
    active_power: Power = 0.0
    """Power consumption while it sends."""
    sleep_power: Power = 0.0
    """Power consumption between frames."""
    clock_ppm: float = Field(default=0.0, ge=0, le=1e5)
    """Greatest error of its clock, in parts per million."""
    energy: EnergyStore | None = None
    """Its energy store in a simulation, unless the tag or `[simulation]` has one. Keys left out are the preset's."""

    @model_validator(mode="wrap")
    @classmethod
    def _over_preset(cls, table: Any, validate: Any) -> Any:
        table = {"preset": table} if isinstance(table, str) else table
        if not isinstance(table, Mapping):
            return validate(table)
        aliases = {name: field.alias or name for name, field in cls.model_fields.items()}
        given = {aliases.get(plain(key), plain(key)): value for key, value in table.items()}
        name = choose(given.get("preset", "ideal"), presets(), "tag preset")
        if isinstance(given.get("energy"), Mapping):
            given["energy"] = _over_preset_store(presets()[name].get("energy", {}), given["energy"])
        tag = validate(presets()[name] | given | {"preset": name})
        if tag.on_off[1] >= tag.on_off[0]:
            raise InputError("the tag reflects no less when it absorbs", "Raise absorption_loss above reflection_loss.")
        if "compression_slope" in given and tag.compression_above is None:
            cure = 'Add the power at which it begins, such as compression_above = "-15 dBm".'
            raise InputError("the tag has no compression", cure, place="compression_slope")
        return tag._with_one_gain("antenna_gain" in given) if tag.antenna else tag

    def _with_one_gain(self, gain_is_stated: bool) -> "TagHardware":
        """A copy in which `antenna` and `antenna_gain` agree."""
        assert self.antenna
        if self.antenna.elements > 1:
            raise InputError("a tag has one element", "Give elements to the receiver.", place="antenna.elements")
        if not gain_is_stated:
            return self.model_copy(update={"antenna_gain_db": self.antenna.peak_gain_db})
        if self.antenna.gain_db not in (None, self.antenna_gain_db):
            raise InputError("the antenna has a gain of its own", "Keep one of them.", place="antenna_gain")
        return self.model_copy(update={"antenna": self.antenna.model_copy(update={"gain_db": self.antenna_gain_db})})

    def mounted(self, mounting: Mounted) -> "TagHardware":
        """The hardware with whatever one tag or asset states of its own mounting."""
        stated = {name: value for name in Mounted.model_fields if (value := getattr(mounting, name)) is not None}
        return self.model_copy(update=stated) if stated else self

    @property
    def mounted_antenna(self) -> Antenna:
        """Its antenna, with the mounting loss counted as a loss in the feed."""
        antenna = self.antenna or Antenna(gain=self.antenna_gain_db)
        return antenna.model_copy(update={"cable_loss_db": antenna.cable_loss_db + self.mounting_loss_db})

    @property
    def axes(self) -> FloatArray | None:
        """(3, 3) axes of its antenna for a fixed `orientation`. Otherwise None: the antenna is as it is aimed."""
        if not isinstance(self.orientation, tuple):
            return None
        return axes_along(self.orientation, as_boresight=bool(self.antenna and self.antenna.is_directional))

    def compression(self, incident: FloatArray | float) -> FloatArray:
        """The factor on its reflection coefficients at an incident power P in watts: min(1, (P/P₀)^(−s/2)).

        P₀ is `compression_above`, and s is `compression_slope`. The law is an assumption. With s = 1 it is a chip
        that clamps its voltage, so that the power that it modulates stays constant.

        Example:
            >>> TagHardware(compression_above="-20 dBm").compression(np.array([1e-6, 1e-3])).round(3).tolist()
            [1.0, 0.1]
        """
        excess = np.asarray(incident, float) / (self.compression_above or np.inf)
        return np.asarray(np.maximum(excess, 1) ** (-self.compression_slope / 2))

    def is_excited(self, incident: FloatArray | float) -> BoolArray:
        """The sensitivity test: whether the tag responds to its source, P_incident ≥ sensitivity.

        Args:
            incident: Watts that the tag's antenna takes from the source, in any shape. The result has that shape.

        Example:
            >>> TagHardware(sensitivity="-20 dBm").is_excited(np.array([0.9e-5, 1.1e-5])).tolist()
            [False, True]
        """
        return np.asarray(incident) >= self.sensitivity

    @property
    def antenna_amplitude(self) -> float:
        """√G at the peak of the tag's antenna, after its losses, for one pass through it."""
        return from_db(self.mounted_antenna.net_gain_db / 2)

    @property
    def reflection_db(self) -> float:
        """|Γ|² of a reflecting state in decibels: any amplifier's gain, less the return loss."""
        return self.reflection_gain_db - self.reflection_loss_db

    @property
    def reflection(self) -> float:
        """Magnitude of the reflection coefficient in a reflecting state: |Γ| = 10^(`reflection_db`/20).

        A phase-modulating tag switches between +|Γ| and −|Γ|.

        Example:
            >>> round(TagHardware.parse({"reflection_loss": "6 dB"}).reflection, 2)
            0.5
        """
        return from_db(self.reflection_db / 2)

    @property
    def on_off(self) -> tuple[float, float]:
        """The reflection coefficients Γ of on-off keying: the reflecting state, then the absorbing state."""
        return self.reflection, 0.0 if self.absorption_loss_db is None else from_db(-self.absorption_loss_db / 2)
