"""A daily curve: read as people write it, and given to a network."""

import re
from datetime import datetime, time

import numpy as np
import pytest

from qaudal.engine.network.clock import clock_time
from qaudal.engine.network.daily_curve import BUILT_IN, DailyCurve, with_curve
from qaudal.engine.network.io.curve_table import read_curve
from qaudal.engine.network.io.inp.read import parse_inp
from qaudal.engine.network.operations import at_time
from qaudal.engine.runtime.errors import QaudalError, Severity
from qaudal.engine.tables.sheets import delimited_table
from qaudal.engine.tables.table import Table
from qaudal.tests.support.timed import town_text

HOMES = np.array(BUILT_IN["residential"].factors)
DAY = range(24)


def read(hours, factors):
    return read_curve(Table("curve", {"hour": list(hours), "factor": list(factors)}))


def warnings(found):
    return [note.message for note in found.notes if note.severity is Severity.WARNING]


@pytest.mark.parametrize(("name", "peak"), [("residential", 1.8), ("mixed", 1.4)])
def test_a_built_in_curve_is_a_day_with_a_mean_of_one_and_the_peak_of_its_help(name, peak):
    factors = BUILT_IN[name].factors
    assert (len(factors), np.mean(factors), max(factors)) == pytest.approx((24, 1, peak))


@pytest.mark.parametrize(
    "hours",
    [
        DAY,
        range(1, 25),
        [f"{h}:00" for h in DAY],
        [f"{h:02}:00:00" for h in DAY],
        [f"{h % 12 or 12}:00 {'p. m.' if h > 11 else 'AM'}" for h in DAY],
        [f"{h:02}:00 - {h + 1:02}:00" for h in DAY],
        [f"{h} a {h + 1}" for h in DAY],
        [f"{h},0 h" for h in DAY],
        [f"{h:.1E}" for h in DAY],
        [h / 24 for h in DAY],
        [time(h) for h in DAY],
        [*(time(h) for h in range(1, 24)), datetime(1900, 1, 1)],
        [f"2025-03-04 {h:02}:00" for h in DAY],
    ],
)
def test_hours_are_read_however_they_are_written(hours):
    curve = read(hours, HOMES)
    assert curve.factors == pytest.approx(HOMES) and not warnings(curve)


@pytest.mark.parametrize(
    "factors",
    [100 * HOMES, HOMES / 24, [f"{100 * f:.0f} %" for f in HOMES], [f"{f / 0.24}%" for f in HOMES]],
)
def test_percentages_and_shares_of_the_day_give_the_same_curve(factors):
    curve = read(DAY, factors)
    assert curve.factors == pytest.approx(HOMES) and not warnings(curve)


def test_a_mean_that_is_not_one_is_made_one_with_a_warning():
    curve = read(DAY, HOMES / 1.8)
    assert curve.factors == pytest.approx(HOMES) and "is 0.556" in warnings(curve)[0]


def test_uneven_steps_in_any_order_hold_until_the_next_and_round_midnight():
    text = "Curva de consumo\n\nHora;Coeficiente\n22:00;0,5\n6:30;1,5\n15:00;1\n"
    curve = read_curve(delimited_table("curva.csv", text.encode()))
    assert (
        curve.step == 1800 and curve.factors == (0.5,) * 13 + (1.5,) * 17 + (1,) * 14 + (0.5,) * 4
    )


def test_shares_of_uneven_steps_are_volumes():
    assert read([0, 6], ["10%", "90%"]).factors == pytest.approx((0.4,) * 6 + (1.2,) * 18)


def test_a_week_a_closing_row_and_readings_by_the_minute():
    assert len(read(range(168), np.tile(HOMES, 7)).factors) == 168
    assert read(range(25), [*HOMES, HOMES[0]]).factors == pytest.approx(HOMES)
    logged = read(np.arange(1440) / 60, HOMES.repeat(60))
    assert logged.step == 300 and logged.factors == pytest.approx(HOMES.repeat(12))


def test_a_table_that_stops_short_of_the_day_is_doubted():
    assert "at 11:00" in warnings(read(range(12), [1] * 12))[0]


@pytest.mark.parametrize(
    ("hours", "factors", "told"),
    [
        ([0, "noon"], [1, 1], "row 2: 'noon' is not an hour"),
        ([0, "1-2 pm"], [1, 1], "row 2: '1-2 pm' is not an hour"),
        ([0, -6], [1, 1], "row 2: '-6' is not an hour"),
        ([0, None], [1, 1], "row 2: 'hour' is empty"),
        ([6, "06:00"], [1, 1], "row 2: an earlier row has the same hour"),
        ([0, 6], [1, None], "row 2: 'factor' is empty"),
        ([0, 6], [1, "n/a"], "'n/a' in row 2"),
        ([0, 6], [1, -1], "row 2: 'factor' must be 0 or more"),
        ([0, 6], [0, 0], "are zero"),
        ([], [], "no rows"),
    ],
)
def test_a_bad_table_is_refused_by_its_row(hours, factors, told):
    with pytest.raises(QaudalError, match=told):
        read(hours, factors)


def town(times):
    return parse_inp(
        re.sub(r"\[TIMES\][^[]*", f"[TIMES]\n{times}\n", town_text(1)).encode(), "town"
    )


@pytest.mark.parametrize(
    ("times", "clock"),
    [
        ("", 0),
        ("PATTERN TIMESTEP 2:00\nSTART CLOCKTIME 5 AM", 5),
        ("PATTERN TIMESTEP 0:20\nPATTERN START 3:00\nSTART CLOCKTIME 10:30 PM", 22.5),
    ],
)
def test_it_goes_by_the_clock_and_keeps_volumes_and_other_patterns(times, clock):
    own = town(times)
    given = with_curve(own, BUILT_IN["residential"])
    seconds = range(0, 72 * 3600, 600)
    before, after = ([at_time(n, s).nodes for s in seconds] for n in (own, given))
    mean = np.mean([nodes.demand for nodes in before], axis=0)
    for at, old, new in zip(seconds, before, after, strict=True):
        np.testing.assert_allclose(new.demand, mean * HOMES[int(clock + at / 3600) % 24])
        np.testing.assert_allclose(new.head, old.head)
    assert "patterns day, other" in warnings(given)[-1].replace(" and", ",")


def test_giving_it_twice_changes_nothing_and_an_inflow_is_left_alone():
    own = town("")
    own = own.with_nodes(demand=np.where(np.array(own.nodes.id) == "E", -0.002, own.nodes.demand))
    curve = DailyCurve("two", (0.5, 1.5), 12 * 3600)
    once = with_curve(own, curve)
    twice = with_curve(once, curve)
    assert twice.operations == once.operations and len(warnings(twice)) == len(warnings(once))
    assert at_time(once, 13 * 3600).nodes.demand[own.nodes.index["E"]] == -0.002


def test_times_are_told_by_the_models_clock():
    assert clock_time(town(""), 82.4167) == "day 4, 10:25"
    assert clock_time(town(""), 23.9999) == "day 2, 00:00"
    assert clock_time(town("START CLOCKTIME 6 PM"), 7) == "day 2, 01:00"
