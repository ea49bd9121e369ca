"""Formats lists for the notes that say what was read, and warns of guesses."""

import warnings
from collections import Counter
from collections.abc import Iterable

from ambient_net.errors import InputWarning


def listed(names: Iterable[str], most: int = 12) -> str:
    """The names joined by commas. Those after the first `most` are only counted."""
    shown = [name[:60] for name in names]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most:,} more" if len(shown) > most else "")


def tallied(names: Iterable[str]) -> str:
    """Each name with how often it comes, the most frequent first."""
    return listed(f"{name[:40]} ({count:,})" for name, count in Counter(names).most_common())


def warn(place: object, message: str) -> None:
    """Tell the user, in every command, of a guess that shapes much of the site. `place` is a file or a key."""
    warnings.warn(f"{place}: {message}", InputWarning, stacklevel=3)
