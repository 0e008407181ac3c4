"""Valves as utilities keep them, the shutdown plan, and which valves to maintain."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely
import wntr

import qaudal
from qaudal.engine.failures.request import Isolation
from qaudal.engine.network.io.inp import read_inp
from qaudal.engine.network.io.tabulate import tabulate
from qaudal.engine.network.model import LinkKind
from qaudal.engine.runtime.errors import QaudalError
from qaudal.engine.runtime.feedback import SILENT
from qaudal.engine.tables.table import Table
from qaudal.tests.network.topology.test_segments import TOWN, groups, valves
from qaudal.tests.support.generated import grid
from qaudal.tests.support.layers import point, table, told
from qaudal.tests.support.public import NETWORKS
from qaudal.tests.support.tower import TOWER

# R -P1- J1 -P2- J2 -P3- J3 -P4- J4 -P5- J1, with a valve on each of P2, P5 and P3.
PLACES = (150, 0), (100, 50), (200, 25)


def actions(result):
    return dict(zip(result.valves.id, result.valves.action, strict=True))


@pytest.mark.parametrize("name", ["ky24_v", "ky21_v", "ky8_v"])
def test_segments_of_valve_links_are_wntrs(name):
    if not (path := NETWORKS / "valves" / f"{name}.inp").exists():
        pytest.skip("the public networks are not here")
    network = read_inp(path)
    links, nodes = network.links, network.nodes
    graph, gates = nx.MultiDiGraph(), []
    for link, start, end, kind in zip(links.id, links.start, links.end, links.kind, strict=True):
        graph.add_edge(nodes.id[start], nodes.id[end], link)
        for node in (start, end):  # sources, pumps and control valves bound a segment too
            if kind != LinkKind.PIPE or not nodes.is_junction[node]:
                gates.append((link, nodes.id[node]))
    layer = pd.DataFrame(gates, columns=["link", "node"])
    of_node, of_link, _ = wntr.metrics.valve_segments(graph, layer)

    found = Isolation(valve_links=True).fitted(tabulate(network), SILENT).segments
    pipes = found.share > 0
    ours = pd.concat(
        [
            pd.Series(found.segment[pipes], [f"L{links.id[at]}" for at in found.link[pipes]]),
            pd.Series(found.of_node, [f"N{node}" for node in nodes.id]),
        ]
    )
    theirs = pd.concat([of_link.add_prefix("L"), of_node.add_prefix("N")])
    ours = ours[ours >= 0]
    assert len(groups(ours)) > 30 and groups(ours) == groups(theirs[ours.index])


def street_plan(seed):
    """A network, and valves and customers as (name, link, position along it)."""
    network, random = (
        grid(5, 5, seed, looped=0.5, sources=1 + seed % 2),
        np.random.default_rng(seed),
    )
    count = len(network.links)
    gates, homes = (
        [(f"{kind}{n}", random.integers(count), random.uniform(0.1, 0.9)) for n in range(many)]
        for kind, many in (("V", 24), ("C", 120))
    )
    return network, gates, homes


def as_layer(network, things, **columns):
    lines = [shapely.LineString(network.path(link)) for _, link, _ in things]
    points = shapely.line_interpolate_point(lines, [at for *_, at in things], normalized=True)
    return Table("points", {"id": [name for name, *_ in things], **columns}, points, network.crs)


def searched(network, gates, homes, pipe, stuck, closed):
    """The valves to close and the customers cut off, on a graph with a vertex for each."""
    graph, nodes, links = nx.Graph(), network.nodes, network.links
    for link in range(len(links)):
        on = sorted((at, name) for name, own, at in gates + homes if own == link)
        if link == pipe:
            stops = [0, *sorted(at for _, own, at in gates if own == link), 1]
            longest = np.argmax(np.diff(stops))
            on = sorted([*on, (np.mean(stops[longest : longest + 2]), "burst")])
        names = [nodes.id[links.start[link]], *(name for _, name in on), nodes.id[links.end[link]]]
        nx.add_path(graph, [v for at, name in enumerate(names) for v in ((link, at), name)][1:])
    sources, working = set(nodes.names(~nodes.is_junction)), {n for n, *_ in gates} - {stuck}

    def wet(without):
        rest = nx.restricted_view(graph, without | {closed}, [])
        return set().union(*(nx.node_connected_component(rest, source) for source in sources))

    segment = nx.node_connected_component(nx.restricted_view(graph, working | sources, []), "burst")
    still = wet(segment)
    to_close = nx.node_boundary(graph, segment) & working & still
    return to_close, {name for name, *_ in homes} & wet(set()) - still


@pytest.mark.parametrize("seed", range(4))
def test_valves_and_customers_are_those_of_a_graph_search(seed):
    network, gates, homes = street_plan(seed)
    status = ["cerrada"] + ["abierta"] * (len(gates) - 1)
    given = {
        "isolation_valves": as_layer(network, gates, estado=status),
        "customers": as_layer(network, homes),
    }
    widened = 0
    for pipe in range(seed, len(network.links), 7):
        stuck, before = None, set()
        for _ in range(2):
            result = qaudal.failure_scenario(
                network, close=network.links.id[pipe], stuck_valves=stuck or "", **given
            )
            to_close, dry = searched(network, gates, homes, pipe, stuck, "V0")
            if "V0" in actions(result):
                to_close = searched(network, gates, homes, pipe, stuck, None)[0]
            assert {v for v, action in actions(result).items() if action == "close"} == to_close
            assert set(result.customers.id[result.customers.service == "cut"]) == dry
            widened += bool(stuck) and dry > before
            stuck, before = min(to_close, default=None), dry
    assert widened


def test_a_closed_valve_stops_the_water_and_is_opened_to_restore_it():
    gates = valves(*PLACES, (120, 0), status=["open", "open", "Closed", None])
    result = qaudal.failure_scenario(**TOWN, isolation_valves=gates, close="P5", stuck_valves="")
    assert result.unmet == pytest.approx(10.5) and actions(result) == {}
    assert any("Also shut off reservoir R" in line for line in result.log)

    gates = valves((110, 0), (190, 0), (200, 25), closed=[0, 0, 1])
    result = qaudal.failure_scenario(**TOWN, isolation_valves=gates, close="P2")
    # V2 has no water behind it only until V3 is opened, and then it would feed the break.
    assert actions(result) == {"V1": "close", "V2": "close", "V3": "open"}
    assert result.unmet == pytest.approx(2)
    result = qaudal.failure_scenario(**TOWN, isolation_valves=gates, close="P2", stuck_valves="V3")
    assert actions(result) == {"V1": "close"}


def test_no_valve_is_opened_for_those_who_have_no_water_anyway():
    gates = valves((110, 0), (190, 0), (200, 25), (100, 50), closed=[0, 0, 1, 1])
    result = qaudal.failure_scenario(**TOWN, isolation_valves=gates, close="P2")
    assert actions(result) == {"V1": "close"}


@pytest.mark.parametrize(
    "columns",
    [{"status": ["stuck", "", "OK"]}, {"operable": ["no", "sí", None]}, {"broken": [True, 0, 0]}],
)
def test_a_field_marks_a_valve_that_does_not_work(columns):
    marked = qaudal.failure_scenario(
        **TOWN, isolation_valves=valves(*PLACES, **columns), close="P4"
    )
    assert "valve_state_unknown" not in told(marked.findings)
    found = qaudal.pipe_failures(**TOWN, isolation_valves=valves(*PLACES, **columns))
    assert list(found.valves.condition) == ["stuck", "open", "open"] and len(found.segments) == 2


def test_what_is_not_understood_is_named():
    gates = valves(*PLACES, revision=["open", "regular", "stuck"])
    given = {**TOWN, "isolation_valves": gates, "close": "P4"}
    result = qaudal.failure_scenario(**given, valve_state_field="revision")
    assert told(result.findings)["valve_state_unknown"] == ("V2",)
    with pytest.raises(QaudalError, match="no isolation valve V9"):
        qaudal.failure_scenario(**given, stuck_valves="V1, V9")
    with pytest.raises(QaudalError, match="no column 'nothing'"):
        qaudal.failure_scenario(**given, valve_state_field="nothing")


def test_critical_customers_come_first_with_their_fields_and_dry_hydrants_are_named():
    places = (150, 105), (180, 104), (50, 5), (9000, 0)
    homes = table(
        "homes",
        [point(*place) for place in places],
        id=["A", "B", "C", "D"],
        critico=["no", "hospital", "sí", None],
    )
    result = qaudal.failure_scenario(
        **TOWN, isolation_valves=valves(*PLACES), close="P4", customers=homes, hydrants=homes
    )
    listed = result.customers[["id", "critico", "service", "first_h"]].to_numpy().tolist()
    assert listed == [["B", "hospital", "cut", 0], ["A", "no", "cut", 0]]
    assert set(told(result.findings)["far_from_network"]) == {"D"}
    assert "Hydrants out of service (2): B, A" in result.log


def test_customers_go_short_when_their_junction_does(tmp_path):
    (path := tmp_path / "tower.inp").write_text(TOWER)
    worst = qaudal.pipe_failures(path).pipes.sort_values("first_h", ascending=False).id.iloc[0]
    names = qaudal.failure_scenario(path, close=worst).junctions.id
    homes = pd.DataFrame({"id": "at " + names, "junction": names})
    result = qaudal.failure_scenario(path, close=worst, customers=homes)
    hours = result.junctions.set_index("id").first_h.dropna()
    listed = result.customers.set_index("junction").first_h
    assert hours.min() > 1 and dict(listed[hours.index]) == pytest.approx(dict(hours))


@pytest.mark.parametrize("seed", range(2))
def test_a_valve_is_charged_what_the_network_loses_without_it(seed):
    network, gates, _ = street_plan(seed)
    found = qaudal.pipe_failures(network, isolation_valves=as_layer(network, gates))
    assert (found.valves.more_m3_yr > 0).sum() > 10
    for row in range(0, len(gates), 2):
        layer = as_layer(network, gates[:row] + gates[row + 1 :])
        more = qaudal.pipe_failures(network, isolation_valves=layer).yearly_volume
        assert found.valves.more_m3_yr[row] == pytest.approx(more - found.yearly_volume, abs=0.01)
    assert found.valves["rank"][found.valves.more_m3_yr.idxmax()] == 1
