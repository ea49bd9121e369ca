"""Loads a draft as `load` would load its saved files, and keeps its first mistake and its warnings."""

import tempfile
import tomllib
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ambient_net.editor.project.draft import Draft
from ambient_net.editor.project.folder import Folder
from ambient_net.editor.project.toml_edits import Change
from ambient_net.errors import InputError, InputWarning, located
from ambient_net.options import finding_files, place_of
from ambient_net.scenario import Scenario
from ambient_net.scenario.loading import build, warn_of
from ambient_net.site import Site, SiteOptions, load_site
from ambient_net.site.formats import is_built_in_scene

_collected: ContextVar[list[str] | None] = ContextVar("collected_warnings", default=None)
_show_usually = warnings.showwarning


@dataclass(frozen=True)
class Checked:
    """What a draft comes to. The site may be there although the scenario has a mistake."""

    site: Site | None = None
    scenario: Scenario | None = None
    error: InputError | None = None
    warnings: list[str] = field(default_factory=list)


class Checker:
    """Checks the drafts of one scenario. It keeps the last site, and with it what has been traced there."""

    def __init__(self, folder: Folder, file: Path) -> None:
        self._folder = folder
        self._file = file
        self._site_key: object = None
        self._site = Checked()

    def check(self, draft: Draft, trusted: bool = False) -> Checked:
        """`trusted` is for the file on the command line: the files that it names may be read, wherever they lie."""
        admit = self._folder.grant if trusted else self._folder.readable
        here = self._file.parent
        site = Checked()
        with collecting_warnings() as messages:
            try:
                for address, name in (*draft.maps(), *draft.sheets()):
                    with located(place=place_of(address)):
                        admit(here / name.strip())
                site = self._site_of(draft, admit)
                if site.error:
                    return site
                with finding_files(lambda _, path: admit(path)):
                    scenario = build(tomllib.loads(draft.toml), here, self._file, site.site)
                warn_of(scenario)
            except InputError as error:
                return Checked(site.site, None, error, site.warnings + messages)
        return Checked(site.site, scenario, None, site.warnings + messages)

    def _site_of(self, draft: Draft, admit: Callable[[Path], Path]) -> Checked:
        here = self._file.parent
        versions = [draft.drawings.get(name) or _modified(here / name) for _, name in draft.maps()]
        if (key := (draft.at("site"), versions)) != self._site_key:
            with collecting_warnings() as messages:
                try:
                    self._site = Checked(self._read_site(draft, admit), warnings=messages)
                except InputError as error:
                    self._site = Checked(error=error, warnings=messages)
            self._site_key = key
        return self._site

    def _read_site(self, draft: Draft, admit: Callable[[Path], Path]) -> Site | None:
        """The readers of maps take files, so the draft's drawings are written to a temporary folder."""
        if not isinstance(draft.at("site"), dict):
            return None
        self._folder.own().mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=self._folder.own()) as scratch, located(place="site"):
            copies = []
            for number, (address, name) in enumerate(draft.maps()):
                if name in draft.drawings:
                    copy = Path(scratch, str(number), Path(name).name)
                    copy.parent.mkdir()
                    copy.write_text(draft.drawings[name], encoding="utf-8")
                    copies.append(Change(address, str(copy)))
            table = draft.changed(copies).at("site")
            site = load_site(SiteOptions.parse(table, self._file.parent), self._file.parent)
        if not any(is_built_in_scene(str(value)) for value in table.values()):
            for file in site.files:  # a Sionna scene names further files
                admit(file)
        return site


def _modified(path: Path) -> int | None:
    try:
        return path.stat().st_mtime_ns
    except (OSError, ValueError):
        return None


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Gather each `InputWarning` of the block and of its threads. `catch_warnings` would take other threads' too."""
    messages: list[str] = []
    warnings.simplefilter("always", InputWarning)
    warnings.showwarning = _route
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


def _route(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
    messages = _collected.get()
    if not issubclass(category, InputWarning):
        _show_usually(message, category, *where, **more)
    elif messages is not None and str(message) not in messages:
        messages.append(str(message))
