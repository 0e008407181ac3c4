"""The steps of Replacement plan."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np

from ..analysis.locate import Locator
from ..failures.analysis import Failures, at_one_instant
from ..failures.request import Isolation, Timing
from ..network.checks.coverage import all_used
from ..network.features import MappedNetwork
from ..network.ids import Ids
from ..network.results import renewal as field
from ..network.results import result_table
from ..network.results.common import COST, LENGTH
from ..network.results.failures import BREAKS, EXTRA_LOST
from ..renewal import replacement
from ..renewal.break_history import read_history, with_usual_ages
from ..renewal.break_records import with_records
from ..renewal.programme import Programme, Risks
from ..renewal.replacement import History, Plan, Renewal, Sizes
from ..renewal.streets import street_names
from ..report import report_files
from ..report.network_parts import pressure_limit
from ..report.renewal import budget_report, first_year, schedule_report
from ..report.text import number
from ..runtime.arrays import Floats
from ..runtime.errors import Finding, Severity
from ..runtime.feedback import Feedback, Stage
from ..runtime.i18n import tr, translatable
from ..sizing.problem.new_pipes import SAME_BORE
from ..tables.si import from_si
from .declarations.design import Prices
from .declarations.failures import Study
from .declarations.renewal import LONGEST_WAIT, RenewalTerms
from .design.terms import catalogue_of
from .reliability import Step, every_failure, volume_per_break
from .results import Result, link_layer
from .source import NetworkInput, load_network, read_network

FAILURES_SHARE = 0.9  # of the progress bar
Columns = dict[Any, Any]


@dataclass(frozen=True, eq=False)
class Ageing:
    """What both kinds of plan start from."""

    mapped: MappedNetwork
    terms: RenewalTerms
    year: int
    history: History
    renewal: Renewal
    plan: Plan
    warnings: list[Finding]

    @property
    def cheapest_wait(self) -> Floats:
        wait = self.plan.wait
        return np.where(wait <= LONGEST_WAIT, np.maximum(np.round(wait), 0), np.nan)

    @property
    def assumptions(self) -> list[tuple[str, str]]:
        return [(tr("Breaks and their cost"), self.renewal.describe())]


def run(
    source: NetworkInput,
    prices: Prices,
    terms: RenewalTerms,
    isolation: Isolation,
    study: Study,
    timing: Timing,
    feedback: Feedback,
) -> Result:
    if terms.yearly_budget is None:
        ageing = _ageing(_as_stored(source, isolation, feedback), prices, terms, feedback)
        return _each_in_its_year(ageing, feedback)
    mapped = load_network(source, feedback)
    ageing = _ageing(mapped, prices, terms, feedback)
    names, step = street_names(mapped, terms.street_field), Step(feedback, 0.0, FAILURES_SHARE)
    failures = every_failure(
        replace(source, network=mapped), isolation, study, timing, step
    ).details
    volume = volume_per_break(failures)
    risks = Risks(ageing.plan, ageing.history, ageing.renewal, volume, study.water_price)
    programme = Programme.of(mapped.network, risks, names, terms.yearly_budget, terms.horizon)
    feedback.report(doubts := programme.findings())
    ageing = replace(ageing, warnings=[*ageing.warnings, *step.findings, *doubts])
    return _under_the_budget(ageing, programme, failures, feedback)


def _as_stored(source: NetworkInput, isolation: Isolation, feedback: Feedback) -> MappedNetwork:
    """With no budget nothing is solved, so the network need not be solvable."""
    unused = {name: getattr(source, name) for name in ("hour", "limits", "pattern", "leakage")}
    for name, value in (unused | {"isolation_valves": isolation.isolation_valves}).items():
        if value is not None:
            feedback.warn(tr("{name} has no effect without YEARLY_BUDGET.", name=name.upper()))
    mapped = read_network(source, feedback)
    if source.is_model:
        feedback.report(all_used(mapped.network))
    feedback.report(mapped.network.notes)
    return mapped


def _ageing(
    mapped: MappedNetwork, prices: Prices, terms: RenewalTerms, feedback: Feedback
) -> Ageing:
    year, network = terms.year or date.today().year, mapped.network
    catalogue = catalogue_of(prices, network.headloss)
    # A budget must not pass over a pipe that keeps breaking because its age is unknown.
    by_records = terms.yearly_budget is not None and terms.breaks is not None
    history, notes = read_history(terms.history, mapped, year, ages_needed=not by_records)
    if terms.breaks is not None:
        reach, span = terms.break_tolerance, terms.record_years
        history, more = with_records(history, terms.breaks, Locator(mapped), reach, year, span)
        notes += more
    if by_records:
        history, more = with_usual_ages(history, network, terms.record_years)
        notes += more
    notes = [*catalogue.notes, *notes]
    feedback.report(notes)
    renewal = Renewal(
        terms.break_cost,
        terms.interest_rate,
        terms.break_growth,
        terms.new_break_rate,
        terms.break_exponent,
        terms.record_years,
        terms.prior_breaks,
    )
    feedback.info(renewal.describe())
    sizes = Sizes(catalogue.diameter, catalogue.unit_cost, SAME_BORE)
    plan = replacement.replacement_plan(network, sizes, history, renewal)
    warnings = [note for note in notes if note.severity is not Severity.NOTE]
    return Ageing(mapped, terms, year, history, renewal, plan, warnings)


def _each_in_its_year(ageing: Ageing, feedback: Feedback) -> Result:
    year, horizon, wait = ageing.year, ageing.terms.horizon, ageing.cheapest_wait
    network, costs = ageing.mapped.network, ageing.plan.cost
    for message, due in (
        (translatable("Due in {year}: {km:.2f} km, costing {cost}."), wait == 0),
        (translatable("Due by {last}: {km:.2f} km, costing {cost}."), wait < horizon),
    ):
        km, cost = from_si(network.links.length[due].sum(), "km"), number(costs[due].sum())
        feedback.info(tr(message, year=year, last=year + horizon - 1, km=km, cost=cost))
    told = ageing.warnings, ageing.assumptions
    files = report_files(lambda: schedule_report(network, year, horizon, wait, costs, *told))
    return replace(_result(ageing, wait, {}, {}), files=files)


def _under_the_budget(
    ageing: Ageing, programme: Programme, failures: Failures, feedback: Feedback
) -> Result:
    year, horizon, risks = ageing.year, programme.horizon, programme.risks
    wait = programme.by_risk(Stage(feedback, FAILURES_SHARE, 1.0))
    oldest = programme.by_age() if np.ptp(programme.age) > 0.5 else None
    risk, after = risks.old(0), risks.by_year(programme.of_links(wait), horizon)
    values = {"risk_now": float(np.nansum(risk)), "risk_end": float(after[-1])}
    years = {field.RISK: after}
    if oldest is not None:
        years[field.OLDEST_FIRST_RISK] = risks.by_year(programme.of_links(oldest), horizon)
        values["risk_oldest"] = float(years[field.OLDEST_FIRST_RISK][-1])
    pipes = {
        field.CHEAPEST_YEAR: year + ageing.cheapest_wait,
        EXTRA_LOST: risks.volume,
        field.RISK: risk,
        field.RISK_RANK: _ranks(Ids(programme.network), risk),
        field.WORK: np.where(programme.street >= 0, programme.street + 1.0, np.nan),
    }
    time = failures.repair.describe() if failures.repair else at_one_instant()
    feedback.info(time)
    feedback.info(first_year(programme, year, wait))
    assumptions = [
        *ageing.assumptions,
        (tr("Price of substitute water"), f"{risks.water_price:g} {tr('per m³')}"),
        (tr("Time to repair a break"), f"{failures.model.repair_hours:g} h"),
        (tr("Minimum pressure"), pressure_limit(failures.service.required)),
        (tr("A break closes"), tr("Its segment") if failures.segments else tr("Its own pipe")),
        (tr("Time"), time),
    ]
    told = ageing.warnings, assumptions
    files = report_files(lambda: budget_report(programme, year, wait, oldest, *told))
    result = _result(ageing, programme.of_links(wait), pipes, years)
    return replace(result, values={**result.values, **values}, files=files, details=programme)


def _ranks(ids: Ids, risk: Floats) -> Floats:
    """Among the user's pipes, from 1 for the greatest risk."""
    first = np.array([ids.parts(link)[0] for link in range(len(risk))])
    pipes = np.unique(first[~np.isnan(risk)])
    rank = np.full(len(risk), np.nan)
    whole = -np.bincount(first, risk)[pipes]
    rank[pipes] = np.searchsorted(np.sort(whole), whole) + 1
    return rank[first]


def _result(ageing: Ageing, wait: Floats, pipes: Columns, years: Columns) -> Result:
    """The schedule holds first replacements, year by year, at today's prices."""
    year, horizon, plan, mapped = ageing.year, ageing.terms.horizon, ageing.plan, ageing.mapped
    due = wait < horizon

    def by_year(values: Floats) -> Floats:
        return np.bincount(wait[due].astype(int), values[due], horizon).astype(float)

    pipes = {
        field.REPLACEMENT_YEAR: year + wait,
        field.OVERDUE: np.maximum(-plan.wait, 0),
        field.CYCLE: plan.cycle,
        BREAKS: plan.breaks,
        field.REPLACEMENT_COST: plan.cost,
        **({} if ageing.terms.breaks is None else {field.RECORDED_BREAKS: ageing.history.breaks}),
        **pipes,
    }
    years = {
        field.YEAR: list(range(year, year + horizon)),
        LENGTH: by_year(mapped.network.links.length),
        COST: by_year(plan.cost),
        field.CUMULATIVE_COST: by_year(plan.cost).cumsum(),
        **years,
    }
    return Result(
        {
            "year": year,
            "cost_now": float(plan.cost[wait == 0].sum()),
            "cost_horizon": float(plan.cost[due].sum()),
        },
        {
            "pipes": link_layer(mapped, pipes, summed=[BREAKS, field.REPLACEMENT_COST, field.RISK]),
            "schedule": result_table("schedule", years),
        },
        details=plan,
    )
