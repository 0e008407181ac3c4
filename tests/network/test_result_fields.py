"""Result fields: their declarations, and the way from SI columns to users' tables."""

import importlib
import pkgutil

import numpy as np
import pytest

from qaudal.engine.analysis import breach_fields
from qaudal.engine.api.results.layers import link_layer, with_columns
from qaudal.engine.example import town
from qaudal.engine.network import results
from qaudal.engine.network.io.tabulate import tabulate
from qaudal.engine.network.results import common, failures, fields_of, result_table, valves
from qaudal.engine.runtime.i18n import set_language
from qaudal.engine.tables.si import from_si, to_si
from qaudal.engine.tables.table import Table


def declarations():
    topics = [name for _, name, _ in pkgutil.iter_modules(results.__path__)]
    modules = [importlib.import_module(f"{results.__name__}.{name}") for name in topics]
    found = (value for module in (*modules, breach_fields) for value in vars(module).values())
    return {value for value in found if isinstance(value, results.ResultField)}


@pytest.mark.parametrize(
    ("si", "unit", "shown"),
    [
        (0.0125, "L/s", 12.5),
        (0.3, "mm", 300),
        (2500, "km", 2.5),
        (7500, "kW", 7.5),
        (0.25, "%", 25),
        (5400, "h", 1.5),
        (0.01, "m/km", 10),
        (0.01, "m³/h", 36),
        (3, "m³", 3),
    ],
)
def test_numbers_go_to_users_units_and_back(si, unit, shown):
    assert (from_si(si, unit), to_si(shown, unit)) == pytest.approx((shown, si), rel=1e-12)


def test_an_unknown_unit_is_not_taken_for_si():
    with pytest.raises(ValueError, match="furlongs"):
        from_si(1.0, "furlongs")


def test_a_name_fits_a_shapefile_and_ends_in_the_unit_that_it_is_written_in():
    endings = {"lps": "L/s", "mm": "mm", "m": "m", "ms": "m/s", "m3": "m³", "h": "h"}
    for field in declarations():
        assert len(field.name) <= 10
        if field.kind is float:  # rank_m3 is a rank by volume
            assert field.unit == endings.get(field.name.rpartition("_")[2], field.unit), field.name
        assert len(field.shown([None])) == 1  # its unit is known


def test_declared_columns_are_converted_and_plain_ones_are_not():
    columns = {common.FLOW: [0.002, None], valves.LEAKAGE_SAVED: [0.12345, 0], "own": [1, 2]}
    table = result_table("plans", columns)
    np.testing.assert_equal(
        table.columns, {"flow_lps": [2, np.nan], "leak_saved": [12.3, 0], "own": [1, 2]}
    )
    assert set(fields_of(table)) == {"flow_lps", "leak_saved"}


def test_a_layer_takes_si_columns():
    mapped = tabulate(town(24))
    flow = np.arange(len(mapped.network.links)) / 1000
    table = link_layer(mapped, {failures.UNMET: flow, "plain": flow}, summed=[failures.UNMET])
    assert table.columns["unmet_lps"] == pytest.approx(np.arange(len(table)))
    assert table.columns["plain"] == pytest.approx(flow[: len(table)])


def test_a_users_field_of_the_same_name_is_kept_and_is_no_result_field():
    table = with_columns(Table("pipes", {"cost": [5.0], "zone": ["north"]}), {common.COST: [7.0]})
    table = with_columns(table, {common.FLOW: [0.001]})
    assert {name: list(values) for name, values in table.columns.items()} == {
        "cost_in": [5],
        "zone": ["north"],
        "cost": [7],
        "flow_lps": [1],
    }
    assert set(fields_of(table)) == {"cost", "flow_lps"}


def test_an_alias_is_translated_and_has_its_unit():
    set_language("es")
    assert (common.FLOW.alias, valves.ZONE.alias) == ("Caudal (L/s)", "Zona de presión")
