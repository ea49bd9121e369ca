"""Every notebook and every study runs, on public names alone. They share this process, to start only once."""

import ast
import json
import runpy
import sys
from pathlib import Path

import matplotlib
import pytest
from matplotlib import pyplot

import ambient_net as an
from ambient_net.schemes import registry

ROOT = Path(__file__).parent.parent
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
STUDIES = sorted((ROOT / "scripts" / "studies").glob("*.py"))

pytestmark = pytest.mark.filterwarnings("ignore::ambient_net.InputWarning", "ignore:.*non-interactive")


def code_cells(notebook):
    return [cell for cell in json.loads(notebook.read_text(encoding="utf-8"))["cells"] if cell["cell_type"] == "code"]


def private_names(source):
    """What the code takes from the package beside `ambient_net.__all__`, and its attributes with an underscore."""
    public = {f"ambient_net.{name}" for name in an.__all__} | {f"ambient_net.plot.{name}" for name in an.plot.__all__}
    tree = ast.parse(source)
    used = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            used |= {alias.name for alias in node.names}
            used |= {
                "ambient_net.<not as an>" for each in node.names if each.name == "ambient_net" and each.asname != "an"
            }
        elif isinstance(node, ast.ImportFrom):
            used |= {f"{node.module}.{alias.name}" for alias in node.names}
        elif isinstance(node, ast.Attribute):
            owner = ast.unparse(node.value)
            if owner in ("an", "an.plot"):
                used.add(f"ambient_net{owner[2:]}.{node.attr}")
            elif node.attr.startswith("_") and not node.attr.endswith("__") and owner != "self":
                used.add(f"ambient_net.<private>.{node.attr}")
    return {name for name in used if name.startswith("ambient_net.")} - public


@pytest.mark.parametrize(
    "source",
    [
        "import ambient_net.link",
        "from ambient_net.link import cascade",
        "from ambient_net import link",
        "import ambient_net as other",
        "an.network.run",
        "an.plot.canvas.INK",
        "scenario._load_variant",
    ],
)
def test_a_private_name_is_caught(source):
    assert private_names(source)


@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=lambda file: file.stem)
def test_a_notebook_has_no_outputs_uses_public_names_and_runs(notebook, tmp_path, monkeypatch):
    cells = code_cells(notebook)
    sources = ["".join(cell["source"]) for cell in cells]
    assert not any(cell["outputs"] or cell["execution_count"] for cell in cells)
    assert not private_names("\n".join(sources))
    for name in ("scenarios", "maps"):
        (tmp_path / name).symlink_to(ROOT / name)
    (tmp_path / "notebooks").mkdir()
    monkeypatch.chdir(tmp_path / "notebooks")
    monkeypatch.setattr(registry, "_registered", {})  # so that a notebook's own scheme ends with it
    matplotlib.use("agg")
    names = {"__name__": "__main__"}
    for number, source in enumerate(sources, 1):
        exec(compile(source, f"{notebook.name}, code cell {number}", "exec"), names)
        for figure in pyplot.get_fignums():  # as a notebook does after each cell
            pyplot.figure(figure).draw_without_rendering()
        pyplot.close("all")


@pytest.mark.parametrize("script", STUDIES, ids=lambda file: file.stem)
def test_a_study_uses_public_names_and_prints_its_table(script, tmp_path, monkeypatch, capsys):
    assert not private_names(script.read_text(encoding="utf-8"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [str(script), "--quick"])
    runpy.run_path(str(script), run_name="__main__")
    rows = capsys.readouterr().out.splitlines()
    assert any(character.isdigit() for row in rows[1:] for character in row)
