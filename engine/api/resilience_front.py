"""The steps of Cost against resilience."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..network.results import common, result_table
from ..network.results import design as fields
from ..report import Report, Section
from ..report.design import front_section
from ..report.sizing import sizing_report
from ..runtime.budget import Budget
from ..runtime.feedback import SILENT, Feedback
from ..runtime.i18n import tr
from ..sizing import job as sizing_job
from ..sizing.front import Front, find_front
from ..sizing.front.job import checked, knee
from ..sizing.inputs.stored import design_text, stored_design
from ..sizing.problem.problem import Problem
from ..tables.columns import numbers, require_column
from ..tables.table import Table
from .declarations.design import Decisions, FrontPoints, Money, Prices, Requirements
from .declarations.fire import Fire
from .declarations.limits import Period
from .design.answer import Extras, answer
from .design.criteria import Given, with_preset
from .design.task import read_task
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
    asked: FrontPoints,
    given: Given,
    call: Call,
    feedback: Feedback,
) -> Result:
    requirements = with_preset(requirements, given, feedback)
    point, front = asked.point, asked.front
    task = read_task(source, prices, requirements, decisions, money, fire, time, feedback)
    problem, design, spent = task.problem, None, (0, 0.0)
    if front is None:
        left = call.left_of(budget, task.mapped.network)
        found = find_front(problem, left, feedback, asked.most_points)
        front, spent = _table(problem, found), (found.evaluations, found.seconds)
        if not len(found):
            feedback.warn(tr("No design was found that holds the limits, so there is no front."))
            design = found.nearest
        elif point and point > len(found):
            feedback.warn(tr("There is no point {number}: the last is mapped.", number=point))
            point = len(found)
    number, cost, resilience = (
        numbers(front, require_column(front, [name])) for name in ("number", "cost", "resilience")
    )
    if design is None:
        whole = np.flatnonzero(~np.isnan(number + cost + resilience))
        if point is None and len(whole):
            point = int(number[whole[knee(cost[whole], resilience[whole])]])
        design = stored_design(problem, front, point or 1)

    unsaid = SILENT if spent[0] else feedback  # a search has already named the solver
    sizing = sizing_job.size(problem, (), feedback=unsaid, start=design, log=False)
    if spent[0] and point and len(front):  # EPANET has just solved every point
        own = float(resilience[point - 1])
    else:
        own = float(checked(problem, sizing.design[None])[1][0]) if len(front) else np.nan
    evaluations = spent[0] + sizing.evaluations + len(problem.cases)
    sizing = replace(sizing, evaluations=evaluations, seconds=spent[1] + sizing.seconds, history=())
    values: dict[str, float] = {"points": len(front)}
    if point and len(front) and not np.isnan(own):
        values |= {"point": point, "resilience": own}
        feedback.info(
            tr(
                "The front has {count} {count:point|points}. Point {number}, with a resilience of "
                "{index:.4f}, is mapped.",
                count=len(front),
                number=point,
                index=own,
            )
        )

    def report(sizing: sizing_job.Sizing, sections: Sequence[Section]) -> Report:
        shown = sizing_report(sizing, budget, None, sections, task.assumptions)
        if not len(number):
            return shown
        section, sheet = front_section(number, cost, resilience, point)
        return replace(
            shown,
            title=tr("Cost against resilience"),
            sections=[section, *shown.sections],
            sheets=[sheet, *shown.sheets],
        )

    return answer(task, sizing, Extras(values, layers={"front": front}), report, feedback)


def _table(problem: Problem, front: Front) -> Table:
    columns = {
        fields.NUMBER: list(range(1, len(front) + 1)),
        common.COST: front.cost.tolist(),
        fields.CAPITAL: problem.cost(front.designs).tolist(),
        fields.RESILIENCE: front.resilience.tolist(),
        fields.STORED_DESIGN: [design_text(problem, design) for design in front.designs],
    }
    return result_table("front", columns)
