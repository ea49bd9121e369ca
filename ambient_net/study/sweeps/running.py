"""Runs a scenario for every combination of some keys' values, in this process or on a cluster."""

import hashlib
import itertools
import json
import math
import traceback
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, suppress
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ambient_net.errors import InputError, InputWarning, SetupError, located
from ambient_net.mapping.grid import grid_of
from ambient_net.options import plain
from ambient_net.runtime.cluster import BroadcastValue, connected, spread
from ambient_net.runtime.code_digest import code_digest
from ambient_net.runtime.parallel import check_workers, cores
from ambient_net.runtime.progress import track
from ambient_net.runtime.writing import replacing
from ambient_net.scenario import Link, Scenario, load, rebuild
from ambient_net.scenario.io.bundle import ScenarioBundle
from ambient_net.scenario.keys import addresses, changed
from ambient_net.scenario.loading import ScenarioLike
from ambient_net.scenario.presets import preset_uses
from ambient_net.schemes.registry import is_registered
from ambient_net.study.sweeps.point import PointResult, collecting_warnings, run_point
from ambient_net.study.sweeps.result import Sweep, labels

MOST_POINTS = 100_000
_CALLS_SHOWN = 6

Outcome = PointResult | Exception


class _Label(NamedTuple):
    """Identifies a point: its row in the table, and the file that caches its result."""

    row: int
    cache_file: Path | None


class _Arguments(NamedTuple):
    """What a worker needs to run a point."""

    bundle: BroadcastValue[ScenarioBundle]
    document: dict[str, Any]


def sweep(
    scenario: ScenarioLike,
    settings: Mapping[str, Iterable[Any]] | None = None,
    *,
    seeds: int | Iterable[int] | None = None,
    folder: str | PathLike[str] | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
) -> Sweep:
    """Run a scenario for every combination of the values in `settings`.

    Each point runs all the parts that its scenario asks for. A point that fails gets an `error` in the table, the
    others go on, and one `InputWarning` counts the failures.

    Args:
        scenario: A `Scenario`, or anything that `load` takes.
        settings: The values of each key. Keys are like `radios.ue.power` or `tags.*.report_every`: see docs/sweeps.md.
        seeds: A list of seeds, or how many to take from the scenario's own seed upward.
        folder: Each finished point is saved under it, and a later sweep does not run that point again.
        scheduler: Address of a Dask scheduler that runs the points. By default they run on this machine.
        workers: Processes on this machine, by default one for each core. With 1, the calling process does the work.

    Returns:
        A `Sweep`. Its `table` has a row for each point, and its `dataset` a dimension for each key.

    Raises:
        InputError: A key is wrong, no point can be loaded, or there are more than 100,000 points.

    Example:
        >>> scenario = {
        ...     "radios": [{"name": "reader", "kind": "reader", "position": [0, 0, 1], "frequency": "915 MHz"}],
        ...     "links": [{"scheme": "monostatic", "source": "reader", "receiver": "reader"}],
        ...     "coverage": {"area": [[1, 0], [2, 1]], "resolution": 0.5},
        ... }
        >>> result = sweep(scenario, {"radios.reader.power": ["20 dBm", "30 dBm"]}, seeds=2, workers=1)
        >>> dict(result.dataset["coverage_monostatic_covered_share"].sizes)
        {'radios.reader.power': 2, 'seed': 2}
        >>> len(result.failed)
        0
    """
    scenario = load(scenario)
    check_workers(workers)
    axes = _axes(scenario, settings or {}, seeds)
    points = _Points(scenario, axes, Path(folder) / "points" if folder is not None else None)
    for _ in track(_run(points, scheduler, min(workers or cores(), points.count)), "Sweep", points.count):
        pass
    outcomes = [points.outcomes[index] for index in range(points.count)]
    results = [PointResult({}, []) if isinstance(outcome, Exception) else outcome for outcome in outcomes]
    keys = pd.DataFrame(itertools.product(*map(labels, axes.values())), columns=list(axes))
    metrics = pd.DataFrame([point.metrics for point in results], dtype=float)
    table = pd.concat([keys, metrics], axis=1)
    table["warnings"] = [" ".join(point.warnings) for point in results]
    table["error"] = [_error_text(outcome) if isinstance(outcome, Exception) else "" for outcome in outcomes]
    result = Sweep(table, axes, scenario.provenance(), points.resumed, preset_uses(points.links.values()))
    if len(failed := result.failed):
        first = ", ".join(f"{key} = {failed[key].iloc[0]}" for key in axes)
        message = f"{len(failed)} of {len(table)} points failed. The first, with {first}: {failed['error'].iloc[0]}"
        error = next(outcome for outcome in outcomes if isinstance(outcome, Exception))
        warnings.warn(message + _traceback_text(error), InputWarning, stacklevel=2)
    return result


def _axes(
    scenario: Scenario, settings: Mapping[str, Iterable[Any]], seeds: int | Iterable[int] | None
) -> dict[str, list[Any]]:
    """Check the settings, and return the list of values of each key, with the seeds as one more key."""
    given = [("seed" if plain(key) == "seed" else key, values) for key, values in settings.items()]
    if seeds is not None:
        given.append(("seed", range(scenario.seed, scenario.seed + seeds) if isinstance(seeds, int) else seeds))
    axes: dict[str, list[Any]] = {}
    for key, values in given:
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
            raise InputError(f"{values!r} is not a list of values", "Put it in [ ].", place=key)
        if key in axes:
            raise InputError("this key is given twice", "Give all its values in one list.", place=key)
        some = itertools.islice(values, MOST_POINTS + 1)
        axes[key] = [value.tolist() if isinstance(value, np.ndarray | np.generic) else value for value in some]
        if not axes[key] or len(set(labels(axes[key]))) < len(axes[key]):
            cause = "a value is listed twice" if axes[key] else "there are no values"
            raise InputError(cause, "List each value once.", place=key)
    if not axes:
        raise InputError("there is nothing to sweep", "Give a key and its values, such as seed=1,2,3.")
    if math.prod(map(len, axes.values())) > MOST_POINTS:
        raise InputError(f"the sweep has more than the limit of {MOST_POINTS:,} points", "Split it, or thin it out.")
    return axes


class _Points:
    """The points of a sweep. Each is loaded when it is needed, and its outcome is stored in `outcomes`."""

    def __init__(self, scenario: Scenario, axes: dict[str, list[Any]], folder: Path | None) -> None:
        self._scenario = scenario
        self._axes = axes
        self._folder = folder
        self._scenario_by_site = {repr(scenario.document.get("site")): scenario}
        self._bundles: dict[object, tuple[BroadcastValue[ScenarioBundle], str]] = {}
        self.count = math.prod(map(len, axes.values()))
        self.resumed = 0
        self.outcomes: dict[int, Outcome] = {}
        self.links: dict[tuple[str, str, str], Link] = {}  # one for each name, scheme and hardware among the points
        addresses(scenario.document, axes)  # so that a wrong key is refused before any point is run

    def tasks(self) -> Iterator[tuple[_Label, _Arguments]]:
        """The points that load and have no cached result. If none loads, as with a wrong key, raise the first error."""
        loaded = False
        for index, values in enumerate(itertools.product(*self._axes.values())):
            try:
                arguments, cache_file = self._load(values)
            except InputError as error:
                self.outcomes[index] = error
                continue
            loaded = True
            if cached := cache_file and _read_cached(cache_file):
                self.outcomes[index] = cached
                self.resumed += 1
            else:
                yield _Label(index, cache_file), arguments
        if not loaded and isinstance(first := self.outcomes[0], InputError):
            raise first

    def _load(self, values: tuple[Any, ...]) -> tuple[_Arguments, Path | None]:
        """Load a point. Its cache file is named by a hash of its tables, its bundle and the package's code."""
        changes = dict(zip(self._axes, values, strict=True))
        with located(self._scenario.file), collecting_warnings():
            document = changed(self._scenario.document, self._scenario.links, changes)
            site = repr(document.get("site"))
            point = rebuild(self._scenario_by_site.get(site, self._scenario), document)
            self._scenario_by_site.setdefault(site, point)
            if "coverage" in point.asks_for:
                grid_of(point)
            schemes = frozenset(link.scheme.name for link in point.links.values() if is_registered(link.scheme))
            if (key := (site, tuple(point.named_files), schemes)) not in self._bundles:
                bundle = ScenarioBundle.of(point)
                self._bundles[key] = BroadcastValue(bundle), _bundle_digest(bundle) if self._folder else ""
        self.links |= {(name, link.scheme.name, repr(link.tag)): link for name, link in point.links.items()}
        broadcast, digest = self._bundles[key]
        described = json.dumps(point.provenance()) + digest + code_digest("ambient_net")
        name = hashlib.blake2b(described.encode(), digest_size=16).hexdigest()
        return _Arguments(broadcast, point.document), self._folder and self._folder / f"{name}.json"

    def finish(self, index: int, cache_file: Path | None, outcome: Outcome) -> None:
        self.outcomes[index] = outcome
        if cache_file and not isinstance(outcome, Exception):
            with replacing(cache_file) as draft:
                draft.write_text(
                    json.dumps({"figures": outcome.metrics, "warnings": outcome.warnings}), encoding="utf-8"
                )


def _bundle_digest(bundle: ScenarioBundle) -> str:
    """A hash that is the same in each run. It takes the site as loaded, since its map may have been edited since."""
    from dask.base import tokenize

    return str(tokenize(bundle.site, bundle.files, [scheme.fingerprint for scheme in bundle.schemes]))


def _read_cached(cache_file: Path) -> PointResult | None:
    """The result that an earlier sweep saved, or None if the file is missing or damaged."""
    with suppress(OSError, ValueError, TypeError, KeyError, AttributeError, RecursionError):
        saved = json.loads(cache_file.read_text(encoding="utf-8"))
        metrics = {name: float(value) for name, value in saved["figures"].items()}
        return PointResult(metrics, list(map(str, saved["warnings"])))
    return None


def _run(points: _Points, scheduler: str | None, workers: int) -> Iterator[int]:
    """Run the points, yielding once for each that is finished. No cluster is started or called until there is work."""
    waiting = points.tasks()
    counted = 0
    first = list(itertools.islice(waiting, workers))
    tasks = itertools.chain(first, waiting)
    with ExitStack() as stack:
        if first and (scheduler is not None or len(first) > 1):
            outcomes = spread(stack.enter_context(connected(scheduler, len(first))), run_point, tasks)
        else:
            outcomes = ((label, _attempt(*arguments)) for label, arguments in tasks)
        for label, outcome in outcomes:
            points.finish(*label, outcome)
            finished = len(points.outcomes)
            yield from range(counted, finished)
            counted = finished


def _attempt(bundle: BroadcastValue[ScenarioBundle], document: dict[str, Any]) -> Outcome:
    try:
        return run_point(bundle, document)
    except Exception as error:
        return error


def _traceback_text(error: Exception) -> str:
    """The last calls before an exception that was not foreseen, such as one in a user's scheme."""
    if isinstance(error, InputError | SetupError):
        return ""
    return "\n" + "".join(traceback.format_tb(error.__traceback__, limit=-_CALLS_SHOWN)).rstrip()


def _error_text(error: Exception) -> str:
    return str(error) if isinstance(error, InputError | SetupError) else f"{type(error).__name__}: {error}"
