"""The vectors of Ambient IoT's physical layer. They come from nayreed/Amber, or were computed from its rules."""

import numpy as np
import pytest

from ambient_net.phy import tail_biting
from ambient_net.phy.ambient_iot import d2r, r2d
from ambient_net.phy.ambient_iot.crc import GENERATORS, checked_block, with_crc
from ambient_net.phy.ambient_iot.formats import BIT_TIMES, TAU, D2rFormat, R2dFormat, ReplyTiming
from ambient_net.phy.crc import crc_register

MSG1 = f"{0xB3A4:016b}"


def bits(text):
    return np.array(list(text), np.uint8)


def text(array):
    return "".join(map(str, np.ravel(array)))


def test_crcs():
    check = np.unpackbits(np.frombuffer(b"123456789", np.uint8))
    assert text(with_crc(check)[-16:]) == f"{0x31C3:016b}"
    assert crc_register(check, 6, GENERATORS[6]) == 0x15
    assert text(with_crc(bits(MSG1))) == "1011001110100100101110"
    assert text(with_crc(bits("010"))) == "010100011"


@pytest.mark.parametrize(("length", "parity"), [(1, 6), (24, 6), (25, 16), (1000, 16)])
def test_a_crc_holds_until_a_bit_is_wrong(length, parity, rng):
    block = rng.integers(2, size=length, dtype=np.uint8)
    sent = with_crc(block)
    assert len(sent) == length + parity
    assert np.array_equal(checked_block(sent), block)
    sent[rng.integers(len(sent))] ^= 1
    assert checked_block(sent) is None


@pytest.mark.parametrize(
    ("block", "codeword"),
    [
        ("10110010", "011010001110010101111110"),
        ("1011001110100100011010", "101110110110010101111001000101111000101010101011001110000011110100"),
    ],
)
def test_the_convolutional_code(block, codeword):
    assert text(tail_biting.encode(bits(block))) == codeword
    assert text(tail_biting.decode(2.0 * bits(codeword)[None] - 1)) == block


def test_ambles():
    assert text(d2r.amble(7)) == "1001110"
    assert text(d2r.amble(31)) == "0100100001010111011000111110011"


def test_the_frames_of_msg1():
    assert text(d2r.frame(bits(MSG1), D2rFormat(2 * TAU, coded=False, amble_bits=7))) == "10011101011001110100100101110"
    assert text(d2r.frame(bits(MSG1), D2rFormat(2 * TAU))) == (
        "0100100001010111011000111110011000000010001010101111001000101111"
        "0001010101010110100100001010111011000111110011110010100101010110"
    )


@pytest.mark.parametrize(
    ("d2r_format", "block_bits", "frame_bits", "milliseconds"),
    [
        (D2rFormat(2 * TAU), 96, 584, 155.73),
        (D2rFormat(TAU / 96, coded=False), 96, 143, 0.2),
        (D2rFormat(2 * TAU), 16, 128, 34.13),
        (D2rFormat(2 * TAU, additional_midamble=True), 16, 66 + 3 * 31, 42.4),
        (D2rFormat(2 * TAU, additional_midamble=True), 96, 584, 155.73),
    ],
)
def test_the_length_of_a_d2r_frame(d2r_format, block_bits, frame_bits, milliseconds):
    assert d2r_format.frame_bits(block_bits) == len(d2r.frame(np.ones(block_bits, np.uint8), d2r_format)) == frame_bits
    assert round(d2r_format.duration(block_bits) * 1e3, 2) == milliseconds


def test_the_intervals_scale_with_the_bit_rate():
    assert [D2rFormat(each).interval // 48 for each in BIT_TIMES] == [1, 2, 4, 8, 16, 32, 64, 192]


def test_any_frame_survives_a_wrong_bit_if_it_is_coded(rng):
    for _ in range(40):
        coded, repeated, long, additional = rng.integers(2, size=4).tolist()
        d2r_format = D2rFormat(rng.choice(BIT_TIMES), bool(coded), 1 + repeated, 7 + 24 * long, 48, bool(additional))
        block = rng.integers(2, size=8 * rng.integers(1, 126), dtype=np.uint8)
        soft = 1.0 - 2 * d2r.frame(block, d2r_format)
        soft[rng.integers(len(soft))] *= -1 if coded else 1
        assert np.array_equal(checked_block(d2r.decode(soft, d2r_format, len(block))), block)


@pytest.mark.parametrize(("chips_per_symbol", "padding", "symbols"), [(6, 2, 41), (12, 8, 22), (24, 12, 13)])
def test_the_padding_of_96_bits(chips_per_symbol, padding, symbols):
    r2d_format = R2dFormat(chips_per_symbol)
    chips = r2d.chips(np.zeros(96, np.uint8), r2d_format)
    assert r2d_format.symbols(96) == 2 + len(chips) == symbols
    assert text(chips)[-padding - 4 : -padding + 1] == "11110"


@pytest.mark.parametrize(
    ("chips_per_symbol", "sent", "padding", "symbols"),
    [
        (2, "1100100010101001100110101001011111", "", 15),
        (6, "1100100010101001100110101001011111", "0" * 4, 7),
        (12, "1100100010101001100110101001011111", "0" * 10, 5),
        (24, "110010001010100110011010100101111111", "0" * 18 + "11", 4),
    ],
)
def test_the_chips_of_an_access_trigger(chips_per_symbol, sent, padding, symbols):
    r2d_format = R2dFormat(chips_per_symbol)
    assert text(r2d.START_INDICATOR) + text(r2d.chips(bits("010"), r2d_format)) == sent + padding
    assert r2d_format.duration(3) == pytest.approx(symbols * 1e-3 / 14)


def test_when_a_device_answers():
    def timing(bit_time, shift, chips_per_symbol=6):
        return ReplyTiming(R2dFormat(chips_per_symbol), D2rFormat(bit_time), shift)

    assert timing(2 * TAU, 8).msg1(0) == pytest.approx(666.7e-6, rel=1e-4)
    assert timing(2 * TAU, 8).msg1(1) == pytest.approx(43.5e-3)
    assert timing(TAU / 32, 1).answer(96) == pytest.approx(166.7e-6, rel=1e-3)
    assert timing(TAU, 4).answer(8 * 40) == pytest.approx(1.2e-3)
    offsets = [timing(2 * TAU, 2**power).offset / TAU for power in range(8)]
    assert offsets == pytest.approx([10, 10, 5, 5, 5, 1, 0.25, 0.25])
    assert timing(TAU / 96, 1, chips_per_symbol=2).offset == pytest.approx(TAU)
