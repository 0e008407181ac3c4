"""What holds for every declared job, by every way in."""

import inspect
import json
import pickle
import pydoc
import subprocess
import sys
from dataclasses import MISSING, fields
from importlib import import_module
from math import inf
from typing import get_type_hints

import pytest

import qaudal
from qaudal.engine.api import jobs, simulate
from qaudal.engine.api.job import Value
from qaudal.engine.api.job.parameters import with_unit
from qaudal.engine.api.job.running import values_for
from qaudal.engine.api.results import Result, Stopped
from qaudal.engine.cli import main
from qaudal.engine.example import town
from qaudal.engine.runtime.errors import Finding
from qaudal.engine.runtime.i18n import CATALOGUES, set_language
from qaudal.engine.tables.table import Table

every_job = pytest.mark.parametrize("job", jobs().values(), ids=list(jobs()))
LONGEST_LABEL = 66  # characters that fit beside the help panel on a screen 1366 pixels wide


def groups_of(job):
    hints = get_type_hints(import_module(f"qaudal.engine.api.{job.name}").run)
    return [kind for name, kind in hints.items() if name not in ("feedback", "return")]


def refused(job, **given):
    try:
        values_for(job, given)
    except qaudal.QaudalError as error:
        return {finding.field for finding in error.findings if finding.code == "bad_parameter"}
    return set()


def test_dialogs_and_help_need_only_numpy():
    script = """
import sys
for name in "scipy shapely wntr numba pandas geopandas pyproj pyogrio matplotlib highspy".split():
    sys.modules[name] = None
import qaudal
from qaudal.plugin.provider import algorithms
assert "min_pressure" in qaudal.size.__doc__
print(len([algorithm.create() for algorithm in algorithms().values()]))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert int(done.stdout) == sum(bool(job.algorithm) for job in jobs().values())


def test_every_text_is_translated():
    paths = (CATALOGUES / "es").glob("*.json")
    known = {text for path in paths for text in json.loads(path.read_text(encoding="utf-8"))}
    assert {text for job in jobs().values() for text in job.texts()} - known == set()


@pytest.mark.parametrize("language", ["en", "es"])
def test_labels_are_short_and_help_is_a_sentence(language):
    set_language(language)
    declared = [each for job in jobs().values() for each in job.parameters.values()]
    labels = {with_unit(each.label, each.unit) for each in declared}
    assert {label for label in labels if len(label) > LONGEST_LABEL} == set()
    assert {each.name for each in declared if len(each.help.split()) < 5} == set()


@every_job
def test_every_parameter_reaches_the_steps(job):
    taken = {field.name for group in groups_of(job) for field in fields(group)}
    assert set(job.parameters) - taken == set()


@every_job
def test_the_engines_own_defaults_are_the_declared_ones(job):
    for field in (field for group in groups_of(job) for field in fields(group)):
        declared = job.parameters.get(field.name)
        if declared and "parameter" not in field.metadata and field.default is not MISSING:
            assert field.default == declared.in_si(declared.default), field.name


@every_job
def test_a_range_takes_its_ends_and_its_default_and_nothing_beyond(job):
    for name, each in job.parameters.items():
        if each.form in ("number", "integer"):
            good = {each.default, each.most, None if each.positive else each.least} - {None, inf}
            bad = {each.least - 1, each.most + 1, "nan", "many", *[0] * each.positive}
            assert [value for value in good if refused(job, **{name: value})] == [], name
            assert all(refused(job, **{name: value}) == {name.upper()} for value in bad), name


def test_a_negative_pressure_is_refused_alike_by_every_way_in(provider, capsys):
    from qgis.core import QgsProcessingContext

    told = "MIN_PRESSURE cannot be “-30”. It must be zero or more."
    with pytest.raises(qaudal.QaudalError, match=told):
        qaudal.size(town(24), min_pressure=-30)
    assert main(["size", "--min-pressure=-30"]) == 1 and told in capsys.readouterr().err
    check = provider.algorithm("sizepipes").checkParameterValues
    accepted, reason = check({"MIN_PRESSURE": -30}, QgsProcessingContext())
    assert not accepted and reason.startswith(told)


def test_all_bad_values_are_told_at_once():
    given = {"seed": -1, "pump_efficiency": 0.75, "reliability": 3}
    assert refused(jobs()["size"], **given) == {"SEED", "PUMP_EFFICIENCY", "RELIABILITY"}


@pytest.mark.parametrize(
    ("job", "name", "given", "si"),
    [
        ("place_valves", "fire_flow", "16", 0.016),
        ("size", "interest_rate", 8, 0.08),
        ("size", "roughness_growth", 0.5, 0.0005),
        ("size", "pump_efficiency", None, 0.75),
        ("prepare", "per_capita", 86.4, 1e-6),
    ],
)
def test_values_reach_the_steps_in_si(job, name, given, si):
    values = values_for(jobs()[job], {} if given is None else {name: given})
    assert values[name] == pytest.approx(si, rel=1e-12)


@every_job
def test_help_is_enough_to_call_it(job, capsys):
    function = getattr(qaudal, job.name)
    with pytest.raises(SystemExit):
        main([job.name.replace("_", "-"), "--help"])
    for text in (pydoc.render_doc(function), capsys.readouterr().out):
        joined = "".join(text.split())
        shown = [each for each in job.parameters.values() if each.in_scripts]
        assert [each.name for each in shown if "".join(each.help.split()) not in joined] == []
    words = set(inspect.signature(function).parameters) - {"feedback"}
    assert [word for word in words if f"\n{word} : " not in function.__doc__] == []
    assert pickle.loads(pickle.dumps(function)) is function  # as multiprocessing needs


@pytest.mark.parametrize("name", ["check", "simulate", "export_epanet", "pipe_failures"])
def test_every_value_and_layer_given_is_declared(name):
    job = jobs()[name]
    result = job(town(24))
    assert set(result.values) <= {out.name for out in job.gives if isinstance(out, Value)}
    assert {*result.layers, *result.files} <= set(job.outputs)


def test_a_keyword_with_no_effect_is_taken_with_a_warning():
    assert "HOUR has no effect in this job." in qaudal.check(town(24), hour=3).log


def test_errors_of_a_job_that_goes_on_are_told_as_errors(monkeypatch, capsys):
    def steps(feedback):
        feedback.report([Finding("gap", "There is a gap.")])
        return Result()

    monkeypatch.setattr(simulate, "run", steps)
    assert main(["simulate", "--quiet"]) == 0
    assert capsys.readouterr().err == "Error: There is a gap.\n"


@pytest.mark.parametrize("name", ["gaps.csv", "gaps.nonsense"])
def test_a_job_that_stops_still_saves_what_explains_it(monkeypatch, tmp_path, name):
    def steps(feedback):
        gaps = Table("gaps", {"id": ["P7"]})
        raise Stopped(Result(layers={"pipes": gaps}), Finding("gap", "There is a gap."))

    monkeypatch.setattr(simulate, "run", steps)
    with pytest.raises(qaudal.QaudalError, match="There is a gap") as stop:
        qaudal.simulate(output_pipes=tmp_path / name, output_inp=tmp_path / "none.inp")
    assert list(stop.value.result.pipes["id"]) == ["P7"]
    saved = [path.read_text().split() for path in tmp_path.iterdir()]
    assert saved == ([["id", "P7"]] if name.endswith("csv") else [])
