import os
import subprocess
import sys

import pytest

TENSORFLOW_FIRST = """
import numpy, tensorflow
import ambient_net as an
from ambient_net.channel.reference import PathSolverField

site = an.load({"site": {"map": "maps/office.geojson"}}).site
field, _ = PathSolverField(site, [10.3, 7.1, 2.0], 2.998e9, 0)(numpy.array([[10.8, 7.1, 2.0]]))
print(abs(field[0]))
"""


def test_rays_are_traced_after_tensorflow_is_loaded_and_without_a_home(root, tmp_path):
    """In the folder lent to it Dr.Jit must compile its kernels, which is where two versions of LLVM would clash."""
    environment = os.environ | {"HOME": str(tmp_path / "missing" / "home")}
    done = subprocess.run([sys.executable, "-c", TENSORFLOW_FIRST], cwd=root, env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr
    assert float(done.stdout) == pytest.approx(0.01592, rel=1e-3)  # λ/(4πd)
