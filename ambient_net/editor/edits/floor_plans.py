"""What the page can do to floor plans. Each function returns the next draft. `storey` is an index, from the lowest."""

import json
import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

from ambient_net.editor.edits.converting import drawing_of_map
from ambient_net.editor.project import drawing, picture
from ambient_net.editor.project.draft import LISTS, Draft
from ambient_net.editor.project.drawing import Drawing, Point
from ambient_net.editor.project.folder import PICTURE_SUFFIXES, Folder
from ambient_net.editor.project.markers import markers
from ambient_net.editor.project.project import Project
from ambient_net.editor.project.storeys import StoreyPlan, storey_plans
from ambient_net.editor.project.toml_edits import Change
from ambient_net.errors import InputError
from ambient_net.site.model.feature import metres

_WIDEST_PICTURE = 5000.0  # metres
_NARROWEST_PICTURE = 1.0


def edit_walls(
    project: Project,
    storey: int,
    added: list[dict[str, Any]] | None = None,
    changed: dict[int, dict[str, Any] | None] | None = None,
) -> Draft:
    """Add features to a storey's plan, and replace or remove those with the given indices."""
    plan = storey_plans(project)[storey]
    shape = _drawing_of(project, plan)
    level = plan.level or drawing.default_level(shape)
    kept = [(changed or {}).get(index, feature) for index, feature in enumerate(shape["features"])]
    new = [one | {"properties": one["properties"] | {"level": level}} if level else one for one in added or ()]
    return _with_plan(project, plan, shape | {"features": [*filter(None, kept), *new]})


def set_scale(project: Project, storey: int, start: Point, end: Point, length: str) -> Draft:
    """Scale a storey's picture so that two points lie this far apart. What is drawn and placed on it follows."""
    real = metres(length)
    if not real:
        raise InputError(f'"{length[:40]}" is not a length', "Write one such as 12.5 m or 40 ft.")
    if math.dist(start, end) == 0:
        raise InputError("the two points are the same", "Choose two that are far apart.")
    factor = real / math.dist(start, end)
    plan = storey_plans(project)[storey]
    shape = _drawing_of(project, plan)
    placement = _placement(shape)
    placement["metres_per_pixel"] *= factor
    side = placement["metres_per_pixel"] * max(placement["pixels"])
    if not _NARROWEST_PICTURE <= side <= _WIDEST_PICTURE:
        raise InputError(f"that would make the picture {side:,.3g} m wide", "Check the length and its unit.")
    for properties in (feature.get("properties") or {} for feature in shape["features"]):
        if isinstance(properties.get("thickness"), float | int):
            properties["thickness"] = round(properties["thickness"] * factor, 3)
    shape["picture"] = placement | {"scaled": True}
    return _transformed(project, storey, shape, lambda point: [factor * point[0], factor * point[1]])


def align_storey(project: Project, storey: int, start: Point, end: Point) -> Draft:
    """Shift a storey's picture, and what is drawn and placed on it, from one point to another."""
    shape = _drawing_of(project, storey_plans(project)[storey])
    east = end[0] - start[0]
    north = end[1] - start[1]
    return _transformed(project, storey, shape, lambda point: [point[0] + east, point[1] + north])


def add_storey(project: Project, source: Literal["copy", "file"], file: str | None = None) -> Draft:
    """Put a storey on top: a copy of the highest one, or one from a picture or a map in the project's folder."""
    plans = storey_plans(project)
    if plans[0].map is None:
        raise InputError("there is no floor plan yet", "Draw the first storey's walls, or open its picture.")
    draft = project.draft
    if not draft.items("site", "storeys"):
        listed = [{"map": plan.map} | ({"level": plan.level} if plan.level else {}) for plan in plans]
        draft = draft.changed(Change(("site", key), value) for key, value in {"storeys": listed, "level": None}.items())
    top = plans[-1]
    entry = {"map": top.map} | ({"level": top.level} if top.level else {})
    shape = json.loads(draft.drawings[top.map]) if top.map in draft.drawings else None
    if source == "file":
        path = project.folder.inside(file or "")
        entry = {"map": _name_from(project.file.parent, path)}
        is_picture = path.suffix.lower() in PICTURE_SUFFIXES
        shape = drawing.blank() | {"picture": picture.unscaled(path, str(entry["map"]))} if is_picture else None
    elif shape:
        shape = _relocated(project, top, shape)
    if shape:
        entry["map"] = name = _free_name(project, f"{project.file.stem}_{top.number + 1}")
        draft = draft.with_drawing(name, drawing.as_text(shape))
    return draft.changed([Change(("site", "storeys", len(plans)), entry)])


def make_editable(project: Project, storey: int) -> Draft:
    """Give a storey a GeoJSON copy of what is built from its map. The map itself stays as it is."""
    plan = storey_plans(project)[storey]
    site = project.checked.site
    if site is None or plan.map is None:
        raise InputError("the map cannot be read", "Put its mistake right first.")
    if len({each.map for each in storey_plans(project)}) > 1 and project.draft.at("site", "layers"):
        raise InputError("the storeys share the site's `layers`", "Remove that key first.")
    shape = drawing_of_map(project.draft.at("site"), plan, project.file.parent)
    name = _free_name(project, Path(plan.map).name.partition(".")[0] + "_walls")
    changes = [
        Change(plan.address, name),
        Change((*plan.address[:-1], "units"), None),
        Change(("site", "layers"), None),
    ]
    if site.projection and not project.draft.at("site", "origin"):
        changes.append(Change(("site", "origin"), [site.projection.lon, site.projection.lat]))
    return project.draft.changed(changes).with_drawing(name, drawing.as_text(shape))


def picture_of(project: Project, storey: int) -> tuple[Path, picture.PicturePlacement]:
    """The file of the picture under a storey's plan, and where it lies."""
    plan = storey_plans(project)[storey]
    placement = _placement(_drawing_of(project, plan))
    return project.folder.inside((project.file.parent / str(plan.map)).parent / placement["file"]), placement


def is_editable(project: Project, plan: StoreyPlan) -> bool:
    """Whether a storey has no map yet, or one in GeoJSON that is read in metres."""
    units = project.draft.at(*plan.address[:-1], "units") or project.draft.at("site", "units") or "m"
    return plan.map is None or (plan.map in project.draft.drawings and units == "m")


def _drawing_of(project: Project, plan: StoreyPlan) -> Drawing:
    if not is_editable(project, plan):
        raise InputError("this map cannot be edited as it is", "Make an editable copy of it under Floor.")
    return json.loads(project.draft.drawings[plan.map]) if plan.map else drawing.blank()


def _placement(shape: Drawing) -> picture.PicturePlacement:
    if (placement := picture.placement_of(shape)) is None:
        raise InputError("this storey has no picture", "Open one.")
    return placement


def _with_plan(project: Project, plan: StoreyPlan, shape: Drawing) -> Draft:
    """A first plan gets a name. One outside the project's folder is copied into it."""
    if plan.map and project.folder.holds(project.file.parent / plan.map):
        return project.draft.with_drawing(plan.map, drawing.as_text(shape))
    name = _free_name(project, Path(plan.map or project.file).stem)
    addresses = [address for address, named in project.draft.maps() if named == plan.map] or [plan.address]
    draft = project.draft.changed(Change(address, name) for address in addresses)
    return draft.with_drawing(name, drawing.as_text(_relocated(project, plan, shape)))


def _relocated(project: Project, plan: StoreyPlan, shape: Drawing) -> Drawing:
    """A plan as it is written beside the scenario: its picture is named from there."""
    if placement := picture.placement_of(shape):
        path = (project.file.parent / str(plan.map)).parent / placement["file"]
        return shape | {"picture": placement | {"file": _name_from(project.file.parent, path)}}
    return shape


def _transformed(project: Project, storey: int, shape: Drawing, moved: Callable[[Point], Point]) -> Draft:
    drawing.transform(shape, moved)
    if placement := picture.placement_of(shape):
        shape["picture"] = placement | {"corner": drawing.rounded(moved(list(placement["corner"])))}
    changes = []
    for marker in markers(project):
        address = (*LISTS[marker["kind"]], marker["index"], "position")
        if marker["storey"] == storey and (position := project.draft.items(*address)):
            changes.append(Change(address, [*drawing.rounded(moved(marker["at"])), *position[2:]]))
    return _with_plan(project, storey_plans(project)[storey], shape).changed(changes)


def _free_name(project: Project, stem: str) -> str:
    taken = [name for _, name in project.draft.maps()]
    return next(Folder(project.file.parent).free_names(stem, ".geojson", taken))


def _name_from(folder: Path, path: Path) -> str:
    return Path(os.path.relpath(path, folder)).as_posix()
