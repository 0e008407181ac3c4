from dataclasses import replace

import numpy as np
import pytest
import shapely

import qaudal
from qaudal.engine.example import town
from qaudal.engine.network.features import Role
from qaudal.engine.network.io.inp import read_inp
from qaudal.engine.network.io.tabulate import tabulate
from qaudal.tests.support import layers, timed
from qaudal.tests.support.designs import PRICES, old_town, table


def resized(network, factor):
    links = network.links
    return network.with_links(diameter=np.where(links.is_pipe, factor, 1) * links.diameter)


def same(mine, theirs):
    np.testing.assert_allclose(np.array(mine, float), np.array(theirs, float), atol=1e-9)


@pytest.mark.parametrize("hour", [None, 7])
def test_pressures_are_those_of_simulate_and_reliability_that_of_pipe_failures(tmp_path, hour):
    path = tmp_path / "town.inp"
    path.write_text(timed.town_text(1))
    first = read_inp(path)
    other = resized(first, 0.8)
    asked = {"min_pressure": 25, "hour": hour, "duration": None if hour else 48}
    result = qaudal.compare(first, other=other, break_hour=0 if hour else 5, **asked)
    junctions, pipes = result.junctions, result.pipes
    for network, side, name in ((first, "a", "first"), (other, "b", "other")):
        solved = qaudal.simulate(network, **asked).junctions
        same(junctions[f"p_{side}_m"], solved.pressure_m)
        same(junctions[f"p_min_{side}_m"], solved.pressure_m if hour else solved.p_min_m)
        same(junctions[f"p_max_{side}_m"], solved.pressure_m if hour else solved.p_max_m)
        failures = qaudal.pipe_failures(network, break_hour=0 if hour else 5, **asked)
        same(pipes[f"extra_{side}_m3"], failures.pipes.extra_m3)
        same(junctions[f"avail_{side}"], failures.junctions.avail)
        assert result.values[f"volume_{name}"] == failures.yearly_volume > 0
    same(junctions.d_p_min_m, junctions.p_min_b_m - junctions.p_min_a_m)
    assert result.largest_fall == max(-junctions.d_p_min_m.min(), 0)
    assert result.largest_rise == max(junctions.d_p_min_m.max(), 0)
    assert junctions.d_p_min_m.abs().max() > 1


@pytest.mark.parametrize("output", ["inp", "network"])
def test_a_saved_network_does_not_differ_from_itself(tmp_path, output):
    path, saved = tmp_path / "town.inp", tmp_path / f"saved.{'inp' if output == 'inp' else 'gpkg'}"
    path.write_text(timed.town_text(2))
    job = qaudal.export_epanet if output == "inp" else qaudal.import_epanet
    job(path, **{f"output_{output}": saved})
    page = tmp_path / "same.html"
    result = qaudal.compare(path, other=saved, duration=24, with_failures=False, output_report=page)
    assert result.changes == 0 == result.cost_works and result.largest_fall < 1e-3
    assert not {"few_shared", "other_operation"} & {f.code for f in result.findings}
    assert "volume_first" not in result.values and "0 changed" in page.read_text()


def test_every_kind_of_change_is_named_and_priced(tmp_path):
    first = old_town()
    links, demand = first.links, first.nodes.demand.copy()
    demand[first.nodes.is_junction.argmax()] += 0.001
    extra = replace(links.take(np.array([0])), id=("<new>",), own_id="", feature=-1)
    bore, roughness = links.diameter.copy(), links.roughness.copy()
    bore[1], roughness[2] = 0.2, 77
    edited = replace(links, diameter=bore, roughness=roughness)
    other = replace(first, links=edited.take(np.arange(7)).extended(extra)).with_nodes(
        demand=demand
    )
    paths = {"output_report": tmp_path / "r.html", "output_workbook": tmp_path / "r.xlsx"}
    result = qaudal.compare(first, other=other, catalogue=table(PRICES), **paths)
    pipes = result.pipes.set_index("id")
    differing = pipes[pipes.change != "same"]
    assert dict(differing.change) == {
        "P2": "changed",
        "P3": "changed",
        "<new>": "added",
        "P8": "removed",
    }
    assert list(differing.what[:2]) == ["diameter", "roughness"]
    assert list(result.junctions.what.dropna()) == ["demand"] and result.changes == 5
    assert pipes.geometry["P8"].equals(tabulate(first).tables[Role.PIPES].geometry[7])
    assert result.cost_other - result.cost_first == pytest.approx(pipes.d_cost.sum())
    assert result.cost_works == pytest.approx(pipes.cost_b[["P2", "<new>"]].sum())
    assert "&lt;new&gt;" in paths["output_report"].read_text()


def test_a_design_costs_what_sizing_said(tmp_path):
    saved = tmp_path / "design.gpkg"
    design = qaudal.size(town(24), max_evaluations=50, output_network=saved)
    given = layers.keywords(tabulate(town(24)).tables)
    given = {name: layers.reprojected(layer, "EPSG:4326") for name, layer in given.items()}
    result = qaudal.compare(**given, other=saved, with_failures=False)
    assert result.cost_other == pytest.approx(design.cost)
    assert set(result.pipes.change) <= {"same", "changed"}


def test_a_placed_valve_is_on_the_map(tmp_path):
    saved, first = tmp_path / "zones.gpkg", town(60, fall=90)
    plan = qaudal.place_valves(first, max_pressure=60, max_evaluations=300, output_network=saved)
    forth = qaudal.compare(first, other=saved, with_failures=False)
    reducing = (plan.valves.kind.str.lower() == "prv").sum()
    assert list(forth.pipes.change[forth.pipes.part == "valve"]) == ["added"] * reducing
    assert forth.pipes.what.str.contains("status").sum() == len(plan.valves) - reducing
    assert forth.largest_fall > 5
    back = qaudal.compare(saved, other=first, with_failures=False)
    assert back.largest_rise == forth.largest_fall and back.changes == forth.changes
    assert back.pipes.geometry.notna().all()


def test_an_error_says_which_network(tmp_path):
    with pytest.raises(qaudal.QaudalError, match=r"Other network: .*missing\.inp"):
        qaudal.compare(old_town(), other=tmp_path / "missing.inp")


def test_networks_with_other_ids_get_a_warning():
    other = old_town().with_links(id=tuple("abcdefgh"), own_id="")
    result = qaudal.compare(old_town(), other=other, with_failures=False)
    assert "few_shared" in {finding.code for finding in result.findings}


def test_a_pipe_that_a_tee_splits_is_one_pipe(tmp_path):
    plain = layers.town()
    pipes = plain[Role.PIPES]
    middle = np.array(pipes.geometry[1].interpolate(0.5, normalized=True).coords[0])
    cells = {name: values[1] for name, values in pipes.columns.items()} | {"id": "tee"}
    branch = shapely.LineString([middle, middle + np.array([17.0, 23.0])])
    teed = layers.added(plain, Role.PIPES, branch, **cells)
    for first, other, change in (
        (plain, teed, "added"),
        (teed, plain, "removed"),
        (teed, teed, "same"),
    ):
        qaudal.simulate(**layers.keywords(other), output_network=tmp_path / f"{change}.gpkg")
        result = qaudal.compare(**layers.keywords(first), other=tmp_path / f"{change}.gpkg")
        assert list(result.pipes.change) == ["same"] * (len(result.pipes) - 1) + [change]
        assert result.cost_works == pytest.approx(
            result.pipes.d_cost.iloc[-1] * (change == "added")
        )
        dearer = result.cost_other - result.cost_first
        assert result.pipes.d_cost.sum() == pytest.approx(dearer, abs=1e-6)
