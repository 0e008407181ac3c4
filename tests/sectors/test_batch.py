"""Every algorithm, many times over in one process: alone, in a model and in the batch dialog."""

import gc
import os
import tempfile
import threading
from collections import Counter
from pathlib import Path

import geopandas as gpd
import pytest
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
)
from qgis.core import QgsProcessingModelChildParameterSource as Source
from qgis.PyQt.QtCore import QCoreApplication, QEvent

import qaudal
from qaudal.engine.runtime.i18n import set_language
from qaudal.plugin.model import TITLES, load_model, model_path
from qaudal.plugin.provider import algorithms
from qaudal.scripts.build_model import build_model
from qaudal.tests.sectors.every_algorithm import first_output, fresh, make_inputs

NAMES = list(algorithms())


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    return make_inputs(tmp_path_factory.mktemp("inputs"))


def census():
    """What a run could leave in the process: objects of ours, layers, threads and open files."""
    gc.collect()
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)  # as an idle QGIS does
    gc.collect()
    kinds = Counter(map(type, gc.get_objects()))
    counts = {
        kind.__name__: count
        for kind, count in kinds.items()
        if str(kind.__module__).startswith("qaudal") or kind.__name__ == "QgsVectorLayer"
    }
    threads = sum(thread.name.startswith("qaudal") for thread in threading.enumerate())
    return Counter(counts, threads=threads, files=len(list(Path("/proc/self/fd").iterdir())))


def values(results):
    return {key: value for key, value in results.items() if not key.startswith("OUTPUT_")}


def run(algorithm, parameters):
    context, feedback = QgsProcessingContext(), QgsProcessingFeedback()
    context.setProject(QgsProject.instance())
    results, succeeded = algorithm.run(parameters, context, feedback)
    assert succeeded, feedback.textLog()
    return results


def as_model(name, parameters):
    model, child = QgsProcessingModelAlgorithm(), QgsProcessingModelChildAlgorithm(f"qaudal:{name}")
    child.setChildId("step")
    for key, value in parameters.items():
        child.addParameterSources(key, [Source.fromStaticValue(value)])
    model.addChildAlgorithm(child)
    return model


@pytest.mark.parametrize("name", NAMES)
def test_it_runs_again_and_again_and_leaves_nothing(
    name, inputs, provider, tmp_path, cache, monkeypatch
):
    scratch, algorithm = tmp_path / "scratch", provider.algorithm(name)
    scratch.mkdir()
    monkeypatch.chdir(scratch)
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    environment = dict(os.environ)

    def parameters(turn):
        given = fresh(name, inputs[name], tmp_path / f"own{turn}.gpkg")
        return given | first_output(algorithm, tmp_path / f"out{turn}")

    def alone(turn):
        """As the batch dialog asks for layers that it is then not to load."""
        given = parameters(turn)
        for output in algorithm.destinationParameterDefinitions():
            if output.type() == "sink":
                path = given.get(output.name(), "")
                given[output.name()] = QgsProcessingOutputLayerDefinition(path, None)
        results = run(algorithm, given)
        assert all(
            Path(path).exists()
            for path in first_output(algorithm, tmp_path / f"out{turn}").values()
        )
        return values(results)

    first = alone(0)
    before = census()
    assert alone(1) == first
    assert values(run(as_model(name, parameters(2)), {})["CHILD_RESULTS"]["step"]) == first
    assert census() - before == Counter()
    assert [*scratch.iterdir(), *cache.rglob("*.npz"), *tmp_path.glob(".qaudal*")] == []
    assert dict(os.environ) == environment and not QgsProject.instance().mapLayers()


@pytest.mark.parametrize("language", ["en", "es"])
@pytest.mark.parametrize("name", TITLES)
def test_the_shipped_model_is_valid_and_up_to_date(provider, language, name):
    """If not: python -m qaudal.scripts.build_model"""
    set_language(language)
    shipped, built = load_model(name), build_model(name)
    assert shipped.validate() == (True, []) and shipped.name() == built.name()
    for step, child in built.childAlgorithms().items():
        expected, found = (
            {key: str(sources[0].staticValue()) for key, sources in each.parameterSources().items()}
            for each in (child, shipped.childAlgorithms()[step])
        )
        assert found == expected


@pytest.fixture(scope="module")
def raw(tmp_path_factory):
    folder = tmp_path_factory.mktemp("raw")
    files = {"streets": "streets.gpkg", "source": "source.gpkg", "terrain": "dem.tif"}
    qaudal.example(pipe_count=30, fall=50, **{f"output_{k}": folder / v for k, v in files.items()})
    paths = {
        key: str(folder / name)
        for key, name in zip(("PIPES", "RESERVOIRS", "DEM"), files.values(), strict=True)
    }
    return paths | {"TOTAL_DEMAND": 25, "MAX_EVALUATIONS": 300}


def test_the_shipped_model_gives_what_its_four_steps_give(real_qgis, raw, tmp_path):
    model = real_qgis.profile / "python/plugins/qaudal/plugin/models" / model_path().name
    outputs = {"placevalves:network": "whole.gpkg", "pipefailures:critical_pipes": "critical.gpkg"}
    real_qgis.run(model, **raw, **{key: tmp_path / name for key, name in outputs.items()})

    prepared, sized, zoned = (tmp_path / f"{step}.gpkg" for step in range(3))
    layers = {key.lower(): raw[key] for key in ("PIPES", "RESERVOIRS", "DEM")}
    qaudal.prepare(**layers, total_demand=25, output_network=prepared)
    qaudal.size(prepared, max_evaluations=300, output_network=sized)
    assert qaudal.place_valves(sized, max_evaluations=300, output_network=zoned).new_valves > 0
    expected = qaudal.pipe_failures(zoned).pipes
    found = gpd.read_file(tmp_path / "critical.gpkg", layer=0)
    for field in ("diam_mm", "unmet_lps"):
        assert list(found[field]) == pytest.approx(list(expected[field]), abs=1e-3, nan_ok=True)


def test_the_batch_dialog_and_the_model_work_in_the_desktop(
    real_qgis, inputs, raw, provider, tmp_path
):
    rows = {
        name: [
            fresh(name, inputs[name], tmp_path / f"own{row}.gpkg")
            | first_output(provider.algorithm(name), tmp_path / f"{name}{row}")
            for row in range(2)
        ]
        for name in NAMES
    }
    seen = real_qgis.desktop(
        Path(__file__).with_name("in_desktop.py"),
        rows=rows,
        model=raw,
        shots=os.environ.get("QAUDAL_SHOTS"),
    )
    for name, log in seen["logs"].items():
        assert log.count("correctly executed") == 2, f"{name}: {log}"
    written = [
        path for given in rows.values() for row in given for k, path in row.items() if "OUTPUT" in k
    ]
    assert all(Path(path).exists() for path in written) and seen["loaded"] == 2
    wordings = ("Executed 4 algorithms", "Executed 4 algorithm(s)")  # QGIS 3.22, 3.40
    assert any(wording in seen["model"]["log"] for wording in wordings)
    styled = {"sized_pipes", "valves", "pressures", "critical_pipes"}
    assert {name: seen["model"]["renderers"].get(name) for name in styled} == dict.fromkeys(
        styled, "RuleRenderer"
    )
