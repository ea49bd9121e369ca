import datetime
import io
import re
import zipfile

import openpyxl
import pytest

import ambient_net as an

ROWS = [["Name", "x (m)", "y (m)", "Report every"], ["Kühlraum", 0.45, -1.125, "10 s"], [7, "1,5", 2, None]]
TAGS = [("Kühlraum", (0.45, -1.125, 1.5), 10), ("7", (1.5, 2, 1.5), None)]
SHEET = "xl/worksheets/sheet1.xml"


def workbook(rows=ROWS, change=lambda sheet: None, **others):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for sheet, content in [(book.active, rows), *((book.create_sheet(name), rows) for name, rows in others.items())]:
        for row in content:
            sheet.append(row)
    change(book.active)
    book.save(stream)
    return stream.getvalue()


def rewritten(data, change, part=SHEET):
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == part else old.read(name))
    return stream.getvalue()


@pytest.fixture
def load(document, tmp_path):
    def load(data):
        (tmp_path / "list.xlsx").write_bytes(data)
        tags = an.load(document | {"tags": tmp_path / "list.xlsx"}).tags
        return [(tag.name, tag.position, tag.report_every) for tag in tags]

    return load


def test_a_title_empty_rows_and_an_empty_first_column(load):
    assert load(workbook()) == TAGS
    assert load(workbook([["Hall 3"], [], *([None, *row] for row in ROWS), []])) == TAGS
    assert load(rewritten(workbook(), lambda xml: xml.replace(b'ref="A1:D3"', b'ref="A1:A1"'))) == TAGS


def test_the_sheet_is_the_one_of_that_name_or_the_only_one_with_a_header(load):
    assert load(workbook([["Read me"]], Hall=ROWS)) == TAGS
    assert load(workbook(ROWS[:2], Tags=ROWS)) == TAGS
    with pytest.raises(an.InputError, match="'Sheet', 'Hall' could each be meant"):
        load(workbook(Hall=ROWS))
    with pytest.raises(an.InputError, match=r'list.xlsx: sheet "Hall", row 4, column "Name": two tags are named'):
        load(workbook([["Read me"]], Hall=[*ROWS, ROWS[1]]))


def test_merged_cells_and_times(load):
    assert [tag[2] for tag in load(workbook(change=lambda sheet: sheet.merge_cells("D2:D3")))] == [10, 10]
    assert load(workbook([ROWS[0], ["t", 0, 1, datetime.time(0, 1, 30)]]))[0][2] == 90


def test_a_formula_gives_its_stored_result_and_is_never_taken_for_empty(load):
    data = workbook([ROWS[0], ["t", 0, 1, "=2*5"]])
    assert load(rewritten(data, lambda xml: re.sub(rb"<v ?/>|<v></v>", b"<v>10</v>", xml)))[0][2] == 10
    with pytest.raises(an.InputError, match='row 2, column "Report every": its formula has no stored result'):
        load(data)


@pytest.mark.parametrize(("cell", "message"), [(datetime.date(2026, 5, 1), "made a date"), ("#REF!", "gives #REF!")])
def test_a_cell_that_the_spreadsheet_has_spoilt(load, cell, message):
    with pytest.raises(an.InputError, match=f'row 2, column "x \\(m\\)": .*{message}'):
        load(workbook([ROWS[0], ["t", cell, 1]]))


ENTITIES = b'<!DOCTYPE w [<!ENTITY a0 "lol">%s]>' % b"".join(
    b'<!ENTITY a%d "%s">' % (level + 1, b"&a%d;" % level * 10) for level in range(9)
)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda xml: xml + b" " * 20_000_000, "unpacks to 20 MB"),
        (lambda xml: ENTITIES + xml.replace(b"0.45", b"&a9;"), "declares XML entities"),
        (lambda xml: b" " * 5000 + ENTITIES + xml.replace(b"0.45", b"&a9;"), "damaged"),
        (lambda xml: b"<a>" * 100_000, "damaged"),
        (lambda xml: xml[: len(xml) // 2], "damaged"),
        (lambda xml: xml.replace(b'<row r="3"', b'<row r="2000000000"'), "limit of"),
        (lambda xml: xml.replace(b"</sheetData>", b'<row><c r="XFD1"/></row>' * 400 + b"</sheetData>"), "limit of"),
        (lambda xml: xml.replace(b"<sheetData>", b'<mergeCell ref="A1:A99999999"/><sheetData>'), "limit of"),
    ],
)
def test_bombs_are_refused(load, change, message):
    with pytest.raises(an.InputError, match=f"list.xlsx: .*{message}"):
        load(rewritten(workbook(), change))


def test_other_kinds_of_file_are_refused(load):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("content.xml", "<document/>")
    for data in (stream.getvalue(), b"<html></html>"):
        with pytest.raises(an.InputError, match="this is not an xlsx workbook"):
            load(data)


@pytest.mark.filterwarnings("ignore::ambient_net.InputWarning")
def test_any_cut_or_corruption_loads_or_is_refused(load, rng):
    def corrupted(data):
        index = rng.integers(len(data))
        return data[:index] + bytes([rng.integers(32, 127)]) + data[index + 1 :]

    clean, refused = workbook(), 0
    for trial in range(90):
        damage = [
            lambda: clean[: rng.integers(len(clean))],
            lambda: corrupted(clean),
            lambda: rewritten(clean, corrupted),
        ]
        try:
            load(damage[trial % 3]())
        except an.InputError:
            refused += 1
    assert refused > 45


def test_a_fault_of_the_reader_is_not_blamed_on_the_workbook(load, monkeypatch):
    monkeypatch.setattr("ambient_net.scenario.io.spreadsheet.workbook.tidy", None)
    with pytest.raises(TypeError):
        load(workbook())


def test_odd_workbooks_that_openpyxl_accepts(load):
    with pytest.raises(an.InputError, match="no visible sheet"):
        load(rewritten(workbook(), lambda xml: xml.replace(b'"visible"', b'"hidden"'), "xl/workbook.xml"))
    with pytest.raises(an.InputError, match=r'row 3, column "Name": this number is far too large'):
        load(rewritten(workbook(), lambda xml: xml.replace(b"<v>7</v>", b"<v>" + b"9" * 400 + b"</v>")))
