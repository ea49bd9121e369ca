"""The `[simulation]` table."""

from typing import Literal, Self

from pydantic import Field, model_validator

from ambient_net.devices.energy_store import EnergyStore
from ambient_net.devices.tag import TagHardware
from ambient_net.errors import InputError
from ambient_net.options import Options
from ambient_net.units import Duration, Share


class SimulationTable(Options):
    """The discrete-event simulation of the network."""

    duration: Duration = Field(default=60.0, ge=1e-3, le=1e9)
    """Simulated time."""
    fidelity: Literal["model", "waveform"] = "model"
    """`model` draws each frame's outcome from the link model. `waveform` runs the receivers on the summed samples."""
    access: Literal["fdma", "tdma", "query", "aloha"] = "fdma"
    """Multiple access. `fdma`: by frequency, with TDMA slots where frequencies are too few. `tdma`: a slot for each
    tag. `query`: a WiFi source polls each tag, and other sources keep `fdma`. `aloha`: slotted ALOHA.
    """
    channels: int | None = Field(default=None, ge=1, le=10_000)
    """The most switching frequencies that a link's tags are spread over. Default: as many as there are under `fdma`,
    and the link's own under `tdma` and `aloha`."""
    aloha_probability: Share | None = Field(default=None, ge=1e-6)
    """The chance that a tag with a report sends in a slot. Default: 1/n, for n tags on one source and frequency."""
    retries: int = Field(default=0, ge=0, le=1000)
    """How often a tag repeats a frame that was not acknowledged. With 0 there are no acknowledgements. They need a
    downlink, which a reader or a WiFi source has."""
    replications: int = Field(default=1, ge=1, le=10_000)
    """Runs with different random numbers. More than one gives confidence intervals."""
    events: bool = False
    """Keep a table of every sounding, packet, frame and outage. It grows with the duration."""
    energy: EnergyStore | None = None
    """The energy store of every tag that has none of its own."""

    @model_validator(mode="after")
    def _check_keys_agree(self) -> Self:
        if self.aloha_probability is not None and self.access != "aloha":
            cause = f'it means nothing to the access "{self.access}"'
            raise InputError(cause, 'Set access = "aloha", or leave it out.', place="aloha_probability")
        return self

    def store_of(self, hardware: TagHardware) -> EnergyStore | None:
        """The energy store of a tag that has none of its own: this table's, or else that of its hardware."""
        return self.energy or hardware.energy

    def send_probability(self, contenders: int) -> float:
        """The chance with which each of so many tags on one channel takes an ALOHA slot.

        The default p = 1/n maximises the throughput n·p·(1 − p)^(n − 1) of saturated tags without capture.
        """
        return self.aloha_probability or 1 / contenders
