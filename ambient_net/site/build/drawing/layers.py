"""Which layers of a drawing are built: by the user's choice, by their names, or else by their lines."""

import re
from collections import defaultdict

import shapely

from ambient_net.options import plain
from ambient_net.site import limits
from ambient_net.site.build.drawing.linework import enclosed_cells
from ambient_net.site.interpretation.clutter_kinds import FOLIAGE, chosen_kind, kind_in_names
from ambient_net.site.interpretation.material_names import IGNORE, MaterialLibrary
from ambient_net.site.interpretation.roles import Role, folded, role_of, words
from ambient_net.site.options import SiteOptions
from ambient_net.site.readers.dxf import DxfDrawing
from ambient_net.site.wording import listed, warn

BUILT = (Role.WALL, Role.PILLAR, Role.FITTING, Role.DOOR, Role.WINDOW)

# What may mention a wall or a door without standing on the storey. The short forms are those of the AIA's layer names.
_NOT_STANDING = re.compile(
    r"\b(demo|demol\w*|remov\w*|abbruch\w*|abriss\w*|ruckbau\w*|sloop\w*"  # to be demolished
    r"|fndn|fnd|foundations?|footings?|ftng|stem|fundament\w*|fondation\w*|cimentacion|below|belw"  # under the floor
    r"|head|headers?|abov|above|ovhd|overhead(?! door)|lintels?|cntr|cent(er|re) ?lines?"  # over it, or no surface
    r"|lite|e ?light\w*|lighting|wall ?lights?|lamps?|sconces?|powr|sockets?|outlets?|mounted"  # fixed to a wall
    r"|elevations?|ansicht\w*|alzados?)\b"
    r"|拆除|撤去|철거|基础|基礎|기초|壁灯|壁燈|立面|입면|демонтаж|фундамент"
)
_SIDE_VIEW = re.compile(r"\b(sections?|sect|schnitt\w*|coupes?|seccion\w*|details?|detl)\b|剖面|断面|단면|разрез")
# These thresholds are assumptions.
_SMALLEST_ROOM = 6.0  # m²
_TOUCHING = 0.05  # metres
_LARGE_SHARE = 0.5  # of the length of the walls


def named_material(layer: str, library: MaterialLibrary) -> str | None:
    """The material in a layer's name, as in "WALL-BRICK"."""
    return next(
        (word for word in (layer, *words(layer)) if (known := library.find(word)) and plain(known.name) == plain(word)),
        None,
    )


def is_not_standing(layer: str) -> bool:
    """Whether the name says that it is demolished, above or below the storey, fixed to a wall, or a side view."""
    name = " ".join(words(layer))
    name += "" if layer.isascii() else f" {folded(layer)}"
    return bool(_NOT_STANDING.search(name) or (_SIDE_VIEW.search(name) and role_of([layer]) not in BUILT))


def layer_roles(drawing: DxfDrawing, scale: float, options: SiteOptions, library: MaterialLibrary) -> dict[str, Role]:
    """The role of each layer to build. `scale` is the metres in the drawing's unit."""
    outdoors = options.kind == "outdoor"
    roles = {}
    unknown = []
    absent = []
    for layer in sorted({polyline.layer for polyline in drawing.polylines}):
        chosen = library.for_layer(layer)
        role = role_of([layer])
        if chosen == IGNORE or (not chosen and layer.lower() in drawing.hidden_layers):
            continue
        clutter = chosen_kind(chosen) if chosen else kind_in_names([layer])
        if not chosen and is_not_standing(layer):
            absent.append(layer)
        elif clutter:
            if chosen or outdoors or clutter is not FOLIAGE:  # the trees on a floor plan only adorn it
                roles[layer] = Role.FITTING
        elif role in BUILT:
            roles[layer] = role
        elif chosen or (role is None and named_material(layer, library)):
            roles[layer] = Role.FITTING if role is Role.FURNITURE else Role.WALL
        elif role in (None, Role.OUTLINE, Role.ROOM):
            unknown.append(layer)
    walls = [name for name, role in roles.items() if role is Role.WALL and (role_of([name]) or library.for_layer(name))]
    if walls:
        unknown = [layer for layer in unknown if not role_of([layer]) and "hatch" not in words(layer)]
        is_settled = not unknown or all(map(library.for_layer, walls))
        guessed = [] if is_settled else _also_walls(_lines(drawing, walls + unknown, scale), walls, options)
    elif len(unknown) > 1:
        guessed = unknown if outdoors else _likely_walls(_lines(drawing, unknown, scale))
        cure = 'Name those of the walls in [site], as in layers = { "WALLS" = "concrete" }.'
        warn(options.map, f"no layer's name says that it holds walls, so these are built: {listed(guessed)}. {cure}")
    elif not unknown and (guessed := [layer for layer in absent if role_of([layer]) is Role.WALL]):
        warn(options.map, f"its only walls are on {listed(guessed)}, so they are built. `layers` in [site] settles it.")
    else:
        guessed = unknown
    return roles | dict.fromkeys(guessed, Role.WALL)


def _lines(drawing: DxfDrawing, layers: list[str], scale: float) -> dict[str, shapely.MultiLineString]:
    points = defaultdict(list)
    for polyline in drawing.polylines:
        if len(polyline.points) > 1:
            points[polyline.layer].append(polyline.points[:, :2] * scale)
    return {layer: shapely.MultiLineString(points[layer]) for layer in layers}


def _rooms(lines: shapely.Geometry) -> list[float]:
    """The areas of the spaces of a room's size that the lines enclose."""
    if shapely.get_num_coordinates(lines) > limits.PLAN_SEGMENTS:
        return []
    return [area for area in shapely.area(enclosed_cells(lines)) if area >= _SMALLEST_ROOM]


def _also_walls(lines: dict[str, shapely.MultiLineString], walls: list[str], options: SiteOptions) -> list[str]:
    """The unknown layers that draw rooms over twice the area of the named walls. It warns of others that are long."""
    named = shapely.GeometryCollection([lines[layer] for layer in walls])
    long = [layer for layer in lines if layer not in walls and lines[layer].length > _LARGE_SHARE * named.length]
    also = []
    for layer in long if options.kind != "outdoor" else ():
        rooms = _rooms(lines[layer]) if lines[layer].convex_hull.area > 2 * named.convex_hull.area else []
        is_plan = sum(rooms) > 0.8 * lines[layer].convex_hull.area  # the lines of a grid overshoot
        if is_plan and max(rooms) < 0.8 * sum(rooms):  # a sheet's frame is nearly all one space
            also.append(layer)
    if also:
        cure = f'If they are not, set layers = {{ "{also[0][:60]}" = "ignore" }} in [site].'
        warn(options.map, f"the lines of {listed(also)} enclose rooms, so they are built as walls. {cure}")
    if left_out := [layer for layer in long if layer not in also]:
        cure = f'Set layers = {{ "{left_out[0][:60]}" = "concrete" }} in [site] to build one, or "ignore" to confirm.'
        warn(
            options.map,
            f"much of the drawing is on layers that are not known and not built: {listed(left_out)}. {cure}",
        )
    return also


def _likely_walls(lines: dict[str, shapely.MultiLineString]) -> list[str]:
    """All layers but short ones that enclose no room and touch no other, as furniture and dimension lines do."""
    enclosing = [layer for layer in lines if _rooms(lines[layer])]
    longest = max((lines[layer].length for layer in enclosing), default=0.0)
    tree = shapely.STRtree(list(lines.values()))
    return [
        layer
        for layer, own in lines.items()
        if layer in enclosing or own.length >= _LARGE_SHARE * longest or len(tree.query(own, "dwithin", _TOUCHING)) > 1
    ]
