"""Results are of the user's features, however the model has split or merged them."""

import numpy as np
import pytest

import qaudal
from qaudal.engine.analysis.closures.service import Service
from qaudal.engine.analysis.limits import limits_for
from qaudal.engine.api.source import NetworkInput, load_network
from qaudal.engine.failures.exploration import Exploration
from qaudal.engine.failures.request import Valved
from qaudal.engine.network.features import Role
from qaudal.engine.report.content import Chart
from qaudal.engine.report.failures import failures_report
from qaudal.engine.runtime.feedback import SILENT
from qaudal.tests.support import layers
from qaudal.tests.support.layers import added, changed, line, point
from qaudal.tests.support.streets import streets

CERTAIN = {"demand_variation": 0, "total_variation": 0, "roughness_variation": 0}


def explored(given):
    mapped = load_network(NetworkInput(**given), SILENT)
    return Exploration(Valved(mapped), Service(mapped.network, limits_for(mapped.network, 15)))


def twin_ends():
    """A spur that J6 splits, and that ends at two junctions drawn at one place."""
    tables = added(layers.town(), Role.PIPES, line("J2", (400, 0)), id="P6", diam_mm=100.0)
    for name, x, demand in (("J5", 400, 0.5), ("J5b", 400, 1.5), ("J6", 300, 0.25)):
        tables = added(tables, Role.JUNCTIONS, point(x, 0), id=name, demand_lps=demand)
    tables = changed(tables, Role.JUNCTIONS, clientes=[0, 0, 0, 0, 7, 20, 100])
    tables = changed(tables, Role.PIPES, breaks=[0, 0, 0, 0, 0, 1])
    return {role.value: table for role, table in tables.items()}


@pytest.mark.parametrize("seed", range(2))
def test_each_junctions_worst_closure_is_epanets_with_whole_pipes_closed(seed, tmp_path):
    town = streets(seed)
    town.demand = dict.fromkeys(town.demand, 0.1)  # so that only a cut leaves anyone short
    result = qaudal.pipe_failures(**town.layers(), min_pressure=1)
    assert result.details.names == tuple(town.features)
    closed = {name: town.pressures(tmp_path, [name]) for name in town.features}
    junctions = result.junctions.set_index("id")
    for name in closed["FEED"]:
        cutting = [pipe for pipe, pressure in closed.items() if np.isnan(pressure[name])]
        assert junctions.worst_pipe[name] in cutting
        downtime = result.pipes.set_index("id").breaks_yr[cutting].sum() / 365
        assert -np.log(junctions.avail[name]) == pytest.approx(downtime)


def test_merged_junctions_count_as_two_and_their_demand_once(tmp_path):
    given = twin_ends()
    swept = qaudal.pipe_failures(**given)
    spur = swept.pipes.set_index("id").loc["P6"]
    assert (spur.nodes_cut, spur.nodes_hit, spur.customers) == (3, 3, 127)
    assert list(swept.junctions.worst_pipe[4:]) == ["P6"] * 3

    given["pipes"].columns["sector"] = list("aaabbb")
    city = qaudal.failures_by_sector(**given, sector_field="sector", checkpoints=tmp_path)
    assert list(city.pipes.nodes_cut) == list(swept.pipes.nodes_cut)

    scenario = qaudal.failure_scenario(**given, close="P6")
    assert scenario.nodes_cut == 3 and "Closed: P6." in scenario.log
    assert list(scenario.junctions.unmet_lps) == pytest.approx([0] * 4 + [0.5, 1.5, 0.25])
    assert scenario.areas.nodes_cut.sum() == 3
    assert any("J5, J5b" in line for line in scenario.log)


def test_a_sampled_break_closes_the_whole_pipe():
    result = qaudal.uncertainty(**twin_ends(), **CERTAIN, breaks_field="breaks", repair_days=146)
    served = result.junctions.p_served[4:]
    assert served.nunique() == 1 and served[4] == pytest.approx(np.exp(-0.4), abs=0.04)
    assert result.junctions.unmet_lps.sum() == pytest.approx(result.unmet)


def test_the_explorer_breaks_the_whole_pipe_wherever_it_is_clicked():
    given = twin_ends()
    exploration = explored(given)
    clicks = [exploration.break_near(point(x, 0).coords[0], 1) for x in (250, 350)]
    assert len({exploration.pipe_of(at) for at in clicks}) == 1
    for at in clicks:
        impact = exploration.impact([at])
        assert (impact.pipes, impact.cut, impact.extra) == (("P6",), 3, pytest.approx(2.25e-3))
    assert [each.at.pipe for each in exploration.critical()] == ["P1", "P6"]


def test_the_histogram_of_a_town_with_one_feed_shows_its_pressures(tmp_path):
    town = streets(0)
    closed = [list(town.pressures(tmp_path, [name]).values()) for name in town.features]
    lowest = np.nanmin(closed, axis=0)
    report = failures_report(qaudal.pipe_failures(**town.layers()).details)
    (section,) = (each for each in report.sections if each.title == "Pressures")
    chart, note = section.blocks[:2]
    assert isinstance(chart, Chart) and note.startswith(f"{len(lowest)} of these junctions")
    bars = chart.series[1]
    assert np.average(bars.x, weights=bars.y) == pytest.approx(
        lowest.mean(), abs=np.diff(bars.x)[0]
    )
