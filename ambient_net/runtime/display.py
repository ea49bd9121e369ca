"""The HTML with which scenarios and results show themselves in a notebook. All text in it is escaped."""

from collections.abc import Mapping
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 12
_MOST_COLUMNS = 14


def notebook_html(headline: str, tables: Mapping[str, "pd.DataFrame | None"]) -> str:
    """A headline above some tables by their titles. Empty tables are left out, and long ones are cut."""
    parts = [f"<p><b>{escape(headline)}</b></p>"]
    for title, table in tables.items():
        if table is None or table.empty:
            continue
        rows = table.to_html(
            index=False, border=0, max_rows=_MOST_ROWS, max_cols=_MOST_COLUMNS, na_rep="–", float_format=_number
        )
        parts.append(f"<details open><summary>{escape(title)} ({len(table):,})</summary>{rows}</details>")
    # These classes keep a notebook from typesetting a name between dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _number(value: float) -> str:
    return f"{value:z,.2f}".removesuffix(".00") if abs(value) >= 10 else f"{value:z.3g}"
