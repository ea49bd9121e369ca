"""Proposes places for further radios, on ceilings and walls near the assets that need them."""

import warnings
from collections.abc import Iterator
from itertools import count

import numpy as np
import shapely
from scipy.cluster import vq

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.devices.radios.radio import Radio
from ambient_net.devices.radios.region import REGIONS
from ambient_net.planning.constraints.exposure import safe_distance
from ambient_net.planning.documents import unused
from ambient_net.planning.task import Task
from ambient_net.scenario.tables.plan import Candidate
from ambient_net.site import Site

# These constants are assumptions. Lengths are in metres.
_FIXED_KINDS = ("lte-bs", "fm-station")  # an operator's, which a user cannot add
_SPARE_CLUSTERS = 2  # beyond max_radios
_MOST_CLUSTERS = 12  # since each place costs a trace
_UNDER_CEILING = 0.3
_OFF_WALL = 0.3
_ABOVE_ASSETS = 1.5  # on a wall or a pole
_HIGHEST_ABOVE_ASSETS = 4.0  # under a high roof, a radio hangs from it
_BETWEEN_RADIOS = 1.0
_FURTHEST_WALL = 10.0
_STOREYS_APART = 1000.0  # in clustering, so that a storey gets a cluster before another gets its second

_READER_CHANNELS = (
    np.array(REGIONS["etsi"].channels),
    np.array(REGIONS["fcc"].channels),
    np.arange(2402e6, 2481e6, 1e6),
)


def proposed_radios(task: Task, assets: FloatArray) -> list[Candidate]:
    """Candidates for the (n, 3) assets that the scenario's own radios serve badly.

    The assets are clustered by k-means, once into `max_radios` clusters and once into more. Over each centre goes a
    radio under the ceiling, or on a pole where there is none, and each larger cluster also gets one on its nearest
    wall. Every kind of radio that the links use is offered at each of these places.
    """
    scenario = task.scenario
    templates = _templates(task)
    everything = np.array([demand.asset for demand in task.demands])
    radios = [radio.point for radio in scenario.radios.values()]
    carriers = [radio.frequency for radio in scenario.radios.values() if radio.frequency]
    names = set(scenario.radios)
    numbers = count(1)
    candidates = []
    for mount, centre in _centres(task, assets):
        for order, template in enumerate(templates):
            beside = centre + np.array([1.5 * _BETWEEN_RADIOS * order, 0, 0])
            point = _on_wall(scenario.site, beside) if mount == "wall" else overhead(scenario.site, beside)
            if point is None or (scenario.site and scenario.site.inside_solid(point)[0]):
                continue
            clearance = safe_distance(template, template.frequency) if template.frequency else 0.0
            if _nearest(point, np.array(radios)) < _BETWEEN_RADIOS or _nearest(point, everything) < clearance:
                continue
            name = unused(f"{template.name} {next(numbers)} ({mount})", names)
            table = {"name": name, "like": template.name, "position": point.round(2).tolist()}
            if (carrier := _own_channel(template, carriers)) is not None:
                table["frequency"] = f"{carrier / 1e6:.6g} MHz"
                carriers.append(carrier)
            candidates.append(Candidate.parse(table))
            radios.append(point)
            names.add(name)
    return candidates


def _templates(task: Task) -> list[Radio]:
    """The first source and the first receiver of each link, if a user can add more of its kind."""
    pairs = (task.scenario.links[name].pairs[0] for name in task.configurations)
    return list({radio.name: radio for pair in pairs for radio in pair if _can_be_added(radio)}.values())


def _can_be_added(radio: Radio) -> bool:
    return radio.kind not in _FIXED_KINDS and not radio.route


def _centres(task: Task, assets: FloatArray) -> Iterator[tuple[str, FloatArray]]:
    """The (3,) centre of each cluster, with the kind of mounting to try there."""
    assets = np.unique(assets, axis=0)
    wanted = min(task.table.max_radios or 0, _MOST_CLUSTERS, len(assets))
    if not wanted:
        return
    storeys = len(np.unique(_storey_indices(task, assets)))
    more = min(max(wanted + _SPARE_CLUSTERS, storeys), _MOST_CLUSTERS, len(assets))
    for clusters, mounts in ((wanted, ("overhead", "wall")), (more, ("overhead",))):
        centres = _cluster_centres(task, assets, clusters)
        yield from ((mount, centre) for mount in mounts for centre in centres)


def _storey_indices(task: Task, points: FloatArray) -> IntArray:
    site = task.scenario.site
    return site.storey_of(points[:, 2]) if site else np.zeros(len(points), int)


def _cluster_centres(task: Task, assets: FloatArray, clusters: int) -> list[FloatArray]:
    """The (3,) centres by k-means. Each lies among the assets of one storey, and never between two storeys."""
    storeys = _storey_indices(task, assets)
    apart = assets + np.outer(storeys, [0, 0, _STOREYS_APART])
    with warnings.catch_warnings(action="ignore"):  # of a cluster that ends up empty, which only wastes a place
        centres, labels = vq.kmeans2(apart, clusters, iter=30, minit="++", seed=task.rng("sites"))
    found = []
    for label in np.unique(labels):
        members = np.flatnonzero(labels == label)
        middle_storey = storeys[members[np.argmin(np.abs(apart[members, 2] - centres[label, 2]))]]
        found.append(assets[members[storeys[members] == middle_storey]].mean(axis=0))
    return found


def overhead(site: Site | None, centre: FloatArray) -> FloatArray:
    """Under the ceiling above the centre, or else on a pole."""
    storey = site.storeys[int(site.storey_of(centre[2]))] if site and site.storeys else None
    if storey and storey.roofed and shapely.intersects_xy(storey.outline, *centre[:2]):
        return np.append(centre[:2], min(storey.ceiling - _UNDER_CEILING, centre[2] + _HIGHEST_ABOVE_ASSETS))
    return np.append(centre[:2], centre[2] + _ABOVE_ASSETS)


def _on_wall(site: Site | None, centre: FloatArray) -> FloatArray | None:
    """In front of the nearest wall, on the centre's side of it. None if no wall is near."""
    if site is None:
        return None
    z = min(centre[2] + _ABOVE_ASSETS, overhead(site, centre)[2])
    walls = site.walls(z - float(site.ground_height(centre)[0]))
    if walls.is_empty:
        return None
    foot = shapely.get_coordinates(shapely.shortest_line(walls, shapely.Point(centre[:2])))[0]
    distance = float(np.linalg.norm(centre[:2] - foot))
    if not 0 < distance <= _FURTHEST_WALL:
        return None
    return np.append(foot + (centre[:2] - foot) * _OFF_WALL / distance, z)


def _own_channel(template: Radio, carriers: list[float]) -> float | None:
    """For a reader, the channel of its band that is furthest from those in use.

    Other radios keep their template's channel. For WiFi that leaves the band's other channels free for the tags.
    """
    for channels in _READER_CHANNELS if template.kind == "reader" and template.frequency else ():
        if channels[0] - 1e6 <= template.carrier <= channels[-1] + 1e6:
            gaps = np.abs(channels[:, None] - np.array(carriers))
            return float(channels[np.argmin(np.sum(1 / (gaps + 1e3) ** 2, axis=1))])
    return None


def _nearest(point: FloatArray, others: FloatArray) -> float:
    return float(np.linalg.norm(others - point, axis=1).min())
