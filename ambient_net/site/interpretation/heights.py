"""Finds the property that holds a map's heights, where it is not one of the usual ones."""

import re
from collections import Counter
from dataclasses import replace

from ambient_net.errors import InputError, suggest
from ambient_net.site.interpretation.properties import BOTTOM_KEYS, HEIGHT_KEYS, LEVEL_KEYS
from ambient_net.site.interpretation.roles import folded
from ambient_net.site.model.feature import Feature, key_name, metres
from ambient_net.site.options import SiteOptions
from ambient_net.site.wording import warn

_HEIGHT = "height|hauteur|hoe?he|altura|altezza|hoogte|korkeus|hojd|wysokosc|высота|高度|高さ|높이"
_PLAIN_NAME = re.compile(rf"(?:(?:building|bldg|bld|gebae?ude)_?)?(?:{_HEIGHT}|heigh|hgt)(?:_?\(?(?:m|ft|feet)\)?)?")
_POSSIBLE_NAME = re.compile(rf"{_HEIGHT}|hei?gh|hgt|(?<![a-z])(?:ht|h)(?![a-z])")
_OTHER_HEIGHT = re.compile(r"ground|base|min|floor|sea|msl|abs|elev|terrain|source|accura")
_IN_FEET = re.compile(r"(?:ft|feet)\)?$")
_NEW_YORK = ("heightroof", "height_roof")  # in the city's own footprints, in feet


def with_stated_heights(features: list[Feature], options: SiteOptions) -> list[Feature]:
    """The features with `height` taken from `height_property`, and bare numbers read in `height_units`."""
    keys: tuple[str, ...] = HEIGHT_KEYS
    if options.height_property:
        keys = (key_name(options.height_property),)
        present = {key for feature in features for key in feature.properties}
        if keys[0] not in present:
            cure = suggest(keys[0], sorted(present)[:40]) if present else "Remove this key."
            raise InputError(f'no feature has the property "{options.height_property}"', cure, place="height_property")
    elif not options.height_units:
        return features
    return [_with_height(feature, keys, options.height_units or _unit_of(keys[0])) for feature in features]


def with_likely_heights(buildings: list[Feature], options: SiteOptions, notes: list[str]) -> list[Feature]:
    """Where most buildings have no height, take it from a property whose name is plain, or point to a likely one."""
    outlines = [one for one in buildings if one.geometry.area and not one.says("building_part")]
    bare = [building for building in outlines if not building.word(*HEIGHT_KEYS)]
    if options.height_property or len(bare) <= len(outlines) / 2:
        return buildings
    counts = Counter(key for one in bare for key in one.properties if _may_be_height(key) and metres(one.word(key)))
    likely = [key for key, count in counts.most_common() if count > len(bare) / 2 and key != "roof_height"]
    for key in likely:
        if key in _NEW_YORK or _PLAIN_NAME.fullmatch(folded(key)):
            unit = options.height_units or _unit_of(key)
            notes.append(f'Read heights from "{key}", in {unit}; `height_property` and `height_units` change that.')
            if key in _NEW_YORK and not options.height_units:
                warn(
                    options.map, f'"{key}" is read in feet, as New York gives it. `height_units` in [site] settles it.'
                )
            return [one if one.word(*HEIGHT_KEYS) else _with_height(one, (key,), unit) for one in buildings]
    unknown = sum(not building.word(*LEVEL_KEYS) for building in bare)
    if not options.height and unknown > len(outlines) / 2:
        cure = "Set `height` in [site] to a typical one, or `height_property` to the property that holds them."
        if likely:
            cure = f'If "{likely[0]}" holds them, set height_property = "{likely[0]}" and `height_units` in [site].'
        warn(options.map, f"heights are assumed for {unknown:,} of its {len(outlines):,} buildings. {cure}")
    return buildings


def _may_be_height(key: str) -> bool:
    return bool(_POSSIBLE_NAME.search(folded(key))) and not _OTHER_HEIGHT.search(key)


def _unit_of(key: str) -> str:
    return "ft" if key in _NEW_YORK or _IN_FEET.search(key) else "m"


def _with_height(feature: Feature, keys: tuple[str, ...], unit: str) -> Feature:
    """If the feature has one of these properties, it gets it as its `height`, and its bottom in the same unit."""
    texts = {"height": feature.word(*keys), "min_height": feature.word(*BOTTOM_KEYS)}
    own = {key: f"{text} {unit}" if text[-1].isdigit() else text for key, text in texts.items() if text}
    return replace(feature, properties=feature.properties | own) if texts["height"] else feature
