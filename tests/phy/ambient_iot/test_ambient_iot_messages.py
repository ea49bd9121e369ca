from contextlib import suppress
from dataclasses import replace
from random import Random

import pytest

from ambient_net.phy.ambient_iot import messages as m
from ambient_net.phy.ambient_iot.formats import TAU, D2rFormat

OFFER = m.Scheduling(D2rFormat(TAU / 2), shifts=(2, 4, 8, 16))
SIZED = replace(OFFER, shifts=(4,), block_bytes=14)
SIZED_BITS = "010 00100000 0 0 00 1 0 0001101"


def test_the_published_vectors():
    page = m.Paging(OFFER, transaction=5, n=4)
    assert page.bits == f"{0x2151484F0100:048b}"
    assert m.parse_r2d(page.bits) == page
    assert m.Trigger().bits == "010"


def test_the_scheduling_information_has_its_three_lengths():
    assert [len(OFFER.bits()), len(SIZED.bits()), len(SIZED.bits(one_shift=True))] == [18, 24, 19]


@pytest.mark.parametrize(
    ("message", "fields"),
    [
        (m.ContentionFreePaging(SIZED, "101"), f"001 0000110 0 0 0000000011 101 {SIZED_BITS} 0000000"),
        (m.RandomIdResponse(SIZED, (m.Echo(0xB3A4, 8),)), f"011 0000110 {SIZED_BITS} 1 011 1011001110100100 0 0"),
        (m.ReaderData(SIZED, 1, b"\xff"), f"100 0000110 {1:016b} 010 010 0 0 00 1 0 0001101 1 00 11111111"),
        (m.ReaderData(SIZED, 1, received_bytes=12), f"100 0000110 {1:016b} 010 010 0 0 00 1 0 0001101 0 000 0001100"),
        (m.Nack((3, 4)), f"101 0000101 000000 {3:016b} {4:016b}"),
        (m.DeviceData(b"\x81", 4, more=True), "00 000000 1 0000001 10000001 00000000"),
    ],
)
def test_each_message_has_the_fields_of_the_table(message, fields):
    assert message.bits == fields.replace(" ", "")


def random_messages(rng):
    def maybe(value):
        return rng.choice([None, value])

    choices = m.BIT_TIMES, [True, False], [1, 2], [7, 31], m.MIDAMBLE_INTERVALS, [True, False]
    offer = m.Scheduling(D2rFormat(*map(rng.choice, choices)), tuple(sorted(rng.sample(m.SHIFTS, rng.randint(1, 8)))))
    sized = replace(offer, block_bytes=rng.randint(1, 125))
    single = replace(sized, shifts=offer.shifts[:1])
    name = f"{rng.getrandbits(rng.randint(1, 200)):b}"
    security = maybe(rng.getrandbits(128))
    shift = maybe(rng.choice(m.SHIFTS))
    ids = [rng.getrandbits(16) for _ in range(rng.randint(1, 8))]
    slotted = replace(offer, time_slots=rng.choice([1, 2]))
    yield m.Paging(slotted, rng.randrange(64), rng.randrange(16), maybe(name), rng.choice([1, 4]), security)
    yield m.ContentionFreePaging(single, name, security)
    yield m.RandomIdResponse(sized, tuple(m.Echo(each, shift, maybe(each // 2)) for each in ids))
    yield m.ReaderData(single, ids[0], rng.randbytes(rng.randrange(100)))
    yield m.ReaderData(single, ids[0], received_bytes=rng.randrange(128))
    yield m.Nack(tuple(ids))
    yield m.Trigger()


def test_messages_survive_a_round_trip_and_damage_raises_only_value_errors():
    rng = Random(1)
    for _ in range(100):
        data = m.DeviceData(rng.randbytes(rng.randrange(20)), rng.randint(22, 125), rng.random() < 0.5)
        assert m.DeviceData.of(data.bits) == data
        for message in random_messages(rng):
            bits = message.bits
            assert m.parse_r2d(bits) == message
            with pytest.raises(ValueError):
                m.parse_r2d(bits[: rng.randrange(len(bits))].removeprefix("010"))
            with suppress(ValueError):
                m.parse_r2d(bits[:10] + "".join(rng.choices("01", k=len(bits[10:]))))


@pytest.mark.parametrize(
    "message",
    [
        m.Paging(OFFER, transaction=64, n=4),
        m.Paging(replace(OFFER, shifts=(3,)), transaction=0, n=4),
        m.RandomIdResponse(SIZED, (m.Echo(1),) * 9),
        m.RandomIdResponse(OFFER, (m.Echo(1),)),
        m.ReaderData(SIZED, 1, bytes(120)),
        m.DeviceData(bytes(3), block_bytes=4),
    ],
)
def test_a_value_without_a_code_point_is_refused(message):
    with pytest.raises(ValueError):
        message.bits  # noqa: B018
