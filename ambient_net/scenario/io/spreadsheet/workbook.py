"""The cells of an xlsx workbook."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.utils import range_boundaries

from ambient_net.errors import InputError, library_errors
from ambient_net.options import plain
from ambient_net.scenario import limits
from ambient_net.scenario.io.spreadsheet.cells import (
    HEADER_WITHIN,
    Cell,
    Cells,
    Row,
    Score,
    Unusable,
    tidy,
    too_many_cells,
)

_SAVE_AGAIN = "Open it in a spreadsheet program, and save it again as xlsx or CSV."
_LAST_ROW = 1_048_576
_MAX_COMPRESSION_RATIO = 100  # spreadsheet programs reach about 20
_MERGED_AREA = re.compile(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_TOO_LARGE = Unusable("this number is far too large", "Type it again.")
_NO_RESULT = Unusable("its formula has no stored result", _SAVE_AGAIN)
_DATE = Unusable("the spreadsheet has made a date of this cell", "Format it as a number or as text, and type it again.")


def read_workbook(file: Path, names: tuple[str, ...], score: Score) -> Cells:
    """The sheet that has one of `names`, or else the only one with a header. Formulas give their stored results."""
    data = file.read_bytes()
    cause = "this is not an xlsx workbook, or it is damaged or cut short"
    with library_errors(["openpyxl", "zipfile"], cause, _SAVE_AGAIN), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # styles and extensions that it leaves out
        _refuse_archive_bomb(zipfile.ZipFile(io.BytesIO(data)))
        return _read(data, names, score)


def _refuse_archive_bomb(archive: zipfile.ZipFile) -> None:
    """Refuse a zip bomb or XML entities. `zipfile` never unpacks more than the size that a part states."""
    parts = archive.infolist()
    unpacked = sum(part.file_size for part in parts)
    packed = sum(part.compress_size for part in parts)
    if unpacked > min(limits.WORKBOOK_UNPACKED_MB * 1e6, max(_MAX_COMPRESSION_RATIO * packed, 2e6)):
        cause = (
            f"the workbook unpacks to {unpacked / 1e6:,.0f} MB, over the limit of {limits.WORKBOOK_UNPACKED_MB} MB "
            f"or {_MAX_COMPRESSION_RATIO} times its size"
        )
        raise InputError(cause, "Save the one sheet as CSV.")
    for part in parts:
        with archive.open(part) as stream:
            if b"<!DOCTYPE" in stream.read(4096).replace(b"\0", b"") and part.filename.endswith((".xml", ".rels")):
                raise InputError("the workbook declares XML entities, which no spreadsheet does", _SAVE_AGAIN)


def _read(data: bytes, names: tuple[str, ...], score: Score) -> Cells:
    def opened(results: bool) -> Any:
        return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results, keep_links=False)

    def has_header(sheet: Any) -> bool:
        return any(score(cells) > 1 for _, (_, cells) in zip(range(HEADER_WITHIN), _rows(sheet), strict=False))

    book = opened(results=True)
    sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    if not sheets:
        raise InputError("the workbook has no visible sheet of cells", _SAVE_AGAIN)
    named = [sheet for sheet in sheets if plain(sheet.title) in names]
    chosen = sheets if len(sheets) == 1 else list(filter(has_header, named)) or list(filter(has_header, sheets))
    if len(chosen) > 1:
        cause = f"the sheets {', '.join(f'{sheet.title!r}' for sheet in chosen[:5])} could each be meant"
        raise InputError(cause, f'Name one of them "{names[0]}".')
    sheet = (chosen or sheets)[0]
    rows = dict(_rows(sheet))
    source = zipfile.ZipFile(io.BytesIO(data)).read(sheet._worksheet_path)
    if re.search(rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^<>]*/>)\s*+(?!<(?:\w+:)?v>[^<])", source):
        _mark_formulas(rows, sheet, opened(results=False).worksheets[book.worksheets.index(sheet)])
    _fill_merged(rows, [area.decode() for area in _MERGED_AREA.findall(source)])
    return Cells(sorted(rows.items()), sheet=sheet.title if len(sheets) > 1 else None)


def _stored(sheet: Any) -> Iterator[tuple[int, tuple[Any, ...]]]:
    sheet.reset_dimensions()  # some programs state wrong ones
    count = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        if (count := count + len(row)) > limits.TABLE_CELLS or number > _LAST_ROW:
            raise too_many_cells()
        if row:
            yield number, row


def _rows(sheet: Any) -> Iterator[Row]:
    for number, row in _stored(sheet):
        cells = ["" if cell.value is None else _value(cell) for cell in row]
        if any(cell != "" for cell in cells):
            yield number, cells


def _value(cell: Any) -> Cell:
    match value := cell.value:
        case str() if cell.data_type == "e":
            return Unusable(f"its formula gives {value}", "Mend the formula.")
        case str():
            return tidy(value)
        case bool():
            return value
        case int() if abs(value) > 1e300:
            return _TOO_LARGE
        case int() | float():
            return f"{value * 100:.15g} %" if cell.number_format.endswith("0%") else value
        case datetime.timedelta():
            return f"{value.total_seconds():.15g} s"
        case datetime.time():
            return f"{3600 * value.hour + 60 * value.minute + value.second + value.microsecond / 1e6:.15g} s"
    return _DATE


def _mark_formulas(rows: dict[int, list[Cell]], results: Any, formulas: Any) -> None:
    """A workbook that a script wrote has formulas without results, which must not pass for empty cells."""
    for (number, stored), (_, written) in zip(_stored(results), _stored(formulas), strict=True):
        for column, (result, formula) in enumerate(zip(stored, written, strict=True)):
            if formula.data_type == "f" and result.value is None and result.data_type == "n":
                rows.setdefault(number, [""] * len(stored))[column] = _NO_RESULT


def _fill_merged(rows: dict[int, list[Cell]], areas: list[str]) -> None:
    """A cell that is merged downward holds for each of its rows."""
    count = 0
    for column, top, _, bottom in map(range_boundaries, areas):
        if (count := count + abs(bottom - top)) > limits.TABLE_CELLS:
            raise too_many_cells()
        if len(rows.get(top, ())) >= column:
            for cells in (rows[number] for number in range(top + 1, bottom + 1) if number in rows):
                count += max(column - len(cells), 0)
                cells.extend([""] * (column - len(cells)))
                cells[column - 1] = rows[top][column - 1]
