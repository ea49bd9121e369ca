"""Formats numbers and lists of names for sentences."""

from collections.abc import Iterable

from ambient_net.units import show

_COMPASS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")


def percent(share: float) -> str:
    """A share as a whole percentage, which is never rounded to 0% or to 100%.

    Example:
        >>> percent(0.5), percent(0.999)
        ('50%', 'over 99%')
    """
    if 0 < share < 0.01:
        return "under 1%"
    if 0.99 < share < 1:
        return "over 99%"
    return f"{share:.0%}"


def counted(count: int, noun: str) -> str:
    """A count with its noun, such as "1 tag" or "2 tags"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def quoted(names: Iterable[str], most: int = 4) -> str:
    """The first `most` names in quotes, and the number of the others."""
    names = list(names)
    shown = ", ".join(f'"{name}"' for name in names[:most])
    return f"{shown} and {len(names) - most:,} more" if len(names) > most else shown


def bit_rate(bits_per_second: float) -> str:
    return show(bits_per_second, "b/s", digits=3) if bits_per_second >= 1 else "under 1 b/s"


def joined(words: Iterable[str]) -> str:
    """One or more words as "a, b and c"."""
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def compass(bearing_deg: float) -> str:
    """The nearest of the eight compass points, such as "north-east"."""
    return _COMPASS[round(bearing_deg / 45) % len(_COMPASS)]
