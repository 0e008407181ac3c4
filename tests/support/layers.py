"""A small network as layers, and ways to spoil it.

    J4 ─P4─ J3
    │P5     │P3
R ─P1─ J1 ─P2─ J2
"""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from pyproj import Transformer

from qaudal.engine.network.features import Role
from qaudal.engine.network.io.build import build
from qaudal.engine.network.io.options import BuildOptions
from qaudal.engine.runtime.errors import QaudalError
from qaudal.engine.tables.table import Table

UTM = "EPSG:32718"
ORIGIN = np.array([500_000.0, 8_650_000.0])
SIDE = 100 / 0.9996  # UTM's scale on its central meridian
AT = {"R": (0, 0), "J1": (100, 0), "J2": (200, 0), "J3": (200, 100), "J4": (100, 100)}
RUNS = [("R", "J1"), ("J1", "J2"), ("J2", "J3"), ("J3", "J4"), ("J4", "J1")]


def point(x, y):
    return shapely.Point(ORIGIN + np.array([x, y]))


def line(*places):
    return shapely.LineString([ORIGIN + AT.get(place, place) for place in places])


def table(name, shapes, crs=UTM, **columns):
    geometry = np.full(len(shapes), None, object)
    geometry[:] = shapes
    return Table(name, columns, geometry, crs)


def town():
    return {
        Role.PIPES: table(
            "pipes",
            [line(*run) for run in RUNS],
            id=["P1", "P2", "P3", "P4", "P5"],
            diam_mm=[203.2, 152.4, 101.6, 101.6, 152.4],
            roughness=[130.0] * 5,
        ),
        Role.JUNCTIONS: table(
            "junctions",
            [point(*AT[name]) for name in ("J1", "J2", "J3", "J4")],
            id=["J1", "J2", "J3", "J4"],
            elev_m=[10.0, 20.0, 30.0, 12.5],
            demand_lps=[1.0, 2.0, 3.0, 4.5],
        ),
        Role.RESERVOIRS: table("reservoirs", [point(0, 0)], id=["R"], head_m=[80.0]),
    }


def changed(tables, role, without=(), **columns):
    """With these columns in place of those."""
    kept = {name: cells for name, cells in tables[role].columns.items() if name not in without}
    return {**tables, role: replace(tables[role], columns=kept | columns)}


def redrawn(tables, role, row, shape):
    geometry = tables[role].geometry.copy()
    geometry[row] = shape
    return {**tables, role: replace(tables[role], geometry=geometry)}


def added(tables, role, shape, **cells):
    """With one more feature, whose other cells are the last feature's."""
    old = tables.get(role) or table(role.value, [])
    columns = {name: [*values, values[-1]] for name, values in old.columns.items()}
    for name, value in cells.items():
        columns[name] = [*old.columns.get(name, [None] * len(old)), value]
    return {**tables, role: table(old.name, [*old.geometry, shape], old.crs, **columns)}


def reprojected(layer, crs):
    move = Transformer.from_crs(layer.crs, crs, always_xy=True).transform
    geometry = shapely.transform(layer.geometry, lambda xy: np.column_stack(move(*xy.T)))
    return replace(layer, geometry=geometry, crs=crs)


def built(tables, **options):
    return build(tables, BuildOptions(**options)).network


def told(findings):
    """The features named under each code."""
    features = {}
    for finding in findings:
        features[finding.code] = features.get(finding.code, ()) + finding.features
    return features


def refused(tables, **options):
    with pytest.raises(QaudalError) as error:
        built(tables, **options)
    return told(error.value.findings)


def ends(network, link):
    links = network.links
    row = links.index[link]
    return network.nodes.id[links.start[row]], network.nodes.id[links.end[row]]


def assert_is_the_town(network, rtol=1e-5):
    """Against the figures above, not against another run of the builder."""
    nodes, links = network.nodes, network.links
    assert nodes.id == ("J1", "J2", "J3", "J4", "R")
    assert [set(ends(network, name)) for name in links.id] == [set(run) for run in RUNS]
    np.testing.assert_allclose(links.length, SIDE, rtol)
    np.testing.assert_allclose(links.diameter, [0.2032, 0.1524, 0.1016, 0.1016, 0.1524], rtol)
    np.testing.assert_allclose(links.roughness, 130)
    np.testing.assert_allclose(nodes.elevation, [10, 20, 30, 12.5, 80], rtol)
    np.testing.assert_allclose(nodes.demand, [0.001, 0.002, 0.003, 0.0045, 0], rtol)


def keywords(tables):
    """As a job takes them."""
    return {role.value: layer for role, layer in tables.items()}


def coded_town():
    """With an old pipe, and valves whose ids are the pipes', all in codes of a utility's own."""
    tables = changed(
        added(town(), Role.PIPES, line("J1", "J3")),
        Role.PIPES,
        id=[1, 2, 3, 4, 5, 6],
        status=["01"] * 5 + ["02"],
        material=["PVC"] * 4 + ["X9"] * 2,
    )
    valves = table(
        "valves",
        [point(x, 0) for x in (20, 150, 40, 60, 80)],
        id=[1, 2, 3, 4, 5],
        valve=["wv", "wv", "bov", "arv", "sv"],
    )
    return {**tables, Role.VALVES: valves}
