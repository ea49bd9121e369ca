"""How long commands, replies and slots last. All times are in seconds."""

from dataclasses import dataclass

from ambient_net.phy.gen2.line_codes import reply_cycles
from ambient_net.phy.gen2.messages import DIVIDE_RATIOS, RN16_BITS, ack

DELIMITER = 12.5e-6
TARI_RANGE = (6.25e-6, 25e-6)
BLF_RANGE = (40e3, 640e3)
TRCAL_RANGE = (1.1, 3.0)
"""As multiples of RTcal."""
T1_JITTER = 2e-6
"""By how much T1 may be off, beyond the tolerance of the link frequency."""

# For each divide ratio at nominal temperature: the TRcal in µs below which each tolerance holds.
_TOLERANCES = {
    DIVIDE_RATIOS[0]: ((24.75, 0.19), (25.25, 0.10), (30.9375, 0.12), (49.5, 0.10), (75, 0.07), (202, 0.04)),
    DIVIDE_RATIOS[1]: (
        (33.633, 0.15),
        (66.033, 0.22),
        (67.367, 0.10),
        (82.467, 0.12),
        (131.967, 0.10),
        (198, 0.07),
        (227.25, 0.05),
    ),
}
_TYPICAL_ACK = ack(0x5555)  # as many zeros as ones


@dataclass(frozen=True)
class LinkTiming:
    """The parameters of both directions of a link. The reader waits as little as it may: T2 = 3/BLF, and T3 = 0.

    Example:
        >>> timing = LinkTiming(tari=20e-6, data_1=2, blf=250e3, divide_ratio=64 / 3, cycles_per_bit=4)
        >>> round(timing.successful_slot("0000", reply_bits=128) * 1e6)
        3605
    """

    tari: float
    """Length of a data-0."""
    data_1: float
    """Length of a data-1, as a multiple of `tari`."""
    blf: float
    """Backscatter link frequency in hertz."""
    divide_ratio: float
    cycles_per_bit: int
    """M: 1 for FM0, and 2, 4 or 8 for Miller."""
    pilot: bool = False

    @property
    def rtcal(self) -> float:
        """The reader-to-tag calibration symbol: a data-0 and a data-1 together."""
        return self.tari * (1 + self.data_1)

    @property
    def trcal(self) -> float:
        """The tag-to-reader calibration symbol: DR/BLF."""
        return self.divide_ratio / self.blf

    @property
    def bit_rate(self) -> float:
        """Of the tag: BLF/M."""
        return self.blf / self.cycles_per_bit

    @property
    def tolerance(self) -> float:
        """FT: the share by which a tag's link frequency may be off, at nominal temperature."""
        rows = _TOLERANCES[self.divide_ratio]
        return next((share for below, share in rows if self.trcal * 1e6 < below), rows[-1][1])

    @property
    def t1(self) -> float:
        """Nominal time from a command's last rising edge to the reply."""
        return max(self.rtcal, 10 / self.blf)

    def start_window(self, tolerance: float) -> float:
        """Seconds by which a reply may begin before or after the nominal T1, if the tag's clock may be so far off."""
        return self.t1 * tolerance + T1_JITTER

    @property
    def t2(self) -> float:
        """From the end of a reply to the next command."""
        return 3 / self.blf

    def symbols(self, bits: str) -> list[float]:
        """The lengths of a command's symbols after the delimiter. Only a Query has TRcal."""
        calibration = [self.tari, self.rtcal, *([self.trcal] if bits.startswith("1000") else [])]
        return calibration + [self.tari * (self.data_1 if bit == "1" else 1) for bit in bits]

    def command_time(self, bits: str) -> float:
        """From a command's first falling edge to its last rising edge."""
        return DELIMITER + sum(self.symbols(bits))

    def reply_time(self, bits: float) -> float:
        """Of a reply of so many bits, with its preamble and its closing 1."""
        return reply_cycles(bits, self.cycles_per_bit, self.pilot) / self.blf

    def empty_slot(self, command: str) -> float:
        """A command that nothing answers. The next may follow after T1, and after T4 = 2·RTcal."""
        return self.command_time(command) + max(self.t1, 2 * self.rtcal)

    def collided_slot(self, command: str) -> float:
        """A command, and RN16s that the reader cannot make out."""
        return self.command_time(command) + self.t1 + self.reply_time(RN16_BITS) + self.t2

    def acknowledgement(self, reply_bits: int) -> float:
        """An ACK, and the reply to it."""
        return self.command_time(_TYPICAL_ACK) + self.t1 + self.reply_time(reply_bits) + self.t2

    def successful_slot(self, command: str, reply_bits: int) -> float:
        """A command, an RN16, an ACK and the reply to it."""
        return self.collided_slot(command) + self.acknowledgement(reply_bits)
