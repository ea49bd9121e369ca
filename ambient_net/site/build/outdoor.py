"""Buildings and free-standing walls from a map's features, after OpenStreetMap's Simple 3D Buildings."""

from collections import Counter, defaultdict
from dataclasses import replace

import shapely

from ambient_net.site.build.clutter import clutter_notes, clutter_regions
from ambient_net.site.interpretation.material_names import MaterialLibrary
from ambient_net.site.interpretation.properties import BOTTOM_KEYS, HEIGHT_KEYS, LEVEL_KEYS, STOREY_HEIGHT
from ambient_net.site.interpretation.roles import Role, role_of
from ambient_net.site.model.clutter import Clutter
from ambient_net.site.model.feature import Feature, metres
from ambient_net.site.model.layout import SiteGeometry, Solid, Wall, edges, parts
from ambient_net.site.model.materials import Material
from ambient_net.site.options import SiteOptions
from ambient_net.site.wording import listed, tallied, warn
from ambient_net.wording import counted

_CANOPIES = ("roof", "carport", "canopy")
_LOW = (*_CANOPIES, "garage", "garages", "shed", "hut", "kiosk", "service", "toilets", "container", "greenhouse")
# Heights in metres that are assumed where the map gives none. docs/maps.md lists the defaults.
_BUILDING_HEIGHT = 12.0
_LOW_HEIGHT = 4.0
_WALL_HEIGHT = 2.0
_CANOPY_DEPTH = 0.3
_TALLEST = 1000.0  # a greater height is taken to be an error in the map
_CLUTTER_MARGIN = 500.0  # metres beyond the buildings to which a wood is kept; assumed


def _near(regions: list[Clutter], built: list[Feature]) -> list[Clutter]:
    """The regions cut to the district, since an export holds the whole of each forest that it touches."""
    if not regions or not built:
        return []
    district = shapely.box(*shapely.total_bounds([feature.geometry for feature in built]))
    district = district.buffer(_CLUTTER_MARGIN, join_style="mitre")
    return [replace(one, outline=part) for one in regions for part in parts(one.outline & district, shapely.Polygon)]


class OutdoorBuilder:
    """Builds the geometry of an outdoor map, and records what it had to assume."""

    def __init__(self, options: SiteOptions, library: MaterialLibrary) -> None:
        self._options = options
        self._library = library
        self._default_material = library.get(options.material or "concrete", options.thickness)
        self._count: Counter[str] = Counter()
        self._unreadable_heights: list[str] = []
        self._unknown_materials: list[str] = []
        self._warnings: list[str] = []

    def layout(self, features: list[Feature], clutter: list[Feature]) -> SiteGeometry:
        layout = SiteGeometry("outdoor")
        buildings = []
        building_parts = []
        for feature in features:
            outlines = list(parts(feature.geometry, shapely.Polygon))
            is_wall = role_of(feature.types) is Role.WALL and not feature.says("building")
            if is_wall or not outlines:
                top = self._length(feature, *HEIGHT_KEYS) or _WALL_HEIGHT
                material = self._material(feature)
                layout.walls += [Wall(start, end, 0.0, top, material) for start, end in edges(feature.geometry)]
                layout.drawn.append(feature.geometry)
                self._count["walls"] += 1
            elif feature.says("building_part") and not feature.says("building"):
                building_parts.append(feature)
            else:
                buildings.append(feature)
                self._count["cut" if feature.cut else "whole"] += 1
                layout.drawn += [] if feature.cut else outlines
        layout.solids = self._solids(buildings, building_parts)
        layout.counts = {"buildings": self._count["whole"], "buildings_closed_at_edge": self._count["cut"]}
        layout.clutter = _near(clutter_regions(clutter, self._library), features)
        layout.notes = self._notes(len(building_parts)) + clutter_notes(layout.clutter)
        if self._warnings:
            warn(self._options.map, f"could not use {listed(self._warnings, 3)}, and took the default instead.")
        return layout

    def _solids(self, buildings: list[Feature], building_parts: list[Feature]) -> list[Solid]:
        """Parts replace their building where they stand, unless it is itself tagged as a part.

        A part without a height or a material of its own takes the building's.
        """
        outlines = [shapely.union_all(list(parts(one.geometry, shapely.Polygon))) for one in buildings + building_parts]
        shapes = outlines[: len(buildings)]
        part_shapes = outlines[len(buildings) :]
        spans = [self._bottom_and_top(building, None) for building in buildings]
        materials = [self._material(building) for building in buildings]
        tree = shapely.STRtree(shapes)
        hosted = defaultdict(list)
        for building_part, shape in zip(building_parts, part_shapes, strict=True):
            hosts = tree.query(shape.point_on_surface(), "within").tolist()
            host_span = spans[hosts[0]] if hosts else (0.0, self._default_height(building_part))
            span = self._bottom_and_top(building_part, host_span)
            spans.append(span)
            materials.append(self._material(building_part, materials[hosts[0]] if hosts else None))
            for host in hosts if span else ():
                if not buildings[host].says("building_part"):
                    hosted[host].append((shape, span))
        for host, own in hosted.items():
            grounded = shapely.union_all([shape for shape, span in own if span and span[0] == 0])
            # Where only upper parts are mapped, the building still has to carry them
            whole = grounded.area > outlines[host].area / 2
            outlines[host] -= shapely.union_all([shape for shape, _ in own]) if whole else grounded
        solids = []
        for feature, outline, span, sides in zip(buildings + building_parts, outlines, spans, materials, strict=True):
            if span:
                roof = self._library.find(feature.word("roof_material")) or sides
                # What parts leave of their building may be no more than the rounding of their corners
                kept = [part for part in parts(outline, shapely.Polygon) if part.area > 0.005 * part.length]
                solids += [Solid(part, *span, sides, roof) for part in kept]
        return solids

    def _default_height(self, feature: Feature) -> float:
        return _LOW_HEIGHT if feature.word("building") in _LOW else self._options.height or _BUILDING_HEIGHT

    def _bottom_and_top(self, feature: Feature, host: tuple[float, float] | None) -> tuple[float, float] | None:
        """The bottom and the top, or None for what is underground."""
        top = self._length(feature, *HEIGHT_KEYS)
        levels = self._length(feature, *LEVEL_KEYS, most=_TALLEST / STOREY_HEIGHT)
        canopy = feature.word("building", "building_part") in _CANOPIES
        if levels is not None and not top:
            roof = (
                self._length(feature, "roof_height")
                or (self._length(feature, "roof_levels", most=10) or 0) * STOREY_HEIGHT
            )
            levels += roof / STOREY_HEIGHT
        # `layer` only orders things that cross, and `building:levels` counts the storeys above the ground
        sunken = feature.word("layer").startswith("-") or (levels == 0 and not canopy)
        buried = feature.word("location") == "underground" or feature.says("is_underground")  # the latter is Overture's
        if buried or (sunken and not top and not levels):
            self._count["underground"] += 1
            return None
        source = "height" if top else "levels" if levels else "default"
        self._count[source] += host is None and not feature.cut
        top = top or (levels or 0) * STOREY_HEIGHT or (host[1] if host else self._default_height(feature))
        # Not `min_level`, which is the number that Simple Indoor Tagging gives to the lowest floor
        lowest_level = self._length(feature, "building_min_level", "min_floor", most=_TALLEST / STOREY_HEIGHT) or 0
        bottom = self._length(feature, *BOTTOM_KEYS) or lowest_level * STOREY_HEIGHT
        if not bottom and canopy:
            self._count["canopies"] += 1
            bottom = max(top - _CANOPY_DEPTH, 0)
        return (bottom, top) if bottom < top else (bottom, bottom + STOREY_HEIGHT)

    def _length(self, feature: Feature, *keys: str, most: float = _TALLEST) -> float | None:
        text = feature.word(*keys)
        length = metres(text) if text else None
        if text and (length is None or length > most):
            self._unreadable_heights.append(f'"{text[:20]}" in {feature.place}')
            if keys == HEIGHT_KEYS:
                self._warnings.append(f"the height {self._unreadable_heights[-1]}")
            return None
        return length

    def _material(self, feature: Feature, inherited: Material | None = None) -> Material:
        word = self._library.for_layer(*feature.types) or feature.word(
            "material", "building_material", "building_facade_material", "facade_material"
        )
        if self._library.find(word):
            return self._library.get(word, self._length(feature, "thickness", most=100) or self._options.thickness)
        if word:
            self._unknown_materials.append(word)
            if feature.word("material") and not feature.says("barrier"):  # OpenStreetMap's own keys hold anything
                self._warnings.append(f'the material "{word[:20]}" in {feature.place}')
        return inherited if inherited and not word else self._default_material

    def _notes(self, building_parts: int) -> list[str]:
        count = self._count
        height = self._options.height or _BUILDING_HEIGHT
        notes = []
        if count["whole"]:
            notes.append(
                f"Read {counted(count['whole'], 'building')}: {count['height']:,} with a height, "
                f"{count['levels']:,} with a number of levels, taken as {STOREY_HEIGHT:g} m each."
            )
        if count["default"]:
            notes.append(
                f"Assumed a height of {height:g} m for {counted(count['default'], 'building')} with neither "
                f"({_LOW_HEIGHT:g} m for sheds, garages and canopies); `height` changes it."
            )
        if count["cut"]:
            notes.append(
                f"Added {counted(count['cut'], 'building')} that the export's edge cut off, "
                "closed with a straight wall."
            )
        if building_parts:
            notes.append(
                f"Read {counted(building_parts, 'building part')}; each replaces its building where it stands."
            )
        if count["walls"]:
            notes.append(f"Read {counted(count['walls'], 'free-standing wall')}.")
        if count["canopies"]:
            notes.append(f"Left the space open under {counted(count['canopies'], 'roof')} without walls.")
        if count["underground"]:
            notes.append(f"Did not raise {counted(count['underground'], 'underground structure')}.")
        if self._unreadable_heights:
            notes.append(f"Could not read, and did without: {listed(self._unreadable_heights, 5)}.")
        if self._unknown_materials:
            unknown = tallied(self._unknown_materials)
            notes.append(f"Took these unknown materials as {self._default_material.name}: {unknown}.")
        notes.append(f"Buildings are {self._default_material.name} unless the map says otherwise; the ground is level.")
        return notes
