"""The panel in the real desktop: a new profile, in Spanish, on a small screen."""

from pathlib import Path

from qaudal.tests.support.real_qgis import Qgis


def test_the_panel_leads_from_raw_layers_to_a_printed_plan(tmp_path):
    script = Path(__file__).with_name("through_the_dock.py")
    seen = Qgis(tmp_path, "es").desktop(script, 900, screen="1366x768", folder=tmp_path)

    assert "% de la longitud" in seen["raw"] and "Preparar red" in seen["raw"]
    assert "0 de 0" not in seen["raw"]
    assert "99.7%" in seen["prepared"] and "temporal" in seen["prepared"]
    assert seen["new_pipe"] == {"drawn": True, "state": "design", "alias": "Diámetro interior (mm)"}
    assert seen["snapping"]

    assert seen["in_sight"] == ["CATALOGUE", "MIN_PRESSURE", "CRITERIA", "TIME_LIMIT"]
    width, height, sideways = seen["dialog"]
    assert width <= 1366 and height <= 700 and not sideways and seen["window"] == [1366, 728]

    assert seen["size"]["FEASIBLE"] and "El diseño cumple" in seen["summary"]
    assert "como nuevas" in seen["caution"] and "402 de 402 tuberías" in seen["summary"]
    assert "Fuentes" in seen["ticked"] and not {"Tuberías", "Uniones"} & set(seen["ticked"])
    assert seen["model_has_the_network"] and seen["pipes_are_back"] and seen["overflowing"] == []
    assert seen["toolbox"] == {"cautions": 1, "priced": 3, "warned": False}
    assert seen["plan"] == "%PDF-" and seen["history"]
    assert "Dimensionar tuberías" in seen["groups"] and not any(seen["groups"].values())
    assert "empresa.gpkg" not in seen["sources"]["PIPES"]
    assert seen["forgotten"] and seen["reopened"] == seen["sources"]
