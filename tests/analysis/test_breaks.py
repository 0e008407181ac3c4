import numpy as np
import pytest

from qaudal.engine.analysis.closures.breaks import BreakModel


def test_a_worked_example():
    model = BreakModel(rate=0.4, exponent=1, repair_days=2, repair_cost=500, water_price=3)
    breaks = model.breaks(np.array([2000.0, 500.0, 500.0]), np.array([0.2, 0.0, np.nan]))
    assert breaks == pytest.approx([0.4, 0, 0])
    # 0.8 days under repair, each without 864 m³.
    assert model.volume(breaks, 0.01)[0] == pytest.approx(691.2)
    assert model.cost(breaks, 0.01)[0] == pytest.approx(400 + 3 * 691.2)


def test_whole_demand_counts_a_junction_once_it_is_short():
    demand, delivered = np.array([2.0, 3.0, -1.0]), np.array([[1.5, 3.0, 0.0]])
    assert BreakModel().unserved(demand, delivered) == pytest.approx([0.5])
    assert BreakModel(whole_demand=True).unserved(demand, delivered) == pytest.approx([2.0])
