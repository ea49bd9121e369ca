"""The options of a Gen2 link, and its side of the `Scheme` interface."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ambient_net.arrays import Bits, FloatArray, IntArray
from ambient_net.devices.radios.radio import Radio
from ambient_net.devices.radios.reader import Reader, Transceiver
from ambient_net.devices.radios.region import REGIONS
from ambient_net.errors import InputError, suggest
from ambient_net.phy.gen2.messages import DIVIDE_RATIOS, query_rep
from ambient_net.phy.gen2.timing import BLF_RANGE, TARI_RANGE, TRCAL_RANGE, LinkTiming
from ambient_net.schemes.gen2 import model
from ambient_net.schemes.records import Band, CascadedChannel, Observation, Performance, RadioPair, TagSignal
from ambient_net.schemes.two_way import TwoWayScheme, responds, two_way_performance
from ambient_net.units import Duration, Frequency, UnsignedDecibels, from_db, show, to_db

_CYCLES_PER_BIT = {"fm0": 1, "miller2": 2, "miller4": 4, "miller8": 8}
_DATA_1_RANGE = (1.5, 2.0)
_SHORT_TARI = 12.5e-6  # under which a data-1 is short by default, as in readers' fast modes
_ROUNDING = 1e-9


class Gen2(TwoWayScheme):
    """EPC Gen2: a reader powers passive tags, and takes their inventory by the Q algorithm."""

    name = "gen2"
    sources = ("reader",)
    receivers = ("reader", "sdr")
    excitation = "continuous"
    frequency_option = None
    symbol_option = None
    mac = "gen2"
    default_tag = "ucode-9"
    snr_definition = "Eb/N0 of the tag's reply"
    curve_snr_db = (0.0, 10.0)
    curve_bits = 20_000

    tari: Duration = 20e-6
    """Length of a data-0 in the reader's commands, from 6.25 to 25 µs."""
    data_1: float | None = Field(default=None, ge=_DATA_1_RANGE[0], le=_DATA_1_RANGE[1])
    """Length of a data-1 over that of a data-0. Default: 2, or 1.5 for a `tari` under 12.5 µs, if `blf` allows it."""
    blf: Frequency = 250e3
    """Backscatter link frequency, from 40 to 640 kHz. Not all go with every `tari`."""
    encoding: Literal["fm0", "miller2", "miller4", "miller8"] = "miller4"
    """The tag's line code. A bit lasts 1, 2, 4 or 8 cycles of `blf`."""
    pilot: bool = False
    """Whether replies begin with the long pilot tone (TRext = 1)."""
    epc_bits: int = Field(default=96, ge=16, le=496, multiple_of=16)
    """Length of the tags' EPC."""
    session: int = Field(default=2, ge=0, le=3)
    """Whose flag silences a tag once it is read. That of 0 is lost with the power, that of 1 after 0.5 to 5 s, and
    those of 2 and 3 after 2 s without power."""
    target: Literal["a", "alternate"] = "a"
    """`a` reads each tag until its flag turns to B. `alternate` then turns them all back, and reads them again."""
    q: int = Field(default=4, ge=0, le=15)
    """The first round has 2^q slots."""
    adapt_q: bool = True
    """Whether the Q algorithm fits the number of slots to the number of tags."""
    capture_db: UnsignedDecibels = Field(default=6.0, alias="capture")
    """By how much a tag must outweigh all others in its slot to be read. The default is an assumption."""
    select: str | None = Field(default=None, min_length=1, max_length=31)
    """A Select command limits the inventory to the tags whose name, which stands for its EPC, begins so."""
    dwell: Duration = Field(default=0.2, ge=1e-3)
    """Time that a reader spends on one antenna port and one channel."""

    @model_validator(mode="after")
    def _allowed_by_the_standard(self) -> Self:
        for key, value, (low, high), unit in (("tari", self.tari, TARI_RANGE, "s"), ("blf", self.blf, BLF_RANGE, "Hz")):
            if not low * (1 - _ROUNDING) <= value <= high * (1 + _ROUNDING):
                cure = f"Give {show(low, unit)} to {show(high, unit)}."
                raise InputError(f"Gen2 does not allow {show(value, unit)}", cure, place=key)
        if not self._allowed_timings():
            cause = (
                f"Gen2 does not allow {show(self.blf, 'Hz')} with a tari of {show(self.tari, 's')}, since TRcal must "
                "last 1.1 to 3 times RTcal"
            )
            raise InputError(cause, self._settings_that_work(), place="blf")
        return self

    @property
    def timing(self) -> LinkTiming:
        """The link's parameters, with the divide ratio and the data-1 that suit them."""
        return self._allowed_timings()[0]

    @property
    def reply_bits(self) -> int:
        """Bits in the reply to an ACK: the PC word, the EPC and a CRC."""
        return self.epc_bits + 32

    def check(self, source: Radio, receiver: Radio, radios: Sequence[Radio]) -> None:
        assert isinstance(source, Reader)
        units = [radio.name for radio in radios if isinstance(radio, Reader) and not radio.port_of]
        if source.unit not in units and source.port_of:
            cause = f'"{source.name}" is a port of "{source.port_of}", which is not a reader of its own'
            raise InputError(cause, suggest(source.port_of, units), place="source")
        if source.region and self.dwell > (longest := REGIONS[source.region].longest_dwell):
            cause = f'the region "{source.region}" lets a reader stay on a channel for {show(longest, "s")} at most'
            raise InputError(cause, f"Give {show(longest, 's')} or less.", place="dwell")

    def band(self, source: Radio) -> Band:
        """A hopping reader's channels. The channel is flat across one of them."""
        assert isinstance(source, Transceiver)
        count = len(source.channels)
        return Band((source.channels[-1] - source.channels[0]) * count / max(count - 1, 1))

    def bit_rate(self, source: Radio) -> float:
        return self.timing.bit_rate

    def performance(
        self, ends: RadioPair, hops: CascadedChannel, interference: FloatArray | float = 0.0
    ) -> Performance:
        """The SNR is γ = P·|h_f·h_b·Γ|²/(N₀·R), for the forward link h_f, the backscatter link h_b and the bit rate R.

        A hopping reader needs only one channel that works, so each place counts with the best of those on which the
        tag responds. The throughput is that of a lone tag which is read in every slot.
        """
        timing = self.timing
        incident = ends.source.power * np.abs(hops.to_tag) ** 2
        scattered = incident * np.abs(hops.from_tag) ** 2 * responds(ends.tag, incident)
        best = np.where(scattered.any(axis=1), scattered.argmax(axis=1), incident.argmax(axis=1))
        places = np.arange(len(best))
        snr = scattered[places, best].astype(float) * (ends.tag.reflection**2 / model.noise_per_bit(timing, ends))
        ber = model.error_table(timing)(snr / (1 + interference))
        slot = timing.successful_slot(query_rep(self.session), self.reply_bits)
        throughput = self.epc_bits / slot * model.frame_success(timing, ber, self.reply_bits)
        return two_way_performance(ends.tag, Performance(ber, to_db(snr), incident[places, best], throughput))

    def frame_time(self, source: Radio, bits: int) -> float:
        return self.timing.reply_time(bits)

    def listening_time(self, bits: int) -> float:
        from ambient_net.schemes.gen2.receiver import listening_time

        return listening_time(self.timing, bits)

    def frame_success(self, source: Radio, link: Performance, bits: IntArray) -> FloatArray:
        return model.frame_success(self.timing, link.ber.astype(float), bits)

    def curve(self, snr_db: FloatArray) -> FloatArray:
        return model.error_table(self.timing)(from_db(np.asarray(snr_db, float)))

    def trial(self, snr_db: float, bits: int, rng: np.random.Generator) -> tuple[int, int]:
        from ambient_net.schemes.gen2.chain import trial

        return trial(self.timing, self.reply_bits, from_db(snr_db), bits, rng)

    def exchange(self, ends: RadioPair, tags: Sequence[TagSignal], rng: np.random.Generator) -> list[Bits]:
        from ambient_net.schemes.gen2.chain import exchange

        return exchange(self.timing, ends, tags, rng)

    def observe(
        self, ends: RadioPair, tags: Sequence[TagSignal], rng: np.random.Generator, noise_rng: np.random.Generator
    ) -> Observation:
        from ambient_net.schemes.gen2.chain import observe

        return observe(self.timing, ends, tags, rng, noise_rng)

    @property
    def reply_subcarriers(self) -> tuple[float, ...]:
        return (self.blf,)

    def _allowed_timings(self) -> list[LinkTiming]:
        return _allowed_timings(self.tari, self.data_1, self.blf, _CYCLES_PER_BIT[self.encoding], self.pilot)

    def _settings_that_work(self) -> str:
        """BLF·Tari = DR/(k·(1 + d)), for TRcal = k·RTcal and a data-1 of d. The ranges of the two DRs overlap."""
        shortest, longest = (self.data_1, self.data_1) if self.data_1 else _DATA_1_RANGE
        least = DIVIDE_RATIOS[0] / (TRCAL_RANGE[1] * (1 + longest))
        most = DIVIDE_RATIOS[1] / (TRCAL_RANGE[0] * (1 + shortest))

        def span(other: float, limits: tuple[float, float], step: float, unit: str) -> str:
            low = max(math.ceil(least / other / step) * step, limits[0])
            high = min(math.floor(most / other / step) * step, limits[1])
            return f"{show(low, unit)} to {show(high, unit)}"

        frequencies = span(self.tari, BLF_RANGE, 1e3, "Hz")
        return f"Give a blf of {frequencies}, or a tari of {span(self.blf, TARI_RANGE, 5e-8, 's')}."


@lru_cache(maxsize=64)
def _allowed_timings(tari: float, data_1: float | None, blf: float, cycles: int, pilot: bool) -> list[LinkTiming]:
    """Those with TRcal in its range, the preferred first. Only the ends of data-1's range need trying."""
    lengths = [data_1] if data_1 else sorted(_DATA_1_RANGE, reverse=tari >= _SHORT_TARI)
    timings = [LinkTiming(tari, each, blf, ratio, cycles, pilot) for each in lengths for ratio in DIVIDE_RATIOS[::-1]]
    low, high = TRCAL_RANGE
    return [each for each in timings if low - _ROUNDING <= each.trcal / each.rtcal <= high + _ROUNDING]
