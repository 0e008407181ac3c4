"""Parameters in Processing: old models stay valid, and a preset stands in for a table."""

from dataclasses import dataclass

import pytest
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsVectorLayer,
)

from qaudal.engine.api import jobs
from qaudal.engine.api.job import Job, Section, parameter
from qaudal.engine.api.job.running import values_for
from qaudal.engine.api.results import Result
from qaudal.engine.tables.table import Table
from qaudal.plugin.algorithm import Algorithm
from qaudal.plugin.compat import OPTIONAL
from qaudal.plugin.inputs import with_labels
from qaudal.tests.released.samples import FILES


def test_the_model_saved_by_the_release_is_valid(provider):
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(FILES / "design_network.model3"))
    assert len(model.childAlgorithms()) == 4 and model.validate() == (True, [])


def test_a_model_need_only_name_what_is_required(provider):
    for job in (job for job in jobs().values() if job.algorithm):
        model = QgsProcessingModelAlgorithm()
        step = model.addChildAlgorithm(QgsProcessingModelChildAlgorithm(f"qaudal:{job.algorithm}"))
        required = [each for each in job.parameters.values() if each.required and each.in_dialog]
        assert len(model.validateChildAlgorithm(step)[1]) == len(required), job.name


@dataclass(frozen=True)
class Asked:
    title = "Limits"

    rules: str | Table | None = parameter(  # noqa: RUF009
        "Rules", "", presets=("loose", "tight"), opens_on="tight"
    )
    way: int = parameter("Way", "", 1, choices={0: "One", 1: "Other"})


@pytest.fixture
def echo(qgis_app):
    seen = []

    class Echo(Algorithm):
        def execute(self, keywords, feedback):
            seen.append(values_for(self.job, keywords)["rules"])
            return Result()

    job = Job("echo", "echo", "Echo", Section.ANALYSIS, help=(), takes=(Asked,), gives=())
    return Echo(job).create(), seen


def test_one_parameter_takes_a_name_a_path_a_layer_or_nothing(echo, tmp_path):
    algorithm, seen = echo
    path = tmp_path / "own.csv"
    path.write_text("a,b\n1,2\n")
    for given in (
        {"RULES": " Loose"},
        {"RULES": str(path)},
        {"RULES": QgsVectorLayer(str(path))},
        {},
    ):
        context = QgsProcessingContext()
        assert algorithm.checkParameterValues(given, context)[0]
        assert algorithm.run(given, context, QgsProcessingFeedback())[1]
    assert seen[0] == "loose" and seen[3] is None
    assert [list(table.columns) for table in seen[1:3]] == [["a", "b"]] * 2


def test_a_misspelt_preset_is_refused_with_the_names(echo):
    accepted, reason = echo[0].checkParameterValues({"RULES": "lose"}, QgsProcessingContext())
    assert not accepted and "loose, tight" in reason


def test_a_dialog_opens_on_its_preset_and_offers_no_blank_choice(echo):
    algorithm, _ = echo
    rules, way = algorithm.parameterDefinitions()
    assert way.flags() & OPTIONAL and rules.defaultValueForGui() is None
    algorithm.createCustomParametersWidget()
    assert not way.flags() & OPTIONAL
    assert (rules.defaultValueForGui(), rules.defaultValue()) == ("tight", None)


@pytest.mark.parametrize(
    ("said", "shown"),
    [
        ("Give ENERGY_PRICE.", "Give “Energy: price per kWh” (ENERGY_PRICE)."),
        ("Raise the time (TIME_LIMIT) now", "Raise the time (“Time limit”) now"),
        ("PIPES has no field 'HOUR', [LEAKAGE] or /a/SEED.csv", None),
        ("EPANET confirms it.", None),
    ],
)
def test_a_dialog_names_parameters_by_their_labels(said, shown):
    assert with_labels(jobs()["size"], said) == (shown or said)
