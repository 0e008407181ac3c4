from typing import Any

from qgis.core import QgsProcessingParameterCrs, QgsProcessingParameterFile

from ...engine.runtime.i18n import tr, translatable
from .. import outputs
from ..algorithm import Algorithm, Section


class ImportEpanet(Algorithm):
    job = "import_epanet"
    title = translatable("Import EPANET file")
    section = Section.NETWORK

    def help(self) -> list[str]:
        return [
            tr(
                "Turns an EPANET .inp file into a GeoPackage of styled layers, "
                "in metres, millimetres and L/s."
            ),
            tr(
                "Patterns, curves, controls, rules, demand categories and options are kept in the "
                "GeoPackage. They still apply after you edit its layers and pick them as inputs."
            ),
            tr(
                "An EPANET file does not say what its coordinates mean: "
                "choose their system to place it on the map."
            ),
        ]

    def inputs(self) -> list[Any]:
        return [
            QgsProcessingParameterFile(
                "NETWORK", tr("EPANET file"), fileFilter="EPANET (*.inp *.INP)"
            ),
            QgsProcessingParameterCrs("CRS", tr("Coordinate system of the file"), optional=True),
        ]

    def outputs(self) -> list[outputs.Output]:
        return [
            outputs.network_file(load=True),
            outputs.Value("nodes", tr("Number of nodes"), int),
            outputs.Value("links", tr("Number of links"), int),
        ]
