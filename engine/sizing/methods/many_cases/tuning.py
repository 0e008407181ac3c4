"""Changes many pipes at a time against hundreds of cases, most of which only a few pipes affect.

Each round sweeps the design, estimates what one size up or down would do in each case, and anneals
on those estimates. A case that keeps failing gets a higher penalty.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csc_matrix, csr_matrix, vstack

from ....hydraulics.interface import Batch, Solution
from ....runtime.arrays import Floats, Ints
from ....runtime.jit import HAVE_NUMBA, inlined, kernel
from ...problem.problem import LoadCase, Problem
from ...problem.taper import breaking_options
from ..annealing import typical_step
from ..automatic.estimate import Point, estimate
from ..automatic.laplacian import factorise
from ..automatic.model import Model, open_speeds
from ..automatic.tangent import FAR, Tangent
from ..random_numbers import below, new_stream, uniform
from ..telescoping import telescoped
from .sweep import Sweeper, Swept

STEPS = np.array([0, -1, 1])  # a decision's choices in a round
WATCHED = 256  # junctions and pipes of a listed case, those nearest to their limits
NEGLIGIBLE = 0.02  # m
DOUBT = 0.15  # estimates flatter a smaller pipe by about this share
MAIN = 0.15  # m that a pipe's next size changes the average gauge by, if it is a main
MAINS_OFFERED = 2  # in a round: every case feels them, so the errors of more would add up
SMALL = 100  # decisions; below this, every pipe is offered
MOVES = 60 if HAVE_NUMBA else 2  # in a round, for each decision
CHANGED = 0.1  # the share of the decisions that the hottest round may change
FIRST_ROUNDS, MOST_ROUNDS = 60, 1000  # of a cooling; each is twice as long as the last
IDLE_COOLINGS = 2
TRIMMING, SETTLING = 10, 40  # rounds after a cooling: those in which a pipe may shrink, and all
PATIENCE = 8  # rounds of rising penalties, before a design is taken to be past mending

# In typical steps of cost. Penalties are for a metre short.
HEAT = 0.08, 0.03  # at the start and at the end
FAINTEST, FIRST_PENALTY, FORBIDDING = 0.01, 0.4, 1e3
RISE, EASING = 1.4, 0.95  # of a penalty in each round, as its limit is broken or held
FIRST_WEIGHT = 0.1  # of the penalties, at the start of a hot round


class Estimates(NamedTuple):
    """A row for each gauge: a junction's pressure or a pipe's speed, in one case."""

    limit: Ints  # its place among the penalties
    slack: Floats
    effect: Any  # sparse (gauges, 2 × decisions): slack gained a size down, and a size up


class Tuner:
    def __init__(self, sweeper: Sweeper) -> None:
        self.sweeper, self.search = sweeper, sweeper.search
        problem = self.search.problem
        self.model, self.choices = Model(problem), problem.choices
        self._movable = self.model.sequence.astype(np.int64)
        self._stream = new_stream(self.search.rng)
        self._free = np.empty((2, len(problem.network.links), self.choices.cost.shape[1]))
        self._free[0], self._free[1] = -np.inf, np.inf
        self._step = typical_step(self.choices.cost, np.zeros((1, len(self.choices)), np.int64))
        self._limits = sweeper.count + len(problem.cases) * self.model.gauges

    def mend(self, design: Ints, trimming: int = 0) -> Swept:
        """The design, enlarged until every case holds or no pipe helps.

        A long way from holding, the first round overshoots: a few of `trimming` take that back.
        """
        return self._settle(design, self._first_penalties(design), trimming, 1.0)

    def improve(self, design: Ints) -> None:
        """Ever slower coolings. Ends in `BudgetSpent`, or when they gain no more."""
        penalty, rounds, idle = self._first_penalties(design), FIRST_ROUNDS, 0
        while idle < IDLE_COOLINGS and len(self._movable):
            best = self.search.best
            design = self._cool(design, penalty, rounds)
            design = self._settle(design, penalty.copy(), TRIMMING, CHANGED / 3).design
            idle, rounds = idle + 1 if self.search.best is best else 0, min(2 * rounds, MOST_ROUNDS)

    def _first_penalties(self, design: Ints) -> Floats:
        self._step = typical_step(self.choices.cost, design[None])
        return np.full(self._limits, FIRST_PENALTY * self._step)

    def _cool(self, design: Ints, penalty: Floats, rounds: int) -> Ints:
        """In fewer rounds if need be, so as to leave enough of the budget to settle."""
        budget, step = self.search.budget, self._step
        began = budget.used
        for done in range(rounds):
            spent, left = budget.used - began, 1 - began
            left -= min(SETTLING / 2 * spent / max(done, 1), left / 2)
            if (cooled := max(done / rounds, spent / max(left, 1e-9))) >= 1:
                break
            _, found, cost = self._estimate(design)
            factor = np.full(len(penalty), EASING)
            factor[found.limit[found.slack < 0]] = RISE
            np.clip(penalty * factor, FIRST_PENALTY * step / 3, FORBIDDING * step, out=penalty)
            heat = step * HEAT[0] * (HEAT[1] / HEAT[0]) ** cooled
            design = self._walk(design, found, cost, penalty, heat, CHANGED * (1 - 0.7 * cooled))
        return design

    def _settle(self, design: Ints, penalty: Floats, trimming: int, share: float) -> Swept:
        """With no heat, and penalties that only rise. Pipes may shrink in the `trimming` rounds."""
        swept, found, cost = self._estimate(design)
        best = swept
        for done in range(SETTLING):
            holds = swept.candidate.feasible
            if holds and done >= trimming:
                break
            penalty *= 1.5
            penalty[found.limit[found.slack < 0]] *= 2 if done < trimming - 2 else 8
            np.minimum(penalty, FORBIDDING**2 * self._step, out=penalty)
            if done >= trimming:
                cost[:, 1], share = np.inf, 1.0
            design = self._walk(design, found, cost, penalty, 0.0, share)
            if np.array_equal(design, swept.design):
                if holds or done > trimming + PATIENCE:
                    break
                continue
            swept, found, cost = self._estimate(design)
            best = min(best, swept, key=lambda each: each.candidate.rank)
        return best

    def _walk(
        self,
        design: Ints,
        found: Estimates,
        cost: Floats,
        penalty: Floats,
        heat: float,
        share: float,
    ) -> Ints:
        """One round's changes, to that share of the decisions at most."""
        effect, count = csc_matrix(found.effect, dtype=float), len(self._movable)
        effect.data[effect.data < 0] *= 1 + DOUBT
        if share < 1 and count > SMALL:
            felt = np.asarray(abs(effect).sum(axis=0)).reshape(-1, 2).max(axis=1)
            mains = np.flatnonzero(felt > MAIN * len(found.slack))
            held = self.search.rng.permutation(mains)[max(MAINS_OFFERED, len(mains) // 16) :]
            cost = cost.copy()
            cost[held, 1:] = np.inf
        columns = effect.indptr.astype(np.int64), effect.indices.astype(np.int64), effect.data
        gauges = found.slack.copy(), penalty[found.limit]
        weight = FIRST_WEIGHT if heat else min(FAINTEST * self._step / gauges[1].max(), 1.0)
        terms: tuple[Any, ...] = (
            heat,
            weight,
            MOVES * count,
            max(int(share * count), 3),
            self._stream,
        )
        moved = design + STEPS[_anneal(*columns, *gauges, cost, self._movable, *terms)]
        return telescoped(self.search, moved)

    def _estimate(self, design: Ints) -> tuple[Swept, Estimates, Floats]:
        """Also (decisions, 3): the cost of staying, of a size down and of a size up."""
        problem, model = self.search.problem, self.model
        options = design[:, None] + STEPS
        options[options > self.choices.largest[:, None]] = -1
        batch, parts = problem.batch(problem.cases[0], design), dict[int, Estimates]()

        normal = np.nan_to_num(self.search.solve(batch).head)

        def look(numbers: Ints, solution: Solution, margins: Floats) -> None:
            found = self._of_set(numbers, solution, margins, normal, batch, options)
            parts[int(numbers[0])] = found

        swept, short = self.sweeper.sweep(design, look), np.zeros(options.shape)
        for place, case in enumerate(problem.cases):
            first = self.sweeper.count + place * model.gauges
            solution = swept.scores.solutions[place]
            tangent = model.linearisations[place].at(solution, problem.batch(case, design))
            parts[first] = self._of_listed(case, first, solution, tangent, options, short)
        limit, slack, effect = zip(*(parts[first] for first in sorted(parts)), strict=True)
        cost = np.where(options < 0, np.inf, np.take_along_axis(self.choices.cost, options, 1))
        breaks = breaking_options(problem, design, swept.scores.flows[0])
        down, up = np.take_along_axis(breaks, options, 1).T[1:]
        cost[down, 1] = np.inf
        cost[up, 2] += 2 * (cost[up, 2] - cost[up, 0])  # its feeders would have to grow too
        cost += FORBIDDING * self._step * np.nan_to_num(short)
        return swept, Estimates(np.concatenate(limit), np.concatenate(slack), vstack(effect)), cost

    def _of_listed(
        self,
        case: LoadCase,
        first: int,
        solution: Solution,
        tangent: Tangent,
        options: Ints,
        short: Floats,
    ) -> Estimates:
        """Adds to `short` the metres by which each option's pipes would break their own limits."""
        slack, head = tangent.slack[0], np.nan_to_num(solution.head[0])
        watched = np.argsort(slack, kind="stable")[: min(WATCHED, max((slack < FAR).sum(), 1))]
        speeds = open_speeds(self.search.problem, case)
        effect = self._effects(tangent, 0, watched, options, speeds, short)
        lost = np.full(len(slack), FAR)
        lost[: len(head)] = np.where(tangent.gain[0, : len(head)] > 0, head.max() - head, FAR)
        return _compounding(first + watched, slack[watched], lost[watched], effect)

    def _of_set(
        self,
        numbers: Ints,
        solution: Solution,
        margins: Floats,
        normal: Floats,
        batch: Batch,
        options: Ints,
    ) -> Estimates:
        """In each case, the junction nearest to its limit and the one that it lowers most."""
        tangent, head = (
            self.model.linearisations[0].at(solution, batch),
            np.nan_to_num(solution.head),
        )
        tangent.gain[:] = 1.0
        lowest = np.where(np.isfinite(margins), head - normal, np.inf).argmin(axis=1)
        watched = np.column_stack([margins.argmin(axis=1), lowest])
        row, column = np.nonzero(np.column_stack([lowest >= 0, lowest != watched[:, 0]]))
        unused = np.zeros(options.shape)
        effect = np.array(
            [
                self._effects(tangent, n, watched[n], options, self._free, unused)
                for n in range(len(head))
            ]
        )[row, column]
        node = watched[row, column]
        lost = head.max(axis=1)[row] - head[row, node]
        return _compounding(numbers[row], np.minimum(margins[row, node], FAR), lost, effect)

    def _effects(
        self,
        tangent: Tangent,
        row: int,
        watched: Ints,
        options: Ints,
        speeds: Floats,
        short: Floats,
    ) -> Any:
        """(watched, decisions, 2)"""
        conductance, ground, loss, flow, slack, gain = (column[row] for column in tangent)
        order, factor = self.model.order, np.empty(len(self.model.order.row))
        factorise(order, conductance, ground, factor)
        point = Point(conductance, loss, flow, slack, gain, np.ones(len(slack)), speeds, factor)
        effect, every = (
            np.zeros((*options.shape, len(watched)), np.float32),
            np.arange(len(options), dtype=np.int64),
        )
        estimate(order, self.model.conduits, point, watched, every, options, 0, effect, short)
        return effect[:, 1:].transpose(2, 0, 1)


def compile_tuning(problem: Problem) -> None:
    """Call the kernel on nothing, so that compiling it is not charged to the budget."""
    if problem.case_sets:
        rows, values, stream = (
            np.zeros(0, np.int64),
            np.zeros(0),
            new_stream(np.random.default_rng(0)),
        )
        _anneal(rows, rows, values, values, values, np.zeros((0, 3)), rows, 0.0, 1.0, 0, 0, stream)


def _compounding(limit: Ints, slack: Floats, lost: Floats, effect: Any) -> Estimates:
    """Two narrower pipes side by side lose more than each would alone, and two wider ones save
    less. So each change is taken to multiply the head that is lost, and logarithms are added."""
    scale = np.maximum(lost, 1.0) + np.maximum(-1.02 * slack - lost, 0.0)
    effect = effect.reshape(len(slack), -1)
    row, column = np.nonzero(np.abs(effect) > NEGLIGIBLE)
    share = np.minimum(effect[row, column] / scale[row], 0.98)
    # On one scale whatever the loss is now, so that a penalty keeps its meaning.
    unit = np.maximum(scale + slack, 1.0)
    first = np.searchsorted(row, np.arange(len(slack) + 1))
    table = csr_matrix((-unit[row] * np.log1p(-share), column, first), effect.shape)
    return Estimates(limit, unit * np.log1p(slack / scale), table)


@kernel
def _anneal(
    first: Ints,
    gauge: Ints,
    effect: Floats,
    slack: Floats,
    penalty: Floats,
    cost: Floats,
    movable: Ints,
    heat: float,
    first_weight: float,
    moves: int,
    most_changes: int,
    stream: Ints,
) -> Ints:
    """Each decision's choice: 0 to stay, 1 for a size down, 2 for a size up.

    Half the moves are of two neighbours, since one can often shrink only if the other grows.
    """
    choice, changes = np.zeros(len(cost), np.int64), 0
    decisions, before = np.zeros(2, np.int64), np.zeros(2, np.int64)
    for move in range(moves):
        # Penalties grow to their full weight, so that the cheapest remedies are taken first.
        weight = first_weight ** max(1 - 1.25 * move / moves, 0.0)
        place, rise, grown, made = below(stream, len(movable)), 0.0, 0, 0
        for _ in range(1 + below(stream, 2)):
            decision = movable[place]
            old = choice[decision]
            new = 1 + below(stream, 2) if old == 0 else 0
            if cost[decision, new] == np.inf or (old == 0 and changes + grown >= most_changes):
                break
            rise += cost[decision, new] - cost[decision, old]
            rise += weight * _shift(first, gauge, effect, slack, penalty, decision, old, new)
            decisions[made], before[made], choice[decision] = decision, old, new
            made, grown = made + 1, grown + (1 if old == 0 else -1)
            place = (place + below(stream, 13) - 6) % len(movable)
        if rise < -heat * (1 - move / moves) * np.log(uniform(stream) + 1e-300) - 1e-9:
            changes += grown
            continue
        for back in range(made - 1, -1, -1):
            decision = decisions[back]
            _shift(first, gauge, effect, slack, penalty, decision, choice[decision], before[back])
            choice[decision] = before[back]
    return choice


@inlined
def _harm(slack: float) -> float:
    """Steep at first: otherwise many cases would each be left a little short."""
    short = max(-slack, 0.0)
    return short + min(20 * short, 2.0)


@inlined
def _shift(
    first: Ints,
    gauge: Ints,
    effect: Floats,
    slack: Floats,
    penalty: Floats,
    decision: int,
    old: int,
    new: int,
) -> float:
    """Move a decision from or to its present size. Returns the rise in the penalties."""
    column, sign, rise = 2 * decision + old + new - 1, 1.0 if old == 0 else -1.0, 0.0
    for entry in range(first[column], first[column + 1]):
        row = gauge[entry]
        was = slack[row]
        slack[row] = was + sign * effect[entry]
        rise += penalty[row] * (_harm(slack[row]) - _harm(was))
    return rise
