"""Monte Carlo on a single pipe, where each probability has a closed form."""

import numpy as np
import pytest
from scipy import stats

import qaudal
from qaudal.engine.failures.uncertainty import wilson_interval
from qaudal.engine.network.model import Links, Network, NodeKind, Nodes
from qaudal.engine.runtime.errors import QaudalError
from qaudal.engine.runtime.feedback import Feedback
from qaudal.tests.support.generated import grid

CERTAIN = {"demand_variation": 0, "total_variation": 0, "roughness_variation": 0, "break_rate": 0}
LOSS = 10.667 * 1000 * 0.01**1.852 / (130**1.852 * 0.1**4.871)  # m, by Hazen and Williams
SPARE = 1.1  # the flow can grow by this factor before the pressure falls under 20 m


def sampled(**options):
    nodes = Nodes.of(
        ["J", "R"],
        kind=[NodeKind.JUNCTION, NodeKind.RESERVOIR],
        demand=[0.01, 0],
        head=[np.nan, 20 + LOSS * SPARE**1.852],
        xy=[[0, 0], [1000, 0]],
    )
    pipe = Links.of(["P"], start=1, end=0, length=1000, diameter=0.1, roughness=130)
    options = CERTAIN | {"samples": 8000} | options
    return qaudal.uncertainty(Network(nodes, pipe), min_pressure=20, **options).junctions.iloc[0]


def assert_near(junction, chance):
    assert junction.p_served == pytest.approx(chance, abs=3.5 * np.sqrt(0.25 / 8000))
    assert junction.p_low < junction.p_served < junction.p_high < junction.p_low + 0.025


@pytest.mark.parametrize("varied", ["demand", "total", "roughness"])
def test_the_chance_is_the_lognormals(varied):
    sigma = np.sqrt(np.log(1 + 0.25**2))
    factor = stats.lognorm(sigma, scale=np.exp(-(sigma**2) / 2))
    assert (factor.mean(), factor.std()) == pytest.approx((1, 0.25))
    chance = factor.sf(1 / SPARE) if varied == "roughness" else factor.cdf(SPARE)
    assert_near(sampled(**{f"{varied}_variation": 0.25}), chance)


def test_the_chance_of_no_break_is_poissons():
    junction = sampled(break_rate=10, repair_days=14.6)  # 0.4 repairs under way, on average
    assert_near(junction, np.exp(-0.4))
    assert junction.unmet_lps == pytest.approx(10 * (1 - junction.p_served))


def test_with_nothing_uncertain_service_is_sure_but_the_interval_is_not():
    junction = sampled(samples=100)
    assert (junction.p_served, junction.p_high) == (1, 1) and 0.96 < junction.p_low < 0.97


@pytest.mark.parametrize(("served", "samples"), [(0, 10), (3, 10), (1990, 2000), (50, 50)])
def test_the_interval_is_scipys(served, samples):
    theirs = stats.binomtest(served, samples).proportion_ci(method="wilson")
    assert wilson_interval(served, samples) == pytest.approx(tuple(theirs), abs=1e-6)


def test_breaks_alone_give_the_availability_of_the_sweep():
    network = grid(4, 4, 2, looped=0.3, diameter=0.1)
    options = {"min_pressure": 30, "break_rate": 10, "repair_days": 5}
    swept = qaudal.pipe_failures(network, **options).junctions.avail
    drawn = qaudal.uncertainty(network, **CERTAIN | options, samples=10_000).junctions.p_served
    assert swept.min() < 0.98 and list(drawn) == pytest.approx(list(swept), abs=0.005)


def test_a_seed_gives_one_answer_on_any_number_of_cores(monkeypatch):
    def chances(seed, cores):
        monkeypatch.setenv("QAUDAL_THREADS", str(cores))
        result = qaudal.uncertainty(grid(4, 4, diameter=0.1), min_pressure=35, seed=seed)
        return list(result.junctions.mean_p_m)

    assert chances(1, 1) == chances(1, 3) != chances(2, 1)


def test_a_cancel_keeps_the_samples_drawn():
    class Impatient(Feedback):
        seen = False

        def progress(self, fraction):
            self.seen = True

        def cancelled(self):
            return self.seen

    result = qaudal.uncertainty(grid(3, 3), samples=10**9, feedback=Impatient())
    assert 0 < result.evaluations < 2000 and result.probability > 0.99
    assert any("Cancelled after" in line for line in result.log)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"demand_variation": 20}, "from 0 to 1"),
        ({"samples": 0}, "1 or more"),
        ({"seed": -1}, "(?i)seed"),
    ],
)
def test_bad_input_is_named(options, named):
    with pytest.raises(QaudalError, match=named):
        sampled(**options)
