"""A plan of the site as vector shapes, which assets/site_plan.html draws. It needs no script, and prints sharply."""

import base64
import io
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple
from unicodedata import east_asian_width

import numpy as np
import shapely
from numpy.typing import ArrayLike
from PIL import Image

from ambient_net.arrays import Extent, FloatArray
from ambient_net.devices.radios.radio import Radio
from ambient_net.mapping.backdrop import RadioMark, radio_marks, site_view, within
from ambient_net.scenario import Scenario
from ambient_net.site import Site, Storey
from ambient_net.units import show

# Lengths on the drawing are in its own units, which are about a pixel on a printed page.
_WIDTH = 660
_TALLEST = 620
_LETTER = 6.3
_LINE = 13
_LONGEST_LABEL = 28  # letters
_MOST_LABELS = 300
_MANY_MARKERS = 300  # beyond this, plain tags are drawn small
_LABEL_DISTANCES = (9, 20, 34, 50)
_LABEL_BEARINGS = np.radians([45, 315, 135, 225, 90, 270, 0, 180])


class Marker(NamedTuple):
    """A tag or a radio. Its `mark` is radio, failing, doubtful or plain, and its bearing is that of its beam."""

    x: float
    y: float
    mark: str
    text: str = ""
    bearing_deg: float | None = None


class Label(NamedTuple):
    """Text centred on (x, y), with the line that joins it to its marker if it stands far off."""

    x: float
    y: float
    text: str
    leader: str = ""

    @property
    def width(self) -> float:
        return _width_of(self.text)


def _width_of(text: str) -> float:
    """At a guess, since the reader's font is not known. The letters of East Asian scripts are twice as wide."""
    return round(_LETTER * sum(2 if east_asian_width(letter) in "WF" else 1 for letter in text) + 3, 1)


@dataclass
class SitePlan:
    """The shapes of one plan, in the drawing's units. y runs down."""

    extent: Extent
    scale: float
    """Units to the metre."""
    solids: str = ""
    walls: str = ""
    clutter: str = ""
    picture: str = ""
    """A PNG in base 64, which fills the extent."""
    markers: list[Marker] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
    room_names: list[Label] = field(default_factory=list)
    grid_lines: str = ""
    grid_names: list[Label] = field(default_factory=list)

    @property
    def size(self) -> list[float]:
        west, south, east, north = self.extent
        return [round((east - west) * self.scale, 1), round((north - south) * self.scale, 1)]

    @property
    def is_crowded(self) -> bool:
        return len(self.markers) > _MANY_MARKERS

    @property
    def scale_bar(self) -> tuple[float, str]:
        metres = round_below(100 / self.scale)
        return round(metres * self.scale, 1), show(metres, "m")

    def place(self, xy: ArrayLike) -> FloatArray:
        """(..., 2) places on the site, as points of the drawing."""
        west, _, _, north = self.extent
        return ((np.asarray(xy, float) - (west, north)) * (self.scale, -self.scale)).round(1)

    def path(self, lines: Iterable[ArrayLike]) -> str:
        """Lines of (n, 2) places on the site, as an SVG path."""
        return "".join("M" + " ".join(f"{x:g},{y:g}" for x, y in self.place(line).tolist()) for line in lines)


def round_below(limit: float) -> float:
    """The greatest of 1, 2, 5, 10, 20 and so on that is no more than the limit."""
    decade = 10.0 ** math.floor(math.log10(limit))
    return max(step * decade for step in (1, 2, 5) if step == 1 or step * decade <= limit)


def extent_around(points: FloatArray, site: Site | None) -> Extent:
    """An extent that holds (n, 2) places with a margin, and the site's building or the streets around them."""
    margin = max(0.15 * np.ptp(points, axis=0).max(), 20 if site else 1)
    if site and site.kind == "indoor":
        points = np.vstack([points, np.reshape(site.bounds, (2, 2))])
        margin = 0.03 * np.ptp(points, axis=0).max()
    west, south = points.min(axis=0) - margin
    east, north = points.max(axis=0) + margin
    return float(west), float(south), float(east), float(north)


def site_plan(
    scenario: Scenario, storey: Storey | None, extent: Extent, radios: Iterable[Radio], tags: list[Marker]
) -> SitePlan:
    """The walls of a storey, with those radios and tags that lie in the extent. Earlier tags get their labels first."""
    west, south, east, north = extent
    plan = SitePlan(extent, min(_WIDTH / (east - west), _TALLEST / (north - south)))
    section = within(site_view(scenario, storey).section, extent)
    plan.solids, plan.walls, plan.clutter = map(plan.path, section)
    markers = [
        Marker(mark.x, mark.y, "radio", label_of(mark), mark.bearing_deg)
        for mark in radio_marks(scenario, radios, storey)
    ]
    for marker in (*markers, *tags):
        if west <= marker.x <= east and south <= marker.y <= north:
            x, y = plan.place(marker[:2]).tolist()
            plan.markers.append(marker._replace(x=x, y=y))
    plan.labels = list(_labels(plan))
    return plan


def label_of(radio: RadioMark) -> str:
    return radio.label if radio.other_storey is None else f"{radio.label}, on storey {radio.other_storey}"


def _labels(plan: SitePlan) -> Iterator[Label]:
    """Put each label at the nearest place where it covers no marker, beam or other label, or leave it out."""
    boxes = [(marker.x - 6, marker.y - 6, marker.x + 6, marker.y + 6) for marker in plan.markers]
    for marker in plan.markers:
        if marker.bearing_deg is not None:
            tip = np.array(marker[:2]) + 18 * _toward(math.radians(marker.bearing_deg))
            boxes.append((*(tip - 7), *(tip + 7)))
    taken = np.reshape(boxes, (-1, 4))
    for marker in [marker for marker in plan.markers if marker.text][:_MOST_LABELS]:
        text = marker.text if len(marker.text) <= _LONGEST_LABEL else marker.text[: _LONGEST_LABEL - 1] + "…"
        half = np.array([_width_of(text), _LINE]) / 2
        for distance, bearing in ((distance, bearing) for distance in _LABEL_DISTANCES for bearing in _LABEL_BEARINGS):
            corner = np.array(marker[:2]) + distance * _toward(bearing)
            centre = corner + np.sign(_toward(bearing).round(3)) * half
            covers = ((centre - half < taken[:, 2:]) & (centre + half > taken[:, :2])).all(axis=1).any()
            if not covers and (centre >= half).all() and (centre + half <= plan.size).all():
                taken = np.vstack([taken, [*(centre - half), *(centre + half)]])
                leader = f"M{marker.x},{marker.y} {corner[0]:.1f},{corner[1]:.1f}"
                yield Label(round(centre[0], 1), round(centre[1], 1), text, leader)
                break


def _toward(bearing: float) -> FloatArray:
    return np.array([math.sin(bearing), -math.cos(bearing)])


def name_rooms(plan: SitePlan, storey: Storey) -> None:
    """Write each room's name where it fits, as near the room's middle as the markers and their labels allow."""
    taken = shapely.STRtree(
        [_box(each) for each in plan.labels] + [shapely.Point(each[:2]).buffer(7) for each in plan.markers]
    )
    for room in storey.rooms:
        outline = shapely.transform(room.outline, plan.place)
        middle = shapely.point_on_surface(outline)
        for lines_down in (0, -1, 1, -2, 2, -3, 3):
            label = Label(round(middle.x, 1), round(middle.y + lines_down * _LINE, 1), room.name)
            if outline.buffer(4).contains(_box(label)) and not len(taken.query(_box(label))):
                plan.room_names.append(label)
                break


def _box(label: Label) -> shapely.Polygon:
    half = label.width / 2
    return shapely.box(label.x - half, label.y - _LINE / 2, label.x + half, label.y + _LINE / 2)


def png_of(colours: FloatArray) -> str:
    """(rows, columns, 3) levels up to 255, with the southernmost row first, as a PNG in base 64."""
    file = io.BytesIO()
    Image.fromarray(colours[::-1].round().astype(np.uint8)).quantize(16).save(file, "PNG")
    return base64.b64encode(file.getvalue()).decode()
