"""Everything that one editor holds. Its public methods are what the page can ask for."""

import threading
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, validate_call

from ambient_net.editor import tasks
from ambient_net.editor.edits import floor_plans, tables
from ambient_net.editor.jobs import Jobs
from ambient_net.editor.live import LiveCoverage
from ambient_net.editor.news import News
from ambient_net.editor.project import picture
from ambient_net.editor.project.checking import collecting_warnings
from ambient_net.editor.project.draft import Draft
from ambient_net.editor.project.folder import Folder
from ambient_net.editor.project.opening import OPENED_SUFFIXES, PLAN_SUFFIXES, open_project
from ambient_net.editor.project.project import Project, never_saved
from ambient_net.editor.views import project_view, storeys_view
from ambient_net.errors import InputError
from ambient_net.runtime.writing import replacing
from ambient_net.scenario import Scenario
from ambient_net.site.formats import refuse_unread_format

SURVEY_SUFFIXES = (".csv", ".tsv", ".xlsx")

_checking_arguments = validate_call(config=ConfigDict(arbitrary_types_allowed=True, allow_inf_nan=False))
_EDITS: dict[str, Callable[..., Draft]] = {
    edit.__name__: _checking_arguments(edit)
    for edit in (
        tables.set_value,
        tables.type_value,
        tables.remove,
        tables.move,
        tables.add_point,
        tables.add_radio,
        tables.add_link,
        tables.copy_sheet,
        floor_plans.edit_walls,
        floor_plans.set_scale,
        floor_plans.align_storey,
        floor_plans.add_storey,
        floor_plans.make_editable,
    )
}
EditName = Annotated[str, Field(pattern=f"^({'|'.join(_EDITS)})$")]


class Workspace:
    """The open project, its live coverage and its tasks. Pages learn of every change from `news`.

    The topics are `project`, `site`, `outcome`, `job`, `coverage` and `mapping`.
    """

    def __init__(self, folder: Folder, project: Project | None = None) -> None:
        self.folder = folder
        self.news = News()
        self._lock = threading.RLock()
        self._project = project
        self._live = LiveCoverage(self.news)
        self._jobs = Jobs(self.news)
        self._is_live = False  # until a page says what it shows
        self._revision = 0
        self._shown_site: object = None
        self._outcome: tasks.TaskResult | None = None
        self._outcome_draft: Draft | None = None
        self._publish()

    def close(self) -> None:
        self.news.close()
        self._live.close()
        self._jobs.close()

    def files(self, kind: Literal["any", "plan", "survey"] = "any") -> dict[str, Any]:
        """The scenarios, the floor plans or the surveys that there are to choose from."""
        suffixes = {"any": OPENED_SUFFIXES, "plan": PLAN_SUFFIXES, "survey": SURVEY_SUFFIXES}[kind]
        names = (never_saved(self.folder) if kind == "any" else []) + self.folder.listing(suffixes)
        return {"folder": str(self.folder.root), "names": names}

    def open(self, name: str | None) -> None:
        """Open a file, or with None start in empty space. The unsaved work of the last project stays recoverable."""
        with self._lock:
            self._project = open_project(self.folder, name)
            self._jobs.cancel()
            self._outcome = None
            self._live.follow(None, self._revision)
            self.news.publish(outcome=None)
            self._publish()

    def receive(self, name: str, content: bytes) -> str:
        """Put a file from the user's computer into the folder, beside any other of its name. Returns its name there."""
        path = self.folder.inside(name)
        if path.suffix.lower() not in (*OPENED_SUFFIXES, *SURVEY_SUFFIXES):
            refuse_unread_format(Path(path.name))
            cure = "Choose a PNG, JPEG or PDF, a map, a scenario or a spreadsheet."
            raise InputError("the editor has no use for this kind of file", cure, path.name)
        if path.is_file() and path.read_bytes() == content:
            return self.folder.name_of(path)
        stem, dot, suffixes = path.name.lstrip(".").partition(".")
        free = next(self.folder.free_names(stem, dot + suffixes))
        with replacing(self.folder.inside(free)) as written:
            written.write_bytes(content)
        return free

    def edit(
        self, name: EditName, arguments: dict[str, Any], gesture: str | None = None, dragging: bool = False
    ) -> None:
        """Make one edit. Those of one `gesture` are undone together, and `dragging` says that more are to come."""
        with self._lock, collecting_warnings():
            self._open.commit(_EDITS[name](self._open, **arguments), gesture)
            self._publish(dragging)

    def undo(self) -> None:
        self._change(Project.undo)

    def redo(self) -> None:
        self._change(Project.redo)

    def reload(self) -> None:
        self._change(Project.reload)

    def refresh(self) -> bool:
        """Look at the disk again. Files that changed there are taken up if nothing is unsaved, and True says so."""
        with self._lock:
            if self._project is None:
                return False
            takes_them = bool(self._project.changed_on_disk()) and not self._project.unsaved()
            self._change(Project.reload if takes_them else lambda _: None)
            return takes_them

    def save(self, overwrite: bool = False) -> list[str]:
        """Returns the files that changed on disk, if they kept it from saving."""
        with self._lock:
            conflicts = self._open.save(overwrite)
            self._publish()
            return conflicts

    def view(self, storey: int, link: str | None, live: bool) -> None:
        """Choose the storey and the link whose coverage is sent, or stop mapping."""
        with self._lock:
            self._is_live = live
            self._live.show(max(storey, 0), link)
            self._follow()

    def why(self, at: tuple[float, float], storey: int, link: str | None) -> dict[str, Any]:
        with collecting_warnings():
            return tasks.why(self._scenario(), at, storey, link)

    def suggest_walls(self, storey: int) -> None:
        """Add the walls that a storey's picture shows."""
        with self._lock:
            project = self._open
            source = floor_plans.picture_of(project, storey)

        def add(features: list[dict[str, Any]], _: list[str]) -> None:
            with self._lock:
                if project is not self._project or floor_plans.picture_of(project, storey) != source:
                    raise InputError("the picture was moved or scaled meanwhile", "Ask for its walls again.")
                if not features:
                    raise InputError("no walls were found in the picture", "Check its scale, or draw them over it.")
                self.edit("edit_walls", {"storey": storey, "added": features})

        self._jobs.start("Looking for walls", partial(picture.suggested_features, *source), add)

    def start(self, task: Literal["plan", "simulate", "calibrate", "export"], survey: str = "") -> None:
        """Start a long task. An export needs the project saved."""
        with self._lock:
            project = self._open
            draft = project.draft
            scenario = self._scenario()
            if task == "export" and (project.unsaved() or project.changed_on_disk()):
                raise InputError("the files on disk are not what the page shows", "Save first.")
            title, work = {
                "plan": ("Planning", partial(tasks.plan, scenario)),
                "simulate": ("Simulating", partial(tasks.simulate, scenario)),
                "calibrate": ("Calibrating", partial(tasks.calibrate, scenario, self.folder.inside(survey))),
                "export": ("Exporting", partial(tasks.export, project.file, self._results_folder())),
            }[task]

            def finish(outcome: tasks.TaskResult, warnings: list[str]) -> None:
                with self._lock:
                    if project is self._project:
                        self._outcome = outcome
                        self._outcome_draft = draft
                        self._publish(outcome=self._outcome_view(outcome, warnings))

            self._jobs.start(title, work, finish)

    def cancel(self) -> None:
        self._jobs.cancel()

    def adopt(self) -> None:
        """Put the last plan's tags and radios, or the last calibration, into the scenario."""
        with self._lock:
            project = self._open
            if not self._outcome or self._outcome_draft != project.draft:
                raise InputError("the scenario has changed since this result", "Run the task again.")
            draft = project.draft
            for address, _ in project.draft.sheets():
                if any(change.address[: len(address)] == address for change in self._outcome.changes):
                    draft = draft.changed([tables.sheet_as_rows(project, address)])
            project.commit(draft.changed(self._outcome.changes))
            self._outcome_draft = project.draft
            self._outcome = replace(self._outcome, changes=[], spots=[])
            self._publish(outcome=self._outcome_view(self._outcome, []) | {"adopted": True})

    def picture(self, storey: int) -> bytes:
        with self._lock:
            path, _ = floor_plans.picture_of(self._open, storey)
        return picture.as_png(path)

    def result(self, name: str) -> Path:
        """The path of an exported file."""
        with self._lock:
            return Folder(self._results_folder()).inside(name)

    @property
    def _open(self) -> Project:
        if self._project is None:
            raise InputError("no scenario is open", "Open one.")
        return self._project

    def _scenario(self) -> Scenario:
        if (scenario := self._open.checked.scenario) is None:
            raise InputError("the scenario has a mistake", "Put that right first.")
        return scenario

    def _results_folder(self) -> Path:
        return self.folder.inside(Path("out", self._open.file.stem))

    def _outcome_view(self, outcome: tasks.TaskResult, warnings: list[str]) -> dict[str, Any]:
        folder = self._results_folder()
        return {
            "title": outcome.title,
            "lines": outcome.lines,
            "warnings": warnings,
            "spots": outcome.spots,
            "measure": outcome.measure,
            "folder": self.folder.name_of(folder),
            "files": [file.relative_to(folder).as_posix() for file in outcome.files],
            "canAdopt": bool(outcome.changes),
        }

    def _change(self, change: Callable[[Project], None]) -> None:
        with self._lock, collecting_warnings():
            change(self._open)
            self._publish()

    def _follow(self, dragging: bool = False) -> None:
        scenario = self._project.checked.scenario if self._project and self._is_live else None
        self._live.follow(scenario, self._revision, dragging)

    def _publish(self, dragging: bool = False, **topics: Any) -> None:
        if (project := self._project) is None:
            self.news.publish(project=None, site=None)
            return
        self._revision += 1
        self._follow(dragging)
        draft = project.draft
        site = (project.file, project.checked.site, draft.at("site"), draft.drawings, draft.at("coverage", "height"))
        if site != self._shown_site:
            topics["site"] = storeys_view(project)
            self._shown_site = site
        own = {"revision": self._revision, "outcomeIsCurrent": self._outcome_draft == draft}
        self.news.publish(project=project_view(project) | own, **topics)
