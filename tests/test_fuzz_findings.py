"""The kinds of fault that `scripts/fuzz.py` has found."""

import json
import signal
import struct
import subprocess
import sys
import tarfile
import tracemalloc
from pathlib import Path

import numpy as np
import osmium
import pytest
from scipy.io import wavfile

from ambient_net.errors import InputError
from ambient_net.phy.fm.programme import read_wav
from ambient_net.phy.recording import Recording
from ambient_net.site import SiteOptions, load_site
from ambient_net.site.model.surface import Surface
from ambient_net.site.readers.triangles import read_triangles

BRICK = '<bsdf type="itu-radio-material" id="b"><string name="type" value="brick"/></bsdf>'


def scene(folder, body):
    (folder / "scene.xml").write_text(f"<scene>{BRICK}{body}</scene>")
    return load_site(SiteOptions(map="scene.xml"), folder)


@pytest.mark.parametrize(
    ("x", "corners", "body", "message"),
    [
        ("float", "int", "0 0 0 1 0 0 0 1 0 2", "face, property vertex_indices: this property must be a list"),
        (
            "list uchar float",
            "list uchar int",
            "3 0 0 0 0 0 3 1 1 1 0 0 3 0 0 0 1 0 3 0 1 2",
            "vertex, property x: this property must be one number",
        ),
    ],
)
def test_a_ply_property_of_the_wrong_shape(tmp_path, x, corners, body, message):
    vertices = f"element vertex 3\nproperty {x} x\nproperty float y\nproperty float z\n"
    faces = f"element face 1\nproperty {corners} vertex_indices\n"
    (tmp_path / "a.ply").write_text(f"ply\nformat ascii 1.0\n{vertices}{faces}end_header\n{body}")
    with pytest.raises(InputError, match=rf"a\.ply: element {message}\. Export"):
        read_triangles(tmp_path / "a.ply", "ply")


def test_a_material_is_known_by_its_alias_and_by_its_own_name(tmp_path):
    shapes = '<shape type="cube"><ref id="other"/></shape><shape type="rectangle"><ref id="b"/></shape>'
    site = scene(tmp_path, f'<alias id="b" as="other"/>{shapes}')
    assert [material.name for material in site.mesh.materials] == ["brick"]


def test_a_shape_that_has_collapsed_is_no_roof(tmp_path):
    wall = '<shape type="rectangle"><ref id="b"/><transform><scale x="9" y="2"/><rotate x="1" angle="90"/>'
    point = '<shape type="cube"><ref id="b"/><transform><scale value="0"/><translate y="5" z="4"/>'
    site = scene(tmp_path, f"{wall}</transform></shape>{point}</transform></shape>")
    assert site.kind == "indoor"
    assert Surface(np.ones((1, 3, 3)), np.zeros(1)).height(np.ones((1, 3))) == [-np.inf]


@pytest.mark.parametrize("length", [5e-324, 1e-170])
def test_an_edge_too_short_to_have_a_direction(tmp_path, length):
    outline = {"type": "Polygon", "coordinates": [[[0, 0], [9, 0], [9, 9], [0, length]]]}
    (tmp_path / "a.geojson").write_text(json.dumps(outline))
    site = load_site(SiteOptions(map="a.geojson", units="m", kind="outdoor", height=9), tmp_path)
    assert site.bounds == (0, 0, 9, 9) and np.isfinite(site.mesh.triangles).all()


def test_a_wall_too_thin_to_have_ends(tmp_path):
    room = {"type": "LineString", "coordinates": [[0, 0], [9, 0], [9, 9], [0, 9]]}
    sliver = {"type": "Polygon", "coordinates": [[[0, 0], [5e-324, 0], [5e-324, 9], [0, 9]]]}
    (tmp_path / "a.geojson").write_text(json.dumps([room, sliver]))
    assert load_site(SiteOptions(map="a.geojson", units="m", kind="indoor"), tmp_path).bounds == (0, 0, 9, 9)


@pytest.mark.parametrize("size", [0xFFFFFFFF, 0x7FFFFFFE])
def test_a_wav_header_that_claims_gigabytes_costs_no_memory(tmp_path, size):
    """A program that writes to a pipe cannot know the length, and states the largest."""
    path = tmp_path / "a.wav"
    wavfile.write(path, 8000, np.full(1600, 7, np.int16))
    whole = path.read_bytes()
    path.write_bytes(whole[:40] + struct.pack("<I", size) + whole[44:])
    tracemalloc.start()
    try:
        audio = read_wav(path)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert audio == pytest.approx(7) and peak < 1e7


@pytest.mark.parametrize("dtype", [np.int16, np.float32])
def test_a_wav_file_that_is_cut_in_mid_sample_keeps_its_whole_samples(tmp_path, dtype):
    path = tmp_path / "a.wav"
    wavfile.write(path, 8000, np.tile(np.array([3, 7], dtype), (1700, 1)))
    whole = path.read_bytes()
    for missing in range(1, 2 * np.dtype(dtype).itemsize + 1):
        path.write_bytes(whole[:-missing])
        audio = read_wav(path)
        assert audio.shape == (2, 9600) and np.allclose(audio, [[3], [7]])
        recording = Recording.open(path)
        assert len(recording) == 1699
        assert recording.read(1698, 1) * (2**15 if dtype is np.int16 else 1) == [3 + 7j]


def test_only_the_channels_that_are_played_are_resampled(tmp_path):
    wavfile.write(tmp_path / "a.wav", 1000, np.tile(np.arange(200, dtype=np.uint8), (100, 1)))
    assert read_wav(tmp_path / "a.wav").mean(axis=1) == pytest.approx([0, 1])


@pytest.mark.parametrize("samples", [np.full(800, 1e308), np.full(800, 0x7FA00000, np.uint32).view(np.float32)])
def test_wav_samples_that_overflow(tmp_path, samples):
    wavfile.write(tmp_path / "a.wav", 8000, samples)
    with pytest.raises(InputError, match=r"a\.wav: some samples are not numbers"):
        read_wav(tmp_path / "a.wav")


@pytest.mark.parametrize(
    ("kind", "size"),
    [(tarfile.XHDTYPE, 2**60), (tarfile.GNUTYPE_LONGNAME, 2**70), (tarfile.REGTYPE, 2**70), (tarfile.REGTYPE, -512)],
)
def test_an_archive_whose_header_states_an_absurd_size(tmp_path, kind, size):
    member = tarfile.TarInfo("a.sigmf-meta")
    first = member.tobuf(tarfile.GNU_FORMAT)
    member.type = kind
    member.size = size
    (tmp_path / "a.sigmf").write_bytes(first + member.tobuf(tarfile.GNU_FORMAT) + bytes(1024))
    with pytest.raises(InputError, match=r"a\.sigmf: this is not a whole SigMF archive"):
        Recording.open(tmp_path / "a.sigmf")


@pytest.mark.parametrize("compression", ["none", "lz4"])
def test_a_zero_byte_in_a_pbf_string_does_not_crash_osmium(tmp_path, compression):
    file = tmp_path / "map.osm.pbf"
    with osmium.SimpleWriter(osmium.io.File(str(file), f"pbf,pbf_compression={compression}")) as writer:
        writer.add_way(osmium.osm.mutable.Way(id=1, nodes=[1, 2], tags={"surface": "asphalt"}))
    with pytest.raises(InputError, match="no buildings"):
        load_site(SiteOptions(map=file.name), tmp_path)
    file.write_bytes(file.read_bytes().replace(b"surface", b"surfac\0"))
    with pytest.raises(InputError, match="not an OpenStreetMap PBF file"):
        load_site(SiteOptions(map=file.name), tmp_path)


TWO_READERS = """
import pathlib, sys, time
sys.path.insert(0, sys.argv[1])
from fuzzing import execution, targets

def hang(path):
    sum(range(10**15))

time.process_time = lambda: -1000  # on a busy machine, this clock drifts from the one that Linux limits
execution._NATIVE_CPU_SECONDS = 0.1
execution.limit_resources()
cases = [targets.Case("a", pathlib.Path.read_bytes, []), targets.Case("a", hang, [])]
print(execution.execute(cases, bytes([0]), pathlib.Path(sys.argv[2])), flush=True)
until = time.thread_time() + 0.3  # the fuzzer's own work
while time.thread_time() < until:
    sum(range(10**5))
execution.execute(cases, bytes([1]), pathlib.Path(sys.argv[2]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the fuzzer needs Linux")
def test_the_fuzzer_is_ended_only_by_an_input_that_hangs_and_says_where(tmp_path):
    command = [sys.executable, "-c", TWO_READERS, Path(__file__).parents[1] / "scripts", tmp_path]
    process = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert process.stdout == "read\n"
    assert process.returncode == -signal.SIGVTALRM and " in hang\n" in process.stderr
