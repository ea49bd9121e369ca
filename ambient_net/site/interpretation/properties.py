"""Which properties give a feature's height, and which make it a building or a wall."""

from ambient_net.errors import InputError
from ambient_net.site.interpretation.roles import Role, role_of
from ambient_net.site.model.feature import Feature

STOREY_HEIGHT = 3.0  # metres; assumed wherever a map gives levels and no height
HEIGHT_KEYS = ("height", "building_height", "height_m", "render_height", "est_height", "bldg_height", "measuredheight")
LEVEL_KEYS = ("building_levels", "levels", "num_floors", "floors", "storeys", "stories")
BOTTOM_KEYS = ("min_height", "building_min_height", "render_min_height", "base_height")
_NOT_BUILT = ("highway", "railway", "waterway", "landuse", "natural", "leisure", "boundary", "place", "route", "power")


def require_bottom_below_top(feature: Feature, bottom: float, top: float) -> None:
    if bottom >= top:
        cure = "`height` is that of its top above the floor."
        raise InputError(f"it starts at {bottom:g} m and ends at {top:g} m", cure, place=feature.place)


def is_other_land(feature: Feature) -> bool:
    """Whether its tags say that it is a road, a lawn, a border or the like."""
    return any(map(feature.says, _NOT_BUILT))


def stands_outdoors(feature: Feature, tagged: bool) -> bool:
    """Whether this is a building or a wall. If the map has `tagged` buildings, others need a height or a type."""
    if feature.says("building") or feature.says("building_part"):
        return True
    if feature.word("building", "building_part") or is_other_land(feature):
        return False
    if feature.says("barrier"):
        return feature.word("barrier") in ("wall", "city_wall") and bool(feature.word(*HEIGHT_KEYS))
    if role_of(feature.types) in (Role.WALL, Role.FITTING, Role.PILLAR):
        return True
    return not tagged or bool(feature.word(*HEIGHT_KEYS) and not feature.says("man_made"))
