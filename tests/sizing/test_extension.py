"""Extending a town: only the new pipes are sized, and nobody is made worse off."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

import qaudal
from qaudal.engine.hydraulics.confirm import confirm
from qaudal.engine.network.features import Role
from qaudal.engine.network.io.inp import read_inp, write_inp
from qaudal.engine.network.io.tabulate import tabulate
from qaudal.engine.tables.table import Table
from qaudal.tests.support.criteria import GENERAL, broken
from qaudal.tests.support.generated import grid
from qaudal.tests.support.layers import UTM, keywords

JOB = {"sizes": (50, 75, 100, 150), "price_a": 0.03, "price_b": 1.5, "default_roughness": 140}


def old_town(folder, hill=0.0):
    """J9 is the far corner. J3 may be on a hill."""
    network = grid(3, 3, diameter=0.15, source_above=30.0)
    network = network.with_nodes(elevation=network.nodes.elevation + hill * (np.arange(10) == 2))
    network = network.with_nodes(xy=network.nodes.xy + np.array([500_000, 8_600_000]))
    write_inp(network, folder / "town.inp")
    return network


def suburb(network, demand=2.0, gap=0.0):
    """A street from the middle of the pipe J8-J9, and a lane off its middle."""
    tee = network.nodes.xy[7:9].mean(axis=0) - [0, gap]
    lines = [[tee, tee + [0, -300]], [tee + [0, -150], tee + [200, -150]]]  # noqa: RUF005
    pipes = Table(
        "streets", {"id": ["P1", "lane"], "ward": ["a", "b"]}, shapely.linestrings(lines), UTM
    )
    places = shapely.points(tee + np.array([[10, -300], [200, -140], [195, -160]]))
    homes = Table("homes", {"demanda": [demand] * 3, "cota": [101, 103, 104]}, places, UTM)
    return {"new_pipes": pipes, "new_customers": homes}


def pressures(network):
    return dict(zip(network.nodes.id, confirm(network).head - network.nodes.elevation, strict=True))


def test_only_the_new_pipes_are_sized_and_they_carry_their_customers(tmp_path):
    network = old_town(tmp_path)
    given = {**JOB, **suburb(network), "criteria": "general", "output_inp": tmp_path / "new.inp"}
    result = qaudal.size(tmp_path / "town.inp", **given)
    done = read_inp(tmp_path / "new.inp")
    new = np.array([name.startswith("new_") for name in done.links.id])
    assert result.feasible and broken(done, GENERAL, sized=new) == set()
    assert done.links.diameter[~new] == pytest.approx(0.15)
    assert done.links.length[new].sum() == pytest.approx(500, rel=1e-3)
    assert done.nodes.demand.sum() - network.nodes.demand.sum() == pytest.approx(0.006)
    assert done.nodes.elevation[[name[0] == "C" for name in done.nodes.id]].tolist() == [101, 104]
    assert result.pipes["diam_mm"].tolist()[-2:] == [100, 100]
    assert result.pipes["ward"].tolist()[-2:] == ["a", "b"]
    assert result.cost == pytest.approx(500 * 30, rel=1e-3)


@pytest.mark.parametrize(("demand", "feasible"), [(0.3, True), (5.0, False)])
def test_a_customer_who_is_low_today_may_not_lose_much(demand, feasible, tmp_path):
    network = old_town(tmp_path, hill=25.0)
    result = qaudal.size(tmp_path / "town.inp", **JOB, **suburb(network, demand))
    before, after = pressures(network)["J3"], pressures(result.details.network)["J3"]
    assert before < 15 and result.feasible == feasible == (after > before - 0.5)
    assert [f.features for f in result.findings if f.code == "low_today"] == [("J3",)]


def test_a_selection_of_the_network_s_own_pipes_is_sized(tmp_path):
    pipes = tabulate(old_town(tmp_path, hill=25.0)).tables[Role.PIPES]
    rows = [pipes.columns["id"].index(name) for name in ("P7", "P13")]  # the two that reach J9
    chosen = replace(pipes, columns={"id": ["P7", "P13"]}, geometry=pipes.geometry[rows])
    result = qaudal.size(tmp_path / "town.inp", **JOB, new_pipes=chosen)
    assert result.feasible
    assert np.flatnonzero(result.pipes["diam_mm"] != 150).tolist() == rows


def test_a_selection_in_layers_gets_its_customers_and_keeps_its_attributes():
    network = grid(2, 3, looped=0.0, diameter=0.15).with_nodes(demand=0.0)
    network = network.with_nodes(xy=network.nodes.xy + np.array([500_000, 8_600_000]))
    tables = tabulate(replace(network.with_nodes(demand=[1e-3, *[0] * 6]), crs=UTM)).tables
    pipes = tables[Role.PIPES]
    pipes.columns["street"] = list("abcdef")
    pipes.columns["diam_mm"][-1] = None
    chosen = Table("chosen", {}, pipes.geometry[-1:], UTM)
    homes = Table("homes", {"q": [6], "z": [104]}, shapely.centroid(chosen.geometry), UTM)
    given = {**JOB, **keywords(tables), "new_pipes": chosen, "new_customers": homes}
    result = qaudal.size(**given, max_velocity=1)
    assert result.feasible and result.pipes["street"].tolist() == list("abcdef")
    assert result.pipes["diam_mm"].tolist() == [*[150] * 5, 100]


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda given: {"new_customers": given["new_customers"]}, "no new pipes"),
        (lambda given: _homes(given, demanda=[1, 1, 1]), "no elevation"),
        (lambda given: _homes(given, demanda=[1, None, 1], cota=[1, 1, 1]), "row 2"),
        (lambda given: _homes(given, cota=[1, 1, 1]), "demand_lps"),
    ],
)
def test_bad_customers_are_refused(change, said, tmp_path):
    given = change(suburb(old_town(tmp_path)))
    with pytest.raises(qaudal.QaudalError, match=said):
        qaudal.size(tmp_path / "town.inp", **JOB, **given)


def test_new_pipes_that_stop_short_of_the_network_are_named(tmp_path):
    given = suburb(old_town(tmp_path), gap=5.0)
    with pytest.raises(qaudal.QaudalError, match="P1, lane do not join"):
        qaudal.size(tmp_path / "town.inp", **JOB, **given)


def _homes(given, **columns):
    return {**given, "new_customers": replace(given["new_customers"], columns=columns)}
