"""Prepare network, against figures worked out by hand."""

import geopandas as gpd
import numpy as np
import pytest
import shapely

import qaudal
from qaudal.engine.network.features import Role
from qaudal.engine.network.model import Headloss
from qaudal.engine.runtime.errors import QaudalError, Severity
from qaudal.tests.support.layers import (
    ORIGIN,
    UTM,
    added,
    changed,
    line,
    point,
    reprojected,
    table,
    told,
    town,
)
from qaudal.tests.support.utility import utility, write_dem

DAY = 86400


def tee(**columns):
    """A street of 200 m from the source, and one of 100 m that ends on its middle."""
    streets = table("streets", [line((0, 0), (200, 0)), line((100, 100), (100, 0.2))], **columns)
    return {"pipes": streets, "reservoirs": table("tank", [point(0, 0)], head_m=[80])}


def by_place(network, values):
    places = map(tuple, np.round(network.nodes.xy - ORIGIN).astype(int).tolist())
    return dict(zip(places, values, strict=True))


def demands(result):
    network = result.details
    return {at: flow for at, flow in by_place(network, 1000 * network.nodes.demand).items() if flow}


def refusal(least=Severity.ERROR, **keywords):
    with pytest.raises(QaudalError) as error:
        qaudal.prepare(**keywords)
    return told(finding for finding in error.value.findings if finding.severity >= least)


def slope(tmp_path, scale=1.0, hole=False):
    """Ground at 10 + x / 10 + y / 20, in cells of 10 m."""
    x, y = np.meshgrid(np.arange(-45, 250, 10), np.arange(145, -50, -10))
    ground = scale * (10 + x / 10 + y / 20)
    ground[hole & (np.hypot(x - 100, y) < 20)] = -9999
    return write_dem(tmp_path / "dem.tif", ground, np.add(ORIGIN, (-50, 150)), 10, UTM)


def test_junctions_go_at_ends_and_tees_with_elevations_from_the_dem(tmp_path):
    layers = {name: reprojected(layer, "EPSG:4326") for name, layer in tee().items()}
    assert qaudal.prepare(**layers, dem=slope(tmp_path)).details.nodes.elevation.tolist() == (
        pytest.approx([80, 30, 25, 20.01], abs=1e-4)
    )


def test_a_dem_in_feet(tmp_path):
    dem = slope(tmp_path, 1 / 0.3048)
    network = qaudal.prepare(**tee(), dem=dem, dem_unit="ft").details
    assert by_place(network, network.nodes.elevation)[200, 0] == pytest.approx(30, abs=1e-4)


def test_a_hole_in_the_dem_is_named_and_filled_along_the_pipes(tmp_path):
    result = qaudal.prepare(**tee(), dem=slope(tmp_path, hole=True))
    assert len(told(result.findings)["off_dem"]) == 1
    ground = by_place(result.details, result.details.nodes.elevation)
    assert ground[100, 0] == pytest.approx((30 + 25) / 2, abs=0.01)


def test_a_dem_that_disagrees_with_the_survey_is_questioned(tmp_path):
    survey = table("nodes", [point(200, 0)], elev_m=[30.0])
    for scale, questioned in ((1, False), (1 / 0.3048, True)):
        result = qaudal.prepare(**tee(), junctions=survey, dem=slope(tmp_path, scale))
        assert ("dem_disagrees" in told(result.findings)) == questioned


def test_with_no_dem_the_flat_ground_is_a_warning():
    assert len(told(qaudal.prepare(**tee()).findings)["no_dem"]) == 3


def test_streets_that_cross_join_only_if_asked():
    layers = tee() | {"pipes": table("s", [line((0, 0), (200, 0)), line((100, -50), (100, 50))])}
    assert qaudal.prepare(**layers, join_crossings=True).pipe_count == 4
    assert refusal(**layers).keys() == {"too_much_left_out", "joins_due"}
    apart = qaudal.prepare(**layers, max_left_out=50)
    assert (apart.pipe_count, told(apart.findings)["unreached"]) == (1, ("P2",))


def test_a_source_beside_the_street_is_joined_to_it_and_serves_nobody_on_the_way():
    layers = tee() | {"reservoirs": table("tank", [point(50, -30)])}
    result = qaudal.prepare(**layers, source_head=75, total_demand=3)
    links, nodes = result.details.links, result.details.nodes
    assert links.length.sum() == pytest.approx(330 / 0.9996, abs=0.3)
    assert nodes.head[~nodes.is_junction].tolist() == [75]
    assert demands(result)[50, 0] == pytest.approx(0.5, abs=0.002)


def test_a_sources_head_is_never_made_up(tmp_path):
    bare = tee() | {"reservoirs": table("tank", [point(0, 0)], id=["R"])}
    assert refusal(**bare) == {"no_head": ("R",)}
    result = qaudal.prepare(**bare, dem=slope(tmp_path))
    assert told(result.findings)["head_from_dem"] == ("R",)
    assert np.nanmax(result.details.nodes.head) == pytest.approx(10)
    assert "head_unused" in told(qaudal.prepare(**tee(), source_head=99).findings)


@pytest.mark.parametrize(
    ("material", "laid", "formula", "roughness"),
    [
        ("PVC", 2026, "H-W", 150),
        ("Fierro fundido", "15/03/2001", "H-W", (130 + 75) / 2),
        ("Fundición dúctil", 19500101, "H-W", 120),
        ("A.C.", None, "H-W", 140),
        ("PEAD", 2026, "D-W", 0.007e-3),
        ("acero", 1900, "C-M", 0.015),
    ],
)
def test_roughness_comes_from_material_and_age(material, laid, formula, roughness):
    layers = tee(Material=[material, "PVC"], Año=[laid, None])
    result = qaudal.prepare(**layers, year=2026, headloss=Headloss(formula))
    assert result.details.links.roughness[:2] == pytest.approx([roughness] * 2)
    assert any(line.startswith(f"'{material}' was read as") for line in result.log)


def test_a_measured_roughness_stays_and_an_unknown_material_is_named():
    layers = tee(id=["A", "B"], Material=["PVC", "bambú"], Rugosidad=[111, None])
    result = qaudal.prepare(**layers)
    assert result.details.links.roughness.tolist() == [111, 111, 150]
    assert told(result.findings)["as_plastic"] == ("B",)
    assert qaudal.prepare(**layers, default_roughness=90).details.links.roughness[2] == 90


def test_a_total_is_spread_by_length_and_the_sources_share_is_not_lost():
    result = qaudal.prepare(**tee(), total_demand=3, peak_factor=2)
    assert demands(result) == pytest.approx({(100, 0): 4, (200, 0): 1, (100, 100): 1}, abs=0.005)
    assert result.demand == pytest.approx(6, abs=1e-12)


def test_a_customer_goes_to_the_nearest_pipe_and_mostly_to_its_nearer_end():
    customers = table("clientes", [point(175, -10), point(104, 100)], Consumo=[8.0, 2.0])
    result = qaudal.prepare(
        **tee(), customers=reprojected(customers, "EPSG:3857"), customer_unit="m³/d"
    )
    wanted = {(100, 0): 2000 / DAY, (200, 0): 6000 / DAY, (100, 100): 2000 / DAY}
    assert demands(result) == pytest.approx(wanted, rel=1e-3)


def test_billed_volumes_are_not_taken_for_litres_a_second():
    customers = table("clientes", [point(200, 5)] * 3, Consumo=[0, 0, 18])
    assert "thirsty" in refusal(**tee(), customers=customers)
    assert qaudal.prepare(**tee(), customers=customers, total_demand=5).demand == pytest.approx(5)
    named = table("clientes", [point(200, 5)], consumo_m3_mes=[18])
    assert qaudal.prepare(**tee(), customers=named).demand == pytest.approx(18e3 * 12 / 365 / DAY)


def test_customers_that_are_far_or_nowhere_are_named():
    customers = table("clientes", [point(200, 5), point(900, 0)], id=["near", "far"])
    result = qaudal.prepare(**tee(), customers=customers)
    assert told(result.findings)["far_demand"] == ("far",)
    assert result.demand == pytest.approx(2 * 600 / DAY)
    undrawn = table("clientes", [point(200, 5), None], id=["near", "lost"])
    assert refusal(**tee(), customers=undrawn) == {"unplaced_demand": ("lost",)}
    assert "missing_field" in refusal(**tee(), customers=customers, customer_field="m3")


def test_people_are_spread_along_the_pipes_in_their_area_or_go_to_the_nearest():
    corners = [(100.5, -10, 200, 10), (90, 120, 110, 140)]
    areas = [shapely.box(*np.add(box, np.tile(ORIGIN, 2))) for box in corners]
    population = table("manzanas", areas, Población=[864, 432])
    result = qaudal.prepare(**tee(), population=population, per_capita=200)
    assert demands(result) == pytest.approx({(100, 0): 1, (200, 0): 1, (100, 100): 1}, abs=0.01)
    assert result.demand == pytest.approx(3, abs=1e-12)


def test_junctions_own_demands_are_kept_or_said_to_be_replaced():
    layers = {role.value: town()[role] for role in (Role.PIPES, Role.JUNCTIONS, Role.RESERVOIRS)}
    assert qaudal.prepare(**layers, peak_factor=2).details.nodes.demand[:4] == pytest.approx(
        [0.002, 0.004, 0.006, 0.009]
    )
    assert "demands_replaced" in told(qaudal.prepare(**layers, total_demand=1).findings)


def given(tables):
    return {role.value: layer for role, layer in tables.items()}


def test_a_new_estate_is_added_to_the_towns_demand_or_replaces_it_only_when_asked():
    estate = {"customers": table("viviendas", [point(200, 100)] * 72), "peak_factor": 2}  # 1 L/s
    with pytest.raises(QaudalError, match=r"already draw 10\.5 L/s.* new demand of 1 L/s"):
        qaudal.prepare(**given(town()), **estate)
    both = qaudal.prepare(**given(town()), **estate, demand_mode="add")
    assert 1000 * both.details.nodes.demand[:4] == pytest.approx([1, 2, 4, 4.5])
    assert (both.demand_before, both.demand) == pytest.approx((10.5, 11.5))
    assert "The demand was 10.5 L/s before, and is 11.5 L/s in the model." in both.log
    replaced = qaudal.prepare(**given(town()), **estate, demand_mode="replace")
    assert demands(replaced) == pytest.approx({(200, 100): 1})


def test_an_inflow_is_neither_replaced_nor_multiplied():
    layers = given(changed(town(), Role.JUNCTIONS, demand_lps=[1, 2, -3, 4]))
    result = qaudal.prepare(**layers, peak_factor=2)
    assert 1000 * result.details.nodes.demand[:4] == pytest.approx([2, 4, -3, 8])
    result = qaudal.prepare(**layers, total_demand=5, demand_mode="replace")
    assert result.demand == pytest.approx(5 - 3)


@pytest.mark.parametrize(
    "asked",
    [
        {"total_demand": 4},
        {
            "customers": table("c", [point(150, 5), point(150, 205)], demand_lps=[3, 1]),
            "customer_unit": "L/s",
        },
        {"customers": table("c", [point(150, 5)] * 3 + [point(150, 205)]), "total_demand": 4},
        {"population": table("p", [point(150, 5), point(150, 205)], pop=[1728, 576])},
        {"population": table("p", [shapely.box(*ORIGIN - 9, *ORIGIN + 300)], pop=[2304])},
    ],
)
def test_the_demand_of_a_part_that_is_left_out_does_not_move_to_the_rest(asked):
    lines = [*tee()["pipes"].geometry, line((100, 200), (200, 200))]
    layers = tee() | {"pipes": table("streets", lines)} | asked
    assert "too_much_left_out" in refusal(**layers)
    result = qaudal.prepare(**layers, max_left_out=50)
    assert result.demand == pytest.approx(3, abs=0.002)
    assert result.pieces["demand_lps"].tolist() == pytest.approx([3, 1], abs=0.002)
    assert result.findings[0].code == "coverage"


def main_with_a_branch(**columns):
    """A, B and C run in a line, and D leaves between A and B. E goes on from D, round a bend."""
    runs = [(0, 0, 100, 0), (100, 0, 200, 0), (200, 0, 300, 0), (100, 0, 100, 90), (100, 90, 0, 90)]
    lines = [line(run[:2], run[2:]) for run in runs]
    return tee() | {"pipes": table("red", lines, id=list("ABCDE"), **columns)}


@pytest.mark.parametrize(
    ("known", "wanted", "marks"),
    [
        ([200, None, 200, 50, None], [200, 200, 200, 50, 50], {"B": "run", "E": "run"}),
        ([200, None, None, None, 75], [200, 200, 200, 75, 75], dict.fromkeys("BCD", "run")),
        ([200, None, 150, 50, 50], [200, 150, 150, 50, 50], {"B": "neighbour"}),
        ([200, 150, 150, None, None], [200, 150, 150, 150, 150], dict.fromkeys("DE", "neighbour")),
    ],
)
def test_diameters_are_filled_along_a_run_on_request_and_marked(known, wanted, marks, tmp_path):
    layers = main_with_a_branch(diam_mm=known, roughness=[130] * 5)
    assert told(qaudal.prepare(**layers).findings)["diameters_missing"] == tuple(marks)
    result = qaudal.prepare(**layers, fill_missing=True, output_network=tmp_path / "n.gpkg")
    pipes = gpd.read_file(tmp_path / "n.gpkg", layer="pipes").set_index("id")
    assert pipes["diam_mm"].tolist() == wanted
    assert pipes["filled"].dropna().to_dict() == {k: f"diam_mm={v}" for k, v in marks.items()}
    assert ("filled_in_doubt" in told(result.findings)) == ("neighbour" in marks.values())


def test_materials_and_elevations_are_filled_on_request_and_stay_marked(tmp_path):
    layers = main_with_a_branch(
        Material=["acero", None, "acero", "PVC", "bambú"], Año=[1900, None, 1900, 2026, 2026]
    )
    places = [point(100, 0), point(200, 0), point(300, 0)]
    layers["junctions"] = table("nudos", places, id=list("KLM"), Cota=[10, None, 30])
    first, second = tmp_path / "a.gpkg", tmp_path / "b.gpkg"
    qaudal.prepare(**layers, fill_missing=True, year=2026, output_network=first)
    qaudal.prepare(first, output_network=second)
    for file in (first, second):
        pipes, nodes = (
            gpd.read_file(file, layer=n).set_index("id") for n in ("pipes", "junctions")
        )
        assert pipes.loc["B", ["Material", "roughness"]].tolist() == ["acero", 100]
        assert pipes.loc[["B", "E"], "filled"].tolist() == [
            "material=run; roughness=material",
            "roughness=assumed",
        ]
        assert nodes.loc["L", ["elev_m", "filled"]].tolist() == [
            pytest.approx(20),
            "elev_m=interpolated",
        ]
        assert nodes.loc[["K", "M"], "filled"].isna().all()


def test_all_that_is_missing_is_said_in_one_stop():
    pipes = main_with_a_branch(diam_mm=[200, None, 200, 50, 50])["pipes"]
    junctions = table("nudos", [point(100, 0), point(200, 0)], id=["K", "L"], Cota=[10, None])
    assert refusal(Severity.WARNING, pipes=pipes, junctions=junctions) == {
        "no_source": (),
        "no_elevation": ("L",),
        "diameters_missing": ("B",),
    }
    apart = {
        "pipes": pipes,
        "junctions": junctions,
        "reservoirs": table("r", [point(-9, 0)], head_m=[80]),
    }
    apart = added(
        {Role(name): layer for name, layer in apart.items()},
        Role.PIPES,
        line((-9, 0), (-2, 0)),
        id="F",
    )
    found = refusal(Severity.WARNING, **given(apart))  # also in the pieces that have no source yet
    assert (found["no_elevation"], found["diameters_missing"]) == (("L",), ("B",))
    assert refusal(Severity.WARNING, pipes=pipes).keys() == {
        "no_source",
        "no_dem",
        "diameters_missing",
    }


def test_a_utilitys_drawing_gives_back_the_town_that_it_was_drawn_from(tmp_path):
    truth, files = utility(tmp_path)
    given = {name.lower(): files[name] for name in ("PIPES", "RESERVOIRS", "DEM", "CUSTOMERS")}
    stored = tmp_path / "red.gpkg"
    made = qaudal.prepare(**given, customer_unit="m³/month", output_network=stored).details
    assert made.links.length.sum() == pytest.approx(truth.links.length.sum(), rel=2e-3)
    assert len(made.links) - len(made.nodes) == len(truth.links) - len(truth.nodes)  # its loops
    twin = np.linalg.norm(made.nodes.xy[:, None] - truth.nodes.xy, axis=2).argmin(axis=1)
    assert made.nodes.elevation == pytest.approx(truth.nodes.elevation[twin], abs=0.6)
    checked = qaudal.check(stored)
    assert (checked.errors, checked.warnings) == (0, 0)


def test_customers_or_a_dem_from_elsewhere_are_refused(tmp_path):
    assert "elsewhere" in refusal(**tee(), customers=table("c", [shapely.Point(-75, -12)], ""))
    dem = write_dem(tmp_path / "far.tif", np.ones((2, 2)), ORIGIN + 9000, 10, UTM)
    assert list(refusal(**tee(), dem=dem)) == ["dem_elsewhere"]


def test_a_population_of_1_point_250_is_not_read_as_a_decimal():
    blocks = table("blocks", [point(100, 0)], id=["M1"], Población=["1.250"])
    assert refusal(**tee(), population=blocks)["ambiguous_number"] == ("M1",)
