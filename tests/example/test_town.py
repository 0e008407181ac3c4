from pathlib import Path

import numpy as np
import pytest

import qaudal
from qaudal.engine.example import price_list, town
from qaudal.engine.hydraulics.confirm import confirm
from qaudal.engine.runtime.errors import QaudalError


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("pipes", "fall", "sources"),
    [(20, 0, 1), (33, 9, 1), (320, 70, 1), (600, 115, 1), (2000, 60, 3)],
)
def test_a_town_is_as_asked_and_works(pipes, fall, sources, seed):
    network = town(pipes, fall, seed, source_above=30, sources=sources)
    nodes = network.nodes
    ground = nodes.elevation[nodes.is_junction]
    assert len(network.links) == pipes
    assert np.ptp(ground) == pytest.approx(fall, abs=0.011)
    assert nodes.head[~nodes.is_junction] == pytest.approx([ground.max() + 30] * sources)
    assert (confirm(network).head - nodes.elevation)[nodes.is_junction].min() > 10
    assert set(np.round(network.links.diameter * 1000, 1)) <= set(
        price_list(network).columns["diameter_mm"]
    )


def test_the_seed_decides_the_town():
    assert np.array_equal(town(seed=4).nodes.xy, town(seed=4).nodes.xy)
    assert not np.array_equal(town(seed=4).nodes.xy, town(seed=5).nodes.xy)


def test_a_town_too_small_is_refused():
    with pytest.raises(QaudalError, match="at least 20 pipes"):
        town(5)


@pytest.mark.parametrize("pipes", [20, 320])
def test_the_raw_layers_make_the_same_town(pipes, tmp_path):
    made = qaudal.example(pipe_count=pipes, output_terrain=tmp_path / "terrain.asc")
    prepared = qaudal.prepare(
        pipes=made.streets, reservoirs=made.source, dem=tmp_path / "terrain.asc", total_demand=5
    ).details
    own, theirs = (np.lexsort(n.nodes.xy.round(1).T) for n in (made.details, prepared))
    assert prepared.nodes.elevation[theirs] == pytest.approx(
        made.details.nodes.elevation[own], abs=0.15
    )


def test_a_utilitys_layers_stop_at_first_and_then_give_the_true_town(tmp_path):
    made = qaudal.utility_example(output_terrain=tmp_path / "dem.asc")
    names = ("pipes", "junctions", "reservoirs", "pumps", "valves", "customers")
    given = {name: getattr(made, name) for name in names} | {"dem": tmp_path / "dem.asc"}
    with pytest.raises(QaudalError, match="of the pipe length") as stop:
        qaudal.prepare(**given)
    assert set(stop.value.result.joins["kind"]) == {"gap", "overshoot", "crossing", "doubled"}
    report = tmp_path / "report.html"
    result = qaudal.prepare(
        **given, join_distance=3, fill_missing=True, peak_factor=2.5, output_report=report
    )
    mended, true = result.details, made.details
    assert len(mended.links) - len(mended.nodes) == len(true.links) - len(true.nodes)  # its loops
    assert mended.links.length.sum() == pytest.approx(true.links.length.sum(), rel=2e-3)
    assert mended.nodes.demand.sum() == pytest.approx(true.nodes.demand.sum(), rel=1e-3)
    assert result.joins["caution"].notna().sum() == 1  # the cut between the pressure zones
    page = report.read_text()
    assert all(f"<td>{name}</td>" in page for name in (*result.joins["id"], "Abandonada"))


def test_the_example_has_the_ages_for_a_replacement_plan(tmp_path):
    qaudal.example(pipe_count=60, output_network=tmp_path / "town.gpkg")
    planned = qaudal.replacement_plan(tmp_path / "town.gpkg").pipes
    assert planned["install_yr"].between(1965, 2020).all() and planned["breaks"].sum() > 0


def test_the_joins_are_reviewed_on_the_map_after_a_stop(real_qgis):
    seen = real_qgis.desktop(Path(__file__).with_name("utility_in_the_desktop.py"))
    layers = {"PIPES", "JUNCTIONS", "RESERVOIRS", "PUMPS", "VALVES", "CUSTOMERS", "DEM"}
    assert set(seen["chosen"]) == layers
    assert not seen["first"] and "of the pipe length" in seen["log"]
    assert seen["second"]["JOINS_PENDING"] == 0 and seen["second"]["LENGTH_USED"] > 99
