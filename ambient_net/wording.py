"""Formats numbers and lists of names for the sentences that describe results."""

from collections.abc import Iterable

from ambient_net.units import show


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


def listed(names: Iterable[str], most: int = 4) -> str:
    """The first `most` names in quotes, and the number of the others."""
    names = list(names)
    shown = ", ".join(f'"{name}"' for name in names[:most])
    return f"{shown} and {len(names) - most:,} more" if len(names) > most else shown


def bit_rate(bits_per_second: float) -> str:
    return show(float(f"{bits_per_second:.3g}"), "b/s") if bits_per_second >= 1 else "under 1 b/s"
