"""A part of the report that holds sentences, figures and tables."""

import base64
import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ambient_net.runtime.writing import read_back

MOST_ROWS = 2000

_UNITS = {
    "hz": "Hz",
    "bps": "b/s",
    "db": "dB",
    "dbm": "dBm",
    "m": "m",
    "m2": "m²",
    "s": "s",
    "w": "W",
    "j": "J",
    "v": "V",
}
_TAG_COLUMNS = {"Tags": "name", "Left out": "asset"}
_SHARES = ("reliability", "_after_tries", "delivery", "delivery_rate", "_share", "_probability", "_per_pass")
_AXES = ("x", "y", "z")


@dataclass(frozen=True)
class Section:
    """A titled part of the report.

    Attributes:
        sentences: Its text. The first sentence is its answer, which the report repeats at the top.
        figures: PNG files, which are embedded in the page.
        tables: Tables by their titles. In those titled "Tags" and "Left out", the names link to the map.
    """

    title: str
    sentences: list[str]
    figures: list[Path] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)


def lay_out(section: Section) -> dict[str, Any]:
    """The section as the template takes it."""
    return {
        "title": section.title,
        "sentences": section.sentences,
        "figures": [
            {"name": path.stem.replace("_", " "), "png": base64.b64encode(read_back(path)).decode()}
            for path in section.figures
        ],
        "tables": [_table(title, table) for title, table in section.tables.items()],
    }


def _table(title: str, table: pd.DataFrame) -> dict[str, Any]:
    names = [str(name) for name in table.columns]
    rows = table.head(MOST_ROWS).itertuples(index=False)
    return {
        "title": title,
        "tag_column": names.index(_TAG_COLUMNS[title]) if _TAG_COLUMNS.get(title) in names else None,
        "headings": [_heading(name) for name in names],
        "styles": [_style(column) for _, column in table.head(MOST_ROWS).items()],
        "rows": [[_cell(value, name) for value, name in zip(row, names, strict=True)] for row in rows],
        "length": len(table),
    }


def _style(column: pd.Series) -> str:
    """The CSS classes of a column: numbers align to the right, text to the left, and long text wraps."""
    if column.dtype.kind in "iuf":
        return ""
    return "text prose" if any(len(str(value)) > 50 for value in column) else "text"


def _heading(column: str) -> str:
    """A name in words, with its unit: goodput_bps becomes Goodput (b/s)."""
    if column in _AXES:
        return f"{column}\N{NO-BREAK SPACE}(m)"
    if column.endswith("_ci"):
        return f"± {_heading(column.removesuffix('_ci'))}"
    words = [word.upper() if word in ("ber", "snr", "sinr") else word for word in column.split("_")]
    if len(words) > 1 and words[-1] in _UNITS:
        words[-1] = f"({_UNITS[words[-1]]})"
    text = " ".join(words)
    return text[:1].upper() + text[1:]


def _cell(value: Any, column: str) -> str:
    """A value as text, with the digits that suit its column's unit."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if pd.isna(value) is True:
        return "–"
    if isinstance(value, int | np.integer):
        return f"{value:,}"
    if not isinstance(value, float | np.floating):
        return str(value)
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if column.rpartition("_")[2] in _AXES:
        return f"{value:z,.3f}"
    if column in ("lon", "lat", "longitude", "latitude"):
        return f"{value:z.8f}"
    if column.removesuffix("_ci").endswith(_SHARES):
        return f"{value:.1%}"
    if column.endswith(("_db", "_dbm")):
        return f"{value:z.1f}"
    if column.endswith("_hz"):
        return f"{value:z,.10g}"
    return f"{value:,.0f}" if math.fabs(value) >= 1000 else f"{value:z.3g}"
