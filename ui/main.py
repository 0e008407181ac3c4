"""The object that QGIS loads and unloads."""

import sys
from typing import Any

from qgis.core import QgsApplication, QgsSettings

from ..engine.runtime.i18n import set_language
from ..plugin import dependencies
from ..plugin.provider import Provider


class Plugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: Provider | None = None
        self.menu: Any = None
        settings = QgsSettings()
        overridden = settings.value("locale/overrideFlag", False, type=bool)
        set_language(settings.value("locale/userLocale") if overridden else QgsApplication.locale())

    def initProcessing(self) -> None:
        if self.provider is None:
            dependencies.activate()
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)  # type: ignore[union-attr]

    def initGui(self) -> None:
        from .menu import Menu

        self.initProcessing()
        self.menu = Menu(self.iface, self.provider)

    def unload(self) -> None:
        if self.menu is not None:
            self.menu.remove()
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)  # type: ignore[union-attr]
        self.menu = self.provider = None
        dependencies.deactivate()
        # QGIS forgets only the modules that an `import` statement named. Algorithms and jobs are
        # found by listing folders, and would stay as they were through a reload or an upgrade.
        ours = __name__.partition(".")[0] + "."
        for name in [name for name in list(sys.modules) if name.startswith(ours)]:
            del sys.modules[name]
