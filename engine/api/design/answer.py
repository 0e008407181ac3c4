"""A sized design as a job's values, layers and files. Only what the problem used shows."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from ...analysis.fires import Fires
from ...analysis.period import period_model
from ...analysis.verify import Check
from ...network.features import MappedNetwork
from ...network.io.inp import write_inp
from ...network.results import Columns, common, design, simulation
from ...report import Report, Section, report_files
from ...report.design import cases_section, costs_section
from ...report.design_plan import design_plan
from ...report.fire import fires_held, fires_section
from ...report.review import review
from ...runtime.feedback import Feedback
from ...sizing.account import account, log_account
from ...sizing.governing import check_period, governing
from ...sizing.problem.problem import Problem
from ...sizing.problem.works import finished_links
from ...sizing.result import Sizing
from ...sizing.verdict import log_verdict
from ...tables.table import Table
from ..results import Result, network_files
from ..results.period import period_columns
from ..results.result import Writer
from ..results.state import pressure_columns
from .fires import fire_columns
from .layers import costs_layer, junctions_layer, pipes_layer, with_ratings
from .period import extremes_columns, tank_findings
from .task import DesignTask


@dataclass(frozen=True, eq=False)
class Extras:
    """What one job adds to the common result."""

    values: Mapping[str, Any] = field(default_factory=dict)
    pipe_fields: Columns = field(default_factory=dict)
    layers: Mapping[str, Table] = field(default_factory=dict)
    details: Any = None  # left out, the `Sizing`
    bare_cost: float | None = None  # of a design without the criteria


def answer(
    task: DesignTask,
    sizing: Sizing,
    extras: Extras,
    report: Callable[[Sizing, Sequence[Section]], Report],
    feedback: Feedback,
) -> Result:
    """Also ends the log, with the verdict."""
    return answer_and_report(task, sizing, extras, report, feedback)[0]


def answer_and_report(
    task: DesignTask,
    sizing: Sizing,
    extras: Extras,
    report: Callable[[Sizing, Sequence[Section]], Report],
    feedback: Feedback,
) -> tuple[Result, Callable[[], Report]]:
    """For a job that has more to put in the report."""
    problem, normal = sizing.problem, sizing.checks[0]
    values = {"cost": sizing.cost, "feasible": sizing.feasible, "evaluations": sizing.evaluations}
    confirmed, today = (_finished(task.mapped, each, sizing) for each in (problem, task.today))
    junctions = pressure_columns(sizing.network, normal.head, problem.limits)
    layers = {"pipes": pipes_layer(today, task.today, sizing, extras.pipe_fields)}
    reviewed = review(sizing, extras.bare_cost)
    sections = [reviewed.section()] if reviewed.remarks else []
    for sentence in reviewed.lines():
        feedback.info(sentence)

    if len(problem.cases) > 1:
        governed = governing(sizing)
        names = np.array([*(case.name for case in problem.cases), None], object)
        junctions |= {
            common.DEFICIT: governed.deficit,
            design.GOVERNING_CASE: names[governed.case],
            design.MARGIN: governed.margin,
        }
        sections.append(cases_section(sizing, governed))
    for each in sizing.confirmed:
        if isinstance(each.cases, Fires):
            junctions |= fire_columns(each.cases, each)
            sections.append(fires_section(each.cases, each))
            feedback.info(fires_held(each.cases, each))
    findings = list(tank_findings(sizing, feedback))
    if normal.period:
        values["period_ok"] = normal.holds
        junctions |= period_columns(normal.period)
        deficit = problem.limits.deficit(junctions[common.PERIOD_LOWEST])
        junctions[simulation.GREATEST_DEFICIT] = deficit
    if task.full_period and not feedback.cancelled():
        stated, missed = check_period(sizing, feedback)
        if values.get("period_ok", True):  # or else the verdict has said why
            findings += missed
        if stated:
            values["period_ok"] = values.get("period_ok", True) and not missed
            junctions |= extremes_columns(stated)
    sizing = replace(sizing, findings=(*sizing.findings, *findings, *task.cautions))
    if lines := account(sizing):
        log_account(lines, feedback)
        values["yearly_cost"] = sum(line.yearly for line in lines)
        layers["costs"] = costs_layer(sizing.network, lines)
        sections.append(costs_section(lines))
    log_verdict(sizing, feedback)

    layers["junctions"] = junctions_layer(confirmed, sizing, junctions)
    today = with_ratings(today, layers["pipes"])
    files = {
        "inp": _model_run(confirmed, normal),
        "network": network_files(today)["network"],  # or the next job would age it again
        **report_files(lambda: report(sizing, sections)),
    }
    details = sizing if extras.details is None else extras.details
    plans = {"plan": lambda: design_plan(sizing, report(sizing, sections))}
    result = Result({**values, **extras.values}, {**layers, **extras.layers}, files, details, plans)
    return result, partial(report, sizing, sections)


def _model_run(finished: MappedNetwork, normal: Check) -> Writer:
    """OUTPUT_INP: what EPANET gave its verdict on."""
    if normal.period is None:
        return network_files(finished)["inp"]
    scenario = normal.case.scenario
    model = period_model(finished.network, scenario.period or 0.0, scenario.stores)
    return partial(write_inp, model, accuracy=float(normal.period.accuracy[0]))


def _finished(mapped: MappedNetwork, problem: Problem, sizing: Sizing) -> MappedNetwork:
    network = problem.built(sizing.design)
    links = network.links.take(finished_links(problem, sizing.design))
    return replace(mapped, network=replace(network, links=links))
