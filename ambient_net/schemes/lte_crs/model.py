"""Error rates of the phone's detector. They are derived here, and checked against the waveform.

`on` and `off` are the SINR of a reference's resource element in the tag's two states, averaged over the band. A
symbol's correlation in one branch is Gaussian, with a mean of z standard deviations. Error rates depend on Σ z².
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy  # its subpackage `stats` is slow to import, and so loads on first use

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.phy.lte.slot import SYMBOLS_PER_SLOT
from ambient_net.phy.lte.sounding import BLOCK_SUBCARRIERS, SUBCARRIER_SPACING
from ambient_net.phy.tail_biting import DISTANCES, EVENT_BIT_ERRORS, EVENTS
from ambient_net.schemes.error_rates import GRID, ErrorTable, q_function
from ambient_net.schemes.lte_crs.tag import ESTIMATE_PERIOD, Framing
from ambient_net.schemes.lte_srs.model import gaussian_deflection

_TERMS = 6  # of the union bound
_HALF_WINDOW = 0.5 / SUBCARRIER_SPACING
_UNEVENNESS = (285.4e-6 - ESTIMATE_PERIOD) / 2  # of the estimates' times, to each side of an even grid
_MEAN_MISTIMING = (_HALF_WINDOW**2 + _UNEVENNESS**2) / (2 * _HALF_WINDOW)
_CERTAIN = 3000.0  # noncentrality beyond which the error rate underflows


def mean_power_share(ports: int, load: float) -> float:
    """A cell's mean power over its greatest. Each port has 4 references in a resource block's slot, whatever the load.

    Example:
        >>> round(mean_power_share(ports=2, load=0.0), 3)
        0.095
    """
    references = 4 * ports / (BLOCK_SUBCARRIERS * SYMBOLS_PER_SLOT)
    return references + (1 - references) * load


@dataclass(frozen=True)
class Detector:
    """The link model of `receiver.read`, for a frame that it finds."""

    framing: Framing
    references: int
    """M: a port's references in one symbol."""
    ports: int
    elements: int = 1

    def deflection(self, on: FloatArray, off: FloatArray) -> FloatArray:
        """z of one element, over its ports: z = η·(γ_on − γ_off)·√(P·(M − 1)·N / (2·(1 + 2γ_on + 2γ_off))).

        `channel_power` has the mean and the variance of the energy of (M − 1)/2 elements at twice the SINR, so this is
        eq. (67) of Liao et al. for those. P counts the ports, and N the estimates in which a one and a zero differ.
        An estimate is the mean over an FFT window, and the receiver takes it to be one instant of an even grid. Near a
        switching edge that is wrong, which leaves η = 1 − 4·f·21 µs at the mean switching frequency f.
        """
        keying = self.framing.keying
        frequency = keying.cycles / self.framing.symbol_time * (0.75 if keying.modulation == "fsk" else 1)
        efficiency = 1 - 4 * frequency * _MEAN_MISTIMING
        count = self.ports * (self.references - 1) / 2 * keying.distinct_soundings / 2
        return efficiency * np.sign(on - off) * gaussian_deflection(2 * on, 2 * off, count)

    def symbol_snr(self, squared_deflection: FloatArray) -> FloatArray:
        """The tag's SNR per symbol, defined as γ_b of `lte-srs`: z²/2, or z² in FSK, whose symbols half agree."""
        keying = self.framing.keying
        return squared_deflection / 2 * keying.soundings / keying.distinct_soundings

    @property
    def square_law_branches(self) -> int:
        """L, or zero for BPSK, which combines them coherently."""
        return 0 if self.framing.keying.modulation == "bpsk" else self.ports * self.elements

    def ber(self, squared_deflection: FloatArray) -> FloatArray:
        """After decoding. Under the code it is the union bound over the least `DISTANCES`."""
        return _tables(self.square_law_branches, self.framing.is_coded)[0](squared_deflection)

    def frame_success(self, ber: FloatArray, bits: IntArray | int) -> FloatArray:
        """The chance that no error event begins at any of the bits."""
        bers, events = (table.ber[::-1] for table in _tables(self.square_law_branches, self.framing.is_coded))
        usable = (bers > 1e-300) & (bers < 0.5)
        events_per_error = np.interp(ber, bers[usable], events[usable] / bers[usable])
        return np.asarray((1 - np.minimum(ber, 0.5) * events_per_error) ** bits)


def pairwise_error(squared_deflection: FloatArray, branches: int) -> FloatArray:
    """The chance of the wrong one of two choices: Q(z) if `branches` is zero, and otherwise that under the square law.

    There the right choice has the energy χ² with L degrees of freedom and the noncentrality 2z², and the wrong one a
    central χ². Their ratio is a noncentral F.

    Example:
        Two branches give the ½·exp(−z²/2) of noncoherent FSK.

        >>> pairwise_error(np.array([4.0]), branches=2).round(4)
        array([0.0677])
    """
    if not branches:
        return q_function(np.sqrt(squared_deflection))
    chance = np.zeros(len(squared_deflection))
    possible = 2 * squared_deflection < _CERTAIN
    chance[possible] = scipy.stats.ncf.cdf(1, branches, branches, 2 * squared_deflection[possible])
    return np.nan_to_num(chance)


@cache
def _tables(branches: int, is_coded: bool) -> tuple[ErrorTable, ErrorTable]:
    """Over z², the BER and the rate of error events. Two words at the distance d differ in d times the branches."""
    if not is_coded:
        table = ErrorTable(pairwise_error(GRID, branches))
        return table, table
    distances = DISTANCES[:_TERMS].tolist()
    pairwise = np.array([pairwise_error(distance * GRID, distance * branches) for distance in distances])
    return ErrorTable(EVENT_BIT_ERRORS[:_TERMS] @ pairwise), ErrorTable(EVENTS[:_TERMS] @ pairwise)
