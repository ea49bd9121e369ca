"""The names and numbers of storeys, as maps and spreadsheets write them."""

import re

from ambient_net.options import plain
from ambient_net.site.model.feature import Feature

_STOREY_WORD = re.compile(r"(?<![a-z])(floor|level|storey|story|lvl|fl|etage|stock|og|no)(?![a-z])")
_ORDINALS = ("ground", "first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")
_NAMED = (
    {word: number for number, word in enumerate(_ORDINALS)}
    | dict.fromkeys(("g", "gf", "eg", "erdgeschoss", "rdc", "pb"), 0)
    | dict.fromkeys(("b", "basement", "cellar", "ug", "keller"), -1)
)


def storey_number(written: object) -> int | None:
    """The number of a storey as people write it, or None if the text holds none. The ground floor is 0.

    Example:
        >>> [storey_number(text) for text in ("2.0", "L2", "2nd floor", "2F", "Ground", "B1", "-1", "mezzanine")]
        [2, 2, 2, 2, 0, -1, -1, None]
    """
    text = str(written)[:100].lower().replace("−", "-").replace("_", " ")
    text = _STOREY_WORD.sub("", text).strip(" .#:")
    if above := re.fullmatch(r"[lf]? ?([-+]?\d{1,4})(?:[.,]0*)? ?(?:st|nd|rd|th|/?f)?", text):
        return int(above[1])
    if below := re.fullmatch(r"(?:b|basement|ug) ?(\d{1,2})f?", text):
        return -int(below[1])
    return _NAMED.get(text)


def level_name(written: str) -> str:
    """One spelling for each level, so that "1.0" and "+1" are "1"."""
    return f"{float(written) + 0:g}" if re.fullmatch(r"[-+]?\d{1,9}(\.\d*)?", written) else plain(written)


def level_order(name: str) -> float | None:
    """A number by which levels sort from the lowest up, or None for a name that does not tell."""
    return float(name) if re.fullmatch(r"-?\d+(\.\d+)?", name) else storey_number(name)


def level_rank(name: str) -> tuple[bool, float, str]:
    """Sorts levels from the lowest up, and after them those whose names do not tell."""
    return level_order(name) is None, level_order(name) or 0, name


def levels_of(feature: Feature) -> set[str]:
    """The levels that a feature is on, from such as 1, "1.0", "0;1", "-1-2" or "Ground"."""
    names = set()
    for key in (("level", "floor", "storey", "level_id", "ordinal"), ("repeat_on",)):
        listing = feature.properties.get(key[0])
        text = ";".join(str(one) for one in listing if isinstance(one, str | int)) if isinstance(listing, list) else ""
        for name in filter(None, map(str.strip, (text or feature.word(*key)).split(";"))):
            if span := re.fullmatch(r"(-?\d{1,3})-(-?\d{1,3})", name):
                names |= set(map(str, range(int(span[1]), int(span[2]) + 1)))
            else:
                names.add(level_name(name))
    return names
