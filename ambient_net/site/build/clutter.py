"""Regions with a loss per metre, from a map's racks, shelves, stock and foliage."""

from typing import NamedTuple

import shapely

from ambient_net.errors import located
from ambient_net.site.interpretation.clutter_kinds import (
    FOLIAGE,
    FOLIAGE_TAGS,
    LOSS_KEYS,
    ClutterKind,
    chosen_kind,
    kind_in_names,
    stated_loss,
)
from ambient_net.site.interpretation.material_names import IGNORE, MaterialLibrary
from ambient_net.site.interpretation.properties import BOTTOM_KEYS, HEIGHT_KEYS, require_bottom_below_top
from ambient_net.site.model.clutter import Clutter
from ambient_net.site.model.feature import Feature, metres
from ambient_net.site.model.layout import parts
from ambient_net.site.wording import listed, tallied


class _Size(NamedTuple):
    """In metres. The width is that of what is drawn as a line or a point."""

    bottom: float
    top: float
    width: float


# All are assumptions, for what the map does not state. docs/buildings.md lists them.
_GOODS = _Size(0.0, 2.0, 1.0)
_HEDGE = _Size(0.0, 2.0, 1.0)
_WOOD = _Size(0.0, 15.0, 6.0)
_CROWN = _Size(2.5, 10.0, 6.0)
_LOW_WORDS = ("hedge", "scrub", "shrub")


def clutter_kind(feature: Feature, library: MaterialLibrary) -> ClutterKind | None:
    """What clutter the feature is, if any. A rack with a material is a solid, and one drawn as a line is a wall."""
    tagged = any(feature.word(key) in values for key, values in FOLIAGE_TAGS.items())
    named = FOLIAGE if tagged else kind_in_names(feature.types)
    if chosen := library.for_layer(*feature.types):
        return chosen_kind(chosen)
    if text := feature.word(*LOSS_KEYS):
        with located(place=feature.place):
            return stated_loss(text, named.name if named else "clutter")
    if feature.word("material") or (feature.says("building") and not feature.role):
        return None
    return named if named is FOLIAGE or feature.geometry.area else None


def clutter_regions(features: list[Feature], library: MaterialLibrary, ceiling: float | None = None) -> list[Clutter]:
    """The regions of features in metres. `layers` may change or ignore a whole kind by its name."""
    regions = []
    for feature in features:
        kind = clutter_kind(feature, library)
        if kind is None:
            continue
        size = _usual_size(feature, kind)
        if for_kind := library.for_layer(kind.name):
            if for_kind == IGNORE and not library.for_layer(*feature.types):
                continue
            kind = (not feature.word(*LOSS_KEYS) and chosen_kind(for_kind)) or kind
        top = metres(feature.word(*HEIGHT_KEYS)) or min(size.top, ceiling or size.top)
        bottom = metres(feature.word(*BOTTOM_KEYS)) or min(size.bottom, top / 2)
        require_bottom_below_top(feature, bottom, top)
        width = metres(feature.word("diameter_crown", "width")) or size.width
        shape = feature.geometry if feature.geometry.area else feature.geometry.buffer(width / 2, quad_segs=2)
        for outline in parts(shapely.make_valid(shape), shapely.Polygon):
            regions.append(Clutter(kind.name, outline, bottom, top, kind.loss_at_1ghz, kind.exponent))
    return regions


def _usual_size(feature: Feature, kind: ClutterKind) -> _Size:
    if kind.name != FOLIAGE.name:
        return _GOODS
    if any(word in name.lower() for name in (feature.word("natural"), *feature.types) for word in _LOW_WORDS):
        return _HEDGE
    return _WOOD if feature.geometry.area else _CROWN


def clutter_notes(regions: list[Clutter]) -> list[str]:
    if not regions:
        return []
    losses = listed(dict.fromkeys(f"{region.name} {region.loss_at_1ghz:g}" for region in regions))
    counts = tallied(region.name for region in regions)
    return [f"Read as clutter: {counts}. Their loss in dB/m at 1 GHz: {losses}; `loss_per_metre` or `layers` sets it."]
