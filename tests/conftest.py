import gc
from pathlib import Path

import pytest
from qgis.core import QgsMapLayer, QgsProcessingContext, QgsProcessingFeedback, QgsProject
from qgis.PyQt import sip

from qaudal.tests.support.english import english  # noqa: F401
from qaudal.tests.support.real_qgis import Outcome, Qgis

# These download packages, so they run only when named: make test-install, test-qt6, test-wine
collect_ignore = ["install", "qt6", "windows"]


@pytest.fixture(scope="session", autouse=True)
def layers_go_before_qgis(qgis_app):
    """A layer that is collected after QGIS has shut down crashes Python.

    Projects and contexts own layers too, and those of a run that failed are never collected.
    """
    yield
    for kind in (QgsProcessingContext, QgsProject, QgsMapLayer):
        for leftover in gc.get_objects():
            is_one = issubclass(type(leftover), kind)
            if is_one and not sip.isdeleted(leftover) and sip.ispyowned(leftover):
                sip.delete(leftover)
    gc.collect()


@pytest.fixture(scope="session")
def real_qgis(tmp_path_factory):
    """The built zip in the real `qgis_process` and desktop."""
    return Qgis(tmp_path_factory.mktemp("qgis"))


@pytest.fixture(scope="session")
def provider(qgis_app, qgis_processing):
    from qaudal.plugin.provider import Provider

    provider = Provider()
    qgis_app.processingRegistry().addProvider(provider)
    yield provider
    qgis_app.processingRegistry().removeProvider(provider)


@pytest.fixture
def process(provider):
    """Runs an algorithm in this process, which is quicker: `process("simulate", PIPES=layer)`.

    Temporary output layers come back as layers. Bad input raises QgsProcessingException.
    """
    import processing

    def run(algorithm, **parameters):
        feedback = QgsProcessingFeedback()
        given = {k: str(v) if isinstance(v, Path) else v for k, v in parameters.items()}
        results = processing.run(f"qaudal:{algorithm}", given, feedback=feedback)
        return Outcome(0, results, feedback.textLog())

    return run
