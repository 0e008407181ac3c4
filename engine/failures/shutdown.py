"""From a burst to a work order: the valves to close and to open, and who goes without water."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..analysis.closures.repair import NOTHING, NOTICEABLE
from ..analysis.closures.service import Supply
from ..hydraulics.interface import Batch
from ..network.features import user_ids
from ..network.ids import user_names
from ..network.model import LinkKind, Network, NodeKind
from ..network.topology.graph import open_links
from ..network.topology.segments import IsolationValves, Segments, joined
from ..runtime.arrays import Bools, Floats, Ints
from ..runtime.errors import Finding, Severity, listed
from ..runtime.feedback import Feedback
from ..runtime.i18n import tr
from ..tables.si import from_si, to_si
from .course import Course
from .scenario import ScenarioResult
from .taps import Harmed, Taps

MOST_TRIED = 12  # closed links that are solved for each one that is opened
MOST_OPENED = 4
WORTH_OPENING = 0.02  # of the demand that the shutdown leaves unserved


@dataclass(frozen=True, eq=False)
class Isolated:
    """The part of the network that is shut off for a repair."""

    broken: Ints  # links
    stopped: Ints  # links that carry no flow
    valves: IsolationValves
    nodes: Bools
    segments: Segments | None
    out: Bools  # the vertices of their joints that are shut off
    # (links,) the first and the last place at which water from the link's ends is stopped
    first_stop: Floats
    last_stop: Floats
    to_close: Ints = field(default_factory=NOTHING.copy)  # rows of `valves`
    dry_behind: Ints = field(default_factory=NOTHING.copy)  # valves round it that can stay open
    stuck: Ints = field(default_factory=NOTHING.copy)  # valves inside it that do not close
    others: tuple[str, ...] = ()  # sources, pumps and control valves that would still feed it

    def names(self, valves: Ints) -> tuple[str, ...]:
        return tuple(self.valves.id[valve] for valve in valves)


@dataclass(frozen=True)
class Opening:
    """A link that is closed in normal service, opened after those before it."""

    link: int
    valves: tuple[int, ...]  # the closed valves on it; none if the network closes the pipe itself
    name: str
    restored: float  # m³/s
    rise: float  # m; the most that any junction's pressure is then above its usual one


@dataclass(frozen=True, eq=False)
class Shutdown:
    scenario: ScenarioResult
    isolated: Isolated
    openings: list[Opening]
    customers: Harmed | None
    hydrants: Harmed | None

    def followed(self, course: Course) -> "Shutdown":
        """With those who go short at any time in the repair, and when."""
        customers, hydrants = (
            each and _harmed(each.taps, self.scenario, self.isolated, course)
            for each in (self.customers, self.hydrants)
        )
        return replace(self, customers=customers, hydrants=hydrants)


def isolate(
    network: Network, segments: Segments | None, broken: Ints, position: Floats | None = None
) -> Isolated:
    """With no segments, each broken link is shut at its own ends."""
    links, count = network.links, len(network.nodes)
    first, last = np.full(len(links), np.inf), np.full(len(links), -np.inf)
    if segments is None:
        first[broken], last[broken] = 0.0, 1.0
        none, nodes = IsolationValves.none(), np.zeros(count, bool)
        return Isolated(broken, broken, none, nodes, None, nodes, first, last)

    valves, held = segments.valves, segments.holding(broken, position)
    out = np.isin(np.append(segments.of_node, segments.segment), held)
    pieces = np.flatnonzero(out[count:])
    for stop, nearest, place in (
        (first, np.minimum, segments.begin),
        (last, np.maximum, segments.finish),
    ):
        nearest.at(stop, segments.link[pieces], place[pieces])
        nearest.at(stop, valves.link[valves.closed], valves.position[valves.closed])
    stopped = np.union1d(broken, segments.link[pieces])
    isolated = Isolated(broken, stopped, valves, out[:count], segments, out, first, last)
    return _with_valves(isolated, network, NOTHING)


def _with_valves(isolated: Isolated, network: Network, opened: Ints) -> Isolated:
    """A valve needs closing only if a source reaches its other side, once these links are open."""
    if (segments := isolated.segments) is None:
        return isolated
    joints, valves, out = segments.joints, segments.valves, isolated.out
    links, count, inside = network.links, len(network.nodes), out[joints.ends]
    more = np.column_stack([links.start[opened], links.end[opened]])
    label = joined(np.vstack([joints.ends[~inside.any(axis=1)], more]), len(out))
    # A junction with an inflow is a source too.
    feeds = ~network.nodes.is_junction | (network.nodes.demand < 0)
    wet = np.isin(label, label[:count][feeds]) & ~out
    sides, fed = out[joints.of_valve], wet[joints.of_valve].any(axis=1)
    bounds = (sides[:, 0] != sides[:, 1]) & valves.can_close

    node, piece = joints.ends[
        inside.any(axis=1) & wet[joints.ends].any(axis=1) & (joints.ends[:, 0] < count)
    ].T
    at_source = ~network.nodes.is_junction[node]
    nodes, device = network.nodes, np.unique(segments.link[piece[~at_source] - count])
    source = np.unique(node[at_source])
    kinds = (
        (tr("Reservoir"), nodes, source[nodes.kind[source] == NodeKind.RESERVOIR]),
        (tr("Tank"), nodes, source[nodes.kind[source] == NodeKind.TANK]),
        (tr("Pump"), links, device[links.kind[device] == LinkKind.PUMP]),
        (tr("Valve"), links, device[links.kind[device] != LinkKind.PUMP]),
    )
    others = tuple(
        f"{kind.lower()} {name}" for kind, parts, rows in kinds for name in user_names(parts, rows)
    )
    return replace(
        isolated,
        to_close=np.flatnonzero(bounds & fed),
        dry_behind=np.flatnonzero(bounds & ~fed),
        stuck=np.flatnonzero(sides.any(axis=1) & valves.stuck & ~valves.closed),
        others=others,
    )


def plan_shutdown(
    scenario: ScenarioResult, isolated: Isolated, customers: Taps | None, hydrants: Taps | None
) -> Shutdown:
    """At the scenario's instant. The harm is that before any valve is opened."""
    harmed = (_harmed(taps, scenario, isolated) if taps else None for taps in (customers, hydrants))
    if openings := _openings(scenario, isolated):
        opened = np.array([each.link for each in openings])
        isolated = _with_valves(isolated, scenario.service.network, opened)
    return Shutdown(scenario, isolated, openings, *harmed)


def _harmed(
    taps: Taps, scenario: ScenarioResult, isolated: Isolated, course: Course | None = None
) -> Harmed:
    """A tap has the service of the nearer end of its pipe, of those that water can come from."""
    service, links = scenario.service, scenario.service.network.links
    cut, low, since = _service_lost(scenario, course)
    link, along, on_pipe = taps.link, taps.position, taps.link >= 0
    from_start, from_end = along < isolated.first_stop[link], along > isolated.last_stop[link]
    at_start = np.where(from_start == from_end, along <= 0.5, from_start)
    node = np.where(on_pipe, np.where(at_start, links.start[link], links.end[link]), taps.node)
    had_water = ~(service.intact.cut[links.start] & service.intact.cut[links.end])[link]
    shut_off = on_pipe & ~from_start & ~from_end & had_water
    is_cut, start = shut_off | cut[node], np.where(shut_off, 0.0, since[node])
    rows = np.flatnonzero((node >= 0) & (is_cut | low[node]))
    rows = rows[np.lexsort((start[rows], ~is_cut[rows], ~taps.critical[rows]))]
    return Harmed(taps, rows, is_cut[rows], start[rows])


def _service_lost(scenario: ScenarioResult, course: Course | None) -> tuple[Bools, Bools, Floats]:
    """The nodes that the scenario cuts off, those that it leaves low, and from when."""
    supply, service = scenario.supply, scenario.service
    if course is None or (shortage := course.shortage) is None:
        worse = supply.worse_than(service.intact)
        return worse & supply.cut, worse & supply.low, np.zeros(len(worse))
    run, usual, too_low = course.run, course.normal.intact, service.limits.too_low
    is_junction, start = service.network.nodes.is_junction, course.normal.span.start
    cut = is_junction & (run.cut_off_hour[0] < np.nan_to_num(usual.cut_off_hour[0], nan=np.inf))
    low = shortage.affected | (too_low(run.lowest[0]) & ~too_low(usual.lowest[0]))
    since = np.fmin(shortage.since, to_si(run.cut_off_hour[0] - start, "h"))
    # A junction with no demand is never short, so only the hour of its lowest pressure is known.
    since = np.where(np.isnan(since), to_si(run.lowest_hour[0] - start, "h"), since)
    return cut, low & ~cut, since.clip(0)


def _openings(scenario: ScenarioResult, isolated: Isolated) -> list[Opening]:
    """The closed link that restores most demand, then the next, while it is worth the work."""
    service, valves, network = scenario.service, isolated.valves, scenario.service.network
    links, supply = network.links, scenario.supply
    free = ~open_links(network) & (links.is_pipe | (links.kind == LinkKind.TCV))
    free &= ~isolated.nodes[links.start] & ~isolated.nodes[links.end]
    free[isolated.stopped] = free[valves.link[valves.closed & valves.stuck]] = False

    def lacking(state: Supply) -> Floats:
        """Through the shutdown: it is not this plan's job to mend what is short anyway."""
        return np.maximum(state.unmet - service.intact.unmet, 0.0).sum(axis=-1)

    extra = lacking(supply)
    closed, found = service.closing([isolated.stopped])[0], list[Opening]()
    while extra > NOTICEABLE and len(isolated.broken) and len(found) < MOST_OPENED:
        # One can help only where the shutdown has lowered one of its ends more than the other.
        drop = np.nan_to_num(service.intact.pressure) - np.nan_to_num(supply.pressure)
        across = np.abs(drop[links.start] - drop[links.end])
        tried = np.flatnonzero(free & closed & (across > 0.01))
        if not len(tried := tried[np.argsort(-across[tried], kind="stable")][:MOST_TRIED]):
            break
        rows = closed & (np.arange(len(links)) != tried[:, None])
        flow = scenario.solution.flow[0]
        batch = Batch(len(tried), closed=rows, demand=scenario.demand, start_flow=flow)
        solution = service.evaluator.solve(batch)
        after = service.supply(solution, scenario.demand)
        restored = np.where(solution.converged, lacking(supply) - lacking(after), 0.0)
        best = int(restored.argmax())
        if restored[best] < max(WORTH_OPENING * extra, NOTICEABLE):
            break
        link, closed, supply = int(tried[best]), rows[best], after.row(best)
        own = np.flatnonzero((valves.link == link) & valves.closed)
        name = ", ".join(isolated.names(own)) or user_ids(links)[link]
        rise = np.nanmax(supply.pressure - service.intact.pressure, initial=0.0)
        found.append(Opening(link, tuple(own.tolist()), name, float(restored[best]), float(rise)))
    return found


def shutdown_notes(shutdown: Shutdown) -> list[str]:
    """What a crew must know besides the valves to close, a sentence each."""
    isolated, notes = shutdown.isolated, []
    if names := isolated.others:
        message = tr(
            "Also shut off {names}: no isolation valve stands between {names:it|them} and the "
            "break.",
            names=listed(names),
        )
        notes.append(message)
    if names := isolated.names(isolated.stuck):
        message = tr(
            "{names:Valve|Valves} {names} {names:does|do} not close, and the plan allows for it.",
            names=listed(names),
        )
        notes.append(message)
    if names := isolated.names(isolated.dry_behind):
        message = tr(
            "{names:Valve|Valves} {names} can stay open: no source is behind {names:it|them}.",
            names=listed(names),
        )
        notes.append(message)
    for opening in shutdown.openings:
        message = tr(
            "Opening {name} would restore {flow:.2f} L/s, with pressures up to {rise:.0f} m above "
            "the usual ones.",
            name=opening.name,
            flow=from_si(opening.restored, "L/s"),
            rise=opening.rise,
        )
        notes.append(message)
    if (hydrants := shutdown.hydrants) and hydrants.cut.any():
        dry = [name for name, cut in zip(hydrants.names, hydrants.cut, strict=True) if cut]
        message = tr(
            "Hydrants out of service ({count}): {names}", count=len(dry), names=listed(dry)
        )
        notes.append(message)
    return notes


def customers_told(customers: Harmed) -> str:
    return tr(
        "Customers without water: {cut}. With low pressure: {low}. Critical among them: "
        "{critical}.",
        cut=int(customers.cut.sum()),
        low=int((~customers.cut).sum()),
        critical=int(customers.critical.sum()),
    )


def log_shutdown(shutdown: Shutdown, feedback: Feedback) -> None:
    isolated = shutdown.isolated
    if isolated.valves.id:
        names = listed(isolated.names(isolated.to_close)) or "—"
        count = len(isolated.to_close)
        feedback.info(tr("Valves to shut ({count}): {names}", count=count, names=names))
    for note in shutdown_notes(shutdown):
        feedback.info(note)
    if shutdown.customers:
        feedback.info(customers_told(shutdown.customers))


def place_assumed(network: Network, segments: Segments | None, broken: Ints) -> list[Finding]:
    """A warning for chosen pipes that reach into more than one segment."""
    if segments is None:
        return []
    beyond = (segments.share > 0) & ~np.isin(segments.segment, segments.holding(broken))
    if not (names := user_names(network.links, np.intersect1d(broken, segments.link[beyond]))):
        return []
    message = tr(
        "{names:Pipe|Pipes} {names} {names:has|have} a valve part of the way along. The break is "
        "taken to be in the longest stretch.",
        names=listed(names),
    )
    remedy = tr("If it is elsewhere, click its place in the Failure explorer.")
    return [Finding("break_place", message, remedy, Severity.WARNING, features=names)]
