"""A written file opens in EPANET and shows the state that was checked."""

from dataclasses import replace

import numpy as np
import pytest

from qaudal.engine.hydraulics.confirm import confirm, write_confirmed
from qaudal.engine.hydraulics.epanet import EpanetEvaluator
from qaudal.engine.network.io.inp import read_inp, write_inp
from qaudal.engine.network.io.inp.write import inp_text
from qaudal.engine.network.io.wntr_models import from_wntr, to_wntr
from qaudal.engine.network.model import LinkKind, Links, Network, NodeKind, Nodes, Status
from qaudal.engine.network.operations import at_base, at_hour, controlled_links
from qaudal.engine.runtime.errors import QaudalError
from qaudal.tests.support.epanet import epanet_heads, head_gap
from qaudal.tests.support.generated import grid
from qaudal.tests.support.inp_files import LINE, TOWN, saved
from qaudal.tests.support.public import public


@pytest.fixture
def town(tmp_path):
    return read_inp(saved(tmp_path, TOWN))


def shown_gap(network, folder):
    """Between what EPANET shows of the file, with its own options, and a solve of the arrays."""
    write_confirmed(network, folder / "out.inp")
    arrays = EpanetEvaluator(replace(network, operations=None)).as_it_stands
    return head_gap(network, arrays.head, epanet_heads(folder / "out.inp"))


@pytest.mark.parametrize("unit", ["LPS", "CMH"])
def test_the_whole_period_survives(unit, tmp_path):
    source = saved(tmp_path, TOWN.replace("LPS", unit))
    write_inp(read_inp(source), tmp_path / "out.inp")
    before, after = epanet_heads(source, steps=99), epanet_heads(tmp_path / "out.inp", steps=99)
    assert len(before["A"]) > 12
    for node, heads in before.items():
        assert after[node] == pytest.approx(heads, abs=1e-5)


def test_rules_and_controls_keep_their_us_units(tmp_path):
    text = inp_text(read_inp(saved(tmp_path, TOWN.replace("LPS", "GPM"))))
    for line in (
        "LINK Reducer 30 AT TIME 2:00:00",
        "Hill BELOW 3.2\n",
        "LEVEL ABOVE 1\n",
        "SETTING IS 22\n",
    ):
        assert line in text


def test_what_does_not_touch_heads_survives(town):
    text = " ".join(inp_text(town).split())
    for words in (
        *("Villa Peñón; a made-up town", ";pump outlet", ";domestic use", "NODE B centre"),
        *("PUMP Main EFFIC yield", "yield 12 75", "HEAD lift", "QUALITY AGE", "PRIORITY 2"),
        *("DEMAND MULTIPLIER 1.25", "[STATUS] Main Closed", "[QUALITY] Well 1"),
    ):
        assert words in text


def test_the_default_hour_is_the_peak(town):
    peak = at_hour(town)
    assert peak.operations.hour == 3
    total = 1.25 * (1.8 * (4 + 2 + 1.5 + 0.6) + 1.6 * (3 + 0.9))
    assert 1000 * peak.nodes.demand.sum() == pytest.approx(total)
    assert f"Hour 3: the total demand is {total:.2f} L/s." in str(peak.notes[-1])


def test_the_peak_is_found_when_the_duration_is_zero():
    start = read_inp(public("cities/ky4.inp"))
    assert start.nodes.demand.sum() / at_hour(start).nodes.demand.sum() == pytest.approx(
        0.2, abs=0.02
    )


def test_the_peak_counts_from_the_pattern_start(tmp_path):
    text = LINE + "[PATTERNS]\n 1 3 1 1 1\n[TIMES]\nPattern Start 1:30\n"
    assert at_hour(read_inp(saved(tmp_path, text))).operations.hour == 2.5


def test_controls_act_on_initial_levels_and_the_time_gone_by(town):
    def state(hour, link):
        links = at_hour(town, hour).links
        return links.status[links.index[link]], links.setting[links.index[link]]

    assert state(0, "Main") == state(5, "Main") == (Status.OPEN, 1)  # the tank starts under 3.2
    assert [state(hour, "Reducer")[1] for hour in (1, 2, 3)] == [25, 30, 30]
    assert [state(hour, "9")[0] for hour in (3.9, 4)] == [Status.CLOSED, Status.OPEN]
    assert [state(hour, "Spare")[0] for hour in (1, 2)] == [Status.CLOSED, Status.OPEN]
    assert at_hour(town, 2).nodes.head[town.nodes.index["Well"]] == pytest.approx(95 * 1.02)
    assert controlled_links(town) == {"Main", "Spare", "Reducer", "9"}


def test_an_hour_can_be_undone(town):
    assert inp_text(at_hour(at_hour(town, 5), 0)) == inp_text(town)


@pytest.mark.parametrize("hour", [-1, float("nan"), 1e9])
def test_impossible_hours(town, hour):
    with pytest.raises(QaudalError, match="hour"):
        at_hour(town, hour)


@pytest.mark.parametrize("hour", [0, 1.5, 2, 3, 4, 29])
def test_the_file_starts_at_the_hour_that_was_checked(town, hour, tmp_path):
    assert shown_gap(at_hour(town, hour), tmp_path) < 1e-3


@pytest.mark.parametrize("hour", [0, 2])
def test_a_jobs_changes_win_over_patterns_and_controls(town, hour, tmp_path):
    network = at_hour(town, hour)
    nodes, links = network.nodes, network.links
    status, setting = links.status.copy(), links.setting.copy()
    status[[links.index["Main"], links.index["Spare"]]] = Status.CLOSED
    setting[links.index["Reducer"]] = 12
    fire = 0.3 * nodes.demand + 0.002 * np.isin(nodes.id, ["C", "G"])
    changed = network.with_nodes(demand=fire).with_links(status=status, setting=setting)
    assert shown_gap(changed, tmp_path) < 1e-3


def test_ids_are_made_safe_and_valid_ones_kept(tmp_path):
    network = grid(3, 3)
    ids = ["a b", "a_b", "a;b", "[x", 'q"', "ñ" * 20, "ñ" * 21, "Peñón", "x\n[END]", ""]
    renamed = network.with_nodes(id=ids).with_links(id=[f"calle {n}" for n in network.links.id])
    write_inp(renamed, tmp_path / "out.inp")
    heads = epanet_heads(tmp_path / "out.inp", 1e-6)
    assert {"a_b", "Peñón"} < set(heads)
    assert list(heads.values()) == pytest.approx(confirm(network).head)
    assert heads["a_b"] == pytest.approx(confirm(renamed).head[1])


def test_an_id_like_the_multiply_keyword(tmp_path):
    network = read_inp(saved(tmp_path, TOWN.replace(" F ", " Multifamiliar ")))
    assert confirm(network).head == pytest.approx(confirm(read_inp(saved(tmp_path, TOWN))).head)


def test_operations_on_deleted_parts_are_left_out(town, tmp_path):
    kept = ~np.isin(town.links.id, ["9", "Main"])
    assert shown_gap(replace(town, links=town.links.take(kept)), tmp_path) < 1e-3


@pytest.mark.parametrize(
    ("start", "end", "setting", "pressure"),
    [
        ([3, 0, 1], [0, 1, 2], [40, np.nan, np.nan], 40),  # on a source
        ([3, 0, 1], [0, 1, 2], [np.nan, 40, 25], 25),  # in series
        ([3, 0, 0, 1], [0, 1, 1, 2], [np.nan, 30, 35, np.nan], 35),  # sharing a downstream node
    ],
)
def test_valves_that_epanet_rejects_still_work(start, end, setting, pressure, tmp_path):
    kinds = [NodeKind.JUNCTION] * 3 + [NodeKind.RESERVOIR]
    nodes = Nodes.of("ABCR", kind=kinds, demand=[0, 0, 0.002, 0], head=[np.nan] * 3 + [90])
    valve = ~np.isnan(setting)
    links = Links.of(
        "1234"[: len(start)], start=start, end=end, length=1, diameter=0.2, roughness=130,
        kind=valve * LinkKind.PRV, status=valve * Status.ACTIVE, setting=setting,
    )  # fmt: skip
    network = Network(nodes, links)
    assert confirm(network).head[2] == pytest.approx(pressure, abs=1e-3)
    assert shown_gap(network, tmp_path) < 1e-3


def test_a_blank_elevation_is_named(tmp_path):
    network = grid(2, 2)
    with pytest.raises(QaudalError, match="J2"):
        write_inp(network.with_nodes(elevation=[1, np.nan, 1, 1, 50]), tmp_path / "out.inp")
    assert list(tmp_path.iterdir()) == []


def test_an_unwritable_path_is_a_message(town, tmp_path):
    with pytest.raises(QaudalError, match="cannot be written"):
        write_inp(town, tmp_path / "missing" / "out.inp")


def test_wntr_models_both_ways(town):
    model = to_wntr(town)
    assert model.get_link("2").diameter == pytest.approx(0.15)
    assert len(model.control_name_list) == 5
    back = from_wntr(model)
    assert confirm(at_hour(back)).head == pytest.approx(confirm(at_hour(town)).head, abs=1e-3)
    assert at_base(back).nodes.demand == pytest.approx(at_base(town).nodes.demand)


def test_a_model_built_in_wntr():
    import wntr

    model = wntr.network.WaterNetworkModel()
    model.add_reservoir("R", base_head=50)
    model.add_junction("A", base_demand=0.01, elevation=5)
    model.add_pipe("1", "R", "A", length=1000, diameter=0.1, roughness=100)
    network = from_wntr(model)
    loss = 10.667 * 1000 * 0.01**1.852 / (100**1.852 * 0.1**4.871)
    assert confirm(network).head[0] == pytest.approx(50 - loss, abs=0.01)
    assert np.ptp(network.nodes.xy, axis=0).max() > 100
    model.get_node("A").add_leak(model, area=0.01, start_time=0)
    with pytest.raises(QaudalError, match="Node A has a wntr leak"):
        from_wntr(model)
