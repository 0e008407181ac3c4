"""Sizing by sector: a draft of the whole city, each sector within its boundary, then the whole."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..analysis.limits import TOLERANCE
from ..analysis.verify import Check
from ..hydraulics.choose import evaluator_for, warm_up
from ..runtime.arrays import Ints
from ..runtime.budget import Budget
from ..runtime.errors import Finding, QaudalError
from ..runtime.feedback import SILENT, Feedback
from ..runtime.i18n import tr
from ..sizing.job import Sizing, default_time_limit, size
from ..sizing.methods.automatic import compile_search
from ..sizing.methods.automatic.period import hold_the_period
from ..sizing.methods.automatic.repair import repair
from ..sizing.methods.few_sizes import has_too_many_sizes, sizes_of
from ..sizing.methods.search import Search
from ..sizing.problem.narrowed import with_bores
from ..sizing.problem.period import at_the_instant
from ..sizing.problem.problem import Problem
from ..sizing.problem.yearly_cost import YearlyCost
from ..sizing.reliable import Reliability, ReliableSizing, size_reliably
from ..sizing.verdict import money
from .batch import SectorBatch, Stage
from .boundary import Cut
from .checkpoints import Arrays, digest, rounded_digest
from .subproblem import decision_sectors, link_sectors, subproblem

DRAFT, SECTORS = 0.4, 0.5  # shares of the budget; the rest is for repair
SECTORS_IN_A_PERIOD = 0.1  # they see only an instant, and the whole city needs the rest
BEFORE_RELIABILITY = 0.25  # closures cross the boundaries, so the whole city needs the rest
LEAST_REPAIR = 5.0  # s; an answer that holds is worth overrunning for
LEAST_SWEEPS = 30  # of the case sets, for the same reason
CHECKS_KEPT = 4  # times what EPANET takes over the city, for the repair and its check
LEAST_SECONDS = 0.05  # for a sector


def size_sectors(
    problem: Problem,
    batch: SectorBatch,
    budget: Budget,
    drawn: Ints | None = None,
    taken: float = 0.0,
) -> Sizing:
    """The search starts from `drawn`, the design on the map. The draft decides the equipment.

    `taken` is the seconds of the limit that the job needs for reading and writing. They vary, so
    they stay out of the budget that the checkpoints know.
    """
    feedback, division = batch.feedback, batch.city.division
    warm_up(feedback)
    compile_search(feedback)
    spending = replace(budget, time_limit=budget.time_limit and budget.time_limit - taken).start()
    sector = link_sectors(problem, division.link)
    owner = decision_sectors(problem, sector)
    working = _within_reach(problem)
    cuts = {
        at: Cut.of(problem.network, sector == at) for at in np.unique(owner[owner >= 0]).tolist()
    }
    joined = bool((owner < 0).any()) or any(cut.boundary.any() for cut in cuts.values())
    joined |= bool(problem.period or problem.running_cost) or has_too_many_sizes(problem)
    share = SECTORS_IN_A_PERIOD if problem.period else SECTORS
    draft = problem.choices.largest if drawn is None else drawn
    asked = _asked(working, budget, drawn)
    spending.count(len(problem.cases) * (1 + joined))
    checks: Sequence[Check] = ()
    checking = 0.0
    if joined:
        # Even with a map: its heads at the boundaries would keep its oversized mains for ever.
        draft, solves, drafted = _draft(working, drawn, batch, spending, asked)
        spending.count(solves)
        if drafted and feedback.cancelled():
            batch.unfinished.update(cuts)
            if working is not problem or not np.array_equal(drafted.design, draft):
                drafted = size(problem, (), start=draft, log=False)
            return _as_spent(drafted, spending)
    narrowed = None
    if has_too_many_sizes(problem):  # the sectors share the sizes of the draft
        narrowed = with_bores(working, np.array(sizes_of(problem, draft)))
        working, draft = narrowed.problem, narrowed.narrow(draft)
    if joined:
        began = spending.seconds
        checks = _solved(working, draft)
        checking = spending.seconds - began

    parts = {}
    for at, cut in cuts.items():
        part = subproblem(working, cut, owner == at, draft, checks)
        start = draft[owner == at] if cut.boundary.any() or drawn is not None else None
        most = batch.evaluations(budget, share if joined else DRAFT + SECTORS, at)
        parts[at] = part, start, replace(budget, max_evaluations=most)

    def tasks(pending: Sequence[int]) -> list[tuple[Problem, Ints | None, Budget]]:
        repair = (1 - DRAFT - share) * (spending.time_limit or 0)
        left = spending.keeping_back(max(repair, CHECKS_KEPT * checking))
        shares = left.split(batch.city.weights[list(pending)].tolist(), batch.workers.count)
        seconds = [budget.time_limit and max(s.seconds_left, LEAST_SECONDS) for s in shares]
        return [
            (*parts[at][:2], replace(parts[at][2], time_limit=share))
            for at, share in zip(pending, seconds, strict=True)
        ]

    inputs = {at: digest(part) for at, part in parts.items()}
    stage = Stage(feedback, DRAFT if joined else 0.0, DRAFT + share)
    design = draft.copy()
    for at, found in batch.run(_sized, inputs, (asked, draft), tasks, stage).items():
        design[owner == at] = found["design"]
        spending.count(int(found["evaluations"]))

    if problem.period:
        last = Stage(feedback, DRAFT + share, 1.0)
        sizing = _over_the_period(working, design, draft, spending, last)
    else:
        sizing = _assembled(
            working, design, draft if joined else None, spending, feedback, checking
        )
    if working is not problem:
        design = narrowed.widen(sizing.design) if narrowed else sizing.design
        sizing = size(problem, (), start=design, log=False)
        spending.count(sizing.evaluations)
    return _as_spent(sizing, spending)


def _as_spent(sizing: Sizing, budget: Budget) -> Sizing:
    return replace(sizing, evaluations=budget.evaluations, seconds=budget.seconds, history=())


def size_sectors_reliably(
    problem: Problem,
    reliability: Reliability,
    batch: SectorBatch,
    budget: Budget,
    drawn: Ints | None = None,
    taken: float = 0.0,
) -> ReliableSizing:
    """The sectors give the cheapest design, from which the city is searched as a whole."""
    feedback, share = batch.feedback, BEFORE_RELIABILITY
    seconds, solves = budget.time_limit, budget.max_evaluations
    first = Budget(seconds and share * seconds, solves and max(int(share * solves), 1), budget.seed)
    batch.feedback = _LoggedStage(feedback, 0.0, share)
    cheapest = size_sectors(problem, batch, first, drawn)
    batch.feedback = feedback
    rest = Budget(
        seconds and max(seconds - taken - cheapest.seconds, (seconds - taken) / 2),
        solves and max(solves - cheapest.evaluations, 1),
        budget.seed,
    )
    stage = _LoggedStage(feedback, share, 1.0)
    found = size_reliably(problem, reliability, budget=rest, feedback=stage, start=cheapest.design)
    spent = found.sizing.evaluations + cheapest.evaluations, found.sizing.seconds + cheapest.seconds
    return replace(found, sizing=replace(found.sizing, evaluations=spent[0], seconds=spent[1]))


class _LoggedStage(Stage):
    def info(self, message: str) -> None:
        self.whole.info(message)

    def warn(self, message: str) -> None:
        self.whole.warn(message)


def _sized(task: tuple[Problem, Ints | None, Budget], feedback: Feedback) -> Arrays:
    problem, start, budget = task
    return _found(size(problem, budget=budget, feedback=feedback, start=start, log=False), start)


def _found(sizing: Sizing, start: Ints | None) -> Arrays:
    # With no time for a single solve, the search knows nothing of its start.
    design = sizing.design if sizing.history or start is None else start
    return {"design": design, "evaluations": sizing.evaluations}


def _within_reach(problem: Problem) -> Problem:
    """Without the minimum of junctions that the largest pipes leave short.

    Otherwise one junction on a hilltop would have every main of the city enlarged for it.
    """
    cases = []
    for case in problem.cases:
        solution = evaluator_for(case.network).solve(problem.batch(case, problem.choices.largest))
        pressure, limits = solution.head[0] - case.network.nodes.elevation, case.limits
        # The search aims at the limit itself, with no tolerance.
        short = limits.narrowed(TOLERANCE).too_low(pressure) | limits.cut_off(pressure)
        if solution.converged[0] and short.any():
            limits = replace(limits, min_pressure=np.where(short, -np.inf, limits.min_pressure))
            case = replace(case, limits=limits)
        cases.append(case)
    return problem if cases == list(problem.cases) else replace(problem, cases=tuple(cases))


def _asked(problem: Problem, budget: Budget, drawn: Ints | None) -> list[object]:
    """For the checkpoints, in the order of format 1. What is newer comes only if it is in use."""
    everything = Cut.of(problem.network, np.ones(len(problem.network.links), bool))
    every = np.ones(len(problem.choices), bool)
    whole = subproblem(problem, everything, every, problem.choices.largest, ())
    asked: list[object] = [whole, budget]
    if problem.period:
        asked += [problem.cases[0].scenario.period, replace(problem.network, notes=())]
    if isinstance(yearly := problem.running_cost, YearlyCost):
        hours = [case.scenario.hours_a_year for case in problem.cases]
        asked += [yearly.economics, yearly.equipment, hours]
    return asked if drawn is None else [*asked, drawn]


def _draft(
    problem: Problem, drawn: Ints | None, batch: SectorBatch, budget: Budget, asked: list[object]
) -> tuple[Ints, int, Sizing | None]:
    """A quick sizing of the whole city, which shares out the head among the sectors.

    Returns its design, its solves and, unless it was resumed, its verdict.
    """
    stamps = digest(*asked), rounded_digest(*asked)
    found, sizing = batch.saved("", *stamps, tr("The draft")), None
    if found is None:
        share = budget.start(default_seconds=default_time_limit(problem)).share(DRAFT)
        stage = Stage(batch.feedback, 0.0, DRAFT)
        sizing = size(problem, budget=share, feedback=stage, start=drawn, log=False)
        found = _found(sizing, drawn)
        if not batch.feedback.cancelled():
            batch.save("", *stamps, found)
    batch.feedback.info(
        tr(
            "A draft of the whole city, which costs {cost}, sets the heads and flows at the "
            "boundaries.",
            cost=money(problem.cost(found["design"])[0]),
        )
    )
    return found["design"], int(found["evaluations"]), sizing


def _solved(problem: Problem, design: Ints) -> Sequence[Check]:
    checks = at_the_instant(problem).verify(design).checks
    if not all(check.converged for check in checks):
        message = tr("EPANET cannot balance the whole city, so its boundaries have no heads.")
        raise QaudalError(Finding("unconverged", message, tr("Check its pumps and valves.")))
    return checks


def _over_the_period(
    problem: Problem, design: Ints, draft: Ints, budget: Budget, feedback: Feedback
) -> Sizing:
    """Tanks tie the sectors together. So the draft takes from them only what holds the period."""

    def sectors(search: Search, _: Ints | None) -> None:
        search.evaluate(design)

    method = partial(hold_the_period, at_an_instant=sectors)
    sizing = size(problem, (method,), budget.share(1), feedback, draft, log=False)
    budget.count(sizing.evaluations)
    return sizing


def _assembled(
    problem: Problem,
    design: Ints,
    draft: Ints | None,
    budget: Budget,
    feedback: Feedback,
    checking: float,
) -> Sizing:
    """The sectors' designs as one, repaired; never worse than the draft."""
    stage = Stage(feedback, DRAFT + SECTORS, 1.0)

    def repairing(search: Search, _: Ints | None) -> None:
        if draft is not None and search.evaluate(draft).violation[0] == 0:
            # With that to fall back on, a cancel or the time limit may end it.
            search.budget.feedback = stage
            if budget.time_limit and not problem.case_sets:
                left = budget.keeping_back(checking).seconds_left
                search.budget.time_limit = search.budget.seconds + left
        repair(search, design)

    seconds = max(budget.seconds_left, LEAST_REPAIR) if budget.time_limit else 1e9
    # With case sets the search goes on after its repair, for as long as it is let.
    sweep = sum(map(len, problem.case_sets))
    solves = max(budget.evaluations_left, LEAST_SWEEPS * sweep) if sweep else np.inf
    repairs = Budget(seconds).part(seconds, solves)
    if sweep and not budget.time_limit and not budget.max_evaluations:
        repairs = Budget()
    heard = stage if sweep else SILENT
    sizing = size(problem, (repairing,), repairs, heard, design, log=False, checking=checking)
    budget.count(sizing.evaluations)
    if (
        sweep
        and draft is not None
        and not (sizing.feasible and sizing.cost <= problem.cost(draft)[0])
    ):
        drafted = size(problem, (), start=draft, log=False)
        budget.count(drafted.evaluations)
        sizing = drafted if drafted.feasible else sizing
    if draft is not None and not sizing.feasible and not feedback.cancelled():
        searched = size(
            problem, budget=budget.share(1), feedback=stage, start=sizing.design, log=False
        )
        budget.count(searched.evaluations)
        sizing = searched if searched.history else sizing
    changed = int((sizing.design != design).sum())
    if changed and draft is not None and np.array_equal(sizing.design, draft):
        feedback.info(tr("Together, the sectors are no better than the draft, so it is kept."))
    elif changed:
        feedback.info(
            tr(
                "The sectors affect one another: {count} {count:pipe was|pipes were} changed, and "
                "the cost went from {before} to {after}.",
                count=changed,
                before=money(problem.cost(design)[0]),
                after=money(sizing.cost),
            )
        )
    return sizing
