"""Files that another program holds. Windows refuses to move them, and a mock does elsewhere."""

import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

import qaudal
from qaudal.engine.runtime import files
from qaudal.engine.runtime.errors import QaudalError


@pytest.fixture
def hold(monkeypatch):
    """Opens a file, as Excel would."""
    held, replace = [], Path.replace

    def like_windows(source, target):
        if any(not file.closed and Path(file.name) in (source, target) for file in held):
            raise PermissionError(13, "Access is denied.")
        return replace(source, target)

    def opened(path):
        held.append(stack.enter_context(path.open("rb")))
        return held[-1]

    if sys.platform != "win32":
        monkeypatch.setattr(Path, "replace", like_windows)
    monkeypatch.setattr(files, "PAUSES", (0, 0))
    with ExitStack() as stack:
        yield opened


def write_shapefile(folder, text):
    with files.replacing(folder / "a.shp") as draft:
        for suffix in (".shp", ".shx", ".dbf"):
            draft.with_suffix(suffix).write_text(text)


def contents(folder):
    return [path.read_text() for path in folder.iterdir()]


@pytest.mark.parametrize("held", ["a.shp", "a.shx", "a.dbf"])
def test_no_part_of_a_shapefile_changes_while_one_is_open(tmp_path, hold, held):
    write_shapefile(tmp_path, "old")
    hold(tmp_path / held)
    with pytest.raises(QaudalError, match=r"a\.shp cannot be written: [^.]+\.\s+Close it"):
        write_shapefile(tmp_path, "new")
    assert contents(tmp_path) == ["old"] * 3


def test_it_waits_for_an_antivirus_to_let_go(tmp_path, hold, monkeypatch):
    write_shapefile(tmp_path, "old")
    scanned = hold(tmp_path / "a.dbf")
    monkeypatch.setattr(time, "sleep", lambda _: scanned.close())
    write_shapefile(tmp_path, "new")
    assert contents(tmp_path) == ["new"] * 3


def test_a_draft_is_in_a_folder_with_the_usual_permissions(tmp_path):
    """On Windows a file keeps those of the folder that it was made in, and colleagues read it."""
    (usual := tmp_path / "usual").mkdir()
    with files.replacing(tmp_path / "a.html") as draft:
        draft.touch()
        assert draft.parent.stat().st_mode == usual.stat().st_mode


def test_an_open_output_stops_a_job_before_it_starts(tmp_path, hold):
    (report := tmp_path / "design.html").write_text("old")
    hold(report)
    with pytest.raises(QaudalError, match=r"design\.html cannot be written"):
        qaudal.size(tmp_path / "never read.inp", output_report=report)
    assert contents(tmp_path) == ["old"]
