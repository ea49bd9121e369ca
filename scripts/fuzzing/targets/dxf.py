"""Floor plans in DXF, as text and binary."""

import io
from pathlib import Path

import ezdxf

from fuzzing.targets import Case
from fuzzing.targets.maps import WORDS, map_case

DICTIONARY = [*WORDS, "LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "LWPOLYLINE", "SOLID", "3DFACE", "HATCH", "INSERT"]
DICTIONARY += ["A-WALL", "A-GLAZ", "\\U+5899", "ANSI_936", "39\n3", "43\n0.2", "42\n1", "70\n9", "71\n9", "230\n-1"]


def _tags(text: str) -> str:
    return "\n".join(text.split()) + "\n"


def _drawing(entities: str) -> bytes:
    """Only the sections that hold lines, as small exporters write them."""
    return _tags(f"""
        0 SECTION 2 HEADER 9 $ACADVER 1 AC1015 9 $DWGCODEPAGE 3 ANSI_1252 9 $INSUNITS 70 6 0 ENDSEC
        0 SECTION 2 TABLES 0 TABLE 2 LAYER 0 LAYER 2 WALL 70 0 62 7 0 ENDTAB 0 ENDSEC
        0 SECTION 2 BLOCKS 0 BLOCK 2 door 70 0 10 0 20 0 0 ARC 8 0 10 0 20 0 40 1 50 0 51 90 0 ENDBLK 0 ENDSEC
        0 SECTION 2 ENTITIES
        0 LWPOLYLINE 100 AcDbEntity 8 WALL 100 AcDbPolyline 90 4 70 1 43 0 10 0 20 0 10 9 20 0 10 9 20 5 10 0 20 5
        {entities} 0 ENDSEC 0 EOF""").encode()


_DOUBLE_WALL = """0 LINE 8 WALL 10 4 20 1 11 4 21 5 39 3 0 LINE 8 WALL 10 4.2 20 1 11 4.2 21 5
    0 INSERT 8 DOOR 2 door 10 4 20 0 41 1 42 1 50 0 70 1 71 1 44 2 45 2"""
_CURVES = """0 CIRCLE 8 COLUMN 10 2 20 2 40 0.3 0 SOLID 8 WALL 10 6 20 1 11 7 21 1 12 6 22 2 13 7 23 2
    0 SPLINE 100 AcDbEntity 8 GLASS 100 AcDbSpline 71 3 11 1 21 4 11 2 21 3 11 3 21 4"""
_HATCH = """0 HATCH 100 AcDbEntity 8 WALL 100 AcDbHatch 2 SOLID 70 1 91 1 92 2 72 0 73 1 93 4
    10 5 20 0 10 5.2 20 0 10 5.2 20 4 10 5 20 4 97 0 75 0 76 1"""


def cases(folder: Path) -> list[Case]:
    seeds = [_drawing(entities) for entities in (_DOUBLE_WALL, _CURVES, _HATCH)]
    document = ezdxf.new("R12")
    document.modelspace().add_polyline2d([(0, 0), (9, 0), (9, 5), (0, 5)], close=True)
    binary = io.BytesIO()
    document.write(binary, fmt="bin")
    return [map_case("map.dxf", [*seeds, binary.getvalue()]), map_case("map.dxf", seeds[:1], kind="outdoor")]
