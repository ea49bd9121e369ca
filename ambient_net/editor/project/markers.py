"""Where the radios, tags and assets are. That is known even while the scenario has a mistake."""

import contextlib
from typing import Any

from ambient_net.devices.placed import Placed
from ambient_net.editor.project.draft import LISTS
from ambient_net.editor.project.project import Project
from ambient_net.editor.project.storeys import storey_plans
from ambient_net.errors import InputError
from ambient_net.mapping.backdrop import bearing_of
from ambient_net.scenario.placing import is_distant, place
from ambient_net.site import Site


def markers(project: Project) -> list[dict[str, Any]]:
    """A record for each. `at` is None for one that has no place on the map, and `storey` is an index."""
    site = project.checked.site
    scenario = project.checked.scenario
    numbers = [str(plan.number) for plan in storey_plans(project)]
    found = []
    for kind, address in LISTS.items():
        tables = [table if isinstance(table, dict) else {} for table in project.draft.items(*address)]
        if scenario:
            assets = scenario.plan.targets if scenario.plan else ()
            things: list[Any] = list({"radio": scenario.radios.values(), "tag": scenario.tags, "asset": assets}[kind])
        else:
            things = [_placed(table, site) for table in tables]
        for index, thing in enumerate(things):
            table = tables[index] if tables else {}
            position = None if thing is None or is_distant(thing) else thing.position
            if site and position and len(position) == 3:
                storey = int(site.storey_of(position[2]))
            else:
                storey = numbers.index(str(table["storey"])) if str(table.get("storey")) in numbers else 0
            found.append(
                {
                    "kind": kind,
                    "index": index,
                    "name": thing.name if thing else str(table.get("name", "")),
                    "at": position and list(position[:2]),
                    "storey": storey,
                    "bearing": bearing_of(thing) if scenario and kind == "radio" else None,
                }
            )
    return found


def _placed(table: dict[str, Any], site: Site | None) -> Placed | None:
    """As much of a place as a table gives, if any."""
    written = None
    with contextlib.suppress(InputError):
        written = Placed.parse({"name": str(table.get("name") or "?"), "position": table.get("position")})
        written = Placed.parse({key: table[key] for key in Placed.model_fields if key in table})
        return place(written, site)
    return written
