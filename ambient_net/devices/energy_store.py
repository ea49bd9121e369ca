"""A tag's energy store: its capacitor, harvesters and battery."""

import math
from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import Field, WithJsonSchema, model_validator

from ambient_net.arrays import FloatArray
from ambient_net.errors import InputError
from ambient_net.options import Options
from ambient_net.units import Capacitance, Power, Quantity, Share, Voltage, from_dbm, to_dbm

_energy = Quantity("energy", "660 mWh", {"uJ": 1e-6, "mJ": 1e-3, "J": 1, "kJ": 1e3, "mWh": 3.6, "Wh": 3600})
Energy = Annotated[float, Field(ge=0), _energy.validator, WithJsonSchema({"type": "string"})]


class EnergyStore(Options):
    """A capacitor that powers a tag. The tag's hardware says what it draws."""

    capacitance: Capacitance = Field(default=100e-6, ge=1e-12)
    """Size of the capacitor."""
    turn_on: Voltage = 3.0
    """Voltage at which the tag starts."""
    brown_out: Voltage = 1.8
    """Voltage at which the tag stops. It stays off until `turn_on` is reached again."""
    full: Voltage | None = None
    """Voltage above which harvested energy is discarded. Default: `turn_on`."""
    initial: Voltage | None = None
    """Voltage at the start of the run. Default: `full`, unless `steady_start` is set."""
    steady_start: bool = False
    """Start as if the sources had long been on: a tag that harvests less than its `sleep_power` is then at a random
    point of its cycle of charging and running out. A stated `initial` overrides it."""
    light: Power = 0.0
    """Power harvested from a solar cell, or from any other steady source."""
    rf_efficiency: Share = 0.0
    """RF-to-DC efficiency: the share of the incident power from the source that is stored."""
    rf_efficiency_curve: tuple[tuple[Power, Share], ...] = ()
    """In place of `rf_efficiency`: pairs of an incident power and the efficiency there, such as
    `[["-30 dBm", 0.1], ["-10 dBm", 0.4]]`. It is linear in dBm between them, and constant beyond."""
    rf_threshold: Power = from_dbm(-20)
    """Sensitivity of the rectifier: the least incident power that it can harvest."""
    battery: Energy = 0.0
    """Energy of a battery that covers any shortfall of the harvest. A CR2032 cell holds about "660 mWh"."""

    @model_validator(mode="after")
    def _levels_in_order(self) -> Self:
        if self.turn_on < self.brown_out + 1e-3:
            raise InputError("the tag would stop as soon as it starts", "Set it above brown_out.", place="turn_on")
        if self.highest < self.turn_on:
            raise InputError("the tag would never start", "Set it to turn_on or more.", place="full")
        if (self.initial or 0) > self.highest:
            raise InputError("the capacitor cannot hold this", "Lower it, or raise full.", place="initial")
        return self

    @model_validator(mode="after")
    def _one_efficiency(self) -> Self:
        powers = [0.0, *(power for power, _ in self.rf_efficiency_curve)]
        if any(lower >= higher for lower, higher in pairwise(powers)):
            cure = "List them from the lowest up, each once and above 0 W."
            raise InputError("the powers do not rise", cure, place="rf_efficiency_curve")
        if self.rf_efficiency and self.rf_efficiency_curve:
            raise InputError("the store also has rf_efficiency_curve", "Keep one of them.", place="rf_efficiency")
        return self

    @property
    def harvests_rf(self) -> bool:
        return bool(self.rf_efficiency or self.rf_efficiency_curve)

    def efficiency_at(self, incident: FloatArray | float) -> FloatArray:
        """The RF-to-DC efficiency at so many incident watts, whether or not they reach `rf_threshold`.

        Example:
            >>> store = EnergyStore.parse({"rf_efficiency_curve": [["-30 dBm", 0.1], ["-10 dBm", 0.4]]})
            >>> store.efficiency_at(np.array([1e-5, 1e-3])).round(2).tolist()
            [0.25, 0.4]
        """
        if not self.rf_efficiency_curve:
            return np.full(np.shape(incident), self.rf_efficiency)
        powers, shares = np.transpose(self.rf_efficiency_curve)
        return np.asarray(np.interp(to_dbm(np.maximum(incident, powers[0])), to_dbm(powers), shares))

    def incident_to_harvest(self, watts: float) -> float:
        """The least incident power from which the rectifier gives so many watts. Infinite if there is none."""
        if not self.rf_efficiency_curve:
            return max(watts / self.rf_efficiency, self.rf_threshold) if self.rf_efficiency else math.inf
        incident = max(watts, self.rf_threshold) * np.geomspace(1, 1e6, 6001)
        return float(incident[incident * self.efficiency_at(incident) >= watts].min(initial=math.inf))

    @property
    def highest(self) -> float:
        """The voltage of the fully charged capacitor."""
        return self.turn_on if self.full is None else self.full

    def joules(self, volts: float) -> float:
        """Energy E = C·V²/2 of an ideal capacitor, in joules.

        Args:
            volts: Voltage V across the capacitor.

        Example:
            The microjoules that a tag can spend between turning on and browning out:

            >>> store = EnergyStore.parse({"capacitance": "100 uF", "turn_on": "3 V", "brown_out": "1.8 V"})
            >>> round(1e6 * (store.joules(store.turn_on) - store.joules(store.brown_out)))
            288
        """
        return self.capacitance * volts**2 / 2
