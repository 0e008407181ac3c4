"""Where more valves stop paying, who keeps a main high, and what the report draws."""

from dataclasses import replace

import numpy as np
import pytest

from qaudal.engine.report.valves import valves_report
from qaudal.engine.valves.cautions import diminishing_text
from qaudal.tests.support.hillsides import placed, street


@pytest.fixture(scope="module")
def valley():
    """The main crosses a valley to a high customer, and then falls again."""
    return placed(street(130, 90, 85, 135, 80, 78), evaluations=300)


def with_trade_off(placement, outside):
    plans = [replace(placement.before, valves=k, outside=n) for k, n in outside.items()]
    return replace(placement, before=plans[0], alternatives=tuple(plans), chosen=plans[-1])


@pytest.mark.parametrize(
    ("outside", "last"),
    [
        ({0: 1000, 1: 500, 2: 300, 3: 295, 10: 280}, 2),
        ({0: 1000, 1: 500, 2: 499, 3: 300, 4: 299}, 3),  # one valve may open the way for the next
        ({0: 1000, 1: 500, 2: 490}, None),
        ({0: 60, 1: 2, 2: 1, 3: 0}, None),
        ({0: 1000, 1: 999}, None),
        ({0: 0}, None),
    ],
)
def test_valves_stop_paying_under_one_percent_each(valley, outside, last):
    plan = with_trade_off(valley, outside).last_that_pays
    assert (plan and plan.valves) == last


def test_the_report_says_where(valley):
    placement = with_trade_off(valley, {0: 1000, 1: 500, 2: 300, 3: 295, 10: 280})
    text = diminishing_text(placement)
    assert "after 2. That plan brings 700 of 1000" in text and "8 more valves" in text
    assert "only 2.5 junctions" in text
    assert any(text in section.blocks for section in valves_report(placement).sections)


def test_the_customer_who_keeps_the_main_high_is_named(valley):
    nodes = valley.problem.network.nodes
    high = nodes.id[np.flatnonzero(nodes.elevation == 135)[0]]
    [finding] = [each for each in valley.findings if each.code == "feeds_higher"]
    assert f"needed for junction {high}." in finding.remedy
