"""The office example's whole map, beside the first release's map of the same scenario.

Today's map has the converged channel, the default uncertainty and every layer. The first release's is exact about the
drawing to depth 3. The target is to be no slower. The time includes reading the floor plan and tracing the radios.
"""

import sys
import tomllib

from _measuring import ROOT, measure

import ambient_net as an

RESOLUTION = 0.1  # the example's own
REPEATS = 3
MOST_GROWTH = 11


def office_map(resolution: float) -> int:
    """Maps the office, and returns the number of cells."""
    document = tomllib.loads((ROOT / "scenarios" / "office.toml").read_text())
    document["site"]["map"] = str(ROOT / "maps" / "office.geojson")
    document["coverage"]["resolution"] = resolution
    return int(an.coverage(document).ber.size)


def main() -> int:
    today = min(measure(office_map, RESOLUTION, warm_up=1.0) for _ in range(REPEATS))
    first = min(measure(office_map, RESOLUTION, warm_up=1.0, first_release=True) for _ in range(REPEATS))
    print(f"{today.result:,} cells: {today}")
    print(f"the first release: {first}")
    print(f"{first.seconds / today.seconds:.2f} times as fast")
    large = measure(office_map, RESOLUTION / 10**0.5, warm_up=1.0)
    growth = large.seconds / today.seconds
    print(f"{large.result:,} cells: {large}; {growth:.1f} times the time")
    return today.seconds > first.seconds or growth > MOST_GROWTH


if __name__ == "__main__":
    sys.exit(main())
