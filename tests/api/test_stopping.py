"""Whole calls keep their time limit and answer a cancel, on a clock that only the tests move."""

import threading
from dataclasses import replace

import numpy as np
import pytest

import qaudal
from qaudal.engine.analysis import fire_flow, verify
from qaudal.engine.analysis.limits import limits_for
from qaudal.engine.analysis.period import seconds_to_run
from qaudal.engine.analysis.scenario import Scenario
from qaudal.engine.api import source, time_limit
from qaudal.engine.example import price_list, town
from qaudal.engine.hydraulics import confirm
from qaudal.engine.hydraulics.epanet import model, toolkit
from qaudal.engine.network.io.inp import read_inp
from qaudal.engine.runtime.budget import Budget, Stopwatch
from qaudal.engine.runtime.feedback import Feedback
from qaudal.engine.sectors import valves
from qaudal.engine.valves import solving
from qaudal.tests.support.city import districts, layers, squares
from qaudal.tests.support.clock import CancelAt, Clock
from qaudal.tests.support.tower import TOWER

TOWN, HILL = town(60, fall=20), town(160)
LIMITED = {
    "size": {"network": TOWN, "catalogue": price_list(TOWN)},
    "resilience_front": {"network": TOWN, "catalogue": price_list(TOWN), "most_points": 10},
    "size_by_sector": {
        "network": TOWN,
        "catalogue": price_list(TOWN),
        "sectors": squares(TOWN, 2, 1),
    },
    "place_valves": {"network": HILL},
    "valves_by_sector": {"network": HILL, "sectors": squares(HILL, 2, 1)},
    "design_sectors": {"network": TOWN, "sector_count": 3},
}


@pytest.fixture
def clock(monkeypatch, request):
    sizes = "size" in request.node.name or "front" in request.node.name  # in larger batches
    monkeypatch.setenv("QAUDAL_THREADS", "1")  # tasks side by side would share this clock
    return Clock(monkeypatch, seconds_a_solve=3e-3 if sizes else 15e-3)


@pytest.fixture
def as_if_large(monkeypatch):
    for module in (confirm, verify, solving):
        monkeypatch.setattr(module, "LARGE", 0)


@pytest.fixture
def tower(tmp_path):
    (tmp_path / "tower.inp").write_text(TOWER)
    return read_inp(tmp_path / "tower.inp")


def slowed(monkeypatch, clock, owner, name, seconds):
    work = getattr(owner, name)

    def slowly(*arguments):
        clock.now += seconds
        return work(*arguments)

    monkeypatch.setattr(owner, name, slowly)


@pytest.mark.parametrize("job", LIMITED)
def test_the_time_limit_counts_the_reading_and_the_checks(job, clock, monkeypatch):
    slowed(monkeypatch, clock, source, "_model", 4.0)
    slowed(monkeypatch, clock, toolkit.Project, "__init__", 0.1)
    found = getattr(qaudal, job)(**LIMITED[job], time_limit=12)
    assert 7 < clock.now < 12 * 1.1 and found.feasible


def test_size_keeps_time_for_each_file_that_is_asked_for(clock, monkeypatch, tmp_path):
    slowed(monkeypatch, clock, time_limit, "inp_text", 0.8)
    qaudal.size(**LIMITED["size"], time_limit=12, output_report=tmp_path / "report.html")
    assert clock.now == pytest.approx(12 - 0.8 * (1 + time_limit.WRITING["report"]), abs=0.5)


def test_the_stopwatch_leaves_out_the_wait_for_the_compiler(clock):
    watch = Stopwatch()
    clock.now += 1
    with Stopwatch.paused(), Stopwatch.paused():
        clock.now += 60
    clock.now += 2
    assert watch.seconds == pytest.approx(3)


def test_a_cancel_does_not_wait_for_a_solve_that_will_not_end(clock):
    release, budget = threading.Event(), Budget().start(CancelAt(clock, 1))

    def endless():
        clock.now = 1
        return release.wait()

    assert budget.aside(lambda: "solved") == "solved"
    assert budget.aside(endless) is None
    release.set()


def test_a_long_period_is_timed_from_its_first_steps(clock, monkeypatch, tower):
    slowed(monkeypatch, clock, toolkit.Project, "__init__", 1.0)
    slowed(monkeypatch, clock, toolkit.Project, "run", 0.05)
    foretold, spent = seconds_to_run(tower, 168, Budget(10).start()), clock.now
    verify.run_in_epanet(tower, verify.Span(168))
    assert spent < 1.5 and foretold == pytest.approx(clock.now - spent, rel=0.25)


@pytest.mark.parametrize("job", ["size", "resilience_front", "place_valves"])
def test_solving_aside_and_side_by_side_gives_the_same_answer(job, request):
    plain = getattr(qaudal, job)(**LIMITED[job], max_evaluations=300)
    request.getfixturevalue("as_if_large")
    aside = getattr(qaudal, job)(**LIMITED[job], max_evaluations=300)
    assert aside.values == plain.values and aside.pipes.equals(plain.pipes)


@pytest.mark.parametrize("job", LIMITED)
def test_what_a_cancel_keeps_holds_in_the_file_that_is_written(job, clock, as_if_large, tmp_path):
    path, feedback = tmp_path / "kept.inp", CancelAt(clock, 0.8)
    found = getattr(qaudal, job)(**LIMITED[job], time_limit=60, feedback=feedback, output_inp=path)
    kept = read_inp(path)
    pressure = (confirm.confirm(kept).head - kept.nodes.elevation)[kept.nodes.demand > 0]
    assert 0.8 <= clock.now < 1.8 and found.feasible and pressure.min() > 15 - 1e-3
    assert "valves" not in job or pressure.max() < 50 + 1e-3


def test_a_large_network_soon_gives_up_an_accuracy_that_no_file_can_ask_for(monkeypatch):
    asked, start = [], toolkit.Project.start

    def never_tight(project, accuracy, trials):
        asked.append((accuracy, trials))
        start(project, accuracy, 1 if accuracy < 1e-5 else trials)

    monkeypatch.setattr(toolkit.Project, "start", never_tight)
    monkeypatch.setattr(model, "LARGE", 0)
    assert confirm.confirm(TOWN).accuracy == 1e-5 and asked == [(1e-6, 25), (1e-5, 200)]


def test_a_cancelled_fire_flow_keeps_the_junctions_that_are_done(monkeypatch, tmp_path):
    class AfterOneBlock(Feedback):
        done = 0.0

        def progress(self, fraction):
            self.done = self.done or fraction

        def cancelled(self):
            return self.done > 0

    monkeypatch.setenv("QAUDAL_THREADS", "1")
    whole = qaudal.fire_flow(HILL, fire_flow=16).junctions
    found = qaudal.fire_flow(
        HILL, fire_flow=16, feedback=AfterOneBlock(), output_report=tmp_path / "fire.html"
    )
    done = found.junctions.avail_lps.notna()
    assert done.sum() == fire_flow.AT_ONCE < len(whole)
    assert found.junctions.avail_lps[done].equals(whole.avail_lps[done])
    assert found.junctions.fire_ok[~done].isna().all()
    assert found.failing == (~whole.fire_ok[done].astype(bool)).sum()
    assert f"Cancelled after 64 of {len(whole)} places" in (tmp_path / "fire.html").read_text()


def test_a_pressure_driven_period_gives_a_short_junction_less_water(tower):
    limits = limits_for(tower, 80.0)  # about twice what the tank gives
    fixed, driven = (
        verify.verify(tower, [Scenario(period=1, pressure_driven=flag)], limits).checks[0].period
        for flag in (False, True)
    )
    at = tower.nodes.index["C"]
    lacking = 5e-3 * 3600 * (1 - np.sqrt(driven.lowest[0, at] / 80))
    assert fixed.unmet[0, at] == 0 and driven.unmet[0, at] == pytest.approx(lacking, rel=0.01)


def test_against_the_clock_a_mesh_is_searched_whole_before_its_sectors(clock):
    found = qaudal.valves_by_sector(HILL, sectors=squares(HILL, 3, 2), time_limit=6)
    said = [line for line in found.log if line.startswith(("The sectors affect", "Sector Q"))]
    assert found.feasible and said[0].startswith("The sectors affect") and len(said) > 1


def test_a_sector_never_closes_what_stands_in_for_its_feeder(monkeypatch):
    """The search moves a closure to a gate valve in line with it, and takes a feeder for one."""
    tasks, placed = [], valves._placed
    monkeypatch.setattr(valves, "_placed", lambda t, f: tasks.append(t) or placed(t, f))
    qaudal.valves_by_sector(HILL, sectors=squares(HILL, 3, 2), max_evaluations=100)
    tried, search = 0, valves.place_valves
    for part, budget in tasks:
        found = search(part.network, [Scenario()], part.limits, part.options, budget)
        gate = found.problem.gate[: part.own_links]
        for pipe in np.flatnonzero(gate >= part.own_links)[:1]:
            state = replace(found.chosen.state, plan=valves.Plan(closed=(int(gate[pipe]),)))
            moved = replace(found, chosen=replace(found.chosen, state=state))
            monkeypatch.setattr(valves, "place_valves", lambda *_, moved=moved: moved)
            assert placed((part, budget), Feedback())["closed"].tolist() == [pipe]
            tried += 1
    assert tried


@pytest.mark.parametrize("field_on", ["pipes", "junctions"])
def test_new_valves_bring_no_new_sector_into_the_saved_network(field_on, tmp_path):
    given, path = layers(districts(3, 20, step=25.0)), tmp_path / "city.gpkg"
    pipes = dict(given["pipes"].columns, breaks=[2] * len(given["pipes"]))
    if field_on == "junctions":
        del pipes["sector"]
        columns = given["junctions"].columns
        columns = {**columns, "sector": [name[:2] for name in columns["id"]]}
        given["junctions"] = replace(given["junctions"], columns=columns)
    given["pipes"] = replace(given["pipes"], columns=pipes)
    found = qaudal.valves_by_sector(**given, max_evaluations=300, output_network=path)
    again = qaudal.failures_by_sector(path)
    assert found.new_valves and again.summary.sector.tolist() == ["S1", "S2", "S3"]
    assert again.pipes.breaks.sum() == sum(pipes["breaks"])
