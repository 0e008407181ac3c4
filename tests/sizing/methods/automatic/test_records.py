import pytest

from qaudal.benchmarks.records import checked
from qaudal.tests.support.problems import public_facts


@pytest.mark.parametrize("name", ["pescara", "modena", "balerma", "exeter", "kl"])
def test_saved_designs_hold_on_the_public_files_and_cost_less_than_the_best_known(name):
    cost, worst_miss = checked(name)
    facts = public_facts(name)
    assert cost < min(facts["best_known_cost"], facts["target_cost"])
    assert -0.5 < worst_miss <= 0
