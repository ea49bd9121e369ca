"""Opens a scenario, or starts one from a map, from a picture or from nothing."""

import json
import math
from collections.abc import Iterator
from pathlib import Path

from ambient_net.editor.project import drawing, picture
from ambient_net.editor.project.checking import Checker
from ambient_net.editor.project.draft import Draft
from ambient_net.editor.project.folder import PICTURE_SUFFIXES, Folder, numbered_names
from ambient_net.editor.project.project import Project, recovery_file
from ambient_net.editor.project.toml_edits import Change
from ambient_net.errors import InputError, refuse_misspelt
from ambient_net.runtime.files import require_file
from ambient_net.scenario.storeys import several_storeys
from ambient_net.site.formats import MAP_SUFFIXES, is_built_in_scene, is_venue, refuse_unread_format
from ambient_net.version import FORMAT

PLAN_SUFFIXES = (*MAP_SUFFIXES, *PICTURE_SUFFIXES)
OPENED_SUFFIXES = (".toml", *PLAN_SUFFIXES)


def open_project(folder: Folder, name: str | None, trusted: bool = False) -> Project:
    """The project of a file in the folder. A map or a picture that was opened before gives the same project again."""
    if name is None:
        file = next(file for file in _scenario_files(folder, "site") if not _is_known(folder, file))
        return Project(folder, file, _new_draft("New site"))
    if is_built_in_scene(name):
        return _from_map(folder, name, name.partition(":")[2])
    path = folder.inside(name)
    if not is_venue(path):
        if path.suffix.lower() not in PLAN_SUFFIXES:
            refuse_unread_format(path)
            return Project(folder, path, trusted=trusted)
        refuse_misspelt(path)
        require_file(path, math.inf, "")
    return _from_map(folder, folder.name_of(path), path.name.partition(".")[0])


def _from_map(folder: Folder, name: str, stem: str) -> Project:
    for file in _scenario_files(folder, stem):
        if not _is_known(folder, file):
            break
        try:
            earlier = Project(folder, file)
        except InputError:
            continue
        if name in _sources(earlier.draft):
            return earlier
    draft = _new_draft(stem)
    if Path(name).suffix.lower() in PICTURE_SUFFIXES:
        plan = drawing.blank() | {"picture": picture.unscaled(folder.inside(name), name)}
        name = next(folder.free_names(file.stem, ".geojson"))
        draft = draft.with_drawing(name, drawing.as_text(plan))
    project = Project(folder, file, draft.changed([Change(("site", "map"), name)]))
    if project.checked.site and project.checked.site.kind == "indoor":
        all_levels = project.draft.changed([Change(("site", "storeys"), "all")])
        if several_storeys(Checker(folder, file).check(all_levels).site):
            project.commit(all_levels)
    return project


def _scenario_files(folder: Folder, stem: str) -> Iterator[Path]:
    return map(folder.inside, numbered_names(stem, ".toml"))


def _is_known(folder: Folder, file: Path) -> bool:
    return file.exists() or recovery_file(folder, file).exists()


def _sources(draft: Draft) -> list[str | None]:
    """The names of a draft's maps, and of the pictures that they were traced from."""
    placements = [picture.placement_of(json.loads(text)) for text in draft.drawings.values()]
    return [*(name for _, name in draft.maps()), *(placement["file"] for placement in placements if placement)]


def _new_draft(title: str) -> Draft:
    return Draft(f"format = {FORMAT}\n").changed([Change(("name",), title)])
