"""Any input gives a model or a Qaudal error."""

from contextlib import suppress
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import qaudal
from qaudal.engine.network.checks.problems import ProblemLog
from qaudal.engine.network.features import Role
from qaudal.engine.network.fields import FIELDS
from qaudal.engine.network.io.inspection import inspect_layers
from qaudal.engine.network.io.options import BuildOptions
from qaudal.engine.network.io.tabulate import tabulate
from qaudal.engine.network.model import Headloss
from qaudal.engine.network.topology.graph import connected_to_source
from qaudal.engine.runtime.errors import QaudalError
from qaudal.engine.sizing.inputs.catalogue_table import read_catalogue
from qaudal.engine.tables.files import read_table
from qaudal.engine.tables.numbers import read_numbers
from qaudal.engine.tables.units import Quantity
from qaudal.tests.support.generated import grid
from qaudal.tests.support.layers import (
    ORIGIN,
    UTM,
    added,
    built,
    changed,
    line,
    point,
    redrawn,
    table,
    town,
)

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=150)
NUMBERISH = st.text("0123456789.,-+eE /\"'$€½m", max_size=12)
CELLS = [
    None,
    np.nan,
    np.inf,
    -1,
    0,
    1e-9,
    0.1,
    5,
    130,
    1e14,
    10**400,
    True,
    date(2020, 1, 1),
    b"x",
]
CELLS += ["", "J1", "R", "1,234", "12,5", "{x}", "PRV", "GPV", "FCV", "closed", "cv", "0 9; 5 1"]


@seeded
@given(st.lists(st.one_of(NUMBERISH, st.text(max_size=6), st.floats(), st.integers(), st.none())))
def test_any_cell_is_a_finite_number_blank_or_named(cells):
    read = read_numbers(cells, Quantity.DIAMETER)
    assert not np.isinf(read.values).any()
    assert np.isnan(read.values[read.unreadable | read.ambiguous]).all()


@seeded
@given(
    st.lists(st.integers(-(10**9), 10**9), min_size=1), st.sampled_from([",.", ".,", " ,", "'."])
)
def test_numbers_read_back_in_any_convention(cents, marks):
    texts = [f"{amount / 100:,.2f}".translate(str.maketrans(",.", marks)) for amount in cents]
    assert list(read_numbers(texts).values) == [amount / 100 for amount in cents]


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("tables") / "any.csv"


@seeded
@given(
    st.sampled_from(
        [b"", b"diameter_mm,unit_cost\n100,5\n", b"DN;espesor;precio;C\n110;5;9;130\n"]
    ),
    st.one_of(st.binary(max_size=60), st.text('0123456789.,;\n"-e', max_size=40).map(str.encode)),
)
def test_any_file_is_a_catalogue_or_an_error(scratch, start, rest):
    scratch.write_bytes(start + rest)
    with suppress(QaudalError):
        catalogue = read_catalogue(read_table(scratch), Headloss.HAZEN_WILLIAMS)
        assert (np.diff(catalogue.diameter, prepend=0) > 0).all() and (
            catalogue.unit_cost > 0
        ).all()


def any_shape(rng):
    def place():
        return tuple(50 * rng.integers(0, 5, 2) + rng.choice([0, 0, 0, 0.003, 0.2, -0.4], 2))

    a, b, c = place(), place(), place()
    shapes = [None, shapely.Point(), shapely.Point(np.inf, 0), point(*a).buffer(60), line(a, a)]
    shapes += [shapely.MultiPoint([point(*a), point(*b)]), shapely.LineString([(0, 0), (1e9, 1e9)])]
    shapes += [shapely.GeometryCollection([point(*a), shapely.MultiLineString([line(a, b)])])]
    shapes += [
        shapely.MultiLineString([line(a, b), line(c, place())]),
        line(a, tuple(np.add(a, 0.2))),
    ]
    return shapes, [line(a, b), line(a, b, c), line(a, b, c, a)], point(*a)


def spoiled_town(rng):
    tables = town() if rng.random() < 0.7 else dict(tabulate(built(town())).tables)
    usual = {
        "elev_m": 5,
        "level_m": 1,
        "head_m": 50,
        "flow_lps": 5,
        "kind": "PRV",
        "setting": 20,
        "demand_lps": 0,
    }
    for _ in range(rng.integers(1, 7)):
        role, (odd, lines, dot) = (
            rng.choice(list(Role), p=[0.45, 0.2, 0.05, 0.05, 0.1, 0.15]),
            any_shape(rng),
        )
        as_line = role is Role.PIPES or (role in (Role.PUMPS, Role.VALVES) and rng.random() < 0.4)
        shape = (
            odd[rng.integers(len(odd))]
            if rng.random() < 0.2
            else lines[rng.integers(3)]
            if as_line
            else dot
        )
        size, what = len(tables.get(role, ())), rng.random()
        if what < 0.65 or not size:
            tables = added(
                tables,
                role,
                shape,
                **{f.name: usual[f.name] for f in FIELDS[role] if f.name in usual},
            )
        elif what < 0.75:
            tables = redrawn(tables, role, rng.integers(size), shape)
        elif what < 0.93:
            name = FIELDS[role][rng.integers(len(FIELDS[role]))].name
            cells = list(tables[role].columns.get(name, [None] * size))
            cells[rng.integers(size)] = CELLS[rng.integers(len(CELLS))]
            tables = changed(tables, role, **{name: cells})
        elif what < 0.98:
            tables[role] = replace(
                tables[role], crs=rng.choice(["", "EPSG:4326", "nonsense", "EPSG:3857"])
            )
        else:
            tables[role] = table(role.value, [])
    return tables


def assert_sound(network):
    nodes, links = network.nodes, network.links
    assert len(set(nodes.id)) == len(nodes) and len(set(links.id)) == len(links)
    assert (links.start != links.end).all() and (links.length[links.is_pipe] > 0).all()
    assert np.isfinite([nodes.elevation, nodes.demand]).all()
    assert np.isfinite(nodes.head[~nodes.is_junction]).all()
    assert connected_to_source(network, np.ones(len(links), bool)).all()


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(4))
def test_any_layers_give_a_sound_model_or_an_error(seed):
    rng, models = np.random.default_rng(seed), 0
    for trial in range(30):
        tables = spoiled_town(rng)
        options = BuildOptions(
            tolerance=rng.choice([0, 0.5, 0.5, 60]), join_crossings=rng.random() < 0.3
        )
        with suppress(QaudalError):
            assert_sound(built(tables, tolerance=options.tolerance))
            models += 1
        if trial % 2:
            inspect_layers(tables, options, ProblemLog())
            continue
        areas = table("areas", any_shape(rng)[0][3:6], pop=[10] * 3)
        given = {role.value: layer for role, layer in tables.items()}
        given |= {"snap_tolerance": options.tolerance, "join_crossings": options.join_crossings}
        given |= {"join_distance": 10 * (trial % 4), "fill_missing": True, "max_left_out": 100}
        with suppress(QaudalError):
            result = qaudal.prepare(
                **given, population=areas, total_demand=7, demand_mode="replace"
            )
            assert_sound(result.details)
            assert result.details.nodes.demand.sum() <= 0.007 + 1e-12
    assert models > 5


@pytest.mark.parametrize("seed", range(5))
def test_shaking_and_shuffling_the_drawing_leaves_the_network(seed):
    rng, network = np.random.default_rng(seed), grid(7, 7, seed, looped=0.5, sources=2)
    tables = dict(
        tabulate(replace(network.with_nodes(xy=network.nodes.xy + ORIGIN), crs=UTM)).tables
    )
    pipes, order = tables[Role.PIPES], rng.permutation(len(network.links))
    shaken = shapely.transform(pipes.geometry, lambda xy: xy + rng.uniform(-0.3, 0.3, xy.shape))
    shaken = np.where(rng.random(len(order)) < 0.5, shaken, shapely.reverse(shaken))
    tables[Role.PIPES] = table("pipes", shaken[order], id=[network.links.id[row] for row in order])

    def joins(model):
        pairs = zip(model.links.id, model.links.start, model.links.end, strict=True)
        return {name: {model.nodes.id[start], model.nodes.id[end]} for name, start, end in pairs}

    assert joins(built(tables)) == joins(network)
