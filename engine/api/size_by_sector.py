from collections.abc import Sequence
from dataclasses import replace

import numpy as np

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
from ..sizing.problem.violation import velocities
from .declarations.design import Decisions, Money, Prices, Requirements, StrategyInput
from .declarations.sectors import Sectoring
from .design.answer import Extras, answer
from .design.posed import Posed, pose
from .results import Result
from .sectors.loading import as_source, batch_for, load_city, posed_on
from .sectors.summary import Figures, least, summarised, summed
from .source import NetworkInput


def run(
    source: NetworkInput,
    sectoring: Sectoring,
    prices: Prices,
    requirements: Requirements,
    budget: Budget,
    decisions: Decisions,
    strategy: StrategyInput,
    feedback: Feedback,
) -> Result:

    def posing(city: City, log: Feedback) -> Posed:
        asked = replace(requirements, load_cases=city.rows_kept(requirements.load_cases, False))
        kept = Decisions(city.rows_kept(decisions.pipe_options, True))
        posed = pose(as_source(source, city), prices, asked, kept, Money(), log)
        return replace(posed, problem=_with_velocities(posed.problem, city))

    city = load_city(source, sectoring, requirements.all_junctions, feedback, sizing=True)
    city, posed = posed_on(city, posing, feedback)
    drawn = (
        map_design(posed.problem, posed.mapped.network, feedback)
        if strategy.start_from_map
        else None
    )
    with batch_for(sectoring, city, "size", feedback) as batch:
        sizing = size_sectors(posed.problem, batch, budget, drawn)

    def report(sizing: Sizing, sections: Sequence[Section]) -> Report:
        return sizing_report(sizing, budget, None, sections, posed.assumptions)

    result = answer(posed, sizing, Extras(), report, feedback)
    return summarised(result, batch, _figures(city, sizing), lambda: report(result.details, ()))


def _with_velocities(problem: Problem, city: City) -> Problem:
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
    outside, off_speed = np.zeros(len(node), bool), np.zeros(len(link), bool)
    for case, check in zip(problem.cases, sizing.checks, strict=True):
        limits, pressure = case.limits, check.head - case.network.nodes.elevation
        speed = velocities(problem, case, sizing.design, check.flow[None])[0]
        outside |= np.isfinite(limits.min_pressure) & ~(pressure >= limits.min_pressure)
        outside |= (pressure > limits.max_pressure) | (not check.converged)
        off_speed |= (speed > limits.max_velocity) | (speed < limits.min_velocity)
    pressure = sizing.checks[0].head - problem.network.nodes.elevation
    columns = {
        "cost": summed(city, link, sizing.link_cost),
        "low_p_m": least(
            city, node, np.where(np.isfinite(problem.limits.min_pressure), pressure, np.nan)
        ),
        "outside": summed(city, node, outside).astype(int),
    }
    short = columns["outside"] + summed(city, link, off_speed) > 0
    return Figures(columns, sizing.checks[0].flow, short)
