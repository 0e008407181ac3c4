"""From a sizing job's parameters to the problem that it must solve."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...analysis.fires import Fires
from ...analysis.limits import limits_asked, sized_pipes
from ...analysis.period import period_for
from ...analysis.scenario import NORMAL_SERVICE, LoadCase, Scenario
from ...hydraulics.choose import warm_up
from ...network.checks.solvable import require_solvable
from ...network.features import MappedNetwork
from ...network.model import Network
from ...runtime.arrays import Bools
from ...runtime.errors import Finding, QaudalError, Severity
from ...runtime.feedback import Feedback
from ...runtime.i18n import tr
from ...sizing.inputs.equipment import read_equipment
from ...sizing.inputs.load_cases import read_load_cases
from ...sizing.inputs.pipe_options import read_pipe_options
from ...sizing.problem.criteria import StaticRange, WorksCriteria, with_criteria, with_static_limit
from ...sizing.problem.equipment import Asset, Equipment
from ...sizing.problem.extension import no_worse_than_today
from ...sizing.problem.problem import Problem
from ...sizing.problem.whole_problem import whole_problem
from ...sizing.problem.yearly_cost import HOURS_A_YEAR, Economics
from ...tables.si import from_si
from ..declarations.design import Decisions, Money, Prices, Requirements
from ..declarations.fire import Fire
from ..declarations.limits import Period
from ..source import NetworkInput
from .criteria import criteria_terms, only_pressures
from .extension import network_to_size, warn_of_laid_pipes
from .fires import with_fires
from .period import period_terms, with_period
from .terms import ageing_of, catalogue_of, economics_of


@dataclass(frozen=True, eq=False)
class DesignTask:
    mapped: MappedNetwork
    problem: Problem
    today: Problem  # the same decisions, with no ageing
    full_period: bool
    assumptions: dict[str, object]  # logged already; for the report
    bare: Problem | None = None  # with the pressure limits alone, if there are design criteria
    cautions: Sequence[Finding] = ()  # logged already, and said again with the verdict


def read_task(
    source: NetworkInput,
    prices: Prices,
    requirements: Requirements,
    decisions: Decisions,
    money: Money,
    fire: Fire,
    time: Period,
    feedback: Feedback,
) -> DesignTask:
    economics, ageing = economics_of(money), ageing_of(requirements)
    mapped = network_to_size(source, decisions, feedback)
    network, options, new = mapped.network, None, sized_pipes(mapped.network)
    catalogue = catalogue_of(prices, network.headloss)
    feedback.report(catalogue.notes)
    if decisions.pipe_options is not None:
        network, options, notes = read_pipe_options(decisions.pipe_options, network, catalogue)
        feedback.report(notes)
        require_solvable(network, sizing=True)  # pipes that are now kept need their diameters
    cautions = warn_of_laid_pipes(network, decisions, feedback)
    equipment: list[Equipment] = []
    if decisions.equipment is not None:
        equipment, notes = read_equipment(decisions.equipment, network, economics.efficiency)
        feedback.report(notes)
    if not money.prices_energy and any(item.asset is Asset.PUMP for item in equipment):
        message = tr("Pumps are being chosen as if energy were free.")
        feedback.report(
            [Finding("free_energy", message, tr("Give ENERGY_PRICE."), Severity.WARNING)]
        )
    period = period_for(network, time.hour, time.duration, feedback)
    cases = _cases(network, requirements, period, money.pumping_hours, feedback)

    yearly = economics if equipment or money.prices_energy else None

    def posed(cases: list[LoadCase], offered: Bools | None = None, aged: bool = True) -> Problem:
        years = ageing if aged else None
        return whole_problem(cases, catalogue, options, equipment, yearly, years, offered)

    if decisions.new_pipes is not None:
        cases = no_worse_than_today(cases, posed(cases, aged=False), new, period, feedback)
    static = None
    if requirements.max_static_pressure or catalogue.rating:
        warm_up(feedback)
        static = StaticRange.of(posed(cases))
    asked = WorksCriteria(
        requirements.min_diameter, requirements.max_sizes, requirements.telescoping
    )
    bound, offered = with_criteria(cases, catalogue, asked, static)
    problem = posed(bound, offered)
    today = posed(bound, offered, aged=False) if ageing else problem
    mapped = replace(mapped, network=network)
    problem = with_fires(problem, mapped, fire, feedback)
    assumptions: dict[str, object] = {
        tr("Fires"): each.describe() for each in problem.case_sets if isinstance(each, Fires)
    }
    if period:
        problem = with_period(problem, period, feedback)
        assumptions[tr("Period")] = period_terms(problem)
    bare = None
    if terms := criteria_terms(requirements):
        assumptions[tr("Design criteria")] = terms
    if terms and not yearly:  # with running costs, the cheaper to build need not be the better
        plain = [only_pressures(case) for case in cases]
        plain[0] = replace(plain[0], scenario=problem.cases[0].scenario)
        bare = posed(*with_criteria(plain, catalogue, WorksCriteria(), static))
        bare = replace(bare, case_sets=problem.case_sets, period=problem.period)
    if ageing:
        assumptions[tr("Ageing")] = tr(
            "{years:g} years, at {growth:g} mm of roughness a year where a pipe has no rate of "
            "its own",
            years=ageing.years,
            growth=from_si(ageing.growth, "mm"),
        )
    if yearly:
        assumptions[tr("Capital")] = capital_terms(economics)
        assumptions[tr("Energy")] = tr(
            "{price:g} per kWh and {tariff:g} per kW a year; {hours:g} hours a year in normal "
            "service; efficiency {efficiency:g}% where a pump has none of its own",
            price=economics.energy_price,
            tariff=economics.power_tariff,
            hours=cases[0].scenario.hours_a_year,
            efficiency=from_si(economics.efficiency, "%"),
        )
    if yearly and period:
        assumptions[tr("Pumping")] = tr("In normal service, the mean power over the period")
    for label, text in assumptions.items():
        feedback.info(f"{label}: {text}.")
    return DesignTask(mapped, problem, today, requirements.full_period, assumptions, bare, cautions)


def capital_terms(economics: Economics) -> str:
    return tr(
        "{interest:g}% interest, pipes repaid over {life:g} years, maintenance {upkeep:g}% a year",
        interest=from_si(economics.interest, "%"),
        life=economics.pipe_life,
        upkeep=from_si(economics.maintenance, "%"),
    )


def _cases(
    network: Network,
    asked: Requirements,
    period: float | None,
    hours: float | None,
    feedback: Feedback,
) -> list[LoadCase]:
    overall = (asked.min_pressure, asked.max_pressure)
    limits = with_static_limit(limits_asked(network, asked, period), asked.max_static_pressure)
    normal, others = NORMAL_SERVICE.on(network, limits), list[LoadCase]()
    if asked.load_cases is not None:
        others, notes = read_load_cases(asked.load_cases, normal, overall)
        feedback.report(notes)
    for case in others:
        total = from_si(case.network.nodes.demand.clip(0).sum(), "L/s")
        feedback.info(tr("Load case {name}: {total:.2f} L/s.", name=case.name, total=total))
    left = HOURS_A_YEAR - sum(case.scenario.hours_a_year for case in others)
    if hours is not None and hours > left:
        message = tr("PUMPING_HOURS and the hours of the load cases add up to more than a year.")
        raise QaudalError(Finding("bad_parameter", message, field="PUMPING_HOURS"))
    return [Scenario(hours_a_year=left if hours is None else hours).on(network, limits), *others]
