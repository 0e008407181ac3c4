"""Design criteria, against enumeration in EPANET and against the file that a design writes."""

import itertools
from typing import ClassVar

import numpy as np
import pytest

import qaudal
from qaudal.engine.hydraulics.epanet import EpanetEvaluator
from qaudal.engine.network.features import Role
from qaudal.engine.network.io.geopackage import read_geopackage
from qaudal.engine.network.io.inp import read_inp
from qaudal.engine.network.io.tabulate import tabulate
from qaudal.engine.network.model import PipeState
from qaudal.tests.support.criteria import GENERAL, broken, widening
from qaudal.tests.support.designs import table
from qaudal.tests.support.generated import grid
from qaudal.tests.support.layers import keywords

LAW = {"price_a": 0.03, "price_b": 1.5}
THREE, SEVEN = (50, 100, 150), (50, 75, 100, 150, 200, 250, 300)
CLASSES = """diameter_mm,rating_m,unit_cost
100,60,20\n100,100,26\n150,60,35\n150,100,47\n200,100,70"""


def town(**more):
    return grid(6, 7, **{"demand": 1.5e-3, "source_above": 40.0, **more})


def built(result, folder):
    result.save("inp", folder / "built.inp")
    return read_inp(folder / "built.inp")


def finding(result, code):
    return next(each for each in result.findings if each.code == code)


class Remembering(EpanetEvaluator):
    """The criteria enumerate the same designs."""

    solved: ClassVar[dict] = {}

    def solve(self, batch):
        key = tuple(np.asarray(each).tobytes() for each in (batch.diameter, batch.demand))
        if key not in self.solved:
            self.solved[key] = super().solve(batch)
        return self.solved[key]


def least_cost(network, asked):
    """Designs in order of cost, until EPANET passes one."""
    designs = np.array(list(itertools.product(THREE, repeat=len(network.links))))
    cost, epanet = 0.03 * designs**1.5 @ network.links.length, Remembering(network)
    for row in np.argsort(cost):
        if not broken(network, asked, designs[row] / 1000, epanet=epanet):
            return cost[row]


def ring():
    """Seven pipes. The far junction is high and draws most, so two narrow pipes feed a wide one."""
    network = grid(2, 3, looped=1.0, seed=1, source_above=30.0)
    network = network.with_nodes(demand=np.array([1, 1, 14, 1, 1, 1, 0]) * 1e-3)
    kept = network.links.take(np.array([0, 1, 2, 3, 5, 6, 7]))
    return type(network)(network.nodes, kept).with_links(length=[50, 60, 900, 60, 60, 60, 60.0])


@pytest.mark.parametrize(
    "criterion",
    [
        {"max_gradient": 10},
        {"max_velocity": 1.2},
        {"min_diameter": 75},
        {"telescoping": True},
        {"max_sizes": 2},
        GENERAL,
    ],
    ids=lambda criterion: "+".join(criterion),
)
def test_a_small_design_is_the_cheapest_that_holds_the_criterion(criterion):
    network, asked = ring(), {"min_pressure": 15, **criterion}
    best = least_cost(network, asked)
    # Too few solves to try all 2,187 designs.
    result = qaudal.size(network, sizes=THREE, **LAW, **asked, max_evaluations=2000)
    assert result.feasible and result.cost == pytest.approx(best)
    assert best > 1.001 * qaudal.size(network, sizes=THREE, **LAW, max_evaluations=3000).cost


def test_sizes_hold_a_static_pressure_that_depends_on_them():
    network = grid(2, 2, sources=2, demand=3e-3, fall=20.0, source_above=20.0)
    network = network.with_nodes(head=network.nodes.head + np.array([0, 0, 0, 0, 25, 0]))
    network = network.with_nodes(
        elevation=np.where(network.nodes.is_junction, network.nodes.elevation, network.nodes.head)
    )
    asked = {"min_pressure": 15, "max_static_pressure": 41}
    result = qaudal.size(network, sizes=THREE, **LAW, **asked, max_evaluations=20_000)
    assert result.feasible and result.cost == pytest.approx(least_cost(network, asked))
    assert result.cost > least_cost(network, {"min_pressure": 15})


def test_a_static_pressure_that_no_size_can_meet_points_to_valves_and_costs_nothing():
    network, job = town(fall=30.0), {"sizes": SEVEN, **LAW, "max_evaluations": 600}
    result = qaudal.size(network, max_static_pressure=60, **job)
    over = (network.nodes.head[-1] - network.nodes.elevation > 60)[:-1]
    assert not result.feasible and "reducing valves" in finding(result, "high_static").remedy
    assert [code == "high_static" for code in result.junctions["breach"]] == over.tolist()
    assert result.cost == qaudal.size(network, **job).cost


@pytest.mark.parametrize("seed", range(3))
def test_the_general_preset_holds_in_epanet(seed, tmp_path):
    network = town(seed=seed, sources=1 + seed % 2, looped=0.4 * seed)
    result = qaudal.size(network, sizes=SEVEN, **LAW, criteria="general", max_evaluations=2000)
    assert result.feasible and broken(built(result, tmp_path), GENERAL) == set()
    assert any(line.startswith("Review: no sized pipe") for line in result.log)
    assert any(line.startswith("The design criteria add") for line in result.log)
    assert result.evaluations <= 2000


@pytest.mark.parametrize("job", ["size", "resilience_front", "size_by_sector", "fires"])
def test_every_job_holds_the_criteria(job, tmp_path):
    network, asked = town(), {**GENERAL, "max_sizes": 3}
    given = {"sizes": SEVEN, **LAW, "criteria": "general", "max_sizes": 3}
    given |= keywords(tabulate(network).tables) | {"max_evaluations": 4000}
    if job == "size_by_sector":
        columns = given["junctions"].columns
        columns["sector"] = ["north" if row < 21 else "south" for row in range(42)]
        given |= {"sector_field": "sector", "checkpoints": tmp_path / "kept"}
    if job == "fires":
        job, given = "size", given | {"fire_flow": 30, "max_evaluations": 10_000}
    result = getattr(qaudal, job)(**given)
    assert result.feasible and broken(built(result, tmp_path), asked) == set()
    assert result.cost < 0.6 * 0.03 * 250**1.5 * network.links.length.sum()
    assert job != "resilience_front" or result.points > 10


def test_the_review_counts_what_epanet_shows(tmp_path):
    network = ring()
    result = qaudal.size(network, sizes=THREE, **LAW, output_report=tmp_path / "report.html")
    done = built(result, tmp_path)
    check, links = result.details.checks[0], done.links
    steep = 1000 * np.abs(check.head[links.start] - check.head[links.end]) / links.length
    wide = len(widening(done, links.diameter, check.flow))
    log = "\n".join(result.log)
    assert f"{(steep > 10).sum()} of 7 sized pipes are over the usual 10 m/km" in log
    assert f"(the worst: {steep.max():.3g}). MAX_GRADIENT" in log
    assert wide and f"Review: {wide} of 7 sized pipes {'is' if wide == 1 else 'are'} wider" in log
    assert "criteria add" not in log
    assert "TELESCOPING" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_broken_criterion_is_named_and_mapped():
    result = qaudal.size(ring(), sizes=(50, 100), **LAW, min_pressure=1, max_gradient=10)
    named = finding(result, "steep").features
    assert not result.feasible and "P1" in named
    assert {*result.pipes["id"][result.pipes["breach"] == "steep"]} == {*named}


def test_limits_on_pipes_do_not_bind_those_that_are_kept():
    network = ring().with_links(state=[PipeState.EXISTING, *[PipeState.DESIGN] * 6], diameter=0.1)
    asked = {"max_gradient": 10, "max_velocity": 2}
    result = qaudal.size(network, sizes=THREE, **LAW, **asked)
    assert result.feasible and broken(result.details.network, asked) == {*asked}


def test_each_pipe_gets_the_cheapest_class_that_bears_its_static_pressure(tmp_path):
    network = town(fall=40.0, demand=0.8e-3)
    result = qaudal.size(network, catalogue=table(CLASSES), max_evaluations=1500)
    links, static = network.links, network.nodes.head[-1] - network.nodes.elevation
    needed = np.maximum(static[links.start], static[links.end])
    classes = np.where((needed > 60) | (result.pipes["diam_mm"] == 200), 100, 60)
    assert result.feasible and {*classes} == {60, 100}
    assert result.pipes["rating_m"].tolist() == classes.tolist()
    result.save("network", tmp_path / "whole.gpkg")
    stored = read_geopackage(tmp_path / "whole.gpkg")[Role.PIPES]
    assert list(stored.columns["rating_m"]) == classes.tolist()


def test_a_pipe_that_no_class_bears_is_a_breach():
    network = town(fall=70.0, demand=0.8e-3)
    result = qaudal.size(network, catalogue=table(CLASSES), max_evaluations=300)
    links, static = network.links, network.nodes.head[-1] - network.nodes.elevation
    over = np.maximum(static[links.start], static[links.end]) > 100
    assert not result.feasible and (result.pipes["breach"] == "over_rating").tolist() == [*over]


@pytest.mark.parametrize(
    "text",
    [
        "min_p_m,max_grad,min_diam_mm,telescoping\n20,5,100,yes",
        "criterio,valor\nmin_pressure,20\nmax_gradient,5\ndiametro_minimo,100\ntelescopico,sí",
    ],
)
def test_a_table_is_a_preset_and_a_parameter_comes_first(text):
    job = {"sizes": SEVEN, **LAW, "criteria": table(text), "max_evaluations": 50}
    problem = qaudal.size(ring(), **job).details.problem
    limits = problem.limits
    assert (limits.min_pressure[0], limits.max_gradient[0]) == (20, pytest.approx(0.005))
    assert problem.catalogue.diameter[0] == 0.1 and np.isfinite(limits.telescoping).all()
    result = qaudal.size(ring(), **job, min_pressure=15, telescoping=False, max_gradient=8)
    limits = result.details.problem.limits
    assert (limits.min_pressure[0], limits.max_gradient[0]) == (15, pytest.approx(0.008))
    assert np.isinf(limits.telescoping).all()
    assert "MIN_PRESSURE is 15 m" in finding(result, "criterion_overridden").message


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"criteria": "peru"}, "general"),
        ({"criteria": table("colour\nred")}, "gives no limit"),
        ({"criteria": table("max_grad\n5\n8")}, "one row"),
        ({"criteria": table("max_sizes\n2.5")}, "whole"),
        ({"min_diameter": 900}, "900 mm"),
        ({"criteria": "general", "method": "greedy"}, "design criteria"),
        ({"max_sizes": 2, "reliability": 2}, "MAX_SIZES"),
        ({"catalogue": table("diameter_mm,unit_cost,rating\n100,20,10")}, "rating_bar"),
    ],
)
def test_bad_criteria_are_refused_with_the_cause(given, said):
    with pytest.raises(qaudal.QaudalError, match=said):
        qaudal.size(ring(), **given)
