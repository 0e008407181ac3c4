"""Import, edit and export in QGIS."""

import pytest
from qgis.core import QgsProcessingException, QgsVectorLayer, edit

from qaudal.engine.network.features import Role
from qaudal.tests.support.epanet import epanet_heads
from qaudal.tests.support.inp_files import TOWN, saved
from qaudal.tests.support.spanish import spanish_qgis


def layer_sources(path):
    return {role.name: f"{path}|layername={role.value}" for role in Role}


def test_there_and_back_in_real_qgis_in_spanish(tmp_path, tmp_path_factory):
    folder = tmp_path / "Año 2026"
    folder.mkdir()
    source, stored, back = saved(folder, TOWN, "peñón.inp"), folder / "red.gpkg", folder / "b.inp"
    qgis = spanish_qgis(folder, tmp_path_factory.getbasetemp())
    imported = qgis.run("importepanet", NETWORK=source, CRS="EPSG:32718", OUTPUT_NETWORK=stored)
    assert (imported.results["NODES"], imported.results["LINKS"]) == (10, 13)
    assert "Se leyó peñón.inp" in imported.log
    qgis.run("exportepanet", **layer_sources(stored), OUTPUT_INP=back)
    found = epanet_heads(back, steps=99)
    for node, heads in epanet_heads(source, steps=99).items():
        assert found[node] == pytest.approx(heads, abs=1e-3)


@pytest.mark.parametrize("crs", ["EPSG:32718", None])
def test_patterns_and_controls_apply_to_edited_layers(process, crs, tmp_path):
    stored = tmp_path / "town.gpkg"
    process("importepanet", NETWORK=saved(tmp_path, TOWN), CRS=crs, OUTPUT_NETWORK=stored)
    layers = {name: QgsVectorLayer(source, name) for name, source in layer_sources(stored).items()}
    pipes, junctions = layers["PIPES"], layers["JUNCTIONS"]
    assert pipes.crs().authid() == (crs or "")
    assert pipes.renderer().type() != "singleSymbol"  # the saved style
    with edit(junctions):
        (feature,) = junctions.getFeatures("id = 'C'")
        feature["demand_lps"] *= 2
        junctions.updateFeature(feature)
    outcome = process("simulate", **layers, OUTPUT_JUNCTIONS="memory:")
    at_three = TOWN.replace("C 98 3", "C 98 6").replace("PRV 25", "PRV 30")
    wanted = epanet_heads(saved(tmp_path, at_three.replace("DURATION 6", "PATTERN START 3")))
    found = {f["id"]: f["head_m"] for f in outcome.results["OUTPUT_JUNCTIONS"].getFeatures()}
    assert "Hour 3:" in outcome.log
    assert found == pytest.approx({name: wanted[name] for name in "ABCDEFGH"}, abs=1e-3)


def test_a_bad_file_stops_with_its_line(process, tmp_path):
    source = saved(tmp_path, TOWN.replace("1 A B 400", "1 A Z 400"))
    with pytest.raises(QgsProcessingException, match=r"\[PIPES\] 1: “Z” is not defined"):
        process("importepanet", NETWORK=source, OUTPUT_NETWORK=tmp_path / "town.gpkg")
