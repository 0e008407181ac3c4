"""What QGIS loads in place of the plugin when its Python is too old to import it."""

import platform
from typing import Any

from qgis.core import Qgis, QgsMessageLog

# In both languages at once, because the translator needs the newer Python too.
MESSAGE = (
    "Qaudal needs Python 3.10 or later, and this QGIS has {version}: install a newer QGIS. "
    "Qaudal necesita Python 3.10 o posterior y este QGIS tiene {version}: actualice QGIS."
)


class OldPython:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.message = MESSAGE.format(version=platform.python_version())

    def initProcessing(self) -> None:
        QgsMessageLog.logMessage(self.message, "Qaudal", Qgis.MessageLevel.Critical)

    def initGui(self) -> None:
        self.iface.messageBar().pushCritical("Qaudal", self.message)

    def unload(self) -> None:
        pass
