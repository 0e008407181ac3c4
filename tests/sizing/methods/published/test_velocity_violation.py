import numpy as np
import pytest

from qaudal.engine.network.model import PipeState
from qaudal.tests.sizing.methods.published.common import problem_of, search_of
from qaudal.tests.support.generated import grid


@pytest.mark.parametrize("kept", [0.0, 0.4, 1.0])
def test_velocity_outside_its_band_counts_ten_metres_for_each_metre_a_second(kept):
    rng, network = np.random.default_rng(0), grid(3, 3, demand=0.01, diameter=0.1)
    state = np.where(rng.random(len(network.links)) < kept, PipeState.EXISTING, PipeState.DESIGN)
    problem = problem_of(network.with_links(state=state), None, min_velocity=0.3, max_velocity=1.0)
    designs = rng.integers(10, size=(6, len(problem.choices)))
    scores = search_of(problem).evaluate(designs)
    for design, flow, violation in zip(designs, scores.flows[0], scores.violation, strict=True):
        speed = abs(flow) / (np.pi / 4 * problem.built(design).links.diameter ** 2)
        speed = speed[state == PipeState.DESIGN]  # a design cannot answer for a pipe that it keeps
        assert violation == pytest.approx(10 * abs(speed - speed.clip(0.3, 1.0)).sum())
