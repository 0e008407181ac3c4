"""One scenario from the break to its repair: who goes short and when, and which tanks empty."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..analysis.closures.repair import NOTICEABLE, SOONER, Repair, Shortage
from ..analysis.closures.second_opinion import check_volumes
from ..analysis.period import tank_rows
from ..hydraulics.period import Periods
from ..network.ids import user_names
from ..network.model import Network
from ..network.operations import at_base
from ..network.schedule import Demand, Operations
from ..runtime.arrays import Ints
from ..runtime.errors import Finding, Severity, listed
from ..runtime.feedback import SILENT, Feedback
from ..runtime.i18n import tr
from ..tables.si import from_si
from .scenario import ScenarioResult


@dataclass(frozen=True, eq=False)
class Course:
    normal: Repair  # what it is compared with
    repair: Repair  # the same, unless the scenario adds demand
    closed: Ints
    run: Periods  # one row

    @property
    def shortage(self) -> Shortage | None:
        """None if the network cannot be balanced at every step."""
        return self.normal.shortage(self.run) if self.run.complete[0] else None

    def emptied(self) -> dict[str, float]:
        """The tanks that run empty through the scenario, with the hours after the break."""
        hour, usual = self.run.first_empty_hour[0], self.normal.intact.first_empty_hour[0]
        network, start = self.normal.network, self.normal.span.start
        own = np.flatnonzero(hour < np.nan_to_num(usual, nan=np.inf) - SOONER)
        return {
            user_names(network.nodes, tank_rows(network)[[tank]])[0]: hour[tank] - start
            for tank in own[np.argsort(hour[own], kind="stable")]
        }


def follow_scenario(
    normal: Repair,
    closed: Ints,
    factor: float = 1.0,
    fires: Mapping[int, float] | None = None,
    feedback: Feedback = SILENT,
    states: bool = False,
) -> Course:
    """`factor` is on every demand from hour 0. Fires burn from the break until its repair."""
    repair, span = normal, normal.span
    if factor != 1 or fires:
        busier = _with_demand(normal.network, factor, fires or {}, *span.seconds)
        repair = Repair(busier, normal.limits, span.start, span.hours, feedback)
    return Course(normal, repair, closed, repair.run([closed], feedback, states))


def instant_shortage(scenario: ScenarioResult, seconds: float) -> Shortage:
    """As if the scenario's instant lasted for the whole repair."""
    supply, intact = scenario.supply, scenario.service.intact
    short, whole = supply.unmet > 0, np.maximum(scenario.demand, 0.0) * supply.short
    affected = supply.worse_than(intact) & short
    harmful = affected.any() or supply.unmet.sum() - intact.unmet.sum() > NOTICEABLE
    since = np.where(short, 0.0, np.nan)
    return Shortage(supply.unmet * seconds, whole * seconds, since, affected, bool(harmful))


def _with_demand(
    network: Network, factor: float, fires: Mapping[int, float], first: int, last: int
) -> Network:
    network = at_base(network)
    operations, ids = network.operations or Operations(), network.nodes.id
    demands = {
        name: tuple(
            each._replace(base=min(each.base, 0) + factor * max(each.base, 0)) for each in own
        )
        for name, own in operations.demands.items()
    }
    # A pattern can change only at its steps, so a fire starts with the step that holds the break.
    times, patterns = operations.times, dict(operations.patterns)
    before, until = ((at + times.pattern_start) // times.pattern_step for at in (first, last))
    burning = next(name for n in range(len(patterns) + 1) if (name := f"fire{n}") not in patterns)
    patterns[burning] = (0.0,) * before + (1.0,) * (until + 1 - before)
    for node, flow in fires.items():
        demands[ids[node]] = (*demands.get(ids[node], ()), Demand(flow, burning))
    total = np.array([sum(each.base for each in demands.get(name, ())) for name in ids], float)
    operations = replace(operations, demands=demands, patterns=patterns)
    return replace(network.with_nodes(demand=total), operations=operations)


def log_shortage(shortage: Shortage, network: Network, feedback: Feedback) -> None:
    feedback.info(
        tr("Not delivered during the repair: {volume:.1f} m³.", volume=shortage.lost.sum())
    )
    if names := user_names(network.nodes, shortage.affected & (shortage.since > 0)):
        message = tr(
            "{names:Junction|Junctions} {names} {names:goes|go} short later in the repair, from "
            "{hours:.1f} h after the break.",
            names=listed(names),
            hours=from_si(shortage.since[shortage.affected & (shortage.since > 0)].min(), "h"),
        )
        feedback.report([Finding("short_later", message, "", Severity.WARNING, features=names)])


def log_course(course: Course, feedback: Feedback) -> None:
    shortage = course.shortage
    if shortage is None:
        message = tr("The network cannot be balanced at every step of this repair.")
        remedy = tr("The volumes are left empty. Check the network's pumps, valves and controls.")
        feedback.report([Finding("unconverged_period", message, remedy, Severity.WARNING)])
        return
    log_shortage(shortage, course.normal.network, feedback)
    for name, hours in course.emptied().items():
        message = tr(
            "Tank {name} runs empty {hours:.1f} h after the break.", name=name, hours=hours
        )
        feedback.report([Finding("tank_empty", message, "", Severity.WARNING, features=(name,))])
    lost = shortage.lost.sum(keepdims=True)
    check = check_volumes(course.repair, [course.closed], lost, feedback)
    volume = check.worst_difference
    if check.agrees:
        message = tr(
            "EPANET's run over time confirms it, to within {volume:.1f} m³.", volume=volume
        )
        feedback.info(check.qualified(message))
    elif check.closures:
        message = tr("EPANET's run over time differs by {volume:.1f} m³.", volume=volume)
        feedback.warn(check.qualified(message))
    else:
        feedback.warn(str(check))


def drained_unseen(course: Course) -> list[Finding]:
    """A warning for a scenario that stays at one instant, if tanks would run empty over time."""
    if not (names := tuple(course.emptied())):
        return []
    message = tr(
        "{names:Tank|Tanks} {names} would run empty before the repair ends.", names=listed(names)
    )
    remedy = tr("Leave HOUR empty to follow the repair over time.")
    return [Finding("tank_empty", message, remedy, Severity.WARNING, features=names)]
