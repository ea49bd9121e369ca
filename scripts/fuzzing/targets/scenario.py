"""Scenario files with their units and options, and the settings of a sweep."""

import json
import re
import tomllib
from pathlib import Path

from ambient_net.scenario import load
from ambient_net.study.sweeps.settings import parse_settings
from fuzzing.targets import ROOT, Case

_ROOM = '{"type": "LineString", "kind": "indoor", "coordinates": [[-1, -1], [90, -1], [90, 90], [-1, 90], [-1, -1]]}'
_RADIOS = {  # those that the manual's excerpts refer to
    "dock": 'kind = "reader"\nfrequency = "915 MHz"',
    "ap": 'kind = "wifi"',
    "laptop": 'kind = "wifi"',
    "cell": 'kind = "lte-bs"\nfrequency = "782 MHz"',
    "ue": 'kind = "lte-ue"\nfrequency = "782 MHz"',
    "phone": 'kind = "lte-ue"\nfrequency = "782 MHz"',
}
_SCHEMA = json.loads((ROOT / "docs" / "scenario.schema.json").read_text(encoding="utf-8"))


def _schema_tokens(node: object) -> set[str]:
    """Every choice in the schema, and for every key a line that sets it."""
    if isinstance(node, list):
        return set().union(*map(_schema_tokens, node))
    if not isinstance(node, dict):
        return set()
    tokens = {json.dumps(choice) for choice in node.get("enum", ())}
    for key, field in node.get("properties", {}).items():
        default = field.get("default") if isinstance(field, dict) else None
        tokens.add(f"{key} = {json.dumps(1 if default is None else default)}")
    return tokens | _schema_tokens(list(node.values()))


DICTIONARY = [*sorted(_schema_tokens(_SCHEMA)), "dBm", "MW", "GHz", "ns", "km", "%", "“1,5 m”", "True", "1979-05-27"]


def cases(folder: Path) -> list[Case]:
    (folder / "room.geojson").write_text(_ROOM)
    (folder / "rows.csv").write_text("name,x,y,z\na,1,2,1\nb,3,4,1\n")
    texts = [path.read_text(encoding="utf-8") for path in sorted((ROOT / "scenarios").rglob("*.toml"))]
    for page in sorted((ROOT / "docs").rglob("*.md")):
        texts += re.findall(r"```toml\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    settings = b'seed=1,2\nlinks.a.symbol_time=8 ms,"16 ms"\ntags.a.position=[1,2],[a,[b]],{x=1}'
    return [
        Case("scenario.toml", load, [_light(text).encode() for text in texts]),
        Case("settings.txt", lambda path: parse_settings(path.read_text("utf-8", "replace").split("\n")), [settings]),
    ]


def _light(text: str) -> str:
    """A whole scenario without comments and with small files. An excerpt gets radios and a link."""
    text = re.sub(r"(?m)(^| +)#.*$", "", text)
    text = re.sub(r'"[^"\n]*\.(geojson|osm|pbf|dxf)"', '"room.geojson"', text)
    text = re.sub(r'(?m)^radios = ".*"', "", text)
    text = re.sub(r'"[^"\n]*\.(csv|xlsx)"', '"rows.csv"', text)
    if "plan" not in text:  # a map takes most of the time, and has targets of its own
        text = re.sub(r"(?m)^\[site\]\n(?:[^\[\n].*\n)*", "", text)
    try:
        tables = tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return text
    if "radios" not in tables:
        text += "".join(
            f'\n[[radios]]\nname = "{name}"\nposition = [{x}, 1]\n{keys}\n'
            for x, (name, keys) in enumerate(_RADIOS.items())
            if f'"{name}"' in text or name == "dock"
        )
        if "links" not in tables:
            text += '[[links]]\nname = "a"\nscheme = "gen2"\nsource = "dock"\n'
    return re.sub(r"\n+", "\n", text)
