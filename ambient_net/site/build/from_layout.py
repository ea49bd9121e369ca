"""Extrudes a site's 2.5D geometry into a mesh, and adds the ground, or the floors and the roof."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from ambient_net.arrays import FloatArray
from ambient_net.errors import InputError
from ambient_net.options import plain
from ambient_net.site import limits
from ambient_net.site.build.extrusion import Cap, Envelope, envelope_of, level_triangles, upright_triangles
from ambient_net.site.build.walls import clean_walls, count_runs
from ambient_net.site.interpretation.material_names import IGNORE, MaterialLibrary
from ambient_net.site.model.clutter import Clutter
from ambient_net.site.model.layout import SiteGeometry, Wall, parts
from ambient_net.site.model.materials import Material
from ambient_net.site.model.mesh import Mesh
from ambient_net.site.model.site import Site
from ambient_net.site.model.storey import Storey
from ambient_net.site.options import SiteOptions
from ambient_net.site.wording import listed

Surfaces = list[tuple[FloatArray, Material]]

_GROUND_MARGIN = 1000.0  # metres of ground beyond the buildings; assumed
_GROUND_DEPTH = 10.0  # metres; assumed enough for the reflection from the slab's underside to die out


class _Extruded(NamedTuple):
    """One plan or outdoor map, without floor and ceiling. All but `walls` and `sides` are raised to its elevation."""

    walls: list[Wall]
    sides: list[Wall]
    surfaces: Surfaces
    caps: list[Cap]
    clutter: list[Clutter]
    corners: FloatArray
    """(n, 2) of all that is built or drawn."""
    drawn: FloatArray
    """(d, 2) of what the summary measures."""
    height: float


def outdoor_site(
    layout: SiteGeometry, options: SiteOptions, library: MaterialLibrary, hole: shapely.Geometry | None = None
) -> Site:
    """Opaque buildings on level ground. The ground is left out in `hole`, where a building has its own floor."""
    built = _extruded(layout, may_be_empty=hole is not None)
    west, south, east, north = _bounds(built.corners)
    margin = max(_GROUND_MARGIN, (east - west) / 2, (north - south) / 2)
    ground = shapely.box(west - margin, south - margin, east + margin, north + margin)
    slab = _slab(ground - hole if hole else ground, layout.elevation or 0.0, options.floor, library, _GROUND_DEPTH)
    footprint = shapely.union_all([part for whole in layout.drawn for part in parts(whole, shapely.Polygon)])
    figures = {
        "walls": count_runs(built.walls + built.sides),
        "footprint_m2": footprint.area,
        "max_height_m": built.height,
    }
    return _site([layout], [built], Mesh.of(built.surfaces + slab).made_opaque(), figures)


def indoor_site(plans: list[SiteGeometry], options: SiteOptions, library: MaterialLibrary) -> Site:
    """A building of stacked plans, with a floor, one slab between each two storeys, and a roof."""
    limits.require_at_most(sum(len(plan.walls) for plan in plans), limits.PLAN_SEGMENTS, "wall segments")
    built = [_extruded(plan) for plan in plans]
    storeys: list[Storey] = []
    for plan, extruded in zip(plans, built, strict=True):
        outline = _floor(plan, extruded.corners)
        elevation = plan.elevation or 0.0
        roofed = outline.area > 0 and (plan is not plans[-1] or plain(options.ceiling) != IGNORE)
        name = plan.level or str(plan.number)
        ceiling = elevation + plan.ceiling_height
        storeys.append(Storey(plan.number, name, elevation, ceiling, outline, roofed, tuple(plan.rooms)))

    surfaces = [surface for extruded in built for surface in extruded.surfaces]
    surfaces += _slab(storeys[0].outline, storeys[0].elevation, options.floor, library)
    between = options.floor if plain(options.ceiling) == IGNORE else options.ceiling
    for lower, upper in pairwise(storeys):
        if not lower.outline.intersects(upper.outline):
            cause = f"the plans of the storeys {lower.name} and {upper.name} do not overlap"
            raise InputError(cause, "Give all plans the same origin and the right units.", place="storeys")
        surfaces += _slab(lower.outline | upper.outline, upper.elevation, between, library)
    roof = _slab(storeys[-1].outline, storeys[-1].ceiling, options.ceiling, library)
    surfaces += [(triangles[:, ::-1], material) for triangles, material in roof]

    figures = {
        "walls": sum(count_runs(extruded.walls) for extruded in built),
        "footprint_m2": shapely.union_all([storey.outline for storey in storeys]).area,
        "max_height_m": storeys[-1].elevation - storeys[0].elevation + built[-1].height,
    }
    if len(storeys) > 1:
        figures["storeys"] = len(storeys)
        floors = listed((f"{storey.name} at {storey.elevation:g} m" for storey in storeys), 30)
        note = f"The floors of the storeys are: {floors}. The roof is at {storeys[-1].ceiling:g} m."
    else:
        note = f"The ceiling is at {storeys[0].ceiling:g} m."
    site = _site(plans, built, Mesh.of(surfaces), figures)
    return replace(site, storeys=tuple(storeys), notes=(*site.notes, note))


def _extruded(layout: SiteGeometry, may_be_empty: bool = False) -> _Extruded:
    limits.require_at_most(len(layout.walls), limits.PLAN_SEGMENTS, "wall segments")
    walls = clean_walls(layout.walls, layout.solids)
    envelope = envelope_of(layout.solids) if layout.solids else Envelope([], [])
    indoors = layout.kind == "indoor"
    if not (walls or envelope.sides or may_be_empty or (indoors and (layout.clutter or layout.level))):
        cure = " ".join(layout.notes) or "Check the export."
        raise InputError("the map has no buildings and no walls", cure, layout.file)
    ends = np.array([(wall.start, wall.end) for wall in walls + envelope.sides]).reshape(-1, 2)
    drawn = shapely.get_coordinates(layout.drawn)
    if not len(ends) + len(drawn):
        raise InputError(f"level {layout.level} has nothing to build", "List the other storeys.", layout.file)

    surfaces = list(upright_triangles(walls + envelope.sides))
    for triangles, bottom, material in envelope.caps:
        if not (indoors and triangles.size and triangles[0, 0, 2] == layout.ceiling_height):
            surfaces.append((triangles, material))
        if bottom > 0:
            surfaces.append((triangles[:, ::-1] * (1, 1, 0) + (0, 0, bottom), material))
    rise = layout.elevation or 0.0
    up = np.array([0.0, 0.0, rise])
    return _Extruded(
        walls=walls,
        sides=envelope.sides,
        surfaces=[(triangles + up, material) for triangles, material in surfaces],
        caps=[cap._replace(triangles=cap.triangles + up, bottom=cap.bottom + rise) for cap in envelope.caps],
        clutter=[replace(region, bottom=region.bottom + rise, top=region.top + rise) for region in layout.clutter],
        corners=np.concatenate([ends, drawn]),
        drawn=drawn if len(drawn) else ends,
        height=max((one.top for one in (*walls, *envelope.sides, *(layout.clutter if indoors else ()))), default=0.0),
    )


def _site(layouts: list[SiteGeometry], built: list[_Extruded], mesh: Mesh, figures: dict[str, float]) -> Site:
    caps = [cap for extruded in built for cap in extruded.caps]
    extent = np.ptp(np.concatenate([extruded.drawn for extruded in built]), axis=0)
    return Site(
        kind=layouts[0].kind,
        mesh=mesh,
        bounds=_bounds(np.concatenate([extruded.corners for extruded in built])),
        roofs=np.concatenate([np.empty((0, 3, 3)), *(cap.triangles for cap in caps)]),
        bottoms=np.concatenate([np.empty(0), *(np.full(len(cap.triangles), cap.bottom) for cap in caps)]),
        figures={"buildings": 0} | layouts[0].counts | {"extent_m": tuple(extent.tolist())} | figures,
        notes=tuple(dict.fromkeys(note for layout in layouts for note in layout.notes)),
        files=tuple(dict.fromkeys(file for layout in layouts for file in (layout.file, *layout.companions) if file)),
        projection=next((layout.projection for layout in layouts if layout.projection), None),
        clutter=tuple(region for extruded in built for region in extruded.clutter),
    )


def _bounds(corners: FloatArray) -> tuple[float, float, float, float]:
    west, south = corners.min(axis=0).tolist()
    east, north = corners.max(axis=0).tolist()
    return west, south, east, north


def _floor(layout: SiteGeometry, corners: FloatArray) -> shapely.Geometry:
    """The plan's own outline if over 90 % of the corners stand on it (an assumption), or else the convex hull."""
    if layout.floor:
        outline = shapely.union_all(layout.floor)
        if shapely.contains_xy(outline.buffer(0.5), corners).mean() > 0.9:
            return outline
    hull = shapely.multipoints(corners).convex_hull
    if not hull.area:
        layout.notes.append("The walls stand in one line, so there is no floor and no ceiling.")
    return hull


def _slab(
    outline: shapely.Geometry, z: float, word: str, library: MaterialLibrary, thickness: float | None = None
) -> Surfaces:
    """The triangles of a floor, a ceiling or the ground at height `z`. None if its material is "ignore"."""
    if plain(word) == IGNORE:
        return []
    return [(level_triangles(part, z), library.get(word, thickness)) for part in parts(outline, shapely.Polygon)]
