"""A venue in the Indoor Mapping Data Format (OGC 20-094): a folder with a GeoJSON file for each type of feature."""

from dataclasses import replace
from pathlib import Path

from ambient_net.errors import InputError, located
from ambient_net.site.interpretation.roles import Role
from ambient_net.site.model.feature import Feature
from ambient_net.site.readers.geojson import read_geojson
from ambient_net.wording import counted

FILES = ("level.geojson", "unit.geojson", "opening.geojson")
_NOT_READ = ("fixture", "kiosk", "detail")
_MATERIALS = ("brick", "concrete", "drywall", "glass", "wood")  # the categories of a unit that is a wall's body
_OPEN = ("walkway", "unenclosedarea", "opentobelow", "lobby", "escalator", "movingwalkway", "ramp", "steps")
_OPEN_TO_TRAFFIC = ("parking", "platform", "road", "footbridge", "fieldofplay", "vegetation")


def has_levels(folder: Path) -> bool:
    """Whether the folder's level.geojson is that of a venue, and not just a plan of that name."""
    return any(level.word("feature_type") == "level" for level in _features(folder / FILES[0]))


def read_venue(folder: Path) -> tuple[list[Feature], list[str]]:
    """The outlines, units and openings in longitude and latitude, each with its level's ordinal, and notes."""
    levels, units, openings = (_features(folder / name) for name in FILES)
    ordinals = {}
    for level in levels:
        if not (ordinal := level.word("ordinal")):
            raise InputError("the level has no ordinal", "Export the venue again.", folder / FILES[0], level.place)
        ordinals[level.word("id")] = ordinal
    outdoors = {level.word("id") for level in levels if level.says("outdoor")}
    if len(outdoors) == len(ordinals):
        outdoors = set()
    features = [_on(level, level.word("ordinal"), Role.OUTLINE) for level in levels if level.word("id") not in outdoors]
    lost = 0
    for feature, role in [(one, _unit_role(one)) for one in units] + [(one, _opening_role(one)) for one in openings]:
        if feature.word("level_id") in ordinals.keys() - outdoors:
            features.append(_on(feature, ordinals[feature.word("level_id")], role))
        else:
            lost += 1
    notes = [f"Read an IMDF venue with {counted(len(set(ordinals.values())), 'level')}, numbered by their ordinals."]
    if lost:
        notes.append(f"Skipped {counted(lost, 'feature')} on levels that are outdoors or not in the venue.")
    if unread := [name for name in _NOT_READ if (folder / f"{name}.geojson").exists()]:
        notes.append(f"Did not read these files of the venue: {', '.join(unread)}.")
    return features, notes


def _features(path: Path) -> list[Feature]:
    with located(path):
        return read_geojson(path).features if path.exists() else []


def _on(feature: Feature, ordinal: str, role: Role | None) -> Feature:
    material = {"material": feature.word("category")} if feature.word("category") in _MATERIALS else {}
    return replace(feature, properties=material | feature.properties | {"level": ordinal}, role=role)


def _unit_role(unit: Feature) -> Role:
    category = unit.word("category")
    if category in _MATERIALS:
        return Role.WALL
    if category == "column":
        return Role.PILLAR
    return Role.OPEN_AREA if category in _OPEN + _OPEN_TO_TRAFFIC else Role.ROOM


def _opening_role(opening: Feature) -> Role:
    door = opening.properties.get("door")
    return Role.DOOR if isinstance(door, dict) and door.get("type") != "open" else Role.GAP
