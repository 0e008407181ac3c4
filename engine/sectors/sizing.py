"""Sizing by sector: a draft of the whole city, each sector within its boundary, then the whole."""

import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..hydraulics.choose import evaluator_for, warm_up
from ..hydraulics.confirm import Confirmation, confirm
from ..runtime.arrays import Ints
from ..runtime.budget import Budget
from ..runtime.errors import Finding, QaudalError
from ..runtime.feedback import Feedback
from ..runtime.i18n import tr
from ..sizing.job import Sizing, default_time_limit, size
from ..sizing.methods.automatic import compile_search
from ..sizing.problem.problem import Problem
from ..sizing.verdict import money
from .batch import SectorBatch, Stage
from .boundary import Cut
from .checkpoints import Arrays, digest
from .mend import mend
from .subproblem import decision_sectors, link_sectors, subproblem

DRAFT, SECTORS = 0.4, 0.5  # shares of the budget; the rest is for mending
LEAST_MENDING = 5.0  # s; an answer that holds is worth overrunning for
LEAST_SECONDS = 0.05


def size_sectors(
    problem: Problem, batch: SectorBatch, budget: Budget, drawn: Ints | None = None
) -> Sizing:
    """With `drawn`, the design on the map, its heads and flows stand in for the draft's."""
    feedback, division = batch.feedback, batch.city.division
    warm_up(feedback)
    compile_search(feedback)
    started = time.monotonic()
    sector = link_sectors(problem, division.link)
    owner = decision_sectors(problem, sector)
    working = _within_reach(problem)
    cuts = {
        at: Cut.of(problem.network, sector == at) for at in np.unique(owner[owner >= 0]).tolist()
    }
    joined = bool((owner < 0).any()) or any(cut.boundary.any() for cut in cuts.values())
    draft, solves = problem.choices.largest, len(problem.cases)
    checks: Sequence[Confirmation] = ()
    if drawn is not None:
        draft = drawn
    elif joined:
        draft, spent = _draft(working, batch, budget)
        solves += spent
    if joined:
        checks, solves = _solved(working, draft), solves + len(problem.cases)

    parts = {}
    for at, cut in cuts.items():
        part = subproblem(working, cut, owner == at, draft, checks)
        start = draft[owner == at] if cut.boundary.any() or drawn is not None else None
        parts[at] = part, start, replace(budget, max_evaluations=_solves(batch, budget, at, joined))

    def left(kept_back: float) -> float | None:
        limit = budget.time_limit
        return limit and max(limit * (1 - kept_back) - time.monotonic() + started, LEAST_SECONDS)

    def tasks(pending: Sequence[int]) -> list[tuple[Problem, Ints | None, Budget]]:
        seconds = batch.seconds(left(1 - DRAFT - SECTORS), pending)
        return [
            (*parts[at][:2], replace(parts[at][2], time_limit=share))
            for at, share in zip(pending, seconds, strict=True)
        ]

    inputs = {at: digest(part) for at, part in parts.items()}
    stage = Stage(feedback, DRAFT if joined else 0.0, DRAFT + SECTORS)
    design = draft.copy()
    for at, found in batch.run(_sized, inputs, tasks, stage).items():
        design[owner == at] = found["design"]
        solves += int(found["evaluations"])

    most = budget.max_evaluations and max(budget.max_evaluations - solves, 1)
    rest = Budget(left(0.0), most, budget.seed)
    sizing = _assembled(working, design, draft if joined else None, rest, feedback)
    solves += sizing.evaluations
    if working is not problem:
        sizing = size(problem, (), start=sizing.design, log=False)
        solves += sizing.evaluations
    return replace(sizing, evaluations=solves, seconds=time.monotonic() - started)


def _solves(batch: SectorBatch, budget: Budget, sector: int, drafted: bool) -> int | None:
    return batch.evaluations(budget, SECTORS if drafted else DRAFT + SECTORS, sector)


def _sized(task: tuple[Problem, Ints | None, Budget], feedback: Feedback) -> Arrays:
    problem, start, budget = task
    sizing = size(problem, budget=budget, feedback=feedback, start=start, log=False)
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
        least = case.limits.min_pressure
        short = np.isfinite(least) & ~(solution.head[0] - case.network.nodes.elevation > least)
        if solution.converged[0] and short.any():
            limits = replace(case.limits, min_pressure=np.where(short, -np.inf, least))
            case = replace(case, limits=limits)
        cases.append(case)
    return problem if cases == list(problem.cases) else replace(problem, cases=tuple(cases))


def _draft(problem: Problem, batch: SectorBatch, budget: Budget) -> tuple[Ints, int]:
    """A quick sizing of the whole city, which shares out the head among the sectors."""
    everything = Cut.of(problem.network, np.ones(len(problem.network.links), bool))
    every = np.ones(len(problem.choices), bool)
    inputs = digest(subproblem(problem, everything, every, problem.choices.largest, ()), budget)
    found = batch.saved("", inputs, tr("The draft"))
    if found is None:
        seconds = budget.time_limit
        if seconds is None and budget.max_evaluations is None:
            seconds = default_time_limit(problem)
        most = budget.max_evaluations and max(int(DRAFT * budget.max_evaluations), 1)
        share = Budget(seconds and DRAFT * seconds, most, budget.seed)
        found = _sized((problem, None, share), Stage(batch.feedback, 0.0, DRAFT))
        if not batch.feedback.cancelled():
            batch.save("", inputs, found)
    batch.feedback.info(
        tr(
            "A draft of the whole city, which costs {cost}, sets the heads and flows at the "
            "boundaries.",
            cost=money(problem.cost(found["design"])[0]),
        )
    )
    return found["design"], int(found["evaluations"])


def _solved(problem: Problem, design: Ints) -> list[Confirmation]:
    checks = [confirm(problem.built(design, case)) for case in problem.cases]
    if not all(check.converged for check in checks):
        message = tr("EPANET cannot balance the whole city, so its boundaries have no heads.")
        raise QaudalError(Finding("unconverged", message, tr("Check its pumps and valves.")))
    return checks


def _assembled(
    problem: Problem, design: Ints, draft: Ints | None, rest: Budget, feedback: Feedback
) -> Sizing:
    """The sectors' designs as one, mended; never worse than the draft."""
    method = partial(mend, draft=draft, feedback=feedback)
    brief = Budget(max(rest.time_limit, LEAST_MENDING) if rest.time_limit else 1e9, seed=rest.seed)
    sizing = size(problem, (method,), brief, start=design, log=False)
    solves = sizing.evaluations
    if draft is not None and not sizing.feasible and not feedback.cancelled():
        stage = Stage(feedback, DRAFT + SECTORS, 1.0)
        searched = size(problem, budget=rest, feedback=stage, start=sizing.design, log=False)
        sizing, solves = searched if searched.history else sizing, solves + searched.evaluations
    changed = int((sizing.design != design).sum())
    if changed and draft is not None and np.array_equal(sizing.design, draft):
        feedback.info(tr("Put together, the sectors do not better the draft, which is kept."))
    elif changed:
        feedback.info(
            tr(
                "The sectors affect one another: {count} pipes were changed, and the cost went "
                "from {before} to {after}.",
                count=changed,
                before=money(problem.cost(design)[0]),
                after=money(sizing.cost),
            )
        )
    return replace(sizing, evaluations=solves, history=())
