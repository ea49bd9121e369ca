import json

import numpy as np
import pytest
from scipy import signal
from typer.testing import CliRunner

from ambient_net.channel.samples import clock_offset, complex_noise, frequency_offset, propagate
from ambient_net.channel.taps import Taps
from ambient_net.errors import InputError
from ambient_net.phy.decode import decode
from ambient_net.phy.lte import convolutional
from ambient_net.phy.lte.downlink import synchronisation
from ambient_net.phy.lte.downlink.grid import CENTRE
from ambient_net.phy.lte.downlink.receiver import find_packets
from ambient_net.phy.lte.downlink.reference import pilots
from ambient_net.phy.lte.downlink.transmitter import Transmitter
from ambient_net.phy.lte.sequences import gold_sequence
from ambient_net.phy.recording import write_sigmf


def test_the_gold_sequence():
    assert "".join(map(str, gold_sequence(1, 32))) == "00000010100000110000001101110100"


@pytest.mark.parametrize(
    ("cell", "symbol", "subcarriers", "values"),
    [
        (1, 0, [1, 7, 13], [1 + 1j, -1 + 1j, 1 + 1j, -1 + 1j]),
        (277, 11, [4, 10, 16], [-1 - 1j, -1 - 1j, 1 + 1j, -1 - 1j]),
    ],
)
def test_the_references(cell, symbol, subcarriers, values):
    narrow = pilots(cell, 0, 6)
    row = narrow.symbols.tolist().index(symbol)
    assert narrow.subcarriers[row, :3].tolist() == subcarriers
    np.testing.assert_allclose(narrow.values[row, :4] * np.sqrt(2), values, atol=1e-6)
    np.testing.assert_array_equal(pilots(cell, 0, 50).values[:, 44:56], narrow.values)


def test_the_secondary_signals():
    assert "".join("+" if sign > 0 else "-" for sign in synchronisation.secondaries(1)[0, 0, :12]) == "+-+++----+-+"
    every = np.reshape([synchronisation.secondaries(sector) for sector in range(3)], (-1, 62))
    assert len(np.unique(every, axis=0)) == 2 * 504


def test_the_slot():
    assert CENTRE.starts(np.arange(8)).tolist() == [10, 147, 284, 421, 558, 695, 832, 970]


def test_the_code_sends_its_generators_in_the_order_of_the_columns():
    columns = [1, 17, 9, 25, 5, 21, 13, 29, 3, 19, 11, 27, 7, 23, 15, 31]
    columns += [0, 16, 8, 24, 4, 20, 12, 28, 2, 18, 10, 26, 6, 22, 14, 30]
    streams = convolutional.encode(np.eye(32, dtype=np.uint8)[0]).reshape(3, 32)[:, np.argsort(columns)]
    assert ["".join(map(str, stream[:7])) for stream in streams] == ["1011011", "1111001", "1110101"]


def test_two_cells_over_the_air(data):
    found = list(decode(data / "waveforms/lte_739mhz_rtlsdr/capture.cu8", "lte-downlink", "cu8", 1.92e6))
    # The origin names two cells. A far weaker third, 293, has valid CRCs in consecutive frames.
    assert {277, 271} <= {each.cell_id for each in found} <= {277, 271, 293}
    # The file ends within frame 29 of cell 271, after its broadcast channel.
    for cell, start, numbers, bits in [
        (277, 584, range(74, 82), "011010000100100000000000"),
        (271, 15_763, range(22, 30), "011010000001010000000000"),
    ]:
        own = [each for each in found if each.cell_id == cell]
        assert [each.frame_number for each in own] == list(numbers)
        assert (own[0].offset, own[0].bits) == (pytest.approx(start, abs=5), bits)
    for each in found:
        assert (each.ports, each.resource_blocks, each.crc_ok) == (2, 50, True)
        assert each.frequency_offset_hz == pytest.approx(35_200, abs=100)


@pytest.mark.parametrize(
    ("name", "cell", "ports", "blocks", "number", "bits", "offset"),
    [
        ("signal.1.92M.dat", 150, 2, 50, 28, "011010000001110000000000", -240),
        ("signal.1.92M.amar.dat", 1, 1, 6, 656, "000010101001000000000000", -40),
    ],
)
def test_srsran_from_the_command_line(data, name, cell, ports, blocks, number, bits, offset):
    from ambient_net.cli import app

    file = str(data / "waveforms/lte_srsran" / name)
    result = CliRunner().invoke(app, ["decode", file, "--phy=lte-downlink", "--format=cf32", "--rate=1.92e6", "--json"])
    assert json.loads(result.stdout) == {
        "offset": pytest.approx(0, abs=2),
        "cell_id": cell,
        "ports": ports,
        "resource_blocks": blocks,
        "crc_ok": True,
        "frame_number": number,
        "bits": bits,
        "frequency_offset_hz": pytest.approx(offset, abs=20),
    }


def over_the_air(cell, first_frame, frames, rng):
    """Three paths from each port, with unit power in all."""
    total = 0
    for samples in cell.samples(first_frame, frames, rng):
        gains = complex_noise(3, 1, rng) * [1, 0.6, 0.3]
        taps = Taps(gains / np.linalg.norm(gains), np.array([0, 0.6e-6, 2e-6]))
        total = total + propagate(samples, taps, cell.grid.sample_rate)
    return total


@pytest.mark.parametrize(
    ("ports", "blocks", "rate"), [(1, 6, 1.2e6), (2, 15, 2.048e6), (4, 25, 7.68e6), (2, 50, 10e6), (1, 100, 2.4e6)]
)
def test_any_cell_at_any_rate_and_offset(tmp_path, ports, blocks, rate):
    rng = np.random.default_rng(blocks)
    cell = Transmitter(int(rng.integers(504)), blocks, ports, load=rng.random())
    samples = over_the_air(cell, 1021, 5, rng)
    samples = signal.resample(samples, round(0.05 * rate))[round(rng.uniform(0.001, 0.009) * rate) :]
    offset = rng.uniform(-1, 1) * min(150e3, rate / 2 - 540e3)
    samples = frequency_offset(samples + complex_noise(len(samples), np.var(samples) / 2, rng), offset, rate)
    found = list(decode(write_sigmf(tmp_path / "cell", 1e-4 * (samples + 0.5), rate), "lte-downlink"))
    assert [each.frame_number for each in found] == [1022, 1023, 0, 1]
    assert {(each.cell_id, each.ports, each.resource_blocks) for each in found} == {(cell.cell_id, ports, blocks)}
    assert found[-1].frequency_offset_hz == pytest.approx(offset, abs=50)


def test_synchronised_sectors_that_begin_late_under_a_poor_clock(rng):
    cells = [Transmitter(cell_id, ports=2, load=0.5) for cell_id in (300, 301)]
    samples = clock_offset(np.pad(sum(over_the_air(cell, 0, 12, rng) for cell in cells), (100_000, 0)), 100)
    found = find_packets(samples + complex_noise(len(samples), 0.1, rng))
    for cell in cells:
        assert [each.frame_number for each in found if each.cell_id == cell.cell_id] == list(range(12))


def test_noise_silence_a_tone_and_a_cut_frame_give_nothing(rng):
    frame = Transmitter(7).samples(0, 1, rng)[0]
    tone = np.exp(0.3j * np.arange(9000))
    for samples in (complex_noise(40_000, 1, rng), 0 * tone, 1 + 0 * tone, tone, frame[:1], frame[:1400], frame[1200:]):
        assert find_packets(samples) == []
    assert len(find_packets(frame[:1920])) == 1


def test_a_rate_that_cannot_hold_the_central_blocks_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"1\.08 MS/s"):
        decode(write_sigmf(tmp_path / "slow", np.ones(10), 1e6), "lte-downlink")
