"""A sized design, with EPANET's verdict on it."""

from dataclasses import dataclass

from ..analysis.verify import Check, Verdict
from ..network.model import Network
from ..runtime.arrays import Floats, Ints
from ..runtime.errors import Finding
from .methods.search import Candidate
from .problem.problem import Problem
from .problem.works import works


@dataclass(frozen=True, eq=False)
class Sizing:
    problem: Problem
    design: Ints
    verdict: Verdict
    feasible: bool  # in EPANET
    proved_optimal: bool
    evaluations: int
    seconds: float
    history: tuple[Candidate, ...]
    findings: tuple[Finding, ...]  # where and why a limit is not held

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
