import itertools

import numpy as np
import pytest

import qaudal
from qaudal.engine.network.io.inp import read_inp
from qaudal.engine.network.model import Links, Network, NodeKind, Nodes, Tank
from qaudal.tests.support.designs import PRICES, least_cost, pumped_line, table, tank_and_valve

PUMP = """
id,value,value_to,step,flow_lps,efficiency,cost,cost_rate,cost_exp,life,maintenance
pump,40,90,5,30,70,4000,600,0.8,12,3
"""
MONEY = {"interest_rate": 6, "pipe_life": 40, "energy_price": 0.12, "power_tariff": 50}


def sized(network, equipment, **more):
    given = {"catalogue": table(PRICES), "min_pressure": 20, "max_evaluations": 6000} | more
    return qaudal.size(network, equipment=table(equipment), **given)


def worked(head, first, second):
    """By hand: the lowest pressure, and the yearly cost of pipes, pump, energy and power."""

    def loss(length, flow, bore):
        return 10.667 * length * flow**1.852 / (130**1.852 * (bore / 1000) ** 4.871)

    def annuity(years):
        return 0.06 * 1.06**years / (1.06**years - 1)

    price = {100: 30, 150: 55, 200: 85}
    at_a = 100 + head - loss(800, 0.03, first)
    lowest = min(at_a - 110, at_a - loss(600, 0.02, second) - 120)
    kilowatts = 9.80665 * 0.03 * head / 0.7
    pipes = (800 * price[first] + 600 * price[second]) * (annuity(40) + 0.01)
    pump = (4000 + 600 * kilowatts**0.8) * (annuity(12) + 0.03)
    return lowest, (pipes, pump, kilowatts * 3000 * 0.12, kilowatts * 50)


@pytest.mark.parametrize("method", ["automatic", "swarm", "genetic"])
def test_a_pumped_design_matches_enumeration_and_a_worked_cost(method, tmp_path):
    designs = itertools.product(range(40, 91, 5), (100, 150, 200), (100, 150, 200))
    best = min(
        (each for each in designs if worked(*each)[0] >= 20), key=lambda d: sum(worked(*d)[1])
    )
    path = tmp_path / "out.inp"
    # The genetic algorithm's penalty takes a few hundred generations to bite.
    search = {"method": method, "max_evaluations": 20_000}
    result = sized(pumped_line(), PUMP, pumping_hours=3000, output_inp=path, **search, **MONEY)
    pipes, pump = (row for _, row in result.costs.iterrows())
    assert result.feasible
    assert (pump.value, *result.pipes.diam_mm) == best
    itemised = (pipes.total_yr, pump.repay_yr + pump.maint_yr, pump.energy_yr, pump.power_yr)
    assert itemised == pytest.approx(worked(*best)[1], rel=1e-4)
    assert result.yearly_cost == pytest.approx(sum(worked(*best)[1]), rel=1e-4)
    assert result.cost == pytest.approx(pipes.capital + pump.capital)
    written = read_inp(path).links
    assert sorted(written.id) == ["P1", "P2", "pump"]
    assert np.allclose(written.pump[written.index["pump"]].curve, [(0.03, best[0])])


def test_the_price_of_energy_decides_between_models():
    models = """
id,model,curve,efficiency,cost
pump,cheap,0 80; 30 60; 50 20,50,3000
pump,thrifty,0 80; 30 60; 50 20,80,9000
pump,as it is,,,0
"""
    chosen = [sized(pumped_line(), models, energy_price=p).costs.model[1] for p in (0.001, 0.2)]
    assert chosen == ["cheap", "thrifty"]


def test_load_cases_add_their_hours_of_energy():
    cases = table("case,factor,hours_year\nnight,0.5,2000")
    result = sized(
        pumped_line(), "id,value,flow_lps,cost\npump,60,30,0", load_cases=cases, energy_price=1
    )
    # EPANET's curve through one point: 4/3 of the head at no flow, falling as the flow squared.
    kwh = 9.80665 / 0.75 * (0.03 * 60 * 6760 + 0.015 * (80 - 20 / 4) * 2000)
    assert result.costs.kwh_yr[1] == pytest.approx(kwh, rel=1e-4)


@pytest.mark.parametrize(("most", "valve"), [(55, "build"), (90, "omit")])
def test_a_tank_rises_and_a_valve_is_installed_only_if_needed(most, valve):
    equipment = """
id,value,value_to,step,cost,cost_rate,cost_exp,optional
T,100,120,2,5000,300,1.5
V,10,50,10,,8,,yes
"""
    result = sized(tank_and_valve(), equipment, max_pressure=most)
    costs, problem = result.costs.set_index("id"), result.details.problem
    assert result.feasible
    assert costs.value["T"] == 108 and costs.capital["T"] == pytest.approx(5000 + 300 * 8**1.5)
    assert (costs.action["V"], costs.capital["V"]) == (valve, 800 if valve == "build" else 0)
    rate = problem.running_cost.economics.pipe_rate
    assert result.yearly_cost == pytest.approx(least_cost(problem) * rate)


def test_a_pump_or_tank_that_is_not_needed_is_not_built():
    line = pumped_line()
    tank = Nodes.of(
        ["T"], kind=NodeKind.TANK, elevation=170, head=173, tank=[Tank(0, 5, 10)], xy=[[900, 0]]
    )
    feed = Links.of(["P3"], start=4, end=2, length=80.0, roughness=130.0)
    both = Network(line.nodes.extended(tank), line.links.extended(feed))
    for tank_cost, omitted in ((1000, "pump"), (1e7, "T")):
        equipment = f"id,value,flow_lps,cost,optional\npump,60,30,9000,yes\nT,,,{tank_cost},yes"
        result = sized(both, equipment, energy_price=0.1)
        assert result.feasible
        assert list(result.costs.id[result.costs.action == "omit"]) == [omitted]
