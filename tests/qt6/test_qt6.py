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

import pytest
from PyQt6 import QtCore, QtWidgets
from PyQt6.QtTest import QTest

import qaudal

ROOT = Path(qaudal.__file__).parent
SOURCES = sorted(path for folder in ("plugin", "ui") for path in (ROOT / folder).rglob("*.py"))


@pytest.fixture(scope="module", autouse=True)
def application():
    for name in ("qgis", "qgis.core"):
        sys.modules[name] = MagicMock()
    sys.modules["qgis.PyQt"] = import_module("PyQt6")
    for name in ("QtCore", "QtGui", "QtWidgets", "sip"):
        sys.modules[f"qgis.PyQt.{name}"] = import_module(f"PyQt6.{name}")
    QtWidgets.QAction = import_module("PyQt6.QtGui").QAction  # as qgis.PyQt does
    explorer = sys.modules["qaudal.ui.explorer"] = ModuleType("explorer")  # without its dock
    explorer.__path__ = [str(ROOT / "ui" / "explorer")]
    yield QtWidgets.QApplication([])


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
