"""A cell's radio frames. Random QPSK stands for its control channels and its traffic."""

from dataclasses import dataclass

import numpy as np

from ambient_net.arrays import ComplexArray
from ambient_net.phy.lte.downlink import broadcast, synchronisation
from ambient_net.phy.lte.downlink.grid import CENTRE, SYMBOLS_PER_FRAME, ResourceGrid, qpsk
from ambient_net.phy.lte.downlink.reference import pilots


@dataclass(frozen=True)
class Transmitter:
    """One cell. A reference has unit power on its port, and any other element in use has that over all ports."""

    cell_id: int
    resource_blocks: int = 6
    ports: int = 1
    load: float = 1.0
    """The share of the free resource elements that carry traffic."""

    @property
    def grid(self) -> ResourceGrid:
        return ResourceGrid(self.resource_blocks)

    def frame(self, number: int, rng: np.random.Generator) -> ComplexArray:
        """(ports, 140, subcarriers) the resource elements of the frame with that number."""
        grid = self.grid
        shape = (SYMBOLS_PER_FRAME, grid.subcarriers)
        traffic = qpsk(rng.integers(0, 2, (self.ports, shape[0], 2 * shape[1]), dtype=np.uint8))
        elements = (traffic * (rng.random(shape) < self.load) / np.sqrt(self.ports)).astype(np.complex64)
        self._put_in_centre(elements[..., grid.central(CENTRE.subcarriers)], number)
        for port in range(self.ports):
            own = pilots(self.cell_id, port, self.resource_blocks)
            elements[:, own.symbols[:, None], own.subcarriers] = 0
            elements[port, own.symbols[:, None], own.subcarriers] = own.values
        return elements

    def samples(self, first_frame: int, frames: int, rng: np.random.Generator) -> ComplexArray:
        """(ports, samples) so many frames, at `grid.sample_rate`."""
        numbers = range(first_frame, first_frame + frames)
        return np.hstack([self.grid.modulate(self.frame(number, rng)) for number in numbers])

    def _put_in_centre(self, centre: ComplexArray, number: int) -> None:
        """Write the broadcast channel, and the synchronisation signals on port 0."""
        symbols, subcarriers = broadcast.places(self.cell_id)
        message = broadcast.Mib.of(self.resource_blocks, self.ports, number)
        centre[:, np.unique(symbols)] = 0
        centre[:, symbols, subcarriers] = broadcast.encode(message, self.cell_id, number)
        group, sector = divmod(self.cell_id, synchronisation.SECTORS)
        for half, symbols_of_half in enumerate(np.split(centre, 2, axis=1)):
            for symbol, signal in (
                (synchronisation.PRIMARY_SYMBOL, synchronisation.primary(sector)),
                (synchronisation.SECONDARY_SYMBOL, synchronisation.secondaries(sector)[group, half]),
            ):
                symbols_of_half[:, symbol] = 0
                symbols_of_half[0, symbol, CENTRE.central(synchronisation.LENGTH)] = signal
