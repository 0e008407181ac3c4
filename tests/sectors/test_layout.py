"""Trace sectors and Design sectors, on street grids, against EPANET and enumeration."""

from itertools import combinations

import geopandas as gpd
import numpy as np
import pytest
import shapely

import qaudal
from qaudal.plugin.model import SECTORISE, model_path
from qaudal.tests.support.layouts import faults_of
from qaudal.tests.support.period_file import run_file

QUICK = {"max_evaluations": 600, "compare_counts": False}


def grid(path, across=6, down=4, head=40.0, seed=0, closed=(), bore=None, more="", ground=None):
    """Junction `x_y` is at (100 x, 100 y). Pipe `Hx_y` runs east from it, and `Vx_y` north."""
    rng, cells = np.random.default_rng(seed), [(x, y) for x in range(across) for y in range(down)]
    ends = {f"H{x}_{y}": (f"{x}_{y}", f"{x + 1}_{y}") for x, y in cells if x + 1 < across}
    ends |= {f"V{x}_{y}": (f"{x}_{y}", f"{x}_{y + 1}") for x, y in cells if y + 1 < down}
    bores = {name: rng.choice([75, 100, 150]) for name in ends} | (bore or {})
    lines = [
        "[OPTIONS]\nUnits LPS\n[JUNCTIONS]",
        *(f"{x}_{y} {ground(x, y) if ground else 0} {rng.uniform(0.6, 1.4):.2f}" for x, y in cells),
        f"[RESERVOIRS]\nR {head}\n[PIPES]\nIN R 0_0 100 300 120 0 Open",
        *(
            f"{name} {a} {b} 100 {bores[name]} 120 0 {'Closed' if name in closed else 'Open'}"
            for name, (a, b) in ends.items()
        ),
        "[COORDINATES]\nR -100 0",
        *(f"{x}_{y} {100 * x} {100 * y}" for x, y in cells),
        more,
    ]
    path.write_text("\n".join(lines) + "\n")
    return path


@pytest.fixture
def town(tmp_path):
    return grid(tmp_path / "town.inp")


def sector_of(result):
    return dict(zip(result.junctions["id"], result.junctions["sector"], strict=True))


def codes(result):
    return {finding.code for finding in result.findings}


def points(*xy, **columns):
    return gpd.GeoDataFrame(columns, geometry=shapely.points(xy))


@pytest.mark.parametrize("seed", range(4))
def test_meters_and_closures_match_enumeration_in_epanet(tmp_path, seed):
    town, out = grid(tmp_path / "town.inp", 5, 3, seed=seed), tmp_path / "out.inp"
    pressure = min(run_file(town).lowest.values()) - 0.4
    result = qaudal.design_sectors(
        town, sector_count=3, min_pressure=pressure, output_inp=out, **QUICK
    )
    assert result.feasible and not faults_of(result, town, out, 3, pressure)

    def holds(closed):
        trial = grid(tmp_path / "trial.inp", 5, 3, seed=seed, closed=closed)
        return min(run_file(trial).lowest.values()) >= pressure

    boundary = list(result.devices["link_id"])
    assert not any(
        holds(closed)
        for count in range(result.closed_pipes + 1, len(boundary) - 1)
        for closed in combinations(boundary, count)
    )


def test_tracing_a_design_gives_its_sectors_back(town, tmp_path):
    files = {"output_network": tmp_path / "out.gpkg", "output_inp": tmp_path / "out.inp"}
    design = qaudal.design_sectors(town, sector_count=4, **files, **QUICK)
    for network, meters in (
        (files["output_network"], None),
        (files["output_inp"], design.devices),
        (files["output_inp"], design.devices.query("action == 'meter'")[["geometry"]]),
        (town, design.devices),
    ):
        traced = qaudal.trace_sectors(network, meters=meters, sectors=design.sectors)
        assert sector_of(traced) == sector_of(design) and traced.crossing_count == 0
    shapes = design.sectors.set_index("sector").geometry
    assert shapely.union_all(shapes).area == pytest.approx(shapes.area.sum())
    assert all(shapes[row.sector].contains(row.geometry) for row in design.junctions.itertuples())
    for job in (qaudal.failures_by_sector, qaudal.valves_by_sector, qaudal.size_by_sector):
        budget = {} if job is qaudal.failures_by_sector else {"max_evaluations": 50}
        done = job(files["output_network"], sectors=design.sectors, **budget)
        assert list(done.summary["sector"]) == ["S1", "S2", "S3", "S4"]


def test_the_same_seed_and_solves_give_the_same_layout(town, monkeypatch):
    found = []
    for threads in "13":
        monkeypatch.setenv("QAUDAL_THREADS", threads)
        result = qaudal.design_sectors(town, sector_count=4, max_evaluations=500, seed=3)
        found.append((sector_of(result), result.devices.to_json(), result.tradeoff.to_dict()))
        assert result.evaluations <= 500
    assert found[0] == found[1] and len(result.tradeoff) > 1


def test_trace_reads_closed_valves_and_meters_and_maps_what_is_left_open(town):
    valves = points((250, 1), (250, 100), (250, 200), status=["cerrada", "closed", "open"])
    believed = gpd.GeoDataFrame(
        {"sector": ["west", "east"]}, geometry=shapely.box([-150, 250], -50, [250, 550], 350)
    )
    given = {"meters": points((250, 300)), "sectors": believed}
    breached = qaudal.trace_sectors(town, isolation_valves=valves, **given)
    assert breached.sector_count == 1 and "meter_bypassed" in codes(breached)
    crossings = breached.crossings[["link_id", "from_sec", "to_sec"]]
    assert crossings.to_numpy().tolist() == [["H2_2", "west", "east"]]

    sealed = qaudal.trace_sectors(town, isolation_valves=valves.assign(status="closed"), **given)
    west, east = (
        sealed.sectors.set_index("sector").loc[sector_of(sealed)[n]] for n in ("0_0", "5_0")
    )
    assert (west.inlets, west.outlets, west.sources, east.inlets, east.outlets) == (0, 1, 1, 1, 0)
    assert (east.junctions, east.length_m, sealed.crossing_count) == (12, 2100, 0)
    assert east.demand_lps == pytest.approx(sealed.pipes.set_index("id").flow_lps["H2_3"], 1e-4)


def test_a_control_valve_bounds_a_traced_sector_but_not_a_designed_one(tmp_path):
    more = "[JUNCTIONS]\nA 0 0.1\n[VALVES]\nPRV 5_3 A 100 PRV 25 0\n[COORDINATES]\nA 600 300"
    town = grid(tmp_path / "town.inp", more=more)
    assert qaudal.trace_sectors(town).sector_count == 2
    design = qaudal.design_sectors(town, sector_count=3, **QUICK)
    assert sector_of(qaudal.trace_sectors(town, meters=design.devices)) == sector_of(design)


def test_existing_valves_and_meters_come_first(town):
    valves = points(*((250, y) for y in (100, 200, 300)))
    given = {"isolation_valves": valves, "meters": points((250, 0))}
    result = qaudal.design_sectors(town, sector_count=2, min_pressure=5, **given, **QUICK)
    assert result.feasible and result.cost == 0 and result.devices["existing"].all()


def test_sectors_follow_the_ground_where_it_costs_no_more(tmp_path):
    for axis in (0, 1):
        town = grid(tmp_path / "town.inp", 4, 4, 90, ground=lambda *xy, a=axis: 30 * (xy[a] // 2))
        result = qaudal.design_sectors(town, sector_count=2, **QUICK)
        assert list(result.sectors["relief_m"]) == [0, 0]


def test_trunk_mains_stay_open_and_outside(tmp_path):
    mains = {f"H{x}_0": 300 for x in range(5)}
    town = grid(tmp_path / "town.inp", bore=mains)
    result = qaudal.design_sectors(town, sector_count=2, main_diameter=250, max_inlets=1, **QUICK)
    outside = {name for name, sector in sector_of(result).items() if not isinstance(sector, str)}
    assert result.feasible and outside == {f"{x}_0" for x in range(6)}
    assert not set(mains) & set(result.devices["link_id"])
    assert list(result.sectors["inlets"]) == [1, 1]
    traced = qaudal.trace_sectors(town, meters=result.devices, main_diameter=250)
    assert traced.junctions["sector"].equals(result.junctions["sector"])


def test_a_part_is_divided_into_sectors_of_a_length(town):
    area = gpd.GeoDataFrame(geometry=[shapely.box(150, -50, 550, 350)])
    result = qaudal.design_sectors(town, sector_size=1300, size_by=2, area=area, **QUICK)
    assert result.feasible and result.sector_count == 2 and result.sectors["junctions"].sum() == 16


def test_every_fire_is_still_served(town, tmp_path):
    out, fire = tmp_path / "out.inp", {"fire_flow": 9, "fire_pressure": 25}
    plain = qaudal.design_sectors(town, sector_count=3, output_inp=out, **QUICK)
    assert qaudal.fire_flow(town, **fire).failing == 0 < qaudal.fire_flow(out, **fire).failing
    budget = QUICK | {"max_evaluations": 3000}
    result = qaudal.design_sectors(town, sector_count=3, output_inp=out, **fire, **budget)
    assert result.feasible and result.cost >= plain.cost and result.closed_pipes
    assert qaudal.fire_flow(out, **fire).failing == 0


def test_whoever_is_low_today_loses_half_a_metre_at_most(town, tmp_path):
    out = tmp_path / "out.inp"
    result = qaudal.design_sectors(town, sector_count=3, min_pressure=60, output_inp=out, **QUICK)
    assert result.feasible and "low_today" in codes(result)
    assert not faults_of(result, town, out, 3, 60)


@pytest.mark.parametrize("hour", [None, 0])
def test_a_tank_is_never_left_to_feed_a_sector_alone(tmp_path, hour):
    more = (
        "[TANKS]\nT 30 3 0 6 12 0\n[PIPES]\nTP 5_3 T 50 150 120 0 Open\n[COORDINATES]\nT 550 300\n"
        "[PATTERNS]\n1 0.4 0.4 1.5 1.2 1.5 1\n[TIMES]\nPattern Timestep 4:00"
    )
    town, out = grid(tmp_path / "town.inp", more=more), tmp_path / "out.inp"
    result = qaudal.design_sectors(town, sector_count=2, hour=hour, output_inp=out, **QUICK)
    assert result.feasible and result.meter_count >= 1
    assert hour == 0 or not faults_of(result, town, out, 2, 15, 168)


def test_each_step_of_building_holds_in_epanet(town, tmp_path):
    report = tmp_path / "report.html"
    result = qaudal.design_sectors(
        town, sector_count=4, min_pressure=30, output_report=report, **QUICK
    )
    closures = result.devices.query("action == 'close'")
    assert result.feasible and closures["step"].nunique() > 1
    for step in closures["step"].unique():
        built = grid(
            tmp_path / "step.inp", closed=set(closures["link_id"][closures["step"] <= step])
        )
        assert min(run_file(built).lowest.values()) >= 30
    assert "EPANET confirms that the service holds after each step" in report.read_text("utf-8")


@pytest.mark.parametrize(
    ("asked", "reason"),
    [
        ({"sector_count": 5, "size_tolerance": 1e-4}, "sector_size"),
        ({"sector_count": 5}, "sector_count"),
        ({"sector_count": 4, "max_inlets": 1, "min_pressure": 60}, "inlets"),
    ],
)
def test_a_request_that_cannot_be_met_gives_the_nearest_layout_and_why(tmp_path, asked, reason):
    town = grid(tmp_path / "town.inp", *((2, 2) if reason == "sector_count" else ()))
    result = qaudal.design_sectors(town, **asked, **QUICK)
    assert not result.feasible and reason in codes(result) and result.details.confirmed.holds


@pytest.mark.parametrize(
    ("asked", "said"),
    [
        ({}, "SECTOR_COUNT"),
        ({"sector_count": 2, "size_by": 1}, "number of customers"),
        ({"sector_count": 2, "main_diameter": 50}, "nothing to divide"),
        ({"sector_size": 0.001}, "more than the junctions"),
        ({"sector_count": 2, "meters": points((5000, 0))}, "None of the meters"),
    ],
)
def test_bad_requests_are_refused_in_words(town, asked, said):
    with pytest.raises(qaudal.QaudalError, match=said):
        qaudal.design_sectors(town, **asked)


def test_apply_writes_what_trace_then_finds(town, tmp_path):
    whole = tmp_path / "town.gpkg"
    qaudal.import_epanet(town, crs="EPSG:32718", output_network=whole)
    layers = {
        name: gpd.read_file(whole, layer=name) for name in ("pipes", "junctions", "reservoirs")
    }
    design = qaudal.design_sectors(**layers, sector_count=3, **QUICK)
    applied = qaudal.apply(valve_plan=design.devices, pipes=layers["pipes"])
    assert applied.pipes_changed == len(design.devices)
    assert sector_of(qaudal.trace_sectors(**layers | {"pipes": applied.pipes})) == sector_of(design)
    assert qaudal.apply(valve_plan=design.devices, pipes=applied.pipes).pipes_changed == 0


def test_the_shipped_model_designs_sectors_and_works_through_them(real_qgis, tmp_path):
    model = real_qgis.profile / "python/plugins/qaudal/plugin/models" / model_path(SECTORISE).name
    town = grid(tmp_path / "town.inp", head=70, ground=lambda x, y: 30 - 8 * x)
    outputs = {
        "designsectors:sectors": tmp_path / "sectors.gpkg",
        "valvesbysector:valves": tmp_path / "valves.gpkg",
        "valvesbysector:network": tmp_path / "whole.gpkg",
        "failuresbysector:failures": tmp_path / "failures.gpkg",
    }
    real_qgis.run(model, NETWORK=town, SECTOR_COUNT=3, MAX_EVALUATIONS=300, **outputs)
    sectors, valves, _, failures = (gpd.read_file(path, layer=0) for path in outputs.values())
    assert list(failures["sector"]) == list(sectors["sector"]) == ["S1", "S2", "S3"]
    assert len(valves)
