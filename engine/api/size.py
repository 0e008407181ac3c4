"""The steps of Size pipes."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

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
from .design.reliability import reliability_extras, reliability_of, reliability_terms
from .design.task import DesignTask, read_task
from .results import Result
from .source import NetworkInput
from .time_limit import Call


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
    call: Call,
    feedback: Feedback,
) -> Result:
    requirements = with_preset(requirements, given, feedback)
    reliability = reliability_of(failures, requirements, money)
    if reliability and (strategy.runs != 1 or strategy.alternatives is not None):
        message = tr("RELIABILITY makes one search: leave RUNS at 1 and ALTERNATIVES empty.")
        raise QaudalError(Finding("bad_parameter", message))
    task = read_task(source, prices, requirements, decisions, money, fire, time, feedback)
    left = call.left_of(budget, task.mapped.network)
    if reliability:
        return _reliably(task, reliability, strategy, budget, left, feedback)
    sizer = partial(sizing_job.size, log=False)
    bare = task.bare if strategy.alternatives is None else None
    with workers_at(cluster.scheduler, feedback) as workers:
        network, own = task.mapped.network, beside_the_bare(bare, left)
        outcome = run_strategy(strategy, task.problem, network, own, feedback, sizer, workers)
    sizing, bare_cost = compared(outcome.sizing, bare, left, feedback)

    def report(sizing: Sizing, sections: Sequence[Section]) -> Report:
        return sizing_report(sizing, budget, outcome, sections, task.assumptions)

    extras = Extras(layers={"alternatives": outcome.runs.table()}, bare_cost=bare_cost)
    return answer(task, sizing, extras, report, feedback)


def _reliably(
    task: DesignTask,
    reliability: Reliability,
    strategy: Strategy,
    budget: Budget,
    left: Budget,
    feedback: Feedback,
) -> Result:
    terms = reliability_terms(task, reliability, feedback)
    results: list[ReliableSizing] = []

    def sizer(problem: Problem, methods: Sequence[Method], **how: Any) -> Sizing:
        results.append(size_reliably(problem, reliability, methods, **how))
        return results[0].sizing

    outcome = run_strategy(strategy, task.problem, task.mapped.network, left, feedback, sizer)
    found = results[0]
    log_comparison(found, feedback)

    def report(sizing: Sizing, sections: Sequence[Section]) -> Report:
        shown = [reliability_section(found), *sections]
        return sizing_report(sizing, budget, outcome, shown, {**task.assumptions, **terms})

    extras = replace(reliability_extras(found), layers={"alternatives": outcome.runs.table()})
    return answer(task, found.sizing, extras, report, feedback)
