"""Lists of tags and radios, and surveys, in CSV and xlsx."""

import csv
import io
import zipfile
from functools import partial
from pathlib import Path

import openpyxl

from ambient_net.scenario import load
from ambient_net.scenario.loading import rebuild
from ambient_net.study.calibration.survey import read_survey
from fuzzing.targets import Case

DICTIONARY = ["name", "x", "y", "z", "height", "lat", "lon", "floor", "position", "bearing", "rssi", "level"]
DICTIONARY += ["radio", "Asset_No", "x(ft)", "z_cm", "power[dBm]", "antenna", "antenna.gain", "takes_turns", "turns"]
DICTIONARY += ["orientation", "link", "Total", "n/a", "1.234", "1,234.5", "24°56′24″E", "[1,2]", "{gain=3}", "'=1"]
DICTIONARY += ["#", ";", "|", "50%"]

_READER = {"name": "gate", "kind": "reader", "position": [0, 0], "frequency": "915 MHz"}
_TAGS = "name,x (m),y,z,floor,note\n,m,cm,m,,\na,1.5,2,1,,first\nb,3,4,0.5,,\nTotal,4.5,,,,\n"
_RADIOS = "Name;Type;X;Y;Height;Freq [MHz];Power;Antenna;Gain\ngate;reader;1,5;2;3;915;30 dBm;panel;6\n"
_SURVEY = "radio,x,y,height,rssi\n" + "".join(f"gate,{x},2,1.5,{-20 - 2 * x}\n" for x in range(1, 10))
_SHEET = "xl/worksheets/sheet1.xml"


def cases(folder: Path) -> list[Case]:
    linked = {"radios": [_READER], "links": [{"scheme": "gen2", "source": "gate"}]}
    book = openpyxl.Workbook()
    for row in csv.reader(io.StringIO(_TAGS)):
        book.active.append([float(cell) if cell[:1].isdigit() else cell for cell in row])
    book.active["F4"] = "=B3+1"
    book.active.merge_cells("D3:D4")
    book.save(whole := io.BytesIO())
    with zipfile.ZipFile(whole) as archive:
        parts = {name: archive.read(name) for name in archive.namelist() if "theme" not in name}

    def read_tags(path: Path) -> None:
        load(linked | {"tags": str(path)})

    def read_as_sheet(path: Path) -> None:
        """The archive's checksums would refuse nearly every change, so it is made around the changed sheet."""
        path.write_bytes(_zipped(parts | {_SHEET: path.read_bytes()}))
        read_tags(path)

    (folder / "wall.geojson").write_text('{"type": "LineString", "coordinates": [[0, 0], [20, 20]]}')
    on_earth = load(linked | {"site": {"map": str(folder / "wall.geojson"), "origin": [24.94, 60.17]}})
    degrees = "id,latitude,longitude\na,60°10′12″N,24.9401\n"
    return [
        Case("tags.csv", read_tags, [_TAGS.encode(), _TAGS.encode("utf-16")]),
        Case(
            "degrees.csv", lambda path: rebuild(on_earth, on_earth.document | {"tags": str(path)}), [degrees.encode()]
        ),
        Case("radios.csv", lambda path: load({"radios": str(path)}), [_RADIOS.encode()]),
        Case("survey.csv", partial(read_survey, scenario=load(linked)), [_SURVEY.encode()]),
        Case("sheet.xlsx", read_as_sheet, [parts[_SHEET]]),
        Case("tags.xlsx", read_tags, [_zipped(parts)]),
    ]


def _zipped(parts: dict[str, bytes]) -> bytes:
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, data in parts.items():
            archive.writestr(name, data)
    return stream.getvalue()
