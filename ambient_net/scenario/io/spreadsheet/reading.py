"""Finds a spreadsheet's header, and reads the rows under it."""

import re
import warnings
from collections.abc import Iterable
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ambient_net.errors import InputError, InputWarning, located
from ambient_net.options import Options
from ambient_net.runtime.files import read_text, require_file
from ambient_net.scenario import limits
from ambient_net.scenario.io.spreadsheet.cells import HEADER_WITHIN, Cell, Cells, Row, split_text, tidy
from ambient_net.scenario.io.spreadsheet.columns import Column, Titles, is_identifier, is_unit
from ambient_net.scenario.io.spreadsheet.sheet import PLACES, Sheet
from ambient_net.scenario.io.spreadsheet.values import decimal_mark, value_of

if TYPE_CHECKING:
    import pandas as pd

_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_LAST_RANK = 100
_TOTAL = re.compile(r"(?i)((grand|sub) ?)?(totals?|sum|summe|gesamt|average|mean):?")


def read_sheet(file: Path, key: str, kinds: Iterable[type[Options]]) -> Sheet:
    """The CSV or xlsx file that stands for the list `key`, whose items are of those kinds."""
    titles = Titles(kinds)
    with located(file):
        return _sheet(_cells(file, key, titles), file, key, titles)


def read_frame(frame: "pd.DataFrame", key: str, kinds: Iterable[type[Options]]) -> Sheet:
    """A DataFrame, read as a spreadsheet is. Messages count its rows from 0, and call its header row -1."""
    if any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    rows: list[Row] = [(-1, [str(title) for title in frame.columns])]
    for number, values in enumerate(frame.astype(object).where(frame.notna(), "").to_numpy().tolist()):
        cells: list[Cell] = [float(value) if isinstance(value, Real) else tidy(str(value)) for value in values]
        if any(cell != "" for cell in cells):
            rows.append((number, cells))
    return _sheet(Cells(rows), Path("DataFrame"), key, Titles(kinds))


def _sheet(cells: Cells, file: Path, key: str, titles: Titles) -> Sheet:
    with located(file):
        scores = [titles.score(row) for _, row in cells.rows[:HEADER_WITHIN]]
        if max(scores, default=0) == 0:
            usual = "radio, x, y, z, level_dbm" if key == "readings" else "name, x, y, z"
            cure = f"Put a row such as {usual} above the others, and part the cells with commas or semicolons."
            raise InputError("no header was found", cure)
        start = scores.index(max(scores))
        header = cells.rows[start]
        rows = cells.rows[start + 1 :]
        limits.require_few_enough(key, len(rows))
        columns, ignored = _columns(header, titles, Sheet(file, cells.sheet, {}, [], []))
        rows = [row for row in rows if row[1] != header[1] and not _is_comment(row[1])]
        rows = _without_totals(rows, file)
        if rows and (stated := _units(rows[0][1], columns)) is not None:
            columns = columns | stated
            rows = rows[1:]
        if not rows:
            raise InputError("there is no row under the header", f"List the {key}, or leave the file out.")
        if (index := _id_column(header, rows, columns, titles)) is not None:
            columns[index] = Column("name", title=str(header[1][index]))
            del ignored[columns[index].title]
        sheet = Sheet(file, cells.sheet, {column.key: column for column in columns.values()}, [], [])
        _check_row_lengths(header, rows, cells)
        numeric = [index for index, column in columns.items() if column.numeric]
        mark = decimal_mark((row[index] for _, row in rows for index in numeric if index < len(row)), cells.delimiter)
        for number, row in rows:
            values = _values(number, row, columns, mark, sheet)
            if "name" not in sheet.columns:
                values = {"name": f"{key.removesuffix('s')}{len(sheet.tables) + 1}"} | values
            ignored |= {sheet.columns[unused].title: None for unused in _join_coordinates(values, number, sheet)}
            sheet.tables.append(_nested(values, titles))
            sheet.numbers.append(number)
    if ignored:
        warnings.warn(f"{file}: these columns are ignored: {', '.join(ignored)}.", InputWarning, stacklevel=2)
    return sheet


def _cells(file: Path, key: str, titles: Titles) -> Cells:
    require_file(file, limits.TABLE_MB, "Delete the sheets and columns that are not needed.")
    with file.open("rb") as stream:
        start = stream.read(4)
    if start == _OLD_OFFICE:
        raise InputError("this is an old xls workbook, or one with a password", "Save it as xlsx or CSV, without one.")
    if start == b"PK\x03\x04" or file.suffix.lower() in (".xlsx", ".xlsm"):
        from ambient_net.scenario.io.spreadsheet.workbook import read_workbook

        return read_workbook(file, (key, "assets") if key == "targets" else (key,), titles.score)
    return split_text(read_text(file), titles.score)


def _columns(header: Row, titles: Titles, sheet: Sheet) -> tuple[dict[int, Column], dict[str, None]]:
    """The columns to read by their index, and the titles of the others."""
    number, written = header
    found = [(index, column) for index, title in enumerate(written) if (column := titles.column(title))]
    if not any(column.key == "bearing" for _, column in found):  # only a distant FM station has a signal level
        floor = Column("storey", rank=_LAST_RANK)
        found = [(i, replace(floor, title=c.title) if c.key == "level" and not c.unit else c) for i, c in found]
    best: dict[str, tuple[int, Column]] = {}
    for index, column in sorted(found, key=lambda entry: entry[1].rank):
        rival = best.setdefault(column.key, (index, column))
        if rival[0] != index and rival[1].rank == column.rank:
            cause = f'the columns "{rival[1].title}" and "{column.title}" both hold {column.key}'
            raise InputError(cause, "Keep one of them.", place=sheet.where(number))
    if "x" in best or "longitude" in best:  # an asset list's "Position" is then a shelf or an aisle
        best.pop("position", None)
    columns = dict(sorted(best.values(), key=lambda entry: entry[0]))
    ignored = {str(title): None for index, title in enumerate(written) if index not in columns and title != ""}
    for title in ignored:
        with located(place=f'{sheet.where(number)}, column "{title}"'):
            titles.require_not_misspelt(title, set(best))
    for column in columns.values():
        if column.quantity and column.unit:
            with located(place=f'{sheet.where(number)}, column "{column.title}"'):
                column.quantity.symbol(column.unit, column.title)
    if not any(set(keys) <= best.keys() for keys in ("xy", PLACES["lonlat"], ["position"], ["lonlat"], ["bearing"])):
        cause = f"no columns give a place: the header is {', '.join(str(title)[:30] for title in written[:12])}"
        raise InputError(cause, "Title two columns x and y, or longitude and latitude.", place=sheet.where(number))
    return columns, ignored


def _id_column(header: Row, rows: list[Row], columns: dict[int, Column], titles: Titles) -> int | None:
    """In a list without names, the first column that is titled as an identifier and differs in every row."""
    named = titles.column("name")
    if not named or named.key != "name" or any(column.key == "name" for column in columns.values()):
        return None
    for index, title in enumerate(header[1]):
        if index not in columns and is_identifier(str(title)):
            values = {row[index] for _, row in rows if index < len(row)} - {""}
            if len(values) == len(rows):
                return index
    return None


def _without_totals(rows: list[Row], file: Path) -> list[Row]:
    totals = {number for number, cells in rows if _TOTAL.fullmatch(next(str(cell) for cell in cells if cell != ""))}
    if totals:
        listed = ", ".join(map(str, sorted(totals)[:10]))
        warnings.warn(f"{file}: row {listed} is taken for a total, and left out.", InputWarning, stacklevel=3)
    return [row for row in rows if row[0] not in totals]


def _is_comment(cells: list[Cell]) -> bool:
    return str(cells[0]).startswith(("#", "```")) and not any(re.search(r"\d", str(cell)) for cell in cells[1:])


def _units(cells: list[Cell], columns: dict[int, Column]) -> dict[int, Column] | None:
    """The columns whose units a row gives, if it holds nothing else."""
    texts = {index: str(cell).strip("()[]-") for index, cell in enumerate(cells) if index in columns}
    stated = {index: replace(columns[index], unit=text) for index, text in texts.items() if text}
    return stated if all(is_unit(column.unit, column) for column in stated.values()) else None


def _check_row_lengths(header: Row, rows: list[Row], cells: Cells) -> None:
    """In a CSV file, a row with too many cells has had its values shifted, and a short last one has lost some."""
    if cells.delimiter is None:
        return
    width = len(header[1])
    for number, row in rows:
        if any(row[width:]):
            cause = f"it has {len(row)} cells, and the header has {width}"
            cure = f'Put quotes round text that holds a "{cells.delimiter}", and write decimals with a point.'
            raise InputError(cause, cure, place=f"row {number}")
    number, last = rows[-1]
    if cells.ends_open and len(last) < min(len(row) for _, row in [header, *rows[:-1]]):
        cause = f"the file ends after {len(last)} of this row's {width} cells"
        raise InputError(
            cause, "Check that it is not cut short, and end the row with a new line.", place=f"row {number}"
        )


def _values(number: int, row: list[Cell], columns: dict[int, Column], mark: str | None, sheet: Sheet) -> dict[str, Any]:
    values = {}
    for index, column in columns.items():
        try:
            if index < len(row) and (value := value_of(row[index], column, mark)) is not None:
                values[column.key] = value
        except InputError as error:
            raise error.within(place=sheet.where(number, column.key)) from None
    return values


def _join_coordinates(values: dict[str, Any], number: int, sheet: Sheet) -> list[str]:
    """Puts `position` or `lonlat` in place of their columns. Returns the keys of those that were not needed."""
    axes = {key: values.pop(key) for keys in PLACES.values() for key in keys if key in values}
    for joined, (first, second, *_) in PLACES.items():
        if (first in axes) != (second in axes):
            place = sheet.where(number, second if first in axes else first)
            raise InputError(f"{first} and {second} go together, and one is empty", "Fill it in.", place=place)
        if first in axes:
            values[joined] = [axes.pop(first), axes.pop(second)]
            if "z" in axes and joined == "position":
                values[joined].append(axes.pop("z"))
                return [*axes, *(["height"] if values.pop("height", None) is not None else [])]
            if "z" in axes and "height" not in values:
                values["height"] = axes.pop("z")
            break
    if not values.keys() & {*PLACES, "bearing"}:
        place = sheet.where(number, "x", "y", "longitude", "latitude", *PLACES)
        raise InputError("this row has no place", "Fill it in, or delete the row.", place=place)
    return list(axes)


def _nested(values: dict[str, Any], titles: Titles) -> dict[str, Any]:
    """Turn dotted keys, such as `antenna.gain`, into inner tables."""
    table = {key: value for key, value in values.items() if "." not in key}
    for key, value in values.items():
        outer, _, inner = key.partition(".")
        if inner:
            if not isinstance(table.setdefault(outer, {}), dict):
                table[outer] = {titles.first_inner[outer]: table[outer]}
            table[outer][inner] = value
    return table
