"""A job that stops, or that reports errors and goes on, as Processing shows it."""

import numpy as np
import pytest
import shapely
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProject,
)
from qgis.PyQt.QtCore import QEventLoop, QTimer

from qaudal.engine.api import check
from qaudal.engine.api.results import Result, Stopped
from qaudal.engine.runtime.errors import Finding
from qaudal.engine.tables.table import Table

GAP = Finding("gap", "There is a gap.")
COLUMNS = {"severity": ["error"], "code": ["gap"], "kind": ["Gap"], "problem": [GAP.message]}
GAPS = Result(
    layers={"problems": Table("gaps", COLUMNS, np.array([shapely.Point(1, 2)]), "EPSG:32718")}
)


class Errors(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.told = []

    def reportError(self, error, fatalError=False):
        self.told.append((error, fatalError))


def as_task(algorithm, parameters, context, feedback):
    """As the dialog runs it."""
    loop, ended = QEventLoop(), []
    task = QgsProcessingAlgRunnerTask(algorithm, parameters, context, feedback)
    task.executed.connect(lambda ok, _: (ended.append(ok), loop.quit()))
    QgsApplication.taskManager().addTask(task)
    QTimer.singleShot(60_000, loop.quit)
    loop.exec()
    return ended[0]


def at_once(algorithm, parameters, context, feedback):
    return algorithm.run(parameters, context, feedback)[1]


@pytest.mark.parametrize("run", [as_task, at_once])
@pytest.mark.parametrize("file", ["", "gaps.gpkg"])
def test_the_layers_that_explain_a_stop_are_on_the_map(provider, monkeypatch, tmp_path, run, file):
    def steps(feedback):
        raise Stopped(GAPS, GAP)

    monkeypatch.setattr(check, "run", steps)
    project, context, feedback = QgsProject(), QgsProcessingContext(), Errors()
    context.setProject(project)
    sink = QgsProcessingOutputLayerDefinition(str(tmp_path / file) if file else "memory:", project)
    assert not run(provider.algorithm("checknetwork"), {"OUTPUT_PROBLEMS": sink}, context, feedback)
    assert [text for text, _ in feedback.told] == [GAP.message]
    (node,) = project.layerTreeRoot().findGroup("Check network").children()
    layer = node.layer()
    assert (layer.name(), layer.renderer().type()) == ("Problems", "RuleRenderer")
    assert [feature["code"] for feature in layer.getFeatures()] == ["gap"]
    assert not context.layersToLoadOnCompletion()  # or QGIS would load it a second time


def test_a_geopackage_still_has_its_features_once_styled(provider, monkeypatch, tmp_path):
    monkeypatch.setattr(check, "run", lambda feedback: GAPS)
    context, path = QgsProcessingContext(), str(tmp_path / "gaps.gpkg")
    assert at_once(provider.algorithm("checknetwork"), {"OUTPUT_PROBLEMS": path}, context, Errors())
    layer = QgsProcessingUtils.mapLayerFromString(path, context)
    assert [feature["code"] for feature in layer.getFeatures()] == ["gap"]


def test_an_error_that_stops_nothing_is_not_fatal(provider, monkeypatch):
    def steps(feedback):
        feedback.report([GAP])
        return Result()

    monkeypatch.setattr(check, "run", steps)
    feedback = Errors()
    assert at_once(provider.algorithm("checknetwork"), {}, QgsProcessingContext(), feedback)
    assert feedback.told == [(GAP.message, False)]
