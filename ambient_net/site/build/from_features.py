"""Geometry from the features of a GeoJSON or OpenStreetMap file: which of them count, and whether they are indoors."""

from dataclasses import replace

import numpy as np
import shapely

from ambient_net.errors import InputError
from ambient_net.options import plain
from ambient_net.site.build.clutter import clutter_kind
from ambient_net.site.build.indoor import IndoorBuilder
from ambient_net.site.build.outdoor import OutdoorBuilder
from ambient_net.site.interpretation.heights import with_likely_heights, with_stated_heights
from ambient_net.site.interpretation.kind import kind_of
from ambient_net.site.interpretation.levels import level_name, level_order, level_rank, levels_of
from ambient_net.site.interpretation.material_names import IGNORE, MaterialLibrary
from ambient_net.site.interpretation.properties import is_other_land, stands_outdoors
from ambient_net.site.interpretation.roles import Role, role_of
from ambient_net.site.model.feature import Feature
from ambient_net.site.model.layout import SiteGeometry, parts
from ambient_net.site.options import METRES_PER_UNIT, SiteOptions
from ambient_net.site.readers.coordinates import (
    check_size,
    look_like_degrees,
    onto_projection,
    to_metres,
    warn_if_projected,
    warn_of_unusual_size,
)
from ambient_net.site.wording import listed, tallied, warn
from ambient_net.wording import counted

_DEGREE = 1e5  # in metres, roughly


def layouts_from_features(
    features: list[Feature],
    stated: str | None,
    options: SiteOptions,
    library: MaterialLibrary,
    notes: list[str],
) -> list[SiteGeometry]:
    """Select the features to build, repair their polygons, convert them to metres, and build each level.

    `stated` is the coordinate system that the user or the file names, as `to_metres` takes it. `notes` holds the
    reader's notes for the user.
    """
    features = with_stated_heights(_with_parts_marked(features), options)
    in_degrees = look_like_degrees(features)
    system = stated or ("degrees" if in_degrees else "m")
    library.require_layers(name for feature in features for name in feature.types)
    clutter = [feature for feature in features if not feature.geometry.is_empty and clutter_kind(feature, library)]
    is_clutter = set(map(id, clutter))
    points = [feature for feature in features if shapely.get_dimensions(feature.geometry) == 0]
    skipped: list[str] = []
    skipped += ["without geometry" for feature in features if shapely.get_dimensions(feature.geometry) < 0]
    features = [feature for feature in features if shapely.get_dimensions(feature.geometry) > 0]
    wanted = [feature for feature in features if library.for_layer(*feature.types) != IGNORE]
    skipped += ["ignored by `layers`"] * (len(features) - len(wanted))
    telling = [f for f in wanted if id(f) not in is_clutter or role_of(f.types) is Role.FITTING]
    kind = options.kind or kind_of(telling, METRES_PER_UNIT.get(system, _DEGREE if in_degrees else 1.0))
    if kind == "outdoor":
        wanted = [feature for feature in wanted if id(feature) not in is_clutter]
        points = [feature for feature in points if id(feature) not in is_clutter]
        tagged = any(feature.says("building") for feature in wanted)
        kept = [f for f in wanted if stands_outdoors(f, tagged) or library.for_layer(*f.types)]
        skipped += ["neither building nor wall"] * (len(wanted) - len(kept))
        _warn_of_skipped_areas(wanted, kept, options)
        kept = _without_duplicates(kept)
    else:
        doors = [replace(f, role=_doorway(f)) for f in points if _doorway(f) and library.for_layer(*f.types) != IGNORE]
        points = [feature for feature in points if not _doorway(feature)]
        kept = _on_levels(wanted + doors, options, notes)
    skipped += ["points"] * len(points)
    repaired = [_repaired(feature) for feature in kept]
    if invalid := sum(not shapely.is_valid(list(parts(one.geometry, shapely.Polygon))).all() for one in kept):
        notes.append(f"Repaired {counted(invalid, 'outline')} with rings that cross or touch.")
    kept = [feature for feature in repaired if feature.geometry.length or shapely.get_dimensions(feature.geometry) == 0]
    skipped += ["without size"] * (len(repaired) - len(kept))
    if skipped:
        notes.append(f"Skipped features: {tallied(skipped)}.")
    if not any(feature.geometry.length for feature in kept):
        raise InputError("the map has no buildings and no walls", " ".join([*notes, "Check what was exported."]))

    kept, projection, note = to_metres(kept, system, options)
    kept = [_repaired(feature) for feature in kept]  # rounding may make rings that touch cross
    boxes = shapely.bounds([feature.geometry for feature in kept])
    whole = (boxes[:, 2:].max(axis=0) - boxes[:, :2].min(axis=0)).max()
    typical = np.median((boxes[:, 2:] - boxes[:, :2]).max(axis=1))
    width = float(whole if kind == "indoor" else typical)
    check_size(width, system, options)
    if not stated and not in_degrees:
        note = "The map states no units; assumed metres."
        warn_if_projected(boxes, options)
        warn_of_unusual_size(width, system, options)
    if kind == "outdoor":
        kept = with_likely_heights(kept, options, notes)
        layouts = [OutdoorBuilder(options, library).layout(kept, onto_projection(clutter, system, projection))]
    else:
        layouts = []
        for level in dict.fromkeys(feature.level for feature in kept):
            layout = IndoorBuilder(options, library).layout([feature for feature in kept if feature.level == level])
            layouts.append(replace(layout, level=level))
    if options.kind is None:
        notes.append(f"Took the map to be {kind}s; `kind` changes that.")
    for layout in layouts:
        layout.notes += [*notes, note]
        layout.projection = projection
        layout.is_geographic = system not in METRES_PER_UNIT
    return layouts


def _with_parts_marked(features: list[Feature]) -> list[Feature]:
    """Overture and CityGML tell a building's part by its type, or by naming the building that it belongs to."""
    by_id = {feature.word("id"): feature for feature in features if feature.word("id")}

    def is_part(feature: Feature) -> bool:
        if any(plain(feature.word(key)) in ("building_part", "buildingpart") for key in ("type", "feature_type")):
            return True
        host = by_id.get(feature.word("building_id"), feature)
        if host is feature or role_of(feature.types) or levels_of(feature):  # a room names its building too
            return False
        return host.geometry.envelope.contains(feature.geometry.envelope.centroid)

    return [replace(f, properties=f.properties | {"building_part": "yes"}) if is_part(f) else f for f in features]


def _warn_of_skipped_areas(features: list[Feature], kept: list[Feature], options: SiteOptions) -> None:
    """Warn if most outlines are left out only because they lack the `building` property that some have."""
    built = set(map(id, kept))
    areas = [f for f in features if f.geometry.area and not f.word("building") and not is_other_land(f)]
    skipped = sum(id(feature) not in built and not feature.says("amenity") for feature in areas)
    if kept and skipped > len(kept):
        cure = 'Give them one of these, or give their type a material or "ignore" by `layers` in [site].'
        warn(options.map, f"{skipped:,} outlines are not built, as they have no `building` and no `height`. {cure}")


def _doorway(point: Feature) -> Role | None:
    """Whether a point is a door, a gap or neither. In OpenStreetMap, `door=no` is a doorway without a door."""
    role = role_of(point.types)
    if point.word("door") == "no" and (role is Role.DOOR or not point.types):
        return Role.GAP
    return role if role in (Role.DOOR, Role.GAP) else None


def _repaired(feature: Feature) -> Feature:
    """The feature with valid polygons. A building that is drawn as a closed line becomes a polygon."""
    if shapely.get_dimensions(feature.geometry) == 0:
        return feature
    outlines = list(parts(feature.geometry, shapely.Polygon))
    lines = list(parts(feature.geometry, shapely.LineString))
    if feature.says("building") or feature.says("building_part"):
        outlines += [shapely.Polygon(line.coords) for line in lines if line.is_closed and len(line.coords) > 3]
        lines = []
    valid = [one if one.is_valid else shapely.make_valid(one, method="structure") for one in outlines]
    polygons = [part for whole in valid for part in parts(whole, shapely.Polygon)]
    return replace(feature, geometry=shapely.GeometryCollection(polygons + lines))


def _without_duplicates(features: list[Feature]) -> list[Feature]:
    """`osmium export` writes each closed way twice, as a line and as an area."""
    areas = {f.geometry.bounds for f in features if f.says("building") and f.geometry.area}
    return [f for f in features if f.geometry.area or not f.says("building") or f.geometry.bounds not in areas]


def _on_levels(features: list[Feature], options: SiteOptions, notes: list[str]) -> list[Feature]:
    """The features of each level that is to be built, from the lowest up. One that names no level is on each."""
    levels = [levels_of(feature) for feature in features]
    known = sorted(set().union(*levels), key=level_rank)
    if options.storeys == "all":
        if not known:
            raise InputError("the map names no levels", "Set `storeys` to a number, to repeat its plan.")
        if len(known) > 1 and (unordered := [name for name in known if level_order(name) is None]):
            cure = f'List them from the lowest up, as in storeys = [{{ level = "{known[0]}" }}, ...].'
            raise InputError(f"the order of its levels is not known: {listed(unordered, 30)}", cure)
        chosen = known
    else:
        chosen = [level_name(options.level) if options.level else "0" if "0" in known else "".join(known[:1])]
        if options.level and chosen[0] not in known:
            cure = f"Set `level` to one of: {listed(known, 30)}." if known else "It names no levels, so remove `level`."
            raise InputError(f'the map has no level "{options.level}"', cure)
        if len(known) > 1 and not isinstance(options.storeys, tuple):
            notes.append(
                f'Read level {chosen[0]} of {listed(known)}; `level` chooses another, and storeys = "all" all.'
            )
            if not options.level:
                cure = 'Set `level` in [site] to choose one, or storeys = "all".'
                warn(options.map, f"only level {chosen[0]} is built, of {listed(known)}. {cure}")
    kept = []
    for level in chosen:
        storey = shapely.STRtree([f.geometry for f, names in zip(features, levels, strict=True) if level in names])
        for feature, names in zip(features, levels, strict=True):
            if known and not names and feature.says("building"):  # its height is that of all its storeys
                if len(storey.query(feature.geometry)):
                    kept.append(replace(feature, properties={"building": "yes"}, level=level))
            elif not names or level in names:
                kept.append(replace(feature, level=level))
    return kept
