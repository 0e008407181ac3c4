"""Every job's results, against the field table and against the release."""

import json

import pytest

from qaudal.engine.network.fields import FIELDS
from qaudal.engine.network.results import fields_of
from qaudal.tests.network.test_result_fields import declarations
from qaudal.tests.released.samples import FILES, RUNS, largest_values, written

LARGEST = json.loads((FILES / "expected.json").read_text())["largest"]
# These write networks and sample inputs, not results.
WITH_RESULTS = [
    run for run in RUNS if run not in ("example", "utility_example", "import_epanet", "apply")
]


@pytest.mark.parametrize("run", WITH_RESULTS)
def test_every_field_and_every_code_is_declared(run):
    inputs = {field.name for fields in FIELDS.values() for field in fields} | {"pattern"}
    known = inputs | {field.name for field in declarations()}
    result = RUNS[run]()
    assert {type(value) for value in result.values.values()} <= {bool, int, float, str, type(None)}
    for layer, table in result.layers.items():
        assert {name.removesuffix("_in") for name in written(table)} - known == set(), layer
        for name, field in fields_of(table).items():
            if field.codes and name in table.columns:
                assert set(table.columns[name]) <= {*field.codes, None}, f"{layer}.{name}"


@pytest.mark.parametrize("run", [run for run in LARGEST if LARGEST[run]])
def test_fields_are_in_the_units_of_the_release(run):
    """A better search changes a value a little; a conversion missed or made twice, a lot."""
    found = largest_values(RUNS[run]())
    ratios = {name: found[name] / value for name, value in LARGEST[run].items() if name in found}
    assert ratios
    assert {name: ratio for name, ratio in ratios.items() if not 1 / 30 < ratio < 30} == {}
