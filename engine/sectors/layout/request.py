"""What is asked of a layout of sectors, apart from its pressures."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...network.model import Network, Status
from ...network.plane import Plane, plane_for
from ...network.topology.graph import components
from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.errors import Finding, QaudalError
from ...runtime.i18n import tr
from .existing import Existing
from .partition import outside_band, spread, totals
from .trace import OUTSIDE, STILL, along, between, live_links, switched, unused

# What the search gives up for a better shape, in closures for each sector.
FOR_COMPACTNESS = 0.5  # to halve the squared distances within sectors
FOR_LEVEL_GROUND = 1.0  # to go from sectors that each span every height to level ones
FLAT = 10.0  # m; heights that deviate by less hardly matter
UPKEEP = 0.1  # closures; a boundary is never free, even where its device exists
UNMET = 1e6  # closures; more than any layout costs


@dataclass(frozen=True, eq=False)
class Request:
    network: Network
    size: Floats  # each node's demand, customers or length of pipe
    count: int
    tolerance: float
    free: Bools  # the nodes that may be in a sector
    existing: Existing
    meter_cost: float = 5.0
    closure_cost: float = 1.0
    max_inlets: int | None = None
    whole: bool = True  # pieces too small to be a sector may not be left out

    @cached_property
    def live(self) -> Bools:
        return live_links(self.network)

    @cached_property
    def closable(self) -> Bools:
        links = self.network.links
        return links.is_pipe & (links.status == Status.OPEN) & ~switched(self.network)

    @cached_property
    def prices(self) -> tuple[Floats, Floats]:
        """Of a meter on each link, and of closing it."""
        return self.meter_cost * ~self.existing.meter, self.closure_cost * ~self.existing.valve

    @cached_property
    def weights(self) -> tuple[Floats, Floats]:
        """`prices` as the search sees them: in closures, and never nothing."""
        unit = self.closure_cost or self.meter_cost / 5 or 1.0
        meter, closure = (np.maximum(price / unit, UPKEEP) for price in self.prices)
        return meter, np.where(self.closable, closure, meter)

    @cached_property
    def piece(self) -> Ints:
        """The stretches to divide, from zero and the largest first. The rest is OUTSIDE."""
        links, free = self.network.links, self.free & ~unused(self.network)
        piece = components(self.network, self.live & free[links.start] & free[links.end])
        size = np.bincount(piece, self.size * free)
        order = np.argsort(-size, kind="stable")[: np.count_nonzero(size)]
        if not len(order):
            message = tr("There is nothing to divide: no junction that may be in a sector counts.")
            remedy = tr("Check SIZE_BY, MAIN_DIAMETER and the area to divide.")
            raise QaudalError(Finding("nothing_to_divide", message, remedy))
        if not self.whole:
            order = order[: self._pieces_kept(size[order])]
        number = np.full(len(size), OUTSIDE)
        number[order] = np.arange(len(order))
        return number[piece]

    @cached_property
    def shares(self) -> Ints:
        """How many sectors each piece gets."""
        piece = self.piece + 1
        size, junctions = totals(
            np.column_stack([self.size, self.network.nodes.is_junction]), piece
        )[1:].T
        return _shared(size, self.count, junctions)

    @cached_property
    def mean(self) -> float:
        return float(self.size[self.piece != OUTSIDE].sum() / self.shares.sum())

    @cached_property
    def load(self) -> Floats:
        """For `Graph`. Places are scaled so that their `spread` is in closures."""
        nodes, count = self.network.nodes, self.shares.sum()
        counted = nodes.is_junction & (self.piece != OUTSIDE)
        placed = counted & np.isfinite(nodes.xy).all(axis=1)
        place = np.zeros((len(nodes), 3))
        if placed.any():
            xy = (plane_for(self.network.crs, nodes.xy[placed]) or Plane()).metres(nodes.xy[placed])
            xy = xy - xy.mean(axis=0)
            place[placed, :2] = xy * count * np.sqrt(FOR_COMPACTNESS / ((xy**2).sum() or 1.0))
        height = nodes.elevation[counted] - nodes.elevation[counted].mean()
        scale = FOR_LEVEL_GROUND * count / (len(height) * max(height.var(), FLAT**2))
        place[counted, 2] = height * np.sqrt(scale)
        return np.column_stack([self.size / self.mean, counted, place])

    def with_count(self, count: int) -> "Request":
        return replace(self, count=count)

    def boundary(self, label: Ints) -> Bools:
        """The links that need a device."""
        return between(self.network, label) & self.live

    def sizes(self, label: Ints) -> Floats:
        """As shares of the mean."""
        return np.bincount(label + 1, self.size)[1:] / self.mean

    def off_size(self, label: Ints) -> float:
        return float(outside_band(self.sizes(label), self.tolerance).sum())

    def shape(self, label: Ints) -> float:
        """What a layout's sizes and shapes add to the cost of its devices, in closures."""
        off = self.off_size(label)
        return spread(self.load, label + 1) + UNMET * (off + (off > 0))

    def cost(self, label: Ints, closed: Bools) -> float:
        meter, closure = self.prices
        return float(np.where(closed, closure, meter)[self.boundary(label)].sum())

    def inlets(self, label: Ints, flow: Floats) -> Ints:
        """For each sector, the links that bring it water."""
        source, fed = along(self.network, label, flow)
        entering = (source != fed) & (np.abs(flow) > STILL)
        return np.bincount(fed[entering] + 1, minlength=label.max() + 2)[1:]

    def extra_inlets(self, label: Ints, flow: Floats) -> int:
        if self.max_inlets is None:
            return 0
        return int((self.inlets(label, flow) - self.max_inlets).clip(0).sum())

    def _pieces_kept(self, size: Floats) -> int:
        """As many as can be divided within the band; or else those that come nearest."""

        def off(kept: int) -> float:
            own = size[:kept]
            shares = _shared(own, self.count, np.full(kept, np.inf))
            return outside_band(own / shares * self.count / own.sum(), self.tolerance).sum()

        return min(range(min(len(size), self.count), 0, -1), key=off)


def _shared(size: Floats, count: int, most: Floats) -> Ints:
    """One each, and then one at a time to the piece whose sectors are largest."""
    shares = np.ones(len(size), np.int64)
    for _ in range(int(min(count, most.sum())) - len(size)):
        shares[np.where(shares < most, size / (shares + 0.5), -1).argmax()] += 1
    return shares
