"""The failure analysis: every closure's harm, how often it comes, and what it costs."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..analysis.closures.breaks import BreakModel
from ..analysis.closures.losses import Losses, follow
from ..analysis.closures.repair import Repair
from ..analysis.closures.second_opinion import Agreement, check_in_epanet, check_volumes
from ..analysis.closures.service import Service
from ..analysis.closures.sweep import Sweep, sweep
from ..analysis.indices import flow_entropy, network_resilience, todini
from ..analysis.locate import link_names
from ..network.features import user_ids
from ..network.ids import Ids, user_names
from ..network.model import LinkKind, Network, NodeKind
from ..network.topology.segments import Segments
from ..runtime.arrays import Bools, Floats, Ints
from ..runtime.budget import Budget
from ..runtime.errors import Finding, Severity, listed
from ..runtime.feedback import SILENT, Cancelled, Feedback, Stage
from ..runtime.i18n import tr
from ..tables.si import from_si
from .outages import Outages, outages_for
from .path_entropy import path_entropy

CHECKED = 5  # of the worst closures are solved again by EPANET
SWEEP_SHARE = 0.1  # of the progress bar, where the repairs follow
CHECK_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class Facility:
    """A pump, a valve or a source that is taken out of service."""

    id: str
    kind: str  # pump, valve, reservoir or tank
    links: Ints
    xy: Floats


@dataclass(frozen=True, eq=False)
class Maintenance:
    """For each valve. NaN if it is closed or stuck already, or if there is no answer."""

    names: tuple[str, ...]
    worst: Floats  # m³ more in one repair, on the side where that is most
    yearly: Floats  # m³ more in a year of breaks on both sides

    @property
    def ranking(self) -> Ints:
        order = np.argsort(-np.nan_to_num(self.yearly), kind="stable")
        return order[self.yearly[order] > 0]


@dataclass(frozen=True, eq=False)
class Failures:
    """The closures are those of the outages, then one for each facility."""

    sweep: Sweep  # at one instant
    losses: Losses  # over the repair
    repair: Repair | None  # None: the instant stands for the whole repair
    outages: Outages
    facilities: tuple[Facility, ...]
    segments: Segments | None
    model: BreakModel
    link_breaks: Floats  # a year
    has_customers: bool
    seconds: float
    volume_check: Agreement | None = None  # see `checked`
    unchecked: bool = False  # a cancel came before EPANET's checks
    maintenance: Maintenance | None = None

    @property
    def service(self) -> Service:
        return self.sweep.service

    @property
    def network(self) -> Network:
        return self.service.network

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Of each closure: its pipe, segment, pump or source."""
        if self.outages.segment is None:
            names = link_names(Ids(self.network), self.outages.link)
        else:
            names = tuple(segment_name(segment) for segment in self.outages.segment)
        return names + tuple(facility.id for facility in self.facilities)

    @cached_property
    def breaks(self) -> Floats:
        """A year, for each closure. Facilities have no rate."""
        return np.pad(self.outages.per_closure(self.link_breaks), (0, len(self.facilities)))

    @cached_property
    def unserved(self) -> Floats:
        """The mean flow that each closure is charged for; NaN where it has no answer."""
        return self.losses.unserved(self.model)

    @property
    def done(self) -> Bools:
        return self.sweep.done & self.losses.done

    @property
    def unconverged(self) -> Bools:
        return self.done & ~(self.sweep.converged & self.losses.converged)

    @cached_property
    def volume(self) -> Floats:
        """m³ a year, for each closure."""
        return self.model.volume(self.breaks, self.unserved)

    @cached_property
    def cost(self) -> Floats:
        """A year, for each closure."""
        return self.model.cost(self.breaks, self.unserved)

    @cached_property
    def ranking(self) -> Ints:
        """The closures that do harm during their repair, worst first."""
        return self.losses.ranking if self.repair else self.instant_ranking

    @cached_property
    def instant_ranking(self) -> Ints:
        """The closures that leave demand unserved or junctions short at the instant."""
        return Losses.at_an_instant(self.sweep, 1.0).ranking

    @cached_property
    def indices(self) -> dict[str, float]:
        """Of the intact network."""
        state = (self.network, self.service.solution, self.service.required)
        return {
            "todini": float(todini(*state)[0]),
            "resilience": float(network_resilience(*state)[0]),
            "entropy": float(flow_entropy(self.service.solution)[0]),
            "path_entropy": path_entropy(self.network, self.service.solution.flow[0]),
        }

    @cached_property
    def check(self) -> Agreement:
        found = self.sweep
        order = np.argsort(-found.unmet, kind="stable")
        worst = order[found.converged[order]][:CHECKED]
        closures = [found.closures[row] for row in worst]
        return check_in_epanet(self.service, closures, found.unmet[worst])

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        return tuple(_findings(self))

    @property
    def checks(self) -> list[Agreement]:
        if self.unchecked:
            return []
        return [self.check, self.volume_check] if self.volume_check else [self.check]

    def worst_closure(self) -> str:
        """A sentence on the closure that loses most water over time."""
        worst, losses = self.ranking[0], self.losses
        return tr(
            "The worst is {name}: {volume:.0f} m³ is not delivered during its repair, and the "
            "first customer is short after {hours:.1f} h.",
            name=self.names[worst],
            volume=losses.lost[worst],
            hours=from_si(losses.first[worst], "h"),
        )


def analyse_failures(
    service: Service,
    model: BreakModel | None = None,
    *,
    repair: Repair | None = None,
    chosen: Bools | None = None,
    segments: Segments | None = None,
    facilities: tuple[Facility, ...] = (),
    own_breaks: Floats | None = None,
    customers: Floats | None = None,
    screened: bool | None = None,
    feedback: Feedback = SILENT,
    sweeper: Callable[..., Sweep] = sweep,
    follower: Callable[..., Losses] = follow,
) -> Failures:
    """Break the chosen pipes, or all, in turn. `own_breaks` are a year, and NaN where unknown."""
    timer, network, model = Budget().start(), service.network, model or BreakModel()
    outages = outages_for(network, chosen, segments)
    breaks = yearly_breaks(network, model, own_breaks)
    closures = outages.closures + [facility.links for facility in facilities]
    found = sweeper(
        service,
        closures,
        downtime=np.pad(model.downtime(outages.per_closure(breaks)), (0, len(facilities))),
        customers=customers,
        screened=screened,
        feedback=Stage(feedback, 0.0, SWEEP_SHARE) if repair else feedback,
    )
    if repair:
        rest = Stage(feedback, SWEEP_SHARE, 1 - CHECK_SHARE)
        losses = follower(repair, closures, customers=customers, screened=screened, feedback=rest)
    else:
        losses = Losses.at_an_instant(found, model.repair_seconds)
    parts = outages, facilities, segments, model, breaks, customers is not None
    return Failures(found, losses, repair, *parts, timer.seconds)


def checked(failures: Failures, feedback: Feedback) -> Failures:
    """EPANET repeats the worst closures, and the repairs that lose most water, until a cancel."""
    repair, losses = failures.repair, failures.losses
    if not failures.done.all():
        return replace(failures, unchecked=True)
    if repair:
        order = np.argsort(-losses.lost, kind="stable")
        worst = order[losses.converged[order]][:CHECKED]
        closures = [failures.sweep.closures[row] for row in worst]
        try:
            check = check_volumes(repair, closures, losses.lost[worst], feedback)
        except Cancelled:
            return replace(failures, unchecked=True)
        failures = replace(failures, volume_check=check)
    if Budget().start(feedback).aside(lambda: failures.check) is None:
        return replace(failures, unchecked=True)
    feedback.progress(1.0)
    return failures


def yearly_breaks(network: Network, model: BreakModel, own: Floats | None = None) -> Floats:
    links = network.links
    breaks = model.breaks(links.length, np.where(links.is_pipe, links.diameter, 0.0))
    return breaks if own is None else np.where(np.isnan(own), breaks, own)


def facilities_of(
    network: Network, pumps: bool, sources: bool, chosen: Bools | None = None
) -> tuple[Facility, ...]:
    """All pumps, all sources, and any pump or valve among the chosen links."""
    nodes, links = network.nodes, network.links
    node_ids, link_ids = user_ids(nodes), user_ids(links)
    is_pump = links.kind == LinkKind.PUMP
    found = [
        Facility(
            link_ids[row],
            "pump" if is_pump[row] else "valve",
            np.array([row]),
            network.path(row).mean(axis=0),
        )
        for row in np.flatnonzero(
            (is_pump & pumps) | (chosen is not None and chosen) & ~links.is_pipe
        )
    ]
    for row in np.flatnonzero(~nodes.is_junction & sources):
        kind = "tank" if nodes.kind[row] == NodeKind.TANK else "reservoir"
        outlets = np.flatnonzero((links.start == row) | (links.end == row))
        found.append(Facility(node_ids[row], kind, outlets, nodes.xy[row]))
    return tuple(found)


def segment_name(segment: int) -> str:
    return f"S{segment + 1}"


def already_short(service: Service) -> list[Finding]:
    """A warning if junctions lack pressure or water before anything fails."""
    intact = service.intact
    names = service.names(intact.low | (intact.unmet > 0))
    if not names:
        return []
    message = tr(
        "With nothing closed, {flow:.2f} L/s is already unserved, and "
        "{names:junction|junctions} {names} {names:is|are} under {names:its|their} "
        "minimum pressure.",
        flow=from_si(intact.unmet.sum(), "L/s"),
        names=listed(names),
    )
    return [Finding("already_short", message, "", Severity.WARNING, features=names)]


def at_one_instant() -> str:
    return tr(
        "The analysis stays at one instant: the volumes take its demand and its tank levels for "
        "the whole repair."
    )


def not_checked() -> str:
    return tr("Cancelled before EPANET could confirm the results.")


def short_anyway(repair: Repair | None) -> list[Finding]:
    """A warning if water is lacking during the hours of a repair, even with nothing closed."""
    if repair is None or not (names := user_names(repair.network.nodes, repair.normal_lost > 0)):
        return []
    message = tr(
        "With nothing closed, {names:junction|junctions} {names} already {names:lacks|lack} "
        "{volume:.1f} m³ during the hours of the repair.",
        names=listed(names),
        volume=repair.normal_lost.sum(),
    )
    remedy = tr("It is counted in lost_m3, but not in the ranking or the yearly figures.")
    return [Finding("short_anyway", message, remedy, Severity.WARNING, features=names)]


def _findings(failures: Failures) -> list[Finding]:
    done, findings = failures.done, already_short(failures.service)
    findings += short_anyway(failures.repair)
    names = tuple(failures.names[row] for row in np.flatnonzero(failures.unconverged))
    if names:
        message = tr(
            "The network cannot be balanced when {names:|any one of }{names} is closed.",
            names=listed(names),
        )
        remedy = tr("The results of such a closure are empty, and left out of the totals.")
        findings.append(Finding("unconverged", message, remedy, Severity.WARNING, features=names))
    if not done.all():
        message = tr(
            "Cancelled after {done} of {count} {count:closure|closures}.",
            done=int(done.sum()),
            count=len(done),
        )
        remedy = tr("The rest have empty results, and are left out of the totals.")
        findings.append(Finding("cancelled", message, remedy, Severity.WARNING))
    elif failures.unchecked:
        findings.append(Finding("cancelled", not_checked(), "", Severity.WARNING))
    return findings


def log_failures(failures: Failures, feedback: Feedback) -> None:
    found, ranking = failures.sweep, failures.ranking
    feedback.info(
        tr(
            "{count} {count:closure|closures} in {seconds:.1f} s; {solved} needed a "
            "hydraulic calculation.",
            count=int(failures.done.sum()),
            seconds=failures.seconds,
            solved=int(found.solved.sum()),
        )
    )
    if failures.repair:
        message = tr(
            "{count} of them {count:was|were} run over time. The rest are estimated to harm only "
            "the junctions that they cut off.",
            count=int(failures.losses.solved.sum()),
        )
        if (failures.done & ~failures.losses.solved).any():
            feedback.info(message)
    else:
        feedback.info(at_one_instant())
    feedback.report(failures.findings)
    feedback.info(failures.model.describe())
    feedback.info(
        tr(
            "Todini's index: {todini:.3f}. Network resilience: {resilience:.3f}. "
            "Flow entropy: {entropy:.3f}.",
            **failures.indices,
        )
    )
    feedback.info(
        tr(
            "Expected in a year: {breaks:.1f} breaks, {volume:.0f} m³ unserved, and a cost of "
            "{cost:.0f}.",
            breaks=failures.breaks[failures.losses.converged].sum(),
            volume=np.nansum(failures.volume),
            cost=np.nansum(failures.cost),
        )
    )
    for check in failures.checks:
        (feedback.info if check.agrees else feedback.warn)(str(check))
    if not len(ranking):
        feedback.info(tr("No closure leaves anyone with less water."))
        return
    if failures.repair:
        message = tr(
            "{count} {count:closure leaves|closures leave} someone with less water.",
            count=len(ranking),
        )
        feedback.info(f"{message} {failures.worst_closure()}")
        return
    feedback.info(
        tr(
            "{count} {count:closure leaves|closures leave} someone with less water. The "
            "worst is {name}: {flow:.2f} L/s more unserved, and {junctions} "
            "{junctions:junction|junctions} affected.",
            count=len(ranking),
            name=failures.names[ranking[0]],
            flow=from_si(found.extra[ranking[0]], "L/s"),
            junctions=found.affected[ranking[0]],
        )
    )
