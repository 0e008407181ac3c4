"""A sized design, with EPANET's verdict on it."""

from dataclasses import dataclass

from ..analysis.case_sets import Confirmed
from ..analysis.verify import Check, Verdict
from ..network.model import Network
from ..runtime.arrays import Floats, Ints
from ..runtime.errors import Finding
from .methods.search import Candidate
from .problem.problem import Problem
from .problem.works import works

NO_CHECKS = Verdict(())


@dataclass(frozen=True, eq=False)
class Sizing:
    problem: Problem
    design: Ints
    verdict: Verdict
    proved_optimal: bool
    evaluations: int
    seconds: float
    history: tuple[Candidate, ...]
    findings: tuple[Finding, ...]  # where and why a limit is not held
    further: Verdict = NO_CHECKS  # closures that reliable sizing had to survive, and did not
    unchecked_closures: int = 0  # after a cancel
    confirmed: tuple[Confirmed, ...] = ()  # one for each of the problem's case sets

    @property
    def feasible(self) -> bool:
        checked = self.verdict.feasible and self.further.feasible
        checked = checked and all(each.feasible for each in self.confirmed)
        return checked and not self.unchecked_closures

    @property
    def checks(self) -> tuple[Check, ...]:
        """EPANET's solve of each load case."""
        return self.verdict.checks

    @property
    def network(self) -> Network:
        return self.problem.built(self.design)

    @property
    def cost(self) -> float:
        """Construction cost."""
        return float(self.problem.cost(self.design)[0])

    @property
    def link_cost(self) -> Floats:
        return works(self.problem, self.design).cost
