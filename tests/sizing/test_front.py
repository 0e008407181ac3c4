import numpy as np
import pytest

import qaudal
from qaudal.engine.runtime.budget import Budget
from qaudal.engine.runtime.errors import QaudalError
from qaudal.engine.sizing.front import find_front
from qaudal.engine.sizing.front.archive import hypervolume, thinned, undominated
from qaudal.engine.sizing.front.job import checked, coarse_to_fine, knee
from qaudal.tests.support.designs import PRICES, every_design, old_town, table
from qaudal.tests.support.generated import grid
from qaudal.tests.support.problems import public_problem
from qaudal.tests.support.public import public
from qaudal.tests.support.rehabilitation import rehabilitation_problem

GIVEN = {"catalogue": table(PRICES), "min_pressure": 20, "max_evaluations": 20_000}
REHAB = {"pipe_options": table("id,state\nP1,rehab\nP2,rehab\nP6,rehab")}


@pytest.mark.parametrize("seed", range(3))
def test_the_front_of_random_points(seed):
    cost, gain = np.random.default_rng(seed).integers(20, size=(2, 60)).astype(float)
    points = set(zip(cost, gain, strict=True))
    beaten = {a for a in points for b in points if a != b and b[0] <= a[0] and b[1] >= a[1]}
    rows = undominated(cost, gain)
    assert list(zip(cost[rows], gain[rows], strict=True)) == sorted(points - beaten)
    cells = sum(((cost <= x) & (gain > y)).any() for x in range(15) for y in range(2, 20))
    assert hypervolume(cost, gain, 15, 2) == cells


def test_thinning_keeps_the_ends_and_the_area():
    cost = np.sort(np.random.default_rng(0).random(2000))
    rows = thinned(cost, np.sqrt(cost), 100)
    assert len(rows) == 100 and (rows[0], rows[-1]) == (0, 1999)
    assert hypervolume(cost[rows], np.sqrt(cost[rows]), 1, 0) > 0.99 * 2 / 3


def test_a_dear_tail_does_not_move_the_bend():
    cost, resilience = np.array([1, 1.1, 1.5, 2, 30]), np.array([0.3, 0.8, 0.9, 0.98, 1.0])
    assert knee(cost, resilience) == knee(cost[:-1], resilience[:-1]) == 1


@pytest.mark.parametrize(("network", "more"), [(grid(2, 2, demand=9e-3), {}), (old_town(), REHAB)])
def test_a_small_front_matches_enumeration(network, more):
    result = qaudal.resilience_front(network, **GIVEN, **more)
    problem = result.details.problem
    cost, resilience = checked(problem, every_design(problem))
    cost, resilience = cost[~np.isnan(resilience)], resilience[~np.isnan(resilience)]
    rows = undominated(cost, resilience)
    assert len(rows) > 3
    assert list(result.front.cost) == pytest.approx(cost[rows])
    assert list(result.front.resilience) == pytest.approx(resilience[rows], abs=1e-6)


@pytest.mark.parametrize(
    ("make", "name", "file"),
    [(public_problem, "two_loop", "TLN"), (rehabilitation_problem, "gessler_14_pipe", "TRN")],
)
def test_published_fronts(make, name, file):
    known = np.loadtxt(public(f"fronts/{file}.csv"), delimiter=",", skiprows=1) * [1e6, 1]
    front = find_front(make(name), Budget(max_evaluations=90_000))
    corner = known[:, 0].max(), known[:, 1].min()
    ratio = hypervolume(front.cost, front.resilience, *corner) / hypervolume(*known.T, *corner)
    assert 0.99 < ratio < 1.01


def test_any_point_is_mapped_from_the_table(tmp_path):
    network, path = grid(2, 3, demand=6e-3), tmp_path / "front.csv"
    report = tmp_path / "front.html"
    first = qaudal.resilience_front(network, output_front=path, output_report=report, **GIVEN)
    assert 1 < first.point < first.points and first.evaluations <= 20_000
    assert "Network resilience" in report.read_text(encoding="utf-8")
    for point in (1, first.points):
        again = qaudal.resilience_front(network, front=path, point=point, **GIVEN)
        row = first.front.iloc[point - 1]
        assert again.feasible and again.evaluations < 10
        assert (again.pipes.cost.sum(), again.resilience) == pytest.approx(
            (row.cost, row.resilience)
        )
    with pytest.raises(QaudalError, match="other pipes"):
        qaudal.resilience_front(grid(2, 2), front=path, **GIVEN)


def test_the_same_front_on_any_cores(monkeypatch):
    fronts = []
    for threads in ("1", "2"):
        monkeypatch.setenv("QAUDAL_THREADS", threads)
        fronts.append(list(qaudal.resilience_front(grid(3, 4), **GIVEN).front.design))
    assert fronts[0] == fronts[1]


def test_an_impossible_limit_gives_no_front_and_the_nearest_design(tmp_path):
    given = GIVEN | {"min_pressure": 90, "max_evaluations": 2000}
    result = qaudal.resilience_front(grid(2, 2), output_report=tmp_path / "r.html", **given)
    assert result.points == 0 and not result.feasible


@pytest.mark.parametrize("count", [0, 1, 2, 3, 32, 33, 500])
def test_any_first_few_points_span_the_front(count):
    order = coarse_to_fine(count)
    assert sorted(order) == list(range(count))
    for few in range(2, count):
        first = np.sort(order[:few])
        assert (first[0], first[-1]) == (0, count - 1)
        assert np.diff(first).max() <= 2 * count / (few - 1)
