"""What holds for every algorithm that the provider finds."""

from importlib import import_module
from xml.etree import ElementTree

import pytest
from qgis.core import QgsProcessingModelAlgorithm

from qaudal.engine.api import jobs
from qaudal.engine.runtime.i18n import set_language
from qaudal.plugin.compat import ADVANCED
from qaudal.plugin.provider import algorithms
from qaudal.scripts.build_model import build_model, save


def inputs_of(algorithm):
    return [d for d in algorithm.parameterDefinitions() if not d.isDestination()]


@pytest.mark.parametrize("name", list(algorithms()))
def test_it_has_help_in_both_languages_and_a_short_front_page(qgis_app, name):
    english = algorithms()[name].create()
    texts = english.displayName(), english.shortHelpString()
    set_language("es")
    spanish = algorithms()[name].create()
    assert texts[0] != spanish.displayName() and texts[1] != spanish.shortHelpString()
    assert len([d for d in inputs_of(english) if not d.flags() & ADVANCED]) <= 12


def test_the_published_names_are_there(provider):
    network = "PIPES JUNCTIONS RESERVOIRS TANKS PUMPS VALVES NETWORK CRS HOUR MIN_PRESSURE LIMITS "
    network += "ALL_JUNCTIONS OUTPUT_JUNCTIONS "
    budget = " TIME_LIMIT MAX_EVALUATIONS SEED OUTPUT_INP OUTPUT_NETWORK OUTPUT_REPORT FEASIBLE"
    promised = {
        "simulate": "OUTPUT_PIPES",
        "sizepipes": "CATALOGUE MAX_PRESSURE MIN_VELOCITY MAX_VELOCITY METHOD RELIABILITY "
        "FAILURE_PRESSURE OUTPUT_PIPES COST EVALUATIONS" + budget,
        "placevalves": "MAX_PRESSURE NIGHT_FACTOR METHOD OUTPUT_VALVES" + budget,
        "pipefailures": "OUTPUT_PIPES OUTPUT_REPORT",
    }
    for name, own in promised.items():
        algorithm = provider.algorithm(name)
        parts = (*algorithm.parameterDefinitions(), *algorithm.outputDefinitions())
        assert set((network + own).split()) - {part.name() for part in parts} == set(), name


def test_every_declared_style_exists():
    styles = {getattr(output, "style", "") for job in jobs().values() for output in job.gives}
    for module, function in (style.split(".") for style in styles - {""}):
        assert callable(getattr(import_module(f"qaudal.plugin.styles.{module}"), function))


def test_a_saved_model_has_its_attributes_in_order_and_loses_nothing(provider, tmp_path):
    path, built, loaded = tmp_path / "a.model3", build_model(), QgsProcessingModelAlgorithm()
    save(built, path)
    assert all(list(e.attrib) == sorted(e.attrib) for e in ElementTree.parse(path).iter())
    assert loaded.fromFile(str(path)) and loaded.validate()[0]
    texts = [{d.name(): d.toolTip() for d in m.parameterDefinitions()} for m in (built, loaded)]
    assert texts[0] == texts[1]
