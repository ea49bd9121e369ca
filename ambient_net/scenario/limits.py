"""The largest scenarios and tables that are taken. docs/limitations.md states these figures."""

from ambient_net.errors import InputError

SCENARIO_MB = 20
TABLE_MB = 50
WORKBOOK_UNPACKED_MB = 200
TABLE_CELLS = 5_000_000
NESTING = 32

_MAX_COUNTS = {
    "tags": (100_000, "Split the site into several scenarios."),
    "radios": (2_000, "Keep those near the area of interest."),
    "readings": (100_000, "Average the readings at each place."),
    "links": (200, "Give one link a list of sources and receivers, or compare variants with a sweep."),
}


def require_few_enough(key: str, count: int) -> None:
    """Refuse a list of tags, radios or links that is over its limit. Any other list has the limit of tags."""
    limit, cure = _MAX_COUNTS.get(key, _MAX_COUNTS["tags"])
    if count > limit:
        raise InputError(f"there are {count:,} {key}, over the limit of {limit:,}", cure)
