"""Reliable sizing from start to finish: the cheapest design, the reliable one, and the check."""

import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from ...analysis.closures.breaks import BreakModel
from ...analysis.closures.service import pressure_driven
from ...hydraulics.choose import evaluator_for, warm_up
from ...hydraulics.epanet import EpanetEvaluator
from ...network.topology.bridges import find_bridges
from ...runtime.arrays import Floats, Ints
from ...runtime.budget import Budget, Meter
from ...runtime.errors import Finding, Severity, listed
from ...runtime.feedback import SILENT, Feedback
from ...runtime.i18n import tr
from ...runtime.threads import core_count, map_threads
from ..job import MOST_CHECKS, Sizing, default_time_limit, main_search, size
from ..methods.automatic import automatic, compile_search
from ..methods.search import BudgetSpent, Method, Search
from ..problem.problem import Problem
from ..problem.yearly_cost import Economics
from ..stages import stage
from .closures import Closures, PricedClosures, Spend, breakable, direct_costs
from .hunt import Hunt
from .twins import with_needed_twins

CHEAPEST_SHARE = 0.2  # of the budget
MARGIN = 2e-3  # m; pressures in a failure are steep in the flows, so solvers differ more
GRACE = 1.0  # s for each of the last sweeps, after a cancel
LINKS_A_TASK = 50_000  # closures × links: a fraction of a second in EPANET
SECONDS_A_LINK = 4e-6  # of one closure's final solves, EPANET's included


@dataclass(frozen=True)
class Reliability:
    failure_pressure: float | None = None  # to hold under any one closure; None prices failures
    breaks: BreakModel = field(default_factory=BreakModel)
    economics: Economics = field(default_factory=Economics)


@dataclass(frozen=True, eq=False)
class Outcome:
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
    cheapest: Outcome
    reliable: Outcome
    failure_margin: Floats  # (links,): m over the pressure asked for, with each closed; NaN unknown
    incurable: Ints  # pipes whose loss no diameter makes good


def size_reliably(
    problem: Problem,
    reliability: Reliability,
    methods: Sequence[Method] = (automatic,),
    budget: Budget | None = None,
    feedback: Feedback = SILENT,
    start: Ints | None = None,
) -> ReliableSizing:
    """A cancelled run still returns its best. The caller logs the verdict."""
    budget = budget or Budget()
    if budget.time_limit is None and budget.max_evaluations is None:
        budget = replace(budget, time_limit=2 * default_time_limit(problem))
    warm_up(feedback)
    compile_search(feedback)
    pipes = breakable(problem)[0]
    links = len(problem.network.links)
    sweeping = SECONDS_A_LINK * len(pipes) / core_count()
    meter = Meter(budget, feedback, reserve=0.3 + (sweeping + 2e-4) * links)
    search = main_search(problem, meter, 3 * len(pipes) + (MOST_CHECKS + 3) * len(problem.cases))
    normal = problem.limits.min_pressure
    asked = reliability.failure_pressure
    required = normal if asked is None else np.minimum(normal, asked)
    evaluator = evaluator_for(problem.network, pressure_driven(normal))
    priced = PricedClosures(problem, evaluator, required, pipes, reliability.breaks)
    plain = Closures(problem, search.evaluators[0], required + MARGIN, pipes)

    cheapest, curable, hunt, narrowed = problem.choices.largest, pipes, None, None
    with suppress(BudgetSpent):
        found = stage(search, methods, CHEAPEST_SHARE, start)
        cheapest = found.design if found else cheapest
        plain, curable = _curable(search, plain, cheapest)
        if reliability.failure_pressure is None:
            search.problem = _with_direct_costs(search.problem, reliability)
            hunt = Hunt(search, priced, 1 / reliability.economics.pipe_rate)
            hunt.run(methods, cheapest, curable)
        else:
            narrowed = with_needed_twins(search.problem, np.isfinite(plain.required), curable)
            search.problem = narrowed.problem
            hunt = Hunt(search, replace(plain, problem=narrowed.problem, pipes=curable))
            hunt.run(methods, narrowed.narrow(cheapest), curable)
    history = hunt.history if hunt else []
    if narrowed:
        history = [replace(found, design=narrowed.widen(found.design)) for found in history]

    checking = Budget(max_evaluations=(MOST_CHECKS + 1) * len(problem.cases), seed=budget.seed)
    sizing = size(problem, (), checking, SILENT, history[-1].design if history else cheapest)
    meter.count(sizing.evaluations)
    bound = np.isfinite(plain.required)
    priced = replace(priced, required=np.where(bound, required, -np.inf))
    before = _outcome(search, priced, reliability, cheapest)[0]
    after, margin = _outcome(search, priced, reliability, sizing.design)
    if sizing.feasible and after.yearly_cost < before.yearly_cost:
        before = after  # the longer search has beaten the first at its own game
    incurable, findings = pipes[:0], []
    if reliability.failure_pressure is not None:
        epanet = Closures(problem, EpanetEvaluator(problem.network), priced.required, pipes)
        margin = _link_margins(epanet, sizing.design, meter)[0]
        incurable = np.setdiff1d(np.flatnonzero(margin < 0), curable)
        findings = list(_closure_findings(problem, margin, curable, incurable, sizing.design))
    sizing = replace(
        sizing,
        feasible=sizing.feasible and all(each.code == "incurable" for each in findings),
        proved_optimal=False,
        evaluations=meter.evaluations,
        seconds=meter.seconds,
        history=tuple(history),
        findings=(*sizing.findings, *findings),
    )
    return ReliableSizing(sizing, reliability, before, after, margin, incurable)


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


def _outcome(
    search: Search, priced: PricedClosures, reliability: Reliability, design: Ints
) -> tuple[Outcome, Floats]:
    problem, meter = priced.problem, search.meter
    unhurried = Meter(Budget())
    cost = Search(problem, search.evaluators, unhurried).evaluate(design).cost[0]
    meter.count(unhurried.evaluations)
    margin, water = _link_margins(priced, design, meter)
    table, rest = direct_costs(problem, reliability.breaks)
    failures = rest + table[np.arange(len(design)), design].sum() + water
    outcome = Outcome(
        design,
        float(problem.cost(design)[0]),
        float(cost * reliability.economics.pipe_rate),
        float(failures),
        np.nan if np.isnan(water) else float(np.count_nonzero(margin < 0)),
    )
    return outcome, margin


def _link_margins(closures: Closures, design: Ints, meter: Meter) -> tuple[Floats, float]:
    """Each link's margin with it closed (minus infinity if that cuts someone off), and all harm."""
    problem = closures.problem
    laid = problem.laid_diameters(design)[0] > 0
    pipes, spend = closures.pipes[laid[closures.pipes]], _until_cancelled(meter)
    margin = np.full(len(laid), np.nan)

    def swept(part: Ints) -> float:
        with suppress(BudgetSpent):
            exposure = replace(closures, pipes=part).sweep(design, spend)
            margin[part] = exposure.margin
            return float(exposure.harm.sum())
        return np.nan

    parts = 1 + len(pipes) * len(laid) // LINKS_A_TASK
    harm = sum(map_threads(swept, np.array_split(pipes, min(parts, max(len(pipes), 1)))))
    stranded = find_bridges(problem.built(design)).behind(np.isfinite(closures.required))
    margin[laid & (stranded > 0)] = -np.inf
    return margin, harm


def _until_cancelled(meter: Meter) -> Spend:
    started = time.monotonic()

    def spend(solves: int) -> None:
        if meter.feedback.cancelled() and time.monotonic() - started > GRACE:
            raise BudgetSpent
        meter.count(solves)

    return spend


def _closure_findings(
    problem: Problem, margin: Floats, curable: Ints, incurable: Ints, design: Ints
) -> Iterator[Finding]:
    names = problem.network.links.names
    if len(incurable):
        message = tr(
            "No diameter makes good the loss of pipes {names}, so they are left out of the "
            "requirement.",
            names=listed(names(incurable)),
        )
        remedy = tr("Close a loop around them, or let them be duplicated.")
        yield Finding("incurable", message, remedy, Severity.WARNING, features=names(incurable))
    failed = names(curable[margin[curable] < 0])
    if failed:
        message = tr(
            "In EPANET, closing any of pipes {names} leaves junctions under the failure pressure.",
            names=listed(failed),
        )
        remedy = tr("Allow the search more time, or loosen the other limits.")
        yield Finding("closure_failed", message, remedy, Severity.WARNING, features=failed)
    laid = problem.laid_diameters(design)[0] > 0
    if np.isnan(margin[curable[laid[curable]]]).any():
        message = tr("The run was cancelled before EPANET had checked every closure.")
        yield Finding("closures_unchecked", message, severity=Severity.WARNING)
