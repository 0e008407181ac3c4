from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..analysis.limits import LOW_PRESSURE
from ..network.results import common
from ..report import Report, Section
from ..report.design import reliability_section
from ..report.sizing import sizing_report
from ..runtime.budget import Budget
from ..runtime.feedback import Feedback
from ..sectors.city import City
from ..sectors.sizing import size_sectors, size_sectors_reliably
from ..sectors.subproblem import link_sectors
from ..sizing.inputs.stored import map_design
from ..sizing.job import Sizing
from ..sizing.problem.problem import Problem
from ..sizing.reliable import ReliableSizing, log_comparison
from ..sizing.reliable.closures import first_parts
from .declarations.design import Decisions, Failures, Money, Prices, Requirements, StrategyInput
from .declarations.fire import Fire
from .declarations.limits import Period
from .declarations.sectors import Sectoring
from .design.answer import Extras, answer_and_report
from .design.criteria import Given, beside_the_bare, compared, with_preset
from .design.reliability import reliability_extras, reliability_of, reliability_terms
from .design.task import DesignTask, read_task
from .results import Result
from .sectors.loading import as_source, batch_for, load_city, without_faulty_sectors
from .sectors.summary import Figures, least, summarised, summed
from .source import NetworkInput
from .time_limit import Call


def run(
    source: NetworkInput,
    sectoring: Sectoring,
    prices: Prices,
    requirements: Requirements,
    budget: Budget,
    decisions: Decisions,
    money: Money,
    fire: Fire,
    time: Period,
    failures: Failures,
    strategy: StrategyInput,
    given: Given,
    call: Call,
    feedback: Feedback,
) -> Result:
    requirements = with_preset(requirements, given, feedback)
    reliability = reliability_of(failures, requirements, money)

    def read_inputs(city: City, log: Feedback) -> DesignTask:
        asked = replace(requirements, load_cases=city.rows_kept(requirements.load_cases, False))
        kept = Decisions(
            pipe_options=city.rows_kept(decisions.pipe_options, True),
            equipment=city.rows_kept(city.rows_kept(decisions.equipment, True), False),
        )
        fires = replace(fire, hydrants=city.rows_kept(fire.hydrants, False))
        task = read_task(as_source(source, city), prices, asked, kept, money, fires, time, log)
        return replace(task, problem=_with_pipe_limits(task.problem, city))

    city = load_city(source, sectoring, requirements.all_junctions, feedback, sizing=True)
    city, task = without_faulty_sectors(city, read_inputs, feedback)
    drawn = (
        map_design(task.problem, task.mapped.network, feedback) if strategy.start_from_map else None
    )
    terms, sections, found = task.assumptions, list[Section](), None
    left = call.left_of(budget, task.mapped.network)
    taken = (budget.time_limit or 0.0) - (left.time_limit or 0.0)
    with batch_for(sectoring, city, "size", feedback) as batch:
        if reliability:
            terms = {**terms, **reliability_terms(task, reliability, feedback)}
            found = size_sectors_reliably(task.problem, reliability, batch, budget, drawn, taken)
        else:
            own = beside_the_bare(task.bare, budget)
            sizing = size_sectors(task.problem, batch, own, drawn, taken)
    if found:
        log_comparison(found, feedback)
        sizing, extras = found.sizing, reliability_extras(found)
        sections.append(reliability_section(found))
    else:
        sizing, bare_cost = compared(sizing, task.bare, budget, feedback)
        extras = Extras(bare_cost=bare_cost)

    def report(sizing: Sizing, more: Sequence[Section]) -> Report:
        return sizing_report(sizing, budget, None, [*sections, *more], terms)

    result, whole_report = answer_and_report(task, sizing, extras, report, feedback)
    return summarised(result, batch, _figures(city, sizing, found), whole_report)


def _with_pipe_limits(problem: Problem, city: City) -> Problem:
    sector = link_sectors(problem, city.division.link)
    cases = tuple(
        replace(
            case, limits=city.limits.on_pipes(case.limits, problem.limits, case.network, sector)
        )
        for case in problem.cases
    )
    return replace(problem, cases=cases)


def _figures(city: City, sizing: Sizing, reliable: ReliableSizing | None) -> Figures:
    problem, node = sizing.problem, city.division.node
    link = link_sectors(problem, city.division.link)
    outside, pipes_outside = np.zeros(len(node), bool), np.zeros(len(link), bool)
    for check in sizing.checks:
        outside |= not check.balanced
        for breach in check.breaches:
            (pipes_outside if breach.of_links else outside)[breach.rows] = True
    for each in sizing.confirmed:
        outside[each.worst[each.checked & ~each.holds]] = True
    if reliable and not sizing.further.feasible:  # the sector of the pipe whose closure fails
        curable = ~np.isin(first_parts(problem), reliable.incurable)
        pipes_outside |= (reliable.failure_margin < 0) & curable
    normal = sizing.checks[0]
    pressure = np.where(problem.limits.binds(LOW_PRESSURE), normal.pressure, np.nan)
    cost = summed(city, link, sizing.link_cost)
    if tanks := problem.choices.effects.get("head"):
        price = problem.choices.cost[tanks.decision, sizing.design[tanks.decision]]
        cost += summed(city, node[tanks.target], price)
    columns = {
        common.COST: cost,
        common.LOWEST_PRESSURE: least(city, node, pressure),
        common.OUTSIDE: summed(city, node, outside).astype(int),
    }
    short = columns[common.OUTSIDE] + summed(city, link, pipes_outside) > 0
    return Figures(columns, normal.flow, short)
