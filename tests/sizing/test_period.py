"""Sizing for a period. Every verdict is checked by running the written model in EPANET."""

import itertools

import numpy as np
import pytest
import shapely

import qaudal
from qaudal.engine.runtime.feedback import Feedback
from qaudal.engine.tables.table import Table
from qaudal.tests.support.designs import table
from qaudal.tests.support.period_file import run_file
from qaudal.tests.support.timed import town_text

PRICES = "diameter_mm,unit_cost\n50,10\n80,18\n100,25\n150,45\n200,70\n300,130"
# At the peak the tank can feed the town alone, so an instant has no use for the long main.
REFILLED = """
[JUNCTIONS]
A 10 6 day
B 12 6 day
{junctions}
[RESERVOIRS]
R {source}
[TANKS]
T 45 3 0 5 12 0
{tanks}
[PIPES]
MAIN {inlet} A 3000 {0} 130
AB A B 400 {1} 130
BT B T 300 {2} 130
{pipes}
[PATTERNS]
day 0.4 0.4 1.2 1.8 1.2 1.0
[TIMES]
PATTERN TIMESTEP 4:00
DURATION {hours}
[OPTIONS]
UNITS LPS
{more}
"""
PUMPED = {
    "junctions": "S 5 0",
    "source": 10,
    "inlet": "S",
    "more": "[PUMPS]\nP R S HEAD lift\n[CURVES]\nlift 20 55\n[ENERGY]\nGLOBAL EFFIC 60\n"
    "[CONTROLS]\nLINK P OPEN IF NODE T BELOW 1.5\nLINK P CLOSED IF NODE T ABOVE 2.9",
}


class Log(Feedback):
    def __init__(self):
        self.lines, self.warnings = [], []

    def info(self, message):
        self.lines.append(message)

    def warn(self, message):
        self.warnings.append(message)


@pytest.fixture
def model(tmp_path):
    def written(text=None, sizes=(0.0001,) * 3, **changes):
        plain = {"junctions": "", "tanks": "", "pipes": "", "more": "", "hours": 0}
        text = text or REFILLED.format(*sizes, **plain | {"source": 60, "inlet": "R"} | changes)
        (tmp_path / "model.inp").write_text(text)
        return tmp_path / "model.inp"

    return written


def sized(path, job=qaudal.size, **more):
    given = {"catalogue": table(PRICES), "min_pressure": 20, "max_evaluations": 80_000} | more
    result = job(path, **given)
    result.save("inp", path.with_name("sized.inp"))
    return result, run_file(path.with_name("sized.inp"))


def test_the_design_is_the_cheapest_that_epanet_finds_to_last(model):
    result, run = sized(model())
    assert result.feasible and result.period_ok and run.holds(20)
    prices = dict(zip((50, 80, 100, 150, 200, 300), (10, 18, 25, 45, 70, 130), strict=True))
    costs = {
        sizes: np.dot([prices[size] for size in sizes], (3000, 400, 300))
        for sizes in itertools.product(prices, repeat=3)
    }
    lasting = (
        costs[sizes]
        for sizes in sorted(costs, key=costs.get)
        if run_file(model(sizes=sizes, hours=336)).holds(20, 336)
    )
    assert result.cost == next(lasting)


def test_junctions_get_the_extremes_of_the_written_model(model):
    result, run = sized(model(), duration=48, full_period=True)
    columns = result.layers["junctions"].columns
    assert run.hours == 48
    assert columns["p_min_m"] == pytest.approx([run.lowest[id] for id in columns["id"]], abs=0.01)
    assert result.period_ok and all(np.less_equal(columns["p_min_m"], columns["low_p_m"]))
    assert all(np.less_equal(columns["p_min_m"], columns["p_max_m"]))


def test_a_published_method_is_unchanged_and_gets_the_verdict_of_the_period(model):
    log, path = Log(), model()
    result, run = sized(path, method="genetic", max_evaluations=5000, feedback=log)
    assert result.cost == sized(path, method="genetic", max_evaluations=5000, hour=12)[0].cost
    assert run.dry == {"T"} and not result.feasible and not result.period_ok
    assert any("Tank T is empty" in line for line in log.warnings)
    assert max(result.layers["junctions"].columns["def_max_m"]) > 0
    assert sized(path, method="genetic", chain="automatic")[1].holds(20)


def test_with_an_hour_the_verdict_says_so_and_names_the_tank_that_drains(model):
    log = Log()
    result, _ = sized(model(), hour=12, feedback=log)
    assert result.feasible and "p_min_m" not in result.layers["junctions"].columns
    assert "hour 12 alone" in log.lines[-1]
    assert any("tank T runs dry within a week" in line for line in log.warnings)


def test_a_tank_that_no_size_can_fill_is_named_and_not_held_against_the_design(model):
    log = Log()
    more = "[PUMPS]\nP A U HEAD weak\n[CURVES]\nweak 5 5"
    path = model(tanks="U 90 1 0 3 3 0", pipes="UB U B 500 0.0001 130", more=more)
    result, run = sized(path, feedback=log)
    assert result.feasible and run.dry == {"U"} and min(run.lowest.values()) >= 20
    assert any(line.startswith("Tank U runs dry with every") for line in log.warnings)


def test_a_tank_that_only_the_drawn_sizes_drain_is_not_excused(model):
    assert run_file(model(sizes=(50, 200, 200), hours=168)).dry == {"T"}
    assert sized(model(sizes=(50, 200, 200)))[1].holds(20)


@pytest.mark.parametrize(("seed", "orders"), [(0, "levels"), (1, "rules"), (2, "timers")])
def test_a_generated_town_holds_on_any_number_of_cores(model, monkeypatch, seed, orders):
    path, found = model(town_text(seed, orders)), []
    for threads in "13":
        monkeypatch.setenv("QAUDAL_THREADS", threads)
        result, run = sized(path, min_pressure=15, max_evaluations=120_000)
        assert result.feasible and run.holds(15) and result.evaluations <= 120_000
        found.append((list(result.layers["pipes"].columns["diam_mm"]), result.evaluations))
    assert found[0] == found[1]


def test_a_tank_that_only_mixed_sizes_save_is_not_excused(model):
    result, _ = sized(model(town_text(2, "timers")), min_pressure=15, max_evaluations=1)
    assert not result.details.problem.cases[0].scenario.dry_tanks


def test_energy_is_that_of_the_period(model):
    result, run = sized(model(**PUMPED), energy_price=0.1, pump_efficiency=80)
    assert result.feasible and run.holds(20)
    kwh = sum(result.layers["costs"].columns["kwh_yr"])
    assert kwh == pytest.approx(run.kwh * 8760 / 168 * 60 / 80, rel=0.01)


def test_a_pump_that_rests_at_the_peak_is_chosen_for_what_it_must_refill(model):
    offers = table("id,model,value,flow_lps,cost\nP,small,40,4,100\nP,large,55,20,5000")
    result, run = sized(model(**PUMPED), equipment=offers, energy_price=0.1)
    assert result.feasible and run.holds(20)
    assert "large" in result.layers["costs"].columns["model"]


def test_leaving_out_its_only_pump_does_not_make_a_tank_bottomless(model):
    offers = table("id,model,value,flow_lps,cost,optional\nP,large,55,20,5000,yes")
    result, run = sized(model(**PUMPED), equipment=offers, energy_price=0.1)
    assert result.feasible and run.holds(20) and run.kwh > 0


def test_an_old_main_is_strengthened_to_refill_the_tank(model):
    options = table(
        "id,state,actions,new_rough\nMAIN,rehab,duplicate,130\nAB,existing\nBT,existing"
    )
    result, run = sized(model(sizes=(80, 200, 200)), pipe_options=options)
    assert result.feasible and run.holds(20)
    assert "duplicate" in result.layers["pipes"].columns["action"]


@pytest.mark.parametrize(
    "more",
    [
        {"load_cases": table("case,junction,fire_lps,min_p_m\nfire,,,10\nfire,A,30")},
        {"fire_flow": 20, "fire_pressure": 10},
        {"reliability": 1},
        {"reliability": 2},
        {"max_velocity": 1.0},
        {"runs": 2},
        {"job": qaudal.resilience_front, "point": 1},
    ],
    ids=lambda more: next(iter(more)),
)
def test_the_other_options_hold_the_period_too(model, more):
    path = model(town_text(3, "levels"))
    result, run = sized(path, **{"min_pressure": 15, "max_evaluations": 40_000} | more)
    assert result.feasible and run.holds(15)


def test_failures_cost_what_pipe_failures_finds_for_the_design(model):
    path = model()
    result, _ = sized(path, reliability=1, max_evaluations=60_000)
    failures = qaudal.pipe_failures(path.with_name("sized.inp"), min_pressure=20)
    assert result.failure_cost == pytest.approx(
        sum(failures.layers["pipes"].columns["cost_yr"]), 0.01
    )
    assert result.evaluations <= 60_000


def test_fires_do_not_cost_the_tank_its_main(model):
    plain, (result, run) = sized(model())[0], sized(model(), fire_flow=60, fire_pressure=14)
    assert result.feasible and run.holds(20)
    assert plain.cost < result.cost < 1.5 * plain.cost


def test_sectors_that_share_a_tank_hold_the_period(model):
    path = model(more="[COORDINATES]\nR 0 0\nA 3000 0\nB 3400 0\nT 3700 0")
    halves = shapely.box([-10, 3100], -10, [3100, 4000], 10)
    zones = Table("sectors", {"sector": ["west", "east"]}, halves)
    result, run = sized(path, qaudal.size_by_sector, sectors=zones, sector_field="sector")
    assert result.feasible and run.holds(20)


def test_the_report_shows_the_tanks(model):
    path = model(**PUMPED)
    offers = table("id,model,value,flow_lps,cost\nP,large,55,20,5000")
    sized(path, equipment=offers, energy_price=0.1)[0].save("report", path.with_suffix(".html"))
    page = path.with_suffix(".html").read_text()
    assert "Tanks and pumps" in page and "The verdict is for 168 hours" in page


def test_the_criteria_hold_over_the_period(model):
    result, run = sized(model(), max_gradient=4, telescoping=True, duration=48)
    assert result.feasible and not run.dry and min(run.lowest.values()) >= 20
    assert result.cost > sized(model(), duration=48)[0].cost
    check = result.details.checks[0]
    links, flow = check.case.network.links, check.period.peak_flow[0]
    gradient = 10.667 * (flow / links.roughness) ** 1.852 / links.diameter**4.871
    assert gradient[links.is_pipe].max() < 0.004005
