"""A job on a thread that then ends, as Qt's pooled ones do after 30 idle seconds."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsVectorLayer,
)

from qaudal.engine.api import check
from qaudal.tests.plugin.test_stopped import GAPS


@pytest.mark.parametrize("file", ["", "first.gpkg"])
def test_a_coordinate_system_outlives_the_thread_that_first_used_it(
    provider, process, monkeypatch, tmp_path, file
):
    monkeypatch.setattr(check, "run", lambda feedback: GAPS)
    QgsCoordinateReferenceSystem.invalidateCache()  # as in a QGIS that has not met it yet
    algorithm = provider.algorithm("checknetwork").create()
    output = str(tmp_path / file) if file else "memory:"
    run = {"OUTPUT_PROBLEMS": output}, QgsProcessingContext(), QgsProcessingFeedback()
    assert algorithm.prepare(*run)
    with ThreadPoolExecutor(1) as worker:
        worker.submit(algorithm.runPrepared, *run).result()
        algorithm.postProcess(*run[1:])
        on_the_map = QgsCoordinateReferenceSystem("EPSG:32718")
        definition = on_the_map.toWkt()
    time.sleep(0.2)  # QGIS tidies up after Python has let the thread go

    process("checknetwork", OUTPUT_PROBLEMS=tmp_path / "second.gpkg")
    second = QgsVectorLayer(str(tmp_path / "second.gpkg"))
    assert second.crs().authid() == "EPSG:32718"
    assert on_the_map.toWkt() == definition != ""
