"""Tables as an Excel workbook. Excel reads a CSV file in the system's code page, and so garbles its accents."""

import math
import warnings
from collections.abc import Mapping
from io import BytesIO
from pathlib import Path
from typing import Any

import pandas as pd

from ambient_net.errors import InputWarning
from ambient_net.report.records import write_bytes
from ambient_net.runtime.writing import remove

MOST_ROWS = 20_000  # more would take longer to write than to simulate


def write_workbook(tables: Mapping[str, pd.DataFrame], path: Path) -> list[Path]:
    """Write each table as a sheet of that title, and return the file. Tables that are too long give none."""
    import openpyxl
    from openpyxl.utils import get_column_letter

    if any(len(table) > MOST_ROWS for table in tables.values()):
        cure = "Open the CSV files in Excel with Data, From Text/CSV, which keeps their accents."
        warnings.warn(f"{path.name} is not written for over {MOST_ROWS:,} rows. {cure}", InputWarning, stacklevel=2)
        remove(path)
        return []
    workbook = openpyxl.Workbook(write_only=True)
    for title, table in tables.items():
        sheet = workbook.create_sheet(title)
        sheet.freeze_panes = "B2"
        for number, name in enumerate(table.columns, 1):
            sheet.column_dimensions[get_column_letter(number)].width = max(len(str(name)) + 2, 12)
        for row in (table.columns, *table.astype(object).itertuples(index=False)):
            sheet.append([_cell(sheet, value) for value in row])
    content = BytesIO()
    workbook.save(content)
    return [write_bytes(content.getvalue(), path)]


def _cell(sheet: Any, value: Any) -> Any:
    """A number or a truth value as it is, a missing value as an empty cell, and all else as text, never a formula."""
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    if isinstance(value, int | float) and math.isfinite(value):
        return value
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return None
    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\N{REPLACEMENT CHARACTER}", str(value)))
    cell.data_type = "s"
    return cell
