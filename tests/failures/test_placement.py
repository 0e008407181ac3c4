"""Place isolation valves, against enumeration, single valves, and Pipe failures."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import qaudal
from qaudal.engine.analysis.closures.breaks import BreakModel
from qaudal.engine.failures.analysis import yearly_breaks
from qaudal.engine.failures.placement import search
from qaudal.engine.failures.placement.sites import Sites
from qaudal.engine.network.topology.segments import IsolationValves, find_segments
from qaudal.engine.runtime.feedback import SILENT, Feedback
from qaudal.tests.support.generated import grid
from qaudal.tests.support.layers import told
from qaudal.tests.support.valve_losses import pipe_ends, yearly_loss


@pytest.fixture(autouse=True)
def few_tries(monkeypatch):
    monkeypatch.setattr(search, "MOST_TRIES", 20)


def placed(network, valves):
    pairs = zip(valves.pipe_id, valves.node_id, strict=True)
    return [(network.links.index[pipe], network.nodes.index[node]) for pipe, node in pairs]


def placement(network, count, feedback=SILENT):
    segments = find_segments(network, IsolationValves.none())
    demand, breaks = network.nodes.demand * 86400, yearly_breaks(network, BreakModel())
    return search.Placement(Sites(network, segments, demand, breaks), count, feedback)


@pytest.mark.parametrize(("count", "seed"), [(1, 0), (2, 1), (3, 2)])
def test_it_matches_enumeration(count, seed):
    network = grid(2, 3, seed, looped=0.6, sources=1 + seed % 2)
    least = min(yearly_loss(network, each) for each in combinations(pipe_ends(network), count))
    result = qaudal.place_isolation_valves(network, valve_count=count)
    assert result.loss_after == pytest.approx(least) and least < result.loss_before


@pytest.mark.parametrize("seed", range(3))
def test_each_gain_is_that_after_the_valves_before_it(seed):
    network = grid(5, 5, seed, looped=0.4, sources=1 + seed)
    result = qaudal.place_isolation_valves(network, valve_count=9)
    valves = placed(network, result.valves)
    losses = [yearly_loss(network, valves[:count]) for count in range(len(valves) + 1)]
    assert list(result.valves["order"]) == list(range(1, 10))
    assert list(result.valves.gain_m3_yr) == pytest.approx(-np.diff(losses), abs=1e-6)
    assert (result.loss_before, result.loss_after) == pytest.approx((losses[0], losses[-1]))


@pytest.mark.parametrize("seed", range(4))
def test_its_single_valves_are_the_best_and_the_search_does_no_worse(seed):
    found = placement(grid(6, 6, seed, looped=0.15, sources=2), 8)
    sites, layout = found.sites, found.bare
    for _ in range(8):
        free = np.flatnonzero(sites.is_site & ~layout.valved)
        layout = min((sites.toggled(layout, [edge]) for edge in free), key=lambda at: at.loss)
    assert found.one_at_a_time().loss == pytest.approx(layout.loss)
    found.search()
    assert found.best.loss <= layout.loss and found.best.count <= 8


def test_pipe_failures_confirms_it_among_the_valves_that_exist():
    network = grid(5, 5, 3, looped=0.5, sources=2, diameter=0.4)
    ends = pipe_ends(network)[::6]
    pipes, nodes = (
        [parts.id[end[at]] for end in ends]
        for at, parts in enumerate((network.links, network.nodes))
    )
    status = ["closed", "stuck"] + ["open"] * (len(ends) - 2)
    old = pd.DataFrame({"pipe_id": pipes, "node_id": nodes, "status": status})
    result = qaudal.place_isolation_valves(network, isolation_valves=old, valve_count=6)
    both = pd.concat([old, pd.DataFrame(result.valves[["pipe_id", "node_id"]])])
    for valves, loss in ((old, result.loss_before), (both, result.loss_after)):
        found = qaudal.pipe_failures(network, isolation_valves=valves, min_pressure=1)
        assert found.yearly_volume == pytest.approx(loss)
    alone = qaudal.place_isolation_valves(network, valve_count=6)
    found = qaudal.pipe_failures(network, isolation_valves=alone.valves, min_pressure=1)
    assert found.yearly_volume == pytest.approx(alone.loss_after)


def test_valves_that_gain_nothing_are_not_placed():
    network = grid(2, 2, 0, looped=1.0)
    result = qaudal.place_isolation_valves(network, valve_count=50)
    assert "fewer_valves" in told(result.findings) and len(result.valves) <= len(pipe_ends(network))
    assert result.loss_after == pytest.approx(yearly_loss(network, pipe_ends(network)))


def test_a_cancel_keeps_the_best_so_far():
    class Cancelling(Feedback):
        def cancelled(self):
            return found.best.count >= 2

    found = placement(grid(6, 6, 0, looped=0.1), 10, Cancelling())
    found.run()
    assert len(found.in_order()[0]) == 2
