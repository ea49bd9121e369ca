import json
import os
import subprocess
import sys

import numpy as np
import pytest

import ambient_net as an
from ambient_net.channel.traced import casting, rays
from ambient_net.channel.traced.geometry.planes import arrange

CAST_FROM_THE_END_OF_A_PAGE = """
import ctypes
import mmap

import numpy as np

from ambient_net.channel.traced import casting, rays

ceiling = casting.MitsubaCaster(np.array([[[-9.0, -9, 2], [9, -9, 2], [0, 9, 2]]]))
for count in (1, 15, 1025, 4097, 4111):
    readable = (12 * count // mmap.PAGESIZE + 1) * mmap.PAGESIZE
    pages = mmap.mmap(-1, readable + mmap.PAGESIZE)
    start = ctypes.addressof(ctypes.c_char.from_buffer(pages))
    assert ctypes.CDLL(None).mprotect(ctypes.c_void_p(start + readable), mmap.PAGESIZE, 0) == 0
    upward = np.frombuffer(pages, np.float32, 3 * count, readable - 12 * count).reshape(3, count)
    upward[2] = 1
    zeros = np.zeros(count, int)
    bundle = rays.Rays(np.zeros((count, 3)), upward.T, zeros[:, None], zeros, zeros)
    distances, _ = ceiling.cast(bundle)
    assert np.allclose(distances, np.full(count, 2.0))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="protects a page with Linux's mprotect")
def test_any_count_of_rays_is_cast_without_reading_past_their_array():
    result = subprocess.run([sys.executable, "-c", CAST_FROM_THE_END_OF_A_PAGE], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def test_the_bvh_finds_the_hits_that_mitsuba_finds(root, rng):
    geometry = arrange(an.load({"site": {"map": str(root / "maps/office.geojson"), "ceiling": "ignore"}}).site)
    directions = rng.normal(size=(5000, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    zeros = np.zeros(5000, int)
    bundle = rays.Rays(rng.uniform([1, 1, 0.5], [20, 12, 2.5], (5000, 3)), directions, zeros[:, None], zeros, zeros)
    expected, expected_triangle = casting.MitsubaCaster(geometry.triangles).cast(bundle)
    reach, triangle = casting.BvhCaster(geometry.tree).cast(bundle)
    hit = np.isfinite(expected)
    assert 0 < hit.sum() < len(hit)
    assert reach == pytest.approx(expected, abs=1e-3)
    assert (geometry.plane[triangle[hit]] == geometry.plane[expected_triangle[hit]]).all()


def test_a_site_is_traced_alike_and_in_silence_without_llvm(root, tmp_path):
    tables = {
        "site": {"map": str(root / "maps/office.geojson")},
        "channel": {"max_depth": 2},
        "radios": [{"name": "ap", "kind": "wifi", "position": [17.5, 7, 2.6], "frequency": "2437 MHz"}],
    }
    points = [[16.5, 9.5, 1.2], [12, 7, 1.2]]
    program = f"import ambient_net as an; print(abs(an.field({tables}, 'ap', {points})).tolist())"
    hidden = os.environ | {"DRJIT_LIBLLVM_PATH": str(tmp_path / "none.so"), "AMBIENT_NET_CACHE": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", program], env=hidden, capture_output=True, text=True)
    assert done.stderr == ""
    assert json.loads(done.stdout) == pytest.approx(abs(an.field(tables, "ap", points)), rel=1e-4)
