"""A run that fails or is interrupted while it writes leaves all the old files or all the new ones."""

import errno
import itertools
import shutil
import signal
from contextlib import contextmanager
from pathlib import Path

import matplotlib.figure
import openpyxl
import pytest

import ambient_net as an
from ambient_net.cli import main
from ambient_net.errors import SetupError
from ambient_net.report.records import file_names
from ambient_net.report.study import write_study
from ambient_net.runtime import writing
from ambient_net.scenario.io.saving import _relocated
from ambient_net.study.study import Study

SCENARIO = """
site = { map = "plans/office.geojson", origin = [24.9, 60.1] }
channel = { model = "free-space" }
radios = [{ name = "gate", kind = "reader", position = [5, 7, 2], frequency = "915 MHz" }]
links = [{ name = "l", scheme = "monostatic", source = "gate" }]
coverage = { resolution = 2 }
plan = { targets = [{ name = "=Kühlschrank", position = [5, 6, 1] }] }
simulation = { duration = "1 s" }
"""


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.fixture(scope="module")
def project(root, tmp_path_factory):
    folder = tmp_path_factory.mktemp("projects") / "project"
    (folder / "plans").mkdir(parents=True)
    shutil.copy(root / "maps/office.geojson", folder / "plans")
    (folder / "site.toml").write_text(SCENARIO, encoding="utf-8")
    return folder


@pytest.fixture(scope="module", autouse=True)
def quick_figures():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(matplotlib.figure.Figure, "savefig", lambda _, path, **__: path.write_bytes(b"a picture"))
        yield


@pytest.fixture(scope="module", autouse=True)
def study(project, quick_figures):
    scenario = an.load(project / "site.toml")
    with pytest.warns(an.InputWarning, match="too coarse"):
        study = Study.of(scenario, scenario.asks_for)
    write_study(study, project / "out", with_report=True)
    return study


@pytest.fixture
def out(project, tmp_path):
    """An earlier run's folder: the same names with other contents, and a table that the new run removes."""
    for name in [*contents(project / "out"), "unserved.csv"]:
        (tmp_path / name).write_bytes(b"old")
    return tmp_path


def test_a_failure_at_each_write_in_turn_leaves_the_old_files(study, out, monkeypatch, rng):
    old = contents(out)
    note = writing._Batch.note
    for failing in itertools.count():
        writes = itertools.count()
        error = rng.choice([OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])

        def fail(batch, path, draft, failing=failing, writes=writes, error=error):
            if draft and next(writes) == failing:
                raise error
            note(batch, path, draft)

        monkeypatch.setattr(writing._Batch, "note", fail)
        try:
            files = write_study(study, out, with_report=True)
            break
        except (SetupError, KeyboardInterrupt):
            assert contents(out) == old
    new = contents(out)
    assert failing == len(files) > 15  # so no file goes round the batch
    assert new.keys() == {file.name for file in files} == old.keys() - {"unserved.csv"}
    assert b"old" not in new.values()


def write_three(folder):
    with writing.all_or_nothing(folder):
        for name in ("summary.json", "added.txt", "plan.csv"):
            with writing.replacing(folder / name) as draft:
                draft.write_text("new")
        writing.remove(folder / "unserved.csv")


@pytest.mark.parametrize("failing", range(6))
def test_a_file_that_cannot_be_renamed_brings_back_the_old_ones(out, monkeypatch, failing):
    old = contents(out)
    renames = itertools.count()
    rename = Path.replace

    def locked(path, target):
        if next(renames) == failing:
            raise PermissionError(errno.EACCES, "in use by Excel")
        return rename(path, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(SetupError, match="Close any program that has it open"):
        write_three(out)
    assert contents(out) == old


def test_ctrl_c_among_the_renames_gives_all_the_new_files(out, monkeypatch):
    expected = contents(out) | dict.fromkeys(("summary.json", "added.txt", "plan.csv"), b"new")
    del expected["unserved.csv"]
    rename = Path.replace
    monkeypatch.setattr(Path, "replace", lambda *paths: (signal.raise_signal(signal.SIGINT), rename(*paths))[1])
    write_three(out)
    assert contents(out) == expected


@contextmanager
def files_limited_to(size):
    resource = pytest.importorskip("resource")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


def test_a_full_disk_gives_one_line_and_status_1(project, out, capsys):
    old = contents(out)
    with pytest.raises(SystemExit) as stop, files_limited_to(5000):
        main(["coverage", str(project / "site.toml"), "-o", str(out)])
    errors = [line for line in capsys.readouterr().err.splitlines() if not line.startswith("Warning")]
    assert stop.value.code == 1
    assert len(errors) == 1 and str(out / "coverage.nc") in errors[0]
    assert contents(out) == old


def test_a_plan_runs_after_its_project_has_moved(project, tmp_path):
    assert str(project.parent) not in (project / "out/planned.toml").read_text(encoding="utf-8")
    shutil.copytree(project, tmp_path / "sent")
    scenario = an.load(tmp_path / "sent/out/planned.toml")
    assert scenario.site.files[0].resolve() == tmp_path / "sent/plans/office.geojson"


@pytest.mark.parametrize(("file", "sheet"), [("plan.xlsx", "Tags"), ("simulation.xlsx", "Tags")])
def test_a_workbook_keeps_accents_and_numbers_and_holds_no_formula(project, file, sheet):
    titles, row = openpyxl.load_workbook(project / "out" / file)[sheet].iter_rows()
    cells = {title.value: cell for title, cell in zip(titles, row, strict=True)}
    assert (cells["name"].value, cells["name"].data_type) == ("=Kühlschrank", "s")
    assert cells["x"].value == pytest.approx(5, abs=1)


@pytest.mark.parametrize("letter", ["倉", "𠮷", "ж"])
def test_two_long_names_fit_in_one_file_name(tmp_path, letter):
    radio, link = file_names([letter * 60, letter * 61]).values()
    with writing.replacing(tmp_path / f"close_up_{radio}_{link}.png") as draft:
        draft.touch()
    assert radio != link and len(contents(tmp_path)) == 1


@pytest.mark.parametrize(
    ("out", "expected"),
    [("a/p/sites/out", "../../maps/m.json"), ("a/p/out/one", "../../maps/m.json"), ("a/p", "maps/m.json"), ("b", None)],
)
def test_a_saved_scenario_names_its_map_relatively_only_within_the_project(tmp_path, out, expected):
    name = _relocated("../maps/m.json", tmp_path / "a/p/sites", tmp_path / out)
    assert name == Path(expected or tmp_path / "a/p/maps/m.json")


def test_a_top_level_folder_is_not_taken_for_the_project():
    assert _relocated("m.json", Path("/data/site"), Path("/data/results")) == Path("/data/site/m.json").absolute()
