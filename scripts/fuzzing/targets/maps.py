"""What the targets for maps share."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ambient_net.site import SiteOptions, load_site
from fuzzing.targets import Case

WORDS = ["wall", "door", "window", "room", "pillar", "stairs", "rack", "shelves", "glass", "brick", "metal"]
WORDS += ["ignore", "building", "building:part", "indoor", "level", "height", "min_height", "building:levels"]
WORDS += ["thickness", "material", "type", "name", "units", "kind", "outdoor", "barrier", "natural", "tree"]
WORDS += ["wood", "landuse", "forest", "yes", "no", "repeat_on", "corridor", "area", "entrance", "mm", "ft"]
WORDS += ["-1-2", "0;1", "B1", "12'6", "10,5"]


def map_case(file_name: str, seeds: Sequence[bytes], **keys: object) -> Case:
    """A map that is read and built, with these further keys of `[site]`."""
    options = SiteOptions.parse({"map": file_name, **keys})

    def read(path: Path) -> None:
        assert np.isfinite(load_site(options, path.parent).mesh.triangles).all()

    return Case(file_name, read, seeds)
