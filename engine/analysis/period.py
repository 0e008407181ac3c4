"""Whether a job answers for a period or for an instant, and what its tanks must do."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra

from ..hydraulics.interface import PressureDriven
from ..hydraulics.period import WEEK, EpanetRunner, Periods, Span, Variations, over_period
from ..network.ids import user_names
from ..network.model import LinkKind, Network, NodeKind, Status
from ..network.operations import controlled_links
from ..runtime.arrays import Bools, Ints
from ..runtime.budget import Budget
from ..runtime.errors import Finding, Severity, listed
from ..runtime.feedback import SILENT, Cancelled, Feedback
from ..runtime.i18n import tr

ONE_WAY = (LinkKind.PUMP, LinkKind.PRV, LinkKind.PSV)
TIMED_SHARE = 0.03


def period_for(
    network: Network, hour: float | None, duration: float | None, feedback: Feedback
) -> float | None:
    """The hours that a job answers for, given HOUR and DURATION. None means one instant."""
    if hour is None and has_period(network):
        return duration or WEEK
    if duration is not None:
        feedback.warn(
            tr("DURATION is not used, because HOUR is given.")
            if hour is not None
            else tr(
                "DURATION is not used. A period needs a demand pattern, and also a tank that "
                "something fills, a control or a rule."
            )
        )
    if hour is None and (names := user_names(network.nodes, fed_tanks(network))):
        message = tr(
            "The storage of {names:tank|tanks} {names} was not checked, because the network has "
            "no demand pattern.",
            names=listed(names),
        )
        remedy = tr("Give a daily curve in PATTERN.")
        feedback.report([Finding("no_pattern", message, remedy, Severity.WARNING, features=names)])
    return None


def has_period(network: Network) -> bool:
    operations = network.operations
    if operations is None:
        return False
    patterned = any(each.pattern for own in operations.demands.values() for each in own)
    return patterned and bool(operations.controls or operations.rules or fed_tanks(network).any())


def tank_rows(network: Network) -> Ints:
    """The node of each of a period's columns for tanks."""
    return np.flatnonzero(network.nodes.kind == NodeKind.TANK)


def fed_tanks(network: Network) -> Bools:
    """The tanks that water can reach from a higher source, or through a pump."""
    nodes, links, tanks = network.nodes, network.links, tank_rows(network)
    fed = np.zeros(len(nodes), bool)
    if not len(tanks):
        return fed
    usable = (links.status != Status.CLOSED) | np.isin(links.id, list(controlled_links(network)))
    both = usable & ~np.isin(links.kind, ONE_WAY) & (links.status != Status.CHECK_VALVE)
    start = np.concatenate([links.start[usable], links.end[both]])
    end = np.concatenate([links.end[usable], links.start[both]])
    graph = coo_matrix((np.ones(len(start)), (start, end)), shape=(len(nodes),) * 2).tocsr()

    def reached(origins: Ints) -> Bools:
        if not len(origins):
            return np.zeros(len(nodes), bool)
        return np.isfinite(dijkstra(graph, indices=origins, min_only=True, unweighted=True))

    pumps = np.flatnonzero(usable & (links.kind == LinkKind.PUMP))
    floor = nodes.elevation[tanks] + [tank.min_level for tank in nodes.tank[tanks]]
    fed[tanks] = reached(np.flatnonzero(nodes.is_junction & (nodes.demand < 0)))[tanks]
    for source in np.flatnonzero(~nodes.is_junction):
        below = reached(np.array([source]))
        pumped = reached(links.end[pumps[below[links.start[pumps]]]])
        # Two tanks at one level do not fill each other.
        needed = nodes.head[tanks] if nodes.kind[source] == NodeKind.TANK else floor
        filled = pumped[tanks] | (below[tanks] & (nodes.head[source] > needed))
        fed[tanks] |= filled & (tanks != source)
    return fed


def period_model(network: Network, hours: float, stores: Sequence[int] = ()) -> Network:
    """What runs, and what OUTPUT_INP holds: from hour 0, for those hours.

    A tank that nothing can fill is a source at its level, which is a tank with no area. That
    does not go for `stores`, or a change that cut a tank's supply would make it bottomless.
    """
    tank, fed = network.nodes.tank.copy(), fed_tanks(network)
    for row in tank_rows(network):
        if not fed[row] and row not in stores:
            tank[row] = replace(tank[row], diameter=0.0, volume_curve=())
    return over_period(network.with_nodes(tank=tank), hours)


def run_in_epanet(
    network: Network,
    span: Span,
    feedback: Feedback = SILENT,
    age: bool = False,
    stores: Sequence[int] = (),
    pressure_driven: PressureDriven | None = None,
) -> Periods:
    runner = EpanetRunner(period_model(network, span.hours, stores), pressure_driven, age)
    return runner.run(Variations(), span, feedback)


def explain_the_wait(feedback: Feedback) -> None:
    """Before the run that confirms an answer, which a cancel does not stop."""
    if feedback.cancelled():
        feedback.info(tr("Cancelled. EPANET now checks the best answer over the whole period."))


def seconds_to_run(
    network: Network, hours: float, budget: Budget, stores: Sequence[int] = ()
) -> float:
    """How long `run_in_epanet` takes, foretold from its first steps if it is slow."""
    if budget.time_limit is None:
        return 0.0
    pace = _Pace(budget)
    runner = EpanetRunner(period_model(network, hours, stores))
    runner.shows_progress = True
    with suppress(Cancelled):
        runner.run(Variations(), Span(hours), pace)
    return pace.seconds


class _Pace(Feedback):
    """Times a run, and ends it once its steps have had their share of the time limit."""

    def __init__(self, budget: Budget) -> None:
        self.budget, self.fraction = budget, 0.0
        self.began = self.opened = budget.seconds

    def progress(self, fraction: float) -> None:
        if not fraction:  # the first step, or the first again at a looser accuracy
            self.opened = self.budget.seconds
        self.fraction = fraction

    def cancelled(self) -> bool:
        enough = self.budget.seconds - self.opened > TIMED_SHARE * (self.budget.time_limit or 0)
        return (enough and self.fraction > 0) or self.budget.feedback.cancelled()

    @property
    def seconds(self) -> float:
        stepping = self.budget.seconds - self.opened
        return self.opened - self.began + stepping / (self.fraction or 1.0)


def drained_tanks(
    network: Network, hours: float, feedback: Feedback = SILENT, stores: Sequence[int] = ()
) -> Ints:
    """The nodes of the tanks that EPANET finds at their lowest level in the period's last day."""
    return tank_rows(network)[
        run_in_epanet(network, Span(hours), feedback, stores=stores).drained[0]
    ]
