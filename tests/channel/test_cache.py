import os

import numpy as np
import pytest

from ambient_net.channel import cache


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("AMBIENT_NET_CACHE", str(tmp_path))
    return tmp_path / "fields"


def test_a_key_is_computed_once_and_another_key_again():
    assert cache.cached(["a", np.arange(3)], lambda: [np.ones(2)])[0].tolist() == [1, 1]
    assert cache.cached(["a", np.arange(3)], lambda: [np.zeros(2)])[0].tolist() == [1, 1]
    assert cache.cached(["a", np.arange(4)], lambda: [np.zeros(2)])[0].tolist() == [0, 0]


@pytest.mark.parametrize("keep", [0, 10, 200, 700])
def test_a_damaged_entry_is_computed_again(folder, keep):
    cache.cached(["a"], lambda: [np.ones(100)])
    (file,) = folder.iterdir()
    file.write_bytes(file.read_bytes()[:keep])
    assert cache.cached(["a"], lambda: [np.zeros(1)])[0].tolist() == [0]


def test_no_flipped_bit_in_an_entry_changes_what_is_returned(folder, rng):
    arrays = [np.arange(3.0), np.arange(2)]
    cache.cached(["a"], lambda: arrays)
    (file,) = folder.iterdir()
    whole = file.read_bytes()
    for position in range(len(whole)):
        damaged = bytearray(whole)
        damaged[position] ^= 1 << rng.integers(8)
        file.write_bytes(damaged)
        assert [array.tolist() for array in cache.cached(["a"], lambda: arrays)] == [[0, 1, 2], [0, 1]]


def test_a_cache_that_cannot_be_written_is_no_error(folder):
    folder.write_text("in the way")
    assert cache.cached(["a"], lambda: [np.ones(1)])[0].tolist() == [1]


def test_the_least_recently_used_entries_go_first(folder, monkeypatch):
    monkeypatch.setattr(cache, "LIMIT_BYTES", 20_000)  # room for two
    for name in "ab":
        cache.cached([name], lambda: [np.ones(1000)])
    for file in folder.iterdir():
        os.utime(file, (0, 0))
    for name in "ac":
        cache.cached([name], lambda: [np.ones(1000)])
    assert [len(cache.cached([name], lambda: [np.ones(1)])[0]) for name in "acb"] == [1000, 1000, 1]
