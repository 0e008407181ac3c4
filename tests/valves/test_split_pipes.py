"""A pipe that the model splits at its tees is one feature to the user."""

import pytest

import qaudal
from qaudal.engine.api.place_valves import placement_result
from qaudal.engine.network.features import Role
from qaudal.engine.network.io.build import build
from qaudal.engine.network.io.options import BuildOptions
from qaudal.engine.runtime.feedback import SILENT
from qaudal.engine.tables.table import Table
from qaudal.engine.valves.plan import Plan, Valve
from qaudal.tests.support.hillsides import codes, placed
from qaudal.tests.support.layers import table
from qaudal.tests.support.streets import Streets

# A loop. Two dead ends cut its lower side, MAIN, into three equal parts.
RUNS = {
    "FEED": [(-1, 0), (0, 0)],
    "MAIN": [(0, 0), (1, 0), (2, 0), (3, 0)],
    "BACK": [(0, 0), (0, 1), (3, 1), (3, 0)],
    "END1": [(1, 0), (1, -1)],
    "END2": [(2, 0), (2, -1)],
}
DEMAND = dict.fromkeys([(0, 0), (3, 0), (1, -1), (2, -1)], 1.0)
LOOP = Streets({name: (run, 100.0) for name, run in RUNS.items()}, DEMAND, (-1, 0))


def test_any_part_of_a_candidate_may_take_a_valve():
    main = Table("candidates", {"id": ["MAIN"]})
    found = qaudal.place_valves(
        **LOOP.layers(), max_pressure=30, candidates=main, max_evaluations=100
    )
    assert found.details.problem.candidate.sum() == 3
    assert set(found.valves.query("action == 'new'").pipe_id) == {"MAIN"}


def test_a_closed_part_is_named_by_its_pipe_and_applied_to_that_part_alone():
    layers = LOOP.layers()
    mapped = build({Role(name): table for name, table in layers.items()}, BuildOptions(), SILENT)
    links, nodes = mapped.network.links.index, mapped.network.nodes.index
    plan = Plan((Valve(links["FEED"], nodes["J0_0"], 25.0),), (links["MAIN.2"],))
    placement = placed(mapped.network, band=(15, 30), method=lambda *_: [plan])
    assert codes(placement)["part_closed"] == ("MAIN",)
    changes = placement_result(mapped, placement).layers["valves"]
    assert list(changes.columns["pipe_id"]) == ["FEED", "MAIN"]
    applied = qaudal.apply(pipes=layers["pipes"], valves=table("v", []), valve_plan=changes)
    assert applied.pipes_changed == 0
    assert list(applied.layers["valves"].columns["status"])[1] == "closed"


def test_a_failure_closes_the_whole_pipe():
    """Closing MAIN cuts off both dead ends; closing any one part of it cuts off nobody."""
    found = qaudal.place_valves(**LOOP.layers(), max_pressure=30, max_evaluations=100)
    before, _ = found.details.reliability
    assert (before.cutting, before.worst_pipe) == (4, "FEED")
    assert before.mean_unmet == pytest.approx((4 + 2 + 0 + 1 + 1) / 5 * 1e-3, abs=1e-6)
