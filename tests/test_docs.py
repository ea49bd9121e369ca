"""The manual's examples run, its links lead somewhere, and the shipped scenarios load."""

import json
import re
import runpy
import subprocess
import sys
import tomllib
from pathlib import Path

import jsonschema
import pandas as pd
import pytest

import ambient_net as an
from ambient_net.cli import main
from ambient_net.schemes import registry

ROOT = Path(__file__).parent.parent
PAGES = [*sorted(ROOT.glob("*.md")), ROOT / "maps" / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SCENARIOS = sorted((ROOT / "scenarios").rglob("*.toml"))

pytestmark = pytest.mark.filterwarnings("ignore::ambient_net.InputWarning")


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    )


def named(path):
    return str(path.relative_to(ROOT))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("file", SCENARIOS, ids=named)
def test_a_shipped_scenario_loads_and_fits_the_schema(file):
    assert an.load(file).links
    schema = json.loads((ROOT / "docs" / "scenario.schema.json").read_text(encoding="utf-8"))
    jsonschema.Draft202012Validator(schema).validate(tomllib.loads(file.read_text(encoding="utf-8")))


def test_the_schema_catches_an_option_of_another_scheme():
    schema = json.loads((ROOT / "docs" / "scenario.schema.json").read_text(encoding="utf-8"))
    link = {"scheme": "lte-srs", "source": "a", "receiver": "b"}
    assert jsonschema.Draft202012Validator(schema).is_valid({"links": [link | {"detector": "square"}]})
    assert not jsonschema.Draft202012Validator(schema).is_valid({"links": [link | {"sync": "hamming"}]})


def test_the_reference_is_current():
    for name, write in runpy.run_path(str(ROOT / "scripts" / "reference.py"))["FILES"].items():
        assert (ROOT / "docs" / name).read_text(encoding="utf-8") == write(), "run scripts/reference.py"


@pytest.mark.parametrize("page", PAGES, ids=named)
def test_links_lead_somewhere_and_toml_parses(page):
    text = re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), f"{target}#{anchor}"
    assert all(tomllib.loads(block) for block in blocks(page, "toml"))


def test_the_gallery_shows_every_example():
    gallery = (ROOT / "docs" / "gallery.md").read_text(encoding="utf-8")
    examples = [*SCENARIOS, *(ROOT / "notebooks").glob("*.ipynb"), *(ROOT / "scripts" / "studies").glob("*.py")]
    assert not [file.name for file in examples if f"(../{file.relative_to(ROOT).as_posix()})" not in gallery]


def test_the_python_reference_lists_every_public_name():
    listed = re.findall(
        r"^- `ambient_net\.([\w.]+)`", (ROOT / "docs" / "reference.md").read_text("utf-8"), re.MULTILINE
    )
    public = {*an.__all__, *(f"plot.{name}" for name in an.plot.__all__)} - {"__version__", "plot"}
    assert public <= set(listed)


def test_the_citation_names_this_version():
    assert f"\nversion: {an.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    """A folder like a checkout in which the examples' results have been written."""
    folder = tmp_path_factory.mktemp("checkout")
    for name in ("scenarios", "maps"):
        (folder / name).symlink_to(ROOT / name)
    text = (
        (ROOT / "scenarios/papers/liao_fig4a_782mhz.toml").read_text().replace("resolution = 0.01", "resolution = 0.05")
    )
    (folder / "s.toml").write_text(
        text.replace("[50, 0,", "[20, 0,") + '[site]\nmap = "maps/campus.geojson"\n[channel]\nmodel = "free-space"'
    )
    with pytest.raises(SystemExit, match="0"):
        main(["coverage", str(folder / "s.toml"), "-o", str(folder / "out")])
    return folder


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=named)
def test_python_examples_run(page, checkout, monkeypatch):
    monkeypatch.chdir(checkout)
    monkeypatch.setattr("ambient_net.schemes.registry._registered", {})
    names = {"__name__": "__main__"}
    for block in blocks(page, "python"):
        exec(compile(block, str(page), "exec"), names)
    assert len(names) > 2


@pytest.fixture
def command(tmp_path, monkeypatch, capfd):
    """Runs a command in this process, which has its libraries loaded already, and gives its output and its errors."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(list(arguments))
        output = capfd.readouterr()
        assert stop.value.code == 0, output.err
        return output

    return run


def test_the_tutorial_leads_from_a_floor_plan_to_a_plan(tmp_path, command):
    (tmp_path / "shop.geojson").write_text(blocks("docs/tutorial.md", "json")[0])
    (tmp_path / "assets.csv").write_text(blocks("docs/tutorial.md", "csv")[0])
    (tmp_path / "shop.toml").write_text("\n".join(blocks("docs/tutorial.md", "toml")))
    for line in "".join(blocks("docs/tutorial.md", "sh")).splitlines():
        arguments = line.split()[1:]
        if arguments[0] == "coverage":  # only a new process shows what the tracer prints as it loads
            done = subprocess.run([sys.executable, "-m", "ambient_net", *arguments], capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
            errors = done.stderr
        else:
            errors = command(*arguments).err
        assert all(re.match(r"Warning: |.*: \d+%(, .* left)?$", noise) for noise in errors.splitlines())
    assert len(pd.read_csv(tmp_path / "out" / "plan.csv")) == 3


@pytest.fixture
def packages(tmp_path, monkeypatch):
    """Makes what a test puts in its folder count as installed, until the test ends."""
    monkeypatch.syspath_prepend(tmp_path)
    registry._entries.cache_clear()
    yield
    registry._entries.cache_clear()


def test_a_scheme_written_from_the_docs_plugs_in_by_entry_point(tmp_path, command, packages):
    (source,) = (block for block in blocks("docs/extending.md", "python") if "class PlainBpsk" in block)
    (tmp_path / "plain_bpsk.py").write_text(source)
    ((group, entries),) = tomllib.loads(blocks("docs/extending.md", "toml")[0])["project"]["entry-points"].items()
    installed = tmp_path / "plain_bpsk-1.0.dist-info"
    installed.mkdir()
    (installed / "METADATA").write_text("Metadata-Version: 2.1\nName: plain-bpsk\nVersion: 1.0\n")
    (installed / "entry_points.txt").write_text(f"[{group}]\nplain-bpsk = {entries['plain-bpsk']}\n")
    (tmp_path / "s.toml").write_text(
        'radios = [{ name = "r", kind = "reader", position = [0, 0, 2], frequency = "900 MHz", power = "-30 dBm" }]\n'
        'links = [{ scheme = "plain-bpsk", source = "r", symbol_time = "2 ms" }]\n'
        'tags = [{ name = "near", position = [2, 0, 1.5] }, { name = "far", position = [60, 0, 1.5] }]\n'
        "coverage = { area = [[-20, -20], [20, 20]], resolution = 0.5 }\nplan = { tags = 1 }\n"
        'simulation = { duration = "5 s", fidelity = "waveform" }\n'
    )
    curve = json.loads(command("link", "plain-bpsk", "--snr", "0", "--json").out)
    assert curve["points"][0]["ber_waveform"] == pytest.approx(0.0786, abs=0.02)  # Q(√2)
    summary = json.loads(command("run", "s.toml", "--json").out)
    # Q(√(2·SNR)) is 0.01 at 4.32 dB; with noise of −140 dBm, each hop may lose 52.8 dB, which is 11.6 m at 900 MHz.
    assert summary["coverage"]["links"]["plain-bpsk"]["reach_m"] == pytest.approx(11.6, abs=0.2)
    delivered = pd.read_csv(tmp_path / "out" / "tags.csv").set_index("name").frames_delivered
    assert delivered["near"] > 0 == delivered["far"]
