"""Reads a scenario and checks all that can be checked before any long work."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any, Protocol, TypeVar

import numpy as np
from pydantic import Field

from ambient_net.devices.radios.fm import FmStation
from ambient_net.devices.radios.kinds import KINDS
from ambient_net.devices.radios.radio import Radio
from ambient_net.errors import InputError, InputWarning, located, refuse_misspelt
from ambient_net.options import UNKNOWN_KEY, Options, choose, plain
from ambient_net.scenario import limits
from ambient_net.scenario.cells import schedule_cells
from ambient_net.scenario.checks import look_like_degrees, warn_of_likely_mistakes
from ambient_net.scenario.crowd_load import crowd_loads
from ambient_net.scenario.io.file_names import remember_folder, seen_from
from ambient_net.scenario.io.spreadsheet import Sheet, read_sheet
from ambient_net.scenario.io.spreadsheet.floors import settle_floor_column
from ambient_net.scenario.io.toml_text import read_toml
from ambient_net.scenario.named_files import noting_files, restoring
from ambient_net.scenario.placing import is_distant, middle, place
from ambient_net.scenario.scenario import Scenario
from ambient_net.scenario.tables.calibration import CalibrationTable
from ambient_net.scenario.tables.channel import ChannelTable
from ambient_net.scenario.tables.coverage import CoverageTable
from ambient_net.scenario.tables.crowd import CrowdTable
from ambient_net.scenario.tables.link import Link, build_link
from ambient_net.scenario.tables.plan import PlanTable, Target, resolved
from ambient_net.scenario.tables.simulation import SimulationTable
from ambient_net.scenario.tables.tag import Tag
from ambient_net.scenario.tables.uncertainty import UncertaintyTable
from ambient_net.site import Site, SiteOptions, load_site
from ambient_net.site.scene_export import exported, is_sionna_scene
from ambient_net.version import FORMAT

ScenarioLike = Scenario | Mapping[str, Any] | str | PathLike[str]


class Document(Options):
    """The top of a scenario file."""

    format: int = Field(default=FORMAT, ge=1)
    """Version of the file format."""
    name: str | None = None
    """Title of the figures and the report. Default: the file's name."""
    seed: int = Field(default=1, ge=0, lt=2**63)
    """Seed of every random number."""
    site: dict[str, Any] | None = None
    channel: ChannelTable = ChannelTable()
    uncertainty: UncertaintyTable = UncertaintyTable()
    radios: list[Any] = Field(default=[])
    """`[[radios]]` tables, or the name of a CSV or xlsx file."""
    links: list[Any] = Field(default=[])
    tags: list[Any] = Field(default=[])
    """`[[tags]]` tables, or the name of a CSV or xlsx file."""
    crowds: list[Any] = Field(default=[])
    coverage: CoverageTable = CoverageTable()
    simulation: SimulationTable = SimulationTable()
    plan: PlanTable | None = None
    calibration: CalibrationTable | None = None


_TABLES: dict[str, type[Options]] = {
    "[site]": SiteOptions,
    "[channel]": ChannelTable,
    "[uncertainty]": UncertaintyTable,
    "[[radios]]": Radio,
    "[coverage]": CoverageTable,
    "[simulation]": SimulationTable,
    "[plan]": PlanTable,
}


def load(scenario: ScenarioLike) -> Scenario:
    """Read a scenario and its map, and check them. No rays are traced yet.

    Args:
        scenario: The path of a TOML file, a dict of the same shape, or a `Scenario`, which is returned as it is.
            Paths in a file are relative to its folder, and paths in a dict to the current folder. Those that were
            copied from a scenario's `document` still name the same files. docs/scenario.md lists the keys.

    Returns:
        The scenario, with quantities in SI units and every position as x, y and z in metres.

    Raises:
        InputError: For the first mistake. It names the file, the place, the cause and the cure.

    Warns:
        InputWarning: For input that is valid but probably not what was meant, such as a radio off the map.

    Example:
        >>> reader = {"name": "gate", "kind": "reader", "position": [2, 3], "frequency": "915 MHz"}
        >>> radio = load({"radios": [reader]}).radios["gate"]
        >>> radio.position, radio.frequency
        ((2.0, 3.0, 1.5), 915000000.0)
    """
    if isinstance(scenario, Scenario):
        return scenario
    if isinstance(scenario, Mapping):
        built = build(seen_from(Path.cwd(), _normalised_document(scenario)), Path.cwd(), None)
    elif isinstance(scenario, str | PathLike):
        file = Path(scenario)
        with located(file):
            built = build(read_toml(file), file.resolve().parent, file)
    else:
        usual = "Give the path of a TOML file, or a dict of its shape."
        cure = "Give its .scenario." if hasattr(scenario, "scenario") else usual
        raise InputError(f"an object of type {type(scenario).__name__} is not a scenario", cure)
    warn_of(built)
    return built


def _load_variant(scenario: Scenario, tables: Mapping[str, Any]) -> Scenario:
    """`load` for a changed copy of the scenario's tables, which keeps its folder and any unchanged site."""
    variant = rebuild(scenario, seen_from(scenario.folder, _normalised_document(tables)))
    warn_of(variant)
    return replace(variant, sheets=tuple(dict.fromkeys(scenario.sheets + variant.sheets)))


def warn_of(scenario: Scenario) -> None:
    """Give the warnings of `load` for a scenario from `build`."""
    warn_of_likely_mistakes(scenario)
    if scenario.calibration:
        scenario.calibration.warn_if_stale(scenario.site, scenario.radios)


def rebuild(scenario: Scenario, document: Mapping[str, Any]) -> Scenario:
    """The scenario of a changed copy of `scenario.document`. An unchanged site is not read again."""
    site = scenario.site if document.get("site") == scenario.document.get("site") else None
    with located(scenario.file), restoring(scenario.named_files):
        return build(document, scenario.folder, scenario.file, site)


def build(written: Mapping[str, Any], folder: Path, file: Path | None, site: Site | None = None) -> Scenario:
    """The scenario of these tables. `site`, if given, is what their `[site]` table describes."""
    document = _normalised_document(written)
    if not document:
        raise InputError("the scenario is empty", "Start from an example: ambient-net init.")
    with _suggesting_other_tables(), noting_files() as named_files, ExitStack() as stack:
        sheets = {}
        for key, owner, kinds in (
            ("radios", document, KINDS.values()),
            ("tags", document, [Tag]),
            ("plan.targets", document.get("plan"), [Target]),
        ):
            if sheet := _fill_from_sheet(owner, key.removeprefix("plan."), kinds, folder):
                stack.enter_context(sheet.locating_errors(key))
                sheets[key] = sheet
        for key in ("radios", "links", "tags", "crowds"):
            with located(place=key):
                if not isinstance(document.get(key, []), list):
                    raise InputError("this is not a list of tables", f"Write each under [[{key}]], with two brackets.")
                limits.require_few_enough(key, len(document.get(key, [])))
        top = Document.parse(document, folder)
        if top.site is not None and site is None:
            with located(place="site"):
                site = load_site(SiteOptions.parse(top.site, folder), folder)
        for sheet in sheets.values():
            _require_metres(sheet, site)
        for key, sheet in sheets.items():
            settle_floor_column(sheet, key, site)
        if "plan.targets" in sheets:
            top = Document.parse(document, folder)
        files = tuple(sheet.file for sheet in sheets.values())
        return replace(_assemble(document, top, folder, file, site), sheets=files, named_files=named_files)


@contextmanager
def _suggesting_other_tables() -> Iterator[None]:
    """An unknown key that another table knows was probably written under the wrong heading."""
    try:
        yield
    except InputError as error:
        if error.file or not error.cause.startswith(UNKNOWN_KEY):
            raise
        key = plain((error.place or "").rpartition(".")[2])
        guessed = error.cure.startswith("Did you mean")
        destinations = [
            f"under {heading}" for heading, table in _TABLES.items() if key in table.model_fields and not guessed
        ]
        if key in ("format", "name", "seed", "radios", "tags"):
            destinations = ["to the top of the file, above the first [heading]"]
        if not destinations:
            raise
        cure = f"{error.cure} Or move it {' or '.join(destinations)}."
        raise InputError(error.cause, cure, place=error.place) from None


def _normalised_document(written: Mapping[str, Any]) -> dict[str, Any]:
    """A deep copy with the spelling of its top-level keys normalised. A newer file format is refused."""
    document: dict[str, Any] = {}
    for key, value in written.items():
        if plain(key) in document:
            raise InputError("this key is given twice", "Spell it the same way each time.", place=str(key))
        with located(place=str(key)):
            document[plain(key)] = _deep_copy(value)
    version = str(document.get("format", FORMAT)).strip().partition(".")[0]
    if version.isdecimal() and int(version[:9]) > FORMAT:
        cause = f"the file is of format {version}, and this version reads up to {FORMAT}"
        raise InputError(cause, "Upgrade ambient-net.", place="format")
    return document


def _deep_copy(value: Any, depth: int = 0) -> Any:
    """A deep copy in TOML's own types. A Sionna scene in memory becomes the name of a file."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, str | int | float):
        return value
    if depth > limits.NESTING:
        raise InputError("its values are nested too deeply", "Check that it is a scenario.")
    if isinstance(value, Mapping):
        return {key: _deep_copy(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_deep_copy(item, depth + 1) for item in value]
    if is_sionna_scene(value):
        return str(exported(value))
    return str(value) if isinstance(value, Path) else value


def _fill_from_sheet(owner: Any, key: str, kinds: Iterable[type[Options]], folder: Path) -> Sheet | None:
    """If `owner[key]` names a spreadsheet, replace the name with the rows and return the sheet."""
    for written, value in owner.items() if isinstance(owner, dict) else ():
        if plain(written) == key and isinstance(value, str):
            refuse_misspelt(file := folder / value.strip().replace("\\", "/"))
            sheet = read_sheet(file, key, kinds)
            owner[written] = sheet.tables
            return sheet
    return None


def _require_metres(sheet: Sheet, site: Site | None) -> None:
    """GIS programs write longitude and latitude under the titles X and Y, which would pass for metres."""
    if site is None or site.projection is None or "x" not in sheet.columns or sheet.columns["x"].unit:
        return
    xy = np.reshape([table["position"][:2] for table in sheet.tables if "position" in table], (-1, 2))
    if xy.any() and look_like_degrees(xy, site).all():
        cure = 'Title the columns longitude and latitude or, if they are metres, "x (m)" and "y (m)".'
        raise InputError("x and y look like degrees", cure, sheet.file, sheet.where(sheet.numbers[0], "x", "y"))


def _assemble(document: dict[str, Any], top: Document, folder: Path, file: Path | None, site: Site | None) -> Scenario:
    """Build the radios, links, tags and plan, in that order, since each refers to those before it."""
    with located(place="channel"):
        top.channel.check(site)
    radios = _by_name("radios", top.radios, lambda table: _build_radio(table, site, folder))
    centre = middle(site, list(radios.values()))
    for index, radio in enumerate(radios.values()):
        if isinstance(radio, FmStation) and is_distant(radio):
            with located(place=f"radios[{index}]"):
                radios[radio.name] = _in_site_axes(radio, site).placed_on_bearing(centre)
    links = _by_name("links", top.links, lambda table: build_link(table, radios, folder))
    top.channel.warn_if_out_of_range(site, (source for link in links.values() for source in link.sources))

    @cache
    def check_switching(name: str, frequency: float) -> None:
        _check_retuned(links[name], frequency, list(radios.values()))

    tags = _by_name("tags", top.tags, lambda table: _build_tag(table, site, links, check_switching, folder))
    crowds = _by_name("crowds", top.crowds, lambda table: CrowdTable.parse(table, folder).resolved(radios, links))
    with located(place="plan"):
        plan = top.plan and resolved(top.plan, site, links, radios, top.coverage.height, folder)
    for name in top.coverage.close_up.around if top.coverage.close_up else ():
        with located(place="coverage.close_up.around"):
            choose(name, [radio.name for radio in radios.values() if not is_distant(radio)], "radio on the site")
    is_mapped = site is not None and top.channel.model_for(site) != "free-space"
    scenario = Scenario(
        name=top.name or (file.stem if file else "Scenario"),
        seed=top.seed,
        site=site,
        channel=top.channel,
        uncertainty=top.uncertainty if is_mapped else top.uncertainty.in_empty_space(),
        radios=radios,
        links=links,
        tags=tuple(tags.values()),
        crowds=crowds,
        coverage=top.coverage,
        simulation=top.simulation,
        plan=plan,
        calibration=top.calibration,
        document=document,
        folder=folder,
        file=file,
        _load_variant=_load_variant,
    )
    remember_folder(scenario)
    cells, scheduled_links = schedule_cells(radios, links, crowd_loads(scenario))
    return replace(scenario, cells=cells, links=scheduled_links)


def _in_site_axes(station: FmStation, site: Site | None) -> FmStation:
    """The distant station with its compass bearing turned into one from the site's y axis."""
    if site is None or not site.rotation_deg or station.bearing_deg is None:
        return station
    return station.model_copy(update={"bearing_deg": (station.bearing_deg + site.rotation_deg) % 360})


def _check_retuned(link: Link, frequency: float, radios: list[Radio]) -> None:
    """Warn if a tag's own switching frequency suits none of its link's radio pairs."""
    scheme = link.scheme.retuned(frequency)
    if scheme is link.scheme:
        return
    objections: list[str] = []
    for source, receiver in link.pairs:
        with warnings.catch_warnings(record=True, action="always", category=InputWarning) as caught:
            try:
                scheme.check(source, receiver, radios)
            except InputError as error:
                message = f'switch_frequency of a tag on "{link.name}": {error.cause}. {error.cure}'
                warnings.warn(message, InputWarning, stacklevel=2)
        found = [str(warning.message) for warning in caught if warning.category is InputWarning]
        if not found:
            return
        objections += found
    for message in dict.fromkeys(objections):
        warnings.warn(message, InputWarning, stacklevel=2)


class _Named(Protocol):
    @property
    def name(self) -> str: ...


N = TypeVar("N", bound=_Named)


def _by_name(key: str, tables: Iterable[Any], make: Callable[[Any], N]) -> dict[str, N]:
    """Build each table of the list `key`, and index the results by their names, which must differ."""
    built: dict[str, N] = {}
    for index, table in enumerate(tables):
        with located(place=f"{key}[{index}]"):
            thing = make(table)
            if thing.name in built:
                raise InputError(f'two {key} are named "{thing.name}"', "Give each its own name.", place="name")
            built[thing.name] = thing
    return built


def _build_radio(table: Any, site: Site | None, folder: Path) -> Radio:
    if not isinstance(table, Mapping):
        raise InputError(f"{table!r} is not a table", "Write each radio under [[radios]].")
    kind = next((value for key, value in table.items() if plain(key) == "kind"), None)
    with located(place="kind"):
        if kind is None:
            raise InputError("this key is missing", f"Add one of: {', '.join(KINDS)}.")
        radio_class = KINDS[choose(kind, KINDS, "kind of radio")]
    radio = radio_class.parse(table, folder)
    return radio if is_distant(radio) else place(radio, site)


def _build_tag(
    table: Any, site: Site | None, links: dict[str, Link], check_switching: Callable[[str, float], None], folder: Path
) -> Tag:
    tag = place(Tag.parse(table, folder), site)
    with located(place="link"):
        if tag.link is None and len(links) != 1:
            raise InputError("this key is missing", f"Name one of the links: {', '.join(links) or 'add one'}.")
        link = links[choose(tag.link or next(iter(links)), links, "link")]
    if tag.switch_frequency is not None:
        check_switching(link.name, tag.switch_frequency)
    return tag.model_copy(update={"link": link.name})
