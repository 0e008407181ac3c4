"""Designs sectors: the search, EPANET's word on it, the order of building and other counts."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...analysis.limits import TOLERANCE
from ...network.ids import user_names
from ...runtime.arrays import Bools, Ints
from ...runtime.budget import Budget
from ...runtime.errors import Finding, Severity, listed
from ...runtime.i18n import tr
from ...tables.si import from_si
from .devices import Layout
from .partition import outside_band
from .request import Request
from .search import Search
from .service import MAY_LOSE, Confirmation, Service
from .trace import OUTSIDE, Sectors, attached, numbered, unused, with_closed

OTHER_COUNTS = (0.5, 0.75, 1.5, 2.0)  # times the count asked for
FOR_OTHER_COUNTS = 0.2  # of the budget
FOR_STEPS = 0.25  # of the time, at most, for EPANET to confirm the order of building
LAST_RUNS = 7  # EPANET's, in time: the layout, and water age before and after
MOST_CONFIRMED = 6  # layouts, before it falls back on one with no closures
REORDERINGS = 3


@dataclass(frozen=True)
class Option:
    """A row of the trade-off. Only the chosen one is confirmed by EPANET."""

    sectors: int
    meters: int
    closures: int
    cost: float
    meets_request: bool
    chosen: bool = False


@dataclass(frozen=True, eq=False)
class Design:
    request: Request
    service: Service
    sectors: Sectors
    closed: Bools  # (links,)
    confirmed: Confirmation
    unmet: list[Finding]  # why it is not feasible
    step: Ints  # (sectors,) from one; sectors that must be built together share theirs
    steps_confirmed: bool  # by EPANET, as well as by the search's solver
    options: list[Option]

    @property
    def feasible(self) -> bool:
        return self.confirmed.holds and not self.unmet

    @property
    def chosen(self) -> Option:
        return next(option for option in self.options if option.chosen)

    @property
    def devices(self) -> Bools:
        return self.closed | self.sectors.meter

    @property
    def link_step(self) -> Ints:
        return _link_steps(self.sectors, self.step)

    @property
    def prices(self) -> np.ndarray:
        """Of each link's device."""
        meter, closure = self.request.prices
        return np.where(self.closed, closure, meter) * self.devices


def design_sectors(request: Request, service: Service, budget: Budget, compare: bool) -> Design:
    """The budget has started."""
    count, each = int(request.shares.sum()), service.seconds_to_confirm
    steps = count * each if count * each < FOR_STEPS * budget.seconds_left else 0.0
    # A batch that has begun is finished, so some solves are kept for that too.
    solves = min(3 * count + 100, budget.evaluations_left / 2)
    searching = budget.keeping_back((LAST_RUNS + count / 15) * each + steps, int(solves))
    layouts = Search(request, service, searching.share(1 - FOR_OTHER_COUNTS * compare)).run()
    layout, confirmed = _first_confirmed(layouts, service, budget)

    network = with_closed(request.network, layout.closed)
    label = numbered(network, attached(network, layout.label, unused(network) & request.free))
    sectors = Sectors(network, label, request.boundary(label) & ~layout.closed)
    unmet = list(_unmet(request, sectors, confirmed))
    options = [_option(request, layout, confirmed.holds and not unmet, chosen=True)]
    if compare:
        options += _other_counts(request, service, searching)
    step = _order(request, service, sectors, layout.closed, budget.part())
    step, sure = _confirm_steps(service, sectors, layout.closed, step, budget)
    options.sort(key=lambda option: option.sectors)
    return Design(request, service, sectors, layout.closed, confirmed, unmet, step, sure, options)


def notes(design: Design) -> Iterator[Finding]:
    """What was not held against the layout."""
    request, service, nodes = design.request, design.service, design.request.network.nodes
    if names := user_names(nodes, service.limits.min_pressure < service.asked.min_pressure):
        message = tr(
            "{names:Junction|Junctions} {names} {names:is|are} under the minimum pressure today, "
            "and may lose {metres:g} m at most.",
            names=listed(names),
            metres=MAY_LOSE,
        )
        yield Finding("low_today", message, "", Severity.WARNING, features=names)
    if names := user_names(nodes, service.dry_tanks):
        message = tr(
            "{names:Tank|Tanks} {names} {names:runs|run} dry today, so that is not held against "
            "the sectors.",
            names=listed(names),
        )
        yield Finding("tank_always_dry", message, "", Severity.WARNING, features=names)
    if service.fires and (names := user_names(nodes, service.fires.junction[[*service.fires.low]])):
        message = tr(
            "A fire at {names:junction|junctions} {names} is not served today. In such a fire, "
            "whoever is under the fire pressure may lose {metres:g} m at most.",
            names=listed(names),
            metres=MAY_LOSE,
        )
        yield Finding("fire_fails_today", message, "", Severity.WARNING, features=names)
    left = request.free & (design.sectors.node == OUTSIDE) & nodes.is_junction
    if names := user_names(nodes, left):
        message = tr(
            "{names:Junction|Junctions} {names} {names:is|are} in no sector: the pipes there form "
            "pieces too small to be one.",
            names=listed(names),
        )
        remedy = tr("To take them in, ask for more sectors or raise MAIN_DIAMETER.")
        yield Finding("left_outside", message, remedy, Severity.WARNING, features=names)
    if (share := design.request.size[design.sectors.node == OUTSIDE].sum()) > 0:
        share = from_si(share / request.size.sum(), "%")
        message = tr("By size, {share:.0f}% of the network is outside the sectors.", share=share)
        yield Finding("share_outside", message, "", Severity.NOTE)


def _first_confirmed(
    layouts: list[Layout], service: Service, budget: Budget
) -> tuple[Layout, Confirmation]:
    # Layouts that come one after another are alike, so it looks further back each time.
    for layout in (layouts[2**n - 1] for n in range(MOST_CONFIRMED) if 2**n < len(layouts)):
        if (confirmed := service.confirm(layout.closed, budget)).holds:
            return layout, confirmed
        if budget.feedback.cancelled():
            break
    return layouts[-1], service.confirm(layouts[-1].closed, budget)


def _unmet(request: Request, sectors: Sectors, confirmed: Confirmation) -> Iterator[Finding]:
    names, sizes = np.array(sectors.names, object), sectors.total(request.size)
    if len(sectors) != request.count:
        message = tr(
            "There are {made} sectors and not {asked}: each separate piece of the network needs "
            "its own, and each sector needs a junction.",
            made=len(sectors),
            asked=request.count,
        )
        yield Finding("sector_count", message, tr("Change the number."), Severity.WARNING)
    if (off := outside_band(sizes / sizes.mean(), request.tolerance) > 0).any():
        message = tr(
            "{names:Sector|Sectors} {names} {names:is|are} outside the size band. Sizes go from "
            "{least:.0f}% to {most:.0f}% of the mean.",
            names=listed(list(names[off])),
            least=from_si(sizes.min() / sizes.mean(), "%"),
            most=from_si(sizes.max() / sizes.mean(), "%"),
        )
        if request.size.max() > (1 + request.tolerance) * sizes.mean() + TOLERANCE * sizes.mean():
            name = user_names(request.network.nodes, [int(request.size.argmax())])[0]
            message += " " + tr("Junction {name} alone is larger than a sector.", name=name)
        remedy = tr("Raise SIZE_TOLERANCE, or change the number of sectors.")
        yield Finding("sector_size", message, remedy, Severity.WARNING, features=tuple(names[off]))
    inlets = request.inlets(sectors.node, confirmed.check.flow)
    if request.max_inlets is not None and (over := inlets > request.max_inlets).any():
        message = tr(
            "{names:Sector|Sectors} {names} {names:has|have} too many inlets (up to {most}). No "
            "way was found to close the others and keep the service.",
            names=listed(list(names[over])),
            most=int(inlets.max()),
        )
        remedy = tr("Raise MAX_INLETS, lower the minimum pressure, or allow more time.")
        yield Finding("inlets", message, remedy, Severity.WARNING, features=tuple(names[over]))


def _option(request: Request, layout: Layout, meets: bool, chosen: bool = False) -> Option:
    closures = int(layout.closed.sum())
    meters = int(request.boundary(layout.label).sum()) - closures
    cost = request.cost(layout.label, layout.closed)
    return Option(int(layout.label.max()) + 1, meters, closures, cost, meets, chosen)


def _other_counts(request: Request, service: Service, budget: Budget) -> Iterator[Option]:
    counts = sorted({max(round(request.count * each), 2) for each in OTHER_COUNTS})
    others = [request.with_count(count) for count in counts if count != request.count]
    others = [other for other in others if other.shares.sum() == other.count]
    for place, other in enumerate(others):
        if budget.spent:
            return
        search = Search(other, service, budget.share(1 / (len(others) - place)))
        best = search.run()[0]
        if search.starts:  # otherwise its cost only shows that the budget ran out
            yield _option(other, best, best.meets_request)


def _link_steps(sectors: Sectors, step: Ints) -> Ints:
    """A device goes in with the first of its two sectors."""
    links, of_node = sectors.network.links, np.append(step, len(step) + 1)[sectors.node]
    return np.minimum(of_node[links.start], of_node[links.end])


def _order(
    request: Request, service: Service, sectors: Sectors, closed: Bools, budget: Budget
) -> Ints:
    """Each sector's step: next, the one that meters most for what it still costs.

    A closure can harm until another one is made. Then its sector waits, or shares a step.
    """
    links, size = request.network.links, sectors.total(request.size)
    devices = np.flatnonzero(closed | sectors.meter)
    price = np.where(closed, *request.prices[::-1])[devices]
    sides = sectors.node[np.column_stack([links.start[devices], links.end[devices]])]
    order: list[int] = []
    while left := [sector for sector in range(len(sectors)) if sector not in order]:
        due = price * ~np.isin(sides, order).any(axis=1)
        order.append(
            min(left, key=lambda s: due[(sides == s).any(axis=1)].sum() / (size[s] or 1e-9))
        )
    for retries_left in reversed(range(REORDERINGS + 1)):
        at = _link_steps(sectors, np.argsort(order) + 1)
        trials = closed & (at <= np.arange(1, len(order) + 1)[:, None])
        holds = service.shortfall(trials, budget)[0] == 0
        holds[-1] = True  # the whole layout has its own verdict
        if holds.all() or not retries_left:
            break
        order.append(order.pop(int(holds.argmin())))
    return (np.cumsum(holds) - holds + 1)[np.argsort(order)]


def _confirm_steps(
    service: Service, sectors: Sectors, closed: Bools, step: Ints, budget: Budget
) -> tuple[Ints, bool]:
    """A step that fails in EPANET joins the next. Also, whether there was time to try them all."""
    at, last = _link_steps(sectors, step), int(step.max())
    holds = np.ones(last, bool)
    sure = (last - 1) * service.seconds_to_confirm <= max(budget.seconds_left, 1.0)
    for number in range(1, last):
        if sure := sure and not budget.feedback.cancelled():
            same = number > 1 and not (closed & (at == number)).any()
            trial = closed & (at <= number)
            holds[number - 1] = holds[number - 2] if same else service.confirm(trial, budget).holds
    return (np.cumsum(holds) - holds + 1)[step - 1], sure
