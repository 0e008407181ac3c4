"""The steps of Size pipes."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..network.results import Columns, design
from ..report import Report, Section
from ..report.design import reliability_section
from ..report.sizing import sizing_report
from ..runtime.budget import Budget
from ..runtime.cluster import workers_at
from ..runtime.errors import Finding, QaudalError
from ..runtime.feedback import Feedback
from ..runtime.i18n import tr
from ..sizing import job as sizing_job
from ..sizing.methods.search import Method
from ..sizing.problem.problem import Problem
from ..sizing.reliable import Reliability, ReliableSizing, log_comparison, size_reliably
from ..sizing.result import Sizing
from ..sizing.strategy import Strategy, run_strategy
from .declarations.budget import Cluster
from .declarations.design import Decisions, Failures, Money, Prices, Requirements
from .declarations.fire import Fire
from .declarations.limits import Period
from .design.answer import Extras, answer
from .design.criteria import Given, beside_the_bare, compared, with_preset
from .design.task import DesignTask, capital_terms, read_task
from .design.terms import reliability_of
from .results import Result
from .source import NetworkInput


def run(
    source: NetworkInput,
    prices: Prices,
    requirements: Requirements,
    budget: Budget,
    decisions: Decisions,
    money: Money,
    fire: Fire,
    time: Period,
    failures: Failures,
    strategy: Strategy,
    cluster: Cluster,
    given: Given,
    feedback: Feedback,
) -> Result:
    requirements = with_preset(requirements, given, feedback)
    reliability = reliability_of(failures, requirements.min_pressure, money)
    if reliability and (strategy.runs != 1 or strategy.alternatives is not None):
        message = tr("RELIABILITY makes one search: leave RUNS at 1 and ALTERNATIVES empty.")
        raise QaudalError(Finding("bad_parameter", message))
    if reliability and requirements.max_sizes:
        message = tr("RELIABILITY cannot be used with MAX_SIZES.")
        remedy = tr("Leave in the price list only the sizes that you would lay.")
        raise QaudalError(Finding("bad_parameter", message, remedy, field="MAX_SIZES"))
    task = read_task(source, prices, requirements, decisions, money, fire, time, feedback)
    if reliability:
        return _reliably(task, reliability, strategy, budget, feedback)
    sizer = partial(sizing_job.size, log=False)
    bare = task.bare if strategy.alternatives is None else None
    with workers_at(cluster.scheduler, feedback) as workers:
        network, own = task.mapped.network, beside_the_bare(bare, budget)
        outcome = run_strategy(strategy, task.problem, network, own, feedback, sizer, workers)
    sizing, bare_cost = compared(outcome.sizing, bare, budget, feedback)

    def report(sizing: Sizing, sections: Sequence[Section]) -> Report:
        return sizing_report(sizing, budget, outcome, sections, task.assumptions)

    extras = Extras(layers={"alternatives": outcome.runs.table()}, bare_cost=bare_cost)
    return answer(task, sizing, extras, report, feedback)


def _reliably(
    task: DesignTask,
    reliability: Reliability,
    strategy: Strategy,
    budget: Budget,
    feedback: Feedback,
) -> Result:
    terms = {
        tr("Capital"): capital_terms(reliability.economics),
        tr("Failures"): reliability.breaks.describe(),
    }
    if reliability.failure_pressure is not None:
        terms[tr("Pressure with any one pipe closed")] = f"{reliability.failure_pressure:g} m"
    for label in (label for label in terms if label not in task.assumptions):
        feedback.info(f"{label}: {terms[label]}")
    results: list[ReliableSizing] = []

    def sizer(problem: Problem, methods: Sequence[Method], **how: Any) -> Sizing:
        results.append(size_reliably(problem, reliability, methods, **how))
        return results[0].sizing

    outcome = run_strategy(strategy, task.problem, task.mapped.network, budget, feedback, sizer)
    found = results[0]
    log_comparison(found, feedback)

    def report(sizing: Sizing, sections: Sequence[Section]) -> Report:
        shown = [reliability_section(found), *sections]
        return sizing_report(sizing, budget, outcome, shown, {**task.assumptions, **terms})

    values = {
        "failure_cost": found.reliable.failure_cost,
        "cheapest_cost": found.cheapest.capital,
        "cheapest_failure_cost": found.cheapest.failure_cost,
    }
    known = {name: value for name, value in values.items() if not np.isnan(value)}
    extras = Extras(known, _failure_fields(found), {"alternatives": outcome.runs.table()}, found)
    return answer(task, found.sizing, extras, report, feedback)


def _failure_fields(found: ReliableSizing) -> Columns:
    cheapest = found.sizing.problem.laid_diameters(found.cheapest.design)[0]
    margin = found.failure_margin
    fate = np.full(len(margin), None)
    fate[margin >= 0], fate[margin < 0], fate[np.isinf(margin)] = "holds", "low", "cut"
    return {
        design.CHEAPEST_DIAMETER: np.where(cheapest > 0, cheapest, np.nan),
        design.ON_FAILURE: fate,
        design.FAILURE_MARGIN: np.where(np.isfinite(margin), margin, np.nan),
    }
