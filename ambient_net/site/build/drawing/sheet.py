"""Tells apart the plans that lie side by side in one drawing, and picks the one to build."""

import numpy as np
import shapely

from ambient_net.errors import InputError
from ambient_net.site.interpretation.roles import Role
from ambient_net.site.options import SiteOptions
from ambient_net.site.readers.dxf import Polyline
from ambient_net.site.wording import listed, warn
from ambient_net.wording import counted

# These thresholds are assumptions.
_LEAST_GAP = 2.0  # metres between two plans
_LEAST_SIDE = 3.0  # metres
_LEAST_SHARE = 0.2  # of the area of the largest plan
_ALIKE = 0.15  # relative difference in width and depth up to which two plans are storeys of one building


def chosen_plan(polylines: list[Polyline], roles: dict[str, Role], options: SiteOptions) -> list[Polyline]:
    """The polylines, in metres, of the plan that `drawing` names. By default, the first of several that are alike."""
    if options.drawing == "all":
        return polylines
    boxes = shapely.box(*np.array([[*one.points.min(axis=0), *one.points.max(axis=0)] for one in polylines]).T)
    is_fabric = [roles.get(one.layer) not in (Role.FITTING, Role.PILLAR) for one in polylines]
    plans = _plans(boxes[is_fabric])
    places = listed(f"{number} at {_place(plan)}" for number, plan in enumerate(plans, 1))
    if options.drawing and options.drawing > max(len(plans), 1):
        cure = f"They are {places}." if len(plans) > 1 else "Remove `drawing`."
        raise InputError(f"the drawing holds {counted(max(len(plans), 1), 'plan')}", cure, place="drawing")
    if len(plans) < 2:
        return polylines
    corners = shapely.bounds(plans).reshape(-1, 2, 2)
    if not options.drawing:
        sizes = corners[:, 1] - corners[:, 0]
        are_storeys = any(np.isclose(sizes[:n], sizes[n], _ALIKE).all(axis=1).any() for n in range(1, len(plans)))
        done = "Only the first is built" if are_storeys else "All are built, as one storey"
        cure = 'Set drawing = 1, another number or "all" in [site].'
        warn(options.map, f"it holds {len(plans)} separate plans: {places}. {done}. {cure}")
        if not are_storeys:
            return polylines
    index = (options.drawing or 1) - 1
    nearest = shapely.STRtree(plans).nearest(boxes)
    shift = corners[0, 0] - corners[index, 0] if isinstance(options.storeys, tuple) else 0.0
    return [
        one._replace(points=one.points + shift) for one, plan in zip(polylines, nearest, strict=True) if plan == index
    ]


def _plans(boxes: np.ndarray) -> list[shapely.Polygon]:
    """The bounding boxes of the groups of lines that stand apart and are large enough, from left to right."""
    groups = shapely.box(*(shapely.bounds(boxes) + np.array([-1, -1, 1, 1]) * _LEAST_GAP / 2).T)
    count = None
    while count != len(groups):
        count = len(groups)
        groups = shapely.envelope(shapely.get_parts(shapely.union_all(groups)))
    bounds = shapely.bounds(groups) + np.array([1, 1, -1, -1]) * _LEAST_GAP / 2
    sizes = bounds[:, 2:] - bounds[:, :2]
    areas = sizes.prod(axis=1)
    large = bounds[(sizes.min(axis=1) >= _LEAST_SIDE) & (areas >= _LEAST_SHARE * areas.max(initial=0))]
    return [shapely.box(*box) for box in sorted(large.tolist(), key=lambda box: (round(box[0] / _LEAST_SIDE), box[1]))]


def _place(plan: shapely.Polygon) -> str:
    west, south, east, north = (round(edge, 1) + 0 for edge in plan.bounds)
    return f"[{west:g}, {south:g}] ({east - west:.3g} × {north - south:.3g} m)"
