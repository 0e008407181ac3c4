"""What can be tried of QGIS 4 without it, under PyQt6: make test-qt6

`qgis.PyQt` is PyQt6 here, and the rest of QGIS is a mock.
"""

import ast
import sys
from functools import reduce
from importlib import import_module
from pathlib import Path
from types import ModuleType, SimpleNamespace
from unittest.mock import MagicMock

import numpy as np
import pytest
from PyQt6 import QtCore, QtWidgets
from PyQt6.QtTest import QTest

import qaudal

ROOT = Path(qaudal.__file__).parent
SOURCES = sorted(path for folder in ("plugin", "ui") for path in (ROOT / folder).rglob("*.py"))


@pytest.fixture(scope="module", autouse=True)
def application():
    for name in ("qgis", "qgis.core", "qgis.gui"):
        sys.modules[name] = MagicMock()
    sys.modules["qgis.PyQt"] = import_module("PyQt6")
    for name in ("QtCore", "QtGui", "QtWidgets", "sip"):
        sys.modules[f"qgis.PyQt.{name}"] = import_module(f"PyQt6.{name}")
    QtWidgets.QAction = import_module("PyQt6.QtGui").QAction  # as qgis.PyQt does
    explorer = sys.modules["qaudal.ui.explorer"] = ModuleType("explorer")  # without its dock
    explorer.__path__ = [str(ROOT / "ui" / "explorer")]
    yield QtWidgets.QApplication([])


@pytest.fixture(autouse=True)
def errors_in_slots(monkeypatch):
    """PyQt would abort the process for one."""
    raised = []
    monkeypatch.setattr(sys, "excepthook", lambda _kind, error, _trace: raised.append(error))
    yield
    assert not raised


def click(button):
    QTest.mouseClick(button, QtCore.Qt.MouseButton.LeftButton)


def names_lacking(source):
    """The dotted names that start at an import from `qgis.PyQt`, and that PyQt6 does not have."""
    nodes = list(ast.walk(ast.parse(source)))
    imported = {
        alias.asname or alias.name: (node.module, alias.name)
        for node in nodes
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("qgis.PyQt")
        for alias in node.names
    }
    lacking = set()
    for dotted in {ast.unparse(n) for n in nodes if isinstance(n, (ast.Attribute, ast.Name))}:
        first, *rest = parts = dotted.split(".")
        if first in imported and all(map(str.isidentifier, parts)):
            module, name = imported[first]
            try:
                reduce(getattr, [name, *rest], import_module(module.replace("qgis.PyQt", "PyQt6")))
            except (AttributeError, ImportError):
                lacking.add(dotted)
    return lacking


def test_qt6_has_every_name_that_the_plugin_uses():
    old = (
        "from qgis.PyQt.QtCore import Qt, QRegExp\nQt.Horizontal, Qt.Orientation.Vertical, QRegExp"
    )
    assert names_lacking(old) == {"Qt.Horizontal", "QRegExp"}
    lacking = {path: names_lacking(path.read_text(encoding="utf-8")) for path in SOURCES}
    assert len(lacking) > 30 and {path: names for path, names in lacking.items() if names} == {}


def test_the_clock_opens_at_the_worst_hour_and_follows_its_slider():
    from qaudal.ui.explorer.clock import Clock

    def tanks(step):
        return [SimpleNamespace(name="T", level=4.0 - step, usual=4.0, full=1 - step / 4)]

    clock, timeline = Clock(), SimpleNamespace(hours=[0, 1.5, 3], worst=2, tanks=tanks)
    assert clock.follow(timeline) == 2 and clock.isVisible()
    QTest.keyClick(clock.slider, QtCore.Qt.Key.Key_Left)
    assert clock.follow(timeline) == 1 and clock.time.text().startswith("1.5 h")
    level = clock.tanks.itemWidget(clock.tanks.topLevelItem(0), 1)
    assert (level.text(), level.value()) == ("3.00", 75)


@pytest.mark.parametrize("cancelled", [False, True])
def test_the_install_dialog_follows_its_process_and_cancels_it(monkeypatch, cancelled):
    from qaudal.plugin import dependencies
    from qaudal.ui.install_dialog import InstallDialog

    code = "import sys; print('PROGRESS 40'); print('A\\xf1o'); " + "sys.stdin.read()" * cancelled
    missing = ["wntr"]
    monkeypatch.setattr(dependencies, "command", lambda: [sys.executable, "-c", code])
    monkeypatch.setattr(dependencies, "missing_required", lambda: missing)
    monkeypatch.setattr(dependencies, "missing_optional", list)
    dialog, installed = InstallDialog(None), []
    dialog.installed.connect(lambda: installed.append(True))
    dialog.start()
    if cancelled:
        while not dialog.log.toPlainText():
            assert dialog.process.waitForReadyRead()
        assert dialog.bar.value() == 40
        dialog.leave.click()
    else:
        missing.clear()
    assert dialog.process.waitForFinished() and dialog.log.toPlainText() == "Año"
    assert bool(installed) != cancelled and ("did not finish" in dialog.status.text()) == cancelled


def test_the_network_page_says_when_a_layer_is_chosen():
    from qaudal.ui.dock.pages import NetworkPage

    page, chosen = NetworkPage([]), []
    page.chosen.connect(lambda: chosen.append(True))
    page.show_layers({})
    assert not page.check.isEnabled()
    page.boxes["PIPES"].addItem("mains", "mains_1")
    QTest.keyClick(page.boxes["PIPES"], QtCore.Qt.Key.Key_Down)
    page.say("<b>Año</b>")
    assert chosen and page.status.toPlainText() == "<b>Año</b>"


def test_the_task_page_opens_the_task_that_is_picked():
    from qaudal.ui.dock.pages import TaskPage

    page, opened = TaskPage(["sizepipes"]), []
    page.chosen.connect(lambda job: opened.append(job.name))
    click(page.open)
    page.tree.setCurrentItem(page.items["simulate"])
    QTest.keyClick(page.tree, QtCore.Qt.Key.Key_Return)
    assert opened == ["size", "simulate"]


def test_the_results_page_shows_the_verdict_and_opens_the_report(monkeypatch, tmp_path):
    from qaudal.engine.api import find_job
    from qaudal.ui.dock import pages
    from qaudal.ui.dock.run import Notes

    opened, report = [], tmp_path / "Año #1.html"
    monkeypatch.setattr(pages, "QDesktopServices", SimpleNamespace(openUrl=opened.append))
    page = pages.ResultsPage()
    page.show_run(find_job("size"), {"FEASIBLE": False, "OUTPUT_REPORT": str(report)}, Notes())
    click(page.files["report"])
    assert "does not hold" in page.summary.toPlainText()
    assert [Path(url.toLocalFile()) for url in opened] == [report]


def test_the_customer_list_marks_a_critical_customer():
    from qaudal.ui.explorer.customers import CustomerList

    cut, table = np.array([True, False]), SimpleNamespace(columns={"use": ["clinic", "home"]})
    taps = SimpleNamespace(name=["A", "B"], critical=cut, table=table)
    shown = CustomerList()
    shown.show_harmed(
        SimpleNamespace(rows=[0, 1], cut=cut, critical=cut, since=np.zeros(2), taps=taps)
    )
    rows = [shown.rows.topLevelItem(row) for row in range(2)]
    assert [(r.text(3), r.font(0).bold()) for r in rows] == [("clinic", True), ("home", False)]


def test_the_menu_and_toolbar_are_built_open_the_installer_and_are_removed(monkeypatch):
    from qaudal.plugin import dependencies
    from qaudal.ui import menu

    window, iface = QtWidgets.QMainWindow(), MagicMock()
    iface.mainWindow.return_value, iface.addToolBar = window, window.addToolBar
    iface.pluginMenu.return_value = plugins = QtWidgets.QMenu()
    monkeypatch.setattr(menu.Compiler, "start", lambda _: None)
    monkeypatch.setattr(dependencies, "command", lambda: ["python"])
    for name in ("missing_required", "missing_optional"):
        monkeypatch.setattr(dependencies, name, list)
    shown = menu.Menu(iface, SimpleNamespace(algorithms=list))
    window.findChild(QtWidgets.QAction, "qaudal_install").trigger()
    assert shown.installer.status.text() == "Qaudal is ready." and shown.toolbar.actions()
    shown.remove()
    assert not plugins.actions() and window.findChild(QtWidgets.QToolBar) is None


@pytest.mark.parametrize("frame", [None, QtWidgets.QDialog, QtWidgets.QDockWidget])
def test_processings_dialog_and_its_window_are_found_in_each_qgis(monkeypatch, frame):
    """Up to 4.0 it is a dialog. In the source of 4.2 it is a widget that QGIS puts in a frame."""
    from qaudal.plugin.compat import algorithm_dialog, window_of

    main = QtWidgets.QMainWindow()
    window = (frame or QtWidgets.QDialog)(main)

    def make(algorithm, parent):
        assert (algorithm, parent) == ("size", main)
        return QtWidgets.QWidget(window) if frame else window

    module = "algorithm_widget" if frame else "AlgorithmDialog"
    classes = SimpleNamespace(**{"AlgorithmWidget" if frame else "AlgorithmDialog": make})
    for name in ("processing", "processing.gui", f"processing.gui.{module}"):
        monkeypatch.setitem(sys.modules, name, classes)
    assert window_of(algorithm_dialog("size", main)) is window
