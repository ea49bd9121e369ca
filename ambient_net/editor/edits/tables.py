"""What the page can do to a scenario's tables. Each function returns the next draft."""

from collections.abc import Iterator
from itertools import count
from typing import Any, Literal

import numpy as np

from ambient_net.editor.edits.link_presets import link_presets
from ambient_net.editor.project.draft import LISTS, Draft
from ambient_net.editor.project.drawing import Point, rounded
from ambient_net.editor.project.project import Project
from ambient_net.editor.project.storeys import storey_plans
from ambient_net.editor.project.toml_edits import Change, value_at, with_usual_spelling
from ambient_net.errors import InputError
from ambient_net.options import toml_or_text
from ambient_net.scenario.keys import NAME_STANDS_FOR, Address
from ambient_net.scenario.storeys import floor_under
from ambient_net.scenario.tables.coverage import CoverageTable
from ambient_net.schemes.registry import scheme_class

SHORT_FORMS = NAME_STANDS_FOR | {
    "traffic": "pattern",
    "surroundings": "map",
    "route": "waypoints",
    "schedule": "spells",
}
"""Tables that may be written as one of their values, as in `antenna = "dipole"`, and the key of that value."""

_HEADROOM = 0.3  # metres between a new radio and the ceiling, at least
_NOT_COPIED = ("name", "position", "lonlat", "height", "storey", "route", "srs_offset", "srs_comb", "srs_cyclic_shift")
_ALL = slice(None)

# The keys that name a radio or a link, and so follow when it is renamed.
_REFERENCES: dict[str, list[tuple[str | slice, ...]]] = {
    "radios": [
        ("links", _ALL, "source"),
        ("links", _ALL, "receiver"),
        ("radios", _ALL, "port_of"),
        ("radios", _ALL, "traffic", "to"),
        ("crowds", _ALL, "like"),
        ("coverage", "close_up", "around"),
        ("plan", "roaming", _ALL, "radio"),
        ("plan", "candidates", _ALL, "like"),
    ],
    "links": [("tags", _ALL, "link"), ("plan", "link"), ("plan", "targets", _ALL, "link")],
}


def set_value(project: Project, address: Address, value: Any = None) -> Draft:
    """Set one value, or with None remove it. A name that is changed is changed wherever it is used."""
    draft = project.draft
    _refuse_sheets(draft, address)
    changes = list(_names_as_tables(draft, address)) if value is not None else []
    if address[0] in _REFERENCES and address[2:] == ("name",) and value is not None:
        old = _name_at(draft, address[:2])
        new = str(value)
        if new != old and new in _names(draft, address[:1]):
            raise InputError(f'"{new}" is taken', "Choose another name.")
        changes += _follow_name(draft, str(address[0]), old, new)
        if address[0] == "radios" and (fitted := draft.at("calibration", "radios", old)) is not None:
            changes += [Change(("calibration", "radios", old), None), Change(("calibration", "radios", new), fitted)]
    draft = draft.changed([*changes, Change(address, value)])
    return _without_empty_tables(draft, address) if value is None else draft


def type_value(project: Project, address: Address, text: str, form: Literal["text", "list", "value"]) -> Draft:
    """Set a value from what was typed in its field. It needs no quotes, and a list needs no brackets."""
    text = text.strip()
    if not text or form == "text":
        return set_value(project, address, text or None)
    if form == "list" and "," in text and text[0] not in "[{":
        return set_value(project, address, [_value_of(part.strip()) for part in text.split(",")])
    return set_value(project, address, _value_of(text))


def remove(project: Project, address: Address) -> Draft:
    """Remove an item of a list. A radio leaves its links, and a link that it leaves without an end goes too."""
    draft = project.draft
    _refuse_sheets(draft, address)
    if address[:-1] == ("radios",):
        name = _name_at(draft, address)
        for index, link in reversed(list(enumerate(draft.items("links")))):
            ends = {key: _as_list(link.get(key)) for key in ("source", "receiver") if name in _as_list(link.get(key))}
            left = {key: [other for other in names if other != name] for key, names in ends.items()}
            if all(left.values()):
                draft = draft.changed(Change(("links", index, key), _one_or_list(left[key])) for key in left)
            else:
                draft = draft.changed([Change(("links", index), None)])
    draft = _without_empty_tables(draft.changed([Change(address, None)]), address)
    asks_nothing = not any(draft.at("plan", key) for key in ("targets", "tags", "max_radios"))
    return draft.changed([Change(("plan",), None)]) if address[:-1] == LISTS["asset"] and asks_nothing else draft


def move(project: Project, address: Address, to: Point) -> Draft:
    """Move a radio, a tag or an asset across the map. It keeps its height, and the way its place is written."""
    draft = project.draft
    site = project.checked.site
    _refuse_sheets(draft, address)
    if draft.at(*address, "lonlat") and site and site.projection:
        lonlat = np.round(site.projection.to_lonlat(*np.array(to)[:, None]), 8).ravel().tolist()
        return draft.changed([Change((*address, "lonlat"), lonlat)])
    return draft.changed([Change((*address, "position"), [*rounded(to), *draft.items(*address, "position")[2:]])])


def add_point(project: Project, kind: Literal["tag", "asset"], at: Point, storey: int, link: str | None) -> Draft:
    """Add a tag or an asset at the height of the maps. A tag needs a `link` if there are several."""
    draft = project.draft
    address = LISTS[kind]
    _refuse_sheets(draft, (*address, 0))
    height = draft.at("coverage", "height") or CoverageTable().height
    taken = _names(draft, LISTS["tag"]) + _names(draft, LISTS["asset"])
    table = {"name": _numbered(kind, taken)} | _place(project, at, storey, height)
    if kind == "tag" and len(draft.items("links")) > 1:
        table["link"] = link or _name_at(draft, ("links", 0))
    return draft.changed([Change((*address, len(draft.items(*address))), table)])


def add_radio(project: Project, like: int, at: Point, storey: int) -> Draft:
    """Add a copy of a radio, which takes the same part in the links."""
    draft = project.draft
    _refuse_sheets(draft, ("radios", like))
    model = draft.items("radios")[like]
    original = _name_at(draft, ("radios", like))
    height = model.get("height", 1.5)
    if (scenario := project.checked.scenario) and original in scenario.radios:
        point = scenario.radios[original].point
        height = round(float(point[2] - floor_under(scenario.site, point)[0]), 3)
    name = _numbered(original.rstrip("0123456789 "), _names(draft, ("radios",)), first=2)
    table = {"name": name} | {key: value for key, value in model.items() if key not in _NOT_COPIED}
    changes = [Change(("radios", len(draft.items("radios"))), table | _place(project, at, storey, height))]
    for index, link in enumerate(draft.items("links")):
        for end in ("source", "receiver"):
            if original in (names := _as_list(link.get(end))):
                changes.append(Change(("links", index, end), [*names, name]))
    return draft.changed(changes)


def add_link(project: Project, preset: str, places: list[Point], storey: int) -> Draft:
    """Add a preset's link and its radios, with one of `places` for each radio that stands on the site."""
    draft = project.draft
    _refuse_sheets(draft, ("radios", 0))
    chosen = link_presets()[preset]
    floors = project.checked.site.storeys if project.checked.site else ()
    floor = floors[min(storey, len(floors) - 1)] if floors else None
    highest = round(floor.ceiling - floor.elevation - _HEADROOM, 2) if floor else np.inf
    left = list(places)
    names = {}
    changes = []
    for index, radio in enumerate(chosen["radios"], len(draft.items("radios"))):
        names[radio["name"]] = _free(radio["name"], _names(draft, ("radios",)))
        table = radio | {"name": names[radio["name"]]}
        if "height" in table:
            table |= _place(project, left.pop(0), storey, min(table.pop("height"), highest))
        changes.append(Change(("radios", index), table))
    links = _names(draft, ("links",))
    link = chosen["link"] | {end: names[chosen["link"][end]] for end in ("source", "receiver") if end in chosen["link"]}
    changes.append(Change(("links", len(links)), link | {"name": _free(link["name"], links)}))
    if len(links) == 1:  # its tags could leave its name out until now
        unnamed = [index for index, tag in enumerate(draft.items("tags")) if "link" not in tag]
        changes += [Change(("tags", index, "link"), links[0]) for index in unnamed]
    if not links and draft.at("coverage") is None:
        changes.append(Change(("coverage",), chosen["coverage"]))
    return draft.changed(changes)


def copy_sheet(project: Project, address: Address) -> Draft:
    """Write a spreadsheet's rows into the scenario, where they can be edited. The spreadsheet stays as it is."""
    return project.draft.changed([sheet_as_rows(project, address)])


def sheet_as_rows(project: Project, address: Address) -> Change:
    if (scenario := project.checked.scenario) is None:
        raise InputError("the scenario has a mistake", "Put that right first.")
    return Change(address, value_at(with_usual_spelling(scenario.document), address))


def _value_of(text: str) -> Any:
    """Dates, times and numbers that are not finite stay text, since the page's JSON cannot hold them."""
    value = toml_or_text(text)
    is_finite = isinstance(value, float) and np.isfinite(value)
    return value if is_finite or isinstance(value, int | list | dict | str) else text


def _refuse_sheets(draft: Draft, address: Address) -> None:
    for holder, name in draft.sheets():
        if address[: len(holder)] == holder and len(address) > len(holder):
            cure = 'Change them there, or press "Copy into the scenario" above their list.'
            raise InputError(f"the {holder[-1]} come from {name}", cure)


def _names_as_tables(draft: Draft, address: Address) -> Iterator[Change]:
    """Before a key is set in a table that is written as one name, such as `antenna = "dipole"`, write it out."""
    for length in range(1, len(address)):
        key = str(address[length - 1])
        written = draft.at(*address[:length])
        if written is None and address[0] == "links" and (length, key) == (3, "tag"):
            written = scheme_class(draft.at(*address[:2], "scheme")).default_tag  # its other keys must stay
        if isinstance(written, str | list) and key in SHORT_FORMS:
            yield Change(address[:length], {SHORT_FORMS[key]: written})


def _without_empty_tables(draft: Draft, removed: Address) -> Draft:
    """An empty `[coverage]` or `[simulation]` stays, since it asks for that result."""
    for length in range(len(removed) - 1, 0, -1):
        if draft.at(*removed[:length]) in ({}, []) and removed[:length] not in (("coverage",), ("simulation",)):
            draft = draft.changed([Change(removed[:length], None)])
    return draft


def _follow_name(draft: Draft, listed_in: str, old: str, new: str) -> Iterator[Change]:
    for pattern in _REFERENCES[listed_in]:
        addresses: list[Address] = [()]
        for step in pattern:
            if isinstance(step, slice):
                addresses = [(*start, index) for start in addresses for index in range(len(draft.items(*start)))]
            else:
                addresses = [(*start, step) for start in addresses]
        for address in addresses:
            if old in (names := _as_list(draft.at(*address))):
                yield Change(address, _one_or_list([new if name == old else name for name in names]))


def _place(project: Project, at: Point, storey: int, height: Any) -> dict[str, Any]:
    plans = storey_plans(project)
    return {"position": rounded(at), "height": height} | ({"storey": plans[storey].number} if len(plans) > 1 else {})


def _name_at(draft: Draft, address: Address) -> str:
    return str(draft.at(*address, "name") or draft.at(*address, "scheme") or "")


def _names(draft: Draft, address: Address) -> list[str]:
    return [_name_at(draft, (*address, index)) for index in range(len(draft.items(*address)))]


def _as_list(names: Any) -> list[str]:
    return [] if names is None else [str(name) for name in (names if isinstance(names, list) else [names])]


def _one_or_list(names: list[str]) -> str | list[str]:
    return names[0] if len(names) == 1 else names


def _numbered(stem: str, taken: list[str], first: int = 1) -> str:
    return next(name for number in count(first) if (name := f"{stem} {number}".strip()) not in taken)


def _free(name: str, taken: list[str]) -> str:
    return _numbered(name, taken, first=2) if name in taken else name
