"""Every style, on the results of its job."""

import pytest
from qgis.core import QgsExpression, QgsMemoryProviderUtils

from qaudal.engine.api import jobs
from qaudal.engine.api.job.outputs import Layer
from qaudal.plugin import compat
from qaudal.plugin.layers import Originals
from qaudal.plugin.outputs import _style
from qaudal.tests.released.samples import RUNS, job_of


def styled_layers(run):
    result = RUNS[run]()
    for output in jobs()[job_of(run)].gives:
        if isinstance(output, Layer) and output.style and output.name in result.layers:
            fields, shape, features = Originals().features(result.layers[output.name], compat.POINT)
            layer = QgsMemoryProviderUtils.createMemoryLayer(output.name, fields, shape)
            assert layer.dataProvider().addFeatures(features)[0]
            _style(layer, output, result)
            yield output, layer


@pytest.mark.parametrize("run", RUNS)
def test_rules_name_fields_that_exist_and_draw_every_feature(qgis_app, run):
    for output, layer in styled_layers(run):
        if not layer.isSpatial() or layer.renderer().type() != "RuleRenderer":
            continue
        tests = [rule.filterExpression() for rule in layer.renderer().rootRule().descendants()]
        labels = [layer.labeling().settings().fieldName] if layer.labeling() else []
        for expression in map(QgsExpression, filter(None, tests + labels)):
            assert not expression.hasParserError(), expression.expression()
            assert expression.referencedColumns() <= set(layer.fields().names()), output.name
        drawn = {feature.id() for test in tests for feature in layer.getFeatures(test or "true")}
        hidden = [f for f in layer.getFeatures() if f.hasGeometry() and f.id() not in drawn]
        assert not hidden or output.name == "drops", output.name  # small drops get no halo
