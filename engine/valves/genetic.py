"""Guzmán's genetic algorithm (2009, chapter 5): a bit and a setting for every pipe."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..runtime.arrays import Bools, Floats, Ints
from ..runtime.errors import Finding, QaudalError
from ..runtime.i18n import tr
from ..runtime.threads import core_count
from .fire import Fires
from .plan import Plan, Valve
from .problem import STILL, ValveProblem
from .solving import TOGETHER, PlanSolver, State

OBJECTIVES = (
    "valves",
    "mean_excess",
    "mean_deficit",
    "worst_excess",
    "worst_deficit",
    "outside",
    "negative",
    "closed_valves",
)
SEARCH_SHARE = 0.85  # of the budget; the rest confirms the archive


@dataclass(frozen=True, eq=False)
class Individual:
    bits: Bools
    settings: Floats
    plan: Plan
    objectives: Floats


@dataclass(frozen=True)
class Genetic:
    """The defaults are those of the thesis's largest case (table 6.8), scaled to the network."""

    priorities: Sequence[int] = (2, 1, 1, 0, 0, 3, 1, 1)  # in the order of OBJECTIVES
    population: int = 100
    generations: int = 300
    crossover: float = 1.0
    mutation: float | None = None  # for each gene; None: 0.4 bits an individual
    initial_share: float | None = None  # the chance that a bit starts at 1; None: about 6 valves

    def __post_init__(self) -> None:
        priorities = self.priorities
        if len(priorities) != len(OBJECTIVES) or min(priorities) < 0 or not any(priorities):
            message = tr("Give eight priorities: whole numbers, zero or more, not all zero.")
            raise QaudalError(Finding("genetic_option", message))

    def __call__(self, solver: PlanSolver, fires: Fires | None) -> list[Plan]:
        """The plans in the archive, and the best that was seen with each number of valves."""
        problem = solver.problem
        rng = np.random.default_rng(solver.budget.seed)
        sites = _sites(problem)
        if not sites:
            return []
        span = _setting_range(problem)
        shape = (self.population, len(sites))
        first = self.initial_share
        if first is None:
            first = min(6, problem.most_valves, 0.3 * len(sites)) / len(sites)
        bits, settings = rng.random(shape) < first, rng.uniform(*span, shape)
        archive: list[Individual] = []
        seen: dict[int, Individual] = {}
        for _ in range(self.generations):
            living = _assess(solver, sites, bits, settings)
            if not living:
                break
            archive = self._archived(archive, living)
            for one in living:
                valves = len(one.plan.valves)
                seen[valves] = min(seen.get(valves, one), one, key=_outside)
            bits, settings = self._bred(living + archive, span, rng)
        plans = dict.fromkeys(one.plan for one in sorted([*archive, *seen.values()], key=_outside))
        wanted = [plan for plan in plans if len(plan.valves) <= problem.most_valves]
        if fires is None:
            return wanted
        # Fire flow is none of the objectives, so it can only sift the results.
        kept: list[Plan] = []
        for row, plan in enumerate(wanted):
            if (kept or row >= 4) and not solver.affordable(1, len(fires.required) + 1):
                break
            kept += [plan] if fires.met(plan) else []
        return kept

    def _fitness(self, group: Sequence[Individual]) -> Ints:
        return fitness(np.array([one.objectives for one in group]), self.priorities)

    def _archived(self, archive: list[Individual], living: list[Individual]) -> list[Individual]:
        """Dominance with priorities can run in circles, so the least dominated stand for none."""
        score = self._fitness(living)
        best = [one for one, fit in zip(living, score, strict=True) if fit == score.max()]
        counted = np.array(self.priorities) > 0
        both = list({one.objectives[counted].tobytes(): one for one in archive + best}.values())
        score = self._fitness(both)
        kept = [one for one, fit in zip(both, score, strict=True) if fit == score.max()]
        return kept[-2 * self.population :]

    def _bred(
        self, pool: Sequence[Individual], span: tuple[float, float], rng: np.random.Generator
    ) -> tuple[Bools, Floats]:
        share = self._fitness(pool) + 1e-9
        parents = rng.choice(len(pool), self.population, p=share / share.sum())
        bits = np.array([pool[row].bits for row in parents])
        settings = np.array([pool[row].settings for row in parents])
        for first in range(0, self.population - 1, 2):
            pair = slice(first, first + 2)
            if rng.random() >= self.crossover:
                continue
            if rng.random() > 0.5:
                low, high = np.sort(rng.integers(bits.shape[1] + 1, size=2))
                bits[pair] = crossed(bits[pair], low, high)
            else:
                settings[pair] = blended(settings[pair], rng.uniform(-0.25, 1.25))
        chance = 0.4 / bits.shape[1] if self.mutation is None else self.mutation
        bits ^= rng.random(bits.shape) < chance
        struck = rng.random(bits.shape) < chance
        settings[struck] = mutated(settings[struck], rng.uniform(-1, 1, struck.sum()), span)
        return bits, settings.clip(*span)


def dominance(objectives: Floats, priorities: Sequence[int]) -> Ints:
    """Row A, column B: the summed priorities of the objectives in which A is the lower (5.5)."""
    return (objectives[:, None] < objectives[None]) @ np.array(priorities)


def dominates(objectives: Floats, priorities: Sequence[int]) -> Bools:
    value = dominance(objectives, priorities)
    return value > value.T


def fitness(objectives: Floats, priorities: Sequence[int]) -> Ints:
    """The population, less those that dominate each individual, less one (5.6)."""
    return len(objectives) - dominates(objectives, priorities).sum(axis=0) - 1


def crossed(pair: Bools, low: int, high: int) -> Bools:
    children = pair.copy()
    children[:, low:high] = pair[::-1, low:high]
    return children


def blended(pair: Floats, alpha: float) -> Floats:
    """Intermediate recombination (5.7)."""
    return pair + alpha * (pair[::-1] - pair)


def mutated(settings: Floats, signed_rho: Floats, span: tuple[float, float]) -> Floats:
    """Up to a tenth of the range, either way (5.8)."""
    return settings + 0.1 * signed_rho * (span[1] - span[0])


def objectives(problem: ValveProblem, state: State) -> Floats:
    """The eight objectives, each junction taken in its worst scenario."""
    valves = state.plan.links
    if not state.converged:
        return np.full(len(OBJECTIVES), np.inf)
    nodes = problem.network.nodes
    head = np.where(np.isnan(state.head), nodes.elevation, state.head)
    excess, deficit = problem.excess(head), (problem.bottom - head).max(axis=0)
    excess, deficit = excess[problem.too_high(head)], deficit[problem.too_low(head)]
    drop = state.inlet - state.head[:, [valve.outlet for valve in state.plan.valves]]
    shut = (np.abs(state.flow[:, valves]) < 10 * STILL) | (drop < -1e-9)
    return np.array(
        [
            problem.price[valves].sum() if problem.options.prices else len(valves),
            excess.sum() / max(len(excess), 1),
            deficit.sum() / max(len(deficit), 1),
            excess.max(initial=0),
            deficit.max(initial=0),
            problem.outside(state.head).sum(),
            ((head < nodes.elevation) & nodes.is_junction).any(axis=0).sum(),
            shut.all(axis=0).sum(),
        ]
    ).round(3)  # the solver's rounding must not win an objective


def _outside(one: Individual) -> tuple[float, float]:
    return one.objectives[OBJECTIVES.index("outside")], one.objectives[0]


def _sites(problem: ValveProblem) -> list[Valve]:
    """Each candidate pipe, and the junction that it flows to in the network as it stands."""
    links = problem.network.links
    outlet = np.where(problem.before.flow[problem.peak] >= 0, links.end, links.start)
    pipes = np.flatnonzero(problem.candidate & problem.network.nodes.is_junction[outlet])
    return [Valve(pipe, int(outlet[pipe]), 0.0) for pipe in pipes.tolist()]


def _setting_range(problem: ValveProblem) -> tuple[float, float]:
    low, high = problem.band.min_pressure, problem.band.max_pressure
    highest = high[np.isfinite(high)].max()
    return (low[np.isfinite(low)].min() if np.isfinite(low).any() else 0.0), highest


def _assess(
    solver: PlanSolver, sites: Sequence[Valve], bits: Bools, settings: Floats
) -> list[Individual]:
    """As many of a generation as the budget allows."""
    plans = [
        Plan(
            tuple(
                sites[gene]._replace(setting=round(float(real[gene]), 2))
                for gene in np.flatnonzero(on)
            ),
            bypassed=True,
        )
        for on, real in zip(bits, settings, strict=True)
    ]
    distinct = list(dict.fromkeys(plans))
    scores: dict[Plan, Floats] = {}
    step = TOGETHER * core_count()
    for first in range(0, len(distinct), step):
        some = distinct[first : first + step]
        some = some[: solver.affordable(len(some), len(solver.problem.cases), SEARCH_SHARE)]
        for state in solver.solve(some, solver.problem.cases):
            scores[state.plan] = objectives(solver.problem, state)
    return [
        Individual(on.copy(), real.copy(), plan, scores[plan])
        for on, real, plan in zip(bits, settings, plans, strict=True)
        if plan in scores
    ]
