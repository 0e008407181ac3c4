"""Apply to layer: the user's layers, edited, must solve as the result did."""

from dataclasses import replace

import numpy as np
import pytest

import qaudal
from qaudal.engine.network.features import Role
from qaudal.engine.runtime.errors import QaudalError
from qaudal.engine.tables.files import read_table
from qaudal.engine.tables.table import Table
from qaudal.tests.support.layers import (
    added,
    built,
    changed,
    ends,
    line,
    point,
    redrawn,
    reprojected,
    table,
    told,
    town,
)
from qaudal.tests.support.utility import utility

PIPES = Role.PIPES
BORES = [144.6, 99.4, 57.0, 57.0, 99.4]
SIZES = ["PE 100 DN 160", "PE 100 DN 110", "PE 100 DN 63", "PE 100 DN 63", "PE 100 DN 110"]


def design():
    return changed(town(), PIPES, without=["roughness"], diam_mm=BORES, size=SIZES)[PIPES]


def own(**columns):
    return changed(town(), PIPES, without=["diam_mm"], **columns)[PIPES]


def applied(pipes, **keywords):
    return qaudal.apply(pipes=pipes, **{"design": design()} | keywords).layers["pipes"].columns


def refusal(**keywords):
    with pytest.raises(QaudalError) as error:
        qaudal.apply(**keywords)
    return told(error.value.findings)


def plan(*rows):
    """Each row: action, pipe, place, bearing, setting."""
    actions, pipes, places, bearings, settings = zip(*rows, strict=True)
    columns = {"action": actions, "pipe_id": pipes, "angle": bearings, "setting_m": settings}
    return table("plan", [point(*at) for at in places], diam_mm=[100] * len(rows), **columns)


@pytest.mark.parametrize(
    ("column", "old", "options", "new"),
    [
        ("Diámetro", 200.0, {}, 99.4),
        ("diam_in", 8.0, {}, 99.4 / 25.4),
        ("Diametro", 0.2, {"diameter_unit": "m"}, 0.0994),
        ("Diametro", "203,2 mm", {}, "99,4 mm"),
    ],
)
def test_diameters_go_into_the_layers_own_field_and_unit(column, old, options, new):
    columns = applied(own(**{column: [old] * 5}), **options)
    assert list(columns) == ["id", "roughness", column]
    assert columns[column][1] == pytest.approx(new)


def test_a_field_of_nominal_sizes_gets_nominal_sizes_and_the_bores_a_new_field():
    columns = applied(own(DN=[200] * 5))
    assert (columns["DN"], columns["diam_mm"]) == ([160, 110, 63, 63, 110], BORES)
    assert set(map(type, columns["DN"])) == {int}


def test_millimetres_are_never_written_among_inches():
    assert "diameter_unit" in refusal(pipes=own(Diametro=[4, 6, 6, 8, 8]), design=design())


def test_a_material_that_the_design_outdates_is_named():
    pipes = own(DN=[200] * 5, Material=["PEAD", "Fierro fundido", None, "PEAD", "PEAD"])
    assert told(qaudal.apply(pipes=pipes, design=design()).findings)["other_material"] == ("P2",)


def test_pipes_with_no_ids_match_by_place_in_any_order_and_system():
    pipes = table("mine", town()[PIPES].geometry[::-1])
    assert applied(reprojected(pipes, "EPSG:4326"))["diam_mm"] == BORES[::-1]


def test_another_networks_result_is_refused_though_its_ids_match():
    elsewhere = replace(design(), geometry=np.array([line((900, n), (999, n)) for n in range(5)]))
    assert len(refusal(pipes=town()[PIPES], design=elsewhere)["no_match"]) == 5
    assert "not_a_result" in refusal(pipes=town()[PIPES], valve_plan=design())
    assert "nothing_to_apply" in refusal(pipes=town()[PIPES])


def test_a_closure_is_written_in_the_layers_own_words():
    pipes = own(ESTADO=["ABIERTA"] * 5)
    closure = plan(("close", "P3", (200, 50), 0, None))
    assert applied(pipes, design=None, valve_plan=closure)["ESTADO"][1:3] == ["ABIERTA", "CERRADA"]
    condition = applied(own(ESTADO=["bueno"] * 5), design=None, valve_plan=closure)
    assert (condition["ESTADO"][2], condition["status"][2]) == ("bueno", "closed")


def test_closing_part_of_a_pipe_takes_a_valve():
    closure = plan(("close", "P3.2", (200, 75), 0, None))
    assert refusal(pipes=town()[PIPES], valve_plan=closure) == {"part_closed": ("P3",)}
    result = qaudal.apply(pipes=town()[PIPES], valves=table("v", []), valve_plan=closure)
    assert (result.pipes_changed, result.layers["valves"].columns["status"]) == (0, ["closed"])


@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize(("bearing", "outlet"), [(0, "J3"), (180, "J2")])
def test_a_valve_in_a_loop_points_the_way_that_was_planned(bearing, outlet, reverse):
    tables = redrawn(town(), PIPES, 2, line("J3", "J2")) if reverse else town()
    prv = plan(("new", "P3", (200, 50), bearing, 25))
    result = qaudal.apply(pipes=tables[PIPES], valves=table("v", []), valve_plan=prv)
    network = built({**tables, Role.VALVES: result.layers["valves"]})
    after = ends(network, "PRV1")[1]
    assert {after, outlet} in [set(ends(network, name)) for name in ("P3", "P3.2")]


def test_a_valve_is_reset_in_its_own_unit():
    valves = added(town(), Role.VALVES, point(50, 0), id="V", tipo="VRP", consigna_bar=3.0)
    reset = plan(("reset", "V", (50, 0), 90, 100 / 9.80665 * 2.5))
    result = qaudal.apply(pipes=town()[PIPES], valves=valves[Role.VALVES], valve_plan=reset)
    assert result.layers["valves"].columns["consigna_bar"] == pytest.approx([2.5])
    assert "no_valve_layer" in refusal(pipes=town()[PIPES], valve_plan=reset)


@pytest.fixture(scope="module")
def layers(tmp_path_factory):
    _, files = utility(tmp_path_factory.mktemp("utility"))
    return {name.lower(): read_table(files[name]) for name in ("PIPES", "JUNCTIONS", "RESERVOIRS")}


def pressures(result, count):
    return np.array(result.layers["junctions"].columns["pressure_m"][:count], float)


def test_the_edited_layer_solves_as_the_design_did(layers):
    prices = Table(
        "p", {"DN": [63, 110, 200], "bore": [57, 99.4, 180.8], "price": [1, 2, 4], "C": [150] * 3}
    )
    sized = qaudal.size(**layers, catalogue=prices, max_evaluations=300)
    assert sized.layers["pipes"].columns["id"].tolist() == layers["pipes"].columns["CÓDIGO"]
    pipes = qaudal.apply(pipes=layers["pipes"], design=sized.layers["pipes"]).layers["pipes"]
    again, count = qaudal.simulate(**layers | {"pipes": pipes}), len(layers["junctions"])
    assert pressures(again, count) == pytest.approx(pressures(sized, count), abs=1e-3)
    assert qaudal.apply(pipes=pipes, design=sized.layers["pipes"]).pipes_changed == 0


@pytest.mark.parametrize("as_lines", [False, True])
def test_the_edited_layers_solve_as_the_valve_plan_did(layers, as_lines):
    """The layer already has an isolation valve, and is in another system."""
    main = layers["pipes"].geometry[0]
    at = [main.interpolate(10), main.interpolate(11)]
    shape = type(main)(at) if as_lines else at[0]
    valves = reprojected(table("v", [shape], Tipo=["Compuerta"], Estado=["Abierta"]), "EPSG:4326")
    given = layers | {"valves": valves, "default_roughness": 140}
    placed = qaudal.place_valves(**given, min_pressure=10, max_pressure=50, max_evaluations=400)
    assert placed.new_valves and placed.closed_pipes
    changes = placed.layers["valves"]
    edited = qaudal.apply(pipes=layers["pipes"], valves=valves, valve_plan=changes).layers
    again, count = qaudal.simulate(**given | edited), len(layers["junctions"])
    assert pressures(again, count) == pytest.approx(pressures(placed, count), abs=0.01)
    twice = qaudal.apply(**edited, valve_plan=changes)
    assert (twice.pipes_changed, twice.valves_changed) == (0, 0)


def test_an_empty_valve_layer_keeps_its_own_fields_and_system():
    empty = table("v", [], "EPSG:4326", Código=[], Consigna=[])
    prv = plan(("new", "P1", (99, 0), 90, 25))
    valves = qaudal.apply(pipes=town()[PIPES], valves=empty, valve_plan=prv).layers["valves"]
    assert (valves.columns["Código"], valves.columns["Consigna"]) == (["PRV1"], [25])
    assert valves.geometry[0].x == pytest.approx(-75, abs=0.01)


def test_the_layer_of_every_alternative_is_refused():
    both = plan(("new", "P1", (99, 0), 90, 25), ("close", "P3", (200, 50), 0, None))
    both = replace(both, columns={**both.columns, "valves": [1, 2]})
    assert "several_plans" in refusal(pipes=town()[PIPES], valves=table("v", []), valve_plan=both)


def test_a_nominal_size_beside_the_bore_is_kept_up_to_date():
    columns = applied(own(DN=[200, 200, 2.5, 200, 200], diam_int=[180.8, 180.8, 57, 180.8, 180.8]))
    assert (columns["DN"], columns["diam_int"]) == ([160, 110, 2.5, 63, 110], BORES)


def test_a_duplicate_becomes_a_feature_once_and_the_layer_solves_as_the_design_did():
    tables = changed(town(), PIPES, diam_mm=[60, 150, 100, 100, 150], state=["existing"] * 5)
    given = {role.value: layer for role, layer in tables.items()}
    options = Table("o", {"id": ["P1"], "state": ["rehab"], "actions": ["leave duplicate"]})
    sized = qaudal.size(**given, pipe_options=options, min_pressure=45, max_evaluations=50)
    pipes = qaudal.apply(pipes=tables[PIPES], design=sized.layers["pipes"]).layers["pipes"]
    assert len(pipes) == 6
    again = qaudal.simulate(**given | {"pipes": pipes})
    assert pressures(again, 4) == pytest.approx(pressures(sized, 4), abs=1e-3)
    assert qaudal.apply(pipes=pipes, design=sized.layers["pipes"]).pipes_changed == 0


def test_a_us_layer_gets_inches_and_millifeet():
    us = {"QGISRed/project_units": "GPM", "QGISRed/project_headloss": "D-W"}
    pipes = table("p", town()[PIPES].geometry, Diameter=[8.0] * 5, RoughCoeff=[5.0] * 5)
    pipes = replace(pipes, properties=us)
    sized = replace(
        pipes, columns={**pipes.columns, "diam_mm": [254] * 5, "roughness": [0.3048] * 5}
    )
    assert applied(pipes, design=sized) == {"Diameter": [10] * 5, "RoughCoeff": [1] * 5}
