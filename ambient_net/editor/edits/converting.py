"""Turns a floor plan of any format into GeoJSON in metres, from which the same walls and solids are built."""

from pathlib import Path
from typing import Any

import shapely

from ambient_net.editor.project import drawing
from ambient_net.editor.project.storeys import StoreyPlan
from ambient_net.errors import InputError
from ambient_net.site import SiteOptions
from ambient_net.site.build.walls import clean_walls
from ambient_net.site.interpretation.clutter_kinds import KINDS
from ambient_net.site.interpretation.material_names import MaterialLibrary
from ambient_net.site.load import read_layouts
from ambient_net.site.model.layout import SiteGeometry
from ambient_net.site.model.materials import Material


def drawing_of_map(site_table: dict[str, Any], plan: StoreyPlan, folder: Path) -> drawing.Drawing:
    """The plan that a storey's map gives. If the storeys are all the levels of that map, it holds them all."""
    options = SiteOptions.parse(site_table, folder)
    if isinstance(options.storeys, tuple):
        own = options.storeys[int(plan.address[2])].units if len(plan.address) > 2 else None
        chosen = {"map": plan.map, "level": plan.level, "units": own or options.units, "kind": "indoor"}
        options = options.model_copy(update=chosen)
    library = MaterialLibrary(options)
    layouts = read_layouts(options, library, folder)
    if layouts[0].kind == "outdoor":
        raise InputError("only the walls of a floor plan can be edited", "Change an outdoor map in a GIS program.")
    return drawing.blank() | {"features": [feature for layout in layouts for feature in _features(layout, library)]}


def _features(layout: SiteGeometry, library: MaterialLibrary) -> list[dict[str, Any]]:
    level = {"level": layout.level} if layout.level else {}

    def made_of(kind: str, material: Material, bottom: float, top: float) -> dict[str, Any]:
        if library.find(material.name) is None:
            raise InputError(f'"{material.name}" is a material of this map alone', "Define it in [site.materials].")
        sizes = {"thickness": round(material.thickness, 3), "height": round(top, 3)}
        return {"type": kind, "material": material.name} | sizes | ({"min_height": bottom} if bottom else {}) | level

    def area(outline: shapely.Geometry, properties: dict[str, Any]) -> dict[str, Any]:
        geometry = shapely.geometry.mapping(shapely.set_precision(outline, 0.001))
        return {"type": "Feature", "properties": properties, "geometry": geometry}

    features = [
        drawing.line_feature([list(wall.start), list(wall.end)], made_of("wall", wall.material, wall.bottom, wall.top))
        for wall in clean_walls(layout.walls, layout.solids)
        if wall.material
    ]
    features += [area(one.outline, made_of("solid", one.material, one.bottom, one.top)) for one in layout.solids]
    features += [area(outline, {"type": "outline"} | level) for outline in layout.floor]
    features += [area(room.outline, {"type": "area", "name": room.name} | level) for room in layout.rooms]
    for region in layout.clutter:
        loss = {} if region.name in KINDS and region.exponent else {"loss_per_metre": region.loss_at_1ghz}
        heights = {"height": region.top} | ({"min_height": region.bottom} if region.bottom else {})
        features.append(area(region.outline, {"type": region.name} | loss | heights | level))
    return features
