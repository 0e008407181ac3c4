"""The papers' worked tables, and the figures that the methods must reach."""

import numpy as np
import pytest

from qaudal.engine.sizing.job import size
from qaudal.engine.sizing.methods.published.genetic import swap_between
from qaudal.engine.sizing.methods.published.gray import GrayCode
from qaudal.engine.sizing.methods.published.swarm import inertia
from qaudal.tests.sizing.methods.published.common import sized
from qaudal.tests.support.problems import public_problem

# Matías, tables 3 and 5.
GRAY = ("000", "001", "011", "010", "110", "111", "101", "100")
NEW_PIPE = (0, 80, 100, 150, 250, 300, 400, 500)
REHABILITATION = ("leave", "+100", "clean", "+150", "+200", "+400", "replace >", "replace =")

# Montalvo, table 4.2.3, in inches.
CUNHA_AND_SOUSA = "40 40 40 40 40 40 40 40 40 30 24 24 20 16 12 12 16 20 20 40 20 12 40 30 30 20 12 12 16 12 12 16 16 24"  # noqa: E501
MONTALVO = "40 40 40 40 40 40 40 40 40 30 24 24 20 16 12 12 16 24 20 40 20 12 40 30 30 20 12 12 16 12 12 16 16 24"  # noqa: E501


def bits(*strings):
    return np.array([[digit == "1" for digit in string] for string in strings])


def hanoi_design(problem, inches):
    return problem.nearest(0.0254 * np.array(inches.split(), float))


def test_gray_code_is_matias_table_3():
    code = GrayCode(np.array([8]))
    assert code.decode(bits(*GRAY)).ravel().tolist() == list(range(8))
    assert (code.encode(np.arange(8)[:, None]) == bits(*GRAY)).all()


def test_a_chromosome_decodes_as_matias_table_4():
    design = GrayCode(np.full(5, 8)).decode(bits("001111011001100"))[0]
    assert [NEW_PIPE[option] for option in design[:3]] == [80, 300, 100]
    assert [REHABILITATION[option] for option in design[3:]] == ["+100", "replace ="]


def test_a_continuous_gene_decodes_as_matias_table_5():
    # From 50 to 68 in steps of at most 3 is seven values or more, and so three bits.
    assert len(GrayCode(np.array([7]))) == 3
    values = np.linspace(50, 68, 8)[GrayCode(np.array([8])).decode(bits(*GRAY)).ravel()]
    assert values.round(2).tolist() == [50, 52.57, 55.14, 57.71, 60.29, 62.86, 65.43, 68]


@pytest.mark.parametrize(
    ("cuts", "children"), [((3, 5), ("11010", "01101")), ((1, 4), ("11111", "01000"))]
)
def test_crossover_is_matias_table_1(cuts, children):
    assert (swap_between(bits("11001", "01110"), np.array([cuts])) == bits(*children)).all()


def test_inertia_falls_from_one_towards_a_half():
    assert [inertia(k) for k in (1, np.e, np.e**9)] == pytest.approx([1.0, 0.75, 0.55])


def test_epanet_rejects_hanoi_at_6_056_million_and_accepts_6_081():
    problem = public_problem("hanoi")
    cheap, best = (
        size(problem, (), start=hanoi_design(problem, inches))
        for inches in (CUNHA_AND_SOUSA, MONTALVO)
    )
    assert (round(cheap.cost, -3), cheap.feasible) == (6_056_000, False)
    assert [finding.code for finding in cheap.findings] == ["low_pressure"]
    assert (round(best.cost), best.feasible) == (6_081_128, True)


def test_the_rejected_design_is_mended_as_in_villalba_table_5():
    problem = public_problem("hanoi")
    start = hanoi_design(problem, CUNHA_AND_SOUSA)
    sizing = sized(problem, "surface", "mutation=neighbour, rounds=1", "genetic, surface", start)
    assert sizing.feasible and round(sizing.cost) == 6_081_128


@pytest.mark.parametrize(
    ("name", "method", "cost", "solves"),
    [
        ("balerma", "rad", 2_104_183, 948),
        ("balerma", "greedy", 2_076_309, 153 * 454),
        ("hanoi", "surface", 6_320_782, 148),
    ],
)
def test_the_defaults_do_as_well_as_the_paper(name, method, cost, solves):
    sizing = sized(public_problem(name), method)
    assert sizing.feasible and sizing.cost <= cost and sizing.evaluations <= solves


def test_the_surface_chained_with_the_genetic_algorithm_does_as_well_as_villalba():
    sizing = sized(public_problem("hanoi"), "surface", "", "genetic", max_evaluations=10**6)
    assert sizing.feasible and sizing.cost <= 6_161_276


def test_diversity_helps_the_swarm_on_hanoi():
    problem = public_problem("hanoi")
    diverse, plain = (
        np.mean([sized(problem, "swarm", f"patience=150, {s}", seed=n).cost for n in range(4)])
        for s in ("diversity=yes", "diversity=no")
    )
    assert diverse < 6_400_000 < plain  # between the thesis's two means
