"""What sizing tells the user: the log's ending, limits that cannot be held, and OUTPUT_INP."""

import numpy as np
import pytest

import qaudal
from qaudal.engine.network.features import Role
from qaudal.engine.network.io.tabulate import tabulate
from qaudal.engine.network.model import PipeState
from qaudal.tests.support.designs import PRICES, pumped_line, table
from qaudal.tests.support.epanet import epanet_heads
from qaudal.tests.support.generated import grid
from qaudal.tests.support.streets import streets


def sized(network=None, **more):
    given = {"catalogue": table(PRICES), "min_pressure": 20, "max_evaluations": 3000} | more
    return qaudal.size(network, **given)


def named(result):
    return {finding.code: set(finding.features) for finding in result.findings if finding.features}


def breaches(layer):
    return dict(layer.set_index("id").breach.dropna())


def test_the_log_ends_with_what_epanet_finds_in_the_file(tmp_path):
    network, path = grid(2, 3, demand=8e-3), tmp_path / "sized.inp"
    result = sized(network, output_inp=path)
    heads, nodes = epanet_heads(path, 1e-6), network.nodes
    pressure, name = min((heads[nodes.id[n]] - nodes.elevation[n], nodes.id[n]) for n in range(6))
    cost, lowest, verdict = result.log[-3:]
    assert float(cost.removeprefix("Cost: ").replace(" ", "")) == round(result.cost, 2)
    assert lowest == f"Lowest pressure: {pressure:.2f} m, at junction {name}." and pressure >= 20
    assert verdict.startswith("EPANET confirms")
    assert "breach" not in {*result.pipes, *result.junctions}


def test_a_cost_at_made_up_prices_says_so():
    assert sized(grid(2, 2), catalogue=None).log[-3].endswith("at illustrative prices")


def test_the_lowest_pressure_is_that_of_the_worst_case():
    result = sized(grid(2, 2), load_cases=table("case,junction,fire_lps\nfire,J4,40"))
    assert result.log[-2].endswith("at junction J4 (fire).")


def test_a_junction_above_its_source_is_named_and_the_rest_are_served():
    network = grid(3, 3, demand=8e-3)
    elevation = network.nodes.elevation.copy()
    elevation[1] = network.nodes.head[-1] - 12
    result = sized(network.with_nodes(elevation=elevation))
    assert not result.feasible and "not feasible" in result.log[-1]
    assert named(result) == {"too_high_to_serve": {"J2"}}
    assert breaches(result.junctions) == {"J2": "too_high_to_serve"}
    assert result.junctions.deficit_m[1] > 8


def test_the_pipe_that_starves_a_junction_is_named():
    network = grid(1, 4, demand=4e-3)
    old = np.array(network.links.id) == "P3"
    network = network.with_links(
        state=np.where(old, PipeState.EXISTING, PipeState.DESIGN), diameter=np.where(old, 0.04, 0.2)
    )
    result = sized(network)
    assert named(result) == {"low_pressure": {"J3", "J4"}}
    head = result.junctions.head_m
    assert f"most is lost in P3 ({head[1] - head[2]:.1f} m)." in result.findings[-1].message


def test_a_pump_that_is_too_weak_is_told_from_pipes_that_are_too_narrow():
    # The pump lifts to 130 m. B needs 139.5 m; A needs 129.5 m, and loses more than the rest.
    result = sized(pumped_line(), min_pressure=19.5)
    assert named(result) == {"weak_supply": {"B"}, "low_pressure": {"A"}}


@pytest.mark.parametrize(
    ("limit", "code", "layer", "outside"),
    [
        ({"max_pressure": 50}, "high_pressure", "junctions", "pressure_m > 50"),
        ({"max_velocity": 0.1}, "fast", "pipes", "vel_ms > 0.1"),
        ({"min_velocity": 0.3}, "slow", "pipes", "vel_ms < 0.3"),
    ],
)
def test_every_feature_outside_a_limit_has_its_reason(limit, code, layer, outside):
    result = sized(grid(2, 3), **limit)
    features = getattr(result, layer)
    expected = set(features.query(outside).id)
    assert not result.feasible and 0 < len(expected) < len(features)
    assert named(result) == {code: expected}
    assert breaches(features) == dict.fromkeys(expected, code)


@pytest.mark.parametrize("more", [{}, {"reliability": 1}, {"reliability": 2}])
def test_junctions_that_a_case_cuts_off_are_named(more, tmp_path):
    files = {"output_report": tmp_path / "r.html", "output_workbook": tmp_path / "r.xlsx"}
    result = sized(grid(1, 4), load_cases=table("case,closed\nworks,P3"), **files, **more)
    assert not result.feasible and named(result)["cut_off"] == {"J3", "J4"}
    assert breaches(result.junctions) == {"J3": "cut_off", "J4": "cut_off"}
    assert list(result.junctions.deficit_m) == [0, 0, 20, 20]


def test_negative_pressure_with_no_limit_only_warns():
    network = grid(1, 3)
    nodes = network.nodes
    ridge = np.array(nodes.id) == "J2"
    network = network.with_nodes(
        elevation=np.where(ridge, nodes.head[-1] + 2, nodes.elevation), demand=nodes.demand * ~ridge
    )
    result = sized(network)
    assert result.feasible and named(result) == {"negative_pressure": {"J2"}}


def test_an_earlier_run_s_fields_do_not_pass_as_new():
    network = grid(2, 2)
    first = sized(network, min_pressure=90, load_cases=table("case,factor\nnight,0.2"))
    layers = {name: first.layers[name] for name in ("pipes", "junctions")}
    again = sized(**layers, reservoirs=tabulate(network).tables[Role.RESERVOIRS])
    assert again.feasible and not {"breach", "governs"} & set(again.junctions)
    assert list(again.junctions.breach_in) == list(first.junctions.breach)


def test_a_fire_s_limit_that_binds_only_its_hydrant_is_pointed_out():
    lone = "case,junction,fire_lps,min_p_m\nfire,J4,5,10"
    assert named(sized(grid(2, 2), load_cases=table(lone))) == {"lone_fire_limit": {"J4"}}
    assert not named(sized(grid(2, 2), load_cases=table(lone + "\nfire,,,10")))


def test_a_split_pipe_shows_the_part_that_breaks_its_limit():
    layers = streets(0).layers()
    layers["pipes"].columns["state"] = ["design"] * len(layers["pipes"])
    pipes = sized(**layers, min_velocity=0.3).pipes.set_index("id")
    assert pipes.breach[["MAIN0", "MAIN1"]].eq("slow").any()
    assert list(pipes.breach == "slow") == list(pipes.vel_ms < 0.3)
