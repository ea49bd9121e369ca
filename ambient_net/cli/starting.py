"""`init`: an example to start from."""

import re
from pathlib import Path
from typing import Annotated

import typer

from ambient_net.cli.arguments import Json, Output
from ambient_net.cli.console import finish, require_folder
from ambient_net.errors import InputError


def examples() -> dict[str, Path]:
    """The shipped scenarios: inside an installed package, or beside it in a checkout."""
    package = Path(__file__).parent.parent
    folder = next(path for path in (package / "examples/scenarios", package.parent / "scenarios") if path.is_dir())
    return {file.stem: file for file in (*sorted(folder.glob("*.toml")), *sorted(folder.glob("*/*.toml")))}


def init(
    example: Annotated[str, typer.Argument(help="Which example; --list names them.")] = "office",
    output: Output = Path(),
    listing: Annotated[bool, typer.Option("--list", help="Name the examples, and write nothing.")] = False,
    as_json: Json = False,
) -> None:
    """Write an example scenario with its map, to start from."""
    from ambient_net.options import choose
    from ambient_net.runtime.writing import replacing

    known = examples()
    if listing:
        titles = {name: _title(file) for name, file in known.items()}
        finish(titles, [f"{name}: {title}" for name, title in titles.items()], [], as_json)
        return
    scenario = known[choose(example.removesuffix(".toml"), known, "example")]
    require_folder(output)
    contents = {output / name: data for name, data in _with_its_files(scenario).items()}
    for path, data in contents.items():
        if path.exists() and path.read_bytes() != data:
            raise InputError("a different file of this name exists", "Move it, or name another folder with -o.", path)
    for path, data in contents.items():
        with replacing(path) as draft:
            draft.write_bytes(data)
    first = output / scenario.name
    finish({"scenario": first, "files": list(contents)}, [f"Next: ambient-net run {first}"], list(contents), as_json)


def _title(scenario: Path) -> str:
    match = re.search(r'^name = "(.*)"', scenario.read_text(encoding="utf-8"), re.MULTILINE)
    return match[1] if match else ""


def _with_its_files(scenario: Path) -> dict[str, bytes]:
    """The scenario and each file that it names, with the names changed so that all lie in one folder."""
    beside: dict[str, bytes] = {}

    def bring(quoted: re.Match[str]) -> str:
        file = scenario.parent / quoted[1]
        if not file.is_file():
            return quoted[0]
        beside[file.name] = file.read_bytes()
        return f'"{file.name}"'

    text = re.sub(r'"([\w./-]+\.\w+)"', bring, scenario.read_text(encoding="utf-8"))
    return {scenario.name: text.replace(f"scenarios/{scenario.name}", scenario.name).encode()} | beside
