"""The link model of very many member positions at once, each reduced to a flat channel."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ambient_net.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from ambient_net.channel.taps import Taps
from ambient_net.schemes import CascadedChannel, RadioPair, Scheme
from ambient_net.schemes.front_end import predict
from ambient_net.units import from_db, to_db

NEGLIGIBLE = 1e-4  # chance of a frame: an assumption
_TINY = 1e-30


class FlatChannels(NamedTuple):
    """Flat channels that have the band's mean powers, and its mean product of the direct and the cascaded channel.

    An energy detector in the source's own band sees no difference between them and the channels that they stand for.
    """

    direct: FloatArray
    """(...) real and positive, and the same at each element of the receiver."""
    forward: FloatArray
    """(...) real and positive."""
    coherent: ComplexArray
    """(..., elements) the cascaded channel's projection on the direct one."""
    cascaded_power: FloatArray
    """(..., elements)"""

    @classmethod
    def of(cls, directs: list[ComplexArray], forward: ComplexArray, backs: list[ComplexArray]) -> "FlatChannels":
        """From (..., k) gains across the band, with one direct channel and one backscatter link for each element."""

        def mean_power(gains: ComplexArray) -> FloatArray:
            return np.asarray(np.maximum(np.vecdot(gains, gains).real / gains.shape[-1], _TINY), float)

        direct_powers = []
        coherent = []
        cascaded_powers = []
        for direct, back in zip(directs, backs, strict=True):
            through_tag = forward * back
            direct_powers.append(mean_power(direct))
            coherent.append(np.vecdot(direct, through_tag) / (direct.shape[-1] * np.sqrt(direct_powers[-1])))
            cascaded_powers.append(mean_power(through_tag))
        shape = coherent[0].shape
        return cls(
            np.broadcast_to(np.sqrt(np.mean(direct_powers, axis=0)), shape),
            np.broadcast_to(np.sqrt(mean_power(forward)), shape),
            np.stack(coherent, axis=-1),
            np.stack(cascaded_powers, axis=-1),
        )

    def select(self, rows: BoolArray | IntArray | tuple[IntArray, ...]) -> "FlatChannels":
        return FlatChannels(self.direct[rows], self.forward[rows], self.coherent[rows], self.cascaded_power[rows])

    def attenuated(self, factors: FloatArray, forward: bool) -> "FlatChannels":
        """With positive (...) factors on the amplitude of the forward link, or else of the backscatter link."""
        each = factors[..., None]
        to_tag = self.forward * factors if forward else self.forward
        return FlatChannels(self.direct, to_tag, self.coherent * each, self.cascaded_power * each**2)

    def under_noise_rise(self, rise: FloatArray) -> "FlatChannels":
        """The channels that give the same SNRs under the receiver's noise as these do under (...) times as much."""
        return self.attenuated(rise**-0.5, forward=False)._replace(direct=self.direct / np.sqrt(rise))

    def turned(self, cycles: FloatArray) -> "FlatChannels":
        """With the forward link's phase advanced by (...) cycles."""
        return self._replace(coherent=self.coherent * np.exp(2j * np.pi * cycles)[..., None])

    def in_phase(self) -> "FlatChannels":
        """With the cascaded channel in phase with the direct one, which is the best case."""
        return self._replace(coherent=abs(self.coherent) + 0j)

    def frame_chance(self, scheme: Scheme, pair: RadioPair, bits: int) -> FloatArray:
        """(...) the link model's chance of a frame, between radios like those of the pair.

        A link model takes one direct channel at a time. So that is rounded to whole decibels, and the cascaded channel
        is scaled with it.
        """
        chance = np.zeros(self.direct.size)
        if not len(chance):
            return chance.reshape(self.direct.shape)
        direct = self.direct.ravel()
        forward = self.forward.ravel()
        in_phase = self.coherent.real
        cascaded = in_phase + 1j * np.sqrt(np.maximum(self.cascaded_power - in_phase**2, 0))
        ratios = cascaded.reshape(len(direct), -1) / (direct * forward)[:, None]
        levels_db = np.rint(2 * to_db(direct)).astype(np.int16)
        order = np.argsort(levels_db, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(levels_db[order])) + 1):
            gain = from_db(float(levels_db[rows[0]]) / 2)
            taps = Taps.flat(gain)
            at_level = replace(pair, direct=taps, further_direct=(taps,) * (ratios.shape[1] - 1))
            back, *further = gain * ratios[rows].T[:, :, None]
            no_delay = np.zeros(len(rows))
            channel = CascadedChannel(np.zeros(1), forward[rows, None] + 0j, back, no_delay, no_delay, tuple(further))
            performance = predict(scheme, at_level, channel)
            chance[rows] = scheme.frame_success(pair.source, performance, np.full(len(rows), bits))
        return np.where(chance > NEGLIGIBLE, chance, 0).reshape(self.direct.shape)
