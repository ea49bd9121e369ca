"""Write docs/scenario.md and docs/scenario.schema.json from the classes that read a scenario."""

import inspect
import json
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args, get_origin

from pydantic.fields import FieldInfo

from ambient_net.devices.preset_files import presets
from ambient_net.devices.radios.kinds import KINDS
from ambient_net.devices.radios.radio import Radio
from ambient_net.options import Options
from ambient_net.report.page.settings import shown
from ambient_net.scenario.loading import Document
from ambient_net.scenario.schema import TABLES, scenario_schema
from ambient_net.schemes import Scheme
from ambient_net.schemes.registry import scheme_class, scheme_names

DOCS = Path(__file__).resolve().parent.parent / "docs"
SCHEMES = {
    name: scheme_class(name) for name in scheme_names() if scheme_class(name).__module__.startswith("ambient_net.")
}

HEADING = ("| Key | Default | Meaning |", "| --- | --- | --- |")
OPENING = """\
# Scenario reference

A scenario is a TOML file. Paths in it start at its own folder, and an unknown key is an error that names the nearest
known one. Letter case, and spaces or hyphens for underscores, do not matter in keys and choices.

Write a quantity with its unit, as `"782 MHz"`, `"8 ms"`, `"23 dBm"` or `"5 cm"`. A bare number is in SI units,
decibels or degrees. A power always needs its unit. x runs east, y north and z up.

A scheme's option that is marked *Curves only* serves `ambient-net link` and `an.ber_curve`. In a `[[links]]` table it
has no effect, and gives a warning.

[scenario.schema.json](scenario.schema.json) lets an editor complete and check the keys: with Taplo or Even Better TOML,
make `#:schema PATH/scenario.schema.json` the file's first line. `scripts/reference.py` writes that file and this page.
"""


def parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in get_args(annotation):
        yield from parts(argument)


def inner_tables(field: FieldInfo) -> list[type[Options]]:
    return [part for part in parts(field.annotation) if inspect.isclass(part) and issubclass(part, Options)]


class Key(NamedTuple):
    """A row of a table of keys."""

    name: str
    default: str
    meaning: str

    @classmethod
    def of(cls, name: str, field: FieldInfo, note: str = "") -> "Key":
        meaning = " ".join((field.description or "").split())
        literals = [part for part in parts(field.annotation) if get_origin(part) is Literal]
        choices = [choice for literal in literals for choice in get_args(literal)]
        if any(not re.search(f'`"?{re.escape(str(choice))}"?`', meaning) for choice in choices):
            number = "A number, or " if int in parts(field.annotation) else "One of "
            meaning = f"{number}{', '.join(f'`{choice}`' for choice in choices)}. {meaning}"
        value = None if field.is_required() else field.get_default(call_default_factory=True)
        default = "" if isinstance(value, Options | dict) or value in (None, (), []) else shown(value, field)
        return cls(field.alias or name, "required" if field.is_required() else default, note + meaning)

    @property
    def row(self) -> str:
        return f"| `{self.name}` | {self.default} | {self.meaning.replace('|', '&#124;')} |"


class Reference:
    """Writes the page's sections in order. A key is explained where it first occurs, and linked to from elsewhere."""

    def __init__(self) -> None:
        self._tables_done: set[type] = set()
        self._first_uses: dict[tuple[str, str], tuple[str, Key]] = {}
        """By a key's name and meaning: the link to the section that explains it, and its row there."""

    def section(self, title: str, table: type[Options], base: type[Options] | None = None) -> Iterator[str]:
        """A table's keys, without those that are as in its `base`, and then the tables inside it."""
        inherited = [Key.of(name, field) for name, field in base.model_fields.items()] if base else []
        own = [key for key in keys_of(table) if key not in inherited]
        yield from ("", title, "", introduction(table))
        repeated = [key for key in own if (key.name, key.meaning) in self._first_uses]
        yield from self._pointers(repeated)
        if new := [key for key in own if key not in repeated]:
            yield from ("", *HEADING, *(key.row for key in new))
        self._first_uses |= {(key.name, key.meaning): (link_to(title), key) for key in new}
        for name, field in table.model_fields.items():
            for inner in inner_tables(field):
                if inner not in self._tables_done and table is not Document:
                    self._tables_done.add(inner)
                    yield from self.section(f"#{title.split()[0]} `{field.alias or name}`", inner)

    def _pointers(self, repeated: list[Key]) -> Iterator[str]:
        """For each earlier section, a sentence that lists the keys it explains, with any default that differs here."""
        by_section = defaultdict(list)
        for key in repeated:
            link, first = self._first_uses[key.name, key.meaning]
            default = f", by default {key.default}" * (key.default != first.default)
            by_section[link].append(f"`{key.name}`{default}")
        for link, names in by_section.items():
            separator = "; " if any("," in name for name in names) else ", "
            yield from ("", f"As in {link}: {separator.join(names)}.")


def keys_of(table: type[Options]) -> list[Key]:
    """The documented keys, with those that serve BER curves alone at the end."""
    for_curves = table.curve_options() if issubclass(table, Scheme) else []
    fields = {name: field for name, field in table.model_fields.items() if field.description}
    return [
        *(Key.of(name, field) for name, field in fields.items() if name not in for_curves),
        *(Key.of(name, fields[name], "*Curves only.* ") for name in for_curves),
    ]


def introduction(table: type[Options]) -> str:
    """The first paragraph of the docstring, and what a scheme declares."""
    summary = " ".join((table.__doc__ or "").split("\n\n")[0].split())
    if not issubclass(table, Scheme):
        return summary
    sources = " or ".join(f"`{kind}`" for kind in table.sources)
    receivers = " or ".join(f"`{kind}`" for kind in table.receivers)
    return f"{summary}\nFrom {sources} to {receivers}. Default tag: `{table.default_tag}`."


def link_to(title: str) -> str:
    heading = title.lstrip("# ")
    anchor = re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")
    return f"[{heading.split()[-1]}](#{anchor})"


def page() -> str:
    reference = Reference()
    lines = [OPENING.rstrip(), *reference.section("## Top level", Document)]
    for key, field in Document.model_fields.items():
        title = f"## `[[{key}]]`" if get_origin(field.annotation) is list else f"## `[{key}]`"
        for table in [TABLES[key]] if key in TABLES else inner_tables(field):
            lines += reference.section(title, table)
        if key == "radios":
            for kind, radio in KINDS.items():
                lines += reference.section(f"### Kind `{kind}`", radio, Radio)
        if key == "links":
            lines += ["", f"The [presets](presets.md) are {', '.join(f'`{name}`' for name in presets())}."]
            for name, scheme in SCHEMES.items():
                lines += reference.section(f"### Scheme `{name}`", scheme)
    return "\n".join(lines) + "\n"


def json_schema() -> str:
    return json.dumps(scenario_schema(SCHEMES), indent=1, ensure_ascii=False) + "\n"


FILES = {"scenario.md": page, "scenario.schema.json": json_schema}

if __name__ == "__main__":
    for name, write in FILES.items():
        (DOCS / name).write_text(write(), encoding="utf-8")
