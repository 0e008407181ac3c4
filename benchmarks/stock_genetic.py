"""What a user would otherwise write: pymoo's genetic algorithm for integers, driving EPANET.

It keeps EPANET's toolkit open between designs, which is many times quicker than wntr's `run_sim`.
"""

from contextlib import suppress

from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.optimize import minimize

from qaudal.engine.hydraulics.epanet import EpanetEvaluator
from qaudal.engine.runtime.budget import Budget
from qaudal.engine.sizing.methods.search import BudgetSpent, Search


def stock_genetic(problem, seconds):
    """Each design that bettered the last."""
    evaluators = [EpanetEvaluator(case.network) for case in problem.cases]
    search = Search(problem, evaluators, Budget(seconds))

    class Sizes(Problem):
        def _evaluate(self, designs, out, *_, **__):
            scores = search.evaluate(designs.astype(int))
            out["F"], out["G"] = scores.cost, scores.violation

    choices = problem.choices
    sizes = Sizes(n_var=len(choices), n_ieq_constr=1, xl=0, xu=choices.largest, vtype=int)
    whole = {"prob": 1.0, "eta": 3.0, "vtype": float, "repair": RoundingRepair()}
    algorithm = GA(sampling=IntegerRandomSampling(), crossover=SBX(**whole), mutation=PM(**whole))
    with suppress(BudgetSpent):
        minimize(sizes, algorithm, ("n_gen", 10**9), seed=0)
    return search.history
