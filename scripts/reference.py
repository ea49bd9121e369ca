"""Write docs/scenario.md and docs/scenario.schema.json from the classes that read a scenario."""

import inspect
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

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

[scenario.schema.json](scenario.schema.json) lets an editor complete and check the keys: with Taplo or Even Better TOML,
make `#:schema PATH/scenario.schema.json` the file's first line. `scripts/reference.py` writes that file and this page.
"""


def parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in get_args(annotation):
        yield from parts(argument)


def inner_tables(field: FieldInfo) -> list[type[Options]]:
    return [part for part in parts(field.annotation) if inspect.isclass(part) and issubclass(part, Options)]


def row(name: str, field: FieldInfo) -> str:
    meaning = " ".join((field.description or "").split())
    choices = [choice for part in parts(field.annotation) if get_origin(part) is Literal for choice in get_args(part)]
    if any(not re.search(f'`"?{re.escape(str(choice))}"?`', meaning) for choice in choices):
        meaning = f"One of {', '.join(f'`{choice}`' for choice in choices)}. {meaning}"
    value = None if field.is_required() else field.get_default(call_default_factory=True)
    default = "" if isinstance(value, Options | dict) or value in (None, (), []) else shown(value, field)
    cells = f"`{field.alias or name}`", "required" if field.is_required() else default, meaning.replace("|", "&#124;")
    return f"| {' | '.join(cells)} |"


def section(title: str, table: type[Options], done: set[type], base: type[Options] | None = None) -> Iterator[str]:
    """A table's keys, without those that are as in its `base`, and then the tables inside it."""
    apart = table.curve_options() if issubclass(table, Scheme) else []
    inherited = {name: row(name, field) for name, field in base.model_fields.items()} if base else {}
    rows = [row(name, field) for name, field in table.model_fields.items() if field.description and name not in apart]
    rows = [line for line in rows if line not in inherited.values()]
    yield from ("", title, "", " ".join((table.__doc__ or "").split("\n\n")[0].split()))
    if rows:
        yield from ("", *HEADING, *rows)
    for name, field in table.model_fields.items():
        for inner in inner_tables(field):
            if inner not in done and table is not Document:
                done.add(inner)
                yield from section(f"#{title.split()[0]} `{field.alias or name}`", inner, done)


def scheme_section(name: str, scheme: type[Scheme], done: set[type]) -> Iterator[str]:
    """The options of a link, what the scheme declares, and then the options that only BER curves use."""
    yield from section(f"### Scheme `{name}`", scheme, done)
    sources = " or ".join(f"`{kind}`" for kind in scheme.sources)
    receivers = " or ".join(f"`{kind}`" for kind in scheme.receivers)
    yield ""
    yield f"From {sources} to {receivers}. Excitation: {scheme.excitation}. Default tag: `{scheme.default_tag}`."
    if rows := [row(option, scheme.model_fields[option]) for option in scheme.curve_options()]:
        yield ""
        yield "For BER curves only. In a `[[links]]` table these have no effect, and give a warning:"
        yield from ("", *HEADING, *rows)


def page() -> str:
    done: set[type] = set()
    lines = [OPENING.rstrip(), *section("## Top level", Document, done)]
    for key, field in Document.model_fields.items():
        for table in [TABLES[key]] if key in TABLES else inner_tables(field):
            lines += section(
                f"## `[[{key}]]`" if get_origin(field.annotation) is list else f"## `[{key}]`", table, done
            )
        if key == "radios":
            lines += [
                line for kind, radio in KINDS.items() for line in section(f"### Kind `{kind}`", radio, done, Radio)
            ]
        if key == "links":
            lines += ["", f"The [presets](presets.md) are {', '.join(f'`{name}`' for name in presets())}."]
            for name, scheme in SCHEMES.items():
                lines += scheme_section(name, scheme, done)
    return "\n".join(lines) + "\n"


def json_schema() -> str:
    return json.dumps(scenario_schema(SCHEMES), indent=1, ensure_ascii=False) + "\n"


FILES = {"scenario.md": page, "scenario.schema.json": json_schema}

if __name__ == "__main__":
    for name, write in FILES.items():
        (DOCS / name).write_text(write(), encoding="utf-8")
