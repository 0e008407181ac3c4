"""Isolation valves: the segments that they make, and what a break in each takes out."""

import numpy as np
import pandas as pd
import pytest
import wntr

import qaudal
from qaudal.engine.network.io.wntr_models import to_wntr
from qaudal.engine.runtime.errors import QaudalError
from qaudal.tests.support import layers
from qaudal.tests.support.generated import grid
from qaudal.tests.support.layers import point, table, told

TOWN = {role.value: layer for role, layer in layers.town().items()}


def valves(*places, **columns):
    names = [f"V{number + 1}" for number in range(len(places))]
    return table("gates", [point(*place) for place in places], id=names, **columns)


def groups(labels):
    return {frozenset(members.index) for _, members in labels.groupby(labels)}


@pytest.mark.parametrize("seed", range(4))
def test_segments_are_wntrs(seed):
    network = grid(5, 5, seed, looped=0.6, sources=2)
    model = to_wntr(network)
    gates = wntr.network.generate_valve_layer(model, "random", 25, seed=seed)
    of_node, of_link, _ = wntr.metrics.valve_segments(model.to_graph(), gates)
    result = qaudal.pipe_failures(network, isolation_valves=gates)
    ours = pd.concat([result.pipes, result.junctions]).set_index("id").segment.dropna()
    assert len(groups(ours)) > 5
    assert groups(ours) == groups(pd.concat([of_link, of_node])[ours.index])


def test_a_break_takes_out_its_segment_and_what_hangs_from_it():
    # Halfway along P2 and P5, and along P3: the source's side, J2, and J3 with J4.
    gates = valves((150, 0.5), (100, 50), (200, 25))
    result = qaudal.pipe_failures(**TOWN, isolation_valves=gates, break_exponent=0)
    segments = result.segments.set_index("shut")
    assert dict(segments.unmet_lps) == pytest.approx({"V1, V2": 10.5, "V1, V3": 2, "V2, V3": 7.5})
    lengths = {"V1, V2": 200, "V1, V3": 75, "V2, V3": 225}
    assert dict(segments.length_m) == pytest.approx(lengths, rel=1e-3)
    assert dict(segments.length) == pytest.approx(lengths)
    # P3 shows the segment that has most of it, and is charged for each piece.
    third = result.pipes.set_index("id").loc["P3"]
    assert (third.segment, third.unmet_lps) == (segments.id["V2, V3"], pytest.approx(7.5))
    assert third.lost_m3_yr == pytest.approx(0.03 * 86.4 * (0.25 * 2 + 0.75 * 7.5), rel=1e-3)
    assert result.pipes.cost_yr.sum() == pytest.approx(result.yearly_cost)
    assert segments.cost_yr.sum() == pytest.approx(result.yearly_cost)
    sides = result.valves.set_index("id").loc["V3", ["segment_a", "segment_b"]]
    assert set(sides) == set(segments.id[["V1, V3", "V2, V3"]])


def test_a_valve_with_one_segment_on_both_sides_need_not_be_shut():
    segments = qaudal.pipe_failures(**TOWN, isolation_valves=valves((50, 0), (150, 0))).segments
    assert list(segments.shut) == ["V1", "V1"]


def test_valves_in_another_coordinate_system_make_the_same_segments():
    gates = layers.reprojected(valves((150, 0), (100, 50)), "EPSG:4326")
    segments = qaudal.pipe_failures(**TOWN, isolation_valves=gates).segments
    assert sorted(segments.length_m) == pytest.approx([200, 300], rel=1e-3)


def test_a_valve_that_cannot_be_placed_is_named_and_kept_in_the_output():
    places = (150, 0), (150, 40), (100, 0), (100, 0), (150, 100)
    gates = valves(*places, pipe_id=[None, None, None, "P5", "P1"])
    result = qaudal.pipe_failures(**TOWN, isolation_valves=gates)
    found = told(result.findings)
    assert [found[f"valve_{why}"] for why in ("off_pipe", "on_junction", "unknown_pipe")] == [
        ("V2",),
        ("V3",),
        ("V5",),
    ]
    assert list(result.valves.segment_a.notna()) == [True, False, False, True, False]


@pytest.mark.parametrize(
    ("gates", "said"), [(valves((5000, 5000)), "None of the"), (valves(), "gates has no")]
)
def test_a_layer_with_no_valve_on_a_pipe_is_refused(gates, said):
    with pytest.raises(QaudalError, match=said):
        qaudal.pipe_failures(**TOWN, isolation_valves=gates)


def test_a_scenario_lists_only_the_valves_round_all_of_its_breaks():
    gates = valves((120, 0), (100, 50), (200, 25))
    one = qaudal.failure_scenario(**TOWN, isolation_valves=gates, close="P4")
    assert (list(one.valves.id), one.unmet) == (["V2", "V3"], pytest.approx(7.5))
    both = qaudal.failure_scenario(**TOWN, isolation_valves=gates, close="P4,P2")
    assert (list(both.valves.id), both.unmet) == (["V1", "V2"], pytest.approx(9.5))


def test_valves_at_both_ends_of_every_pipe_close_one_pipe_at_a_time():
    network = grid(4, 4, 1, looped=0.5, diameter=0.08)
    links = network.links
    ends = network.nodes.names(np.concatenate([links.start, links.end]))
    gates = pd.DataFrame({"link": links.id * 2, "node": ends})
    alone = qaudal.pipe_failures(network, min_pressure=30).pipes
    valved = qaudal.pipe_failures(network, min_pressure=30, isolation_valves=gates).pipes
    assert list(valved.unmet_lps) == pytest.approx(list(alone.unmet_lps))
