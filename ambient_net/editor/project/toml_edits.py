"""Changes the values in a TOML text, and keeps its comments and its layout."""

import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import tomlkit
from tomlkit.items import AoT, Array, InlineTable, Table

from ambient_net.errors import InputError
from ambient_net.options import plain_key
from ambient_net.scenario.keys import Address

_HOLD_USERS_NAMES = ("layers", "materials", "wall_factors")  # tables whose keys the user chooses
_REMOVED = "removed-by-the-editor"


class Change(NamedTuple):
    """A new value at an address. None removes the value, and an index past the end of a list appends to it."""

    address: Address
    value: Any


def tables_of(text: str) -> dict[str, Any]:
    """The text's tables, with their keys spelt as the reference spells them."""
    return with_usual_spelling(tomllib.loads(text))


def with_usual_spelling(node: Any, address: Address = ()) -> Any:
    if isinstance(node, list):
        return [with_usual_spelling(item, (*address, index)) for index, item in enumerate(node)]
    if not isinstance(node, dict):
        return node
    keys = {written: _usual_key(written, address) for written in node}
    return {key: with_usual_spelling(node[written], (*address, key)) for written, key in keys.items()}


def value_at(tables: Any, address: Address) -> Any:
    """The value at an address, or None."""
    for step in address:
        if isinstance(tables, dict):
            tables = tables.get(step)
        else:
            tables = tables[step] if isinstance(tables, list) and isinstance(step, int) and step < len(tables) else None
    return tables


def differences(old: Any, new: Any, address: Address = ()) -> Iterator[Change]:
    """Changes that turn some tables into others, and touch as little as they can."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            yield from differences(old.get(key), new.get(key), (*address, key))
    elif _is_list_of_tables(old) and _is_list_of_tables(new) and len(new) >= len(old):
        for index, item in enumerate(new):
            yield from differences(value_at(old, (index,)), item, (*address, index))
    elif old != new:
        yield Change(address, new)


def edited(text: str, changes: Iterable[Change]) -> str:
    """The text after these changes, in their order.

    Example:
        >>> edited("seed = 1  # for the tender\\n", [Change(("seed",), 2)])
        'seed = 2  # for the tender\\n'
    """
    document = tomlkit.parse(text)
    for change in changes:
        _apply(document, change, 0)
        if change.value is None:  # parsed again, so that later indices count what is left
            document = tomlkit.parse(_text_of(document))
    result = _text_of(document)
    try:
        tomllib.loads(result)
    except tomllib.TOMLDecodeError:
        raise InputError("this change does not fit the layout of the file", "Make it in a text editor.") from None
    return result


def _text_of(document: tomlkit.TOMLDocument) -> str:
    return re.sub(rf"(?m)^[^\n]*\n{_REMOVED} = true\n(?:[ \t]*\n)?", "", document.as_string())


def _usual_key(written: str, table: Address) -> str:
    is_users = (table and table[-1] in _HOLD_USERS_NAMES) or table == ("calibration", "radios")
    return written if is_users else plain_key(written)


def _is_list_of_tables(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(item, Mapping) for item in value)


def _apply(node: Any, change: Change, depth: int) -> None:
    address, value = change
    step = address[depth]
    if isinstance(node, list) != isinstance(step, int):
        raise InputError(f'"{address[depth - 1]}" has no part "{step}"', "Change it as a whole.")
    if isinstance(step, int):
        exists = step < len(node)
    else:
        step = next((key for key in node if _usual_key(key, address[:depth]) == step), step)
        exists = step in node
    if exists and depth + 1 < len(address) and isinstance(node[step], dict | list):
        _apply(node[step], change, depth + 1)
    elif value is None:
        if exists and depth + 1 == len(address):
            _remove(node, step)
    else:
        for inner in reversed(address[depth + 1 :]):
            value = [value] if isinstance(inner, int) else {inner: value}
        _put(node, step, value, exists, address[: depth + 1])


def _put(node: Any, step: str | int, value: Any, exists: bool, address: Address) -> None:
    if isinstance(node, AoT) and not exists:
        _append_table(node, value)
    elif isinstance(node, Array) and not exists:
        node.append(_inline(value))
    elif exists and isinstance(node[step], dict) and isinstance(value, dict):
        for change in list(differences(with_usual_spelling(node[step].unwrap(), address), value, address)):
            _apply(node[step], change, len(address))
    elif len(address) == 1 and isinstance(value, dict):
        node[step] = _table(value)
    elif len(address) == 1 and _is_list_of_tables(value):
        if exists:
            del node[step]
        node[step] = AoT([_table(item) for item in value], parsed=True)
    elif exists:
        node[step] = _inline(value)
    else:
        with _before_trailing_comments(node):
            node[step] = _inline(value, one_a_line=isinstance(node, Table))


def _append_table(tables: AoT, value: dict[str, Any]) -> None:
    table = _table(value)
    trailing = _take_trailing(tables[-1]) if len(tables) else []
    table.value.body.extend(trailing)
    tables.append(table)


def _remove(node: Any, step: str | int) -> None:
    """The comments at the end of a table are mostly about the next one. So only its keys and its heading go."""
    item = node[step]
    if isinstance(item, AoT):
        for index in range(len(item)):
            _remove(item, index)
    elif isinstance(item, Table) and not item.is_super_table():
        comments = _take_trailing(item)
        item.value.body[:] = [(tomlkit.key(_REMOVED), tomlkit.item(True)), *comments]
    else:
        del node[step]


def _take_trailing(table: Table) -> list[Any]:
    """Remove the comments and empty lines after a table's last key, and return them."""
    body = table.value.body
    trailing: list[Any] = []
    while body and body[-1][0] is None:
        trailing.insert(0, body.pop())
    return trailing


@contextmanager
def _before_trailing_comments(node: Any) -> Iterator[None]:
    trailing = _take_trailing(node) if isinstance(node, Table) else []
    yield
    if trailing:
        node.value.body.extend(trailing)


def _table(values: dict[str, Any]) -> Table:
    table = tomlkit.table(is_super_table=False)
    table.trivia.indent = "\n"
    for key, value in values.items():
        table[key] = _inline(value, one_a_line=True)
    return table


def _inline(value: Any, one_a_line: bool = False) -> Any:
    """A value that stands after its key. With `one_a_line`, each table of a list gets a line."""
    if isinstance(value, dict):
        pairs = (f"{tomlkit.key(key).as_string()} = {_inline(item).as_string()}" for key, item in value.items())
        table = tomlkit.value(f"{{ {', '.join(pairs)} }}")
        assert isinstance(table, InlineTable)
        return table
    if isinstance(value, list):
        items = [_inline(item).as_string() for item in value]
        if one_a_line and _is_list_of_tables(value):
            return tomlkit.value("[\n" + "".join(f"    {item},\n" for item in items) + "]")
        return tomlkit.value(f"[{', '.join(items)}]")
    return tomlkit.item(str(value) if isinstance(value, str) else value)
