"""Model fidelity for interference-limited frames. A few dominant interferers harm less than Gaussian noise would."""

import numpy as np

from ambient_net.arrays import BoolArray, FloatArray, IntArray
from ambient_net.link.framing import excitation_of
from ambient_net.link.interference import Couplings, strongest_of_each
from ambient_net.link.link_tables import LinkTables
from ambient_net.link.overlaps import PARTS, FramesOnAir
from ambient_net.network.clock import SECOND
from ambient_net.network.reception.rough import is_lost_despite_lead, signal_to_interference
from ambient_net.network.sources.source import Source
from ambient_net.runtime.compiling import compiled
from ambient_net.schemes.interferers import DominantInterferers
from ambient_net.units import from_db

_INTERFERERS = 4  # frames. An assumption: two other tags, and two frames of each that overlap the wanted one
_BITS_AT_ONCE = 1 << 13  # keeps the arrays in the processor's cache
_HOPELESS = 1e-6  # chance of delivery without the dominant interferers, below which a frame is not drawn under them


class InterfererModel:
    """Hands the strongest interferers on a frame's own link to its scheme, with their timing. The rest stays noise.

    The `receiver` of a frame is the index in `LinkTables.links` of the radio pair at which it is tried.
    """

    def __init__(
        self, tables: LinkTables, couplings: Couplings, clock_error_ppm: FloatArray, sources: dict[str, Source]
    ) -> None:
        self._tables = tables
        self._couplings = couplings
        self._clock_ratio = 1 + 1e-6 * clock_error_ppm
        self._sources = sources
        self._error_draws = [
            serving.link.scheme.error_draw(serving.source, serving.link.tag) for serving in tables.links
        ]
        self._highest_inrs: dict[int, FloatArray] = {}
        kinds = tables.link[:, None]
        if excitation_of(tables.links[0].source) == "packets":  # a copy of the packet on another channel is like noise
            shifts = np.nan_to_num(np.abs(tables.frequencies))  # a tag without one stays on the source's channel
            kinds = np.column_stack([tables.link, shifts])
        self._kind = np.unique(kinds, axis=0, return_inverse=True)[1].ravel()
        """(tags,) equal for tags that can be each other's dominant interferers."""

    def redraw(
        self, frames: FramesOnAir, wanted: IntArray, inr: FloatArray, bit_errors: IntArray, rng: np.random.Generator
    ) -> IntArray:
        """The (n,) `bit_errors` of the `wanted` frames, drawn anew where their scheme can. `inr` is (n, parts)."""
        receivers = frames.receiver[wanted]
        bits = self._tables.curves.bits[frames.tag[wanted]]
        bit_errors = bit_errors.copy()
        for receiver, frame_bits in sorted(set(zip(receivers.tolist(), bits.tolist(), strict=True))):
            if not (draw := self._error_draws[receiver]):
                continue
            alike = np.flatnonzero((receivers == receiver) & (bits == frame_bits))
            most_removed = _INTERFERERS * self._highest_inr(receiver)[frames.tag[wanted[alike]]]
            alike = alike[self._may_arrive(frames, wanted[alike], inr[alike] - most_removed[:, None])]
            interferers, levels = self._strongest(frames, wanted[alike], receiver)
            residual_inr = np.maximum(inr[alike] - _inr_in_parts(frames, wanted[alike], interferers, levels), 0)
            drawn = np.flatnonzero(self._may_arrive(frames, wanted[alike], residual_inr))
            step = _BITS_AT_ONCE // frame_bits + 1
            for first in range(0, len(drawn), step):
                chunk = drawn[first : first + step]
                involved = np.column_stack([wanted[alike[chunk]], interferers[chunk]])
                dominant = self._dominant_interferers(frames, involved, levels[chunk], residual_inr[chunk])
                bit_errors[alike[chunk]] = draw(dominant, rng)
        return bit_errors

    def is_rough(self, receivers: IntArray, tags: IntArray, tag_inr: FloatArray, outcome: IntArray) -> BoolArray:
        """Whether the model may well be wrong about each of n frames, with that (n, parts) INR and that outcome."""
        sir = signal_to_interference(self._tables.snr[receivers, tags], tag_inr, self._couplings.among(tags))
        is_rough = np.zeros(len(sir), bool)
        for receiver in np.unique(receivers).tolist():
            own = receivers == receiver
            if not self._error_draws[receiver]:
                is_rough[own] = is_lost_despite_lead(sir[own], outcome[own])
            elif span := self._tables.links[receiver].link.scheme.rough_sir_db():
                is_rough[own] = (sir[own] > from_db(span[0])) & (sir[own] < from_db(span[1]))
        return is_rough

    def _may_arrive(self, frames: FramesOnAir, wanted: IntArray, inr: FloatArray) -> BoolArray:
        """Whether each of the wanted frames has a chance under that (n, parts) INR."""
        rows = self._tables.row[frames.receiver[wanted], frames.tag[wanted]]
        exponent = self._tables.curves.loss_exponent(rows[:, None], np.maximum(inr, 0)).mean(axis=1)
        return np.asarray(exponent < -np.log(_HOPELESS))

    def _highest_inr(self, receiver: int) -> FloatArray:
        """(tags,) the most INR that any one tag can put into each tag's detector at that receiver."""
        if receiver not in self._highest_inrs:
            couplings = self._couplings
            snr = strongest_of_each(self._tables.snr[receiver], couplings.column, couplings.shares.shape[1])
            by_row = np.array([np.max(shares * snr) for shares in couplings.shares])
            self._highest_inrs[receiver] = by_row[couplings.row]
        return self._highest_inrs[receiver]

    def _strongest(self, frames: FramesOnAir, wanted: IntArray, receiver: int) -> tuple[IntArray, FloatArray]:
        """For each wanted frame: the frames that put the most energy into its detector, and the INR of each."""
        couplings = self._couplings.among(frames.tag)
        interferers, levels = _strongest_frames(
            frames.start,
            frames.end,
            frames.tag,
            self._kind[frames.tag],
            self._tables.snr[receiver, frames.tag],
            couplings.shares,
            couplings.row,
            couplings.column,
            wanted,
            np.searchsorted(np.maximum.accumulate(frames.end), frames.start[wanted], side="right"),
        )
        count = max(np.count_nonzero(levels.any(axis=0)), 1)
        return interferers[:, :count], levels[:, :count]

    def _dominant_interferers(
        self, frames: FramesOnAir, involved: IntArray, levels: FloatArray, residual_inr: FloatArray
    ) -> DominantInterferers:
        """For wanted frames of one length at one receiver. Each row of `involved` has one, and then its interferers."""
        tables = self._tables
        wanted = involved[:, 0]
        receiver = frames.receiver[wanted[0]]
        tags = frames.tag[involved]
        source = self._sources[tables.links[receiver].source.name]
        origins = np.array([[source.waveform_origin(start)] for start in frames.start[wanted].tolist()])
        amplitude = np.sqrt(tables.snr[receiver, tags]) * np.exp(1j * tables.phase[receiver, tags])
        amplitude[:, 1:] *= levels > 0
        rows = tables.row[receiver, tags[:, :1]]
        return DominantInterferers(
            bits=int(tables.curves.bits[rows[0, 0]]),
            amplitude=amplitude,
            switch_frequency=tables.frequencies[tags],
            pace=self._clock_ratio[tags],
            start=(frames.start[involved] - origins) / SECOND,
            end=(frames.end[involved] - origins) / SECOND,
            ber=tables.curves.ber(rows, residual_inr).mean(axis=1),
            loss=-np.expm1(-tables.curves.loss_exponent(rows, residual_inr).mean(axis=1)),
            noise=np.sqrt(1 + residual_inr),
            incident=tables.incident[source.radio.name][tags],
        )


def _inr_in_parts(frames: FramesOnAir, wanted: IntArray, interferers: IntArray, levels: FloatArray) -> FloatArray:
    """(n, parts) what the (n, k) interferers, at those INRs, put into each part of the n wanted frames."""
    edges = np.linspace(frames.start[wanted], frames.end[wanted], PARTS + 1, axis=1)[:, None]
    clipped_edges = np.clip(edges, frames.start[interferers, None], frames.end[interferers, None])
    overlap = np.diff(clipped_edges) / np.diff(edges)
    return np.asarray(np.sum(levels[..., None] * overlap, axis=1))


@compiled()
def _strongest_frames(
    start: IntArray,
    end: IntArray,
    tag: IntArray,
    kind: IntArray,
    snr: FloatArray,
    shares: FloatArray,
    row: IntArray,
    column: IntArray,
    wanted: IntArray,
    first: IntArray,
) -> tuple[IntArray, FloatArray]:
    """The (n, _INTERFERERS) frames, the strongest first, and their INRs. The wanted frame fills up at an INR of 0.

    `first` is, for each of the n wanted frames, the earliest that may overlap it. The other arrays run over all frames.
    """
    interferers = np.empty((len(wanted), _INTERFERERS), np.int64)
    levels = np.zeros((len(wanted), _INTERFERERS))
    energies = np.empty(_INTERFERERS)
    for index, victim in enumerate(wanted):
        interferers[index] = victim
        energies[:] = 0
        own_shares = shares[row[victim]].copy()  # one pass in order brings the row into the processor's cache
        least_level = 0.0  # that could be among the strongest, if it overlapped all of the frame
        for other in range(first[index], np.searchsorted(start, end[victim])):
            level = own_shares[column[other]] * snr[other]
            if level <= least_level or tag[other] == tag[victim] or kind[other] != kind[victim]:
                continue
            energy = level * (min(end[other], end[victim]) - max(start[other], start[victim]))
            if energy <= energies[-1]:
                continue
            place = _INTERFERERS - 1
            while place and energy > energies[place - 1]:
                energies[place] = energies[place - 1]
                interferers[index, place] = interferers[index, place - 1]
                levels[index, place] = levels[index, place - 1]
                place -= 1
            energies[place] = energy
            interferers[index, place] = other
            levels[index, place] = level
            least_level = energies[-1] / (end[victim] - start[victim])
    return interferers, levels
