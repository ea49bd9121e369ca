"""A reader's cycle through its antenna ports and its channels."""

from collections.abc import Iterator, Sequence
from itertools import cycle
from random import Random

from ambient_net.devices.radios.region import REGIONS
from ambient_net.network.clock import NEVER, ticks
from ambient_net.network.context import Process
from ambient_net.network.mac.air import ActiveCarrier
from ambient_net.network.mac.gen2.population import TagPopulation
from ambient_net.network.mac.gen2.rounds import Port
from ambient_net.network.mac.interface import MacContext

# These are assumptions.
_POWER_UP = ticks(1.5e-3)  # of plain carrier before the first command
_POWER_DOWN = ticks(1e-3)  # without carrier, between two dwells
_LEAST_DWELL = 0.8  # share of `dwell` at which one of several readers may move on, so that no two stay in step


def run_reader(context: MacContext, ports: list[Port], populations: list[TagPopulation], is_alone: bool) -> Process:
    """Dwell on each port in turn, for ever. The carrier drops between two dwells, and hops if it may."""
    env = context.env
    air = context.air
    rng = context.random("hopping", ports[0].source.unit)
    hops = {port.source.channels: _hop_sequence(port.source.channels, rng) for port in ports}
    on_channel_since = 0

    def switch(port: Port, frequency: float | None) -> None:
        air.switch(port.source, frequency)
        for population in populations:
            population.update_power()

    for port in cycle(ports):
        while not any(air.sources[each.source.name].on for each in ports):
            yield env.any_of([air.sources[each.source.name].comes_on for each in ports])
            on_channel_since = env.now
        if not air.sources[port.source.name].on:
            continue
        region = REGIONS[port.source.region] if port.source.region else None
        stays = len(port.source.channels) == 1
        dwell = ticks(port.scheme.dwell * (1 if is_alone else rng.uniform(_LEAST_DWELL, 1)))
        until = NEVER if stays and len(ports) == 1 else env.now + dwell
        must_pause_at = on_channel_since + ticks(region.longest_dwell) if region and stays else NEVER
        frequency = next(hops[port.source.channels])
        switch(port, frequency)
        yield env.timeout(_POWER_UP)
        yield from port.take_inventory(ActiveCarrier(port.source, frequency), min(until, must_pause_at))
        switch(port, None)
        yield env.timeout(_POWER_DOWN)
        if region and env.now >= must_pause_at:
            yield env.timeout(ticks(region.pause))
            on_channel_since = env.now


def _hop_sequence(channels: Sequence[float], rng: Random) -> Iterator[float]:
    """Every channel once in random order, again and again, and never the same twice in a row."""
    order = list(channels)
    while True:
        last = order[-1]
        rng.shuffle(order)
        if order[0] == last:
            order.reverse()
        yield from order
