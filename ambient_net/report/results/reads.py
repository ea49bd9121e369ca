"""How often crowds read a tag, in plain words."""

import math
from collections.abc import Iterator
from typing import Any

from ambient_net.mapping.result import CoverageResult
from ambient_net.scenario import Link
from ambient_net.site import Site
from ambient_net.units import show, time_in_words, to_significant
from ambient_net.wording import compass, percent

_TELLING_DB = 10.0  # from which the path loss is named as a reason: an assumption


def describe_reads(coverage: CoverageResult) -> list[str]:
    """For each link with a crowd: where its tags are read and how often, and then why."""
    lines: list[str] = []
    links = coverage.scenario.links
    for name, totals in coverage.summary["links"].items():
        if "reads" in totals:
            tag = f'A tag of "{name}"' if len(links) > 1 else "A tag"
            lines += [
                *_where(tag, totals["reads"], links[name], coverage.scenario.site),
                _why(links[name], totals["reads"]),
            ]
    return lines


def _where(tag: str, reads: dict[str, Any], link: Link, site: Site | None) -> Iterator[str]:
    if not reads["daily_share"]:
        yield f"{tag} is read less than once a day, anywhere on this map."
        return
    yield (
        f"{tag} is read once an hour or more on {percent(reads['hourly_share'])} of the open ground, and once a day "
        f"or more on {percent(reads['daily_share'])} of it."
    )
    yield (
        f"Where: the best tenth of the ground gets {reads['best_tenth_per_hour']:,.{_decimals(reads)}f} reads an hour "
        f"or more, and its largest patch lies {_place_in_words(reads['best_patch_m'], link, site)}. These are "
        f"averages, and reads come in bursts. The chance of a read within {time_in_words(reads['within_s'])} is "
        f"{percent(reads['best_tenth_probability'])} on the best tenth, and {percent(reads['median_probability'])} "
        "at a typical spot that is read daily."
    )


def _place_in_words(xy: list[float], link: Link, site: Site | None) -> str:
    """A place by its distance and compass direction from the nearest of the link's far radios."""
    far_radios = [link.scheme.near_and_far(*pair)[1] for pair in link.pairs]
    landmark = min(far_radios, key=lambda radio: math.dist(radio.point[:2], xy))
    east, north = xy - landmark.point[:2]
    distance = to_significant(math.hypot(east, north), 2)
    if distance < 1:
        return f'around "{landmark.name}"'
    if site and site.rotation_deg:  # the map's axes are not those of the compass
        return f'{distance:,g} m from "{landmark.name}", at x = {xy[0]:,.0f} m and y = {xy[1]:,.0f} m'
    direction = compass(math.degrees(math.atan2(east, north)))
    return f'about {distance:,g} m {direction} of "{landmark.name}"'


def _decimals(reads: dict[str, Any]) -> int:
    return 0 if reads["best_tenth_per_hour"] >= 10 else 1 if reads["best_tenth_per_hour"] >= 1 else 2


def _why(link: Link, reads: dict[str, Any]) -> str:
    near_radio, far_radio = link.scheme.near_and_far(*link.pairs[0])
    near = "phone" if near_radio.kind == "lte-ue" else link.scheme.near_end
    far = "base station" if far_radio.kind == "lte-bs" else "receiver"
    frame_time = show(reads["frame_time_s"], "s", digits=2)
    why = (
        f"Why: a tag is read while a connected {near} is close to it, or while it is itself close to the {far}. "
        f"A frame takes {frame_time}, and {reads['steady_members']:,.0f} of the "
        f"{reads['members']:,} people stand still with a connected {near} for that long."
    )
    spread_db = reads["best_tenth_gain_db"] - reads["worst_tenth_gain_db"]  # of the path to the receiver
    if link.scheme.near_end == "source" and _TELLING_DB < spread_db < math.inf:
        why += (
            f" The best spots have a good path to the {far}: it loses {-reads['best_tenth_gain_db']:.0f} dB, "
            f"against {-reads['worst_tenth_gain_db']:.0f} dB from the worst tenth."
        )
    return why
