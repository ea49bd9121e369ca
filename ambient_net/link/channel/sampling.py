"""The warning that a channel across a city rests on too few of the late field's rays."""

import math
import warnings

import numpy as np

from ambient_net.channel.paths import LATE, Paths
from ambient_net.devices.radios.radio import Radio
from ambient_net.errors import InputWarning
from ambient_net.site import Site
from ambient_net.units import from_db

# In Munich, links between two radios in the streets that were weaker than this changed by up to 18 dB when their ends
# were swapped: scripts/benchmarks/continuity.py. The other three limits are assumptions.
_WEAK_DB = -90.0
_LARGE_SITE = 500.0  # metres across
_STREET_LEVEL = 15.0  # metres above the ground
_LATE_SHARE = 0.8


def warn_if_undersampled(site: Site | None, paths: Paths, higher: Radio) -> None:
    """Warn if the paths between two radios in a city's streets are weak, and nearly all of the late field."""
    if site is None or site.kind != "outdoor" or math.dist(site.bounds[:2], site.bounds[2:]) < _LARGE_SITE:
        return
    powers = np.abs(paths.gain) ** 2
    late = paths.kind == LATE
    in_the_street = higher.point[2] - site.ground_height(higher.point[None])[0] < _STREET_LEVEL
    weak = powers.sum() < from_db(_WEAK_DB)
    if in_the_street and weak and powers[late].sum() > _LATE_SHARE * powers.sum():
        warnings.warn(
            "Some radios stand in streets far apart, where few of the traced rays join them. A path loss of over 90 dB "
            "between two such radios may be off by 10 dB. Cut the map down to the district around them.",
            InputWarning,
            stacklevel=2,
        )
