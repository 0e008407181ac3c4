"""What release 0.1.0 stored opens whole today. `write.py` made the files."""

import json
import shutil

import numpy as np
import pytest
from qgis.core import QgsVectorLayer

import qaudal
from qaudal.engine.sectors import checkpoints
from qaudal.tests.released.samples import BY_SECTOR, CITY, FILES, NETWORK, TOWN, stored_designs
from qaudal.tests.support.epanet import epanet_heads
from qaudal.tests.support.rounding import solve_otherwise

EXPECTED = json.loads((FILES / "expected.json").read_text())
ROLES = ("pipes", "junctions", "reservoirs", "tanks", "pumps", "valves")


@pytest.fixture
def stored(tmp_path):
    """A copy, because QGIS writes to a GeoPackage that it opens."""
    return shutil.copy(NETWORK, tmp_path)


def assert_same_period(model):
    found, wanted = epanet_heads(model, steps=99), EXPECTED["heads"]["period"]
    assert sorted(found) == sorted(wanted)
    for node, heads in wanted.items():
        assert found[node] == pytest.approx(heads, abs=2e-3), node


def test_a_geopackage_gives_the_same_heads_and_keeps_the_users_fields(stored):
    result = qaudal.simulate(stored, hour=3)
    heads = dict(zip(result.junctions["id"], result.junctions["head_m"], strict=True))
    assert heads == pytest.approx(EXPECTED["heads"]["at_hour_3"], abs=2e-3)
    assert result.pipes["id"].tolist() == ["1", "2", "2.2", *"3456789"]
    assert set(result.pipes["calle"]) == {"Av. Ñandú"}


def test_its_patterns_controls_and_rules_run_the_same_period(stored, tmp_path):
    qaudal.export_epanet(stored, output_inp=tmp_path / "model.inp")
    assert_same_period(tmp_path / "model.inp")


def test_it_survives_being_saved_again(stored, tmp_path):
    qaudal.simulate(stored, hour=3, output_network=tmp_path / "again.gpkg")
    qaudal.export_epanet(tmp_path / "again.gpkg", output_inp=tmp_path / "model.inp")
    assert_same_period(tmp_path / "model.inp")


def test_its_layers_carry_the_operations_one_by_one(stored, tmp_path):
    layers = {role: f"{stored}|layername={role}" for role in ROLES}
    qaudal.export_epanet(**layers, output_inp=tmp_path / "model.inp")
    assert_same_period(tmp_path / "model.inp")


def test_its_layers_carry_the_operations_in_qgis(process, stored, tmp_path):
    layers = {role.upper(): QgsVectorLayer(f"{stored}|layername={role}", role) for role in ROLES}
    process("exportepanet", **layers, OUTPUT_INP=tmp_path / "model.inp")
    assert_same_period(tmp_path / "model.inp")


@pytest.mark.parametrize(("job", "keywords"), stored_designs().items(), ids=list(stored_designs()))
def test_a_stored_design_is_the_same_design(job, keywords):
    result = getattr(qaudal, job)(TOWN, **keywords)
    assert result.pipes["diam_mm"].tolist() == pytest.approx(EXPECTED[job]["diam_mm"])
    assert result.cost == pytest.approx(EXPECTED[job]["cost"])


@pytest.fixture
def last_bits_as_written(monkeypatch):
    """The release's stamps have the solver's heads bit for bit, as on the computer that wrote them.

    `stamped.npz` has every array of floats that went into them. One that differs from its stored
    array by rounding alone is stamped as that. Any other difference still spoils the stamp.
    """
    with np.load(FILES / "stamped.npz") as stored:
        written = list(stored.values())

    def spelt(value, real=checkpoints._exactly):
        if isinstance(value, np.ndarray) and value.dtype == float:
            near = [
                each
                for each in written
                if each.shape == value.shape and np.allclose(each, value, 1e-7, 1e-7, True)
            ]
            finite = np.isfinite(value)
            value = min(near, key=lambda x: np.abs(x[finite] - value[finite]).sum(), default=value)
        return real(value)

    monkeypatch.setattr(checkpoints, "_exactly", spelt)


@pytest.mark.parametrize("rounding", [0, 1e-11])
@pytest.mark.parametrize("job", BY_SECTOR)
def test_checkpoints_are_resumed(job, rounding, last_bits_as_written, monkeypatch, tmp_path):
    solve_otherwise(monkeypatch, rounding)
    keywords, layer, field = BY_SECTOR[job]
    folder = shutil.copytree(FILES / job, tmp_path / job)
    result = getattr(qaudal, job)(CITY, checkpoints=folder, **keywords)
    assert result.sectors_resumed == EXPECTED[job]["resumed"], "\n".join(result.log)
    assert getattr(result, layer)[field].tolist() == pytest.approx(EXPECTED[job][field], abs=0.02)


@pytest.mark.parametrize("job", BY_SECTOR)
def test_checkpoints_of_another_question_are_not(job, last_bits_as_written, tmp_path):
    folder = shutil.copytree(FILES / job, tmp_path / job)
    result = getattr(qaudal, job)(CITY, checkpoints=folder, min_pressure=17, **BY_SECTOR[job][0])
    assert result.sectors_resumed == 0
