"""Reliable sizing from start to finish: the cheapest design, the reliable one, and the check."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ...analysis.closures.breaks import BreakModel
from ...analysis.closures.losses import unserved_in_repairs
from ...analysis.closures.sweep import pipe_closures
from ...analysis.limits import TOLERANCE
from ...analysis.verify import Check, Verdict, pressure_driven
from ...hydraulics.choose import evaluator_for, warm_up
from ...network.features import user_ids
from ...network.topology.bridges import find_bridges
from ...runtime.arrays import Floats, Ints
from ...runtime.budget import GRACE, Budget
from ...runtime.errors import Finding, Severity, listed
from ...runtime.feedback import SILENT, Cancelled, Feedback, Stage
from ...runtime.i18n import tr
from ...runtime.threads import core_count, map_threads
from ..job import MOST_CHECKS, Sizing, cost_of_checking, default_time_limit, main_search, size
from ..methods.automatic import automatic, compile_search
from ..methods.many_cases import compile_tuning
from ..methods.search import BudgetSpent, Method, Search
from ..problem.period import even_design, period_solves, solves_per_design
from ..problem.problem import Problem
from ..problem.violation import CUT_OFF
from ..problem.yearly_cost import Economics
from ..stages import stage
from .closures import ROWS, Closures, PricedClosures, breakable, direct_costs, first_parts
from .search import ReliableSearch
from .twins import with_needed_twins

CHEAPEST_SHARE = 0.2  # of the budget
MARGIN = 2e-3  # m; pressures in a failure are steep in the flows, so solvers differ more
SAMPLE = 16  # closures that are timed on each core
SPARE = 1.1  # times what those foretell is kept back
MOST_KEPT = 10  # checks of closures that fail, each as large as the network


@dataclass(frozen=True)
class Reliability:
    failure_pressure: float | None = None  # to hold under any one closure; None prices failures
    breaks: BreakModel = field(default_factory=BreakModel)
    economics: Economics = field(default_factory=Economics)


@dataclass(frozen=True, eq=False)
class Assessment:
    """How one design fares. The last two are NaN if a cancel came before they were known."""

    design: Ints
    capital: float
    yearly_cost: float  # of capital, maintenance and energy
    failure_cost: float  # expected each year
    failing: float  # closures that leave a junction under its pressure, or cut off

    @property
    def yearly_total(self) -> float:
        return self.yearly_cost + self.failure_cost


@dataclass(frozen=True, eq=False)
class ReliableSizing:
    sizing: Sizing  # feasible only if EPANET also confirms the closures
    reliability: Reliability
    cheapest: Assessment
    reliable: Assessment
    failure_margin: Floats  # (links,): m over the pressure asked for, with each closed; NaN unknown
    incurable: Ints  # pipes whose closure no diameters make up for
    holding: int  # the pipes that can be closed without leaving anyone short


def size_reliably(
    problem: Problem,
    reliability: Reliability,
    methods: Sequence[Method] = (automatic,),
    budget: Budget | None = None,
    feedback: Feedback = SILENT,
    start: Ints | None = None,
) -> ReliableSizing:
    """A cancelled run still returns its best. The caller logs the verdict."""
    warm_up(feedback)
    compile_search(feedback)
    compile_tuning(problem)
    budget = (budget or Budget()).start(feedback, 2 * default_time_limit(problem))
    pipes, first_part = breakable(problem)[0], first_parts(problem)
    normal, asked = problem.limits.min_pressure, reliability.failure_pressure
    required = normal if asked is None else np.minimum(normal, asked)
    evaluator = evaluator_for(problem.network, pressure_driven(normal))
    priced = PricedClosures(problem, evaluator, required, pipes, first_part, reliability.breaks)
    seconds, in_sets = cost_of_checking(problem, budget)
    checking = Budget(None, (MOST_CHECKS + 1) * len(problem.cases) + 2 * in_sets, budget.seed)
    seconds += _checking_seconds(budget, priced, in_epanet=asked is not None)
    solves = 3 * len(pipes) + 2 * in_sets + (MOST_CHECKS + 3) * len(problem.cases)
    if period_solves(problem):
        seconds += _following_seconds(budget, problem, reliability.breaks)
        solves += 2 * (period_solves(problem) + solves_per_design(problem))
    search = main_search(problem, budget.keeping_back(seconds, solves))
    plain = Closures(problem, search.evaluators[0], required + MARGIN, pipes, first_part)

    cheapest, curable, reliable, narrowed = problem.choices.largest, pipes, None, None
    with suppress(BudgetSpent):
        found = stage(search, methods, CHEAPEST_SHARE, start)
        cheapest = found.design if found else cheapest
        plain, curable = _curable(search, plain, cheapest)
        if asked is None:
            search.problem = _with_direct_costs(search.problem, reliability)
            reliable = ReliableSearch(search, priced, 1 / reliability.economics.pipe_rate)
            reliable.run(methods, cheapest, curable)
        else:
            parts = np.flatnonzero(np.isin(first_part, curable))
            narrowed = with_needed_twins(search.problem, np.isfinite(plain.required), parts)
            search.problem = narrowed.problem
            closures = replace(plain, problem=narrowed.problem, pipes=curable)
            reliable = ReliableSearch(search, closures)
            reliable.run(methods, narrowed.narrow(cheapest), curable)
    history = reliable.history if reliable else []
    if narrowed:
        history = [replace(found, design=narrowed.widen(found.design)) for found in history]

    sizing = size(problem, (), checking, SILENT, history[-1].design if history else cheapest)
    budget.count(sizing.evaluations)
    priced = replace(priced, required=np.where(np.isfinite(plain.required), required, -np.inf))
    before, cheapest_margin = _assessed(search, priced, reliability, cheapest)
    after, margin = _assessed(search, priced, reliability, sizing.design)
    if asked is None and period_solves(problem) and before.yearly_total < after.yearly_total:
        # The search prices a closure at the peak, and following the repairs does not bear it out.
        plainer = size(problem, (), checking, SILENT, cheapest)
        budget.count(plainer.evaluations)
        if plainer.feasible:
            sizing, after, margin = plainer, before, cheapest_margin
    if sizing.feasible and after.yearly_cost < before.yearly_cost:
        before = after  # the second search has found a cheaper design than the first
    incurable = pipes[:0]
    if asked is not None:
        sizing, margin, incurable = _with_closures_verified(sizing, priced, curable, budget)
    sizing = replace(
        sizing,
        proved_optimal=False,
        evaluations=budget.evaluations,
        seconds=budget.seconds,
        history=tuple(history),
    )
    holding = len(np.unique(first_part[margin >= 0]))
    return ReliableSizing(sizing, reliability, before, after, margin, incurable, holding)


def _checking_seconds(budget: Budget, priced: PricedClosures, in_epanet: bool) -> float:
    """What follows the search: the load cases in EPANET, and two or three sweeps of closures."""
    design, pipes = priced.problem.choices.largest, priced.pipes
    cases = budget.seconds_for(lambda: priced.problem.verify(design))
    if not len(pipes):
        return 3 * cases
    # On every core at once, as they will be: EPANET gains little from more of them.
    count = core_count() * SAMPLE
    samples = np.split(pipes[np.arange(count) * len(pipes) // count], core_count())

    def seconds(solve: Callable[[Ints], object]) -> float:
        return budget.seconds_for(lambda: map_threads(solve, samples)) / count

    each = 2 * seconds(partial(priced.solve, design))
    if in_epanet:
        each += seconds(lambda some: [check.holds for check in priced.verify(design, some)])
    return 3 * cases + SPARE * each * len(pipes)


def _curable(search: Search, closures: Closures, cheapest: Ints) -> tuple[Closures, Ints]:
    """Leave out what neither the largest design nor the cheapest can serve: junctions with nothing
    closed, then closures. Next to a lower source, larger pipes can mean less pressure."""
    designs = np.array([search.problem.choices.largest, cheapest])
    intact = closures.margins(search.evaluate(designs).solutions[0]).max(axis=0)
    closures = replace(closures, required=np.where(intact < 0, -np.inf, closures.required))
    cured = closures.sweep(designs[0], search.spend).margin >= 0
    doubtful = replace(closures, pipes=closures.pipes[~cured])
    margin = doubtful.sweep(cheapest, search.spend).margin
    cured[~cured] = np.isfinite(margin) & (margin >= 0)  # a pipe that is not laid proves nothing
    return closures, closures.pipes[cured]


def _with_direct_costs(problem: Problem, reliability: Reliability) -> Problem:
    """As part of each option's price, so that every method sees them."""
    table, rest = direct_costs(problem, reliability.breaks)
    rate = reliability.economics.pipe_rate
    choices = replace(problem.choices, cost=problem.choices.cost + table / rate)
    return replace(problem, choices=choices, fixed_cost=problem.fixed_cost + rest / rate)


def _assessed(
    search: Search, priced: PricedClosures, reliability: Reliability, design: Ints
) -> tuple[Assessment, Floats]:
    problem = priced.problem
    unhurried = Budget()
    cost = Search(problem, search.evaluators, unhurried).evaluate(design).cost[0]
    search.budget.count(unhurried.evaluations)
    water = np.zeros(len(priced.first_part))

    def solved(pipes: Ints) -> Iterator[Floats]:
        for first in range(0, len(pipes), ROWS):
            some = pipes[first : first + ROWS]
            exposure = priced.expose(design, some, priced.solve(design, some))
            water[some] = exposure.harm
            yield exposure.margin

    margin, complete = _link_margins(priced, design, search.budget, solved)
    table, rest = direct_costs(problem, reliability.breaks)
    failures = rest + table[np.arange(len(design)), design].sum() + water.sum()
    if period_solves(problem):
        try:
            laid = np.flatnonzero(problem.laid_diameters(design)[0] > 0)
            failures = _cost_of_repairs(
                problem, design, laid, priced.breaks, search.budget.feedback
            )
        except Cancelled:
            complete = False
    assessment = Assessment(
        design,
        float(problem.cost(design)[0]),
        float(cost * reliability.economics.pipe_rate),
        float(failures) if complete else np.nan,
        len(np.unique(priced.first_part[margin < -TOLERANCE])) if complete else np.nan,
    )
    return assessment, np.where(margin < -TOLERANCE, margin, np.maximum(margin, 0))


def _cost_of_repairs(
    problem: Problem, design: Ints, pipes: Ints, breaks: BreakModel, feedback: Feedback
) -> float:
    """A year's breaks of these pipes, each followed through its repair as Pipe failures does."""
    network = problem.built(design)
    closures, links = pipe_closures(network, pipes), network.links
    lost = unserved_in_repairs(network, problem.limits, closures, breaks, Stage(feedback, 1, 1))
    each = breaks.breaks(links.length, problem.laid_diameters(design)[0])
    yearly = np.array([each[parts].sum() for parts in closures])
    # As at an instant, a closure with no answer is taken to lose everything.
    lost = np.nan_to_num(lost, nan=network.nodes.demand.clip(0).sum())
    return float(breaks.cost(yearly, lost).sum())


def _following_seconds(budget: Budget, problem: Problem, breaks: BreakModel) -> float:
    """What `_cost_of_repairs` takes for two designs."""
    design = even_design(problem)
    pipes = np.flatnonzero(problem.laid_diameters(design)[0] > 0)
    some = pipes[:: 1 + len(pipes) // (8 * SAMPLE)]
    seconds = budget.seconds_for(partial(_cost_of_repairs, problem, design, some, breaks, SILENT))
    return 2 * seconds * len(pipes) / max(len(some), 1)


def _link_margins(
    closures: Closures, design: Ints, budget: Budget, solved: Callable[[Ints], Iterator[Floats]]
) -> tuple[Floats, bool]:
    """Each link's margin with its pipe closed, and whether a cancel left time to find them all.

    It is minus infinity if someone is cut off. `solved` yields the margins of a few at a time.
    """
    problem, finishing = closures.problem, budget.part()
    laid = problem.laid_diameters(design)[0] > 0
    pipes, margin = closures.pipes[laid[closures.pipes]], np.full(len(laid), np.nan)

    def sweep(some: Ints) -> None:
        for found in solved(some):
            margin[some[: len(found)]], some = found, some[len(found) :]
            finishing.count(len(found))
            if finishing.overdue(GRACE):
                return

    map_threads(sweep, np.array_split(pipes, core_count()))
    margin[margin <= -CUT_OFF] = -np.inf
    stranded = find_bridges(problem.built(design)).behind(np.isfinite(closures.required)) > 0
    complete = not np.isnan(margin[pipes]).any()
    margin[closures.first_part[laid & stranded]] = -np.inf
    return margin[closures.first_part], complete


def _with_closures_verified(
    sizing: Sizing, closures: Closures, curable: Ints, budget: Budget
) -> tuple[Sizing, Floats, Ints]:
    """With EPANET's word on every closure. Also returns the incurable ones, which do not count."""
    failures: list[Check] = []

    def solved(pipes: Ints) -> Iterator[Floats]:
        for pipe, check in zip(pipes, closures.verify(sizing.design, pipes), strict=True):
            if not check.holds and pipe in curable and len(failures) < MOST_KEPT:
                failures.append(check)
            margin = closures.margins(check.solution).min(axis=1)
            yield np.maximum(margin, 0) if check.holds else margin

    margin = _link_margins(closures, sizing.design, budget, solved)[0]
    laid = sizing.problem.laid_diameters(sizing.design)[0] > 0
    unchecked = int(np.isnan(margin[curable[laid[curable]]]).sum())
    incurable = np.setdiff1d(closures.first_part[margin < 0], curable)
    ids, findings = user_ids(sizing.problem.network.links), list(sizing.findings)
    if names := tuple(ids[pipe] for pipe in incurable):
        message = tr(
            "With {names:pipe|any of pipes} {names} closed, no choice of diameters gives enough "
            "pressure, so {names:it is|they are} left out of the requirement.",
            names=listed(names),
        )
        remedy = tr("Add a pipe that closes a loop there, or allow duplicate pipes.")
        findings.append(Finding("incurable", message, remedy, Severity.WARNING, features=names))
    if names := tuple(ids[pipe] for pipe in curable[margin[curable] < 0]):
        message = tr(
            "In EPANET, closing {names:pipe|any of pipes} {names} leaves junctions under the "
            "failure pressure.",
            names=listed(names),
        )
        remedy = tr("Allow the search more time, or loosen the other limits.")
        findings.append(
            Finding("closure_failed", message, remedy, Severity.WARNING, features=names)
        )
    if unchecked:
        message = tr("The run was cancelled before EPANET had checked every closure.")
        findings.append(Finding("closures_unchecked", message, severity=Severity.WARNING))
    sizing = replace(sizing, further=Verdict(tuple(failures)), unchecked_closures=unchecked)
    return replace(sizing, findings=tuple(findings)), margin, incurable
