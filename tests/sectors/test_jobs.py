"""The three jobs by sector, against EPANET and against the jobs on the whole network."""

import json

import numpy as np
import pandas as pd
import pytest

import qaudal
from qaudal.engine import cli
from qaudal.engine.analysis.closures import sweep
from qaudal.engine.analysis.closures.sweep import Sweep
from qaudal.engine.analysis.limits import limits_for
from qaudal.engine.api.results.frames import write_table
from qaudal.engine.example import price_list, town
from qaudal.engine.hydraulics.confirm import confirm
from qaudal.engine.network.io.inp import read_inp
from qaudal.engine.network.io.tabulate import tabulate
from qaudal.engine.network.operations import at_hour
from qaudal.engine.runtime.budget import Budget
from qaudal.engine.runtime.feedback import SILENT
from qaudal.engine.sectors import failures, sizing
from qaudal.engine.sectors.boundary import Cut
from qaudal.engine.sectors.division import divide
from qaudal.engine.sectors.subproblem import subproblem
from qaudal.engine.sizing.inputs.catalogue_series import choose_catalogue
from qaudal.engine.sizing.inputs.stored import map_design
from qaudal.engine.sizing.job import size
from qaudal.engine.sizing.methods.automatic.repair import repair
from qaudal.engine.sizing.problem.new_pipes import sizing_problem
from qaudal.engine.tables.table import Table
from qaudal.tests.support.city import changed, districts, layers, sector_of, squares, tagged_inp

CITY = districts(5, 20, own_source=(5,), twice=(3,))
LAYERS, TOWN = layers(CITY), town(120, fall=20, sources=2)
QUICK = {"catalogue": price_list(CITY), "max_evaluations": 2500}


def pressures(path):
    """By junction, from the file alone."""
    network = at_hour(read_inp(path))
    pressure = pd.Series(confirm(network).head - network.nodes.elevation, network.nodes.id)
    return pressure[network.nodes.demand > 0]


def statuses(result):
    return dict(zip(result.summary.sector, result.summary.status, strict=True))


def problem_of(network):
    catalogue = choose_catalogue(price_list(network), network.headloss, "PVC", None, None, None)
    return sizing_problem(network, catalogue, limits_for(network, 15))


def test_each_sector_holds_its_own_limits_in_the_assembled_city(tmp_path):
    table = {"Sector": ["s2", "S3"], "min_p_m": [24, None], "max_vel": [None, 0.7]}
    found = qaudal.size_by_sector(
        **LAYERS, **QUICK, sector_limits=Table("limits", table), output_inp=tmp_path / "city.inp"
    )
    lowest = pressures(tmp_path / "city.inp").groupby(sector_of).min()
    speed = found.pipes.groupby("sector").vel_ms.max()
    assert found.feasible and lowest["S2"] >= 24 and 15 <= lowest.min() < 17
    assert speed["S3"] <= 0.7 < speed["S2"]
    summary = found.summary.set_index("sector")
    assert summary.low_p_m.to_numpy() == pytest.approx(lowest.to_numpy(), abs=1e-3)
    assert summary.cost.to_numpy() == pytest.approx(found.pipes.groupby("sector").cost.sum())
    assert summary.cost.sum() == pytest.approx(found.cost)
    assert summary.fed_by["S4"] == "S2" and summary.inflow_lps["S5"] == 0


@pytest.mark.parametrize("seed", range(3))
def test_a_sector_cut_out_has_the_heads_and_flows_that_it_had_in_the_city(seed):
    network = town(150, fall=20, seed=seed, sources=1 + seed)
    problem = problem_of(network)
    design = map_design(problem, network)
    whole = confirm(problem.built(design))
    sector = divide(tabulate(network), "", squares(network, 3, 2), SILENT).link
    for at in range(6):
        cut = Cut.of(network, sector == at)
        part = subproblem(problem, cut, sector == at, design, [whole])
        alone = confirm(part.built(design[sector == at]))
        assert alone.head == pytest.approx(whole.head[cut.nodes], abs=2e-3)
        assert alone.flow == pytest.approx(whole.flow[cut.links], abs=2e-5)


def test_sectors_cut_through_a_mesh_are_mended_until_epanet_agrees(tmp_path):
    found = qaudal.size_by_sector(
        TOWN,
        sectors=squares(TOWN, 3, 2),
        catalogue=price_list(TOWN),
        max_evaluations=6000,
        start_from_map=True,
        output_inp=tmp_path / "town.inp",
    )
    problem = problem_of(TOWN)
    assert found.feasible and pressures(tmp_path / "town.inp").min() >= 15
    assert found.cost < 0.97 * problem.cost(map_design(problem, TOWN))[0]
    assert found.evaluations <= 6000


def test_mending_enlarges_a_starved_town_far_short_of_the_rule_of_thumb():
    problem = problem_of(TOWN)
    smallest = np.zeros(120, np.int64)
    mended = size(
        problem,
        [repair],
        Budget(60),
        start=smallest,
    )
    assert not mended.history[0].feasible and mended.feasible
    assert mended.cost < 0.85 * problem.cost(map_design(problem, TOWN))[0]


@pytest.mark.parametrize(
    ("layer", "name", "cells", "lost"),
    [
        ("junctions", "S3-J3", {"elev_m": None}, ["S3"]),
        ("junctions", "S4-J9", {"demand_lps": "much"}, ["S4"]),
        ("reservoirs", "S5-R1", {"head_m": None}, ["S5"]),
        ("pipes", "S3-P7", {"state": "existing", "diam_mm": None}, ["S3"]),
        ("pipes", "S3-P7", {"state": "fixed", "diam_mm": 33.0}, ["S3"]),
        ("pipes", "S2-P7", {"diam_mm": "wide"}, ["S2", "S4"]),
    ],
)
def test_a_sector_with_bad_data_is_left_out_and_its_demand_is_not(layer, name, cells, lost):
    found = qaudal.size_by_sector(**changed(LAYERS, layer, name, **cells), **QUICK)
    assert statuses(found) == {f"S{n}": "failed" if f"S{n}" in lost else "ok" for n in range(1, 6)}
    assert name in found.summary.set_index("sector").message[lost[0]]
    assert not found.feasible and found.sectors_failed == len(lost) and "network" not in found.files
    pipes = found.pipes.set_index("id")
    assert len(pipes) == len(CITY.links) and (pipes.cost.isna() == pipes.sector.isin(lost)).all()
    unread = CITY.nodes.demand[CITY.nodes.index[name]] if "demand_lps" in cells else 0
    fed = np.array([sector_of(node) != "S5" for node in CITY.nodes.id])
    assert pipes.flow_lps["S1-P1"] == pytest.approx(1000 * (CITY.nodes.demand[fed].sum() - unread))


def test_an_island_in_an_epanet_file_and_rows_about_it_stop_nothing_if_allowed(tmp_path):
    lines = tagged_inp(CITY, tmp_path / "city.inp").read_text().splitlines()
    (tmp_path / "city.inp").write_text("\n".join(line for line in lines if "S4-M1" not in line))
    with pytest.raises(qaudal.QaudalError, match="MAX_LEFT_OUT"):
        qaudal.size_by_sector(tmp_path / "city.inp", **QUICK, sector_field="tag")
    fires = {"case": ["a", "b"], "junction": ["S4-J3", "S3-J3"], "fire_lps": [8, 8]}
    found = qaudal.size_by_sector(
        tmp_path / "city.inp",
        **QUICK,
        sector_field="tag",
        max_left_out=25,
        limits=Table("limits", {"id": ["S4-J2", "S2-J2"], "min_p_m": [20, 20]}),
        load_cases=Table("fires", fires),
        pipe_options=Table("options", {"id": ["S4-P3", "S2-P3"], "state": ["existing"] * 2}),
        output_report=tmp_path / "report.html",
    )
    assert [name for name, status in statuses(found).items() if status != "ok"] == ["S4"]
    assert found.junctions.set_index("id").pressure_m["S2-J2"] >= 20
    assert [case.name for case in found.details.problem.cases] == ["Normal service", "b"]
    assert "Sector with no result: S4." in (tmp_path / "report.html").read_text()


def test_a_hilltop_that_no_size_can_serve_costs_the_other_sectors_nothing():
    plain = qaudal.size_by_sector(**LAYERS, **QUICK)
    found = qaudal.size_by_sector(**changed(LAYERS, "junctions", "S4-J9", elev_m=600.0), **QUICK)
    assert [name for name, status in statuses(found).items() if status != "ok"] == ["S4"]
    assert statuses(found)["S4"] == "infeasible" and not found.feasible
    assert any(finding.features == ("S4-J9",) for finding in found.findings)
    assert found.cost < 1.03 * plain.cost


def test_a_crash_in_one_sector_leaves_it_at_the_draft(monkeypatch):
    def sized(task, feedback, real=sizing._sized):
        if sector_of(task[0].network.links.id[0]) == "S3":
            raise MemoryError("no room")
        return real(task, feedback)

    monkeypatch.setattr(sizing, "_sized", sized)
    found = qaudal.size_by_sector(**LAYERS, **QUICK)
    assert found.summary.message.dropna().tolist() == ["MemoryError: no room"]
    assert found.sectors_failed == 1 and found.details.feasible and not found.feasible


def test_a_group_across_sectors_keeps_one_size_and_old_pipes_may_be_duplicated():
    tables = changed(LAYERS, "pipes", "S1-P1", state="rehab", diam_mm=90.0)
    for name in ("S2-M1", "S3-P5"):
        tables = changed(tables, "pipes", name, pipe_group="mains")
    options = Table("options", {"id": ["S1-P1"], "actions": ["duplicate"]})
    found = qaudal.size_by_sector(**tables, **QUICK, pipe_options=options)
    pipes = found.pipes.set_index("id")
    assert found.feasible and pipes.diam_mm["S2-M1"] == pipes.diam_mm["S3-P5"]
    assert pipes[pipes.dup_of == "S1-P1"].sector.tolist() == ["S1"]


def test_valves_go_in_from_upstream_down_and_hold_each_sectors_band(tmp_path):
    steep = districts(4, 20, fall=20, step=30, twice=(3,))
    found = qaudal.valves_by_sector(
        **layers(steep),
        sector_limits=Table("limits", {"sector": ["S3"], "max_p_m": [40]}),
        max_evaluations=1500,
        output_inp=tmp_path / "city.inp",
    )
    pressure = pressures(tmp_path / "city.inp").groupby(sector_of)
    assert found.feasible and pressure.min().min() >= 15 and pressure.max().max() <= 50
    assert pressure.max()["S3"] <= 40
    assert found.summary.valves.tolist() == [0, 1, 1, 1]
    assert not any("as a whole" in line for line in found.log)
    assert (found.valves.sector == found.valves.pipe_id.map(sector_of)).all()


def test_valves_by_sector_keep_a_fire_flow_at_the_hydrants_named():
    steep = layers(districts(3, 20, fall=20, step=30))

    def lowest_in_the_fire(**fire):
        network = qaudal.valves_by_sector(**steep, max_evaluations=900, **fire).details.network
        demand = network.nodes.demand + 0.003 * (np.array(network.nodes.id) == "S3-J5")
        pressure = confirm(network.with_nodes(demand=demand)).head - network.nodes.elevation
        return pressure[demand > 0].min(), len(network.links)

    hydrants = Table("hydrants", {"id": ["S3-J5"]})
    lowest, links = lowest_in_the_fire(fire_flow=3, fire_pressure=17, fire_junctions=hydrants)
    assert lowest_in_the_fire()[0] < 17 <= lowest and links > len(steep["pipes"])


def test_failures_by_sector_are_those_of_the_whole_network():
    whole = qaudal.pipe_failures(TOWN, min_pressure=24, close_sources=True)
    found = qaudal.failures_by_sector(
        TOWN, sectors=squares(TOWN, 3, 2), min_pressure=24, close_sources=True
    )
    for layer in ("pipes", "junctions", "facilities"):
        expected = getattr(whole, layer).select_dtypes("number")
        pd.testing.assert_frame_equal(getattr(found, layer)[expected.columns], expected, atol=1e-3)
    assert whole.critical > 10 and found.summary.critical.sum() == whole.critical
    assert found.summary.cost_yr.sum() == pytest.approx(whole.yearly_cost)


def test_sectors_are_screened_against_the_worst_pressures_of_the_whole_city(monkeypatch):
    monkeypatch.setattr(sweep, "SCREEN_FROM", 0)
    city = town(1500)
    whole = qaudal.pipe_failures(city)
    found = qaudal.failures_by_sector(city, sectors=squares(city, 2, 2))
    for layer in ("pipes", "junctions"):
        expected = getattr(whole, layer).select_dtypes("number")
        pd.testing.assert_frame_equal(getattr(found, layer)[expected.columns], expected, atol=0.011)
    assert found.details.sweep.solved.sum() < 1.3 * whole.details.sweep.solved.sum() < 750


def test_every_array_of_a_sweep_is_merged():
    service = qaudal.pipe_failures(CITY).details.service
    empty = Sweep(service, [], np.zeros(0), np.zeros(0))
    arrays = {k for k, v in vars(empty).items() if isinstance(v, np.ndarray) and k[0] != "_"}
    assert arrays == {*failures.OF_CLOSURES, *failures.OF_NODES}


def test_the_command_line_takes_polygons_and_limits_from_files(tmp_path, capsys):
    qaudal.example(pipe_count=60, fall=15, output_network=tmp_path / "town.gpkg")
    write_table(squares(town(60, 15), 2, 1), tmp_path / "sectores.shp", "sectores")
    (tmp_path / "límites.csv").write_text("Sector;Presión mínima (m)\nQ2;18,5\n", "cp1252")
    flags = {"network": "town.gpkg", "sectors": "sectores.shp", "sector-limits": "límites.csv"}
    flags |= {"output-summary": "summary.csv"}
    arguments = [f"--{flag}={tmp_path / name}" for flag, name in flags.items()]
    assert cli.main(["size-by-sector", "--max-evaluations=2000", *arguments]) == 0
    assert json.loads(capsys.readouterr().out)["feasible"] is True
    assert pd.read_csv(tmp_path / "summary.csv").low_p_m[1] >= 18.5
