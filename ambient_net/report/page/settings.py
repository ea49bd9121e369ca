"""Every option of a link, defaults included, as a reader would write it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from ambient_net import units
from ambient_net.options import quantity_of
from ambient_net.scenario import Link

_TAKE_A_PREFIX = ("Hz", "s", "m", "W", "J", "b/s", "F")


class Setting(NamedTuple):
    key: str
    value: str
    meaning: str


def settings_of(link: Link) -> list[Setting]:
    """The scheme's name, its options and the tag's hardware, as rows of the report."""
    return [
        Setting("scheme", link.scheme.name, "The backscatter scheme that its tags use."),
        *_settings(link.scheme),
        *_settings(link.tag, "tag."),
    ]


def _settings(table: BaseModel, prefix: str = "") -> Iterator[Setting]:
    for name, field in type(table).model_fields.items():
        key = prefix + (field.alias or name)
        value = getattr(table, name)
        if isinstance(value, BaseModel):
            yield from _settings(value, f"{key}.")
        else:
            yield Setting(key, shown(value, field), " ".join((field.description or "").replace("`", "").split()))


def shown(value: Any, field: FieldInfo, index: int = 0) -> str:
    """A field's value with its unit. `index` is the value's place in the tuple that holds it, if one does."""
    if value is None:
        return "default"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, tuple | list):
        separator = "; " if any(isinstance(item, tuple | list) for item in value) else ", "
        return separator.join(shown(item, field, place) for place, item in enumerate(value)) or "none"
    if isinstance(value, Path):
        return value.name  # a report is sent to others, so it must not show its author's folders
    if isinstance(value, complex):
        return f"{value if value.imag else value.real:g}"
    if not isinstance(value, float):
        return str(value)
    quantity = quantity_of(field, index)
    unit = quantity.bare_unit if quantity else ""
    if unit == "W" and value:
        return f"{units.to_dbm(value):.4g} dBm ({units.show(value, 'W', digits=3)})"
    return units.show(value, unit) if unit in _TAKE_A_PREFIX else f"{value:g} {unit}".rstrip()
