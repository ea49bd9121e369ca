"""A project as the page shows it, in plain data."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from ambient_net.editor.edits.floor_plans import is_editable
from ambient_net.editor.failures import failure_in_words
from ambient_net.editor.project import drawing, picture
from ambient_net.editor.project.markers import markers
from ambient_net.editor.project.project import Project
from ambient_net.editor.project.storeys import StoreyPlan, storey_plans
from ambient_net.errors import InputError
from ambient_net.mapping.backdrop import cross_section
from ambient_net.report.page.packing import pack_section
from ambient_net.scenario.storeys import section_height
from ambient_net.scenario.tables.coverage import CoverageTable


def project_view(project: Project) -> dict[str, Any]:
    """The tables and what follows from them. It changes with every edit."""
    checked = project.checked
    are_blank = (not json.loads(text)["features"] for text in project.draft.drawings.values())
    return {
        "file": project.folder.name_of(project.file),
        "tables": project.draft.tables,
        "markers": markers(project),
        "area": checked.scenario and checked.scenario.area,
        "error": checked.error and _error(checked.error, project.file),
        "lacksWalls": checked.site is None and any(are_blank),
        "warnings": checked.warnings,
        "unsaved": list(project.unsaved()),
        "changedOnDisk": project.changed_on_disk(),
        "recovered": project.recovered,
        "canUndo": project.can_undo,
        "canRedo": project.can_redo,
    }


def storeys_view(project: Project) -> dict[str, Any]:
    """The storeys with their plans. It changes only with the site, and may be large."""
    site = project.checked.site
    return {
        "kind": site and site.kind,
        "bounds": site and site.bounds,
        "notes": site.notes if site else [],
        "storeys": [_storey(project, plan) for plan in storey_plans(project)],
    }


def _storey(project: Project, plan: StoreyPlan) -> dict[str, Any]:
    view: dict[str, Any] = {
        "number": plan.number,
        "name": plan.name,
        "map": plan.map,
        "entry": plan.address[:3] if plan.address[1] == "storeys" else None,
        "editable": is_editable(project, plan),
        "features": [],
        "rooms": [],
        "picture": None,
        "section": None,
    }
    if view["editable"] and plan.map:
        shape = json.loads(project.draft.drawings[plan.map])
        view["features"] = [[index, shape["features"][index]] for index in drawing.on_level(shape, plan.level)]
        view["rooms"] = [index for index, feature in view["features"] if drawing.is_open_area(feature)]
        view["picture"] = picture.placement_of(shape)
    if site := project.checked.site:
        table = project.checked.scenario.coverage if project.checked.scenario else CoverageTable()
        section = cross_section(site, section_height(site, plan.built, table.height))
        view["section"] = pack_section(section, np.array(site.bounds[:2]))
    return view


def _error(error: InputError, scenario: Path) -> dict[str, Any]:
    """`place` is a key of the scenario, or None if the mistake is in another file."""
    if error.file and Path(error.file) != scenario:
        return {"place": None, "message": failure_in_words(error)}
    return {"place": error.place, "message": str(InputError(error.cause, error.cure))}
