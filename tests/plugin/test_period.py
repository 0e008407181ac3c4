"""A period in QGIS: the time slider's frames, the marks on the map, and the choice of a curve."""

import pytest
from qgis.core import (
    QgsDateTimeRange,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsVectorLayerTemporalContext,
)
from qgis.PyQt.QtCore import QCoreApplication, QDateTime
from qgis.PyQt.QtWidgets import QComboBox, QDialog

from qaudal.engine.api.results import series
from qaudal.tests.support.timed import town_text


def simulated(provider, folder, **more):
    path, context = folder / "town.inp", QgsProcessingContext()
    path.write_text(town_text(0) + "\n[TIMES]\nSTART CLOCKTIME 6 AM\n")
    names = ("OUTPUT_SERIES", "OUTPUT_JUNCTIONS", "OUTPUT_TANKS", "OUTPUT_PUMPS")
    given = {"NETWORK": str(path), "DURATION": 24, **dict.fromkeys(names, "memory:"), **more}
    found, done = provider.algorithm("simulate").run(given, context, QgsProcessingFeedback())
    assert done
    return {name: context.takeResultLayer(found[name]) for name in names}


@pytest.mark.parametrize(("most", "step"), [(250_000, 1), (11 * 13, 2)])
def test_each_frame_of_the_time_slider_has_each_node_once(
    provider, tmp_path, monkeypatch, most, step
):
    monkeypatch.setattr(series, "MOST_ROWS", most)
    layer = simulated(provider, tmp_path)["OUTPUT_SERIES"]
    context = QgsVectorLayerTemporalContext()
    context.setLayer(layer)
    for hour in range(25):
        start = QDateTime(2001, 1, 1, 6, 0).addSecs(3600 * hour)
        frame = QgsDateTimeRange(start, start.addSecs(3600), True, False)
        shown = layer.getFeatures(layer.temporalProperties().createFilterString(context, frame))
        assert [feature["time_h"] for feature in shown] == [hour - hour % step] * 9


def test_a_junction_that_is_low_only_off_the_peak_is_marked(provider, tmp_path):
    junctions = simulated(provider, tmp_path)["OUTPUT_JUNCTIONS"]
    customers = [feature for feature in junctions.getFeatures() if feature["id"] != "E"]
    dips = max(customers, key=lambda feature: feature["pressure_m"] - feature["p_min_m"])
    least = (dips["pressure_m"] + dips["p_min_m"]) / 2
    layer = simulated(provider, tmp_path, MIN_PRESSURE=least)["OUTPUT_JUNCTIONS"]
    rules = {rule.label(): rule for rule in layer.renderer().rootRule().children()}
    marked = layer.getFeatures(rules["Low at another time"].filterExpression())
    expected = {f["id"] for f in customers if f["p_min_m"] < least <= f["pressure_m"]}
    assert {feature["id"] for feature in marked} == expected != set()


def test_the_picker_lists_the_built_in_curves(provider):
    from processing.gui.wrappers import WidgetWrapperFactory

    definition = provider.algorithm("simulate").parameterDefinition("PATTERN")
    dialog, context = QDialog(), QgsProcessingContext()
    wrapper = WidgetWrapperFactory.create_wrapper(definition, dialog)
    widget = wrapper.createWrappedWidget(context)
    QCoreApplication.processEvents()
    assert wrapper.parameterValue() is None
    box = widget.findChild(QComboBox)
    box.setCurrentIndex(box.findText("mixed"))
    assert wrapper.parameterValue() == "mixed"
