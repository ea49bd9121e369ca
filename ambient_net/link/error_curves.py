"""Each tag's error rates against INR, tabulated from its link model so that a frame costs only a look-up."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.link.channel.cascade import CascadedPaths, select_rows
from ambient_net.schemes import RadioPair, Scheme
from ambient_net.schemes.front_end import predict
from ambient_net.units import from_db, to_db

LEAST_USEFUL_DELIVERY = 0.01
"""A tag that delivers a smaller share of its frames is not protected from interference. An assumption."""
TEST_NOISE = 1e3
"""Times the thermal noise, which is added to measure a detector's own noise."""

_STEP_DB = 1.5
_NOISE_RISES = from_db(_STEP_DB * np.arange(101))  # 1 + INR of each column, from 0 to 150 dB
_ACCEPTED_LOSS = 0.1  # share of its frames that interference may cost a tag: an assumption
_LEAST_RISE = from_db(1.0)  # an assumption: without a floor, a tag at the edge of coverage would bear no neighbour
_LARGEST_Q_ARGUMENT = 38  # Q(38) is near the smallest float
_BATCH = 64  # tags


@dataclass(frozen=True, eq=False)
class ErrorCurves:
    """A row for each tag at each radio pair that may read it, and a column for each level of interference.

    A probability p is stored as ln z for p = Q(z), which falls almost linearly with decibels.
    """

    bit_errors: FloatArray
    """(rows, columns) the BER, in that stored form."""
    equivalent_bit_errors: FloatArray
    """The BER at which independent errors would lose as many frames. It is lower where errors come in bursts."""
    bits: IntArray
    """In each row's frame."""
    snr: FloatArray
    """(rows,) as a ratio, without interference."""
    incident: FloatArray
    """Watts that the tag takes from the source."""

    @classmethod
    def tabulate(cls, scheme: Scheme, cascade: CascadedPaths, bits: IntArray) -> "ErrorCurves":
        """Run the link model at every level of interference, for a tag at each of the cascade's n places.

        A frame has N bits, which `bits` gives for each place. The equivalent BER is 1 − (1 − FER)^(1/N).
        """
        channel = cascade.channel()
        parts = []
        for first in range(0, len(bits), _BATCH):
            places = np.arange(first, min(first + _BATCH, len(bits)))
            rows = np.repeat(places, len(_NOISE_RISES))
            inr = np.tile(_NOISE_RISES - 1, len(places))
            performance = predict(scheme, cascade.pair, select_rows(channel, rows), inr)
            success = scheme.frame_success(cascade.pair.source, performance, bits[rows])
            equivalent = 1 - success ** (1 / bits[rows])
            beyond_precision = (performance.ber < 1e-9) | (equivalent == 1)
            equivalent = np.where(beyond_precision, performance.ber, equivalent)
            parts.append(np.array([performance.ber, equivalent, performance.snr_db, performance.incident], float))
        ber, equivalent, snr_db, incident = np.hstack(parts).reshape(4, -1, len(_NOISE_RISES))
        return cls(_stored(ber), _stored(equivalent), bits, from_db(snr_db[:, 0]), incident[:, 0].copy())

    @classmethod
    def joined(cls, parts: Sequence["ErrorCurves"], order: IntArray) -> "ErrorCurves":
        """The rows of all the parts, in that order."""
        return cls(
            np.concatenate([part.bit_errors for part in parts])[order],
            np.concatenate([part.equivalent_bit_errors for part in parts])[order],
            np.concatenate([part.bits for part in parts])[order],
            np.concatenate([part.snr for part in parts])[order],
            np.concatenate([part.incident for part in parts])[order],
        )

    def ber(self, rows: IntArray, inr: FloatArray | float = 0.0) -> FloatArray:
        """The BER of those rows at that INR. The two broadcast."""
        return _look_up(self.bit_errors, rows, inr)

    def loss_exponent(self, rows: IntArray, inr: FloatArray | float = 0.0) -> FloatArray:
        """−ln(1 − FER) of those rows at that INR. Unlike the FER, it can be averaged over the parts of a frame."""
        return -np.log1p(-_look_up(self.equivalent_bit_errors, rows, inr)) * self.bits[rows].astype(float)

    def interference_margin(self) -> FloatArray:
        """For each row, the INR that costs a tenth of its frames, and at least that which raises the noise by 1 dB.

        It is infinite for a row that delivers no more than `LEAST_USEFUL_DELIVERY` even without interference.
        """
        rows = np.arange(len(self.bits))[:, None]
        delivered = np.exp(-self.loss_exponent(rows, _NOISE_RISES - 1))
        lost = 1 - delivered / np.maximum(delivered[:, :1], 1e-300)
        rises = [np.interp(_ACCEPTED_LOSS, row, _NOISE_RISES) for row in np.maximum.accumulate(lost, axis=1)]
        return np.where(delivered[:, 0] > LEAST_USEFUL_DELIVERY, np.maximum(rises, _LEAST_RISE) - 1, np.inf)


def _stored(probability: FloatArray) -> FloatArray:
    """ln Q⁻¹(p), the form in which the tables hold a probability p."""
    return np.log(np.clip(-special.ndtri(probability), 1e-6, _LARGEST_Q_ARGUMENT))


def _look_up(table: FloatArray, rows: IntArray, inr: FloatArray | float) -> FloatArray:
    """The probability at that INR, interpolated linearly between the two nearest columns."""
    column = np.minimum(to_db(1 + np.asarray(inr)) / _STEP_DB, len(_NOISE_RISES) - 1.000001)
    below = column.astype(int)
    low = table[rows, below]
    high = table[rows, below + 1]
    return special.ndtr(-np.exp(low + (column - below) * (high - low)))


def with_noise(pair: RadioPair, density: float) -> RadioPair:
    """The same pair, with so many more watts per hertz of noise in its receiver."""
    figure_db = pair.receiver.noise_figure_db + to_db(1 + density / pair.receiver.noise_power(1))
    return replace(pair, receiver=pair.receiver.model_copy(update={"noise_figure_db": float(figure_db)}))


def susceptibility(scheme: Scheme, cascade: CascadedPaths) -> FloatArray:
    """(n,) the INR in each tag's detector that one watt per hertz of noise at the receiver makes.

    It is measured on the link model: a noise density N lowers the SNR from γ to γ', so INR/N = (γ/γ' − 1)/N.
    """
    density = TEST_NOISE * cascade.pair.receiver.noise_power(1)
    channel = cascade.channel()
    quiet = from_db(predict(scheme, cascade.pair, channel).snr_db.astype(float))
    noisy = from_db(predict(scheme, with_noise(cascade.pair, density), channel).snr_db.astype(float))
    noise_rise = np.divide(quiet, noisy, out=np.ones_like(quiet), where=noisy > 0)
    return np.maximum(noise_rise - 1, 0) / density
