"""Closures followed until their repair, against EPANET's own run of the same file."""

import pickle

import numpy as np
import pytest

import qaudal
from qaudal.engine.analysis.closures import losses, repair_linear
from qaudal.engine.analysis.closures.breaks import BreakModel
from qaudal.engine.analysis.closures.repair import Repair
from qaudal.engine.analysis.closures.repair_screen import RepairScreen
from qaudal.engine.analysis.closures.second_opinion import check_volumes
from qaudal.engine.analysis.closures.sweep import pipe_closures
from qaudal.engine.analysis.limits import limits_for
from qaudal.engine.hydraulics.period.choose import WithSecondOpinion
from qaudal.engine.network.io.inp import read_inp
from qaudal.engine.network.operations import at_hour
from qaudal.engine.report.failures import failures_report
from qaudal.engine.runtime.feedback import SILENT, Feedback
from qaudal.tests.support.closures import epanet_closures, volumes_agree
from qaudal.tests.support.public import public
from qaudal.tests.support.timed import town_text
from qaudal.tests.support.tower import TOWER

DAY_OF_C = (12 * 5 + 12 * 10) * 3.6  # m³


@pytest.fixture
def write(tmp_path):
    def written(text):
        (tmp_path / "town.inp").write_text(text)
        return tmp_path / "town.inp"

    return written


def codes(result):
    return {finding.code: finding.features for finding in result.findings}


def repair_of(path, minimum=20, start=0):
    network = at_hour(read_inp(path))
    closures = pipe_closures(network, np.flatnonzero(network.links.is_pipe))
    return Repair(network, limits_for(network, minimum), start, 24), closures


def test_a_tank_hides_the_loss_of_its_feed_until_it_is_empty(write):
    result = qaudal.pipe_failures(write(TOWER), water_price=3)
    pipes = result.pipes.set_index("id")
    feed, down = pipes.loc["FEED"], pipes.loc["DOWN"]
    assert feed.unmet_lps == 0 and pipes["rank"].isna().FEED and down.unmet_lps == pytest.approx(10)
    assert (feed.lost_m3, down.lost_m3) == pytest.approx((DAY_OF_C - 100, DAY_OF_C), abs=0.1)
    assert (feed.first_h, down.first_h) == pytest.approx((100 / 18, 0), abs=0.01)
    assert down.rank_m3 == 1 and feed.rank_m3 in (2, 3) and result.critical == 3
    assert list(pipes.lost_m3_yr) == pytest.approx(list(pipes.breaks_yr * pipes.lost_m3))
    assert list(pipes.cost_yr) == pytest.approx(list(1000 * pipes.breaks_yr + 3 * pipes.lost_m3_yr))
    assert "DOWN: 648 m³" in failures_report(result.details).verdict
    assert result.details.volume_check.agrees


def test_a_scenario_tells_when_each_junction_and_tank_runs_short(write):
    result = qaudal.failure_scenario(write(TOWER), close="FEED", repair_days=0.5)
    customer = result.junctions.set_index("id").loc["C"]
    assert result.unmet == 0 and customer.pressure_m > 40 and customer.p_min_m == 0
    assert (result.lost_m3, customer.lost_m3) == pytest.approx([DAY_OF_C / 2 - 100] * 2, abs=0.1)
    assert (result.first_h, customer.first_h) == pytest.approx([100 / 18] * 2, abs=0.01)
    assert (codes(result)["tank_empty"], codes(result)["short_later"]) == (("T",), ("C",))


def test_a_fire_starts_with_the_break_and_the_factor_spares_it(write):
    asked = {"close": "FEED", "fire_flow": 10, "fire_junctions": "C", "demand_factor": 0.5}
    result = qaudal.failure_scenario(write(TOWER), break_hour=12, repair_days=0.25, **asked)
    stored = 100 * (result.details.service.network.nodes.tank[-1].max_level - 1)  # full by then
    assert result.first_h == pytest.approx(stored / 45, abs=0.2)
    assert result.lost_m3 == pytest.approx(45 * (6 - result.first_h), abs=0.1)


def test_with_an_hour_the_instant_stands_for_the_whole_repair(write):
    result = qaudal.pipe_failures(write(TOWER), hour=7, repair_days=2, break_hour=3)
    pipes = result.pipes
    assert list(pipes.lost_m3) == pytest.approx([0, 0, 10 * 2 * 86.4])
    assert pipes.rank_m3.equals(pipes["rank"]) and "p_min_m" not in result.junctions
    assert "stays at one instant" in failures_report(result.details).verdict
    assert any("BREAK_HOUR is not used" in line for line in result.log)
    scenario = qaudal.failure_scenario(write(TOWER), close="FEED", hour=7)
    assert scenario.lost_m3 == 0 and codes(scenario)["tank_empty"] == ("T",)


def test_low_pressure_can_be_charged_as_no_water(write):
    """Without its twin, the narrow pipe leaves C low only at 10 L/s."""
    text = TOWER.replace("DOWN T C 100 200 120", "DOWN T C 100 200 120\nTWIN T C 300 70 120")
    down = qaudal.pipe_failures(write(text), whole_demand=True).pipes.set_index("id").loc["DOWN"]
    assert 0 < down.lost_m3 < 100 and down.first_h == 6
    assert down.lost_m3_yr == pytest.approx(down.breaks_yr * 12 * 36, rel=1e-3)


@pytest.mark.parametrize(("seed", "start"), [(0, 0), (1, 6), (2, 30), (4, 0), (5, 18)])
def test_every_job_gives_epanets_volume(write, seed, start):
    path, asked = write(town_text(seed)), {"min_pressure": 30, "break_hour": start}
    pipes = qaudal.pipe_failures(path, **asked).pipes.set_index("id")
    with epanet_closures(path, 30, accuracy=1e-6) as epanet:
        theirs = {pipe: epanet.repair(pipe, start) for pipe in pipes.index}
    assert volumes_agree(pipes.lost_m3, np.array([lost.sum() for lost, _ in theirs.values()])).all()
    assert pipes.extra_m3.max() > 100
    for pipe in pipes.lost_m3.nlargest(2).index:
        scenario = qaudal.failure_scenario(path, close=pipe, **asked)
        assert (scenario.lost_m3, scenario.first_h) == tuple(
            pipes.loc[pipe, ["lost_m3", "first_h"]]
        )
        assert volumes_agree(scenario.junctions.lost_m3, theirs[pipe][0]).all()


def test_c_towns_main_to_a_tank_is_not_harmless():
    path = public("cities/C-Town.inp")
    pipes = qaudal.pipe_failures(path, min_pressure=20, close="P445", duration=24).pipes
    main = pipes[pipes.id == "P445"]
    with epanet_closures(path, 20, accuracy=1e-5) as epanet:
        lost, since = epanet.repair("P445")
    assert main["rank"].isna().all() and lost.sum() > 4000
    assert main.lost_m3.item() == pytest.approx(lost.sum(), rel=1e-3)
    assert main.first_h.item() == pytest.approx(since[(lost > 5) & (since > 0)].min(), abs=0.01)


@pytest.fixture
def as_in_a_city(monkeypatch):
    """The linear network is used, however few the closures."""
    monkeypatch.setattr(repair_linear, "FEWEST_LINKS", 0)
    monkeypatch.setattr(repair_linear, "FEWEST", 8)


def test_the_linear_network_clears_only_what_solving_would(as_in_a_city):
    repair, pipes = repair_of(public("cities/C-Town.inp"))
    closures = pipes + [np.append(*pipes[at : at + 2]) for at in range(0, len(pipes) - 1, 2)]
    screen = RepairScreen(repair)
    found = repair_linear.plainly_harmless(screen, closures, SILENT)
    plain = {row: shortage.lost for rows, shortage in found for row in rows}
    solved = screen.shortages([closures[row] for row in plain])
    assert sum(row >= len(pipes) for row in plain) > 20 and len(plain) > 100
    assert sum(lost.sum() > repair.normal_lost.sum() + 5 for lost in plain.values()) > 20
    for lost, shortage in zip(plain.values(), solved, strict=True):
        assert np.array_equal(lost, shortage.lost)


@pytest.mark.parametrize("seed", range(6))
def test_the_screens_change_no_result_of_an_invented_town(seed, write, as_in_a_city):
    repair, closures = repair_of(write(town_text(seed)))
    quick, full = (losses.follow(repair, closures, screened=how) for how in (True, False))
    assert quick.lost == pytest.approx(full.lost, rel=0.005, abs=1)
    assert (quick.affected == full.affected).all()


@pytest.mark.parametrize(("name", "start"), [("C-Town", 0), ("ky4", 9.5)])
def test_the_screen_changes_no_result(name, start, as_in_a_city):
    repair, closures = repair_of(public(f"cities/{name}.inp"), start=start)
    quick, full = (losses.follow(repair, closures[::4], screened=how) for how in (True, False))
    skipped = ~quick.solved
    assert skipped.mean() > 0.25 and (quick.extra[skipped] > 5).any() and full.solved.all()
    assert quick.lost == pytest.approx(full.lost, abs=1)
    assert quick.first == pytest.approx(full.first, nan_ok=True)
    assert (quick.affected == full.affected).all()


def test_sizing_is_charged_what_pipe_failures_charges(write):
    repair, closures = repair_of(path := write(town_text(0)))
    model, network = BreakModel(repair_days=0.5), at_hour(read_inp(path))
    flow = losses.unserved_in_repairs(network, repair.limits, closures, model)
    pipes = qaudal.pipe_failures(path, min_pressure=20, repair_days=0.5).pipes
    assert model.volume(pipes.breaks_yr.to_numpy(), flow) == pytest.approx(pipes.lost_m3_yr)


def test_a_worker_elsewhere_finds_the_same(write):
    repair, closures = repair_of(write(town_text(1)), start=6)
    here = losses.Follower(repair, None, True)
    there = pickle.loads(pickle.dumps(here))
    assert (there.losses(closures).lost == here.losses(closures).lost).all()


def test_epanets_check_catches_a_wrong_volume(write):
    repair, closures = repair_of(write(TOWER))
    check = check_volumes(repair, closures[2:], np.array([1.05 * DAY_OF_C]), SILENT)
    assert not check.agrees and check.worst_difference == pytest.approx(0.05 * DAY_OF_C, abs=0.1)


def test_a_repair_that_does_not_balance_is_named_and_left_empty(write, monkeypatch):
    run = WithSecondOpinion.run

    def failing(runner, variations, *more):
        found = run(runner, variations, *more)
        if variations.broken is not None:
            found.complete[variations.broken[:, 0]] = False
        return found

    monkeypatch.setattr(WithSecondOpinion, "run", failing)
    result = qaudal.pipe_failures(write(TOWER))
    feed = result.pipes.iloc[0]
    assert codes(result)["unconverged"] == ("FEED",) and result.unconverged == 1
    assert feed.outcome == "unconverged" and np.isnan(feed.lost_m3) and feed.unmet_lps == 0
    scenario = qaudal.failure_scenario(write(TOWER), close="FEED")
    assert "lost_m3" not in scenario.values and "unconverged_period" in codes(scenario)


def test_a_cancel_keeps_the_repairs_that_are_done(monkeypatch):
    class Halfway(Feedback):
        seen = [0.0]  # noqa: RUF012

        def progress(self, fraction):
            self.seen.append(fraction)

        def cancelled(self):
            return self.seen[-1] > 0.2

    monkeypatch.setenv("QAUDAL_THREADS", "1")
    path = public("cities/C-Town.inp")
    result = qaudal.pipe_failures(path, duration=24, feedback=Halfway())
    pipes = result.pipes
    assert 0 < pipes.lost_m3.notna().sum() < len(pipes) and "cancelled" in codes(result)
    assert (pipes.lost_m3.isna() == (pipes.outcome == "cancelled")).all()
    assert pipes.unmet_lps.notna().all() and Halfway.seen == sorted(Halfway.seen)


def test_by_sector_gives_the_same_volumes_and_resumes_them(write, tmp_path):
    tags = "[TAGS]\nLINK FEED west\nLINK RISE west\nLINK DOWN east\n"
    path = write(TOWER + tags)
    asked = {"sector_field": "tag", "checkpoints": tmp_path / "saved"}
    first, again = (qaudal.failures_by_sector(path, **asked) for _ in range(2))
    shorter = qaudal.failures_by_sector(path, repair_days=0.5, **asked)
    assert [each.sectors_resumed for each in (first, again, shorter)] == [0, 2, 0]
    whole = list(qaudal.pipe_failures(path).pipes.lost_m3)
    assert list(first.pipes.lost_m3) == list(again.pipes.lost_m3) == whole
    summary = shorter.summary.set_index("sector")
    assert summary.worst_vol.east == "DOWN" and summary.worst.isna().west
    assert summary.lost_m3.west == pytest.approx(DAY_OF_C / 2 - 100, abs=0.1)
