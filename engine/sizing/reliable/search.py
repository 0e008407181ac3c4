"""The search for a reliable design: the methods give it its shape, and annealing its detail."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import repeat, takewhile

import numpy as np

from ...runtime.arrays import Ints
from ..methods.annealing import typical_step
from ..methods.automatic.model import Model
from ..methods.many_cases import Sweeper, Tuner, unlike
from ..methods.search import Candidate, Method, Search
from ..stages import stage
from .chain import Chain
from .closures import Closures, Exposure, PricedClosures

STAGES = (0.06, 0.1, 0.15, 0.2, 0.3, 0.4)  # each one's share of the budget left
IDLE_STAGES = 2
ADDED = 3  # closures carried, at most, at each stage
BINDING = 2.0  # m; a closure with more margin than this is no longer carried
CHAINS = 2
HEAT = (0.15, 0.01)  # at the start and at the end, in typical steps of cost
SOLVES_A_ROUND = 20_000
IDLE_SOLVES = 40_000  # for each decision, without a gain, before the search is taken as converged
FORBIDDING = 1e15  # the price of a metre short


@dataclass(frozen=True, eq=False)
class Swept:
    """A design with every closure solved. Its cost includes the harm that has a price."""

    candidate: Candidate
    exposure: Exposure


class ReliableSearch:
    def __init__(self, search: Search, closures: Closures, price: float = FORBIDDING) -> None:
        """`price` turns a year's harm into cost, if the closures are priced."""
        self.search, self.closures, self.price = search, closures, price
        self.history: list[Candidate] = []  # each one better than the last
        self.carried: list[int] = []
        self._best: Swept | None = None

    @cached_property
    def model(self) -> Model:
        return Model(self.closures.problem)

    def run(self, methods: Sequence[Method], cheapest: Ints, curable: Ints) -> None:
        """`curable` are the pipes whose loss some design makes good. Ends in `BudgetSpent`."""
        search, closures = self.search, self.closures
        design, exposure = cheapest, closures.sweep(cheapest, search.spend)
        self._keep(self._scored(search, design, exposure))
        if isinstance(closures, PricedClosures):  # larger pipes break less, even on a tree
            found = stage(search, methods, 0.1 if exposure.harm.any() else 0.8, design)
            design = found.design if found else design
            exposure = closures.sweep(design, search.spend)
        self._keep(self._settled(search, design))
        if not len(design) or not exposure.harm.any():
            return
        patience = 0
        for share in STAGES:
            failing = np.isin(closures.pipes, np.setdiff1d(curable, self.carried))
            failing &= exposure.margin < 0
            worst = np.argsort(-exposure.harm[failing], kind="stable")
            if not len(worst) and (isinstance(closures, PricedClosures) or patience <= 0):
                break
            if len(worst):
                self.carried += self._unlike(design, closures.pipes[failing][worst], ADDED)
            else:  # only now, or two closures could take turns at being dropped
                loose = closures.pipes[exposure.margin > BINDING]
                self.carried = [pipe for pipe in self.carried if pipe not in loose]
            cases = [closures.load_case(pipe) for pipe in self.carried]
            found = stage(search, methods, share, design, more_cases=cases)
            design = found.design if found else design
            exposure = closures.sweep(design, search.spend)
            gained = self._keep(self._settled(search, design))
            patience = IDLE_STAGES if gained or len(worst) else patience - 1
        self._polish()

    def _unlike(self, design: Ints, pipes: Ints, count: int) -> list[int]:
        """The worst closure, then those that hurt other junctions: a main's pipes fail alike."""
        pipes = pipes[:32]
        self.search.spend(len(pipes))
        short = np.maximum(-self.closures.margins(self.closures.solve(design, pipes)), 0.0)
        return pipes[unlike(short, count)].tolist()

    def _polish(self) -> None:
        search, began = self.search, self.search.budget.used
        if self._best is None:
            return
        states = [self._best] * CHAINS
        design = self._best.candidate.design
        step = typical_step(search.problem.choices.cost, design[None])
        solves = max(min(SOLVES_A_ROUND, 500 * len(design)), 10 * len(self.closures.pipes))
        solves = int(min(solves, search.allowance / (8 * CHAINS)))
        patience, idle = IDLE_SOLVES * len(design), 0

        def round_of(state: Swept, temperature: float, fork: Search) -> Swept:
            chain = Chain(fork, self.closures, state.candidate.design, state.exposure, self.price)
            steps = takewhile(lambda _: fork.budget.evaluations < solves, repeat(temperature))
            return self._settled(fork, chain.cool(steps, step)[0])

        while idle < patience:
            cooled = max((search.budget.used - began) / max(1 - began, 1e-9), idle / patience)
            temperature = step * HEAT[0] * (HEAT[1] / HEAT[0]) ** cooled
            states = search.in_parallel([partial(round_of, state, temperature) for state in states])
            gains = [self._keep(state) for state in states]
            idle = 0 if any(gains) else idle + CHAINS * max(solves, 1)
            if cooled > 0.8 and not any(gains):
                states[-1] = self._best

    def _settled(self, search: Search, design: Ints) -> Swept:
        if search.problem.case_sets:
            design = Tuner(Sweeper(search)).mend(design).design
        if isinstance(self.closures, PricedClosures):
            return self._scored(search, design, self.closures.sweep(design, search.spend))
        return self._scored(search, *self.closures.repaired(search, self.model, design))

    def _scored(self, search: Search, design: Ints, exposure: Exposure) -> Swept:
        scores, harm = search.evaluate(design), exposure.harm.sum()
        cost, outside = float(scores.cost[0]), float(scores.violation[0])
        if search.problem.case_sets:
            outside = Sweeper(search).sweep(design).candidate.violation
        if isinstance(self.closures, PricedClosures):
            return Swept(Candidate(design, cost + self.price * harm, outside), exposure)
        return Swept(Candidate(design, cost, outside + harm), exposure)

    def _keep(self, swept: Swept) -> bool:
        better = self._best is None or swept.candidate.rank < self._best.candidate.rank
        if better:
            budget, self._best = self.search.budget, swept
            found = replace(swept.candidate, evaluations=budget.evaluations, seconds=budget.seconds)
            self.history.append(found)
        return better
