from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

import qaudal
from qaudal.engine.network.features import Role
from qaudal.engine.network.io.tabulate import tabulate
from qaudal.engine.runtime.errors import QaudalError
from qaudal.tests.support.designs import PRICES, old_town, table

GIVEN = {"catalogue": table(PRICES), "year": 2030, "break_cost": 2500, "interest_rate": 4}


def planned(history, network=None, **more):
    return qaudal.replacement_plan(network or old_town(), history=table(history), **GIVEN | more)


@pytest.mark.parametrize("growth", [3.0, 100 * np.log(1.04), 9.0])
def test_the_years_minimise_the_present_cost_found_by_integration(growth):
    network = old_town().with_links(length=4000.0)
    result = planned(
        "id,install_yr,breaks\nP1,1990,7", network, break_growth=growth, prior_breaks=0
    )
    rate, rise, price = np.log(1.04), growth / 100, 30_000

    def until(years, breaks_now):
        repairs = quad(lambda t: 2500 * breaks_now * np.exp((rise - rate) * t), 0, years)[0]
        return price * np.exp(-rate * years) + repairs

    def least(cost):
        return minimize_scalar(cost, bounds=(0.1, 200), method="bounded")

    cycle = least(lambda years: until(years, 0.05) / (1 - np.exp(-rate * years)))
    now = 7 / 4 / quad(lambda t: np.exp(rise * t), -10, 0)[0]
    first = least(lambda years: until(years, now) + cycle.fun * np.exp(-rate * years))
    assert result.details.cycle[0] == pytest.approx(cycle.x, abs=0.01)
    assert result.details.wait[0] == pytest.approx(first.x, abs=0.01)
    assert result.pipes.repl_year[0] == 2030 + round(first.x)
    assert result.pipes.breaks_yr[0] == pytest.approx(4 * now)


def test_the_year_does_not_depend_on_length():
    network = old_town().with_links(length=[1000.0, 3000.0, *[100.0] * 6])
    result = planned("id,age,breaks\nP1,40,2\nP2,40,6", network, prior_breaks=0)
    assert result.details.wait[0] == pytest.approx(result.details.wait[1])
    assert list(result.pipes.repl_cost[:2]) == [30_000, 90_000]


def test_overdue_unbroken_and_undated_pipes():
    history = "id,age,breaks\nP1,60,9\nP2,60,0\nP3,60\nP4,5,0"
    result = planned(history, horizon=100)
    pipes = result.pipes
    assert pipes.repl_year[0] == 2030 and pipes.overdue_yr[0] > 0
    assert result.details.wait[0] < result.details.wait[2] < result.details.wait[1]
    assert pipes.repl_year[4:].isna().all()
    assert [f.features for f in result.findings if f.code == "no_age"] == [("P5", "P6", "P7", "P8")]
    assert result.schedule.cost[0] == pytest.approx(result.cost_now)
    assert result.schedule.cost.sum() == pytest.approx(pipes.repl_cost[:4].sum())
    assert np.isnan(planned(history, prior_breaks=0).pipes.repl_year[1])


def test_the_history_may_be_fields_of_the_pipes_with_dates():
    tables = tabulate(old_town()).tables
    laid = [date(1980, 5, 1), "1980-05-01", "01/05/1980", "1 de mayo de 1980", *[1980] * 4]
    pipes = replace(
        tables[Role.PIPES], columns={**tables[Role.PIPES].columns, "Fecha instalación": laid}
    )
    layers = {"junctions": tables[Role.JUNCTIONS], "reservoirs": tables[Role.RESERVOIRS]}
    years = qaudal.replacement_plan(pipes=pipes, **layers, **GIVEN).pipes.repl_year
    assert set(years) == {planned("id,age\nP1,50").pipes.repl_year[0]}


@pytest.mark.parametrize(
    ("history", "said"),
    [
        ("id,install_yr\nP1,2040", "row 1: 'install_yr' must be 2030 or less"),
        ("id,install_yr,age\nP1,1990,12", "row 1: the age and the year"),
        ("id,age,breaks\nP1,5,1\nP2,5,-1", "row 2: 'breaks' must be 0 or more"),
        ("id,breaks\nP1,3", "No pipe of table has an age"),
    ],
)
def test_bad_histories_are_refused(history, said):
    with pytest.raises(QaudalError, match=said):
        planned(history)


def test_a_pipe_that_the_catalogue_cannot_replace_is_named():
    with pytest.raises(QaudalError, match="Pipe P1 is larger"):
        planned("id,age\nP1,30", old_town().with_links(diameter=0.5))
