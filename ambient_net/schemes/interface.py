"""The one interface through which maps, the network and the planner use every scheme."""

import math
import warnings
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, Literal, Self

import numpy as np

from ambient_net import units
from ambient_net.arrays import Bits, FloatArray, IntArray
from ambient_net.devices.radios.radio import Radio
from ambient_net.devices.tag import TagHardware
from ambient_net.errors import InputError, InputWarning
from ambient_net.options import Options, quantity_of
from ambient_net.phy.lte.sounding import Sounding
from ambient_net.phy.wifi_frame import preamble_time
from ambient_net.schemes.excitation import EXCITATION_OF_SOURCE, Excitation, PacketFormat, default_packet_format
from ambient_net.schemes.interferers import ErrorDraw
from ambient_net.schemes.motion import MotionModel
from ambient_net.schemes.records import Band, CascadedChannel, Observation, Performance, RadioPair, TagSignal

__all__ = ["Band", "CascadedChannel", "CurveOptions", "Ends", "Hops", "Performance", "RadioPair", "Scheme", "TagSignal"]

Ends = RadioPair
"""The released name of `RadioPair`."""
Hops = CascadedChannel
"""The released name of `CascadedChannel`."""


class CurveOptions(Options):
    """Base of the options that only set the conditions of a BER curve. In a scenario the site gives the channels.

    A scheme lists such options in a subclass of this, and inherits from both: `class Mine(MyCurveOptions, Scheme)`.
    """


class Scheme(Options):
    """A backscatter scheme. Its fields are its options, in a `[[links]]` table and in `ber_curve`.

    Every built-in scheme is a folder of one shape:

    - `scheme.py`: the options, the declarations, and this interface;
    - `model.py`: the link model, which gives error rates from channel gains;
    - `interference.py`: a frame's errors under its dominant interferers;
    - `tag.py`: the tag's modulator;
    - `receiver.py`: synchronisation and detection;
    - `chain.py`: the waveform simulation, from source through tag to receiver.

    A further module exists only for a job of its own. The link model is NumPy alone. The waveform methods import their
    chain when called, so that maps never wait for TensorFlow.

    The layers above test no scheme's type and guess no option's name. They use what the scheme declares:

    - its excitation: `excitation`, with `requested_sounding` and `with_sounding_period` if periodic, and with
      `packet_format`, `packet_period`, `frame_packets` and `evenly_spaced_packets` for packets;
    - how it is retuned: `switch_frequencies`, `frequency_option` and `retuned`;
    - how its symbol is lengthened: `symbol_option`, `symbol_duration` and `symbol_is_stated`;
    - whether it combines a receiver's elements: `combines_elements`;
    - which radio a crowd carries, and which other sources disturb it: `near_end` and `neighbour_share`;
    - whether it brings its own medium access: `mac`;
    - which options serve BER curves alone: `curve_options`.

    Each has a default, so a plug-in declares only what differs.
    """

    name: ClassVar[str]
    sources: ClassVar[tuple[str, ...]]
    """Kinds of radio that can excite the tag."""
    receivers: ClassVar[tuple[str, ...]]
    """Kinds of radio that can read it."""
    monostatic_kinds: ClassVar[tuple[str, ...]] = ("reader",)
    """Kinds of radio that can do both at once, and so need no other receiver."""
    needs_samples: ClassVar[bool] = False
    """Whether the receiver works on IQ samples, which a WiFi card or an FM receiver does not hand out."""
    excitation: ClassVar[Excitation] = "continuous"
    """The signal that the tag needs. Default: what the first kind in `sources` sends."""
    frequency_option: ClassVar[str | None] = None
    """The option that holds the tag's switching frequency. Default: `switch_frequency` or `shift`, or else the only
    frequency among the link options of a scheme that defines `switch_frequencies`."""
    symbol_option: ClassVar[str | None] = None
    """The option, in seconds, that a plan may raise for a weak tag. Default: `symbol_time`, if there is one."""
    evenly_spaced_packets: ClassVar[bool] = False
    """Whether `exchange` sends packets one `packet_period` apart, so that `TagSignal.start` must count in those."""
    combines_elements: ClassVar[bool] = False
    """Whether `performance` and `exchange` take all of a receiver's elements, in the fields named `further_…`.
    Otherwise they are given one element at a time, and the best is selected."""
    near_end: ClassVar[Literal["source", "receiver"]] = "source"
    """The radio of a pair that comes near the tags, and that the members of a crowd can therefore carry."""
    mac: ClassVar[str | None] = None
    """The MAC that its standard prescribes, by its name in `network/mac/protocols.py`. Default: `simulation.access`."""
    interferer_crest: ClassVar[float] = 1.0
    """How many times its mean power another tag's leakage may harm. `error_draw` gets the frames that this can lose."""
    default_tag: ClassVar[str] = "ideal"
    """The hardware preset of a link that names none."""
    snr_definition: ClassVar[str]
    """What the SNR axis of its BER curve means, in a few words."""
    curve_snr_db: ClassVar[tuple[float, float]] = (0.0, 20.0)
    """A span of that axis which shows the curve's fall."""
    curve_bits: ClassVar[int] = 10_000
    """Bits at each point that give a fair curve in a short wait."""
    extra_layers: ClassVar[dict[str, str]] = {}
    """Name and caption of each layer in `Performance.extras`."""

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        """Fill in the declarations that a scheme leaves out, and refuse one that names no option."""
        super().__pydantic_init_subclass__(**kwargs)
        if "excitation" not in vars(cls) and (kinds := vars(cls).get("sources")):
            cls.excitation = EXCITATION_OF_SOURCE.get(kinds[0], "continuous")
        if not cls._defines("symbol_option") and "symbol_time" in cls.model_fields:
            cls.symbol_option = "symbol_time"
        if not cls._defines("frequency_option", "retuned") and (option := cls._evident_frequency_option()):
            cls.frequency_option = option
        for option in (cls.frequency_option, cls.symbol_option):
            if option is not None and option not in cls.model_fields:
                raise TypeError(f'{cls.__name__} declares the option "{option}", but has no field of that name')

    @classmethod
    def _defines(cls, *members: str) -> bool:
        """Whether the scheme replaces the default of any of these members."""
        return any(member in vars(base) for base in cls.__mro__ if base is not Scheme for member in members)

    @classmethod
    def _evident_frequency_option(cls) -> str | None:
        for name in ("switch_frequency", "shift"):
            if name in cls.model_fields:
                return name
        frequencies = [
            name
            for name, option in cls.model_fields.items()
            if quantity_of(option) is units.frequency and name not in cls.curve_options()
        ]
        return frequencies[0] if len(frequencies) == 1 and cls._defines("switch_frequencies") else None

    @classmethod
    def curve_options(cls) -> list[str]:
        """Names of the fields that only BER curves use: those inherited from a `CurveOptions`."""
        tables = [base for base in cls.__mro__ if issubclass(base, CurveOptions) and not issubclass(base, Scheme)]
        return [name for name in cls.model_fields if any(name in table.model_fields for table in tables)]

    def warn_of_unused_options(self, source: Radio, receiver: Radio, radios: Sequence[Radio]) -> None:
        """Warn of what a link would otherwise ignore: options of BER curves, and frequencies it cannot be tuned to."""
        for name in self.curve_options():
            if name in self.model_fields_set:
                key = type(self).model_fields[name].alias or name
                message = f"{key} has no effect on a {self.name} link: it shapes BER curves only. Remove it."
                warnings.warn(message, InputWarning, stacklevel=2)
        can_be_retuned = self.frequency_option is not None or self._defines("retuned")
        if not can_be_retuned and len(self.switch_frequencies(source, receiver, radios)) > 1:
            message = (
                f"{self.name} offers switching frequencies but cannot be retuned, so its link model takes every tag to "
                f"be on the first. Set frequency_option in {type(self).__name__} to the name of the option that holds "
                "the frequency, or define retuned()."
            )
            warnings.warn(message, InputWarning, stacklevel=2)

    def check(self, source: Radio, receiver: Radio, radios: Sequence[Radio]) -> None:
        """Raise `InputError` if the options cannot work between these two of the `radios`, or warn if they may not."""

    def greatest_clock_ppm(self, source: Radio) -> float:
        """The error of a tag's clock beyond which the receiver may do worse than the link model says."""
        return np.inf

    @abstractmethod
    def band(self, source: Radio) -> Band:
        """The band over which the link model needs the channels, and the tag's frequency shift."""

    @abstractmethod
    def bit_rate(self, source: Radio) -> float:
        """Tag bits a second while the tag is sending."""

    @abstractmethod
    def performance(
        self, ends: RadioPair, hops: CascadedChannel, interference: FloatArray | float = 0.0
    ) -> Performance:
        """The link model: BER, SNR, incident power and throughput at each of n tag positions.

        Maps call this on millions of positions. It must accept gains of zero, and must not do worse when a flat
        cascaded channel grows stronger in phase with the direct one: maps skip the positions where even that would
        fail.

        Args:
            ends: The source, the receiver, the tag's hardware and the direct channel.
            hops: The forward and backscatter links, each (n, k).
            interference: Linear interference-to-noise ratio (INR) from other tags in the detector, (n,) or a scalar.
        """

    @property
    def reply_subcarriers(self) -> tuple[float, ...]:
        """The subcarriers in hertz on which its own `mac` has tags reply. Default: none."""
        return ()

    def map_layers(self, tag: TagHardware, link: Performance, target_ber: float) -> dict[str, FloatArray]:
        """The (n,) values of each of its `extra_layers`. Default: `link.extras`."""
        return link.extras

    @abstractmethod
    def curve(self, snr_db: FloatArray) -> FloatArray:
        """The link model's BER at each SNR, under the conditions of the scheme's paper. See `snr_definition`."""

    @abstractmethod
    def trial(self, snr_db: float, bits: int, rng: np.random.Generator) -> tuple[int, int]:
        """A Monte Carlo run of about `bits` random bits as waveforms, under the conditions of `curve`.

        Returns:
            The number of bit errors, and the number of bits sent.
        """

    @abstractmethod
    def exchange(self, ends: RadioPair, tags: Sequence[TagSignal], rng: np.random.Generator) -> list[Bits]:
        """Simulate all the tags at once in IQ samples, and return the bits that the receiver decodes for each.

        The receiver knows each tag's nominal frequency and roughly when it starts. Bits that it misses are random.
        """

    def observe(
        self, ends: RadioPair, tags: Sequence[TagSignal], rng: np.random.Generator, noise_rng: np.random.Generator
    ) -> Observation:
        """The samples from which `exchange` would decode those tags. `capture` and a user's detector work on them.

        Unless it `combines_elements`, it is called once for each of the receiver's elements, with `rng` in the same
        state each time. So draw the receiver's noise from `noise_rng`, and all that the elements share from `rng`.
        """
        cause = f"{self.name} does not give its receiver's samples"
        raise InputError(cause, f"Choose another scheme, or define observe() in {type(self).__name__}.")

    def frame_time(self, source: Radio, bits: int) -> float:
        """Seconds that a frame of so many bits lasts, with its header, training and pilots."""
        return bits / self.bit_rate(source)

    def listening_time(self, bits: int) -> float | None:
        """For a tag that answers a reader: seconds from the command's end until the slowest tag's reply is over."""
        return None

    def frame_success(self, source: Radio, link: Performance, bits: IntArray) -> FloatArray:
        """(n,) probability that a frame has no bit error, 1 − FER. Default: independent errors, (1 − BER)^bits."""
        return (1 - link.ber.astype(float)) ** bits

    def error_draw(self, source: Radio, tag: TagHardware) -> ErrorDraw | None:
        """How to draw a frame's errors under its dominant interferers. With None, they count as Gaussian noise."""
        return None

    def rough_sir_db(self) -> tuple[float, float] | None:
        """The span of a tag's lead over the others in which `error_draw` is known to be rough, so that a run warns."""
        return None

    def motion_model(self, ends: RadioPair, bits: int, switch_frequency: float | None) -> MotionModel | None:
        """The link model for frames of so many bits, under a channel that changes within them.

        With None, `performance` is averaged over each frame, as if the receiver kept up with the channel's phase.
        """
        return None

    def near_and_far(self, source: Radio, receiver: Radio) -> tuple[Radio, Radio]:
        """The pair's radio at `near_end`, and then the other."""
        return (source, receiver) if self.near_end == "source" else (receiver, source)

    def neighbour_share(self, source: Radio, other: Radio) -> float:
        """The share of another source's power that counts as noise, like the receiver's own across `band`.

        It is traced anew to a receiver that moves. Default: none counts, so such a receiver keeps the
        `RadioPair.neighbours` of its `position`.
        """
        return 0.0

    @classmethod
    def produces_audio(cls) -> bool:
        """Whether `recordings` gives anything."""
        return cls._defines("recordings")

    def recordings(
        self, ends: RadioPair, tag: TagSignal, rng: np.random.Generator
    ) -> dict[str, tuple[float, FloatArray]]:
        """Audio that the receiver plays while the tag sends, by name, each as its sample rate and its samples."""
        return {}

    def switch_frequencies(self, source: Radio, receiver: Radio, radios: Sequence[Radio]) -> list[float]:
        """The subcarriers, in hertz, that a plan may give to tags, the scheme's own first. Empty: TDMA only."""
        return []

    def retuned(self, frequency: float | None) -> Self:
        """The scheme for a tag that switches at `frequency` hertz. None or NaN keeps the scheme's own frequency.

        Example:
            >>> from ambient_net.schemes.switching import Pfsk
            >>> Pfsk().retuned(250e3).switch_frequency
            250000.0
        """
        if self.frequency_option is None or frequency is None or math.isnan(frequency):
            return self
        return self.model_copy(update={self.frequency_option: float(frequency)})

    def symbol_duration(self, source: Radio) -> float | None:
        """The present value of `symbol_option` in seconds: one bit's time if it is unset, None if there is none."""
        if self.symbol_option is None:
            return None
        return float(getattr(self, self.symbol_option) or 1 / self.bit_rate(source))

    @property
    def symbol_is_stated(self) -> bool:
        """Whether the user gave `symbol_option` a value."""
        return self.symbol_option in self.model_fields_set

    def requested_sounding(self) -> Sounding:
        """For periodic excitation: how the scheme needs a phone to sound."""
        return Sounding()

    def with_sounding_period(self, subframes: int) -> Self:
        """For periodic excitation: the scheme in a crowded cell, whose period is longer than the requested one."""
        return self

    def packet_format(self, source: Radio) -> PacketFormat:
        """For packet excitation: what the source sends for this scheme's tags."""
        return default_packet_format(source)

    def packet_period(self, source: Radio) -> float:
        """For packet excitation: seconds from one packet's start to the next, when the source sends all it can."""
        return self.packet_format(source).airtime

    def tag_time_per_packet(self, source: Radio) -> float:
        """For packet excitation: seconds of `frame_time` that one packet carries. Default: all after its preamble."""
        packet = self.packet_format(source)
        return packet.airtime - preamble_time(packet.standard)

    def frame_packets(self, source: Radio, bits: int) -> int:
        """For packet excitation: the number of consecutive packets that carry a frame of so many bits."""
        return math.ceil(self.frame_time(source, bits) / self.tag_time_per_packet(source) - 1e-9)

    def coupling(self, source: Radio, wanted: float, other: FloatArray) -> FloatArray:
        """Share of a tag's signal, switched at each of `other`, that enters the detector for `wanted`.

        It counts harmonics, aliases and both sidebands, averaged over relative timing. At `wanted` itself it is 1, or
        the spreading gain of a detector whose `snr_db` is that before despreading.
        """
        return np.ones_like(other)
