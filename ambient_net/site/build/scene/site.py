"""A site from the shapes of a Sionna scene. Outdoors its ground and roofs are found, and indoors its slabs."""

import re
from pathlib import Path

import numpy as np
import shapely

from ambient_net.arrays import BoolArray, FloatArray
from ambient_net.errors import InputError
from ambient_net.site.build.scene.ground import find_ground
from ambient_net.site.build.scene.pieces import piece_numbers, vertex_numbers
from ambient_net.site.build.scene.setting import has_y_up, kind_of_scene, with_z_up
from ambient_net.site.build.scene.slabs import as_slabs
from ambient_net.site.interpretation.material_names import MaterialLibrary
from ambient_net.site.model.mesh import Mesh, area_vectors
from ambient_net.site.model.projection import Projection
from ambient_net.site.model.site import Site
from ambient_net.site.model.storey import Storey
from ambient_net.site.options import METRES_PER_UNIT, SiteOptions
from ambient_net.site.readers.coordinates import check_size
from ambient_net.site.readers.mitsuba import SceneReader, Shape
from ambient_net.site.wording import listed, warn
from ambient_net.wording import counted

_MERGED = re.compile(r"(mesh-)?(no-name-|merged|surfaces-)")  # how Sionna and `to_sionna` name one material's shapes
_MUCH_OF_THE_AREA = 0.2


def site_from_scene(path: Path, options: SiteOptions, library: MaterialLibrary) -> Site:
    if options.units == "degrees":
        raise InputError("a Sionna scene cannot be in degrees", "Remove `units`; `origin` places it on Earth.")
    reader = SceneReader(path, library)
    scale = METRES_PER_UNIT[options.units or "m"]
    shapes = [shape._replace(triangles=shape.triangles * scale) for shape in reader.shapes()]
    mesh = Mesh.of((shape.triangles, shape.material) for shape in shapes)
    if not len(mesh.triangles):
        raise InputError("the scene has no surfaces", "Add shapes, or leave out [site] for empty space.")
    triangles = np.concatenate([shape.triangles for shape in shapes])
    ground = find_ground(triangles)
    if options.up == "y" or (options.up is None and has_y_up(triangles, ground, options.map)):
        shapes = [shape._replace(triangles=with_z_up(shape.triangles)) for shape in shapes]
        mesh = Mesh.of((shape.triangles, shape.material) for shape in shapes)
        triangles = with_z_up(triangles)
        ground = find_ground(triangles)
    kind = options.kind or kind_of_scene(triangles, ground, options.map)
    outdoors = kind == "outdoor"
    built = triangles[ground.standing] if outdoors and ground.standing.any() else triangles
    roofs = triangles[ground.standing & ~_is_upright(triangles) & outdoors]
    terrain = triangles[ground.surface & outdoors]
    notes = [_note_of_shapes(shapes, mesh)]
    if not outdoors and options.wall_bodies == "slab":
        mesh = _with_slabs(shapes, options, library, notes)
    low = built.min(axis=(0, 1)).tolist()
    high = built.max(axis=(0, 1)).tolist()
    if options.units and not outdoors:
        check_size(max(high[0] - low[0], high[1] - low[1]), options.units, options)
    level = float(terrain[:, :, 2].min()) if len(terrain) else low[2] if outdoors else 0.0
    figures = {
        "buildings": _count_buildings(shapes, ground.standing) if outdoors else 0,
        "walls": _count_planes(mesh.triangles[_is_upright(mesh.triangles)]),
        "extent_m": (high[0] - low[0], high[1] - low[1]),
        "max_height_m": high[2] - level,
    }
    if outdoors:
        notes.append("Whatever lies under a roof is taken to be an opaque building.")
    else:
        figures["footprint_m2"] = shapely.multipoints(_extreme_points(built)).convex_hull.area
    if options.kind is None:
        notes.append(f"Took the scene to be {kind}s; `kind` changes that.")
    if scattering := [material.name for material in mesh.materials if material.scattering]:
        notes.append(f"The scene gives a scattering coefficient for {listed(scattering)}.")
    return Site(
        kind=kind,
        mesh=mesh.made_opaque() if outdoors else mesh,
        bounds=(low[0], low[1], high[0], high[1]),
        roofs=roofs,
        bottoms=np.full(len(roofs), -np.inf),
        figures=figures,
        notes=tuple(notes),
        files=tuple(dict.fromkeys(reader.files)),
        projection=Projection.stated_in(options),
        ground_level=level,
        terrain=terrain if (terrain[:, :, 2] > level + 1e-3).any() else terrain[:0],
        storeys=() if outdoors else (_as_one_storey(mesh.triangles),),
    )


def _note_of_shapes(shapes: list[Shape], mesh: Mesh) -> str:
    names = listed(dict.fromkeys(material.name for material in mesh.materials))
    return f"Read {counted(len(shapes), 'shape')} with {counted(len(mesh.triangles), 'triangle')}, of {names}."


def _with_slabs(shapes: list[Shape], options: SiteOptions, library: MaterialLibrary, notes: list[str]) -> Mesh:
    slabs = as_slabs(shapes, library)
    if slabs.bodies:
        notes.append(
            f"Reduced {counted(slabs.bodies, 'closed shape')} to slabs as thick as they are modelled; "
            'wall_bodies = "faces" keeps each face as a slab, as Sionna does.'
        )
    if slabs.intricate_share > _MUCH_OF_THE_AREA:
        warn(
            options.map,
            f"{slabs.intricate_share:.0%} of its surface is walls with two faces that could not be paired, so each "
            'face is a slab. Model each wall as a box or as one sheet, or set wall_bodies = "faces" in [site].',
        )
    return Mesh.of(slabs.surfaces)


def _is_upright(triangles: FloatArray) -> BoolArray:
    normals = area_vectors(triangles)
    return abs(normals[:, 2]) <= 1e-3 * np.linalg.norm(normals, axis=1)


def _as_one_storey(triangles: FloatArray) -> Storey:
    """An indoor scene does not say where its floors are, so it is one storey from its lowest to its highest point."""
    z = triangles[:, :, 2]
    outline = shapely.multipoints(_extreme_points(triangles)).convex_hull
    top_area = np.abs(area_vectors(triangles[z.min(axis=1) > z.max() - 1e-6])[:, 2]).sum()
    # It is assumed that a ceiling covers over a quarter of the bounding box, and the tops of racks do not.
    roofed = top_area > 0.25 * outline.envelope.area and z.max() > z.min()
    return Storey(0, "0", float(z.min()), float(z.max()), outline, bool(roofed))


def _count_buildings(shapes: list[Shape], standing: BoolArray) -> int:
    """By the names of the shapes that stand above the ground. Where shapes are merged, connected pieces are counted."""
    owner = np.repeat(np.arange(len(shapes)), [len(shape.triangles) for shape in shapes])
    built = [shapes[number] for number in np.unique(owner[standing])]
    if any(_MERGED.match(shape.name) for shape in built):
        triangles = np.concatenate([shape.triangles for shape in shapes])[standing]
        return int(piece_numbers(vertex_numbers(triangles)).max()) + 1
    return len(set(map(_building_name, built)))


def _building_name(shape: Shape) -> str:
    """Blender exports a building as one shape for each material, named BUILDING-MATERIAL."""
    return shape.name.removeprefix("mesh-").rsplit("-", 1)[0]


def _count_planes(triangles: FloatArray) -> int:
    """How many vertical planes hold these triangles."""
    normals = area_vectors(triangles)
    angles = (np.arctan2(normals[:, 1], normals[:, 0]) + 1e-4) % np.pi - 1e-4
    offsets = np.cos(angles) * triangles[:, 0, 0] + np.sin(angles) * triangles[:, 0, 1]
    return len(np.unique(angles.round(3) + 1j * offsets.round(9).round(2)))


def _extreme_points(triangles: FloatArray) -> FloatArray:
    """The corners that reach furthest in each of 64 directions, which span nearly the convex hull."""
    corners = triangles[:, :, :2].reshape(-1, 2)
    turns = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    return corners[[np.argmax(corners @ (np.cos(turn), np.sin(turn))) for turn in turns]]
