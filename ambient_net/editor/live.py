"""Keeps the coverage map up to date: a draft at once, then a refined preview, and then the full map."""

import math
import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError
from dataclasses import dataclass, field
from typing import Any

import xarray as xr

from ambient_net.editor.failures import failure_in_words
from ambient_net.editor.news import News
from ambient_net.editor.project.checking import collecting_warnings
from ambient_net.mapping.grid import grid_of
from ambient_net.mapping.maps import coverage
from ambient_net.mapping.preview import preview
from ambient_net.mapping.result import CoverageResult
from ambient_net.mapping.storeys import by_storey
from ambient_net.mapping.summary import summarise
from ambient_net.report.page.layers import layers_of
from ambient_net.report.page.packing import pack_grid
from ambient_net.report.results.coverage import describe_coverage
from ambient_net.runtime.parallel import cancelled_by
from ambient_net.runtime.progress import reporting_to
from ambient_net.scenario import Scenario
from ambient_net.wording import percent

_DRAFT_CELLS = 900
_REFINED_CELLS = 4000
_MOST_SENT = 500_000  # cells
_WITHOUT_EFFECT = ("name", "plan", "simulation")  # tables that no map depends on


@dataclass(eq=False)
class _Request:
    scenario: Scenario
    revision: int
    cancelled: threading.Event = field(default_factory=threading.Event)
    stage: str = "draft"


@dataclass(frozen=True)
class _Result:
    request: _Request
    stage: str
    storeys: dict[int, xr.Dataset]
    """The maps by the index of their storey."""
    figures: dict[str, Any]


class LiveCoverage:
    """Works on one thread of its own, and publishes the topics `coverage` and `mapping`, which is its progress."""

    def __init__(self, news: News) -> None:
        self._news = news
        self._changed = threading.Condition()
        self._wanted: _Request | None = None
        self._running: _Request | None = None
        self._result: _Result | None = None
        self._storey = 0
        self._link: str | None = None
        self._closed = False
        self._thread = threading.Thread(target=self._work, name="coverage", daemon=True)
        self._thread.start()

    def follow(self, scenario: Scenario | None, revision: int, dragging: bool = False) -> None:
        """Map this scenario, and cancel the work on any older one.

        While something is being dragged, a draft that is under way may finish. Otherwise none would ever be shown.
        """
        with self._changed:
            if scenario is None or not scenario.links:
                self._wanted = None
                self._result = None
                self._news.publish(coverage=None, mapping=None)
            elif not (self._wanted and _gives_same_maps(scenario, self._wanted.scenario)):
                self._wanted = _Request(scenario, revision)
                self._news.publish(mapping={"stage": "draft"})
            running = self._running
            is_spared = dragging and self._wanted and running and running.stage == "draft"
            if running and running is not self._wanted and not is_spared:
                running.cancelled.set()
            self._changed.notify_all()

    def show(self, storey: int, link: str | None) -> None:
        """Choose the storey and the link that the page is sent."""
        with self._changed:
            self._storey = storey
            self._link = link
            if self._result and storey in self._result.storeys:
                self._publish(self._result)
            elif wanted := self._wanted:
                self._wanted = None
                self.follow(wanted.scenario, wanted.revision)

    def close(self) -> None:
        self._closed = True
        self.follow(None, 0)
        self._thread.join(timeout=10)

    def _work(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._closed or self._wanted not in (None, self._running))
                if self._closed or (request := self._wanted) is None:
                    return
                self._running = request
            try:
                with cancelled_by(request.cancelled):
                    self._map(request)
            except CancelledError:
                pass
            except Exception as error:
                self._report(request, {"stage": "failed", "error": failure_in_words(error)})

    def _map(self, request: _Request) -> None:
        for result in self._stages(request):
            with self._changed:
                if not request.cancelled.is_set():
                    self._result = result
                    self._publish(result)
                if request is not self._wanted:
                    return
        self._report(request, None)

    def _stages(self, request: _Request) -> Iterator[_Result]:
        scenario = request.scenario
        grid = grid_of(scenario)
        storey = min(self._storey, len(grid.storeys) - 1)
        links = len(scenario.links)
        previews = [("draft", _DRAFT_CELLS), ("refined", _REFINED_CELLS)]
        if len(grid.x) * len(grid.y) * len(grid.storeys) * links < 2 * _REFINED_CELLS:
            del previews[1]  # the full map is hardly slower
        for request.stage, cells in previews:
            self._report(request, {"stage": request.stage})
            with collecting_warnings():
                maps = preview(scenario, storey, cells // links, draft=request.stage == "draft")
            yield _Result(request, request.stage, {storey: maps}, {})

        def progress(what: str, done: int, total: int) -> None:
            self._report(request, {"stage": "full", "share": done / total if what == "Coverage" else 0})

        request.stage = "full"
        with collecting_warnings() as messages, reporting_to(progress):
            full = CoverageResult(scenario, coverage(scenario), {})
        figures = {"summary": full.summary, "lines": describe_coverage(full), "warnings": messages}
        yield _Result(request, "full", dict(enumerate(by_storey(full.maps))), figures)

    def _report(self, request: _Request, progress: dict[str, Any] | None) -> None:
        with self._changed:
            if request is self._wanted:
                self._news.publish(mapping=progress)

    def _publish(self, result: _Result) -> None:
        storey = self._storey if self._storey in result.storeys else max(result.storeys)
        links = result.request.scenario.links
        link = links.get(self._link or "") or next(iter(links.values()))
        whole = result.storeys[storey]
        stride = math.ceil(math.sqrt(whole.sizes["x"] * whole.sizes["y"] / _MOST_SENT))
        maps = whole.isel(x=slice(None, None, stride), y=slice(None, None, stride))
        shown = {
            "revision": result.request.revision,
            "stage": result.stage,
            "storey": storey,
            "link": link.name,
            "share": percent(summarise(result.request.scenario, whole)["links"][link.name]["reliable_share"]),
            **pack_grid(maps, stride),
            "layers": layers_of(link, maps),
        }
        self._news.publish(coverage=shown | result.figures)


def _gives_same_maps(one: Scenario, other: Scenario) -> bool:
    def tables(scenario: Scenario) -> dict[str, Any]:
        return {key: value for key, value in scenario.document.items() if key not in _WITHOUT_EFFECT}

    return one.site is other.site and tables(one) == tables(other)
