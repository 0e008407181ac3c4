"""Check, prepare, catalogues and apply on a utility's own files, through QGIS."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import openpyxl
import pytest
from qgis.core import (
    QgsExpressionContextUtils,
    QgsFeature,
    QgsGeometry,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProject,
    QgsVectorLayer,
)

import qaudal
from qaudal.engine.api.results.frames import write_table
from qaudal.engine.network.features import Role
from qaudal.engine.network.io.options import CUSTOMER_UNITS
from qaudal.tests.support.epanet import epanet_heads
from qaudal.tests.support.layers import changed, coded_town, keywords, point, table, town
from qaudal.tests.support.spanish import spanish_qgis
from qaudal.tests.support.utility import PRICES, utility

NETWORK = ("PIPES", "JUNCTIONS", "RESERVOIRS")
BORES = {63: 57.0, 90: 81.4, 110: 99.4, 160: 144.6, 200: 180.8, 315: 285.0}


def opened(folder, source, name, suffix="gpkg"):
    write_table(source, folder / f"{name}.{suffix}", name)
    return QgsProject.instance().addMapLayer(QgsVectorLayer(str(folder / f"{name}.{suffix}"), name))


def no_valves():
    return QgsProject.instance().addMapLayer(
        QgsVectorLayer("Point?crs=EPSG:4326", "valves", "memory")
    )


def values(layer, field):
    return [feature[field] for feature in layer.getFeatures()]


@pytest.fixture
def project(qgis_new_project):
    yield QgsProject.instance()
    for layer in QgsProject.instance().mapLayers().values():
        layer.rollBack()
    QgsProject.instance().clear()


@pytest.fixture
def layers(project, tmp_path):
    return {role.name: opened(tmp_path, rows, role.value) for role, rows in town().items()}


@pytest.fixture
def design(project, tmp_path):
    sized = changed(town(), Role.PIPES, diam_mm=[144.6, 99.4, 57, 57, 99.4])[Role.PIPES]
    return opened(tmp_path, sized, "design")


@pytest.fixture
def plan(project, tmp_path):
    columns = {"action": ["new", "close"], "pipe_id": ["P1", "P3"], "setting_m": [30, None]}
    changes = table(
        "plan", [point(99, 0), point(200, 50)], angle=[90, 0], diam_mm=[99.4, 57], **columns
    )
    return opened(tmp_path, changes, "plan")


def test_the_whole_job_in_a_spanish_folder_on_a_spanish_machine(tmp_path, tmp_path_factory):
    folder = tmp_path / "Año 2026"
    folder.mkdir()
    truth, files = utility(folder, 30)
    qgis, network = (
        spanish_qgis(folder, tmp_path_factory.getbasetemp()),
        {n: files[n] for n in NETWORK},
    )

    checked = qgis.run("checknetwork", **network, OUTPUT_PROBLEMS=folder / "revisión.gpkg")
    assert (checked.results["ERRORS"], checked.results["WARNINGS"]) == (0, 2)
    assert "CÓDIGO → id" in checked.log and "Advertencias: 2" in checked.log

    prepared = qgis.run(
        "preparenetwork",
        **{name: files[name] for name in ("PIPES", "RESERVOIRS", "DEM", "CUSTOMERS")},
        CUSTOMER_UNIT=1 + CUSTOMER_UNITS.index("m³/month"),
        PEAK_FACTOR=2.5,
        OUTPUT_NETWORK=folder / "modelo año.gpkg",
        OUTPUT_INP=folder / "modelo año.inp",
    )
    billed = gpd.read_file(files["CUSTOMERS"])["Consumo"].sum() * 1000 * 12 / 365 / 86400
    assert prepared.results["DEMAND"] == pytest.approx(2.5 * billed)
    heads = list(epanet_heads(folder / "modelo año.inp").values())
    assert heads == pytest.approx([np.nanmax(truth.nodes.head)] * len(heads), abs=0.5)

    result = folder / "diseño.shp"
    sizing = {"CATALOGUE": files["CATALOGUE"], "DEFAULT_ROUGHNESS": 140.5, "MAX_EVALUATIONS": 50}
    qaudal.size(**{k.lower(): v for k, v in (network | sizing).items()}, output_pipes=result)
    qgis.run("applytolayer", DESIGN=result, PIPES=files["PIPES"])
    mine = gpd.read_file(files["PIPES"])
    assert list(mine["DN"].map(BORES)) == list(mine["diam_mm"])
    assert list(mine["diam_mm"]) == list(gpd.read_file(result)["diam_mm"])


def test_the_problems_are_styled_by_severity(process, layers, tmp_path):
    layers["JUNCTIONS"].dataProvider().changeAttributeValues({2: {2: None}})
    outcome = process("checknetwork", **layers, OUTPUT_PROBLEMS=tmp_path / "problems.gpkg")
    problems = QgsVectorLayer(outcome.results["OUTPUT_PROBLEMS"])
    errors = problems.renderer().rootRule().children()[0].filterExpression()
    assert [feature["feature"] for feature in problems.getFeatures(errors)] == ["J2"]
    assert (outcome.results["ERRORS"], problems.crs().authid()) == (1, "EPSG:32718")


def test_filters_selections_and_read_only_layers_work_and_nothing_is_changed(
    process, layers, tmp_path
):
    files = [tmp_path / f"{name.lower()}.gpkg" for name in layers]
    before = [gpd.read_file(path).to_json() for path in files]
    layers["PIPES"].setSubsetString("id IN ('P1', 'P2')")
    layers["RESERVOIRS"].setReadOnly(True)
    layers["JUNCTIONS"].selectByIds([1, 2])
    layers["JUNCTIONS"] = QgsProcessingFeatureSourceDefinition(layers["JUNCTIONS"].id(), True)
    results = process("preparenetwork", **layers, OUTPUT_NETWORK=tmp_path / "model.gpkg").results
    assert [results[key] for key in ("PIPE_COUNT", "JUNCTION_COUNT", "DEMAND")] == [2, 2, 3]
    assert [gpd.read_file(path).to_json() for path in files] == before


def test_qgisreds_multiple_demands_are_found_from_its_layer(process, layers, tmp_path):
    pipes = changed(town(), Role.PIPES, without=["roughness"], RoughCoeff=[130] * 5)[Role.PIPES]
    layers["PIPES"] = opened(tmp_path, pipes, "Town_Pipes", "shp")
    layers["JUNCTIONS"] = opened(tmp_path, town()[Role.JUNCTIONS], "Town_Junctions", "shp")
    more = table("more", [point(200, 0)], BaseValue=[1.5])
    write_table(more, tmp_path / "Town_MultipleDemands.shp", "more")
    assert process("preparenetwork", **layers).results["DEMAND"] == pytest.approx(10.5 + 1.5)


def test_a_workbook_open_in_qgis_is_a_catalogue(process, layers, tmp_path):
    book = openpyxl.Workbook()
    for row in PRICES.splitlines()[:4]:
        book.active.append([cell or None for cell in row.split(";")])
    book.save(tmp_path / "precios.xlsx")
    prices = QgsVectorLayer(str(tmp_path / "precios.xlsx"))
    cost = process("sizepipes", **layers, CATALOGUE=prices, MAX_EVALUATIONS=20).results["COST"]
    assert cost == pytest.approx(47.10 * 500 / 0.9996)


def test_a_price_law_or_else_prices_marked_as_illustrative(process, layers):
    law = process("sizepipes", **layers, SIZES="200", PRICE_A=0.01, PRICE_B=1.5)
    assert law.results["COST"] == pytest.approx(0.01 * 200**1.5 * 500 / 0.9996)
    assert "ILLUSTRATIVE" not in law.log
    assert "ILLUSTRATIVE" in process("sizepipes", **layers, SERIES=1, MAX_EVALUATIONS=20).log


def test_applying_is_one_step_to_undo_and_saves_nothing(process, layers, design, plan, tmp_path):
    pipes, valves = layers["PIPES"], no_valves()
    before = [feature.attributes() for feature in pipes.getFeatures()]
    results = process(
        "applytolayer", DESIGN=design, VALVE_PLAN=plan, PIPES=pipes, VALVES=valves
    ).results
    assert (results["PIPES_CHANGED"], results["VALVES_CHANGED"]) == (5, 1)
    assert values(pipes, "diam_mm") == values(design, "diam_mm")
    assert (values(pipes, "status")[2], values(valves, "setting")) == ("closed", [30])
    assert gpd.read_file(tmp_path / "pipes.gpkg")["diam_mm"][0] == 203.2
    solved = process("simulate", **layers, VALVES=valves, OUTPUT_JUNCTIONS="memory:")
    assert values(solved.results["OUTPUT_JUNCTIONS"], "pressure_m")[0] == pytest.approx(
        30, abs=0.02
    )
    for layer in (pipes, valves):
        assert layer.undoStack().count() == 1
        layer.undoStack().undo()
    assert [feature.attributes() for feature in pipes.getFeatures()] == before
    assert valves.featureCount() == 0


def test_a_failure_in_one_layer_changes_neither(process, layers, design, plan):
    pipes, valves = layers["PIPES"], no_valves()
    pipes.startEditing()
    pipes.changeAttributeValue(1, pipes.fields().indexOf("roughness"), 99.0)  # the user's own edit
    valves.setReadOnly(True)
    with pytest.raises(QgsProcessingException, match="valves cannot be changed"):
        process("applytolayer", DESIGN=design, VALVE_PLAN=plan, PIPES=pipes, VALVES=valves)
    assert (values(pipes, "diam_mm")[0], values(pipes, "roughness")[0]) == (203.2, 99)
    assert "status" not in pipes.fields().names()


def test_a_cancel_changes_nothing(provider, layers, design):
    import processing

    pipes, feedback = layers["PIPES"], QgsProcessingFeedback()
    pipes.attributeValueChanged.connect(lambda *_: feedback.cancel())
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        processing.run("qaudal:applytolayer", {"DESIGN": design, "PIPES": pipes}, feedback=feedback)
    assert (values(pipes, "diam_mm")[0], pipes.isEditable()) == (203.2, False)


def test_a_field_that_would_round_the_size_away_is_refused(process, project, design, tmp_path):
    whole = changed(town(), Role.PIPES, without=["diam_mm"], diam_in=[8, 6, 4, 4, 6])[Role.PIPES]
    pipes = opened(tmp_path, whole, "mine", "shp")
    with pytest.raises(QgsProcessingException, match="too few decimals"):
        process("applytolayer", DESIGN=design, PIPES=pipes)
    assert not pipes.isEditable()


def test_save_writes_the_edits_to_the_file(process, layers, design, tmp_path):
    process("applytolayer", DESIGN=design, PIPES=layers["PIPES"], SAVE=True)
    assert list(gpd.read_file(tmp_path / "pipes.gpkg")["diam_mm"]) == values(design, "diam_mm")


def test_a_curved_pipe_with_measures_has_its_true_length(process, layers, tmp_path):
    pipes = QgsVectorLayer("CompoundCurveZM?crs=EPSG:32718", "curved", "memory")
    arc = "500000 8650000 9 0, 500050 8650050 9 1, 500100 8650000 9 2"
    feature = QgsFeature()
    feature.setGeometry(QgsGeometry.fromWkt(f"CompoundCurveZM(CircularStringZM({arc}))"))
    pipes.dataProvider().addFeature(feature)
    model = tmp_path / "model.gpkg"
    process("preparenetwork", PIPES=pipes, RESERVOIRS=layers["RESERVOIRS"], OUTPUT_NETWORK=model)
    (length,) = gpd.read_file(model, layer="pipes")["length_m"]
    assert length == pytest.approx(np.pi * 50 / 0.9996, abs=0.01)


@pytest.mark.parametrize("tool", ["Gusnet", "QGISRed"])
def test_other_tools_units_are_read_from_the_project(process, project, layers, tool, tmp_path):
    sign = {"Name": list("ABCDE")} if tool == "Gusnet" else {"RoughCoeff": [130] * 5}
    pipes = table("pipes", town()[Role.PIPES].geometry, diameter=[8] * 5, **sign)
    junctions = changed(town(), Role.JUNCTIONS, without=["demand_lps"], base_demand=[25] * 4)
    layers["PIPES"] = opened(tmp_path, pipes, "theirs")
    layers["JUNCTIONS"] = opened(tmp_path, junctions[Role.JUNCTIONS], "nodes")
    QgsExpressionContextUtils.setProjectVariable(project, "gusnet_flow_unit", "GPM")
    project.writeEntry("QGISRed", "project_units", "GPM")
    outcome = process("preparenetwork", **layers)
    assert outcome.results["DEMAND"] == pytest.approx(6.309, abs=1e-3)
    assert f"read as {tool}" in outcome.log and "diameter [in]" in outcome.log


def test_codes_are_answered_in_a_drop_down_and_remembered_in_the_desktop(real_qgis, tmp_path):
    for role, layer in coded_town().items():
        write_table(layer, tmp_path / f"{role.value}.gpkg", role.value)
    script = Path(__file__).with_name("value_mapping_in_the_desktop.py")
    seen = real_qgis.desktop(script, folder=tmp_path)
    assert seen["errors"] and seen["remembered"]
    clean = qaudal.simulate(**keywords(town())).junctions["pressure_m"]
    assert seen["pressures"][:4] == pytest.approx(list(clean), abs=1e-3)
    assert "1 feature is out of service, and was left out: 6." in seen["log"]
