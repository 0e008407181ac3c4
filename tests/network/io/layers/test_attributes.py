"""Fields, units and values as utilities keep them."""

import numpy as np
import pytest

from qaudal.engine.hydraulics.confirm import confirm
from qaudal.engine.network.checks.solvable import require_solvable
from qaudal.engine.network.features import Role
from qaudal.engine.network.fields import FIELDS
from qaudal.engine.network.io.junction_limits import with_limits
from qaudal.engine.network.io.options import BuildOptions, parse_field_map
from qaudal.engine.network.model import Headloss, PipeState, Status
from qaudal.engine.runtime.errors import QaudalError
from qaudal.engine.tables.table import Table
from qaudal.tests.support.layers import (
    SIDE,
    added,
    assert_is_the_town,
    built,
    changed,
    line,
    point,
    refused,
    told,
    town,
)

PIPES, JUNCTIONS, RESERVOIRS, TANKS, PUMPS, VALVES = Role
INCHES = [8, 6, 4, 4, 6]


def renamed(role, old, new, values=None):
    tables = town()
    return changed(tables, role, [old], **{new: values or tables[role].columns[old]})


def test_field_names_fit_a_shapefile():
    assert max(len(field.name) for fields in FIELDS.values() for field in fields) <= 10


@pytest.mark.parametrize(
    ("role", "own", "names"),
    [
        (
            PIPES,
            "diam_mm",
            ["DIÁMETRO", "Diametro", "DN", "DIAM_MM", "Diámetro (mm)", "DIAMETRO_I"],
        ),
        (PIPES, "roughness", ["Rugosidad", "ROUGHNESS", "COEFICIENT"]),
        (JUNCTIONS, "elev_m", ["Cota", "ELEVACIÓN", "COTA_TERRE", "Cota msnm"]),
        (JUNCTIONS, "demand_lps", ["Demanda", "DEMANDA_BA", "base_deman", "Demanda (l/s)"]),
        (RESERVOIRS, "head_m", ["Carga", "CARGA_TOTA", "head"]),
    ],
)
def test_fields_are_recognised_and_logged(role, own, names):
    for name in names:
        network = built(renamed(role, own, name))
        assert_is_the_town(network)
        assert any(name in note.message and f"→ {own}" in note.message for note in network.notes)


def test_the_bore_comes_before_the_nominal_size():
    assert_is_the_town(built(changed(renamed(PIPES, "diam_mm", "diam_int"), PIPES, DN=[250] * 5)))


def test_an_explicit_mapping_overrides():
    tables = changed(renamed(PIPES, "diam_mm", "Calibre"), PIPES, diam_mm=[999] * 5, length=[1] * 5)
    assert_is_the_town(
        built(tables, fields=parse_field_map("pipes.diam_mm=calibre; pipes.length_m="))
    )
    assert "mapped_field_absent" in refused(tables, fields={"pipes.diam_mm": "nada"})
    with pytest.raises(QaudalError, match=r"pipes\.diam_mm"):
        BuildOptions(fields={"pipes.diameter": "Calibre"})


def test_units_come_from_the_name_or_the_user():
    assert_is_the_town(built(renamed(PIPES, "diam_mm", "diam_pulg", INCHES)))
    assert_is_the_town(built(renamed(PIPES, "diam_mm", "diametro", INCHES), diameter_unit="in"))
    hourly = [3.6, 7.2, 10.8, 16.2]
    assert_is_the_town(built(renamed(JUNCTIONS, "demand_lps", "Caudal (m³/h)", hourly)))
    assert_is_the_town(built(renamed(JUNCTIONS, "demand_lps", "demand", hourly), flow_unit="m³/h"))


def test_numbers_as_text_are_read_column_by_column():
    tables = changed(town(), PIPES, diam_mm=["203,2", "152,4 mm", '4"', "4 pulg", "Ø152.4"])
    tables = changed(
        tables,
        JUNCTIONS,
        elev_m=["10", " 20 ", "30,000", "12,5"],
        demand_lps=["1", "2", "3.000", "4.5"],
    )
    assert_is_the_town(built(tables))
    lengths = built(
        changed(town(), PIPES, length_m=["1.234,5", "1.234", "", "NULL", None])
    ).links.length
    assert lengths == pytest.approx([1234.5, 1234, SIDE, SIDE, SIDE])
    assert refused(changed(town(), PIPES, length_m=["1,234", "90", None, None, None])) == {
        "ambiguous_number": ("P1",)
    }


@pytest.mark.parametrize("blank", [None, np.nan, "", "NULL"])
def test_an_empty_elevation_or_diameter_is_named(blank):
    assert refused(changed(town(), JUNCTIONS, elev_m=[10, blank, 30, 12])) == {
        "empty_value": ("J2",)
    }
    network = built(changed(town(), PIPES, diam_mm=[200, blank, 0.0001, 0, 150]))
    with pytest.raises(QaudalError) as error:
        require_solvable(network)
    assert told(error.value.findings) == {"no_diameter": ("P2", "P3", "P4")}
    assert require_solvable(network, sizing=True) == []
    with pytest.raises(QaudalError, match="P2"):
        require_solvable(network.with_links(state=PipeState.EXISTING), sizing=True)


def test_every_error_comes_at_once():
    tables = changed(
        town(), PIPES, diam_mm=[200, "ancho", -1, 100, 100], state=["existng", *[None] * 4]
    )
    tables = changed(changed(tables, RESERVOIRS, ["head_m"]), JUNCTIONS, elev_m=[1, 2, -9999, 4])
    assert refused(tables) == {
        "not_a_number": ("P2",),
        "negative_value": ("P3",),
        "unknown_word": ("P1",),
        "missing_field": (),
        "no_data_elevation": ("J3",),
    }


def test_values_that_would_run_and_be_wrong_are_questioned():
    assert "diameter_unit" in refused(changed(town(), PIPES, diam_mm=[0.2, 0.15, 0.1, 0.1, 0.15]))
    assert "diameter_unit" in refused(changed(town(), PIPES, diam_mm=INCHES))
    assert "diameter_inches" in told(
        built(changed(town(), PIPES, diam_mm=[36, 30, 24, 24, 16])).notes
    )
    assert told(built(changed(town(), PIPES, diam_mm=[200, 0.15, 100, 100, 150])).notes)[
        "odd_diameter"
    ] == ("P2",)
    smooth = changed(town(), PIPES, roughness=[0.1] * 5)
    assert "roughness_formula" in refused(smooth)
    assert built(smooth, headloss=Headloss.DARCY_WEISBACH).links.roughness[0] == pytest.approx(1e-4)
    assert "roughness_formula" in refused(town(), headloss=Headloss.DARCY_WEISBACH)
    assert "flat" in told(built(changed(town(), JUNCTIONS, elev_m=[0] * 4)).notes)
    assert len(told(built(changed(town(), PIPES, length_m=[328.0] * 5)).notes)["odd_length"]) == 5


def test_awkward_ids_are_kept_and_epanet_still_solves():
    ids = ["Av. Perú; 1", "[x]", "ñ" * 40, None, "[x]"]
    tables = changed(changed(town(), PIPES, id=ids), JUNCTIONS, id=[1, 2.0, 2, None])
    network = built(changed(tables, RESERVOIRS, id=[1]))
    assert network.links.id == ("Av. Perú; 1", "[x]", "ñ" * 40, "P4", "[x]#5")
    assert network.nodes.id == ("1", "2", "2#3", "J4", "reservoir:1")
    assert confirm(network).head == pytest.approx(confirm(built(town())).head)


def test_estado_is_the_status_or_the_state_by_what_it_holds():
    links = built(changed(town(), PIPES, Estado=["Abierta", "CERRADA", None, "Activo", "CV"])).links
    assert list(links.status) == [
        Status.OPEN,
        Status.CLOSED,
        Status.OPEN,
        Status.OPEN,
        Status.CHECK_VALVE,
    ]
    links = built(
        changed(town(), PIPES, Estado=["Existente", "Proyectada", None, "fija", "rehab"])
    ).links
    assert list(links.state) == [1, 0, 0, 2, 3] and not links.status.any()
    assert "field_ignored" in told(built(changed(town(), PIPES, Estado=["Bueno"] * 5)).notes)


def test_tanks_pumps_and_valves_come_in_si():
    tables = added(town(), TANKS, point(300, 0), id="T", cota=60, nivel=2, nivel_max=4, diametro=8)
    tables = added(tables, PUMPS, line("J2", (300, 0)), id="B", curva="0 60; 20,5 50; 40 20")
    tables = added(tables, VALVES, line("J1", "J3"), id="F", kind="FCV", setting=5)
    network = built(added(tables, VALVES, line("J2", "J4"), id="V", kind="PRV", setting="2 bar"))
    assert (network.nodes.head[-1], network.nodes.tank[-1].diameter) == (62, 8)
    assert np.array(network.links.pump[-3].curve) == pytest.approx(
        np.array([[0, 60], [0.0205, 50], [0.04, 20]])
    )
    assert network.links.setting[-2:] == pytest.approx([0.005, 20.394], abs=1e-3)
    assert "bad_curve" in refused(changed(tables, PUMPS, curva=["0 20; 20 50"]))
    assert refused(changed(tables, PUMPS, curva=[None])) == {"pump_undefined": ("B",)}
    assert refused(changed(tables, VALVES, setting=[None])) == {"empty_value": ("F",)}
    assert refused(changed(tables, TANKS, nivel=[62])) == {"tank_levels": ("T",)}


def test_a_limits_table_overrides_cell_by_cell():
    network = built(changed(town(), JUNCTIONS, min_p_m=[5, 6, 7, None], max_p_m=[50, 60, 70, None]))
    limits = Table(
        "limits", {"Nudo": ["J2", "J4"], "Presión mínima": ["12,5", 20], "max_p_m": [None, 40]}
    )
    nodes = with_limits(network, limits).nodes
    assert list(nodes.min_pressure[:4]) == [5, 12.5, 7, 20]
    assert list(nodes.max_pressure[:4]) == [50, 60, 70, 40]
    for ids, words in (
        (["J1", "R"], "not junctions of the network: R"),
        (["J1", "J1"], "different"),
    ):
        with pytest.raises(QaudalError, match=words):
            with_limits(network, Table("limits", {"id": ids, "min_p_m": [1, 2]}))


@pytest.mark.parametrize("name", ["DI\ufffdMETRO", "DIÁMETRO".encode().decode("latin-1")])
def test_a_field_name_in_a_misread_code_page_is_recognised(name):
    tables = town()
    bores = tables[Role.PIPES].columns["diam_mm"]
    assert_is_the_town(built(changed(tables, Role.PIPES, without=["diam_mm"], **{name: bores})))


def test_the_old_diameters_in_a_result_are_not_taken_for_inches():
    tables = changed(town(), Role.PIPES, diam_mm_in=town()[Role.PIPES].columns["diam_mm"])
    assert_is_the_town(built(tables, fields={"pipes.diam_mm": "diam_mm_in"}))
