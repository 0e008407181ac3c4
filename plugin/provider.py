"""The Processing provider: every `Algorithm` in `algorithms/`."""

from importlib import import_module
from pkgutil import iter_modules

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .. import __version__
from . import algorithms
from .algorithm import Algorithm
from .icons import icon, icon_path


def algorithm_classes() -> list[type[Algorithm]]:
    found = []
    for entry in iter_modules(algorithms.__path__):
        module = import_module(f".{entry.name}", algorithms.__name__)
        found += [
            value
            for value in vars(module).values()
            if isinstance(value, type)
            and issubclass(value, Algorithm)
            and value.__module__ == module.__name__
        ]
    return found


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "qaudal"

    def name(self) -> str:
        return "Qaudal"

    def versionInfo(self) -> str:
        return __version__

    def icon(self) -> QIcon:
        return icon("qaudal")

    def svgIconPath(self) -> str:
        return str(icon_path("qaudal"))

    def loadAlgorithms(self) -> None:
        for algorithm in algorithm_classes():
            self.addAlgorithm(algorithm())
