"""Walls, doors, rooms and solids from the features of one storey."""

import numpy as np
import shapely

from ambient_net.errors import InputError
from ambient_net.site.build.centrelines import WIDEST_WALL, centre_lines
from ambient_net.site.build.clutter import clutter_kind, clutter_notes, clutter_regions
from ambient_net.site.interpretation.clutter_kinds import FOLIAGE
from ambient_net.site.interpretation.material_names import MaterialLibrary, with_stated_loss
from ambient_net.site.interpretation.properties import (
    BOTTOM_KEYS,
    HEIGHT_KEYS,
    STOREY_HEIGHT,
    require_bottom_below_top,
    stands_outdoors,
)
from ambient_net.site.interpretation.roles import Role, role_of
from ambient_net.site.model.feature import Feature, metres
from ambient_net.site.model.layout import Rank, SiteGeometry, Solid, Wall, edges, parts
from ambient_net.site.model.materials import Material
from ambient_net.site.model.storey import Room
from ambient_net.site.options import SiteOptions
from ambient_net.site.wording import tallied, warn
from ambient_net.wording import counted

# Sizes in metres and materials that are assumed where the plan gives none. docs/maps.md lists them.
_DOOR_HEIGHT = 2.1
_DOOR_WIDTH = 0.9
_FITTING_HEIGHT = 2.0
_LOAD_BEARING = 0.16  # a wall at least this thick is taken to be concrete, a thinner one plasterboard
_DEFAULT_MATERIALS = {Role.DOOR: "wood", Role.WINDOW: "glass", Role.FITTING: "metal", Role.ROOM: "plasterboard"}
_NOT_BUILT = (Role.ANNOTATION, Role.OPEN_AREA)
_ENCLOSING = (Role.WALL, Role.OUTLINE, Role.ROOM)


def _is_bare_line(feature: Feature) -> bool:
    """Whether this is a line with no property that rules out a wall."""
    return not feature.geometry.area and not role_of(feature.types) and stands_outdoors(feature, tagged=False)


class IndoorBuilder:
    """Builds the geometry of one storey, and records what it had to assume."""

    def __init__(self, options: SiteOptions, library: MaterialLibrary) -> None:
        self._options = options
        self._library = library
        self._layout = SiteGeometry("indoor")
        self._read: list[str] = []
        self._skipped: list[str] = []
        self._assumed: list[str] = []
        self._reduced_outlines = 0

    def layout(self, features: list[Feature]) -> SiteGeometry:
        layout = self._layout
        clutter = [feature for feature in features if clutter_kind(feature, self._library)]
        features = [feature for feature in features if not clutter_kind(feature, self._library)]
        roles = [self._role(feature) for feature in features]
        if not set(roles) & set(_ENCLOSING):  # as in a drawing that was converted with its layers' names
            roles = [role or (Role.WALL if _is_bare_line(f) else None) for f, role in zip(features, roles, strict=True)]
        enclosing = [f for f, role in zip(features, roles, strict=True) if role in _ENCLOSING]
        stated = [self._length(feature, *HEIGHT_KEYS) for feature in enclosing]
        usual = self._options.storey_height or STOREY_HEIGHT
        unstated = self._options.height or (usual if None in stated or not stated else 0)
        fittings = [self._length(f, *HEIGHT_KEYS) for f, role in zip(features, roles, strict=True) if role is not None]
        goods = [feature for feature in clutter if role_of(feature.types) is Role.FITTING]
        fittings += [self._length(feature, *HEIGHT_KEYS) for feature in goods]
        layout.ceiling_height = max(unstated, *filter(None, stated + fittings), 0)
        layout.clutter = clutter_regions(clutter, self._library, layout.ceiling_height)
        layout.drawn += [region.outline for region in layout.clutter if region.name != FOLIAGE.name]
        rooms: list[tuple[Feature, Role]] = []
        for feature, role in zip(features, roles, strict=True):
            name = feature.word("name", "ref") if role in (Role.ROOM, Role.OPEN_AREA) and feature.geometry.area else ""
            if name:
                layout.rooms.append(Room(name, feature.geometry))
            if role is None or role in _NOT_BUILT:
                if name:
                    self._read.append("named area")
                else:
                    self._skipped.append(feature.types[0] if feature.types else "no type")
                layout.drawn += [feature.geometry] if role is Role.OPEN_AREA else []
                continue
            self._read.append(role.name.lower())
            layout.drawn.append(feature.geometry)
            if role in (Role.ROOM, Role.OUTLINE):
                rooms.append((feature, role))
            else:
                self._build(feature, role)
        self._warn_of_unknown_types(features, roles)
        self._enclose(rooms)
        self._fit_openings([f for f in features if shapely.get_dimensions(f.geometry) == 0])
        layout.notes = self._notes() + clutter_notes(layout.clutter)
        return layout

    def _warn_of_unknown_types(self, features: list[Feature], roles: list[Role | None]) -> None:
        """Warn if the lines whose types mean nothing here are longer than all that is built."""
        unknown = [f for f, role in zip(features, roles, strict=True) if not role and f.types and _is_bare_line(f)]
        built_length = sum(f.geometry.length for f, role in zip(features, roles, strict=True) if role)
        if unknown and sum(feature.geometry.length for feature in unknown) > built_length:
            types = tallied(feature.types[0] for feature in unknown)
            cure = f'Set layers = {{ "{unknown[0].types[0][:60]}" = "concrete" }} in [site] to build one, or "ignore".'
            warn(self._options.map, f"most of its lines are of types that are not known and not built: {types}. {cure}")

    def _role(self, feature: Feature) -> Role | None:
        """The role that the feature's properties state, or else the one that its shape and material suggest."""
        if feature.role:
            return feature.role
        role = role_of(feature.types)
        word = self._material_name(feature)
        outlines = list(parts(feature.geometry, shapely.Polygon))
        if role is Role.FURNITURE:
            return Role.FITTING if word else None
        if role and not (role in _NOT_BUILT and self._library.for_layer(*feature.types)):
            return role
        if feature.says("building"):
            return Role.OUTLINE
        if feature.says("highway") or (feature.types and not word and not outlines):
            return None
        if not outlines:
            return Role.WALL
        if not any(part.buffer(-WIDEST_WALL / 2).area for part in outlines):
            # The bounds on shape and size here are assumptions. Perimeter² / area is 30 at about 5 to 1.
            slender = all(part.length**2 > 30 * part.area for part in outlines)
            return Role.WALL if slender else Role.FITTING if word else None
        material = self._library.find(word)
        narrow = not any(part.buffer(-0.75).area for part in outlines)
        metal = material is not None and material.name == "metal" and sum(part.area for part in outlines) < 200
        return Role.FITTING if material and (narrow or metal) else Role.ROOM

    def _build(self, feature: Feature, role: Role) -> None:
        """Add the feature's walls and solids. A wall that is drawn as a polygon is reduced to its centre line."""
        bottom, top = self._bottom_and_top(feature, role)
        rank = Rank.OPENING if role in (Role.DOOR, Role.WINDOW, Role.GAP) else Rank.DRAWN
        pieces: list[tuple[shapely.Geometry, float | None]] = []
        pieces += [(line, None) for line in parts(feature.geometry, shapely.LineString)]
        for outline in parts(feature.geometry, shapely.Polygon):
            if role in (Role.PILLAR, Role.FITTING):
                solids = [outline]
            elif outline.buffer(-WIDEST_WALL).area > outline.area / 4:  # the room's outline, not the wall's own
                pieces.append((outline, None))
                solids = []
            else:
                lines, solids = centre_lines(outline)
                pieces += lines
                self._reduced_outlines += bool(lines)
            for solid in solids if top > bottom and role is not Role.GAP else ():
                material = self._material(feature, role, None)
                self._layout.solids.append(Solid(solid, bottom, top, material, material))
        for line, width in pieces:
            made_of = None if role is Role.GAP else self._material(feature, role, width)
            self._layout.walls += [Wall(start, end, bottom, top, made_of, rank) for start, end in edges(line)]

    def _enclose(self, rooms: list[tuple[Feature, Role]]) -> None:
        """Put walls round each room and outline, unless the plan draws most of them itself."""
        drawn = shapely.STRtree([shapely.LineString([wall.start, wall.end]) for wall in self._layout.walls])
        for feature, role in rooms:
            outlines = list(parts(feature.geometry, shapely.Polygon))
            self._layout.floor += outlines if role is Role.OUTLINE else []
            for ring in [part.boundary for part in outlines] or parts(feature.geometry, shapely.LineString):
                probes = shapely.line_interpolate_point(ring, [step / 40 for step in range(40)], normalized=True)
                walled = len(set(drawn.query(probes, "dwithin", 0.5)[0])) / 40
                if walled < 0.75 or self._material_name(feature):
                    rank = Rank.OUTLINE if role is Role.OUTLINE else Rank.ROOM_EDGE
                    span = self._bottom_and_top(feature, role)
                    material = self._material(feature, role, None)
                    self._layout.walls += [Wall(start, end, *span, material, rank) for start, end in edges(ring)]

    def _fit_openings(self, door_points: list[Feature]) -> None:
        """Give a width to doors that are points, and continue the nearest wall above and below each opening."""
        walls = self._layout.walls
        hosts = [wall for wall in walls if wall.rank is not Rank.OPENING]
        tree = shapely.STRtree([shapely.LineString([wall.start, wall.end]) for wall in hosts])
        for feature in door_points:
            for point in parts(feature.geometry, shapely.Point):
                for line in tree.geometries[tree.query_nearest(point, 0.3, all_matches=False)]:
                    middle = np.array(line.interpolate(line.project(point)).coords[0])
                    across = (
                        np.diff(line.coords, axis=0)[0] / line.length * (metres(feature.word("width")) or _DOOR_WIDTH)
                    )
                    start = tuple(middle - across / 2)
                    end = tuple(middle + across / 2)
                    material = None if feature.role is Role.GAP else self._material(feature, Role.DOOR, None)
                    walls.append(Wall(start, end, *self._bottom_and_top(feature, Role.DOOR), material, Rank.OPENING))
        for opening in [wall for wall in walls if wall.rank is Rank.OPENING]:
            line = shapely.LineString([opening.start, opening.end])
            for host in (hosts[near] for near in tree.query_nearest(line, 3.0, all_matches=False)):
                walls.append(host._replace(start=opening.start, end=opening.end, rank=Rank.LINTEL))

    def _bottom_and_top(self, feature: Feature, role: Role) -> tuple[float, float]:
        ceiling = self._layout.ceiling_height
        usual = {Role.DOOR: _DOOR_HEIGHT, Role.FITTING: _FITTING_HEIGHT}.get(role, self._options.height or ceiling)
        top = self._length(feature, *HEIGHT_KEYS) or min(usual, ceiling)
        bottom = self._length(feature, *BOTTOM_KEYS) or 0.0
        require_bottom_below_top(feature, bottom, top)
        return bottom, top

    def _length(self, feature: Feature, *keys: str, most: float = 200) -> float | None:
        if not (text := feature.word(*keys)):
            return None
        length = metres(text)
        if length is None or length > most:
            cure = f'Give up to {most:g} in metres, or add a unit, as in "250 cm".'
            raise InputError(f'"{text[:40]}" cannot be its {keys[0]}', cure, place=feature.place)
        return length

    def _material_name(self, feature: Feature) -> str:
        return self._library.for_layer(*feature.types) or feature.word("material", "wall_material", "building_material")

    def _material(self, feature: Feature, role: Role, width: float | None) -> Material:
        """The width of a door or a window on a plan is that of its frame, and says nothing of its thickness."""
        word = self._material_name(feature)
        thickness = self._length(feature, "thickness", "thickness_m", most=5)
        if role is Role.WALL:
            thickness = thickness or width
        if role in _ENCLOSING:
            thickness = thickness or self._options.thickness
            word = word or self._options.material or ""
        if not word:
            thin = role is Role.WALL and thickness is not None and thickness < _LOAD_BEARING
            word = _DEFAULT_MATERIALS.get(role, "plasterboard" if thin else "concrete")
            self._assumed.append(f"{word} for {'thin ' * thin}{role.name.lower()}s")
        return with_stated_loss(self._library.get(word, thickness, feature.place), feature)

    def _notes(self) -> list[str]:
        notes = []
        if self._read:
            notes.append(f"Read: {tallied(self._read)}.")
        if self._reduced_outlines:
            notes.append(f"Reduced {counted(self._reduced_outlines, 'outline')} with two faces to single walls.")
        if self._skipped:
            notes.append(f"Built nothing for: {tallied(self._skipped)}.")
        if self._assumed:
            notes.append(f"Assumed {', '.join(sorted(set(self._assumed)))}; `material` and `layers` change that.")
        return notes
