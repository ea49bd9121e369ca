"""The storeys that the editor shows, and the plan that each is drawn from."""

from typing import Any, NamedTuple

from ambient_net.editor.project.project import Project
from ambient_net.scenario.keys import Address
from ambient_net.scenario.storeys import several_storeys
from ambient_net.site import Storey


class StoreyPlan(NamedTuple):
    """One storey, as the scenario's `[site]` table describes it."""

    number: int
    name: str
    address: Address
    """Where the scenario names its map."""
    map: str | None
    level: str | None
    """The level of that map, if the scenario chooses one."""
    built: Storey | None
    """None on a site of one storey, and while the site cannot be built."""


def storey_plans(project: Project) -> list[StoreyPlan]:
    """From the lowest up. Empty space and outdoor maps count as one storey."""
    draft = project.draft
    built = several_storeys(project.checked.site)
    listed = [entry if isinstance(entry, dict) else {"map": entry} for entry in draft.items("site", "storeys")]
    order = list(range(len(listed)))
    if built and all(isinstance(entry.get("elevation"), int | float) for entry in listed):
        order.sort(key=lambda index: listed[index]["elevation"])
    lowest = draft.at("site", "lowest_storey")
    plans = []
    for position in range(len(listed) or len(built) or 1):
        storey = built[position] if built else None
        entry = listed[order[position]] if listed else {"level": draft.at("site", "level")}
        address: Address = ("site", "map")
        if listed and "map" in entry:
            address = ("site", "storeys", order[position])
            address += ("map",) if isinstance(draft.at(*address), dict) else ()
        level = storey.name if storey and draft.at("site", "storeys") == "all" else entry.get("level")
        number = storey.number if storey else position + (lowest if isinstance(lowest, int) else 0)
        name = storey.name if storey else str(entry.get("name", number))
        plans.append(StoreyPlan(number, name, address, _text(draft.at(*address)), _text(level), storey))
    return plans


def _text(value: Any) -> str | None:
    return None if value is None else str(value)
