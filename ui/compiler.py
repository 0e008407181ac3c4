"""Compiles the kernels in a process of its own, once for each version, and shows how it goes."""

import hashlib
import os
import sys
from importlib import metadata
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsMessageLog, QgsSettings
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, QProcess, QProcessEnvironment
from qgis.PyQt.QtWidgets import QProgressBar

from ..engine.runtime.i18n import tr
from ..plugin import dependencies

WANTED, COMPILED = "qaudal/precompile", "qaudal/compiled"  # settings
PLUGIN = Path(__file__).parents[1]


class Compiler(QObject):
    def __init__(self, iface: Any) -> None:
        super().__init__()
        self.iface = iface
        self.bar: Any = None
        self._version = ""
        self.process = QProcess(self)
        self.process.readyReadStandardOutput.connect(self._read)
        self.process.finished.connect(self._finished)
        self.process.errorOccurred.connect(self._remove_bar)

    def start(self) -> None:
        """Does nothing if there is nothing to compile, or nobody to wait for it."""
        headless = QgsApplication.platformName() in ("offscreen", "minimal")
        if self.bar is not None or headless or not QgsSettings().value(WANTED, True, type=bool):
            return
        if dependencies.obstacle() or "numba" in dependencies.missing_optional():
            return
        self._version = _version()
        if QgsSettings().value(COMPILED) == self._version:
            return
        self.bar = QProgressBar()
        self.bar.setFormat(tr("Qaudal is compiling") + " %p%")
        self.bar.setToolTip(
            tr("This is done once, so that your first runs start sooner. You can keep working.")
        )
        self.bar.setFixedWidth(self.bar.fontMetrics().horizontalAdvance(self.bar.format()) + 30)
        self.bar.setValue(0)
        self.iface.statusBarIface().addPermanentWidget(self.bar)
        environment = QProcessEnvironment.systemEnvironment()
        environment.insert("PYTHONPATH", os.pathsep.join([str(PLUGIN.parent), *sys.path]))
        self.process.setProcessEnvironment(environment)
        self.process.setWorkingDirectory(str(PLUGIN.parent))  # Python imports from it first
        self.process.start(dependencies.command()[0], ["-m", f"{PLUGIN.name}.engine.precompile"])

    def shut_down(self) -> None:
        """What has been compiled is kept, and the rest is done at the next start."""
        self.process.blockSignals(True)
        self.process.kill()
        self.process.waitForFinished(3000)
        self._remove_bar()

    def _read(self) -> None:
        while self.bar is not None and self.process.canReadLine():
            if (line := bytes(self.process.readLine()).strip()).isdigit():
                self.bar.setValue(int(line))

    def _finished(self, code: int, status: Any) -> None:
        if code == 0 and status == QProcess.ExitStatus.NormalExit:
            QgsSettings().setValue(COMPILED, self._version)
        else:  # no harm is done: each job compiles what it lacks
            reason = bytes(self.process.readAllStandardError()).decode("utf-8", "replace")
            QgsMessageLog.logMessage(reason, "Qaudal", notifyUser=False)
        self._remove_bar()

    def _remove_bar(self, *_: object) -> None:
        if self.bar is not None:
            self.iface.statusBarIface().removeWidget(self.bar)
            sip.delete(self.bar)
            self.bar = None


def _version() -> str:
    """Changes with the plugin, with Python and with numba."""
    numba = [found.version for found in metadata.distributions(name="numba")]
    digest = hashlib.sha256(f"{sys.version} {numba}".encode())
    for path in sorted((PLUGIN / "engine").rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
