"""The background compiler's part in the window, with small programs in the compiler's place."""

import shutil
import sys
import time
from types import SimpleNamespace

import pytest
from qgis.core import QgsApplication, QgsSettings
from qgis.PyQt.QtCore import QProcess
from qgis.PyQt.QtWidgets import QProgressBar, QStatusBar, QToolButton

from qaudal.engine import precompile
from qaudal.ui import compiler as module

UNTIL_TOLD = "import sys; print('noise'); print(sys.argv[1], flush=True); input()"


@pytest.fixture
def desk(qgis_app, tmp_path, monkeypatch):
    (tmp_path / "engine").mkdir()
    (tmp_path / "engine" / "solver.py").write_text("first version")
    monkeypatch.setenv("QAUDAL_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(module, "PLUGIN", tmp_path)
    monkeypatch.setattr(module, "_headless", lambda: False)
    bar, logged = QStatusBar(), []
    compiler = module.Compiler(SimpleNamespace(statusBarIface=lambda: bar))
    desk = SimpleNamespace(bar=bar, compiler=compiler, logged=logged, program=sys.executable)
    desk.code = [UNTIL_TOLD, UNTIL_TOLD]
    monkeypatch.setattr(
        module, "_command", lambda n: (desk.program, ["-Sc", desk.code[n], str(20 + 40 * n)])
    )
    log = SimpleNamespace(logMessage=lambda text, *_, **__: logged.append(text))
    monkeypatch.setattr(module, "QgsMessageLog", log)
    yield desk
    compiler.shut_down()


def wait(until):
    deadline = time.monotonic() + 30
    while not until():
        assert time.monotonic() < deadline
        QgsApplication.processEvents()
        time.sleep(0.005)


def starts(desk):
    desk.compiler.start()
    return desk.bar.findChild(QProgressBar) is not None


def let_it_end(desk):
    for process in desk.compiler.processes:
        process.write(b"\n")
    wait(lambda: desk.bar.findChild(QProgressBar) is None)


def test_there_is_a_process_for_each_share():
    assert len(precompile.SHARES) == module.SHARES


def test_it_shows_progress_and_runs_again_only_after_an_update_or_a_lost_cache(desk, tmp_path):
    assert starts(desk) and starts(desk) and len(desk.bar.findChildren(QProgressBar)) == 1
    wait(lambda: desk.bar.findChild(QProgressBar).value() == 40)
    let_it_end(desk)
    assert not starts(desk)
    (tmp_path / "engine" / "solver.py").write_text("the second version")
    assert starts(desk)
    let_it_end(desk)
    assert not starts(desk)
    shutil.rmtree(tmp_path / "cache")
    assert starts(desk) and desk.logged == []


def test_cancelling_ends_the_processes_and_leaves_the_rest_for_the_next_start(desk):
    assert starts(desk)
    desk.bar.findChild(QToolButton).click()
    wait(lambda: desk.bar.findChild(QProgressBar) is None)
    assert {p.state() for p in desk.compiler.processes} == {QProcess.ProcessState.NotRunning}
    assert starts(desk) and desk.logged == []


def test_a_failure_is_logged_and_tried_again(desk):
    desk.code[0] = "raise SystemExit('no room')"
    assert starts(desk)
    let_it_end(desk)
    assert len(desk.logged) == 1 and "no room" in desk.logged[0]
    assert starts(desk)


def test_a_python_that_does_not_start_leaves_no_bar(desk, tmp_path):
    desk.program = str(tmp_path / "no python")
    desk.compiler.start()
    wait(lambda: desk.bar.findChild(QProgressBar) is None)
    assert len(desk.logged) == 2


def test_it_waits_for_the_packages(desk, monkeypatch):
    missing = ["numba"]
    monkeypatch.setattr(module.dependencies, "missing_optional", lambda: missing)
    assert not starts(desk)
    missing.clear()
    assert starts(desk)


def test_it_does_not_run_if_turned_off_or_if_nothing_can_be_kept(desk, tmp_path):
    QgsSettings().setValue(module.WANTED, False)
    try:
        assert not starts(desk)
    finally:
        QgsSettings().remove(module.WANTED)
    (tmp_path / "cache").write_text("a file in the folder's place")
    assert not starts(desk)
