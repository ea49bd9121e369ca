"""How long each step of the random access takes, from the lengths of its messages."""

from dataclasses import replace
from typing import NamedTuple, Self

from ambient_net.network.clock import ticks
from ambient_net.phy.ambient_iot import messages
from ambient_net.phy.ambient_iot.formats import CLOCK_TOLERANCE, crc_bits
from ambient_net.schemes.ambient_iot import AmbientIot


class Command(NamedTuple):
    """An R2D transmission."""

    ticks: int
    bits: int
    """With its CRC."""


class Reply(NamedTuple):
    """A D2R transmission, in ticks from the end of the R2D that it answers."""

    start: int
    end: int
    reader_resumes: int
    """Once the device with the slowest clock has finished, and a gap has passed."""


class Durations(NamedTuple):
    """For one link's settings. Those of Msg2 and the NACK are by the number of devices that they name."""

    page: Command
    trigger: Command
    msg1: list[Reply]
    """For each time slot."""
    msg2: dict[int, Command]
    msg3: Reply
    nack: dict[int, Command]

    @classmethod
    def of(cls, scheme: AmbientIot) -> Self:
        """A page has the security parameter and no paging ID. Msg2 has frequency indices, and assigns no AS ID."""
        timing = scheme.timing

        def command(message: messages.R2dMessage) -> Command:
            bits = len(message.bits)
            return Command(ticks(scheme.r2d.duration(bits)), bits + crc_bits(bits))

        def reply(start: float, bits: int) -> Reply:
            end = start + scheme.d2r.duration(bits)
            return Reply(ticks(start), ticks(end), ticks(end / (1 - CLOCK_TOLERANCE) + timing.reader_gap))

        for_msg1 = messages.Scheduling(scheme.d2r, scheme.offered_shifts, scheme.time_slots)
        for_msg3 = replace(for_msg1, block_bytes=scheme.msg3_bytes)
        echo = messages.Echo(random_id=0, shift=for_msg1.shifts[0])
        counts = range(1, len(for_msg1.shifts) + 1)
        msg3_bits = 8 * scheme.msg3_bytes
        return cls(
            page=command(messages.Paging(for_msg1, transaction=0, n=0, k=scheme.msg2_window, security=0)),
            trigger=command(messages.Trigger()),
            msg1=[reply(timing.msg1(slot), messages.RANDOM_ID_BITS) for slot in range(scheme.time_slots)],
            msg2={count: command(messages.RandomIdResponse(for_msg3, (echo,) * count)) for count in counts},
            msg3=reply(timing.answer(msg3_bits), msg3_bits),
            nack={count: command(messages.Nack((0,) * count)) for count in counts},
        )
