"""The batch solver's periods, against EPANET's."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields, replace

import numpy as np
import pytest

from qaudal.engine.hydraulics import choose
from qaudal.engine.hydraulics.choose import evaluator_for
from qaudal.engine.hydraulics.interface import Batch, PressureDriven
from qaudal.engine.hydraulics.period import (
    EVERY_STEP,
    EpanetRunner,
    Span,
    Variations,
    runner_for,
)
from qaudal.engine.hydraulics.period.solver import BatchRunner
from qaudal.engine.network.io.inp import read_inp
from qaudal.engine.network.io.inp.read import parse_inp
from qaudal.engine.network.operations import at_hour
from qaudal.engine.runtime.errors import QaudalError
from qaudal.engine.runtime.feedback import Cancelled, Feedback
from qaudal.tests.support.generated import grid
from qaudal.tests.support.public import public
from qaudal.tests.support.timed import ORDERS, town, town_text

RUNNERS = pytest.mark.parametrize("runner", [BatchRunner, EpanetRunner])
WITHIN = {
    ("level", "lowest", "highest"): {"abs": 0.02},
    ("reached", "first_empty_hour", "last_empty_hour"): {"abs": 0.02},
    ("cut_off_hour", "short_hour"): {"abs": 0.02},
    ("energy", "cost", "peak_power", "peak_flow"): {"rel": 3e-3, "abs": 2e-5},
    ("unmet", "short_demand"): {"rel": 3e-3, "abs": 0.05},
}


def agreed(network, variations, span, driven=None):
    ours = BatchRunner(network, driven).run(variations, span)
    theirs = EpanetRunner(network, driven).run(variations, span)
    assert ours.complete.all() and theirs.complete.all()
    for names, within in WITHIN.items():
        for name in names:
            expected = pytest.approx(getattr(theirs, name), nan_ok=True, **within)
            assert getattr(ours, name) == expected, name
    return ours, theirs


def varied(network, size, seed=0):
    rng, links, nodes = np.random.default_rng(seed), network.links, network.nodes
    return Variations(
        size,
        diameter=links.diameter * rng.uniform(0.9, 1.3, (size, len(links))),
        roughness=links.roughness * rng.uniform(0.9, 1.1, (size, len(links))),
        setting=links.setting * rng.uniform(1.0, 1.1, (size, len(links))),
        head=nodes.head + rng.uniform(-1, 1, (size, len(nodes))),
        closed=np.arange(len(links)) == rng.choice([1, 2, 3, -1], (size, 1)),
    )


@pytest.mark.parametrize("orders", ORDERS)
@pytest.mark.parametrize("seed", range(6))
def test_a_town_takes_the_steps_that_it_takes_in_epanet(seed, orders):
    network = town(seed, orders)
    if seed % 2:  # the tolerances of rules are in the file's units
        units = {"flow_unit": "GPM", "pressure_unit": "PSI"}
        network = replace(network, operations=replace(network.operations, **units))
    ours, theirs = agreed(network, Variations(), Span(36, series=EVERY_STEP))
    mine, other = ours.series[0], theirs.series[0]
    # An event may fall a few seconds to either side of a regular step, or on it.
    apart = np.abs(mine.hour[:, np.newaxis] - other.hour)
    assert apart.min(axis=0).max() < 0.002 and apart.min(axis=1).max() < 0.002
    midway = (mine.hour[:-1] + np.diff(mine.hour) / 2)[np.diff(mine.hour) > 0.01]
    here, there = (np.searchsorted(series.hour, midway) - 1 for series in (mine, other))
    assert (mine.closed[here] == other.closed[there]).all()
    assert mine.setting[here] == pytest.approx(other.setting[there], nan_ok=True)
    assert mine.head[here] == pytest.approx(other.head[there], abs=0.02)
    assert orders == "none" or (mine.closed != mine.closed[0]).any()


def test_variations_agree_with_epanet():
    network = town(0)
    agreed(network, varied(network, 11), Span(20.5))


@pytest.mark.parametrize(("orders", "start"), [("timers", 0), ("rules", 7.25), ("none", 4)])
def test_each_link_breaks_and_stays_closed(orders, start):
    network = town(3, orders)
    broken = np.eye(len(network.links), dtype=bool)
    driven = PressureDriven(np.full(len(network.nodes), 25.0))
    span = Span(24, start, series=EVERY_STEP)
    for found in agreed(network, Variations(len(broken), broken=broken), span, driven):
        assert not found.peak_flow[broken].any() and found.series[0].hour[0] == start
        # G has no other pipe than FG.
        cut, tip = network.links.index["FG"], network.nodes.index["G"]
        assert found.short_hour[cut, tip] == found.cut_off_hour[cut, tip] == start
        intact = BatchRunner(network).run(Variations(), span).series[0]
        wanted = intact.delivered[:-1, tip] @ np.diff(intact.hour) * 3600
        assert (found.short_demand > found.unmet + 1).any()
        assert (
            found.short_demand[cut, tip] == found.unmet[cut, tip] == pytest.approx(wanted, rel=0.02)
        )


def test_each_junction_may_require_its_own_pressure():
    network = town(0)
    required = np.linspace(44, 30, len(network.nodes))
    ours, _ = agreed(network, Variations(), Span(12), PressureDriven(required))
    assert (ours.unmet > 1).any() and np.isnan(ours.short_hour[0, network.nodes.index["F"]])


def test_emitters_drain_the_tanks_too():
    network = town(1)
    leaky = network.with_nodes(emitter=1e-4 * network.nodes.is_junction)
    assert (
        agreed(leaky, Variations(), Span(24))[0].energy
        > agreed(network, Variations(), Span(24))[0].energy
    )


def test_a_row_depends_on_its_own_variation_alone():
    network = town(2, "rules")
    runner, variations, span = BatchRunner(network), varied(network, 21), Span(30)
    lowest = np.median(runner.run(variations, span).lowest[:, 1])
    span = Span(30, min_pressure=np.where(np.arange(len(network.nodes)) == 1, lowest, np.nan))
    together = runner.run(variations, span)
    assert 5 < together.complete.sum() < 16
    with ThreadPoolExecutor(3) as pool:
        alone = list(pool.map(lambda row: runner.run(variations.one(row), span), range(21)))
    for column in fields(together)[:-2]:
        rows = [getattr(single, column.name)[0] for single in alone]
        np.testing.assert_array_equal(getattr(together, column.name), rows, column.name)


@RUNNERS
def test_a_run_stops_at_the_first_step_outside_its_bounds(runner):
    network = town(0)
    whole = runner(network).run(Variations(), Span(48))
    for name, side, inward in (
        ("min_pressure", "lowest", 1e-6),
        ("max_pressure", "highest", -1e-6),
    ):
        bound = np.full(len(network.nodes), np.nan)
        bound[2] = getattr(whole, side)[0, 2] + inward
        found = runner(network).run(Variations(), Span(48, **{name: bound}))
        assert found.balanced[0] and not found.complete[0]
        assert found.reached[0] == getattr(whole, f"{side}_hour")[0, 2]
    broken = np.array(network.links.id) == "FG"
    dry = runner(network).run(Variations(broken=broken), Span(min_pressure=np.array(-5.0)))
    assert dry.reached[0] == 0 and not dry.complete[0]


@RUNNERS
def test_a_step_is_a_steady_case(runner):
    network = town(4, "timers")
    hours = [0, 3.5, 12, 20.1, 24]
    series = runner(at_hour(network, 5)).run(Variations(), Span(24, series=hours)).series[0]
    assert series.hour == pytest.approx(hours)
    for state in range(len(hours)):
        steady = evaluator_for(series.steady(network, state)).solve(Batch())
        assert steady.head[0] == pytest.approx(series.head[state], abs=2e-3)
        assert steady.flow[0] == pytest.approx(series.flow[state], abs=1e-5)


def test_a_tank_that_is_never_refilled_is_drained():
    network = town(0)
    broken = np.array([np.array(network.links.id) == name for name in ("V", "")])
    driven = PressureDriven(np.full(len(network.nodes), 10.0))
    for found in agreed(network, Variations(2, broken=broken), Span(72), driven):
        assert found.drained.tolist() == [[False, True], [False, False]]


def test_a_network_with_no_operations_stays_as_it_is():
    network = grid(3, 3)
    ours, _ = agreed(network, Variations(), Span(3))
    steady = evaluator_for(network).solve(Batch()).head - network.nodes.elevation
    assert ours.lowest == pytest.approx(steady, abs=1e-4)


@RUNNERS
def test_cancel_stops_a_run(runner):
    class Impatient(Feedback):
        asked = 0

        def cancelled(self):
            self.asked += 1
            return self.asked > 2

    with pytest.raises(Cancelled):
        runner(town(0)).run(Variations(), Span(100_000), Impatient())


def test_controls_that_undo_each_other_never_pass():
    orders = "[CONTROLS]\nLINK PU OPEN IF NODE A BELOW 45\nLINK PU CLOSED IF NODE A ABOVE 45.01"
    network = parse_inp((town_text(0, "pressures").split("[CONTROLS]")[0] + orders).encode(), "")
    for runner in (BatchRunner(network), runner_for(network)):
        found = runner.run(Variations(), Span(24, series=EVERY_STEP))
        assert not found.balanced[0] and not found.complete[0]
    assert found.accuracy[0] > 0  # EPANET was asked too


def test_epanet_takes_over_and_says_why(monkeypatch):
    own = "DEMAND MODEL PDA\nREQUIRED PRESSURE 45\nMINIMUM PRESSURE {}"
    plain, special = (
        parse_inp((town_text(0, "none") + own.format(m)).encode(), "") for m in (0, 5)
    )
    assert "batch solver" in runner_for(plain).description
    unmet = (
        run(plain).run(Variations(), Span(6)).unmet.sum() for run in (runner_for, EpanetRunner)
    )
    assert 1 < next(unmet) == pytest.approx(next(unmet), rel=1e-3)
    assert "own options" in runner_for(special).description
    monkeypatch.setattr(choose, "HAVE_NUMBA", False)
    assert "numba is not installed" in runner_for(plain).description


@pytest.mark.parametrize("name", ["C-Town", "ky4"])
def test_a_city_s_tanks_follow_epanet_s(name):
    network = read_inp(public(f"cities/{name}.inp"))
    ours, theirs = (run(network).run(Variations(), Span(24)) for run in (BatchRunner, EpanetRunner))
    assert ours.level == pytest.approx(theirs.level, abs=0.05)


def test_a_zone_behind_an_empty_tank_is_quick_and_fills_again():
    orders = "[CONTROLS]\nLINK V CLOSED AT TIME 0\nLINK V 40 AT TIME 60"
    network = parse_inp((town_text(0, "none") + orders).encode(), "")
    driven = PressureDriven(np.full(len(network.nodes), 10.0))
    ours, _ = agreed(network, Variations(), Span(72), driven)
    assert ours.first_empty_hour[0, 1] < 30 and ours.level[0, -1, 1] > 1
    runner = BatchRunner(network, driven)
    solves = len(runner.run(Variations(), Span(59, series=EVERY_STEP)).series[0].hour)
    assert runner.steps < 4 * solves


@pytest.mark.parametrize("price", ["cheap", "0,1", "-1", "nan"])
def test_a_price_must_be_a_number(price):
    network = parse_inp((town_text(0) + f"[ENERGY]\nGLOBAL PRICE {price}").encode(), "")
    with pytest.raises(QaudalError, match=f"GLOBAL PRICE {price}"):
        runner_for(network)


def test_a_stalled_pump_draws_nothing_from_a_tank():
    text = """[JUNCTIONS]\nIN 0 0\nOUT 0 0\nJ 0 1\n[RESERVOIRS]\nR 80\n[TANKS]\nT 10 3 0 5 2 0
    [PIPES]\nA T IN 10 100 120\nB R J 10 100 120\n[PUMPS]\nPU IN OUT POWER 5
    [VALVES]\nV OUT J 100 PRV 40\n[OPTIONS]\nUNITS LPS"""
    found = BatchRunner(parse_inp(text.encode(), "")).run(Variations(), Span(48))
    assert found.complete[0] and found.level == pytest.approx(3.0, abs=1e-6)
    assert not found.energy.any()


def test_a_pump_with_a_flat_curve_shuts_rather_than_run_backwards():
    network = read_inp(public("cities/Net6.inp"))
    broken = np.array(network.links.id) == [["LINK-1890"], ["LINK-2994"], ["LINK-2358"]]
    driven = PressureDriven(np.full(len(network.nodes), 20.0))
    assert BatchRunner(network, driven).run(Variations(3, broken=broken), Span(24)).complete.all()
