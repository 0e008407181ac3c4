from dataclasses import replace

import numpy as np
import pytest

import qaudal
from qaudal.engine.network.features import Role
from qaudal.engine.network.io.inp import read_inp
from qaudal.engine.network.io.tabulate import tabulate
from qaudal.engine.network.model import Headloss, PipeState
from qaudal.engine.sizing.problem.ageing import aged
from qaudal.engine.sizing.problem.works import works
from qaudal.tests.support.designs import PRICES, in_epanet, least_cost, old_town, table
from qaudal.tests.support.generated import grid
from qaudal.tests.support.problems import public_facts
from qaudal.tests.support.rehabilitation import (
    REHABILITATION,
    reference_design,
    rehabilitation_problem,
)

OPTIONS = """
id,state,clean_cost,clean_rough,repl_mult
P1,rehab,12,120,1.2
P2,rehab,12,120,1.2
P6,rehab,12,120,1.2
"""


def sized(network=None, options=OPTIONS, **more):
    given = {"catalogue": table(PRICES), "min_pressure": 20, "max_evaluations": 6000} | more
    return qaudal.size(network or old_town(), pipe_options=options and table(options), **given)


@pytest.mark.parametrize("name", REHABILITATION)
def test_published_designs_keep_their_cost_and_margin(name):
    problem, known = rehabilitation_problem(name), public_facts(name)["check_reference_design"]
    scores = in_epanet(problem, reference_design(name, problem))
    margin = min(
        np.nanmin(solution.head[0] - case.network.nodes.elevation - case.limits.min_pressure)
        for case, solution in zip(problem.cases, scores.solutions, strict=True)
    )
    assert scores.cost[0] == pytest.approx(known["cost"], rel=1e-7)
    assert margin == pytest.approx(
        min(known.get("margin_by_load_case_m", [known["min_pressure_margin_m"]])), abs=0.005
    )


@pytest.mark.parametrize("method", ["automatic", "swarm", "genetic"])
def test_each_method_finds_the_enumerated_optimum(method):
    result = sized(method=method)
    assert result.feasible
    assert result.cost == pytest.approx(least_cost(result.details.problem))
    assert result.cost > 0


@pytest.mark.parametrize(
    ("action", "bore", "roughness", "price"),
    [("clean", 100, 120, 12), ("replace", 150, 130, 55 * 1.2), ("duplicate", 100, 70, 30 * 0.5)],
)
def test_an_action_has_its_price_and_roughness(action, bore, roughness, price, tmp_path):
    options = f"id,actions,clean_cost,clean_rough,repl_mult,dup_mult\nP1,{action},12,120,1.2,0.5"
    pressure, network = 0, old_town()
    network = network.with_nodes(head=network.nodes.head + 50)  # so that every design holds
    if action == "replace":  # just more than a new 100 mm pipe gives
        at_100 = sized(network, options=options, min_pressure=0).junctions.pressure_m.min()
        pressure = at_100 + 0.5
    result = sized(network, options=options, min_pressure=pressure, output_inp=tmp_path / "out.inp")
    pipes = result.pipes.set_index("id")
    assert tuple(pipes.loc["P1", ["action", "diam_mm", "roughness"]]) == (action, bore, roughness)
    assert result.cost == pytest.approx(price * network.links.length[0])
    assert pipes.cost.sum() == pytest.approx(result.cost)
    twins = ["P1_dup"] if action == "duplicate" else []
    assert list(pipes.index[pipes.dup_of == "P1"]) == twins
    assert read_inp(tmp_path / "out.inp").links.id == (*network.links.id, *twins)


def test_the_outputs_give_the_same_pressures_again(tmp_path):
    paths = {"output_network": tmp_path / "out.gpkg", "output_inp": tmp_path / "out.inp"}
    result = sized(options="id,state,actions\n*,rehab,leave duplicate", **paths)
    assert result.pipes.dup_of.notna().any()
    tables = result.layers
    source = tabulate(old_town()).tables
    reservoirs = source[Role.RESERVOIRS]
    layers = {"pipes": tables["pipes"], "junctions": tables["junctions"], "reservoirs": reservoirs}
    for again in (*map(qaudal.simulate, paths.values()), qaudal.simulate(**layers)):
        assert np.allclose(again.junctions.pressure_m, result.junctions.pressure_m, atol=1e-3)


def test_optional_pipes_that_only_close_loops_go_unbuilt():
    result = sized(grid(2, 3), "id,optional\n*,yes", max_evaluations=30_000)
    pipes = result.pipes
    assert result.feasible
    assert (pipes.action == "build").sum() == 6  # a tree on six junctions
    omitted = pipes[pipes.action == "omit"]
    assert omitted.diam_mm.isna().all() and (omitted.cost == 0).all()
    assert set(omitted.status) == {"closed"}


def test_groups_share_a_size_and_prices_follow_the_pipe():
    network = grid(2, 3, demand=6e-3)
    prices = "diameter_mm,unit_cost,unit_cost_highway\n100,30,90\n150,55,130\n200,85,170"
    options = "id,pipe_group,price_class,price_mult\nP1,main,Highway\nP8,main,,2"
    result = sized(network, options, catalogue=table(prices), min_pressure=40)
    pipes = result.pipes.set_index("id")
    assert pipes.diam_mm["P1"] == pipes.diam_mm["P8"] > 100
    row = [100, 150, 200].index(pipes.diam_mm["P1"])
    assert pipes.cost["P1"] == pytest.approx([90, 130, 170][row] * network.links.length[0])
    assert pipes.cost["P8"] == pytest.approx(2 * [30, 55, 85][row] * network.links.length[7])
    assert "action" not in pipes


@pytest.mark.parametrize("seed", range(3))
def test_link_costs_add_up_for_any_design(seed):
    rng = np.random.default_rng(seed)
    network = grid(3, 3, seed, diameter=0.1)
    state = rng.integers(len(PipeState), size=len(network.links))
    group = np.where(rng.random(len(state)) < 0.5, state.astype(str), "").astype(object)
    options = "id,optional,clean_cost,clean_rough\n*,yes,9,140"
    network = network.with_links(state=state, group=group)
    problem = sized(network, options, max_evaluations=50).details.problem
    for design in rng.integers(problem.choices.count, size=(10, len(problem.choices))):
        assert works(problem, design).cost.sum() == pytest.approx(problem.cost(design)[0])


def test_ageing_follows_the_formula():
    # 300 mm, 0.18 mm when new, 0.6 mm a year for 25 years.
    new = 18 - 37.2 * np.log10(0.18 / 300)
    later = aged(Headloss.HAZEN_WILLIAMS, np.array(new), np.array(0.3), np.array(0.015))
    assert later == pytest.approx(18 - 37.2 * np.log10(15.18 / 300))


@pytest.mark.parametrize("headloss", Headloss)
def test_an_aged_design_is_dearer_and_only_the_inp_is_aged(headloss, tmp_path):
    network = grid(2, 3, demand=6e-3, headloss=headloss)
    prices = table("diameter_mm,unit_cost\n100,30\n125,42\n150,55\n200,85\n250,120")
    young = sized(network, None, catalogue=prices, min_pressure=42)
    paths = {"output_inp": tmp_path / "old.inp", "output_network": tmp_path / "old.gpkg"}
    old = sized(
        network,
        None,
        catalogue=prices,
        min_pressure=42,
        design_years=40,
        roughness_growth=0.3,
        **paths,
    )
    assert old.feasible and old.cost > young.cost
    lowest = [qaudal.simulate(path).lowest_pressure for path in paths.values()]
    assert lowest[0] == pytest.approx(old.junctions.pressure_m.min(), abs=1e-3)
    assert lowest[1] > lowest[0] + 0.1


def test_a_duplicate_never_takes_a_name_in_use():
    network = old_town()
    network = replace(network, links=replace(network.links, id=("P1", "P1_dup", *"abcdef")))
    result = sized(network, "id,actions\nP1,duplicate")
    assert result.pipes.id.is_unique and len(result.pipes) == 9
