from dataclasses import replace

import pytest

from ambient_net.phy.ambient_iot import messages as m
from ambient_net.phy.ambient_iot.formats import TAU, D2rFormat

OFFER = m.Scheduling(D2rFormat(TAU / 2), shifts=(2, 4, 8, 16))
SIZED = replace(OFFER, shifts=(4,), block_bytes=14)
SIZED_BITS = "010 00100000 0 0 00 1 0 0001101"


def test_the_published_vectors():
    page = m.Paging(OFFER, transaction=5, n=4)
    assert page.bits == f"{0x2151484F0100:048b}"
    assert m.Trigger().bits == "010"


def test_the_scheduling_information_has_its_two_lengths():
    assert [len(OFFER.bits()), len(SIZED.bits())] == [18, 24]


@pytest.mark.parametrize(
    ("message", "fields"),
    [
        (m.RandomIdResponse(SIZED, (m.Echo(0xB3A4, 8),)), f"011 0000110 {SIZED_BITS} 1 011 1011001110100100 0 0"),
        (m.Nack((3, 4)), f"101 0000101 000000 {3:016b} {4:016b}"),
    ],
)
def test_each_message_has_the_fields_of_the_table(message, fields):
    assert message.bits == fields.replace(" ", "")


@pytest.mark.parametrize(
    "message",
    [
        m.Paging(OFFER, transaction=64, n=4),
        m.Paging(replace(OFFER, shifts=(3,)), transaction=0, n=4),
        m.RandomIdResponse(SIZED, (m.Echo(1),) * 9),
        m.RandomIdResponse(OFFER, (m.Echo(1),)),
    ],
)
def test_a_value_without_a_code_point_is_refused(message):
    with pytest.raises(ValueError):
        message.bits  # noqa: B018
