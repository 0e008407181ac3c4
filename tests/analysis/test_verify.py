"""Scenarios, limits and the verdict, against files that EPANET reads by itself."""

import numpy as np
import pytest

from qaudal.engine.analysis.limits import KINDS, TOLERANCE, Limits, limits_for
from qaudal.engine.analysis.scenario import NORMAL_SERVICE, Scenario
from qaudal.engine.analysis.verify import verify, verify_each
from qaudal.engine.hydraulics.interface import Batch
from qaudal.engine.network.io.inp import read_inp, write_inp
from qaudal.engine.network.operations import at_hour
from qaudal.tests.support.epanet import epanet_heads
from qaudal.tests.support.generated import grid

REOPENED = """
[JUNCTIONS]
A 10 5
B 10 5
[RESERVOIRS]
R 50
[PIPES]
main R A 500 150 120
loop A B 500 100 120
spare R B 900 75 120
[TIMES]
DURATION 3
[OPTIONS]
UNITS LPS
"""


def test_a_factor_leaves_inflows_and_a_fire_comes_on_top():
    network = grid(1, 3).with_nodes(demand=[0.002, -0.003, 0.004, 0.0])
    scenario = Scenario(factor=0.5, demands={2: 0.001}, fires={0: 0.016, 2: 0.016})
    assert scenario.demand(network) == pytest.approx([0.017, -0.003, 0.017, 0.0])


@pytest.mark.parametrize(
    "operation",
    [
        "[CONTROLS]\nLINK loop OPEN AT TIME 1",
        "[CONTROLS]\nLINK loop OPEN IF NODE B BELOW 39",
        "[RULES]\nRULE 1\nIF SYSTEM TIME >= 1\nTHEN PIPE loop STATUS IS OPEN",
    ],
)
def test_a_closed_link_stays_closed(operation, tmp_path):
    path = tmp_path / "model.inp"
    path.write_text(REOPENED.replace("120\nspare", "120 0 CLOSED\nspare"))
    expected = epanet_heads(path, 1e-6)["B"]
    path.write_text(REOPENED + operation)
    network = at_hour(read_inp(path), 0)
    write_inp(Scenario(closed=[network.links.index["loop"]]).applied(network), path)
    assert epanet_heads(path, 1e-6, steps=4)["B"] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.name)
def test_every_limit_is_broken_just_beyond_the_tolerance(kind):
    network = grid(2, 3, demand=5e-3).with_links(diameter=[0.2, 0.25, *[0.2] * 6])
    (free,) = verify(network, [NORMAL_SERVICE], Limits.of(network)).checks
    value = kind.measure(network, free.variation, free.solution)[0]
    for beyond, holds in ((0.9, True), (1.1, False)):
        bound = Limits.of(network)[kind]
        bound[1] = value[1] + beyond * TOLERANCE / kind.metres * (-1 if kind.upper else 1)
        verdict = verify(network, [NORMAL_SERVICE], Limits.of(network, **{kind.name: bound}))
        found = [(each.code, each.features) for each in verdict.findings()]
        assert verdict.feasible == holds
        assert found == ([] if holds else [(kind.code, ("P2" if kind.of_links else "J2",))])


def test_many_variations_get_the_verdicts_that_each_would_alone():
    network = grid(3, 3, demand=2e-3, diameter=0.1, looped=0.5)
    limits, links = limits_for(network, 20, max_velocity=2.6), np.arange(len(network.links))
    alone = verify(network, [Scenario(closed=[link]) for link in links], limits).checks
    together = verify_each(
        NORMAL_SERVICE.on(network, limits), (Batch(closed=links == link) for link in links)
    )

    def told(check):
        return {(breach.code, row) for breach in check.breaches for row in breach.rows}

    assert list(map(told, together)) == list(map(told, alone))
    assert {check.holds for check in alone} == {True, False}
