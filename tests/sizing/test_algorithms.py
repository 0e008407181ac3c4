"""The design problem through Processing: its parameters, layers and styles."""

import pytest
from qgis.core import QgsRenderContext, QgsVectorLayer

from qaudal.engine.network.io.inp import write_inp
from qaudal.plugin.compat import ADVANCED
from qaudal.plugin.styles.design import by_outcome
from qaudal.tests.support.designs import PRICES, old_town, pumped_line
from qaudal.tests.support.generated import grid

MAPS = {"OUTPUT_PIPES": "TEMPORARY_OUTPUT", "OUTPUT_JUNCTIONS": "TEMPORARY_OUTPUT"}


@pytest.fixture
def given(tmp_path):
    def files(network, **tables):
        write_inp(network, tmp_path / "network.inp")
        paths = {name: tmp_path / f"{name}.csv" for name in (*tables, "CATALOGUE")}
        for name, text in {"CATALOGUE": PRICES, **tables}.items():
            paths[name].write_text(text, encoding="utf-8")
        return {"NETWORK": tmp_path / "network.inp", "CRS": "EPSG:32718", **paths}

    return files


def legend_of_each(layer):
    """The labels of the rules that draw each feature."""
    renderer, context = layer.renderer().clone(), QgsRenderContext()
    renderer.startRender(context, layer.fields())
    labels = {item.ruleKey(): item.label() for item in renderer.legendSymbolItems()}
    drawn = {}
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        keys = renderer.legendKeysForFeature(feature, context)
        drawn[feature["id"]] = [labels[key] for key in keys if key in labels]
    renderer.stopRender(context)
    return drawn


def test_the_simple_dialog_stays_simple(provider):
    definitions = provider.algorithm("sizepipes").parameterDefinitions()
    shown = [d.name() for d in definitions if not d.flags() & ADVANCED and not d.isDestination()]
    after_the_network = "CATALOGUE MIN_PRESSURE CRITERIA TIME_LIMIT NEW_PIPES NEW_CUSTOMERS"
    assert shown[4:] == after_the_network.split()


def test_rehabilitation_with_a_fire_and_reliability_in_qgis_process(real_qgis, given, tmp_path):
    inputs = given(
        old_town(),
        PIPE_OPTIONS="id;estado;acciones\n*;rehab;dejar duplicar\nP1;;duplicar\nP2;;reemplazar",
        LOAD_CASES="caso,nudo,incendio,presion_minima\nfuego,,,5\nfuego,J5,8,",
    )
    paths = {name: tmp_path / f"{name}.gpkg" for name in MAPS}
    results = real_qgis.run(
        "sizepipes", **inputs, **paths, MIN_PRESSURE=20, RELIABILITY=2, MAX_EVALUATIONS=3000
    ).results
    assert results["FEASIBLE"] and results["COST"] >= results["CHEAPEST_COST"] > 0
    drawn = legend_of_each(QgsVectorLayer(str(paths["OUTPUT_PIPES"])))
    assert drawn["P1"] == ["Leave as it is"] and drawn["P2"] == ["Replace"]
    # The old P1 cannot carry the town alone, whatever is laid beside it.
    assert set(drawn["P1_dup"]) == {"Duplicate", "If closed: low pressure"}
    assert "governs" in QgsVectorLayer(str(paths["OUTPUT_JUNCTIONS"])).fields().names()


def test_junctions_are_mapped_by_the_case_that_governs_them(process, given):
    name = "O'Higgins' fire"  # text, not part of an expression
    cases = f"case,junction,fire_lps,min_p_m\n{name},,,10\n{name},J6,40,"
    results = process(
        "sizepipes", **given(grid(2, 3), LOAD_CASES=cases), **MAPS, MAX_EVALUATIONS=1000
    ).results
    junctions = results["OUTPUT_JUNCTIONS"]
    governs = {junction["id"]: junction["governs"] for junction in junctions.getFeatures()}
    assert set(governs.values()) == {name, "Normal service"}
    margin = junctions.fields().indexOf("margin_m")
    near = {j.id(): {margin: 0.5} for j in junctions.getFeatures() if j["id"] in ("J2", "J6")}
    assert junctions.dataProvider().changeAttributeValues(near)
    by_outcome(junctions)
    tight = {
        j["id"]: f"Tight: {j['governs']}" for j in junctions.getFeatures() if j["margin_m"] < 1
    }
    drawn = legend_of_each(junctions)
    assert all(any(label.endswith(" m") for label in labels) for labels in drawn.values())
    assert {k: t for k, labels in drawn.items() for t in labels if "Tight" in t} == tight != {}


def test_features_outside_their_limits_stand_out(process, given):
    limits = {"MAX_PRESSURE": 50, "MAX_VELOCITY": 0.1, "MAX_EVALUATIONS": 500}
    results = process("sizepipes", **given(grid(2, 3)), **MAPS, **limits).results
    for name, field, limit, label in (
        ("OUTPUT_JUNCTIONS", "pressure_m", 50, "Above maximum pressure"),
        ("OUTPUT_PIPES", "vel_ms", 0.1, "Over the maximum velocity"),
    ):
        outside = {row["id"] for row in results[name].getFeatures() if row[field] > limit}
        drawn = legend_of_each(results[name])
        assert outside and {each for each in drawn if label in drawn[each]} == outside


def test_equipment_is_mapped_with_its_account(process, given, tmp_path):
    pumps = "id,value,value_to,step,cost\npump,40,80,10,5000"
    results = process(
        "sizepipes",
        **given(pumped_line().with_links(diameter=0.1), EQUIPMENT=pumps),
        ENERGY_PRICE=0.1,
        MAX_EVALUATIONS=2000,
        OUTPUT_COSTS="TEMPORARY_OUTPUT",
        OUTPUT_WORKBOOK=tmp_path / "design.xlsx",
    ).results
    rows = list(results["OUTPUT_COSTS"].getFeatures())
    assert [row.hasGeometry() for row in rows] == [False, True]
    assert sum(row["total_yr"] for row in rows) == pytest.approx(results["YEARLY_COST"])
    assert legend_of_each(results["OUTPUT_COSTS"])["pump"] == ["Pump"]


def test_a_point_of_the_front_is_mapped_from_its_table(process, given):
    inputs = given(old_town())
    first = process(
        "resiliencefront", **inputs, MAX_EVALUATIONS=3000, OUTPUT_FRONT="TEMPORARY_OUTPUT"
    ).results
    row = next(first["OUTPUT_FRONT"].getFeatures('"number" = 2'))
    again = process("resiliencefront", **inputs, **MAPS, FRONT=first["OUTPUT_FRONT"], POINT=2)
    costs = [pipe["cost"] for pipe in again.results["OUTPUT_PIPES"].getFeatures()]
    assert sum(costs) == pytest.approx(row["cost"])


def test_the_replacement_plan_is_mapped_by_year(process, given):
    results = process(
        "replacementplan",
        **given(old_town(), HISTORY="id,install_yr,breaks\nP1,1960,8\nP2,2028,0"),
        YEAR=2030,
        PRIOR_BREAKS=0,
        OUTPUT_PIPES="TEMPORARY_OUTPUT",
        OUTPUT_SCHEDULE="TEMPORARY_OUTPUT",
    ).results
    drawn = legend_of_each(results["OUTPUT_PIPES"])
    assert [drawn[name] for name in ("P1", "P2", "P3")] == [
        ["2030, or overdue"],
        ["Later"],
        ["No age"],
    ]
    assert results["OUTPUT_SCHEDULE"].featureCount() == 30 and results["COST_NOW"] > 0
