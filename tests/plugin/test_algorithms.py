"""What holds for every algorithm that the provider finds."""

import pytest

from qaudal.engine.api import find_job
from qaudal.engine.api.frame.coerce import coerce
from qaudal.engine.runtime.i18n import set_language
from qaudal.plugin import outputs
from qaudal.plugin.algorithm import Algorithm
from qaudal.plugin.compat import ADVANCED
from qaudal.plugin.provider import algorithm_classes

CLASSES = algorithm_classes()
ON_A_JOB = [kind for kind in CLASSES if kind.execute is Algorithm.execute and hasattr(kind, "job")]


def name_of(kind):
    return kind().name()


def inputs_of(algorithm):
    return [d for d in algorithm.parameterDefinitions() if not d.isDestination()]


@pytest.mark.parametrize("kind", ON_A_JOB, ids=name_of)
def test_parameters_are_the_jobs_keywords_with_the_same_defaults(qgis_app, kind):
    algorithm, job = kind().create(), find_job(kind.job)
    for definition in inputs_of(algorithm):
        keyword, shown = job.keywords[definition.name().lower()], definition.defaultValue()
        if definition.type() == "enum" and isinstance(shown, int):
            shown = definition.metadata().get("values", {shown: shown})[shown]
        if shown not in (None, "") and keyword.default not in (None, "", keyword.empty):
            given = coerce(keyword.name, shown, keyword.annotation)
            assert given == keyword.default, definition.name()
    written = {out.name for out in algorithm.outputs() if not isinstance(out, outputs.Value)}
    assert written <= set(job.outputs)


@pytest.mark.parametrize("kind", CLASSES, ids=name_of)
def test_it_has_help_in_both_languages_and_a_short_front_page(qgis_app, kind):
    english = kind().create()
    texts = english.displayName(), english.shortHelpString()
    set_language("es")
    spanish = kind().create()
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
