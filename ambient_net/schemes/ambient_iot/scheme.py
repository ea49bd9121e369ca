"""The options of an Ambient IoT link, and its side of the `Scheme` interface."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from ambient_net.arrays import Bits, FloatArray, IntArray
from ambient_net.devices.radios.radio import Radio
from ambient_net.devices.tag import TagHardware
from ambient_net.errors import InputError
from ambient_net.phy.ambient_iot.formats import (
    BIT_TIMES,
    LARGEST_SHIFTS,
    D2rFormat,
    R2dFormat,
    ReplyTiming,
)
from ambient_net.phy.ambient_iot.messages import DATA_HEADER_BYTES, MOST_BYTES
from ambient_net.schemes.ambient_iot import model
from ambient_net.schemes.ambient_iot.interference import shift_coupling
from ambient_net.schemes.error_rates import GRID_DB, ErrorTable
from ambient_net.schemes.records import Band, CascadedChannel, Observation, Performance, RadioPair, TagSignal
from ambient_net.schemes.two_way import TwoWayScheme, receiver_noise_density, two_way_performance
from ambient_net.units import Duration, Loss, from_db, show, to_db

if TYPE_CHECKING:
    from ambient_net.schemes.ambient_iot.chain import PairSettings

_READERS = ("reader", "lte-bs")
_BIT_TIME_ROUNDING = 0.02  # share by which a written bit time may miss the standard's
_USUAL_BER = 3e-3  # at which about 90 % of coded blocks are whole
_USUAL_SHIFTS = (2, 4, 8, 16)


class AmbientIot(TwoWayScheme):
    """3GPP Release 19 Ambient IoT: a reader pages its devices, which backscatter on small frequency shifts."""

    name = "ambient-iot"
    sources = (*_READERS, "sdr")
    receivers = (*_READERS, "sdr")
    monostatic_kinds = _READERS
    excitation = "continuous"
    frequency_option = None
    symbol_option = None
    mac = "ambient-iot"
    default_tag = "ambient-iot-1"
    snr_definition = "Es/N0 of a D2R bit on the air"
    curve_snr_db = (-6.0, 10.0)
    curve_bits = 10_000

    modulation: Literal["bpsk", "ook"] = "bpsk"
    """How a device keys its reflection. `ook` modulates 6 dB less power."""
    bit_time: Duration = BIT_TIMES[2]
    """Length of a D2R bit on the air: 266.7, 133.3, 66.67, 33.33, 16.67, 8.333, 4.167 or 1.389 µs."""
    code: Literal["convolutional", "none"] = "convolutional"
    """The D2R channel code: tail-biting, of rate 1/3."""
    shifts: tuple[int, ...] = ()
    """The factors R of the small frequency shifts on offer, each of R/`bit_time`: powers of two, from 1 to 128 at the
    longest `bit_time` and to half that at each shorter one. Default: those of 2, 4, 8 and 16 that are allowed, or 1."""
    repetitions: Literal[1, 2] = 1
    """How many times a D2R block is sent in one transmission."""
    amble_bits: Literal[7, 31] = 31
    """Length of the D2R preamble and of each midamble."""
    midamble_interval: Literal[48, 96, 168, 240] = 48
    """Bits between ambles at the longest `bit_time`. A shorter one fits more bits into the same time."""
    additional_midamble: bool = False
    """Whether a last, shorter stretch of bits gets a midamble too."""
    chips_per_symbol: Literal[2, 6, 12, 24] = 6
    """M, the R2D chips in an OFDM symbol, for 14, 42, 84 or 154 kb/s. Faster commands need more power."""
    commands_from: Literal["receiver", "source"] = "receiver"
    """Which radio sends R2D where they are two. The `source` always sends the carrier, and the commands too if the
    receiver is an `sdr`."""
    occasions: int = 16
    """The access occasions of the first page: a power of two, from 1 to 32,768."""
    adapt_occasions: bool = True
    """Whether the reader fits the number of occasions to the number of devices that answer."""
    time_slots: Literal[1, 2] = 1
    """X, the time slots for Msg1 after a page or a trigger. Each has an occasion on every shift."""
    msg2_window: Literal[1, 4] = 4
    """K, the triggers after which a device stops waiting for Msg2. With 4 the reader fills more shifts in Msg3."""
    id_bytes: int = Field(default=12, ge=1, le=MOST_BYTES - DATA_HEADER_BYTES)
    """Length of the identity that a device sends in Msg3."""
    capture_db: Loss = Field(default=6.0, alias="capture")
    """By how much a device must outweigh all others in its occasion to be read. The default is an assumption."""

    @field_validator("occasions")
    @classmethod
    def _standard_occasions(cls, written: int) -> int:
        allowed = [1 << n for n in range(16)]
        if written not in allowed:
            nearest = min(allowed, key=lambda each: abs(each - written))
            cure = f"Give a power of two from 1 to {allowed[-1]}, such as {nearest}."
            raise InputError(f"a page cannot open {written} occasions", cure)
        return written

    @field_validator("bit_time")
    @classmethod
    def _standard_bit_time(cls, written: float) -> float:
        nearest = min(BIT_TIMES, key=lambda allowed: abs(written / allowed - 1))
        if abs(written / nearest - 1) > _BIT_TIME_ROUNDING:
            cure = f"Give {_one_of([f'{allowed * 1e6:.4g}' for allowed in BIT_TIMES])} µs."
            raise InputError(f"Ambient IoT has no bit of {show(written, 's')}", cure)
        return nearest

    @field_validator("code", mode="before")
    @classmethod
    def _code_as_a_switch(cls, written: Any) -> Any:
        return ("none", "convolutional")[written] if isinstance(written, bool) else written

    @field_validator("shifts", mode="before")
    @classmethod
    def _one_or_more_shifts(cls, written: Any) -> Any:
        return [written] if isinstance(written, int | float | str) else written

    @model_validator(mode="after")
    def _standard_shifts(self) -> Self:
        allowed = self._allowed_shifts()
        for shift in self.shifts:
            if shift not in allowed:
                cause = f"Ambient IoT has no shift of {shift} with a bit_time of {self.bit_time * 1e6:.4g} µs"
                cure = f"Give {_one_of([str(each) for each in allowed])}"
                if shift in LARGEST_SHIFTS:
                    cure += f", or a bit_time of at least {BIT_TIMES[LARGEST_SHIFTS.index(shift)] * 1e6:.4g} µs"
                raise InputError(cause, f"{cure}.", place="shifts")
            if self.shifts.count(shift) > 1:
                raise InputError(f"{shift} is given twice", "Keep one of them.", place="shifts")
        return self

    @property
    def reply_subcarriers(self) -> tuple[float, ...]:
        return tuple(shift / self.bit_time for shift in self.offered_shifts)

    @property
    def offered_shifts(self) -> tuple[int, ...]:
        """The factors R on offer, rising."""
        usual = [shift for shift in _USUAL_SHIFTS if shift in self._allowed_shifts()]
        return tuple(sorted(self.shifts or usual or [1]))

    @property
    def r2d(self) -> R2dFormat:
        """The format of the reader's messages, with their `duration`."""
        return R2dFormat(self.chips_per_symbol)

    @property
    def d2r(self) -> D2rFormat:
        """The format of the devices' messages, with their `duration`."""
        return D2rFormat(
            self.bit_time,
            coded=self.code != "none",
            repetitions=self.repetitions,
            amble_bits=self.amble_bits,
            base_interval=self.midamble_interval,
            additional_midamble=self.additional_midamble,
        )

    @property
    def timing(self) -> ReplyTiming:
        """When devices answer a page, a trigger or Msg2."""
        return ReplyTiming(self.r2d, self.d2r, self.offered_shifts[0])

    @property
    def msg3_bytes(self) -> int:
        """The size of the block that carries a device's identity."""
        return DATA_HEADER_BYTES + self.id_bytes

    def commanding_radio(self, source: Radio, receiver: Radio) -> Radio:
        """The one of a pair that sends R2D."""
        return receiver if self.commands_from == "receiver" and receiver.kind in _READERS else source

    def command_ber(self, tag: TagHardware, watts: FloatArray) -> FloatArray:
        """The BER of R2D that reaches a device with that mean power. It is 0.5 under the device's sensitivity."""
        power = model.equivalent_command_power(self.r2d, watts)
        return np.where(power >= tag.command_sensitivity, model.command_ber(power, tag.command_sensitivity), 0.5)

    def modulated_reflection(self, tag: TagHardware) -> float:
        """Half the distance between a device's two reflection coefficients."""
        on, off = tag.on_off
        return tag.reflection if self.modulation == "bpsk" else (on - off) / 2

    def noise_per_bit(self, pair: RadioPair) -> float:
        """N₀/T_bit in watts: the modulated backscatter that gives an SNR of 1."""
        rate = 1 / self.bit_time
        return receiver_noise_density(pair, rate, self._error_table()) * rate

    def block_success(self, sinr: FloatArray, block_bits: int) -> FloatArray:
        """The chance that a D2R block of so many bits, before its CRC, is decoded at each linear SINR."""
        return np.interp(to_db(sinr), GRID_DB, self._errors(block_bits).success, left=0)

    def shift_couplings(self) -> FloatArray:
        """(wanted, other) INR for each unit of another device's SNR, between the `offered_shifts`."""
        shifts = self.offered_shifts
        needed = float(self._error_table().snr_at(_USUAL_BER))
        return np.array([[shift_coupling(wanted, other, needed) for other in shifts] for wanted in shifts])

    def band(self, source: Radio) -> Band:
        """The channel is taken as flat across the shifts, which reach 720 kHz at most."""
        return Band(0.0)

    def bit_rate(self, source: Radio) -> float:
        return 1 / (self.bit_time * self.d2r.expansion)

    def performance(
        self, ends: RadioPair, hops: CascadedChannel, interference: FloatArray | float = 0.0
    ) -> Performance:
        """The SNR is γ = P·|h_f·h_b·Γ|²·T_bit/N₀, for the forward link h_f, the backscatter link h_b and the
        `modulated_reflection` Γ.

        The throughput is that of a lone device which answers one command after another, each of 96 bits both ways.
        """
        forward = np.abs(hops.to_tag[:, 0]).astype(float) ** 2
        backscatter = np.abs(hops.from_tag[:, 0]).astype(float) ** 2
        incident = ends.source.power * forward
        command_power = incident
        if self.commanding_radio(ends.source, ends.receiver).name != ends.source.name:
            # `hops.from_tag` includes the compression of the reflection, which a command does not suffer.
            command_power = ends.receiver.power * backscatter / ends.tag.compression(incident) ** 2
        command_ber = self.command_ber(ends.tag, command_power)
        snr = incident * backscatter * self.modulated_reflection(ends.tag) ** 2 / self.noise_per_bit(ends)
        sinr = snr / (1 + interference)
        bits = model.USUAL_BLOCK_BITS
        cycle = self.r2d.duration(bits) + self.timing.answer(bits) + self.d2r.duration(bits) + self.timing.reader_gap
        throughput = bits / cycle * (1 - command_ber) ** bits * self.block_success(sinr, bits)
        reply = Performance(self._error_table()(sinr), to_db(snr), incident, throughput)
        return two_way_performance(ends.tag, reply, command_ber)

    def frame_time(self, source: Radio, bits: int) -> float:
        return self.d2r.duration(bits)

    def listening_time(self, bits: int) -> float:
        return self.timing.listening_time(bits)

    def frame_success(self, source: Radio, link: Performance, bits: IntArray) -> FloatArray:
        """Errors come in bursts, so the BER is first turned back into the SINR that gives it."""
        sinr = self._error_table().snr_at(link.ber.astype(float))
        lengths = np.broadcast_to(bits, sinr.shape)
        success = np.zeros(sinr.shape)
        for length in np.unique(lengths):
            success[lengths == length] = self.block_success(sinr[lengths == length], int(length))
        return success

    def curve(self, snr_db: FloatArray) -> FloatArray:
        return self._error_table()(from_db(np.asarray(snr_db, float)))

    def trial(self, snr_db: float, bits: int, rng: np.random.Generator) -> tuple[int, int]:
        from ambient_net.schemes.ambient_iot.chain import trial

        return trial(self.timing, self.offered_shifts, from_db(snr_db), bits, rng)

    def exchange(self, ends: RadioPair, tags: Sequence[TagSignal], rng: np.random.Generator) -> list[Bits]:
        from ambient_net.schemes.ambient_iot.chain import exchange

        return exchange(self._pair_settings(ends), ends, tags, rng)

    def observe(
        self, ends: RadioPair, tags: Sequence[TagSignal], rng: np.random.Generator, noise_rng: np.random.Generator
    ) -> Observation:
        from ambient_net.schemes.ambient_iot.chain import observe

        return observe(self._pair_settings(ends), ends, tags, rng, noise_rng)

    def _pair_settings(self, pair: RadioPair) -> "PairSettings":
        from ambient_net.schemes.ambient_iot.chain import PairSettings

        commander = self.commanding_radio(pair.source, pair.receiver)
        noise = self.noise_per_bit(pair)
        return PairSettings(self.timing, self.offered_shifts, commander, noise, self.modulated_reflection)

    def _errors(self, block_bits: int) -> model.ReplyErrors:
        return model.reply_errors(self.timing, self.offered_shifts, block_bits)

    def _error_table(self) -> ErrorTable:
        return ErrorTable(self._errors(model.USUAL_BLOCK_BITS).ber)

    def _allowed_shifts(self) -> list[int]:
        return sorted(LARGEST_SHIFTS[BIT_TIMES.index(self.bit_time) :])


def _one_of(values: list[str]) -> str:
    return " or ".join(filter(None, [", ".join(values[:-1]), values[-1]]))
