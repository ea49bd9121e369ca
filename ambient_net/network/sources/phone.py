"""LTE phones, which send the sounding reference signal (SRS) in the last symbol of a subframe."""

from collections import defaultdict

from ambient_net.devices.radios.lte import BaseStation, Phone
from ambient_net.devices.radios.radio import Radio
from ambient_net.errors import InputError
from ambient_net.link.channel.propagation import propagation_of
from ambient_net.network.clock import ticks
from ambient_net.network.context import Process, SimulationContext
from ambient_net.network.sources.source import Source
from ambient_net.phy.lte.sounding import SUBCARRIER_SPACING, SUBFRAME, Sounding
from ambient_net.phy.lte.srs_resources import SrsResources, collision_share
from ambient_net.scenario import Scenario
from ambient_net.scenario.cells import Cell

SYMBOL = ticks((2048 + 144) / 30.72e6)  # with its normal cyclic prefix: TS 36.211, table 5.6-1


def soundings(scenario: Scenario) -> dict[str, Sounding]:
    """How each phone sounds in its cell. A stated offset has to lie within the period."""
    of_phones = {name: sounding for cell in scenario.cells for name, sounding in cell.soundings.items()}
    for index, radio in enumerate(scenario.radios.values()):
        if isinstance(radio, Phone) and radio.name in of_phones:
            period = of_phones[radio.name].period
            if (radio.srs_offset or 0) >= period:
                cause = f'"{radio.name}" sounds every {period} subframes'
                cure = f"Use an offset from 0 to {period - 1}."
                raise InputError(cause, cure, scenario.file, f"radios[{index}].srs_offset")
    return of_phones


def start_phones(context: SimulationContext, scenario: Scenario) -> dict[str, "SoundingPhone"]:
    """Start the phones of every cell. Only phones that state a resource can collide, in one cell or across cells."""
    phones = {}
    stating: dict[float, list[SoundingPhone]] = defaultdict(list)
    for cell in scenario.cells:
        scheduler = SrsScheduler(context, cell)
        for name, sounding in cell.soundings.items():
            radio = scenario.radios[name]
            assert isinstance(radio, Phone)
            phones[name] = SoundingPhone(
                context, scenario, radio, sounding, None if name in cell.reserved else scheduler
            )
            if radio.stated_resource != (None, None, None):
                stating[cell.carrier].append(phones[name])
    for on_carrier in stating.values():
        for phone in on_carrier:
            phone.find_collisions(on_carrier)
    return phones


class SrsScheduler:
    """Lends a cell's unreserved sounding resources to the phones that are connected."""

    def __init__(self, context: SimulationContext, cell: Cell) -> None:
        self._env = context.env
        self.resources = SrsResources()
        for name in cell.reserved:
            self.resources.take(cell.soundings[name])
        self.released = self._env.event()
        """Succeeds when a phone next gives a resource back."""

    def release(self, sounding: Sounding) -> None:
        self.resources.release(sounding)
        self.released.succeed()
        self.released = self._env.event()


class SoundingPhone(Source):
    """A periodic source: one SRS symbol in each period, for as long as the phone is connected.

    With a `scheduler`, it takes a free resource each time it connects, and stays silent while there is none.
    """

    def __init__(
        self,
        context: SimulationContext,
        scenario: Scenario,
        radio: Radio,
        sounding: Sounding,
        scheduler: SrsScheduler | None,
    ) -> None:
        super().__init__(context, radio)
        self.sounding = sounding
        self._scenario = scenario
        self._scheduler = scheduler
        self._period = sounding.period * ticks(SUBFRAME)
        self._colliding: list[tuple[SoundingPhone, float]] = []

    def find_collisions(self, phones: list["SoundingPhone"]) -> None:
        """Note which of the phones on its carrier sound on the same resource as this one."""
        shares = [(phone, collision_share(self.sounding, phone.sounding)) for phone in phones if phone is not self]
        self._colliding = [(phone, share) for phone, share in shares if share]

    def counts(self) -> dict[str, float]:
        return {"transmissions": self.ticks_on_air() // SYMBOL}

    def noise_since(self, start: int, receiver: Radio) -> float:
        active = [(phone, share) for phone, share in self._colliding if phone.on or phone.since > start]
        return sum(share * phone._power_density(receiver) for phone, share in active)

    def waveform_origin(self, time: int) -> int:
        return time - (time - self.sounding.offset * ticks(SUBFRAME)) % self._period

    @property
    def _first(self) -> int:
        """The tick at which the first occasion of its resource begins."""
        return (self.sounding.offset + 1) * ticks(SUBFRAME) - SYMBOL

    def _stay_on_until(self, end: int) -> Process:
        env = self.context.env
        if self._scheduler and not self.on:
            disconnects = env.timeout(end - env.now)
            while not (granted := self._scheduler.resources.take_free(self.sounding)):
                yield self._scheduler.released | disconnects
                if env.now >= end:
                    return
            self.sounding = granted
        yield from super()._stay_on_until(end)

    def _switch(self, on: bool) -> None:
        if self._scheduler and self.on and not on:
            self._scheduler.release(self.sounding)
        super()._switch(on)

    def _power_density(self, receiver: Radio) -> float:
        """Watts per hertz of its SRS at the receiver, after a base station's power control."""
        gain = propagation_of(self._scenario).between(self.radio, receiver, self.radio.carrier).power
        power = self.radio.power
        if isinstance(receiver, BaseStation):
            power = receiver.sounding_power(self.radio, self.sounding.blocks, gain)
        return power * gain / (SUBCARRIER_SPACING * self.sounding.length)

    def _occasions_before(self, time: int) -> int:
        """How many of its sounding occasions begin before that time."""
        return -((self._first - time) // self._period)

    def _on_air_between(self, start: int, end: int) -> int:
        return (self._occasions_before(end) - self._occasions_before(start)) * SYMBOL

    def _send_until(self, end: int) -> Process:
        """It wakes for each sounding that the log wants. The others need no event, since their times are known."""
        env = self.context.env
        log = self.context.log
        for occasion in range(
            self._occasions_before(max(env.now, log.opens)), self._occasions_before(min(end, log.closes))
        ):
            start = self._first + occasion * self._period
            yield env.timeout(start - env.now)
            log.add("sounding", self.radio.name, start, start + SYMBOL)
        yield env.timeout(end - env.now)
