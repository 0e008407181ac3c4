"""Plans over a period, against EPANET's own run of the file that is handed over."""

import numpy as np
import pytest
from wntr.epanet.toolkit import ENepanet

import qaudal
from qaudal.engine.analysis.scenario import Scenario
from qaudal.engine.network.io.inp import read_inp
from qaudal.engine.network.operations import at_hour
from qaudal.engine.runtime.errors import QaudalError
from qaudal.engine.tables.table import Table
from qaudal.engine.valves.cautions import verdict_text
from qaudal.engine.valves.night import Night, quiet_hours
from qaudal.engine.valves.plan import Plan, Valve
from qaudal.tests.support.hillsides import placed
from qaudal.tests.support.timed import town_text

DEMAND, PRESSURE = 9, 11  # the toolkit's codes
DAY = " ".join(map(str, [0.3] * 5 + [1, 1.6, 1.6] + [1.1] * 10 + [1.7, 1.5, 1.2, 1, 0.9, 0.3]))
TAIL = f"[PATTERNS]\nday {DAY}\n[OPTIONS]\nUNITS LPS\nPATTERN day\n"

# The main to the tank crosses a valley, where L and M are too high. The pump starts switched off,
# so at that instant nothing shows that the tank is filled through the valley.
VALLEY = """[JUNCTIONS]
A 40 0
L 5 1
M 8 1
H 45 3
S 2 1
[RESERVOIRS]
R 30
[TANKS]
T 70 3 0.5 5 10 0
[PIPES]
AL A L 500 150 120
LM L M 300 150 120
MH M H 500 150 120
HT H T 200 150 120
LS L S 300 80 120
[PUMPS]
PU R A HEAD lift
[CURVES]
lift 15 50
[STATUS]
PU CLOSED
[CONTROLS]
LINK PU OPEN IF NODE T BELOW 2
LINK PU CLOSED IF NODE T ABOVE 4.5
"""
# Friction takes 17 m from B at the peak, which is more than its band is wide.
THIN = """[JUNCTIONS]
A 10 0
B 10 6
[RESERVOIRS]
R 100
[PIPES]
RA R A 100 200 120
AB A B 900 100 120
"""
INLET = {"candidates": Table("allowed", {"id": ["RA"]})}


def saved(tmp_path, text):
    (path := tmp_path / "town.inp").write_text(text + (TAIL if "[OPTIONS]" not in text else ""))
    return path


def run(path, names, code=PRESSURE):
    """The hours of the file's own run, and a value at these nodes at each."""
    epanet, hours, values = ENepanet(), [], []
    epanet.ENopen(str(path), str(path.with_suffix(".rpt")), "")
    epanet.ENopenH()
    epanet.ENinitH(0)
    while not hours or epanet.ENnextH() > 0:
        hours.append(epanet.ENrunH() / 3600)
        values.append([epanet.ENgetnodevalue(epanet.ENgetnodeindex(name), code) for name in names])
    epanet.ENclose()
    return np.array(hours), np.array(values)


def planned(tmp_path, text, band, job=qaudal.place_valves, **keywords):
    limits = {"min_pressure": band[0], "max_pressure": band[1], "max_evaluations": 4000}
    return job(saved(tmp_path, text), output_inp=tmp_path / "plan.inp", **limits | keywords)


def codes(result):
    return {finding.code: finding.features for finding in result.details.findings}


def test_the_tank_stays_supplied_and_the_fields_are_those_of_the_written_file(tmp_path):
    result = planned(tmp_path, VALLEY, (20, 55), output_report=tmp_path / "plan.html")
    hours, found = run(tmp_path / "plan.inp", "LMHST")
    assert hours[-1] == 168 and found[:, 4].min() > 1.9
    assert (result.new_valves, result.outside, result.feasible) == (1, 2, False)
    assert 20 <= found[:, 3].min() <= found[:, 3].max() <= 55
    assert codes(result)["feeds_source"] == ("L", "M")
    columns = result.layers["junctions"].columns
    assert list(columns["p_min_m"][1:5]) == pytest.approx(found[:, :4].min(axis=0), abs=0.01)
    assert list(columns["p_max_m"][1:5]) == pytest.approx(found[:, :4].max(axis=0), abs=0.01)
    assert "Tanks and pumps" in (tmp_path / "plan.html").read_text()


def test_at_one_hour_it_says_so_and_names_the_tank_that_would_drain(tmp_path):
    result = planned(tmp_path, VALLEY, (20, 55), hour=18)
    assert result.feasible and codes(result)["would_drain"] == ("T",)
    assert "hour 18 only" in verdict_text(result.details)
    assert "p_min_m" not in result.layers["junctions"].columns


def test_a_plan_that_cuts_the_supply_of_a_tank_is_refused(tmp_path):
    network = at_hour(read_inp(saved(tmp_path, VALLEY)))
    cutting = Plan((Valve(network.links.index["MH"], network.nodes.index["M"], 32.0),))
    found = placed(network, 2000, (20, 55), [Scenario(period=168)], method=lambda *_: [cutting])
    assert found.chosen.plan == Plan()


@pytest.mark.parametrize("method", ["automatic", "genetic"])
def test_a_tank_that_runs_dry_today_is_named_and_not_held_against_the_plan(tmp_path, method):
    spare = "[TANKS]\nX 74 1 0.5 5 3 0\n[PIPES]\nXH X H 300 80 120\n"
    result = planned(tmp_path, VALLEY + spare, (20, 72), method=method, population=8, generations=4)
    assert codes(result)["dry_today"] == ("X",)
    assert not result.details.verdict.checks[0].breaking("tank_empty").any()
    assert run(tmp_path / "plan.inp", "T")[1].min() > 0.6


@pytest.mark.parametrize("seed, orders", [(0, "levels"), (1, "timers"), (3, "rules"), (5, "none")])
def test_nobody_is_made_short_and_the_count_outside_is_epanets(tmp_path, seed, orders):
    text = town_text(seed, orders) + "\n[TIMES]\nDURATION 168\n"
    result = planned(tmp_path, text, (20, 33), max_evaluations=2500)
    before, after = (run(tmp_path / name, "ABCDFG")[1] for name in ("town.inp", "plan.inp"))
    assert (after.min(axis=0)[before.min(axis=0) >= 20] >= 20).all()
    assert result.outside == ((after < 20) | (after > 33)).any(axis=0).sum()


@pytest.mark.parametrize("clock", ["12 AM", "9 AM"])
def test_two_settings_hold_a_band_that_one_cannot(tmp_path, clock):
    text = f"{THIN}[TIMES]\nSTART CLOCKTIME {clock}\n"
    assert not planned(tmp_path, text, (20, 35), night_factor=0.3 / 1.7, **INLET).feasible
    outputs = {"output_network": tmp_path / "plan.gpkg", "output_report": tmp_path / "plan.html"}
    result = planned(tmp_path, text, (20, 35), day_and_night=True, **outputs, **INLET)
    hours, found = run(tmp_path / "plan.inp", "B")
    assert result.feasible and hours[-1] == 168 and 20 <= found.min() <= found.max() <= 35
    valve = {name: column[0] for name, column in result.layers["valves"].columns.items()}
    start = 23 if clock == "12 AM" else 8
    assert (valve["night_from"], valve["night_to"]) == (start, (start + 6) % 24)
    assert valve["night_m"] < 22 and valve["setting_m"] > 35
    again = qaudal.simulate(tmp_path / "plan.gpkg").layers["junctions"].columns
    assert again["p_max_m"][1] == pytest.approx(found.max(), abs=0.01)
    assert f"Setting from {start:02}:00" in (tmp_path / "plan.html").read_text()


def test_the_night_setting_keeps_the_fire_flow(tmp_path):
    planned(tmp_path, THIN, (20, 60), day_and_night=True, fire_flow=4)
    text = (tmp_path / "plan.inp").read_text()
    burning = text.replace("[END]", "[JUNCTIONS]\nF 10 4 flat\n[PIPES]\nBF B F 1 300 140\n")
    found = run(saved(tmp_path, burning + "[PATTERNS]\nflat 1\n"), "B")[1]
    assert "CLOCKTIME" in text.split("[CONTROLS]")[1].split("[")[0]
    assert 14 - 0.01 <= found.min() < 14.2


def test_the_water_saved_is_what_the_files_lose(tmp_path):
    result = planned(tmp_path, THIN, (20, 60), day_and_night=True, leakage=2, water_cost=0.4)
    hours, supplied = run(tmp_path / "plan.inp", "R", DEMAND)
    lost = -supplied[:-1, 0] @ np.diff(hours) / 168 - 6 * np.mean(list(map(float, DAY.split())))
    assert result.water_saved == pytest.approx((2 - lost) * 365 * 86.4, rel=2e-3)
    assert result.money_saved == pytest.approx(0.4 * result.water_saved)
    assert result.leakage_saved == pytest.approx(100 * (1 - lost / 2), abs=0.2)
    assert planned(tmp_path, THIN, (20, 60)).water_saved is None


@pytest.mark.parametrize("day_and_night", [False, True])
def test_by_sector_holds_the_period_too(tmp_path, day_and_night):
    places = "[COORDINATES]\nR 0 0\nA 1 0\nL 2 0\nM 3 0\nH 4 0\nT 5 0\nS 2 1\n"
    layers = qaudal.import_epanet(saved(tmp_path, VALLEY + places)).layers
    pipes = layers["pipes"]
    pipes.columns["part"] = ["spur" if name == "LS" else "main" for name in pipes.columns["id"]]
    result = qaudal.valves_by_sector(
        **layers,
        sector_field="part",
        min_pressure=20,
        max_pressure=55,
        max_evaluations=4000,
        day_and_night=day_and_night,
        output_inp=tmp_path / "plan.inp",
    )
    hours, found = run(tmp_path / "plan.inp", "ST")
    assert (hours[-1], result.outside) == (168, 2) and found[:, 1].min() > 1.9
    assert 20 <= found[:, 0].min() <= found[:, 0].max() <= 55


def test_the_night_is_the_hours_of_low_demand(tmp_path):
    assert quiet_hours(read_inp(saved(tmp_path, THIN))) == Night(23 * 3600, 5 * 3600)


@pytest.mark.parametrize(
    "text, wrong, said",
    [
        (THIN, {"hour": 3}, "HOUR"),
        (THIN, {"night_start": 22}, "two different hours"),
        (THIN, {"night_start": 0, "night_end": 24}, "two different hours"),
        (THIN, {"duration": 3}, "both day and night"),
        (THIN + "[OPTIONS]\nUNITS LPS\n", {}, "PATTERN"),
    ],
)
def test_night_settings_that_cannot_work_are_refused(tmp_path, text, wrong, said):
    with pytest.raises(QaudalError, match=said):
        planned(tmp_path, text, (20, 35), day_and_night=True, **wrong)
