"""The zip in the real `qgis_process`."""

import subprocess

import pytest
from qgis.core import (
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelOutput,
    QgsVectorLayer,
)
from qgis.core import QgsProcessingModelChildParameterSource as Source

import qaudal
from qaudal.engine.network.io.inp import read_inp, write_inp
from qaudal.tests.support.epanet import epanet_heads
from qaudal.tests.support.public import public
from qaudal.tests.support.real_qgis import PYTHON, Qgis


def test_it_sizes_the_example(real_qgis, town, tmp_path):
    paths = {f"OUTPUT_{n}": tmp_path / f"{n}.gpkg" for n in ("PIPES", "JUNCTIONS")}
    inp = tmp_path / "diseño.inp"
    outcome = real_qgis.run(
        "sizepipes", **town, MIN_PRESSURE=18, MAX_EVALUATIONS=2000, OUTPUT_INP=inp, **paths
    )
    pipes, junctions = (QgsVectorLayer(str(path)) for path in paths.values())
    assert outcome.results["FEASIBLE"] is True and outcome.results["EVALUATIONS"] <= 2000
    assert sum(f["cost"] for f in pipes.getFeatures()) == pytest.approx(outcome.results["COST"])
    heads = epanet_heads(inp, 1e-6)
    assert min(heads[f["id"]] - f["elev_m"] for f in junctions.getFeatures()) >= 18 - 1e-3
    assert all("PVC" in rule.label() for rule in pipes.renderer().rootRule().children())
    assert "EPANET confirms" in outcome.log and "Lowest pressure" in outcome.log


def test_it_reaches_the_best_known_design_of_hanoi(real_qgis, tmp_path):
    network = read_inp(public("sizing/hanoi/network.inp"))
    write_inp(network.with_links(diameter=float("nan")), tmp_path / "blank.inp")
    results = real_qgis.run(
        "sizepipes",
        NETWORK=tmp_path / "blank.inp",
        CATALOGUE=public("sizing/hanoi/catalogue.csv"),
        MIN_PRESSURE=30,
        MAX_EVALUATIONS=300_000,
    ).results
    assert results["FEASIBLE"] and results["COST"] < 6_081_129


def test_an_impossible_limit_gives_the_nearest_design_in_spanish(town, tmp_path):
    outcome = Qgis(tmp_path, "es").run("sizepipes", **town, MIN_PRESSURE=40, MAX_EVALUATIONS=300)
    assert outcome.results["FEASIBLE"] is False
    assert "Presión más baja" in outcome.log or "Presión mínima" in outcome.log


def test_a_model_chains_two_algorithms(real_qgis, provider, town, tmp_path):
    size = QgsProcessingModelChildAlgorithm("qaudal:sizepipes")
    size.setChildId("size")
    settings = {**town, "MIN_PRESSURE": 18, "MAX_EVALUATIONS": 1000}
    for name, value in settings.items():
        size.addParameterSources(name, [Source.fromStaticValue(str(value))])
    simulate = QgsProcessingModelChildAlgorithm("qaudal:simulate")
    simulate.setChildId("simulate")
    simulate.addParameterSources("NETWORK", [Source.fromChildOutput("size", "OUTPUT_NETWORK")])
    output = QgsProcessingModelOutput("pressures")
    output.setChildId("simulate")
    output.setChildOutputName("OUTPUT_JUNCTIONS")
    simulate.setModelOutputs({"pressures": output})
    model = QgsProcessingModelAlgorithm("chain")
    model.addChildAlgorithm(size)
    model.addChildAlgorithm(simulate)
    model.updateDestinationParameters()
    assert model.toFile(str(tmp_path / "chain.model3"))

    (destination,) = (d.name() for d in model.destinationParameterDefinitions())
    real_qgis.run(tmp_path / "chain.model3", **{destination: tmp_path / "pressures.gpkg"})
    pressures = QgsVectorLayer(str(tmp_path / "pressures.gpkg"))
    expected = qaudal.size(**{name.lower(): value for name, value in settings.items()}).junctions
    assert [f["pressure_m"] for f in pressures.getFeatures()] == pytest.approx(
        list(expected["pressure_m"]), abs=1e-3
    )


def test_without_dependencies_it_loads_and_prints_the_command(town, tmp_path):
    qgis = Qgis(tmp_path)
    del qgis.environment["PYTHONPATH"]
    probe = subprocess.run([PYTHON, "-c", "import wntr"], env=qgis.environment)
    if probe.returncode == 0:
        pytest.skip("the system's Python has wntr")
    outcome = qgis.attempt("sizepipes", **town)
    assert outcome.code != 0 and "Traceback" not in outcome.log
    assert "wntr" in outcome.log and "installer/install.py" in outcome.log
