from dataclasses import replace
from datetime import date
from itertools import product

import numpy as np
import pytest
import shapely

import qaudal
from qaudal.engine.example import town
from qaudal.engine.network.features import Role
from qaudal.engine.network.io.tabulate import tabulate
from qaudal.engine.renewal.knapsack import best_set
from qaudal.engine.tables.table import Table
from qaudal.tests.support import layers, timed
from qaudal.tests.support.designs import table

YEAR = 2030


def aged(seed, count=24, **columns):
    tables, random = tabulate(town(count)).tables, np.random.default_rng(seed)
    pipes = tables[Role.PIPES]
    own = {"install_yr": random.integers(1950, 2025, len(pipes)), **columns}
    own.setdefault("breaks", random.poisson(0.7, len(pipes)))
    own = {name: np.resize(values, len(pipes)).tolist() for name, values in own.items()}
    pipes = replace(pipes, columns={**pipes.columns, **own})
    return layers.keywords({**tables, Role.PIPES: pipes}) | {"year": YEAR}


def records(given, rows, shift=3.0, **columns):
    lines = given["pipes"].geometry[rows]
    points = shapely.line_interpolate_point(lines, 0.5, normalized=True)
    points = shapely.transform(points, lambda xy: xy + np.reshape(shift, (-1, 1)))
    return Table("breaks", columns, points, given["pipes"].crs)


def most_gained(cost, gain, budget):
    sets = np.array(list(product((0, 1), repeat=len(cost))))
    return (sets @ gain)[sets @ cost <= budget].max()


@pytest.mark.parametrize("seed", range(60))
def test_the_knapsack_matches_enumeration(seed):
    random = np.random.default_rng(seed)
    cost = random.integers(0, 1000, 11).astype(float)
    gain = [random.normal(5, 5, 11), cost + 100, 2 * cost][seed % 3]
    budget = random.integers(1, cost.sum())
    chosen = best_set(cost, gain, budget)
    assert cost[chosen].sum() <= budget
    assert gain[chosen].sum() == pytest.approx(most_gained(cost, gain, budget))


def test_a_large_knapsack_matches_a_table_over_every_sum():
    random = np.random.default_rng(1)
    cost = random.integers(20, 400, 1500)
    gain, best = cost * random.lognormal(0, 0.5, 1500), np.zeros(9001)
    for price, value in zip(cost, gain, strict=True):
        best[price:] = np.maximum(best[price:], best[:-price] + value)
    assert gain[best_set(cost.astype(float), gain, 9000)].sum() == pytest.approx(best[-1])


@pytest.mark.parametrize("seed", range(4))
def test_the_first_year_is_the_best_set_of_streets(seed):
    given = aged(seed, 20, install_yr=[1960, 1975, 1990])
    result = qaudal.replacement_plan(**given, yearly_budget=11_000, new_break_rate=1e-4)
    works = result.pipes.groupby("work")[["repl_cost", "risk_yr"]].sum()
    assert 4 < len(works) < 19 and works.repl_cost.sum() > 11_000
    removed = result.pipes.risk_yr[result.pipes.repl_year == YEAR].sum()
    best = most_gained(works.repl_cost.values, works.risk_yr.values, 11_000)
    assert removed == pytest.approx(best, rel=1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_no_year_exceeds_its_budget_and_streets_are_whole(seed):
    budget = float(np.geomspace(1500, 400_000, 8)[seed])
    result = qaudal.replacement_plan(**aged(seed), yearly_budget=budget, horizon=12)
    pipes = result.pipes
    assert (pipes.groupby("repl_year").repl_cost.sum() <= budget).all()
    assert result.schedule.cost.sum() == pytest.approx(pipes.repl_cost[pipes.repl_year > 0].sum())
    for _, work in pipes.groupby("work"):
        assert work.repl_year.nunique(dropna=False) == 1
        assert shapely.union_all(work.buffer(0.01).values).geom_type == "Polygon"
    too_dear = [name for f in result.findings if f.code == "over_budget" for name in f.features]
    assert set(too_dear) == set(pipes.id[pipes.repl_cost > budget])
    assert result.schedule.risk_yr[0] <= result.schedule.risk_old[0] * (1 + 1e-9)


def test_a_named_street_is_one_work_but_for_its_recent_pipes():
    given = aged(0, calle=["Av. Perú", "AV. PERU"], install_yr=[1970])
    assert qaudal.replacement_plan(**given, yearly_budget=1e9).pipes.work.nunique() == 1
    given["pipes"].columns["install_yr"][5] = YEAR - 2
    work = qaudal.replacement_plan(**given, yearly_budget=1e9).pipes.work
    assert (work == work[5]).sum() == 1


def test_risk_prices_the_volume_of_pipe_failures_over_the_repair(tmp_path):
    path = tmp_path / "town.inp"
    path.write_text(timed.town_text(1))
    same = {"min_pressure": 20, "repair_days": 0.5, "break_hour": 6}
    failures = qaudal.pipe_failures(path, duration=24, **same)
    assert failures.details.repair and failures.pipes.extra_m3.max() > 1
    history = table("id,age\n" + "\n".join(f"{name},40" for name in failures.pipes.id))
    pipes = qaudal.replacement_plan(
        path, history=history, yearly_budget=1e5, water_price=7, break_cost=900, **same
    ).pipes
    assert list(pipes.extra_m3) == pytest.approx(list(failures.pipes.extra_m3))
    risk = pipes.breaks_yr * (900 + 7 * failures.pipes.extra_m3)
    assert list(pipes.risk_yr) == pytest.approx(list(risk))
    assert pipes.risk_rank[risk.idxmax()] == 1


def test_records_give_the_plan_of_the_same_counts():
    given = aged(1, install_yr=[1970], breaks=[2, 0, 1] + [0] * 99)
    breaks = records(given, [0, 0, 2], fecha=[date(2021, 3, 1), "17/05/2029", 2025])
    by_counts = qaudal.replacement_plan(**given).pipes
    by_records = qaudal.replacement_plan(
        **given, breaks=layers.reprojected(breaks, "EPSG:4326")
    ).pipes
    assert list(by_records.breaks_n[:4]) == [2, 0, 1, 0]
    assert list(by_records.breaks_yr) == pytest.approx(list(by_counts.breaks_yr))


def test_a_date_may_be_a_spreadsheets_number_but_nothing_doubtful():
    given = aged(1, install_yr=[1970])
    dates = [43830, 43831, 20191231, 20200101]  # either side of the start of the record
    result = qaudal.replacement_plan(**given, breaks=records(given, [0, 1, 2, 3], date=dates))
    assert list(result.pipes.breaks_n[:4]) == [0, 1, 0, 1]
    with pytest.raises(qaudal.QaudalError, match="row 1: the date"):
        qaudal.replacement_plan(**given, breaks=records(given, [0], date=[24]))


def test_a_pipe_that_a_tee_splits_is_counted_and_replaced_once():
    drawn = layers.town()
    main = drawn[Role.PIPES].geometry[1]
    middle = np.array(main.interpolate(0.5, normalized=True).coords[0])
    tip = middle + np.array([17.0, 23.0])
    cells = {name: values[1] for name, values in drawn[Role.PIPES].columns.items()}
    drawn = layers.added(
        drawn, Role.PIPES, shapely.LineString([middle, tip]), **cells | {"id": "tee"}
    )
    given = layers.keywords(drawn)
    ages = table("id,age\n" + "\n".join(f"{name},40" for name in given["pipes"].columns["id"]))
    breaks = records(given, [1, 1], 0.0, pipe_id=[cells["id"]] * 2)
    result = qaudal.replacement_plan(**given, history=ages, breaks=breaks, yearly_budget=5000)
    assert result.details.network.links.is_pipe.sum() > len(result.pipes)
    assert result.pipes.breaks_n.sum() == 2
    assert result.pipes.risk_yr.sum() == pytest.approx(result.risk_now)
    spent = result.pipes.groupby("repl_year").repl_cost.sum()
    assert list(spent) == pytest.approx(list(result.schedule.cost[: len(spent)]))


def test_records_that_do_not_count_are_named():
    given = aged(1, install_yr=[1970, 2026])
    own = given["pipes"].columns["id"][4]
    breaks = records(
        given,
        [0, 0, 0, 1, 0, 0],
        [3, 1e5, 3, 3, 3, 1e5],
        id=list("abcdef"),
        year=[2025, 2025, 2019, 2024, 2025, None],
        pipe_id=["", "", "", "", "nowhere", own],
    )
    result = qaudal.replacement_plan(**given, breaks=breaks)
    assert {f.code: f.features for f in result.findings if f.code.startswith("break_")} == {
        "break_off_pipe": ("b",),
        "break_outside_record": ("c",),
        "break_before_pipe": ("d",),
        "break_unknown_pipe": ("e",),
        "break_undated": (),
    }
    assert list(np.flatnonzero(result.pipes.breaks_n)) == [0, 4]
    with pytest.raises(qaudal.QaudalError, match="None of the breaks"):
        qaudal.replacement_plan(**given, breaks=records(given, [0], 1e5))


def test_records_rank_pipes_that_have_no_age(tmp_path):
    given = aged(1, install_yr=[None])
    breaks = records(given, [7] * 6, year=list(range(2020, 2030))[-6:])
    page = tmp_path / "plan.html"
    result = qaudal.replacement_plan(
        **given, breaks=breaks, yearly_budget=20_000, water_price=0, output_report=page
    )
    assert result.pipes.risk_rank[7] == 1 and result.pipes.repl_year[7] == YEAR
    assert "risk_oldest" not in result.values and "taken to be 10 years old" in page.read_text()


@pytest.mark.parametrize("budget", [None, 1.0, 20_000])
def test_the_report_is_written_with_any_budget(budget, tmp_path):
    paths = {"output_report": tmp_path / "plan.html", "output_workbook": tmp_path / "plan.xlsx"}
    qaudal.replacement_plan(**aged(2, calle=["<b>"]), yearly_budget=budget, **paths)
    page = paths["output_report"].read_text()
    assert ("Oldest first" in page) == bool(budget)
    assert ("&lt;b&gt;" in page) == (budget == 20_000)
