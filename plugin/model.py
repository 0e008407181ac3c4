"""The shipped models, each of which chains several algorithms."""

from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingModelAlgorithm

from ..engine.runtime.i18n import language, translatable

DESIGN_NETWORK, SECTORISE = "design_network", "sectorise"
TITLES = {
    DESIGN_NETWORK: translatable("Prepare, size, place valves and test"),
    SECTORISE: translatable("Design sectors, place valves and test"),
}


def model_path(name: str = DESIGN_NETWORK) -> Path:
    """A model keeps its labels in its file, so each language has its own."""
    suffix = "" if language() == "en" else f"_{language()}"
    return Path(__file__).with_name("models") / f"{name}{suffix}.model3"


def load_model(name: str = DESIGN_NETWORK) -> QgsProcessingModelAlgorithm:
    model = QgsProcessingModelAlgorithm()
    model.fromFile(str(model_path(name)))
    # QGIS 3.22 crashes on the dialog of a model that has no provider.
    registry = QgsApplication.processingRegistry()
    model.setProvider(registry.providerById("qaudal"))  # type: ignore[union-attr]
    return model
