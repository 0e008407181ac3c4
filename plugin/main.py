"""The object that QGIS loads and unloads."""

from typing import Any

from qgis.core import QgsApplication, QgsSettings

from ..engine.i18n import set_language
from . import dependencies
from .provider import Provider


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
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        from ..ui.menu import Menu

        self.initProcessing()
        self.menu = Menu(self.iface, self.provider)

    def unload(self) -> None:
        if self.menu is not None:
            self.menu.remove()
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
        self.menu = self.provider = None
        dependencies.deactivate()
