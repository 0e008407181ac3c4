"""Simulate network over a period, against EPANET run on the files by wntr's own wrapper."""

import re
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from wntr.epanet.toolkit import ENepanet

import qaudal
from qaudal.engine.api import simulate
from qaudal.engine.api.results import series
from qaudal.engine.example import town
from qaudal.engine.runtime.errors import Finding
from qaudal.tests.support.timed import town_text

PRESSURE, QUALITY, POWER = 11, 12, 13
AGED = "[TIMES]\nDURATION 48\n[OPTIONS]\nQUALITY AGE\nACCURACY 0.00001\n"


def in_epanet(path):
    """By hour: each junction's and tank's pressure and age, and the pump's kW."""
    epanet = ENepanet()
    epanet.ENopen(str(path), str(path.with_suffix(".rpt")), "")
    nodes = {name: epanet.ENgetnodeindex(name) for name in [*"ABCDEFG", "T1", "T2"]}
    pressure, age, power = {}, {}, {}
    epanet.ENopenH(), epanet.ENinitH(0), epanet.ENopenQ(), epanet.ENinitQ(0)
    while True:
        hour = epanet.ENrunH() / 3600
        epanet.ENrunQ()
        for found, code in ((pressure, PRESSURE), (age, QUALITY)):
            found[hour] = {name: epanet.ENgetnodevalue(at, code) for name, at in nodes.items()}
        power[hour] = epanet.ENgetlinkvalue(epanet.ENgetlinkindex("PU"), POWER)
        if epanet.ENnextH() <= 0:
            break
        epanet.ENnextQ()
    epanet.ENclose()
    return pd.DataFrame(pressure).T, pd.DataFrame(age).T, pd.Series(power)


def town_file(folder, seed=0, orders="levels", more=""):
    path = folder / "town.inp"
    path.write_text(town_text(seed, orders) + "\n" + more)
    return path


@pytest.mark.parametrize(("seed", "orders"), [(0, "levels"), (3, "timers"), (6, "rules")])
def test_the_period_is_epanets_on_the_users_file_and_on_the_one_written(tmp_path, seed, orders):
    path, written = town_file(tmp_path, seed, orders, AGED), tmp_path / "out.inp"
    result = qaudal.simulate(path, duration=48, output_inp=written)
    junctions, tanks = result.junctions.set_index("id"), result.tanks.set_index("id")
    for pressure, age, power in (in_epanet(path), in_epanet(written)):
        assert pressure.index[-1] == 48
        for name, row in junctions.iterrows():
            ends = [pressure[name].min(), pressure[name].max()]
            assert [row.p_min_m, row.p_max_m] == pytest.approx(ends, abs=0.01)
            then = np.interp([row.p_min_h, row.p_max_h], pressure.index, pressure[name])
            assert then == pytest.approx(ends, abs=0.01)
            assert row.age_h == pytest.approx(age[name].loc[24:].max(), abs=0.1)
        for name, row in tanks.iterrows():
            levels = [pressure[name].min(), pressure[name].max(), pressure[name].iloc[-1]]
            assert [row.low_lvl_m, row.high_lvl_m, row.end_lvl_m] == pytest.approx(levels, abs=0.01)
        daily = power.to_numpy()[:-1] @ np.diff(power.index) / 2
        assert [result.energy_day, *result.pumps.kwh_day] == pytest.approx([daily] * 2, rel=1e-3)
        frames = result.series.pivot(index="time_h", columns="id", values="pressure_m")
        hours = frames.index.intersection(pressure.index)
        assert len(frames) == 49 and len(hours) > 24
        assert (frames.loc[hours] - pressure.loc[hours]).abs().max().max() < 0.01


def test_released_fields_and_values_stay_those_of_the_peak(tmp_path):
    path = town_file(tmp_path)
    week = qaudal.simulate(path, min_pressure=37)
    peak = qaudal.simulate(path, min_pressure=37, hour=week.details.case.network.operations.hour)
    assert week.values.items() > peak.values.items() and set(peak.layers) == {"junctions", "pipes"}
    for name in peak.layers:
        instant = getattr(peak, name)
        pd.testing.assert_frame_equal(getattr(week, name)[instant.columns], instant)
    customers = week.junctions.query("id != 'E'")
    assert week.period_lowest == customers.p_min_m.min() != week.lowest_pressure


def test_a_tank_that_drains_is_named_with_its_day_and_time(tmp_path):
    path = town_file(tmp_path, orders="none", more="[STATUS]\nPU CLOSED\n")
    path.write_text(path.read_text().replace("PATTERN speed", "").replace("R2 46", "R2 50.6"))
    report = tmp_path / "report.html"
    result = qaudal.simulate(path, output_report=report, output_workbook=tmp_path / "a.xlsx")
    tank = result.tanks.set_index("id").loc["T1"]
    assert tank.drained and not result.period_ok and result.tanks_empty >= 1
    page = report.read_text(encoding="utf-8")
    assert re.search(r"runs dry on day 1, \d\d:\d\d", page) and "does not hold for 168" in page
    assert "Tank levels" in page and ">day 7<" in page


def test_a_curve_given_to_layers_survives_both_outputs(tmp_path):
    read = qaudal.import_epanet(town_file(tmp_path, more=places()), crs="EPSG:32718")
    layers = {name: getattr(read, name) for name in read.layers}
    files = {"output_inp": tmp_path / "a.inp", "output_network": tmp_path / "a.gpkg"}
    constant = qaudal.simulate(**layers)
    assert "series" not in constant.layers and "no_pattern" in {f.code for f in constant.findings}
    curve = pd.DataFrame({"Hora": ["0:00", "6:30", "18:30"], "Factor": ["50%", "150%", "50%"]})
    given = qaudal.simulate(**layers, pattern=curve, duration=30, **files)
    total = 1.5 * layers["junctions"].demand_lps.sum()
    assert f"Hour 6.5: the total demand is {total:.2f} L/s." in given.log
    for path in files.values():
        again = qaudal.simulate(path, duration=30)
        np.testing.assert_allclose(again.series.pressure_m, given.series.pressure_m, atol=1e-3)


def places():
    names = [*"ABCDEFG", "R", "R2", "T1", "T2"]
    rows = (f"{name} {300_000 + 100 * n} {8_600_000 + 7 * n**3}" for n, name in enumerate(names))
    return "[COORDINATES]\n" + "\n".join(rows)


def test_a_curve_shows_the_night_of_a_network_with_no_tank():
    mean, result = qaudal.simulate(town(24)), qaudal.simulate(town(24), pattern="Residential")
    junctions = result.junctions
    np.testing.assert_allclose(junctions.p_min_m, junctions.pressure_m, atol=1e-3)
    assert list(junctions.p_min_at) == [f"day {h // 24 + 1:.0f}, 07:00" for h in junctions.p_min_h]
    assert set(junctions.p_min_h % 24) == {7} and set(junctions.p_max_h % 24) <= {1, 2, 3}
    assert (junctions.p_max_m > mean.junctions.pressure_m).all() and "tanks" not in result.layers


def test_a_large_network_keeps_the_last_days_of_its_series(tmp_path, monkeypatch):
    for most, first, step in ((11 * 60, 120, 1), (11 * 13, 144, 2)):
        monkeypatch.setattr(series, "MOST_ROWS", most)
        result = qaudal.simulate(town_file(tmp_path))
        frames = result.series
        assert len(frames) <= most and list(frames.time_h.unique()) == [*range(first, 169, step)]
        assert frames.time.max() - frames.time.min() == timedelta(hours=168 - first)
        assert any(f"a step of {step} h" in line for line in result.log)


def test_a_period_that_cannot_run_leaves_the_instant(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise qaudal.QaudalError(Finding("epanet", "Error 110."))

    monkeypatch.setattr(simulate, "run_in_epanet", refuse)
    result = qaudal.simulate(town_file(tmp_path), output_report=tmp_path / "report.html")
    assert "p_min_m" not in result.junctions and "Error 110" in result.log[-1]


def test_cancelling_the_period_keeps_the_instant(tmp_path):
    class Impatient(qaudal.Feedback):
        done = 0.0

        def progress(self, fraction):
            self.done = fraction

        def cancelled(self):
            return 0.2 < self.done < 1

    result = qaudal.simulate(town_file(tmp_path), feedback=Impatient())
    assert "series" not in result.layers and result.junctions.pressure_m.notna().all()
