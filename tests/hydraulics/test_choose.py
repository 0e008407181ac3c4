"""Which engine runs, and what the user is told."""

import os
import subprocess
import sys
import threading

import numpy as np
import pytest
from numba.core import event

from qaudal.engine.hydraulics import choose
from qaudal.engine.hydraulics.choose import WithSecondOpinion, evaluator_for, warm_up
from qaudal.engine.hydraulics.epanet import EpanetEvaluator
from qaudal.engine.hydraulics.interface import Batch
from qaudal.engine.hydraulics.solver.evaluator import BatchSolver
from qaudal.engine.network.io.inp import read_inp
from qaudal.engine.network.model import LinkKind, Status
from qaudal.engine.runtime.feedback import Cancelled, Feedback
from qaudal.tests.support.generated import grid

MODEL = """[JUNCTIONS]
A 0 1
B 0 1
[RESERVOIRS]
R 50
[PIPES]
1 R A 100 100 130
2 A B 100 100 130
3 R B 100 100 130
[OPTIONS]
UNITS LPS
"""
SOLVE = """
from qaudal.engine.runtime.feedback import Feedback
from qaudal.engine.hydraulics.choose import evaluator_for, warm_up
from qaudal.engine.hydraulics.interface import Batch
from qaudal.tests.support.generated import grid
feedback = Feedback()
feedback.info = print
warm_up(feedback)
evaluator = evaluator_for(grid(3, 3))
print(evaluator.description, evaluator.solve(Batch()).converged[0])
"""


def in_a_new_process(code):
    environment = os.environ | {"LC_ALL": "C.UTF-8"}
    return subprocess.check_output([sys.executable, "-c", code], env=environment, text=True).strip()


def test_nothing_compiles_after_the_first_use():
    warm_up()
    watched = f"""
from numba.core import event
compiled = event.RecordingListener()
event.register("numba:compile", compiled)
{SOLVE}
print(len(compiled.buffer))"""
    assert in_a_new_process(watched) == "Qaudal's batch solver True\n0"


def test_no_method_compiles_after_its_first_use():
    code = """
from numba.core import event
from qaudal.engine.sizing.methods.published import METHODS
from qaudal.tests.sizing.methods.published.common import sized, small_problem
compiled = event.RecordingListener()
event.register("numba:compile", compiled)
for method in METHODS:
    sized(small_problem(max_velocity=3), method, max_evaluations=2000)
print(len(compiled.buffer))"""
    in_a_new_process(code)  # the first use, which may compile
    assert in_a_new_process(code) == "0"


def test_the_first_use_says_that_it_compiles_and_can_be_cancelled(monkeypatch):
    told, messages = threading.Event(), []

    def compile_until_told(load):
        with event.trigger_event("numba:compile"):
            told.wait(10)

    feedback = Feedback()
    feedback.info, feedback.cancelled = messages.append, lambda: bool(messages)
    monkeypatch.setattr(choose, "_compiler_error", compile_until_told)
    with pytest.raises(Cancelled):
        warm_up(feedback)
    told.set()
    assert len(messages) == 1 and "Compiling" in messages[0]


def test_without_numba_epanet_solves():
    said = in_a_new_process("import sys; sys.modules['numba'] = None" + SOLVE)
    assert said == "EPANET, which is slower, because numba is not installed True"


@pytest.mark.parametrize(
    ("more", "reason"),
    [
        ("DEMAND MODEL PDA\nREQUIRED PRESSURE 60", "pressure-driven"),
        ("[CONTROLS]\nLINK 3 CLOSED IF NODE B ABOVE 10", "pressure controls 3"),
    ],
)
def test_what_the_solver_lacks_goes_to_epanet(tmp_path, more, reason):
    path = tmp_path / "model.inp"
    path.write_text(MODEL + more)
    evaluator = evaluator_for(read_inp(path))
    assert isinstance(evaluator, EpanetEvaluator) and reason in evaluator.description


def test_a_valve_that_would_regulate_a_source_goes_to_epanet():
    network = grid(2, 2)
    first = np.arange(len(network.links)) == 0
    network = network.with_links(kind=first * LinkKind.PSV, status=first * Status.ACTIVE)
    assert "no model for the link P1" in evaluator_for(network).description


def test_rows_that_do_not_converge_go_to_epanet():
    network = grid(4, 4)
    hurried = BatchSolver(network, most_steps=1)
    diameter = network.links.diameter * np.ones((3, 1))
    diameter[1, 3] = 0.05
    batch = Batch(3, diameter=diameter, start_flow=BatchSolver(network).solve(Batch()).flow[0])
    assert hurried.solve(batch).converged.tolist() == [True, False, True]
    solution = WithSecondOpinion(hurried, None).solve(batch)
    assert solution.converged.all()
    np.testing.assert_allclose(solution.head, BatchSolver(network).solve(batch).head, atol=1e-3)


def test_a_row_that_epanet_cannot_solve_either_stays_unconverged():
    network = grid(3, 3)
    demand = network.nodes.demand * np.array([[1.0], [np.nan]])
    assert evaluator_for(network).solve(Batch(2, demand=demand)).converged.tolist() == [True, False]
