"""Compiles the kernels in processes of their own, once for each version, and shows how it goes."""

import hashlib
import os
import sys
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsMessageLog, QgsSettings
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, QProcess, QProcessEnvironment, Qt
from qgis.PyQt.QtWidgets import QHBoxLayout, QProgressBar, QToolButton, QWidget

from ..engine.runtime.compiling import cache
from ..engine.runtime.i18n import tr
from ..plugin import dependencies

WANTED = "qaudal/precompile"  # a setting
PLUGIN = Path(__file__).parents[1]
SHARES = 2  # in engine/precompile.py, which is too slow to import here


class Compiler(QObject):
    def __init__(self, iface: Any) -> None:
        super().__init__()
        self.iface = iface
        self.status: Any = None
        self._stamp, self._failed = "", False
        self._percent = [0] * SHARES
        self.processes = [QProcess(self) for _ in range(SHARES)]
        for share, process in enumerate(self.processes):
            process.readyReadStandardOutput.connect(partial(self._read, share))
            process.finished.connect(partial(self._finished, process))
            process.errorOccurred.connect(partial(self._not_started, process))
        self._running: set[Any] = set()

    def start(self) -> None:
        """Does nothing if there is nothing to compile, or nobody to wait for it."""
        if self._running or _headless() or not QgsSettings().value(WANTED, True, type=bool):
            return
        if dependencies.obstacle() or "numba" in dependencies.missing_optional():
            return
        # Beside the kernels, so that it goes when they are deleted.
        self._stamp = f"{_version()}.done"
        if cache.holds(self._stamp) or not _can_be_kept():
            return
        self._percent, self._failed, self._running = [0] * SHARES, False, set(self.processes)
        self.status = _Status()
        # Queued, because a button cannot be deleted while it is being clicked.
        self.status.cancel.clicked.connect(self.shut_down, Qt.ConnectionType.QueuedConnection)
        self.iface.statusBarIface().addPermanentWidget(self.status)
        environment = QProcessEnvironment.systemEnvironment()
        environment.insert("PYTHONPATH", os.pathsep.join([str(PLUGIN.parent), *sys.path]))
        environment.insert("OPENBLAS_NUM_THREADS", "1")
        for share, process in enumerate(self.processes):
            process.setProcessEnvironment(environment)
            process.setWorkingDirectory(str(PLUGIN.parent))  # Python imports from it first
            process.start(*_command(share))

    def shut_down(self) -> None:
        """What has been compiled is kept, and the rest is done at the next start."""
        self._running = set()
        for process in self.processes:
            process.kill()
        for process in self.processes:
            process.waitForFinished(1000)
        self._remove_status()

    def _read(self, share: int) -> None:
        while self.processes[share].canReadLine():
            line = bytes(self.processes[share].readLine()).strip()
            if line.isdigit() and self.status is not None:
                self._percent[share] = int(line)
                self.status.bar.setValue(sum(self._percent) // SHARES)

    def _finished(self, process: Any, code: int, status: Any) -> None:
        if code == 0 and status == QProcess.ExitStatus.NormalExit:
            self._ended(process, "")
        else:
            said = bytes(process.readAllStandardError()).decode("utf-8", "replace")
            self._ended(process, said.strip() or str(code))

    def _not_started(self, process: Any, error: Any) -> None:
        if error == QProcess.ProcessError.FailedToStart:  # the only error that `finished` omits
            self._ended(process, process.errorString())

    def _ended(self, process: Any, cause: str) -> None:
        if process not in self._running:  # it was cancelled
            return
        self._running.remove(process)
        if cause:
            self._failed = True
            message = tr(
                "Compiling in the background failed. Each job will compile what it needs.\n{cause}",
                cause=cause,
            )
            QgsMessageLog.logMessage(message, "Qaudal", notifyUser=False)
        if not self._running:
            if not self._failed:
                cache.write(self._stamp, b"")
            self._remove_status()

    def _remove_status(self) -> None:
        if self.status is not None:
            self.iface.statusBarIface().removeWidget(self.status)
            sip.delete(self.status)
            self.status = None


class _Status(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.bar, self.cancel = QProgressBar(), QToolButton()
        self.bar.setFormat(tr("Qaudal is compiling") + " %p%")
        self.bar.setToolTip(
            tr("This is done once, so that your first runs start sooner. You can keep working.")
        )
        self.bar.setFixedWidth(self.bar.fontMetrics().horizontalAdvance(self.bar.format()) + 30)
        self.bar.setValue(0)
        self.cancel.setIcon(QgsApplication.getThemeIcon("/mTaskCancel.svg"))
        self.cancel.setAutoRaise(True)
        self.cancel.setToolTip(tr("Stop compiling until QGIS starts again"))
        self.cancel.setAccessibleName(self.cancel.toolTip())
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(0)
        row.addWidget(self.bar)
        row.addWidget(self.cancel)


def _headless() -> bool:
    return QgsApplication.platformName() in ("offscreen", "minimal")


def _command(share: int) -> tuple[str, list[str]]:
    return dependencies.command()[0], ["-m", f"{PLUGIN.name}.engine.precompile", str(share)]


def _can_be_kept() -> bool:
    cache.write("writable.done", b"")
    return cache.holds("writable.done")


def _version() -> str:
    """Changes with the plugin, with Python and with numba. Opening each file would delay QGIS."""
    numba = [found.version for found in metadata.distributions(name="numba")]
    files = [path.stat() for path in sorted((PLUGIN / "engine").rglob("*.py"))]
    seen = [(file.st_size, file.st_mtime_ns) for file in files]
    return hashlib.sha256(f"{sys.version} {numba} {PLUGIN} {seen}".encode()).hexdigest()[:16]
