"""Runs the installer in a process of its own, and shows how it goes."""

from typing import Any

from qgis.PyQt.QtCore import QProcess, QProcessEnvironment, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QLabel,
    QLineEdit,
    QPlainTextEdit,
    QProgressBar,
    QVBoxLayout,
)

from ..engine.runtime.i18n import tr
from ..plugin import dependencies
from ..plugin.installer.install import NO_PIP, PROGRESS


class InstallDialog(QDialog):
    installed = pyqtSignal()

    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        self.setObjectName("qaudal_install_dialog")
        self.setWindowTitle(tr("Install Qaudal's dependencies"))
        self.resize(680, 420)
        self.status = QLabel(self)
        self.status.setTextFormat(Qt.TextFormat.PlainText)
        self.status.setWordWrap(True)
        self.bar = QProgressBar(self)
        self.log = QPlainTextEdit(self)
        self.log.setReadOnly(True)
        self.command = QLineEdit(dependencies.command_text(), self)
        self.command.setReadOnly(True)
        self.command.setCursorPosition(0)
        by_hand = QLabel(tr("To do it by hand, run this in a terminal or the OSGeo4W Shell:"), self)
        buttons = QDialogButtonBox(self)
        self.again = buttons.addButton(tr("Try again"), QDialogButtonBox.ButtonRole.ActionRole)
        self.leave = buttons.addButton(tr("Close"), QDialogButtonBox.ButtonRole.RejectRole)
        self.again.clicked.connect(self.start)
        buttons.rejected.connect(self.reject)
        layout = QVBoxLayout(self)
        for widget in (self.status, self.bar, self.log, by_hand, self.command, buttons):
            layout.addWidget(widget)

        environment = QProcessEnvironment.systemEnvironment()
        environment.insert("PYTHONIOENCODING", "utf-8")
        environment.insert("PYTHONUNBUFFERED", "1")
        self.process = QProcess(self)
        self.process.setProcessEnvironment(environment)
        self.process.setProcessChannelMode(QProcess.ProcessChannelMode.MergedChannels)
        self.process.readyRead.connect(self._read)
        self.process.finished.connect(self._finished)
        self.process.errorOccurred.connect(self._not_started)

    @property
    def running(self) -> bool:
        return self.process.state() != QProcess.ProcessState.NotRunning

    def start(self) -> None:
        missing = dependencies.missing_required() + dependencies.missing_optional()
        if self.running:
            return
        if not missing:
            self._finished(0)
            return
        self.status.setText(
            tr(
                "Installing {names} into a private folder of your profile. It takes a minute or "
                "two, and you can keep working. QGIS's own packages are not touched.",
                names=", ".join(missing),
            )
        )
        self.bar.setValue(0)
        self.log.clear()
        self.again.hide()
        self.leave.setText(tr("Cancel"))
        program, *arguments = dependencies.command()
        self.process.start(program, [*arguments, "--attended"])

    def reject(self) -> None:
        if self.running:
            self.process.closeWriteChannel()  # the installer stops and tidies up
        else:
            super().reject()

    def shut_down(self) -> None:
        self.blockSignals(True)
        self.process.closeWriteChannel()
        if self.running and not self.process.waitForFinished(3000):
            self.process.kill()
        self.hide()
        self.deleteLater()

    def _read(self) -> None:
        while self.process.canReadLine():
            line = bytes(self.process.readLine()).decode("utf-8", "replace").rstrip()
            if line.startswith(PROGRESS):
                self.bar.setValue(int(line.removeprefix(PROGRESS)))
            else:
                self.log.appendPlainText(line)

    def _not_started(self, error: Any) -> None:
        if error == QProcess.ProcessError.FailedToStart:
            self.log.appendPlainText(self.process.errorString())
            self._finished(1)

    def _finished(self, code: int, _status: Any = None) -> None:
        required, optional = dependencies.missing_required(), dependencies.missing_optional()
        if code == NO_PIP:
            text = tr(
                "QGIS's Python has no pip, so nothing was installed. On Debian or Ubuntu, install "
                "the package python3-pip and try again."
            )
        elif required:
            text = tr(
                "The installation did not finish, and QGIS is as it was. Check your connection "
                "and try again, or run the command below."
            )
        elif optional:
            text = tr(
                "Qaudal is ready. It works without {names}, but more slowly.",
                names=", ".join(optional),
            )
        else:
            text = dependencies.obstacle() or tr("Qaudal is ready.")
        self.status.setText(text)
        self.bar.setValue(0 if required else 100)
        self.again.setVisible(bool(required or optional))
        self.leave.setText(tr("Close"))
        if not required:
            self.installed.emit()
