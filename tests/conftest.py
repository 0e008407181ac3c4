import gc
from pathlib import Path

import pytest
from qgis.core import QgsMapLayer, QgsProcessingFeedback
from qgis.PyQt import sip

from qaudal.engine.runtime.i18n import set_language
from qaudal.tests.support.real_qgis import Outcome, Qgis

# These download packages and take minutes, so they run only when named: make test-install
collect_ignore = ["install"]


@pytest.fixture(autouse=True)
def english():
    """Tests read messages in English, whatever the machine's locale."""
    set_language("en")
    yield
    set_language(None)


@pytest.fixture(scope="session", autouse=True)
def layers_go_before_qgis(qgis_app):
    """A layer that is collected after QGIS has shut down crashes Python."""
    yield
    for leftover in gc.get_objects():
        is_layer = issubclass(type(leftover), QgsMapLayer)
        if is_layer and not sip.isdeleted(leftover) and sip.ispyowned(leftover):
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
