"""Every style, on the results of its job."""

import pytest
from qgis.core import QgsExpression, QgsMemoryProviderUtils, QgsVectorLayer

from qaudal.engine.api import jobs
from qaudal.engine.api.job.outputs import Layer
from qaudal.engine.tables.table import Table
from qaudal.plugin import compat
from qaudal.plugin.layers import Originals, is_whole
from qaudal.plugin.outputs import _style
from qaudal.tests.released.samples import RUNS, TOWN, job_of


def memory_layer(table):
    fields, shape, features = Originals().features(table, compat.POINT)
    layer = QgsMemoryProviderUtils.createMemoryLayer(table.name, fields, shape)
    assert layer.dataProvider().addFeatures(features)[0]
    return layer


def with_losses(table):
    """As some formats keep it: with no shapes, with text for numbers, and with no fields."""
    text = {
        name: [None if value is None or value != value else str(value) for value in values]
        for name, values in table.columns.items()
    }
    yield Table(table.name, table.columns, None, "")
    yield Table(table.name, text, table.geometry, table.crs)
    yield Table(table.name, {"Layer": ["0"] * len(table)}, table.geometry, table.crs)


def styled_layers(run):
    result = RUNS[run]()
    for output in jobs()[job_of(run)].gives:
        if isinstance(output, Layer) and output.style and output.name in result.layers:
            table = result.layers[output.name]
            for poorer in with_losses(table):  # no style may fail on these
                _style(memory_layer(poorer), output, result)
            layer = memory_layer(table)
            assert is_whole(layer, table), output.name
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


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "geojson", "shp"])
def test_an_output_is_written_in_any_format_and_styled_if_it_can_be(process, tmp_path, suffix):
    prices = tmp_path / "prices.csv"
    prices.write_text("diameter_mm,unit_cost\n300,10\n")
    paths = {f"OUTPUT_{name}": tmp_path / f"{name}.{suffix}" for name in ("PIPES", "JUNCTIONS")}
    process("sizepipes", NETWORK=TOWN, CATALOGUE=prices, **paths)
    for path in paths.values():
        layer = QgsVectorLayer(str(path))
        assert layer.featureCount() > 0 and layer.isSpatial() == (suffix in ("geojson", "shp"))
        assert not layer.isSpatial() or layer.renderer().type() == "RuleRenderer"
