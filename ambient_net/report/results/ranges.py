"""How far a link reaches, in words that agree between the map of the area and its close-ups."""

import xarray as xr

from ambient_net.mapping.result import CoverageResult
from ambient_net.mapping.summary import cells_read, reach_by_radio, touches_edge
from ambient_net.scenario import Link


class Ranges:
    """Coarse cells miss part of the ground beside a radio, and a close-up ends at its edge. Each corrects the other."""

    def __init__(self, coverage: CoverageResult, link: Link) -> None:
        self._coverage = coverage
        self._link = link

    def of_area(self, reliably: bool) -> str:
        """The greatest range on any of the maps, with its radio."""
        maps = [self._coverage.maps, *self._coverage.close_ups.values()]
        return _furthest([item for each in maps for item in self._reach(each, reliably).items()])

    def of_close_up(self, radio: str, reliably: bool) -> str:
        """Its range, unless that is only the size of the close-up, or the area's map shows reads further off."""
        maps = self._coverage.close_ups[radio]
        if touches_edge(cells_read(maps.sel(link=self._link.name), reliably)):
            return "out to its edge"
        own = self._reach(maps, reliably)
        of_area = self._reach(self._coverage.maps, reliably)
        if any(of_area.get(name, 0) > metres for name, metres in own.items()):
            return "and at spots further off on the map of the area"
        return _furthest(list(own.items()))

    def _reach(self, maps: xr.Dataset, reliably: bool) -> dict[str, float]:
        layers = maps.sel(link=self._link.name)
        return reach_by_radio(self._link, layers, cells_read(layers, reliably))


def _furthest(ranges: list[tuple[str, float]]) -> str:
    name, metres = max(ranges, key=lambda item: item[1])
    return f'up to {metres:.3g} m from "{name}"'
