"""The `[site]` table of a scenario."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from ambient_net.errors import InputError, located
from ambient_net.options import Options, plain
from ambient_net.site import limits
from ambient_net.units import Coordinate, Decibels, Degrees, Frequency, Length, Share

Kind = Literal["indoor", "outdoor"]
BuildingClass = Literal["traditional", "thermally-efficient"]

METRES_PER_UNIT = {"m": 1.0, "dm": 0.1, "cm": 0.01, "mm": 0.001, "km": 1000.0, "in": 0.0254, "ft": 0.3048, "yd": 0.9144}

_UNIT_WORDS = {
    "m": ("metre", "metres", "meter", "meters"),
    "cm": ("centimetre", "centimetres", "centimeter", "centimeters"),
    "mm": ("millimetre", "millimetres", "millimeter", "millimeters"),
    "km": ("kilometre", "kilometres", "kilometer", "kilometers"),
    "in": ("inch", "inches"),
    "ft": ("foot", "feet"),
    "degrees": ("deg", "degree", "lonlat"),
}


def unit_symbol(word: object) -> str:
    """The symbol of a unit that may be written out, as "Metres" is."""
    return next((symbol for symbol, words in _UNIT_WORDS.items() if plain(word) in words), plain(word))


class MaterialOptions(Options):
    """A material of your own: by its permittivity and conductivity, or by a wall's loss at one frequency."""

    loss_db: Decibels | None = Field(default=None, ge=0, le=200, alias="loss")
    """Penetration loss of one wall at normal incidence, whatever its thickness. In place of `conductivity`."""
    frequency: Frequency | None = Field(default=None, ge=1e7, le=1e11)
    """The frequency at which `loss` holds."""
    permittivity: float | None = Field(default=None, ge=1, le=1e4)
    """The real part of the relative permittivity. It may be left out if `loss` is given."""
    conductivity: float = Field(default=0.0, ge=0, le=1e9)
    """Conductivity in S/m."""
    thickness: Length = Field(default=0.1, le=100)
    """Thickness of a wall of this material, where the map gives none."""
    scattering: Share = Field(default=0.0)
    """The share of the reflected amplitude that roughness scatters, as in Sionna."""

    @model_validator(mode="after")
    def _one_description(self) -> Self:
        if self.loss_db is None and self.permittivity is None:
            raise InputError("this key is missing", "Add it, or give loss and frequency.", place="permittivity")
        if self.loss_db is None and self.frequency is not None:
            raise InputError("a frequency is given without a loss", "Add loss, or remove it.", place="frequency")
        if self.loss_db is not None and self.frequency is None:
            cure = 'Add the one at which it holds, such as frequency = "2.4 GHz".'
            raise InputError("a wall's loss depends on the frequency", cure, place="loss")
        if self.loss_db is not None and "conductivity" in self.model_fields_set:
            raise InputError("loss and conductivity are both given", "Keep one of them.", place="loss")
        return self


def _path_as_text(value: Any) -> Any:
    return value.__fspath__() if hasattr(value, "__fspath__") else value


def _written_out(value: Any) -> Any:
    return unit_symbol(value) if isinstance(value, str) else value


def _drawing_choice(value: Any) -> Any:
    if plain(value) == "all":
        return "all"
    if not re.fullmatch(r"[1-9][0-9]{0,5}", number := str(value).removesuffix(".0")):
        raise InputError(f"{value!r} does not name a drawing", 'Write its number, counted from 1, or "all".')
    return int(number)


MapName = Annotated[str, BeforeValidator(_path_as_text)]
Units = Annotated[Literal["m", "cm", "mm", "km", "in", "ft", "degrees"], BeforeValidator(_written_out)]
DrawingChoice = Annotated[int | Literal["all"], BeforeValidator(_drawing_choice)]


class StoreyOptions(Options):
    """One storey in a list of storeys."""

    map: MapName | None = None
    """Its floor plan. Default: the site's `map`."""
    level: str | None = None
    """Which level of that plan to read. Default: level 0, or else the lowest."""
    drawing: DrawingChoice | None = None
    """Which of a DXF's plans to read. It is moved so that its lower left corner lies over that of the first."""
    elevation: Coordinate | None = Field(default=None, ge=-1000, le=10_000)
    """The z of its floor. Default: the ceiling of the storey before it, or 0."""
    name: str | None = None
    """What `storey` and a spreadsheet's floor column may call it, beside its number."""
    units: Units | None = None
    """Unit of that plan's coordinates. Default: the site's `units`."""


class SurroundingsOptions(Options):
    """The outdoor map around a building. A file name alone stands for `map`."""

    map: MapName = Field(min_length=1)
    """A .geojson, .gpkg, .shp, .osm, .osm.pbf or .dxf file."""
    units: Units | None = None
    """Unit of its coordinates, for a map that states none or a wrong one."""
    height: Length | None = Field(default=None, le=1000)
    """Height of its buildings, where it gives none. Default: 12 m."""
    height_property: str | None = None
    """The property or column that holds its heights."""
    height_units: Literal["m", "cm", "ft"] | None = None
    """The unit of those heights."""
    material: str | None = None
    """Material of its buildings, where it gives none. Default: concrete."""
    ground: str = "concrete"
    """The material of the ground."""
    layers: dict[str, str] = Field(default_factory=dict)
    """As the site's `layers`, for this map."""


class SiteOptions(Options):
    """The map, and defaults for what it does not state."""

    map: MapName = Field(default="", min_length=1)
    """A .geojson, .gpkg, .shp, .osm, .osm.pbf or .dxf file, an IMDF folder, a Sionna .xml scene, or one of Sionna's own
    such as "sionna:munich". It is required, unless each of `storeys` names its own."""
    units: Units | None = Field(default=None)
    """Unit of the map's coordinates, for a map that states none or a wrong one."""
    kind: Kind | None = Field(default=None)
    """Indoors, walls are slabs that transmit. Outdoors, buildings are opaque solids. Default: from the map."""
    origin: tuple[Degrees, Degrees] | None = Field(default=None)
    """The longitude and latitude of x = y = 0, or its x and y in `surroundings` that are in metres. Default: the middle
    of a geographic map; none for a map in metres."""
    rotation_deg: Degrees = Field(default=0.0, alias="rotation", ge=-360, le=360)
    """How far the x axis of a map in metres is turned anticlockwise from east. Positions stay in the map's own axes."""
    storeys: int | Literal["all"] | tuple[StoreyOptions, ...] | None = None
    """A number of storeys with the same plan, `"all"` the levels of the map, or a list of plans. Default: one."""
    storey_height: Length | None = Field(default=None, ge=1, le=200)
    """Height from one floor to the next. Walls that reach a plan's ceiling are fitted to it. Default: the plan's."""
    lowest_storey: int | None = Field(default=None, ge=-100, le=1000)
    """The number of the lowest storey: 1 where the ground floor is the first, −1 for a basement. Default: the map's
    own level, or 0."""
    surroundings: SurroundingsOptions | None = None
    """An outdoor map in which the building stands, so that signals reach it from outside."""
    entry_loss: BuildingClass | None = None
    """On an outdoor map, estimate levels inside its buildings by ITU-R P.2109, and allow tags there."""
    level: str | None = Field(default=None)
    """Which storey of an indoor plan to read. Default: level 0, or else the lowest."""
    drawing: DrawingChoice | None = None
    """Which of several plans that lie side by side in a DXF to read, counted from 1 from the left, or `"all"`."""
    up: Literal["y", "z"] | None = None
    """The axis of a Sionna scene that points up. Default: z, unless the scene clearly lies on its side."""
    wall_bodies: Literal["slab", "faces"] = "slab"
    """Whether a wall that an indoor scene models as a closed body is one slab, or each face is one as in Sionna."""
    height_property: str | None = None
    """The property or column of a GIS file that holds the heights. Default: `height`, or a common name for it."""
    height_units: Literal["m", "cm", "ft"] | None = None
    """The unit of heights that are bare numbers. Default: metres, unless the property's name says feet."""
    height: Length | None = Field(default=None, le=1000)
    """Height of walls and buildings, where the map gives none. Default: 3 m indoors, 12 m outdoors."""
    material: str | None = Field(default=None)
    """Material of walls and buildings, where the map gives none. Default: see the page on maps."""
    thickness: Length | None = Field(default=None, le=100)
    """Thickness of walls, where the map gives none. Default: what is usual for the material."""
    floor: str = Field(default="concrete")
    """The material of the lowest floor, or outdoors of the ground, or "ignore" for none."""
    ceiling: str = Field(default="concrete")
    """The material of the roof and of the slabs between storeys, or "ignore" for no roof."""
    layers: dict[str, str] = Field(default_factory=dict)
    """A material or "ignore" for DXF layers, GeoJSON types or a Sionna scene's materials. Names may hold `*`. For
    clutter, give "racks", "shelves", "stock", "foliage" or a loss such as "1.5 dB/m"."""
    materials: dict[str, MaterialOptions] = Field(default_factory=dict)
    """Your own materials, by name."""

    @field_validator("storeys", mode="before")
    @classmethod
    def _count_or_plans(cls, value: Any) -> Any:
        if isinstance(value, list | tuple) and value:
            storeys = []
            for index, entry in enumerate(value):
                with located(place=f"[{index}]"):
                    storeys.append(StoreyOptions.parse(_as_table(entry)))
            return tuple(storeys)
        if value is None or value == "all":
            return value
        count = str(value).removesuffix(".0")
        if not (count.isascii() and count.isdecimal() and 1 <= int(count[:9]) <= limits.STOREYS):
            cure = f'Write a number from 1 to {limits.STOREYS}, "all", or [{{ map = "l1.dxf", elevation = 0 }}, ...].'
            raise InputError(f"{value!r} does not give storeys", cure)
        return int(count)

    @field_validator("surroundings", mode="before")
    @classmethod
    def _name_alone(cls, value: Any) -> Any:
        return _as_table(value)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        listed = self.storeys if isinstance(self.storeys, tuple) else ()
        if not self.map and not (listed and all(storey.map for storey in listed)):
            raise InputError("this key is missing", "Add it.", place="map")
        if self.level and (listed or self.storeys == "all"):
            raise InputError("`storeys` already says which levels to read", "Keep one of them.", place="level")
        if self.origin and not self.surroundings and not self.lonlat:
            cure = "Write [longitude, latitude], within ±180° and ±90°."
            raise InputError(f"{list(self.origin)} is not a place on Earth", cure, place="origin")
        return self

    @property
    def lonlat(self) -> tuple[float, float] | None:
        """`origin`, if it can be a longitude and a latitude."""
        return self.origin if self.origin and abs(self.origin[0]) <= 180 and abs(self.origin[1]) <= 90 else None


def _as_table(value: Any) -> Any:
    """A file's name alone stands for a table with that `map`."""
    return {"map": value} if isinstance(_path_as_text(value), str) else value
