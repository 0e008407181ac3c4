from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..analysis.limits import LOW_PRESSURE
from ..network.results import common
from ..report import Report, Section
from ..report.sizing import sizing_report
from ..runtime.budget import Budget
from ..runtime.feedback import Feedback
from ..sectors.city import City
from ..sectors.sizing import size_sectors
from ..sectors.subproblem import link_sectors
from ..sizing.inputs.stored import map_design
from ..sizing.job import Sizing
from ..sizing.problem.problem import Problem
from .declarations.design import Decisions, Money, Prices, Requirements, StrategyInput
from .declarations.fire import Fire
from .declarations.limits import Period
from .declarations.sectors import Sectoring
from .design.answer import Extras, answer
from .design.criteria import Given, beside_the_bare, compared, with_preset
from .design.task import DesignTask, read_task
from .results import Result
from .sectors.loading import as_source, batch_for, load_city, without_faulty_sectors
from .sectors.summary import Figures, least, summarised, summed
from .source import NetworkInput


def run(
    source: NetworkInput,
    sectoring: Sectoring,
    prices: Prices,
    requirements: Requirements,
    budget: Budget,
    decisions: Decisions,
    fire: Fire,
    time: Period,
    strategy: StrategyInput,
    given: Given,
    feedback: Feedback,
) -> Result:
    requirements = with_preset(requirements, given, feedback)

    def read_inputs(city: City, log: Feedback) -> DesignTask:
        asked = replace(requirements, load_cases=city.rows_kept(requirements.load_cases, False))
        kept = Decisions(pipe_options=city.rows_kept(decisions.pipe_options, True))
        fires = replace(fire, hydrants=city.rows_kept(fire.hydrants, False))
        task = read_task(as_source(source, city), prices, asked, kept, Money(), fires, time, log)
        return replace(task, problem=_with_pipe_limits(task.problem, city))

    city = load_city(source, sectoring, requirements.all_junctions, feedback, sizing=True)
    city, task = without_faulty_sectors(city, read_inputs, feedback)
    drawn = (
        map_design(task.problem, task.mapped.network, feedback) if strategy.start_from_map else None
    )
    with batch_for(sectoring, city, "size", feedback) as batch:
        sizing = size_sectors(task.problem, batch, beside_the_bare(task.bare, budget), drawn)
    sizing, bare_cost = compared(sizing, task.bare, budget, feedback)

    def report(sizing: Sizing, sections: Sequence[Section]) -> Report:
        return sizing_report(sizing, budget, None, sections, task.assumptions)

    result = answer(task, sizing, Extras(bare_cost=bare_cost), report, feedback)
    return summarised(result, batch, _figures(city, sizing), lambda: report(result.details, ()))


def _with_pipe_limits(problem: Problem, city: City) -> Problem:
    sector = link_sectors(problem, city.division.link)
    cases = tuple(
        replace(
            case, limits=city.limits.on_pipes(case.limits, problem.limits, case.network, sector)
        )
        for case in problem.cases
    )
    return replace(problem, cases=cases)


def _figures(city: City, sizing: Sizing) -> Figures:
    problem, node = sizing.problem, city.division.node
    link = link_sectors(problem, city.division.link)
    outside, pipes_outside = np.zeros(len(node), bool), np.zeros(len(link), bool)
    for check in sizing.checks:
        outside |= not check.balanced
        for breach in check.breaches:
            (pipes_outside if breach.of_links else outside)[breach.rows] = True
    for each in sizing.confirmed:
        outside[each.worst[each.checked & ~each.holds]] = True
    normal = sizing.checks[0]
    pressure = np.where(problem.limits.binds(LOW_PRESSURE), normal.pressure, np.nan)
    columns = {
        common.COST: summed(city, link, sizing.link_cost),
        common.LOWEST_PRESSURE: least(city, node, pressure),
        common.OUTSIDE: summed(city, node, outside).astype(int),
    }
    short = columns[common.OUTSIDE] + summed(city, link, pipes_outside) > 0
    return Figures(columns, normal.flow, short)
