"""Geometry from a DXF drawing: which layers and blocks are built, and as what."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from ambient_net.errors import InputError
from ambient_net.site import limits
from ambient_net.site.build.clutter import clutter_kind
from ambient_net.site.build.drawing.layers import BUILT, is_not_standing, layer_roles, named_material
from ambient_net.site.build.drawing.linework import closed_doors, enclosed_cells, long_axis, wall_bodies
from ambient_net.site.build.drawing.sheet import chosen_plan
from ambient_net.site.build.indoor import IndoorBuilder
from ambient_net.site.build.outdoor import OutdoorBuilder
from ambient_net.site.interpretation.material_names import IGNORE, MaterialLibrary
from ambient_net.site.interpretation.roles import Role, role_of
from ambient_net.site.model.feature import Feature
from ambient_net.site.model.layout import SiteGeometry, parts
from ambient_net.site.model.projection import Projection
from ambient_net.site.options import METRES_PER_UNIT, SiteOptions
from ambient_net.site.readers.coordinates import check_size, warn_of_unusual_size
from ambient_net.site.readers.dxf import DxfDrawing, Polyline, read_dxf
from ambient_net.site.wording import listed, tallied, warn
from ambient_net.wording import counted

_OPENINGS = (Role.DOOR, Role.WINDOW)
_MAY_HOLD_WALLS = ("external reference", "3DSOLID", "MESH", "REGION", "BODY", "ACAD_PROXY_ENTITY")
_WIDEST_SYMBOL = 8.0  # metres; assumed: a larger block is not one door or window
_WIDEST_UNITLESS = 300.0  # metres; assumed: a wider drawing with no units is not in metres
_LEAF_DEPTH = 0.12  # metres; assumed: no door's leaf is drawn thicker
_MIN_WALL_WIDTH = 0.02  # metres; assumed: a narrower polyline's width is a line weight, not a wall's thickness


class _Swing(NamedTuple):
    """The area that the symbol of an open door covers."""

    area: shapely.Geometry
    layer: str


def layout_from_drawing(path: Path, options: SiteOptions, library: MaterialLibrary) -> SiteGeometry:
    """Read a DXF file, select the layers to build, scale them to metres, and build their geometry."""
    if options.units == "degrees":
        raise InputError("a drawing cannot be in degrees", "Set `units` to a length; `origin` places it on Earth.")
    drawing = read_dxf(path)
    library.require_layers(drawing.layers)
    unit = options.units or drawing.unit or "m"
    scale = METRES_PER_UNIT[unit]
    roles = layer_roles(drawing, scale, options, library)
    polylines = [polyline for polyline in drawing.polylines if _is_built(polyline, roles, drawing, library)]
    polylines = [polyline for polyline in polylines if (polyline.points[:, :2] != polyline.points[0, :2]).any()]
    # A hatch repeats the outline that it fills
    outlined = {polyline.layer for polyline in polylines if not polyline.hatch}
    polylines = [polyline for polyline in polylines if not (polyline.hatch and polyline.layer in outlined)]
    unused = sorted({polyline.layer for polyline in drawing.polylines} - set(roles))
    if not polylines:
        raise InputError("the drawing has no lines that could be walls", _no_walls_hint(drawing, unused))
    limits.require_at_most(sum(len(one.points) - 1 for one in polylines), limits.PLAN_SEGMENTS, "wall segments")
    polylines = [
        s._replace(points=s.points[:, :2] * scale, width=s.width * scale, height=s.height * scale) for s in polylines
    ]
    outdoors = options.kind == "outdoor"
    if not outdoors:
        polylines = chosen_plan(polylines, roles, options)
    spans = [one.points for one in polylines] if outdoors else [np.concatenate([one.points for one in polylines])]
    width = float(max(np.ptp(points, axis=0).max() for points in spans))
    stated = options.units or drawing.unit
    check_size(width, unit, options, None if stated else _WIDEST_UNITLESS)
    if not stated:
        warn(path, "the drawing states no units, and is read in metres. Set `units` in [site] to be sure.")
    elif not options.units and not outdoors:  # a drawing often keeps the units of its template
        warn_of_unusual_size(width, unit, options)

    unread = [kind for kind in drawing.skipped.elements() if kind in _MAY_HOLD_WALLS or kind.startswith("AEC_")]
    if "external reference" in unread or len(unread) > len(polylines):
        cure = "If they hold walls, bind or explode them, and export the plan as plain 2D lines."
        warn(options.map, f"these are not read: {tallied(unread)}. {cure}")

    if outdoors:
        outlines = list(_buildings(polylines, library))
        buildings = [feature for feature in outlines if not clutter_kind(feature, library)]
        flat = sum(not building.word("height") for building in buildings)
        if not options.height and flat > len(buildings) / 2:
            warn(options.map, f"heights are assumed for {counted(flat, 'building')}. Set `height` in [site].")
        layout = OutdoorBuilder(options, library).layout(buildings, outlines)
    else:
        layout = IndoorBuilder(options, library).layout(_floor_plan_features(polylines, roles, library))
        standing = [one.points for one in polylines if not _is_swing(one, roles)]
        layout.drawn = [shapely.multipoints(np.concatenate(standing or spans))]
    notes = {
        f"Built the layers {listed(sorted(roles), 30)}.": roles,
        f"Left out the layers {listed(unused, 30)}; `layers` gives one a material.": unused,
        f"Skipped what is not a line: {tallied(drawing.skipped.elements())}.": drawing.skipped,
        f"Coordinates are in {unit}, {'as `units` says' if options.units else 'as the drawing says'}.": stated,
        "The drawing states no units; assumed metres.": not stated,
    }
    layout.notes[:0] = [
        f"Read {counted(len(polylines), 'line')}.",
        *(note for note, applies in notes.items() if applies),
    ]
    layout.projection = Projection.stated_in(options)
    return layout


def _no_walls_hint(drawing: DxfDrawing, unused: list[str]) -> str:
    cures = [f"Give materials in `layers` to some of: {listed(unused, 30)}."] if unused else []
    if drawing.skipped:
        skipped = tallied(drawing.skipped.elements())
        cures.append(f"These were skipped: {skipped}. If they hold the walls, export the plan as plain 2D lines.")
    return " ".join(cures) or "Draw in model space."


def _block_role(polyline: Polyline) -> Role | None:
    return role_of(name for name, _ in reversed(polyline.blocks))


def _is_swing(polyline: Polyline, roles: dict[str, Role]) -> bool:
    """Whether this is the arc that shows how a door or a window opens."""
    return polyline.curved and (roles.get(polyline.layer) in _OPENINGS or _block_role(polyline) in _OPENINGS)


def _is_built(polyline: Polyline, roles: dict[str, Role], drawing: DxfDrawing, library: MaterialLibrary) -> bool:
    if polyline.layer in roles:
        return _block_role(polyline) is not Role.FURNITURE or bool(library.for_layer(polyline.layer))
    shown = polyline.layer.lower() not in drawing.hidden_layers and library.for_layer(polyline.layer) != IGNORE
    shown = shown and not is_not_standing(polyline.layer)
    return shown and _block_role(polyline) in _OPENINGS and role_of([polyline.layer]) is not Role.ANNOTATION


def _feature(
    geometry: shapely.Geometry, layer: str, role: Role, library: MaterialLibrary, **properties: object
) -> Feature:
    """A window's block on the layer of walls or doors does not take that layer's material."""
    own = role not in _OPENINGS or role_of([layer]) not in set(BUILT) - {role}
    words = {"layer": layer, "material": named_material(layer, library)} if own else {}
    return Feature(geometry, words | properties, f"layer {layer[:60]}", role=role)


def _floor_plan_features(polylines: list[Polyline], roles: dict[str, Role], library: MaterialLibrary) -> list[Feature]:
    """The walls, pillars, racks, windows and closed doors that a floor plan's polylines draw."""
    loose: dict[tuple[str, Role], list[Polyline]] = defaultdict(list)
    features = []
    swings = []
    for role, symbol in _symbols(polylines, roles, loose):
        shape = shapely.MultiLineString([polyline.points for polyline in symbol])
        if shape.convex_hull.length > 4 * _WIDEST_SYMBOL:  # a block that holds a whole wing
            for polyline in symbol:
                loose[polyline.layer, roles.get(polyline.layer, role)].append(polyline)
        elif axis := long_axis(shape):
            features.append(_feature(axis, symbol[0].layer, role, library))
        elif role is Role.DOOR:
            swings.append(_Swing(shape.convex_hull, symbol[0].layer))
        else:
            loose[symbol[0].layer, role] += [polyline for polyline in symbol if not polyline.curved]
    door_lines = [polyline for key in list(loose) if key[1] is Role.DOOR for polyline in loose.pop(key)]
    for find_symbols in (_swing_arcs, _open_leaves):
        found, door_lines = find_symbols(door_lines)
        swings += found
    for polyline in door_lines:
        loose[polyline.layer, Role.DOOR].append(polyline)
    for (layer, role), group in loose.items():
        lines = []
        for polyline in group:
            line = shapely.LineString(polyline.points)
            if polyline.width > _MIN_WALL_WIDTH and role is Role.WALL:
                features.append(_feature(line, layer, role, library, thickness=polyline.width))
            else:
                lines.append(line)
        if role in (Role.PILLAR, Role.FITTING):
            shapes = list(parts(shapely.union_all(enclosed_cells(lines)), shapely.Polygon)) or lines
        else:
            bodies, single = wall_bodies(lines)
            shapes = bodies + single
        features += [_feature(shape, layer, role, library) for shape in shapes]
    built = [feature.geometry for feature in features]
    for door, (_, layer) in zip(closed_doors([shape for shape, _ in swings], built), swings, strict=True):
        features += [_feature(door, layer, Role.DOOR, library)] if door else []
    return features


def _symbols(
    polylines: list[Polyline], roles: dict[str, Role], loose: dict[tuple[str, Role], list[Polyline]]
) -> list[tuple[Role, list[Polyline]]]:
    """The polylines of each block that is a door or a window. All others go into `loose`."""
    symbols = defaultdict(list)
    for polyline in polylines:
        named = [(depth, role_of([name])) for depth, (name, _) in enumerate(polyline.blocks, 1)]
        by_layer = len(polyline.blocks), roles.get(polyline.layer, Role.WALL)
        depth, role = next(((depth, role) for depth, role in named if role in _OPENINGS), by_layer)
        if depth and role in _OPENINGS:
            symbols[polyline.blocks[:depth], role].append(polyline)
        else:
            loose[polyline.layer, role].append(polyline)
    return [(role, symbol) for (_, role), symbol in symbols.items()]


def _swing_arcs(polylines: list[Polyline]) -> tuple[list[_Swing], list[Polyline]]:
    """The area that each arc sweeps with the leaf drawn at its end, and the polylines that belong to no arc."""
    lines = [shapely.LineString(polyline.points) for polyline in polylines]
    tree = shapely.STRtree(lines)
    swings = []
    used = set()
    for number in (number for number, polyline in enumerate(polylines) if polyline.curved):
        own = [near for near in tree.query(lines[number], "dwithin", 0.05) if not polylines[near].curved]
        own = [near for near in own if lines[near].length < 2 * lines[number].length]
        swept = shapely.multilinestrings([lines[one] for one in (number, *own)]).convex_hull
        within = tree.query(swept.buffer(_LEAF_DEPTH), "covers")  # the other sides of a leaf, and its handle
        used |= {number, *own, *(near for near in within if not polylines[near].curved)}
        swings.append(_Swing(swept, polylines[number].layer))
    return swings, [polyline for number, polyline in enumerate(polylines) if number not in used]


def _open_leaves(polylines: list[Polyline]) -> tuple[list[_Swing], list[Polyline]]:
    """The wide areas that straight lines enclose, as for a raised or a folding door, and the other polylines."""
    lines = [shapely.LineString(polyline.points) for polyline in polylines]
    tree = shapely.STRtree(lines)
    swings = []
    used = set()
    for area in parts(shapely.union_all(enclosed_cells(lines)), shapely.Polygon):
        own = tree.query(area.buffer(_LEAF_DEPTH), "covers")
        if len(own) and area.length < 4 * _WIDEST_SYMBOL and area.buffer(-_LEAF_DEPTH).area and not long_axis(area):
            used |= set(own)
            swings.append(_Swing(area.convex_hull, polylines[own[0]].layer))
    return swings, [polyline for number, polyline in enumerate(polylines) if number not in used]


def _buildings(polylines: list[Polyline], library: MaterialLibrary) -> Iterator[Feature]:
    """On a site plan each closed outline is a building, as high as it is extruded; one within another is a yard."""
    groups = defaultdict(list)
    for polyline in polylines:
        groups[polyline.layer, polyline.height].append(shapely.LineString(polyline.points))
    for (layer, height), lines in groups.items():
        cells = enclosed_cells(lines)
        holes = shapely.STRtree([shapely.Polygon(hole) for cell in cells for hole in cell.interiors])
        for cell in cells:
            if len(holes.query(cell.point_on_surface(), "within")) % 2 == 0:
                yield _feature(cell, layer, Role.FITTING, library, building="yes", height=height or None)
