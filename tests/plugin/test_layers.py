"""Layers into an algorithm and out of it."""

import pytest
from qgis.core import (
    QgsFeature,
    QgsGeometry,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QDate

from qaudal.engine.runtime.i18n import set_language
from qaudal.plugin.compat import is_null

TEMPORARY = "TEMPORARY_OUTPUT"


def layer(shape, fields, rows, crs="EPSG:32718"):
    declared = "".join(f"&field={field}" for field in fields.split())
    made = QgsVectorLayer(f"{shape}?crs={crs}{declared}", shape, "memory")
    for wkt, *values in rows:
        feature = QgsFeature(made.fields())
        feature.setGeometry(QgsGeometry.fromWkt(wkt))
        feature.setAttributes(values)
        assert made.dataProvider().addFeature(feature)
    return made


def rows_of(output):
    return {feature["id"]: feature for feature in output.getFeatures()}


@pytest.fixture
def street(qgis_app):
    """A reservoir, a straight pipe of 1 km to A, and a bend on to B."""
    pipes = [
        ("CompoundCurveM((0 0 1, 1000 0 2))", "P1", 1000, 200, 130, QDate(1998, 5, 1), "old", 7),
        (
            "CompoundCurveM(CircularStringM(1000 0 2, 1100 100 3, 1200 0 4))",
            *("P2", None, 100, 130, None, "=1+1", 7),
        ),
    ]
    return {
        "PIPES": layer(
            "CompoundCurveM",
            "id:string(8) length_m:double diam_mm:integer roughness:double laid:date "
            "vel_ms:string fid:integer",
            pipes,
        ),
        "JUNCTIONS": layer(
            "Point",
            "id:string elev_m:double demand_lps:double",
            [("Point(1000 0)", "A", 50, 20), ("Point(1200 0)", "B", 90, 5)],
        ),
        "RESERVOIRS": layer("Point", "id:string head_m:double", [("Point(0 0)", "R", 100)]),
    }


def test_pressures_follow_hazen_williams(process, street):
    outcome = process("simulate", **street, MIN_PRESSURE=15, OUTPUT_JUNCTIONS=TEMPORARY)
    junctions = rows_of(outcome.results["OUTPUT_JUNCTIONS"])
    loss = 10.667 * 1000 * 0.025**1.852 / (130**1.852 * 0.2**4.871)
    assert junctions["A"]["pressure_m"] == pytest.approx(50 - loss, abs=0.005)
    assert junctions["A"]["deficit_m"] == 0
    assert junctions["B"]["deficit_m"] == pytest.approx(15 - junctions["B"]["pressure_m"])
    assert outcome.results["NODES_LOW"] == 1
    assert "OUTPUT_PIPES" not in outcome.results


@pytest.mark.parametrize("suffix", ["memory", "gpkg"])
def test_outputs_keep_features_fields_and_curves(process, street, tmp_path, suffix):
    target = TEMPORARY if suffix == "memory" else tmp_path / f"flows.{suffix}"
    output = process("simulate", **street, OUTPUT_PIPES=target).results["OUTPUT_PIPES"]
    output = QgsVectorLayer(output) if isinstance(output, str) else output
    before, after = rows_of(street["PIPES"]), rows_of(output)
    for name, feature in before.items():
        assert after[name].geometry().asWkt() == feature.geometry().asWkt()
        assert after[name]["vel_ms_in"] == feature["vel_ms"]
        assert after[name]["fid_in"] == 7
    assert after["P1"]["laid"] == QDate(1998, 5, 1) and is_null(after["P2"]["laid"])
    assert output.fields().field("id").length() == 8
    assert after["P2"]["flow_lps"] == pytest.approx(5, abs=1e-3)
    assert output.crs().authid() == "EPSG:32718"


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_the_style_is_saved_with_the_output(process, street, tmp_path, suffix):
    path = tmp_path / f"pressures.{suffix}"
    process("simulate", **street, MIN_PRESSURE=15, OUTPUT_JUNCTIONS=path)
    reopened = QgsVectorLayer(str(path))
    marked = reopened.renderer().rootRule().children()[0]
    assert marked.label() == "Below minimum pressure"
    assert [f["id"] for f in reopened.getFeatures(marked.filterExpression())] == ["B"]


def test_only_selected_features_are_read(process, street, qgis_new_project):
    for name in ("PIPES", "JUNCTIONS"):
        QgsProject.instance().addMapLayer(street[name]).selectByIds([1])
        street[name] = QgsProcessingFeatureSourceDefinition(street[name].id(), True)
    output = process("simulate", **street, OUTPUT_PIPES=TEMPORARY).results["OUTPUT_PIPES"]
    assert {f["id"]: round(f["flow_lps"], 2) for f in output.getFeatures()} == {"P1": 20}


def test_an_empty_value_is_named(process, street):
    street["JUNCTIONS"].dataProvider().changeAttributeValues({2: {1: None}})
    with pytest.raises(QgsProcessingException, match=r"\bB\b") as caught:
        process("simulate", **street)
    assert "Traceback" not in str(caught.value)


def test_no_network_at_all_is_explained(process):
    with pytest.raises(QgsProcessingException, match="There is no network"):
        process("simulate")


def test_the_whole_network_chains_into_the_next_algorithm(process, town, tmp_path):
    whole = tmp_path / "sized.gpkg"
    sized = process(
        "sizepipes", **town, MAX_EVALUATIONS=500, OUTPUT_NETWORK=whole, OUTPUT_JUNCTIONS=TEMPORARY
    )
    lowest = min(f["pressure_m"] for f in sized.results["OUTPUT_JUNCTIONS"].getFeatures())
    again = process("simulate", NETWORK=whole)
    assert again.results["LOWEST_PRESSURE"] == pytest.approx(lowest, abs=1e-3)
    assert QgsVectorLayer(f"{whole}|layername=pipes").renderer().type() == "RuleRenderer"


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16"])
def test_a_price_list_is_read_from_its_file_not_as_qgis_sees_it(
    process, street, tmp_path, encoding
):
    prices = tmp_path / "precios.csv"
    prices.write_text("Precios 2026\n\nDiámetro;Precio\n200;12,5\n", encoding=encoding)
    outcome = process("sizepipes", **street, CATALOGUE=prices, MIN_PRESSURE=1, MAX_EVALUATIONS=50)
    assert outcome.results["COST"] == pytest.approx(12.5 * (1000 + 314.16), rel=1e-3)


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_result_fields_open_with_their_translated_alias_and_unit(process, street, tmp_path, suffix):
    set_language("es")
    path = tmp_path / f"flows.{suffix}"
    process("simulate", **street, OUTPUT_PIPES=path)
    aliases = {field.name(): field.alias() for field in QgsVectorLayer(str(path)).fields()}
    assert (aliases["flow_lps"], aliases["vel_ms"]) == ("Caudal (L/s)", "Velocidad (m/s)")
    assert aliases["diam_mm"] == aliases["vel_ms_in"] == ""  # the user's own


def test_junctions_at_one_place_both_get_their_nodes_results(process, street):
    twin = QgsFeature(street["JUNCTIONS"].fields())
    twin.setGeometry(QgsGeometry.fromWkt("Point(1000 0)"))
    twin.setAttributes(["A2", 50, 5])
    street["JUNCTIONS"].dataProvider().addFeature(twin)
    outcome = process("simulate", **street, OUTPUT_JUNCTIONS=TEMPORARY)
    junctions = rows_of(outcome.results["OUTPUT_JUNCTIONS"])
    loss = 10.667 * 1000 * 0.030**1.852 / (130**1.852 * 0.2**4.871)
    pressures = [junctions[name]["pressure_m"] for name in ("A", "A2")]
    assert pressures == pytest.approx([50 - loss] * 2, abs=0.005)
