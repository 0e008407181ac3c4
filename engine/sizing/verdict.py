"""Tells the user what EPANET found: which limits a design breaks, where and why."""

from collections.abc import Iterator
from dataclasses import replace

from ..analysis.causes import friction_behind, highest_head, where_head_is_lost
from ..analysis.limits import HIGH_PRESSURE, LOW_PRESSURE
from ..analysis.period import has_period
from ..analysis.verify import Breach, Check, Verdict
from ..runtime.errors import Finding
from ..runtime.feedback import Feedback
from ..runtime.i18n import tr, translatable
from .result import Sizing

AS_AT_AN_INSTANT = {
    "period_cut_off": "cut_off",
    "period_low": LOW_PRESSURE.code,
    "period_high": HIGH_PRESSURE.code,
}


def shortcomings(verdict: Verdict) -> tuple[Finding, ...]:
    return tuple(verdict.named(check, each) for check in verdict.checks for each in _told(check))


def _told(check: Check) -> Iterator[Finding]:
    yield from check.cautions()
    for breach in breaches_by_cause(check):
        finding = breach.finding(check.case.network)
        if breach.code == LOW_PRESSURE.code:
            lost = where_head_is_lost(check, breach.rows[0])
            finding = replace(finding, message=finding.message + lost)
        yield finding


def breaches_by_cause(check: Check) -> Iterator[Breach]:
    """The check's breaches, with low pressure that larger pipes cannot cure told apart."""
    for breach in check.breaches:
        parts = _by_cause(check, breach) if breach.code == LOW_PRESSURE.code else [breach]
        yield from (part for part in parts if len(part.rows))


def _by_cause(check: Check, low: Breach) -> Iterator[Breach]:
    network = check.case.network
    needed = network.nodes.elevation + check.case.limits.min_pressure
    too_high = (needed >= highest_head(network))[low.rows]
    weak = ~too_high & (low.excess > friction_behind(check)[low.rows])
    yield replace(
        low.only(too_high),
        code="too_high_to_serve",
        message=translatable(
            "No pipe size can serve {names:junction|junctions} {names}: {names:it is|they are} too "
            "high for the head of the source ({names:|up to }{worst:.2f} m short)."
        ),
        remedy=translatable("Raise the source, add a pump, or lower the minimum pressure there."),
    )
    yield replace(
        low.only(weak),
        code="weak_supply",
        message=translatable(
            "{names:Junction|Junctions} {names} would be under the minimum pressure even with no "
            "loss in the pipes ({names:|up to }{worst:.2f} m short). The tank, pump or valve that "
            "feeds {names:it|them} gives too little head."
        ),
        remedy=translatable("Raise that head or setting, or lower the minimum pressure there."),
    )
    yield replace(
        low.only(~too_high & ~weak),
        remedy=translatable(
            "Offer larger sizes, let existing pipes be redesigned, or allow the search more time."
        ),
    )


def money(amount: float) -> str:
    return f"{amount:,.2f}".replace(",", " ")


def log_verdict(sizing: Sizing, feedback: Feedback) -> None:
    """The last lines of the log: cost, lowest pressure and where, and EPANET's verdict."""
    feedback.info(
        tr(
            "{count} hydraulic {count:solve|solves} in {seconds:.1f} s.",
            count=sizing.evaluations,
            seconds=sizing.seconds,
        )
    )
    feedback.report(sizing.findings)
    if sizing.proved_optimal:
        feedback.info(tr("This design is proved optimal: no cheaper one holds the limits."))
    if sizing.problem.catalogue.illustrative:
        feedback.info(tr("Cost: {cost}, at illustrative prices", cost=money(sizing.cost)))
    else:
        feedback.info(tr("Cost: {cost}", cost=money(sizing.cost)))
    sizing.verdict.log_lowest_pressure(feedback)
    if sizing.feasible:
        confirmed = tr(
            "EPANET confirms that the design is feasible (accuracy {accuracy:g}).",
            accuracy=sizing.verdict.accuracy,
        )
        feedback.info(with_its_time(confirmed, sizing))
    else:
        refused = tr("EPANET finds the design not feasible. It is the nearest one found.")
        feedback.warn(with_its_time(refused, sizing))


def with_its_time(verdict: str, sizing: Sizing) -> str:
    """Where the network has a period, a verdict says whether it is for that or for one instant."""
    normal = sizing.checks[0].case
    if hours := normal.scenario.period:
        said = tr("The verdict is for {hours:g} hours, with tanks and controls.", hours=hours)
    elif (operations := normal.network.operations) and has_period(normal.network):
        hour = operations.hour or 0.0
        said = tr("The verdict is for hour {hour:g} alone, not for the period.", hour=hour)
    else:
        return verdict
    return f"{verdict} {said}"
