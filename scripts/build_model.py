"""Writes the models in plugin/models from the algorithms' own parameters, in each language.

Run it on the oldest QGIS supported: `python -m qaudal.scripts.build_model`.
"""

from pathlib import Path
from xml.etree import ElementTree

from qgis.core import (
    QgsApplication,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
)
from qgis.core import QgsProcessingModelChildParameterSource as Source
from qgis.PyQt.QtCore import QPointF

from qaudal.engine.runtime.i18n import set_language, tr
from qaudal.plugin.model import DESIGN_NETWORK, SECTORISE, TITLES, model_path
from qaudal.plugin.provider import Provider

# Each step takes the network of the one before: (its inputs, its outputs by their name here).
DESIGN_STEPS = {
    "preparenetwork": (
        "PIPES JOIN_CROSSINGS JUNCTIONS RESERVOIRS SOURCE_HEAD DEM CUSTOMERS POPULATION "
        "TOTAL_DEMAND PEAK_FACTOR TANKS PUMPS VALVES NETWORK CRS JOINS JOIN_DISTANCE FILL_MISSING "
        "DEMAND_MODE MAX_LEFT_OUT VALUE_MAP",
        {},
    ),
    "sizepipes": (
        "CATALOGUE MIN_PRESSURE TIME_LIMIT MAX_EVALUATIONS SEED",
        {"OUTPUT_PIPES": "sized_pipes", "OUTPUT_REPORT": "sizing_report"},
    ),
    "placevalves": (
        "MIN_PRESSURE MAX_PRESSURE TIME_LIMIT MAX_EVALUATIONS SEED",
        {
            "OUTPUT_VALVES": "valves",
            "OUTPUT_JUNCTIONS": "pressures",
            "OUTPUT_NETWORK": "network",
            "OUTPUT_REPORT": "valves_report",
        },
    ),
    "pipefailures": (
        "MIN_PRESSURE",
        {"OUTPUT_PIPES": "critical_pipes", "OUTPUT_REPORT": "failures_report"},
    ),
}
SECTOR_STEPS = {
    "designsectors": (
        "NETWORK CRS PIPES JUNCTIONS RESERVOIRS TANKS PUMPS VALVES SECTOR_COUNT SECTOR_SIZE "
        "SIZE_BY MIN_PRESSURE MAX_INLETS MAIN_DIAMETER METERS ISOLATION_VALVES TIME_LIMIT "
        "MAX_EVALUATIONS SEED",
        {
            "OUTPUT_SECTORS": "sectors",
            "OUTPUT_DEVICES": "devices",
            "OUTPUT_REPORT": "sectors_report",
        },
    ),
    "valvesbysector": (
        "MIN_PRESSURE MAX_PRESSURE TIME_LIMIT MAX_EVALUATIONS SEED",
        {"OUTPUT_VALVES": "valves", "OUTPUT_NETWORK": "network", "OUTPUT_REPORT": "valves_report"},
    ),
    "failuresbysector": (
        "MIN_PRESSURE ISOLATION_VALVES",
        {
            "OUTPUT_PIPES": "critical_pipes",
            "OUTPUT_SUMMARY": "failures",
            "OUTPUT_REPORT": "failures_report",
        },
    ),
}
STEPS = {DESIGN_NETWORK: DESIGN_STEPS, SECTORISE: SECTOR_STEPS}


def build_model(model_name: str = DESIGN_NETWORK) -> QgsProcessingModelAlgorithm:
    model = QgsProcessingModelAlgorithm(tr(TITLES[model_name]), "Qaudal")
    previous, order = None, []
    for column, (name, (inputs, outputs)) in enumerate(STEPS[model_name].items()):
        child, x = QgsProcessingModelChildAlgorithm(f"qaudal:{name}"), 160 + 480 * column
        algorithm = child.algorithm()
        child.setChildId(name)
        child.setDescription(algorithm.displayName())
        child.setPosition(QPointF(x + 240, 720))
        for row, key in enumerate(key for key in inputs.split() if key not in order):
            component = QgsProcessingModelParameter(key)
            component.setPosition(QPointF(x, 40 + 42 * row))
            model.addModelParameter(algorithm.parameterDefinition(key).clone(), component)
            order.append(key)
        for definition in algorithm.parameterDefinitions():  # the designer wants each one set
            if not definition.isDestination() and definition.defaultValue() is not None:
                default = Source.fromStaticValue(definition.defaultValue())
                child.addParameterSources(definition.name(), [default])
        for key in inputs.split():
            child.addParameterSources(key, [Source.fromModelParameter(key)])
        if previous:
            source = Source.fromChildOutput(previous, "OUTPUT_NETWORK")
            child.addParameterSources("NETWORK", [source])
        if "designsectors" in model.childAlgorithms():
            polygons = Source.fromChildOutput("designsectors", "OUTPUT_SECTORS")
            child.addParameterSources("SECTORS", [polygons])
        kept = {}
        for row, (key, label) in enumerate(outputs.items()):
            kept[label] = output = QgsProcessingModelOutput(label, label)
            output.setChildId(name)
            output.setChildOutputName(key)
            if key in ("OUTPUT_NETWORK", "OUTPUT_SECTORS"):  # the next steps need them
                output.setMandatory(True)
                output.setDefaultValue("TEMPORARY_OUTPUT")
            output.setPosition(QPointF(x + 400, 820 + 42 * row))
        child.setModelOutputs(kept)
        model.addChildAlgorithm(child)
        previous = name
    model.setParameterOrder(order)
    model.setHelpContent({key: model.parameterDefinition(key).help() for key in order})
    model.updateDestinationParameters()
    return model


def save(model: QgsProcessingModelAlgorithm, path: Path) -> None:
    """With its XML attributes in order: Qt shuffles them anew in each process."""
    assert model.validate()[0] and model.toFile(str(path)), model.validate()[1]
    root = ElementTree.parse(path).getroot()
    for element in root.iter():
        element.attrib = dict(sorted(element.attrib.items()))
    text = ElementTree.tostring(root, encoding="unicode")
    path.write_text(f"<!DOCTYPE model>\n{text}\n", encoding="utf-8")


def main() -> None:
    application = QgsApplication([], False)
    application.initQgis()
    for language in ("en", "es"):
        set_language(language)
        provider = Provider()
        application.processingRegistry().addProvider(provider)
        for name in STEPS:
            save(build_model(name), model_path(name))
            print(model_path(name))
        application.processingRegistry().removeProvider(provider)


if __name__ == "__main__":
    main()
