"""A plan's scale and sheets, before QGIS draws them."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

import qaudal
from qaudal.engine.network.plane import reproject
from qaudal.engine.report.content import Layer
from qaudal.engine.report.plan import Ground
from qaudal.tests.released.samples import TOWN, layers


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    path = tmp_path_factory.mktemp("plan") / "town.gpkg"
    qaudal.example(pipe_count=300, output_network=path)
    found = qaudal.pressure_profile(path, min_pressure=0).details.network
    return found.with_links(vertices=None)


def drawn(network, **how):
    ground, links = Ground(network), network.links
    return ground.drawing([ground.marks(Layer("", links.is_pipe), links.id)], **how)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "+proj=utm +zone=18 +south +units=ft"])
def test_the_map_is_in_true_metres_from_any_system(network, crs):
    moved = network.with_nodes(xy=reproject(network.nodes.xy, network.crs, crs))
    lengths = [shapely.length(drawn(n).marks[0].shapes) for n in (network, replace(moved, crs=crs))]
    assert np.allclose(*lengths, rtol=0.002)


def test_with_no_system_only_the_stated_lengths_give_a_scale(network):
    sketch = replace(network.with_nodes(xy=network.nodes.xy * 3), crs="")
    drawing, pipes = drawn(sketch), network.links.is_pipe
    assert drawing.to_scale and not drawing.crs
    total = shapely.length(drawing.marks[0].shapes).sum()
    assert total == pytest.approx(network.links.length[pipes].sum(), rel=0.02)
    assert not drawn(sketch.with_links(length=100.0)).to_scale
    assert drawn(sketch.with_nodes(xy=np.nan)) is None


@pytest.mark.parametrize("most", [2, 30])
def test_the_sheets_show_every_pipe(network, most):
    drawing = drawn(network, most_sheets=most)
    views = drawing.sheets or [drawing.whole]
    covered = shapely.union_all([shapely.box(*view.bounds) for view in views])
    assert shapely.covers(covered, drawing.marks[0].shapes).all()
    assert len({view.name for view in views}) == len(views) <= most
    assert drawing.crowded == (most == 2)


def test_a_plan_gives_its_demand_and_tells_a_source_from_a_junction_of_the_same_id():
    given = layers(TOWN)
    shared = given["reservoirs"]["id"] = given["junctions"]["id"][0]
    plan = qaudal.size(**given, max_evaluations=50).plans["plan"]()
    ends = {name for column in plan.annexes[0].columns[1:3] for name in column.values}
    assert {shared, f"Reservoir {shared}"} <= ends
    total = given["junctions"]["demand_lps"].sum()
    assert any(f"Total demand: {total:.2f} L/s" in str(block) for block in plan.blocks)
