"""The `[plan]` table."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import shapely
from pydantic import AfterValidator, ConfigDict, Field, field_validator, model_validator

from ambient_net.devices.placed import Placed, Position
from ambient_net.devices.radios.radio import Radio
from ambient_net.devices.tag import Mounted
from ambient_net.errors import InputError, located
from ambient_net.options import Names, Options, choose
from ambient_net.scenario.placing import is_distant, place
from ambient_net.scenario.tables.link import Link
from ambient_net.site import Site
from ambient_net.units import Coordinate, Distance, Duration, Length, Share

MOST_TAGS = 5000

Corners = tuple[tuple[float, float], ...]


def outline(corners: Corners) -> shapely.Polygon:
    """The rectangle between two corners, or the polygon through more."""
    return shapely.box(*corners[0], *corners[1]) if len(corners) == 2 else shapely.Polygon(corners)


def _require_area(corners: Corners) -> Corners:
    if len(corners) < 2 or not outline(corners).is_valid:
        cure = "Give two opposite corners of a rectangle, or a polygon's corners in their order round it."
        raise InputError("these corners enclose no area, or their sides cross", cure)
    return corners


AreaCorners = Annotated[tuple[tuple[Coordinate, Coordinate], ...], AfterValidator(_require_area)]


class Target(Mounted, Placed):
    """An asset that needs a tag. It may lie inside a solid, such as a rack, if its radius reaches out of it."""

    radius: Distance | None = None
    """How far from the asset its tag may be. Default: the plan's `radius`."""
    link: str | None = None
    """The link of its tag. Default: the plan's `link`."""
    report_every: Duration | None = None
    """Time between its tag's reports. Default: the plan's `report_every`."""


class Roaming(Options):
    """Where a radio such as a phone may be: one of `positions`, `route` and `region`. All places count equally."""

    radio: str
    """The radio's name."""
    positions: tuple[Position, ...] = ()
    """Its possible places, each `[x, y, z]`, or `[x, y]` at the radio's own height above the ground."""
    route: tuple[Position, ...] = ()
    """The corners of a line that it moves along."""
    region: AreaCorners | None = None
    """Two corners of a rectangle, or the corners of a polygon, that it moves within."""
    samples: int = Field(default=24, ge=2, le=1000)
    """Places on a route or in a region that the search tries. The final figures come from twice as many others."""

    @model_validator(mode="after")
    def _check_one_form(self) -> Self:
        if sum(map(bool, (self.positions, self.route, self.region))) != 1:
            raise InputError("it is not clear where the radio may be", "Give one of positions, route and region.")
        if self.route and len({corner[:2] for corner in self.route}) < 2:
            raise InputError("the route leads nowhere", "Give two or more different corners.", place="route")
        return self


class Candidate(Placed):
    """A place where one more radio could stand. Any further key replaces that of the radio that it is `like`."""

    model_config = ConfigDict(extra="allow")

    like: str
    """The radio whose kind, settings and parts in the links it copies."""


class PlanTable(Options):
    """What the planner is to place. The BER target and the mounting tolerance are those of `[coverage]`."""

    link: Names | None = None
    """The link of every tag, or a list to choose from. Default: the planner chooses among all."""
    tags: int | None = Field(default=None, ge=1, le=MOST_TAGS)
    """Place this many tags anywhere in the coverage area."""
    targets: tuple[Target, ...] = Field(default=(), max_length=MOST_TAGS)
    """Place one tag within reach of each of these assets: a list of tables, or a CSV or xlsx file."""
    radius: Distance = 0.25
    """How far from its asset a tag may be."""
    report_every: Duration | None = None
    """Time between each tag's reports. Default: it sends frames back to back."""
    objective: Literal["reliability", "reads_per_hour"] | None = None
    """What the tags are placed for. Default: `reads_per_hour` if a crowd takes part in each of their links and none of
    `min_reliability`, `roaming`, `candidates` and `max_radios` is given, and otherwise `reliability`."""
    min_reliability: Share | None = Field(default=None, gt=0)
    """A tag that is less likely than this to meet the BER target is left out. Default: every tag that is of any use is
    placed, and a weak one gets advice."""
    min_spacing: Distance = 0.1
    """Least distance between two tags."""
    allowed: tuple[AreaCorners, ...] = ()
    """Tags go only inside these regions, each two corners of a rectangle or the corners of a polygon."""
    forbidden: tuple[AreaCorners, ...] = ()
    """No tag goes inside these regions."""
    mount: Literal["anywhere", "wall"] = "anywhere"
    """`"wall"` puts every tag in front of a wall or of the face of a solid."""
    standoff: Length | None = None
    """Distance of a tag from the line of its wall. Default: 1 cm more than the mounting tolerance."""
    heights: tuple[Distance, ...] = Field(default=(), max_length=16)
    """Heights above the ground to choose from. Default: each asset's own, or that of `[coverage]`."""
    max_symbol_time: Duration | None = None
    """Weak tags get symbols of 2, 4, 8, … times their link's, up to this. Default: a link that states its `symbol_time`
    keeps it, and any other may go to 16 times its scheme's."""
    roaming: tuple[Roaming, ...] = ()
    """Radios whose place is uncertain."""
    candidates: tuple[Candidate, ...] = Field(default=(), max_length=200)
    """Places for further radios. The planner takes the fewest that bring all assets to `min_reliability`, or 0.9."""
    max_radios: int | None = Field(default=None, ge=0)
    """Add no more than this many radios. Without `candidates`, the planner proposes places on ceilings and walls.
    Without `tags` and `targets`, it sites and aims readers for the scenario's own tags."""
    read_share: Share = Field(default=0.995, gt=0)
    """For fixed tags: no more antennas are added once this share of the tags is expected to be read."""
    ports: int = Field(default=4, ge=1, le=64)
    """For fixed tags in an inventory: the antennas that one reader can drive."""
    time_limit: Duration = 10.0
    """Time allowed to the assignment solver, and again to the siting solver. The best plan found by then is kept."""

    @field_validator("tags", mode="before")
    @classmethod
    def _require_count(cls, tags: Any) -> Any:
        if isinstance(tags, list) or (isinstance(tags, str) and tags.lower().endswith((".csv", ".xlsx"))):
            cure = "Give assets as targets. Tags that are there already go at the top of the file, above any [heading]."
            raise InputError("under [plan], this is the number of tags to place", cure)
        return tags

    @field_validator("allowed", "forbidden", mode="before")
    @classmethod
    def _require_list_of_regions(cls, regions: Any) -> Any:
        first = regions[0] if isinstance(regions, list) and regions else None
        if isinstance(first, list) and first and not isinstance(first[0], list):
            raise InputError("this is one region, not a list of them", "Put one more pair of [ ] round it.")
        return regions

    @property
    def key_of_reliability(self) -> str | None:
        """The first key that is given of those which only a plan by reliability uses."""
        keys = ("min_reliability", "roaming", "candidates", "max_radios")
        return next((key for key in keys if getattr(self, key)), None)

    @model_validator(mode="after")
    def _one_task(self) -> Self:
        adds_radios = bool(self.candidates) or self.max_radios is not None
        if (self.tags is None) == (not self.targets) and (self.targets or not adds_radios):
            cause = "tags and targets are both given" if self.targets else "there is nothing to place"
            raise InputError(cause, "Give either a number, such as tags = 4, or a list of assets as targets.")
        if (self.candidates or self.max_radios) and self.tags:
            key = "candidates" if self.candidates else "max_radios"
            raise InputError("radios are sited for assets", "List the assets as targets.", place=key)
        if self.objective == "reads_per_hour" and self.key_of_reliability:
            cure = "Remove it, or the objective."
            raise InputError("this key is for a plan by reliability", cure, place=self.key_of_reliability)
        if self.standoff is not None and self.mount != "wall":
            raise InputError("only a tag on a wall has a standoff", 'Add mount = "wall".', place="standoff")
        return self


def resolved(
    table: PlanTable,
    site: Site | None,
    links: Mapping[str, Link],
    radios: Mapping[str, Radio],
    height: float = 1.5,
    folder: Path | None = None,
) -> PlanTable:
    """A checked copy, with the scenario's own names and three numbers to each position.

    An asset that states no height is `height` above the ground. A mistake's place is given from within `[plan]`.
    """
    if not links:
        raise InputError("there is no link to plan for", "Add a [[links]] table.")
    if table.mount == "wall" and site is None:
        raise InputError("there are no walls without a site", "Add [site] with a map.", place="mount")
    with located(place="link"):
        names = tuple(dict.fromkeys(choose(name, links, "link") for name in table.link or links))
    site_without_solids = replace(site, roofs=site.roofs[:0], bottoms=site.bottoms[:0]) if site else None
    movable = {radio.name: radio for link in links.values() for radio in link.radios if not is_distant(radio)}
    builders: dict[str, Any] = {
        "targets": lambda target: _target(target, table, site_without_solids, links, height),
        "roaming": lambda roaming: _roaming(roaming, site, movable),
        "candidates": lambda candidate: _candidate(candidate, site, movable, radios, folder),
    }
    changes: dict[str, Any] = {"link": names}
    for key, build in builders.items():
        built: dict[str, Any] = {}
        for index, written in enumerate(getattr(table, key)):
            with located(place=f"{key}[{index}]"):
                item = build(written)
                name = item.radio if key == "roaming" else item.name
                if built.setdefault(name, item) is not item:
                    raise InputError(f'"{name}" is listed twice', "Keep one of them, or give each its own name.")
        changes[key] = tuple(built.values())
    return table.model_copy(update=changes)


def _target(target: Target, table: PlanTable, site: Site | None, links: Mapping[str, Link], height: float) -> Target:
    with located(place="link"):
        changes = {
            "link": target.link and choose(target.link, links, "link"),
            "radius": table.radius if target.radius is None else target.radius,
            "report_every": target.report_every or table.report_every,
        }
    level = {"height": height} if target.height is None and len(target.position or ()) < 3 else {}
    return place(target.model_copy(update=changes | level), site)


def _roaming(roaming: Roaming, site: Site | None, radios: Mapping[str, Radio]) -> Roaming:
    with located(place="radio"):
        radio = radios[choose(roaming.radio, radios, "radio of a link on the site")]
    height_above_ground = float(radio.point[2] - (site.ground_height(radio.point)[0] if site else 0))
    changes: dict[str, Any] = {"radio": radio.name}
    for key in ("positions", "route"):
        points = [
            Placed(name=radio.name, position=at, height=None if at[2:] else height_above_ground)
            for at in getattr(roaming, key)
        ]
        try:
            changes[key] = tuple(place(point, site).position for point in points)
        except InputError as error:
            raise InputError(error.cause, error.cure, place=key) from None
    return roaming.model_copy(update=changes)


def _candidate(
    candidate: Candidate,
    site: Site | None,
    templates: Mapping[str, Radio],
    radios: Mapping[str, Radio],
    folder: Path | None,
) -> Candidate:
    if candidate.name in radios:
        raise InputError(f'a radio is already named "{candidate.name}"', "Give each its own name.", place="name")
    with located(place="like"):
        template = templates[choose(candidate.like, templates, "radio of a link on the site")]
    type(template).parse({"name": candidate.name} | (candidate.model_extra or {}), folder)
    return place(candidate, site).model_copy(update={"like": template.name})
