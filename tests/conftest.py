import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parent.parent
BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def data():
    """The folder of other people's captures, maps and reference fields."""
    folder = Path(os.environ.get("AMBIENT_NET_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("no reference data: set AMBIENT_NET_TEST_DATA to its folder")
    return folder


@pytest.fixture(scope="module")
def browser():
    """A Chromium from the PATH, or else Playwright's own."""
    from playwright.sync_api import Error, sync_playwright

    as_root = hasattr(os, "geteuid") and os.geteuid() == 0  # Chromium's sandbox refuses to run as root
    with sync_playwright() as playwright:
        for path in [*filter(None, map(shutil.which, BROWSERS)), None]:
            try:
                chromium = playwright.chromium.launch(executable_path=path, chromium_sandbox=not as_root)
                break
            except Error as error:
                reason = error.message.splitlines()[0]
        else:
            pytest.skip(f"no Chromium starts here: {reason}")
        yield chromium
        chromium.close()


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keep the suite out of the user's field cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AMBIENT_NET_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture
def tower(tmp_path):
    """Makes the tables of a reader in a building of three storeys, 4 m apart, whose top one is smaller."""

    def plan(width):
        outline = {"type": "Polygon", "coordinates": [[[0, 0], [width, 0], [width, 6], [0, 6], [0, 0]]]}
        feature = {"type": "Feature", "properties": {"building": "yes"}, "geometry": outline}
        path = tmp_path / f"plan{width}.geojson"
        path.write_text(
            json.dumps({"type": "FeatureCollection", "units": "m", "kind": "indoor", "features": [feature]})
        )
        return str(path)

    def tables():
        storeys = [
            {"map": plan(10), "elevation": 0},
            {"map": plan(10), "elevation": 4},
            {"map": plan(4), "elevation": 8, "name": "Attic"},
        ]
        reader = {"name": "gate", "kind": "reader", "frequency": "915 MHz", "antenna": "isotropic"}
        return {
            "site": {"storeys": storeys, "origin": [11.5, 48.1]},
            "channel": {"model": "free-space"},
            "radios": [reader | {"position": [2, 3, 6.5]}],
            "links": [{"name": "rfid", "scheme": "monostatic", "source": "gate"}],
            "tags": [{"name": "low", "position": [3, 3, 1]}, {"name": "high", "position": [2, 4, 9]}],
            "coverage": {
                "area": [[0.5, 0.5], [9.5, 5.5]],
                "resolution": 1,
                "height": 1,
                "close_up": {"around": "gate", "radius": 1, "resolution": 0.5},
            },
        }

    return tables
