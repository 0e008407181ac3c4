"""Values that are words: life cycle, kinds, statuses and materials, and the table of them."""

from dataclasses import replace

import numpy as np
import pytest

import qaudal
from qaudal.engine.hydraulics.confirm import confirm
from qaudal.engine.network.features import Role
from qaudal.engine.network.fields import fields_of
from qaudal.engine.network.io.value_map import read_value_map
from qaudal.engine.network.model import LinkKind, PipeState, Pump, Status
from qaudal.engine.network.vocabulary import IGNORE, LABELS, spelling
from qaudal.engine.runtime.errors import QaudalError
from qaudal.engine.tables.table import Table
from qaudal.tests.support.layers import (
    added,
    assert_is_the_town,
    built,
    changed,
    coded_town,
    keywords,
    line,
    point,
    refused,
    table,
    told,
    town,
)

PIPES, JUNCTIONS, RESERVOIRS, TANKS, PUMPS, VALVES = Role


def value_map(*rows, columns=("layer", "field", "value", "meaning")):
    return Table("values", dict(zip(columns, map(list, zip(*rows, strict=True)), strict=True)))


def with_old_pipes(field, live, dead):
    tables = added(town(), PIPES, line("J1", "J3"), id="old", diam_mm="?")
    tables = added(tables, PIPES, line((900, 0), (2000, 0)), id="older")
    return changed(tables, PIPES, **{field: [live] * 5 + dead})


def warnings_of(network):
    return [(note.code, note.field) for note in network.notes if note.severity]


@pytest.mark.parametrize(
    ("field", "live", "dead"),
    [
        ("status", "in use", ["disused", "destroyed"]),
        ("Estado", "En servicio", ["Abandonada", "FUERA DE SERVICIO"]),
        ("state", "design", ["removed", "abandoned"]),
        ("LifeCycleStatus", "Active", ["Abandoned", "Retired"]),
        ("LIFECYCLES", None, ["Abandoned", "Retired"]),
        ("en_servicio", 1, [0, "no"]),
    ],
)
def test_pipes_out_of_service_are_left_out_and_counted(field, live, dead):
    network = built(with_old_pipes(field, live, dead))
    assert_is_the_town(network)
    assert warnings_of(network) == []
    assert "pipes: 2 features are out of service, and were left out: old, older." in map(
        str, network.notes
    )


def test_a_field_may_mix_design_states_with_the_life_cycle():
    tables = with_old_pipes("estado", "existente", ["proyectada", "anulada"])
    links = built(changed(tables, PIPES, diam_mm=[100] * 7)).links
    assert list(links.state) == [PipeState.EXISTING] * 5 + [PipeState.DESIGN]


def test_every_layer_has_a_life_cycle():
    tables = added(town(), JUNCTIONS, point(150, 0), id="J5", estado="baja")
    tables = added(tables, RESERVOIRS, point(200, 100), id="old", head_m=None, status="abandoned")
    tables = added(
        tables, PUMPS, point(50, 0), id="B", status="removed", from_node="R", to_node="J2"
    )
    tables = added(tables, VALVES, point(60, 0), id="V", estado="retirada", posicion="cerrada")
    network = built(tables)
    assert_is_the_town(network)
    assert told(network.notes)["out_of_service"] == ("J5", "old", "B", "V")


def test_a_valve_in_service_regulates_or_is_closed():
    tables = added(town(), VALVES, point(50, 0), kind="PRV", setting=30, estado="en servicio")
    tables = added(
        tables, VALVES, point(150, 0), kind="compuerta", setting=None, posicion="cerrada"
    )
    assert list(built(tables).links.status[-2:]) == [Status.ACTIVE, Status.CLOSED]


def test_valves_with_mode_pressure_and_pipe_closed():
    valves = table(
        "valves",
        [line((40, 0), (41, 0)), point(150, 0), point(200, 50)],
        id=["reducing", "shut", "gate"],
        mode=["PRV", "THV", None],
        pressure=["30.", "55.", None],
        pipe_closed=[0, 1, 0],
    )
    network = built({**town(), VALVES: valves})
    solution, index = confirm(network), network.links.index
    outlet = network.links.end[index["reducing"]]
    assert solution.head[outlet] - network.nodes.elevation[outlet] == pytest.approx(30, abs=1e-3)
    assert solution.flow[[index["shut"], index["gate"]]] == pytest.approx([0, -0.002], abs=1e-6)
    assert network.links.setting[index["shut"]] == 0


@pytest.mark.parametrize(("bearing", "passes"), [(90, True), (270, False)])
def test_a_check_valve_lets_water_pass_one_way(bearing, passes):
    cells = {"id": "V", "tipo": "Retención", "status": "open", "bearing": bearing}
    network = built(added(town(), VALVES, point(150, 0), **cells))
    free = confirm(built(town())).flow[1]
    flow = confirm(network).flow[network.links.index["V"]]
    assert flow == pytest.approx(free if passes else 0, abs=1e-5)


def test_air_and_blow_off_valves_do_not_close_the_main():
    tables = added(town(), VALVES, point(50, 0), id="a", tipo="Ventosa", status="closed")
    network = built(added(tables, VALVES, point(60, 0), id="b", tipo="blow-off"))
    assert_is_the_town(network)
    assert told(network.notes)["not_in_line"] == ("a", "b")


def test_unknown_codes_are_asked_about_all_at_once():
    with pytest.raises(QaudalError) as error:
        built(coded_town())
    assert [(f.code, f.layer, f.field) for f in error.value.findings] == [
        ("unknown_word", "pipes", "status"),
        ("unknown_word", "valves", "valve"),
    ]
    assert "'wv' (2), 'bov' (1), 'arv' (1), 'sv' (1)" in str(error.value)


@pytest.mark.parametrize("suffix", ["csv", "gpkg", "xlsx"])
def test_the_table_is_completed_saved_and_used_by_the_next_run(suffix, tmp_path):
    result = qaudal.check(**keywords(coded_town()))
    asked = result.layers["value_map"]
    rows = list(zip(*asked.columns.values(), strict=True))
    assert rows[0] == ("pipes", "status", "01", 5, None, None)
    assert rows[-1] == ("pipes", "material", "PVC", 4, "PVC", None)
    answers = {"01": "en servicio", "02": "out_of_service", "wv": "gate", "X9": "cast iron"}
    meaning = [row[4] or answers.get(row[2], "not_in_line") for row in rows]
    answered = replace(asked, columns={**asked.columns, "meaning": meaning})
    saved = tmp_path / f"values.{suffix}"
    again = qaudal.check(**keywords(coded_town()), value_map=answered, output_value_map=saved)
    assert (again.errors, again.warnings) == (0, 0)

    clean = qaudal.simulate(**keywords(town())).junctions["pressure_m"]
    result = qaudal.simulate(**keywords(coded_town()), value_map=saved)
    assert list(result.junctions["pressure_m"][:4]) == pytest.approx(list(clean), abs=1e-3)
    # Another town's run keeps the answers that it does not need.
    kept = qaudal.check(**keywords(town()), value_map=saved).layers["value_map"].columns
    assert (len(kept["value"]), set(kept["count"])) == (len(rows), {0})


def test_the_table_overrides_a_known_word_and_refuses_an_impossible_meaning():
    tables = changed(town(), PIPES, status=["open", "open", "OFF", "open", "open"])
    values = read_value_map(value_map(("tuberías", "STATUS", "off", "out of service")))
    assert "P3" not in built(tables, values=values).links.id
    values = read_value_map(value_map(("pipes", "status", "off", "PRV")))
    assert "bad_meaning" in refused(tables, values=values)
    with pytest.raises(QaudalError, match="row 2: 'OFF' has another meaning"):
        read_value_map(value_map(("pipes", "s", "off", "open"), ("pipes", "s", "OFF", "closed")))


def test_every_meaning_is_in_the_drop_down():
    fields = [field for role in Role for field in fields_of(role)]
    assert {spelling(f.words, key) for f in fields for key in f.words} | {IGNORE} == set(LABELS)


@pytest.mark.parametrize(
    ("cells", "pump"),
    [
        ({"PROPERTIES": "POWER 0.1"}, Pump(power=100.0)),
        ({"parameters": "power 2,5 speed 1"}, Pump(power=2500.0)),
        ({"discharge": "40", "head": "202"}, Pump(((0.04, 202.0),))),
    ],
)
def test_pump_data_as_text(cells, pump):
    network = built(added(town(), PUMPS, point(50, 0), **cells))
    assert (network.links.pump[-1], warnings_of(network)) == (pump, [])


def test_a_curve_that_a_pump_only_names_is_asked_for_and_given_in_the_table():
    tables = added(town(), PUMPS, point(50, 0), id="B", PROPERTIES="HEAD 1 SPEED 0.9")
    assert refused(tables) == {"curve_missing": ("B",)}
    asked = qaudal.check(**keywords(tables)).layers["value_map"]
    assert asked.columns["value"] == ["HEAD 1"]
    values = read_value_map(replace(asked, columns={**asked.columns, "curve": ["10.5 25"]}))
    links = built(tables, values=values).links
    np.testing.assert_allclose(links.pump[-1].curve, [(0.0105, 25)])
    assert (links.kind[-1], links.setting[-1]) == (LinkKind.PUMP, 0.9)


@pytest.mark.parametrize(
    ("role", "cells", "field", "shown"),
    [
        (VALVES, {"ctl": "PRV"}, "ctl", "'PRV' (1)"),
        (VALVES, {"pressure": 30}, "pressure", "V1 ('30')"),
        (VALVES, {"opening": 15}, "opening", "'15' (1)"),
        (VALVES, {"tipo": "gate", "presion_aguas_abajo": 30}, "presion_aguas_abajo", "'30' (1)"),
        (VALVES, {"Enabled": 0}, "Enabled", "'0' (1)"),
        (VALVES, {"obs": "Cerrada"}, "obs", "'Cerrada' (1)"),
        (PUMPS, {"power": 1, "speed_pattern": "night"}, "speed_pattern", "'night' (1)"),
        (PUMPS, {"properties": "POWER 1 PATTERN 2"}, "properties", "'POWER 1 PATTERN 2' (1)"),
        (JUNCTIONS, {"id": "J5", "demanda_industrial": 3}, "demanda_industrial", "'3' (1)"),
    ],
)
def test_a_field_that_is_not_read_and_may_matter_is_named_with_its_values(
    role, cells, field, shown
):
    (note,) = [n for n in built(added(town(), role, point(50, 0), **cells)).notes if n.severity]
    assert note.field == field and shown in note.message


def test_fields_that_do_not_matter_raise_no_warning():
    cells = {"opening": 100, "Enabled": 1, "turns_to_close": 12, "state": "NC", "owner": "city"}
    tables = changed(town(), PIPES, closed_date=["2020"] * 5, flow_lps=[3] * 5, DN=[200] * 5)
    tables = changed(tables, JUNCTIONS, pressure_m=[30] * 4, demand_category=["home"] * 4)
    assert warnings_of(built(added(tables, VALVES, point(50, 0), **cells))) == []
