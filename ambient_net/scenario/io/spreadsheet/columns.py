"""What a column's title says: the key that it holds, and in which unit."""

import difflib
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from ambient_net import units
from ambient_net.errors import InputError
from ambient_net.options import Options, annotation_parts, plain, quantity_of
from ambient_net.units import Quantity, typed

_SYNONYMS = {
    "name": ("id", "tag", "asset", "radio", "label", "tagname", "tagid", "assetname", "assetid", "radioname"),
    "x": ("posx", "xpos", "positionx", "xposition", "xcoord", "xcoordinate"),
    "y": ("posy", "ypos", "positiony", "yposition", "ycoord", "ycoordinate"),
    "z": ("posz", "zpos", "positionz", "zposition", "zcoord", "zcoordinate"),
    "longitude": ("lon", "long", "lng"),
    "latitude": ("lat",),
    "height": ("mountingheight", "antennaheight"),
    "radio": ("radioname", "ap", "accesspoint", "anchor", "transmitter", "source", "name"),
    "level_dbm": ("rssi", "rss", "signalstrength", "signallevel", "signal", "rxpower", "receivedpower", "dbm", "level"),
    "storey": (
        *("floor", "story", "floornumber", "floorno", "floornr", "floorid", "floorname", "floorlevel", "storeynumber"),
        *("storeyname", "flr", "etage", "étage", "stockwerk", "geschoss", "planta", "piso", "kerros", "verdieping"),
        *("level", "lvl", "levelnumber", "levelno", "levelid", "levelname", "buildinglevel", "niveau"),
    ),
    "kind": ("type",),
    "frequency": ("freq",),
    "power": ("txpower", "transmitpower"),
    "switch_frequency": ("switchingfrequency",),
    "takes_turns": ("turns", "slotsinround"),  # as plan.csv and tags.csv count them
    "antenna.azimuth": ("azimuth",),
    "antenna.tilt": ("tilt", "downtilt"),
    "antenna.gain": ("gain",),
}
_REAL_WORDS = {"line", "lane", "brand", "kinds", "label", "lever", "race", "rated", "powered", "radios"}
_REAL_WORDS |= {"store", "stores", "stored", "storeys"}
_IDENTIFIERS = {"id", "uid", "uuid", "guid", "fid", "objectid", "identifier", "no", "nr", "num", "number", "#", "code"}
_IDENTIFIERS |= {"serial", "sn", "epc", "tid", "barcode", "sku", "ref", "reference", "tag", "name", "nummer"}
_PLACE_WORDS = {"room", "floor", "zone", "aisle", "building", "site", "area", "post", "postal", "zip", "phone", "order"}
_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")
_ENDING = re.compile(r"(?i)(.+?)(?:[\s_]in[\s_]|[\s_/,-]+)([^\s_/,-]+(?:/\w)?)")


@dataclass(frozen=True)
class Column:
    key: str
    """A key of the table, `key.inner` for one of an inner table, or one of x, y, z, longitude and latitude."""
    quantity: Quantity | None = None
    numeric: bool = False
    unit: str = ""
    title: str = ""
    rank: int = 0
    """0 if the title is the key itself. Of two titles for one key, the lower rank is read."""


class Titles:
    """The titles that a table of these kinds of thing may have."""

    def __init__(self, tables: Iterable[type[Options]]) -> None:
        known = {axis: Column(axis, units.length, True) for axis in "xyz"}
        known |= {axis: Column(axis, units.angle, True) for axis in ("longitude", "latitude")}
        self.first_inner: dict[str, str] = {}
        """For an inner table, the key that a name in its place stands for, as `antenna = "dipole"` does."""
        for table in tables:
            known |= {column.key: column for column in self._columns(table)}
        self._known = {_without_separators(key): column for key, column in known.items()}
        for key in filter(known.__contains__, _SYNONYMS):  # in order: in a survey, "level" is the signal's
            for rank, title in enumerate(_SYNONYMS[key], 1):
                self._known.setdefault(title, replace(known[key], rank=rank))

    def _columns(self, table: type[Options], outer: str = "") -> Iterator[Column]:
        for name, field in table.model_fields.items():
            key = outer + (field.alias or name)
            parts = annotation_parts(field)
            numeric = (int in parts or float in parts) and key != "orientation"  # which may be a word
            yield Column(key, quantity_of(field), numeric)
            for inner in parts:
                if isinstance(inner, type) and issubclass(inner, Options) and not outer:
                    self.first_inner[key] = next(iter(inner.model_fields))
                    yield from self._columns(inner, f"{key}.")

    def column(self, title: object) -> Column | None:
        """The column of that title, with its unit as written."""
        if not isinstance(title, str) or len(title) > 100:
            return None
        text = typed(title).strip("#*:' ")
        if column := self._known.get(_without_separators(text)):
            return replace(column, title=title)
        if (match := _BRACKETED.fullmatch(text)) and (column := self._known.get(_without_separators(match[1]))):
            unit = re.sub(r"(?i)^in\s+|\s*\b(wgs\s*84|optional|required|decimal)\b\s*", "", match[2].strip())
            if column.key == "storey" and unit.lower() in ("m", "cm", "mm", "ft", "m2", "%", "db", "dbm"):
                return None  # such a "Level" is a measurement
            return replace(column, title=title, unit=unit if column.quantity else "")
        match = _ENDING.fullmatch(text)
        if match and (column := self._known.get(_without_separators(match[1]))) and is_unit(match[2], column):
            return replace(column, title=title, unit=match[2])
        return None

    def score(self, cells: list[Any]) -> int:
        """The number of different keys that a row's cells name. The header is the row with the highest score."""
        return len({column.key for column in map(self.column, cells[:500]) if column})

    def require_not_misspelt(self, title: str, present: set[str]) -> None:
        """Refuse a title that looks like a typing error for a key that no other column holds."""
        text = typed(title)[:100]
        stems = [text, *(match[1] for form in (_BRACKETED, _ENDING) if (match := form.fullmatch(text)))]
        for written in {_without_separators(stem) for stem in stems} - _REAL_WORDS:
            for known, column in self._known.items():
                if not column.rank and column.key not in present and _is_typo(written, known):
                    cure = f'Did you mean "{column.key}"? If not, give the column a title less like it.'
                    raise InputError("this title is not known", cure)


def is_identifier(title: str) -> bool:
    """Whether a title is like "Asset No.", "EquipmentID" or "Serial number", and not that of a place such as a room."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", typed(title)[:100])
    words = re.findall(r"[^\W_]+|#", spaced.lower().replace("s/n", "sn"))
    return bool(_IDENTIFIERS.intersection(words[:1] + words[-1:])) and not _PLACE_WORDS.intersection(words)


def is_unit(text: object, column: Column) -> bool:
    if not column.quantity or not isinstance(text, str):
        return False
    try:
        return bool(column.quantity.symbol(text.lower(), text))
    except InputError:
        return False


def _without_separators(title: str) -> str:
    return re.sub(r"[_.]", "", plain(title))


def _is_typo(written: str, known: str) -> bool:
    """Whether one letter is wrong, missing, added or moved, or two in a long word."""
    # The first letter must agree, so that "weight" is not taken for "height", nor "date" for "rate".
    if len(known) < 4 or written[:1] != known[0] or written == known:
        return False
    matched = sum(block.size for block in difflib.SequenceMatcher(None, written, known).get_matching_blocks())
    return max(len(written), len(known)) - matched <= (2 if len(known) > 8 else 1)
