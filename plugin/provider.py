"""The Processing provider: an algorithm for each job that is declared with an id."""

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .. import __version__
from ..engine.api import jobs
from .algorithm import Algorithm
from .apply_to_layer import ApplyToLayer
from .icons import icon, icon_path


def algorithms() -> dict[str, Algorithm]:
    """New ones, by id."""
    special = {"apply": ApplyToLayer}
    return {
        job.algorithm: special.get(name, Algorithm)(job)
        for name, job in jobs().items()
        if job.algorithm
    }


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
        for algorithm in algorithms().values():
            self.addAlgorithm(algorithm)
