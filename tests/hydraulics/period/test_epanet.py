"""EPANET's period is that of the written file, by EPANET's own program and by hand."""

import re

import numpy as np
import pytest

from qaudal.engine.hydraulics.epanet.model import Model
from qaudal.engine.hydraulics.period import EVERY_STEP, EpanetRunner, Span, Variations, over_period
from qaudal.engine.network.io.inp import write_inp
from qaudal.engine.network.io.inp.read import parse_inp
from qaudal.engine.network.operations import at_hour
from qaudal.tests.support.epanet import epanet_heads
from qaudal.tests.support.inp_files import LINE
from qaudal.tests.support.timed import town, town_text


def test_it_runs_the_file_that_is_written(tmp_path):
    network = at_hour(town(1, "rules"))
    found = EpanetRunner(network).run(Variations(), Span(30, series=EVERY_STEP))
    write_inp(over_period(network, 30), tmp_path / "town.inp", found.accuracy[0])
    heads = epanet_heads(tmp_path / "town.inp", steps=10_000)
    written = np.transpose([heads[name] for name in network.nodes.id])
    assert found.series[0].head == pytest.approx(written, abs=1e-6)
    assert found.lowest[0] == pytest.approx(
        written.min(axis=0) - over_period(network).nodes.elevation
    )


@pytest.mark.parametrize(
    "own", ["", "PUMP PU PRICE 0.3\nPUMP PU PATTERN other\nPUMP PU EFFIC yield"]
)
def test_a_day_costs_what_epanet_reports(tmp_path, own):
    from wntr.epanet.toolkit import runepanet

    text = town_text(0) + f"[ENERGY]\nGLOBAL PATTERN price\n{own}\n[REPORT]\nENERGY YES\n"
    network = over_period(parse_inp(text.encode(), "town.inp"), 24)
    write_inp(network, tmp_path / "town.inp", 1e-5)
    runepanet(str(tmp_path / "town.inp"))
    reported = re.search(r"Total Cost:\s+(\S+)", (tmp_path / "town.rpt").read_text())[1]
    cost = EpanetRunner(network).run(Variations(), Span(24)).cost.sum()
    assert 1 < cost == pytest.approx(float(reported), abs=0.01)


def test_extremes_say_when():
    text = LINE + "[PATTERNS]\n 1 1 0.2 2 1\n[CONTROLS]\nLINK 2 CLOSED AT TIME 3\n"
    found = EpanetRunner(parse_inp(text.encode(), "line.inp")).run(Variations(), Span(3))
    assert (found.lowest_hour[0, 1], found.highest_hour[0, 1]) == (2, 1)
    assert found.lowest[0, 1] > 0
    assert found.cut_off_hour[0, :2] == pytest.approx([np.nan, 3], nan_ok=True)


def test_water_is_as_old_as_its_journey():
    text = """[JUNCTIONS]\nJ 0 2\n[RESERVOIRS]\nR 50\n[PIPES]\nP R J 1000 200 130
    [QUALITY]\nR 7\n[OPTIONS]\nUNITS LPS\nQUALITY CHLORINE"""
    runner = EpanetRunner(parse_inp(text.encode(), "pipe.inp"), age=True)
    found = runner.run(Variations(), Span(30, series=[2, 30]))
    journey = 1000 * np.pi * 0.1**2 / 0.002 / 3600
    assert found.age[0] == pytest.approx([journey, 0], abs=0.1)
    assert found.series[0].age[:, 0] == pytest.approx([2, journey], abs=0.1)


def test_asking_for_age_changes_nothing_else():
    plain, aged = (
        EpanetRunner(town(2, "timers"), age=age).run(Variations(), Span(30))
        for age in (False, True)
    )
    assert plain.age is None and (aged.level == plain.level).all()


def test_a_run_that_ends_early_is_no_pass(monkeypatch):
    monkeypatch.setattr(Model, "advance", lambda model: False)
    found = EpanetRunner(town(0)).run(Variations(), Span(5))
    assert not found.complete[0] and found.reached[0] == 0
