"""Legends can be read in a narrow layer panel, and tell 60 m of pressure from 100 m."""

from itertools import combinations

import numpy as np
import pytest
from qgis.core import QgsRenderContext
from qgis.PyQt.QtGui import QColor

import qaudal
from qaudal.engine import report
from qaudal.engine.api import jobs
from qaudal.engine.api.job.outputs import Layer
from qaudal.engine.network.checks.faults.kinds import KINDS
from qaudal.engine.network.results.classes import pressure_classes
from qaudal.engine.runtime.i18n import set_language, tr
from qaudal.plugin.outputs import _style
from qaudal.tests.plugin.test_styles import memory_layer
from qaudal.tests.released.samples import RUNS, job_of
from qaudal.tests.support.inp_files import saved

# Characters that show in the layer panel of a new profile, with a few to spare.
GROUP, TITLE, ENTRY = 26, 18, 20
# The junctions are named after their pressures.
HILL = """[JUNCTIONS]
J20 100 1
J40 80 1
J61 59 1
J101 19 1
[RESERVOIRS]
R 120.2
[PIPES]
A R J20 100 300 140
B J20 J40 100 300 140
C J40 J61 100 300 140
D J61 J101 100 300 140
E R J101 900 300 140
[COORDINATES]
R 0 0
J20 100 0
J40 200 0
J61 300 0
J101 300 100
[OPTIONS]
UNITS LPS
"""


@pytest.fixture(params=["en", "es"])
def language(request):
    set_language(request.param)


def alike(texts, room):
    return [(a, b) for a, b in combinations(texts, 2) if a[:room] == b[:room]]


def styled(job, result):
    for output in jobs()[job].gives:
        if isinstance(output, Layer) and output.style and output.name in result.layers:
            layer = memory_layer(result.layers[output.name])
            _style(layer, output, result)
            if layer.isSpatial() and layer.renderer().type() == "RuleRenderer":
                yield output.name, layer


def report_maps(result, monkeypatch):
    """The entries that each map draws."""
    made = []
    monkeypatch.setattr(report, "write_html", lambda described, path: made.append(described))
    if "report" in result.files:
        result.files["report"]("")
    blocks = [block for each in made for section in each.sections for block in section.blocks]
    maps = [block for block in blocks if isinstance(block, report.Map)]
    return [[layer for layer in each.layers if layer.shown.any()] for each in maps]


def far_apart(one, other):
    return np.linalg.norm(np.subtract(QColor(one).getRgb(), QColor(other).getRgb())) > 80


def test_the_titles_of_groups_layers_and_problems_differ_before_they_are_cut(language):
    assert alike([tr(job.title) for job in jobs().values() if job.algorithm], GROUP) == []
    for job in jobs().values():
        assert alike([tr(each.label) for each in job.gives if isinstance(each, Layer)], TITLE) == []
    assert alike([f"100 × {tr(kind)}" for kind in KINDS], ENTRY) == []


@pytest.mark.parametrize("run", RUNS)
def test_entries_differ_and_show_their_figures_before_they_are_cut(qgis_app, run):
    result = RUNS[run]()  # in English, for the tests that share it
    for code in ("en", "es"):
        set_language(code)
        for name, layer in styled(job_of(run), result):
            root = layer.renderer().rootRule()
            for group in (root, *root.children()):
                labels = [rule.label() for rule in group.children()]
                assert all(labels) and alike(labels, ENTRY) == [], name
                assert [t for t in labels if any(map(str.isdigit, t[ENTRY + 3 :]))] == [], name


@pytest.mark.parametrize("run", RUNS)
def test_no_two_entries_of_a_report_map_or_a_plan_are_alike(run, monkeypatch):
    result = RUNS[run]()
    drawings = [plan().drawing for plan in result.plans.values()]
    printed = [[marks.look for marks in each.marks] for each in drawings if each]
    for entries in (*report_maps(result, monkeypatch), *printed):
        assert len({each.label for each in entries}) == len(entries)
        assert len({(each.symbol, each.colour, each.size) for each in entries}) == len(entries)


@pytest.mark.parametrize(
    ("job", "keywords", "layers", "in_report"),
    [
        ("simulate", {}, ["junctions"], True),
        ("simulate", {"pattern": "mixed", "duration": 24}, ["junctions", "series"], True),
        ("pressure_profile", {"path_nodes": "R, J40, J61, J101"}, ["profile"], False),
        ("failure_scenario", {"close": "E"}, ["junctions"], False),
        (
            "size",
            {"sizes": "300", "price_a": 1, "price_b": 1, "max_pressure": 55},
            ["junctions"],
            True,
        ),
        ("place_valves", {"max_pressure": 55, "max_valves": 0}, ["junctions", "before"], True),
    ],
)
def test_60_m_and_100_m_look_different(
    qgis_app, tmp_path, monkeypatch, job, keywords, layers, in_report
):
    result = getattr(qaudal, job)(saved(tmp_path, HILL), **keywords)
    drawn = dict(styled(job, result))
    for name in layers:
        renderer, context = drawn[name].renderer().clone(), QgsRenderContext()
        renderer.startRender(context, drawn[name].fields())
        colours = {}
        for feature in drawn[name].getFeatures():
            context.expressionContext().setFeature(feature)
            colours[feature["id"]] = renderer.symbolsForFeature(feature, context)[-1].color()
        renderer.stopRender(context)
        assert far_apart(colours["J61"], colours["J101"]), name
        assert far_apart(colours["J40"], colours["J61"]) or "max_valves" in keywords, name
    if in_report:
        entries = [
            e for e in report_maps(result, monkeypatch)[0] if e.symbol in ("square", "triangle")
        ]
        one, other = (next(e.colour for e in entries if e.shown[row]) for row in (2, 3))
        assert far_apart(one, other)


@pytest.mark.parametrize("seed", range(20))
def test_each_pressure_has_one_class_and_a_few_high_ones_are_not_lumped(seed):
    random = np.random.default_rng(seed)
    bulk = random.uniform(*np.sort(random.uniform(-20, 250, 2)), 500)
    pressures = np.array([60.0, 99.0, 100.0, *bulk])
    classes = pressure_classes(pressures)
    held = np.array([each.holds(pressures) for each in classes])
    assert (held.sum(axis=0) == 1).all() and len(set(held.argmax(axis=0)[:3])) == 3
    assert len({each.colour for each in classes}) == len(classes)
