"""Jobs that are asked the same question give the same answer, which is EPANET's."""

import numpy as np
import pytest

import qaudal
from qaudal.tests.support.designs import PRICES, table
from qaudal.tests.support.streets import streets

SEEDS = range(3)


def sized(job, layers, minimum, cases=None, **more):
    """Every pipe exists already, so sizing only gives its verdict."""
    cases = cases and table(cases)
    given = {"catalogue": table(PRICES), "max_evaluations": 200, "load_cases": cases}
    return job(**layers, min_pressure=minimum, **given, **more)


def by_sector(layers, folder):
    pipes = layers["pipes"]
    pipes.columns["sector"] = ["a" if "0" in name else "b" for name in pipes.columns["id"]]
    return {"sector_field": "sector", "checkpoints": folder}


def features(result, *codes):
    return {name for each in result.findings if each.code in codes for name in each.features}


def dry(result, customers):
    junctions = result.junctions.set_index("id").loc[list(customers)]
    return set(junctions.index[junctions.pressure_m.isna()])


@pytest.mark.parametrize("seed", SEEDS)
def test_who_is_cut_off_or_short_when_a_pipe_is_closed(seed, tmp_path):
    town = streets(seed)
    layers = town.layers()
    minimum = min(town.pressures(tmp_path).values()) - 1.0
    sectors = by_sector(layers, tmp_path)
    sweeps = [
        qaudal.pipe_failures(**layers, min_pressure=minimum),
        qaudal.failures_by_sector(**layers, min_pressure=minimum, **sectors),
    ]
    for name in ("MAIN0", "MAIN1", "CROSS0"):
        pressure = town.pressures(tmp_path, [name])
        cut = {junction for junction, value in pressure.items() if np.isnan(value)}
        low = {junction for junction, value in pressure.items() if value < minimum}
        assert cut or name == "CROSS0"

        case = f"case,closed\nworks,{name}"
        for sizing in (
            sized(qaudal.size, layers, minimum, case),
            sized(qaudal.size_by_sector, layers, minimum, case, **sectors),
        ):
            assert sizing.feasible == (not cut and not low)
            assert (features(sizing, "cut_off"), features(sizing, "low_pressure")) == (cut, low)

        # A junction that is short draws less here, so fewer are short: but none only if none is.
        scenario = qaudal.failure_scenario(**layers, close=[name], min_pressure=minimum)
        assert dry(scenario, pressure) == cut and bool(scenario.nodes_low) == bool(low)
        for sweep in sweeps:
            row = sweep.pipes.set_index("id").loc[name]
            assert row.unmet_lps == pytest.approx(scenario.unmet, abs=1e-3)
            assert (row.nodes_cut, row.nodes_low) == (scenario.nodes_cut, scenario.nodes_low)


@pytest.mark.parametrize("seed", SEEDS)
def test_whether_a_fire_is_met(seed, tmp_path):
    town = streets(seed)
    layers, hydrant = town.layers(), list(town.pressures(tmp_path))[-1]
    lowest = min(town.pressures(tmp_path, fire={hydrant: 4.0}).values())
    for minimum, met in ((lowest - 0.01, True), (lowest + 0.01, False)):
        case = f"case,junction,fire_lps\nfire,{hydrant},4"
        assert sized(qaudal.size, layers, minimum, case).feasible == met
        scenario = qaudal.failure_scenario(
            **layers, fire_junctions=[hydrant], fire_flow=4, min_pressure=minimum
        )
        assert (scenario.nodes_low == 0) == met


@pytest.mark.parametrize(("short", "holds"), [(-0.002, True), (0.0005, True), (0.002, False)])
def test_whether_normal_service_holds_to_the_millimetre(short, holds, tmp_path):
    town = streets(0)
    layers, minimum = town.layers(), min(town.pressures(tmp_path).values()) + short
    band = {"min_pressure": minimum, "max_pressure": 100, "max_evaluations": 200}
    answers = {
        "simulate": qaudal.simulate(**layers, min_pressure=minimum).nodes_low == 0,
        "scenario": qaudal.failure_scenario(**layers, min_pressure=minimum).nodes_low == 0,
        "size": sized(qaudal.size, layers, minimum).feasible,
        "valves": qaudal.place_valves(**layers, **band).feasible,
    }
    assert answers == dict.fromkeys(answers, holds)
