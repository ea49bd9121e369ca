"""Sets a building into an outdoor map, in place of that map's own block for it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import shapely

from ambient_net.arrays import FloatArray
from ambient_net.errors import InputError
from ambient_net.site.build.from_layout import outdoor_site
from ambient_net.site.interpretation.material_names import MaterialLibrary
from ambient_net.site.model.layout import SiteGeometry, Solid, edges, parts
from ambient_net.site.model.mesh import Mesh
from ambient_net.site.model.projection import Projection, turned
from ambient_net.site.model.site import Site
from ambient_net.site.options import SiteOptions
from ambient_net.site.wording import warn
from ambient_net.units import show
from ambient_net.wording import counted

Move = Callable[[FloatArray], FloatArray]

_PARTY_GAP = 0.1  # metres left between a facade and a neighbour, so that no two surfaces coincide; assumed


def in_surroundings(
    building: Site, is_geographic: bool, city: SiteGeometry, options: SiteOptions, city_options: SiteOptions
) -> Site:
    """The building with the city's buildings, clutter and ground around it, in the building's coordinates.

    Args:
        building: The site of the floor plans alone.
        is_geographic: Whether those plans were in geographic coordinates.
        city: The outdoor map, in its own coordinates.
        options: The `[site]` table.
        city_options: Those with which the outdoor map was read.
    """
    city = _moved(city, _alignment(building.projection, is_geographic, city, options))
    above_ground = [storey for storey in building.storeys if storey.number >= 0] or [building.storeys[-1]]
    footprint = shapely.union_all([storey.outline for storey in above_ground])
    extent = shapely.GeometryCollection([*city.drawn, *(solid.outline for solid in city.solids)]).envelope
    _require_overlap(footprint, extent, is_geographic)

    blocks = [solid for solid in city.solids if _is_own_block(solid, footprint)]
    street_level = above_ground[0].elevation
    note = _replacement_note(blocks, footprint, building.storeys[-1].ceiling - street_level)
    city = _cleared(city, blocks, footprint.buffer(_PARTY_GAP, join_style="mitre"))
    city = replace(city, elevation=street_level, drawn=[extent])
    outside = outdoor_site(city, city_options, MaterialLibrary(city_options), hole=above_ground[0].outline)
    # The outdoor map's own origin is not the site's, so the note that names it would mislead
    city_notes = [f"Surroundings: {line}" for line in city.notes if "x = y = 0" not in line]
    return replace(
        building,
        mesh=Mesh.of([*building.mesh.parts(), *outside.mesh.parts()]),
        roofs=np.concatenate([building.roofs, outside.roofs]),
        bottoms=np.concatenate([building.bottoms, outside.bottoms]),
        notes=(*building.notes, note, *city_notes),
        files=(*building.files, *outside.files),
        projection=building.projection if city.is_geographic else None,
        clutter=(*building.clutter, *outside.clutter),
        surroundings=extent.union(footprint).bounds,
        street_level=street_level,
    )


def _alignment(plan: Projection | None, is_geographic: bool, city: SiteGeometry, options: SiteOptions) -> Move:
    """The function that takes (n, 2) points of the outdoor map into the plan's coordinates."""
    if not city.is_geographic:
        if is_geographic:
            cure = "Export the surroundings in longitude and latitude too, or the plan in metres."
            raise InputError("the plan is geographic, and this map is not", cure, place="surroundings")
        east, north = options.origin or (0.0, 0.0)
        return lambda xy: np.column_stack(turned(xy[:, 0] - east, xy[:, 1] - north, -options.rotation_deg))
    if plan is None:
        cure = "Give origin = [longitude, latitude] of the plan's x = y = 0."
        raise InputError("the surroundings are geographic, and the plan has no place on Earth", cure, place="origin")
    own = city.projection
    assert own is not None
    return lambda points: np.column_stack(plan.to_local(*own.to_lonlat(*points.T)))


def _moved(city: SiteGeometry, move: Move) -> SiteGeometry:
    def shape(geometry: shapely.Geometry) -> shapely.Geometry:
        return shapely.make_valid(shapely.transform(geometry, move))

    corners = np.reshape([(wall.start, wall.end) for wall in city.walls], (-1, 2))
    ends = move(corners).reshape(-1, 2, 2)
    return replace(
        city,
        walls=[wall._replace(start=tuple(a), end=tuple(b)) for wall, (a, b) in zip(city.walls, ends, strict=True)],
        solids=[solid._replace(outline=shape(solid.outline)) for solid in city.solids],
        clutter=[replace(region, outline=shape(region.outline)) for region in city.clutter],
        drawn=list(shapely.transform(city.drawn, move)),
    )


def _require_overlap(footprint: shapely.Geometry, extent: shapely.Geometry, is_geographic: bool) -> None:
    if not footprint.area:
        raise InputError("the plan encloses no floor", "Draw its outer walls.", place="surroundings")
    if not footprint.intersects(extent):
        distance = show(float(f"{footprint.distance(extent):.3g}"), "m")
        cause = f"the two maps do not overlap: the building is {distance} from the outdoor map"
        origin = (
            "Set `origin` to where the plan's x = y = 0 lies on the outdoor map: "
            "[longitude, latitude], or [x, y] on a map in metres."
        )
        cure = "Export the district round the building." if is_geographic else origin
        raise InputError(cause, cure, place="surroundings")


def _is_own_block(solid: Solid, footprint: shapely.Geometry) -> bool:
    """It is assumed that two outlines are one building if they share over half of the smaller."""
    return bool(solid.outline.intersection(footprint).area > min(solid.outline.area, footprint.area) / 2)


def _replacement_note(blocks: list[Solid], footprint: shapely.Geometry, height: float) -> str:
    """Says what the building replaces, and warns if that is over twice its area or its height."""
    if not blocks:
        return "The building stands on open ground: the surroundings have no block of their own for it."
    area = shapely.union_all([block.outline for block in blocks]).area
    top = max(block.top for block in blocks)
    note = (
        f"The building, of {footprint.area:,.0f} m² and {height:g} m high, replaces {counted(len(blocks), 'block')} "
        f"of the surroundings, of {area:,.0f} m² and {top:g} m high."
    )
    if area > 2 * footprint.area or top > 2 * height:
        warn("site.surroundings", f"{note} The rest casts no shadow. Check `origin`, and give every wing and storey.")
    return note


def _cleared(city: SiteGeometry, blocks: list[Solid], plot: shapely.Geometry) -> SiteGeometry:
    """The city without these blocks, and with all else cut back to the edge of the plot."""
    removed = set(map(id, blocks))
    return replace(
        city,
        solids=[
            solid._replace(outline=part)
            for solid in city.solids
            if id(solid) not in removed
            for part in parts(solid.outline - plot, shapely.Polygon)
        ],
        walls=[
            wall._replace(start=start, end=end)
            for wall in city.walls
            for start, end in edges(shapely.LineString([wall.start, wall.end]) - plot)
        ],
        clutter=[
            replace(region, outline=part)
            for region in city.clutter
            for part in parts(region.outline - plot, shapely.Polygon)
        ],
    )
