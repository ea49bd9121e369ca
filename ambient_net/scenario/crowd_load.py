"""How many members of each crowd are connected to each LTE base station."""

from collections.abc import Iterator

import numpy as np

from ambient_net.arrays import FloatArray
from ambient_net.devices.radios.lte import Phone
from ambient_net.devices.radios.schedule import most_on_at_random
from ambient_net.scenario.cells import CrowdLoad
from ambient_net.scenario.scenario import Scenario
from ambient_net.scenario.storeys import floor_height, floor_under
from ambient_net.scenario.tables.crowd import MOST_MEMBERS, CrowdTable

_SAMPLES = 64  # along each side of a crowd's area


def crowd_loads(scenario: Scenario) -> Iterator[CrowdLoad]:
    """Members are spread evenly over the open ground, and each is in the cell of the nearest base station."""
    for crowd in scenario.crowds.values():
        phone = scenario.radios[crowd.like]
        pairs = (pair for link in scenario.links.values() for pair in link.pairs)
        stations = sorted({receiver.name for source, receiver in pairs if source.name == phone.name})
        if not (isinstance(phone, Phone) and stations):
            continue
        places, area = _open_places(scenario, crowd, phone)
        count = min(crowd.count or max(round((crowd.density or 0) * area), 1), MOST_MEMBERS)
        distances = [np.linalg.norm(places - scenario.radios[name].point, axis=1) for name in stations]
        in_each = np.bincount(np.argmin(distances, axis=0), minlength=len(stations))
        for station, share in zip(stations, in_each / max(len(places), 1), strict=True):
            if share and crowd.active:
                yield CrowdLoad(phone, station, round(count * share), most_on_at_random(count, share * crowd.active))


def _open_places(scenario: Scenario, crowd: CrowdTable, phone: Phone) -> tuple[FloatArray, float]:
    """(n, 3) places on a grid over the crowd's area that are in no building, and the square metres they stand for."""
    site = scenario.site
    corners = np.reshape(crowd.area or ((site.surroundings or site.bounds) if site else scenario.area), (2, 2))
    steps = (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    xy = corners[0] + (corners[1] - corners[0]) * np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    places = np.column_stack([xy, np.full(len(xy), phone.point[2])])
    if site and not site.storeys:
        places[:, 2] += floor_height(site, xy, None) - floor_under(site, phone.point)[0]
    if site:
        places = places[~site.under_roof(places)]
    return places, float(np.prod(np.ptp(corners, axis=0))) * len(places) / len(xy)
