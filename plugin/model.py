"""The shipped model, which chains prepare, size, valves and failures."""

from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingModelAlgorithm

from ..engine.runtime.i18n import language, translatable

TITLE = translatable("Prepare, size, place valves and test")


def model_path() -> Path:
    """A model keeps its labels in its file, so each language has its own."""
    suffix = "" if language() == "en" else f"_{language()}"
    return Path(__file__).with_name("models") / f"design_network{suffix}.model3"


def load_model() -> QgsProcessingModelAlgorithm:
    model = QgsProcessingModelAlgorithm()
    model.fromFile(str(model_path()))
    # QGIS 3.22 crashes on the dialog of a model that has no provider.
    registry = QgsApplication.processingRegistry()
    model.setProvider(registry.providerById("qaudal"))  # type: ignore[union-attr]
    return model
