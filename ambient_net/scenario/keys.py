"""Keys such as `links.srs.symbol_time`, by which `Scenario.replace` and sweeps change a scenario's tables."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ambient_net.errors import InputError, located, suggest
from ambient_net.options import plain, plain_key
from ambient_net.scenario.tables.link import Link

Address = tuple[str | int, ...]  # keys and indices, from the top of the document

NAME_STANDS_FOR = {"antenna": "pattern", "tag": "preset"}  # tables that may be written as one name


def addresses(document: Mapping[str, Any], keys: Iterable[str]) -> dict[str, list[Address]]:
    """The places in the document that each key stands for. No two keys may stand for the same place."""
    found = {key: _addresses(document, key) for key in keys}
    owners: dict[tuple[str, ...], str] = {}
    for key, places in found.items():
        for address in places:
            if (owner := owners.setdefault(tuple(map(plain, address)), key)) != key:
                raise InputError(f"{owner} and {key} set the same value", "Keep one of them.")
    return found


def _addresses(document: Mapping[str, Any], key: str) -> list[Address]:
    """A list's items go by name or index, and `*` is all of them."""
    steps = re.sub(r"\[(\d+|\*)\]", r".\1", str(key).strip()).split(".")
    with located(place=str(key)):
        if not all(steps):
            raise InputError("this is not a key", "Join names with points, as in radios.ue.power.")
        return list(_follow(document, steps))


def _follow(node: Any, steps: list[str]) -> Iterator[Address]:
    if not steps:
        yield ()
    elif isinstance(node, list):
        indices, rest = _select_items(node, steps)
        yield from ((index, *address) for index in indices for address in _follow(node[index], rest))
    else:
        table = node if isinstance(node, Mapping) else {}
        key = next((key for key in table if plain_key(key) == plain_key(steps[0])), steps[0])
        if key not in table and plain(key) in ("radios", "links", "tags", "crowds", "targets") and steps[1:]:
            raise InputError(f"the scenario has no {key}", "Add them, or change another key.")
        yield from ((key, *address) for address in _follow(table.get(key), steps[1:]))


def _select_items(items: list[Any], steps: list[str]) -> tuple[Iterable[int], list[str]]:
    """The indices of the items that the first steps select, and the remaining steps. A name may contain dots."""
    names = [_name(item) for item in items]
    for normalise in (str, plain):
        for count in range(len(steps), 0, -1):
            wanted = normalise(".".join(steps[:count]))
            if found := [index for index, name in enumerate(names) if name and normalise(name) == wanted]:
                return found[:1], steps[count:]
    if steps[0] == "*" and items:
        return range(len(items)), steps[1:]
    if steps[0].isdecimal() and int(steps[0]) < len(items):
        return [int(steps[0])], steps[1:]
    cure = suggest(steps[0], filter(None, names[:50])) if any(names) else f"Count its {len(items)} items from 0."
    raise InputError(f'the list has no item "{steps[0]}"', cure)


def _name(item: Any) -> str:
    keys = {plain(key): value for key, value in item.items()} if isinstance(item, Mapping) else {}
    return str(keys.get("name") or keys.get("scheme") or keys.get("radio") or "").strip()


def changed(document: dict[str, Any], links: Mapping[str, Link], values: Mapping[str, Any]) -> dict[str, Any]:
    """The document with a new value for each key, or without the key if its value is None.

    It shares what is unchanged with the original. `links` are those that the original describes.
    """
    changes = [(address, values[key]) for key, places in addresses(document, values).items() for address in places]
    for address, value in sorted(changes, key=lambda change: len(change[0])):
        if address[0] == "links" and len(address) > 3 and plain(address[2]) == "tag":
            index = int(address[1])
            if address[2] not in document["links"][index]:  # its other keys stay those of the scheme's own tag
                document = _put(document, address[:3], list(links.values())[index].tag.preset)
        document = _put(document, address, value)
    return document


def _put(node: Any, address: Address, value: Any, key: str | int = "") -> Any:
    """A copy of `node` with `value` at `address`. `key` is the key under which its parent holds `node`."""
    if not address:
        return value
    step = address[0]
    if isinstance(node, str) and plain(key) in NAME_STANDS_FOR:
        node = {NAME_STANDS_FOR[plain(key)]: node}
    if isinstance(step, int) and isinstance(node, list) and step < len(node):
        return [*node[:step], _put(node[step], address[1:], value, step), *node[step + 1 :]]
    if isinstance(step, str) and isinstance(node, dict | None):
        if value is None and len(address) == 1:
            return {name: item for name, item in (node or {}).items() if name != step}
        return (node or {}) | {step: _put((node or {}).get(step), address[1:], value, step)}
    raise InputError(f'{key} has no part "{step}"', f"Change {key} itself.")
