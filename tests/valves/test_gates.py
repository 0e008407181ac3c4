"""A boundary uses the gate valves that the network has, and the layers take the plan's names."""

import pytest
from shapely import LineString, Point

import qaudal
from qaudal.tests.support.layers import table

PLACES = {"A": (100, 0), "B": (200, 0), "C": (100, 100), "D": (200, 100), "R": (0, 0)}


@pytest.mark.parametrize("gated", ["AB", "CD"])
def test_the_gate_valve_is_closed_and_the_other_way_in_takes_the_new_valve(gated):
    """Two pipes lead down to B and D."""
    names = ["RA", "AB", "AC", "CD", "BD"]
    lines = [LineString([PLACES[end] for end in name]) for name in names]
    points = [Point(PLACES[name]) for name in "ABCD"]
    place = lines[names.index(gated)].interpolate(30)
    given = {
        "pipes": table("p", lines, id=names, diam_mm=[150] * 5, roughness=[130] * 5),
        "junctions": table("j", points, id=[*"ABCD"], elev_m=[70, 30] * 2, demand_lps=[1] * 4),
        "reservoirs": table("r", [Point(0, 0)], id=["R"], head_m=[100]),
        "valves": table("v", [place], id=["G7"], kind=["gate"], status=["open"]),
    }
    placed = qaudal.place_valves(**given, max_evaluations=400)
    plan, other = placed.layers["valves"], "CD" if gated == "AB" else "AB"
    assert placed.feasible
    assert (list(plan.columns["id"]), plan.columns["kind"][1]) == ([f"PRV-{other}", "G7"], "gate")

    edited = qaudal.apply(pipes=given["pipes"], valves=given["valves"], valve_plan=plan).layers
    columns = edited["valves"].columns
    assert list(columns["id"]) == ["G7", f"PRV-{other}"]
    assert (columns["status"][0], columns["on_pipe"][1]) == ("closed", other)
    again = qaudal.simulate(**given | edited).layers["junctions"].columns["pressure_m"]
    planned = placed.layers["junctions"].columns["pressure_m"]
    assert list(again[:4]) == pytest.approx(list(planned[:4]), abs=0.01)
