"""What holds for every algorithm that the provider finds."""

import pytest

from qaudal.engine.runtime.i18n import set_language
from qaudal.plugin.compat import ADVANCED
from qaudal.plugin.provider import algorithms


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
