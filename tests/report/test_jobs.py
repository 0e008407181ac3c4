"""Each job's report: its figures are the job's own, in either language."""

from dataclasses import replace
from functools import cache

import numpy as np
import openpyxl
import pytest

from qaudal.engine.analysis.closures.service import Service
from qaudal.engine.analysis.limits import limits_for
from qaudal.engine.failures.analysis import analyse_failures
from qaudal.engine.network.model import PipeState, Status
from qaudal.engine.network.topology.graph import feeding_path
from qaudal.engine.report import write_html, write_workbook
from qaudal.engine.report.failures import failures_report
from qaudal.engine.report.sizing import sizing_report
from qaudal.engine.report.text import number
from qaudal.engine.report.valves import valves_report
from qaudal.engine.runtime.budget import Budget
from qaudal.engine.runtime.i18n import set_language
from qaudal.engine.sizing.problem.problem import LoadCase
from qaudal.engine.sizing.problem.whole_problem import whole_problem
from qaudal.engine.sizing.strategy import Strategy, run_strategy
from qaudal.tests.report.reading import read_page
from qaudal.tests.sizing.methods.published.common import problem_of, sized
from qaudal.tests.support.generated import catalogue, grid
from qaudal.tests.support.hillsides import placed

BUDGET = Budget(max_evaluations=3000, seed=41)


def written(report, folder):
    """The page, and the workbook's sheets as columns by heading, without their totals."""
    write_html(report, folder / "r.html")
    write_workbook(report, folder / "r.xlsx")
    sheets = {}
    for sheet in openpyxl.load_workbook(folder / "r.xlsx").worksheets[1:]:
        rows = list(sheet.values)
        rows = rows[:-2] if rows[-1][0] == "Total" else rows
        sheets[sheet.title] = {column[0]: column[1:] for column in zip(*rows, strict=True)}
    return read_page(folder / "r.html"), sheets


@cache
def town():
    network = grid(3, 3, demand=5e-3, source_above=30, diameter=0.1)
    return network.with_links(id=("<script>", "=1+1", *network.links.id[2:]))


def test_a_sizing_report(tmp_path):
    state = np.zeros(len(town().links))
    state[3:5] = PipeState.FIXED, PipeState.EXISTING
    problem = problem_of(town().with_links(state=state))
    outcome = run_strategy(Strategy("swarm", runs=3), problem, town(), BUDGET)
    sizing = outcome.sizing
    page, sheets = written(sizing_report(sizing, BUDGET, outcome), tmp_path)
    assert page.texts[4] == "EPANET confirms that this design holds every limit."
    assert number(sizing.cost) in page.texts and ["Seed", "41"] in page.rows
    for title in ("Bill of quantities", "Cost of each run", "Hydraulic grade line", "Versions"):
        assert title in page.texts
    assert "script" not in page.tags and sheets["Pipes"]["Pipe"][:2] == ("<script>", "=1+1")
    assert sum(sheets["Quantities"]["Cost"]) == pytest.approx(sizing.cost)
    assert sum(sheets["Pipes"]["Cost"]) == pytest.approx(sizing.cost)
    assert sum(sheets["Quantities"]["Pipes"]) == len(town().links) - 1
    pressure = (sizing.checks[0].head - town().nodes.elevation)[:-1]
    assert sheets["Junctions"]["Pressure (m)"] == pytest.approx(pressure)


def test_an_infeasible_sizing_says_so_first_in_spanish(tmp_path):
    set_language("es")
    sizing = sized(problem_of(town(), 35), "rad")
    page, sheets = written(sizing_report(sizing, BUDGET), tmp_path)
    assert page.texts[3] == "✗" and "no lo construya" in page.texts[4]
    assert str(sizing.findings[0]) in page.texts
    assert max(sheets["Nudos"]["Déficit (m)"]) > 5


def test_a_rehabilitation_is_billed_by_kind_of_work(tmp_path):
    network, prices = town().with_links(state=PipeState.REHAB), catalogue()
    prices = replace(prices, roughness=np.full(len(prices), 140.0))
    sizing = sized(whole_problem([LoadCase("", network, limits_for(network, 20))], prices), "swarm")
    _, sheets = written(sizing_report(sizing, BUDGET), tmp_path)
    assert set(sheets["Quantities"]["Work"]) <= {"Duplicate", "Replace"}
    assert 0 < sum(sheets["Quantities"]["Cost"]) == pytest.approx(sizing.cost)


@pytest.mark.parametrize("shut", [0, 1])
def test_a_sizing_with_nothing_to_build_or_no_water(shut, tmp_path):
    status = np.where(np.arange(len(town().links)) < shut, Status.CLOSED, Status.OPEN)
    sizing = sized(problem_of(town().with_links(state=PipeState.EXISTING, status=status), 5), "rad")
    page, sheets = written(sizing_report(sizing, BUDGET), tmp_path)
    assert sheets["Quantities"]["Cost"] == () and page.texts[3] == "✓✗"[not sizing.feasible]


def test_the_profile_runs_downhill_from_the_source():
    sizing = sized(problem_of(town()), "rad")
    nodes, links = feeding_path(sizing.network, sizing.checks[0].flow, 8)
    assert (nodes[0], nodes[-1], len(links)) == (9, 8, len(nodes) - 1)
    assert (np.diff(sizing.checks[0].head[nodes]) < 0).all()


@pytest.mark.parametrize(("fall", "language"), [(70, "en"), (0, "es")])
def test_a_valves_report(fall, language, tmp_path):
    set_language(language)
    placement = placed(grid(5, 3, fall=fall, source_above=25))
    page, sheets = written(valves_report(placement), tmp_path)
    valves = list(sheets["Valves" if language == "en" else "Válvulas"].values())
    assert bool(valves[0]) == bool(fall)
    assert valves[4] == pytest.approx([duty.setting for duty in placement.duties])
    assert f"{placement.before.outside} → {placement.chosen.outside}" in page.texts


@pytest.mark.parametrize("sources", [1, 4])
def test_a_failures_report(sources, tmp_path):
    network = grid(3, 3, sources=sources)
    failures = analyse_failures(Service(network, limits_for(network, 15)))
    page, sheets = written(failures_report(failures), tmp_path)
    assert page.texts[3] == ("✗" if sources == 1 else "✓")
    if sources == 1:
        assert "The worst is P1" in page.texts[4] and sheets["Closures"]["Closure"][0] == "P1"
        assert sheets["Closures"]["Unserved (L/s)"][0] == pytest.approx(
            1000 * network.nodes.demand.sum()
        )
    assert sum(sheets["Pipes by diameter"]["Cost a year"]) == pytest.approx(failures.cost.sum())
    assert str(failures.check) in page.texts
