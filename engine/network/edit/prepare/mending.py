"""Decides which joins to make, and what each is worth and may do harm to."""

import numpy as np
import shapely
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import breadth_first_order

from ....runtime.arrays import Bools, Floats, Ints
from ....runtime.feedback import Feedback
from ....runtime.i18n import tr
from ...io.layers.ids import Names
from ...io.layers.snapping import labels
from ...io.options import BuildOptions
from ...model import LinkKind, Links, Network, NodeKind, Nodes, Status
from ...results.preparing import Kind
from ...topology.bridges import Bridges, find_bridges
from .joins import Join, draw
from .layout import Layout
from .proposals import NEAR, nearest_joins, propose

ZONE_STEP = 10.0  # m between the heads of two supplies that serve different pressure zones


def plan_joins(
    layout: Layout,
    decided: list[Join],
    distance: float | None,
    options: BuildOptions,
    modelled: Bools,
    feedback: Feedback,
) -> list[Join]:
    """The user's joins and those proposed, best first. Up to `distance`, safe ones are accepted.

    `modelled` links come from a model that says how they connect: they get no new loops.
    """
    limit, pieces = NEAR if distance is None else distance, _Pieces(layout)
    proposed = [
        join
        for join in propose(layout, decided, limit, options.tolerance, feedback)
        if not (all(modelled[at.link] for at in join.places) and pieces.connects(join))
    ]
    accepted = [join for join in decided if join.accepted]
    likely = [join for join in proposed if join.likely]
    short = [join for join in likely if join.kind is not Kind.CROSSING and join.gap <= limit]
    zones = _Zones(layout)
    zones.add(accepted, feedback)
    zones.add(short, feedback)

    def doubt(join: Join) -> tuple[bool, bool, float]:
        return bool(join.caution), not join.likely, NEAR if join.kind is Kind.CROSSING else join.gap

    tree = pieces.spanning([*accepted, *sorted(proposed, key=doubt)])
    far = nearest_joins(layout, *pieces.groups())
    refused = {_sides(layout, join) for join in decided if not join.accepted}
    tree += pieces.spanning([join for join in far if _sides(layout, join) not in refused])
    ways_in = [join for join in tree if not join.likely]
    feedback.stop_if_cancelled()
    joins = [*decided, *likely, *ways_in]
    zones.question(joins)
    bridges = pieces.bridges(tree)
    gains = zip(tree, bridges.behind(pieces.length), bridges.behind(pieces.demand), strict=True)
    for join, length, demand in gains:
        join.length_back, join.demand_back = float(length), float(demand)

    # Pipes often cross without meeting, so a crossing is taken only as a piece's one way in.
    possible = [*accepted, *likely, *ways_in]
    for join, only_way in zip(possible, pieces.bridges(possible).is_bridge, strict=True):
        if join.accepted is None and join.gap <= limit > 0:
            join.due = bool(only_way) or join.kind is not Kind.CROSSING
            if join.due and distance and not join.caution:
                join.accepted = True
    if options.max_left_out is not None:  # the user has agreed to go on without some pieces
        mended = _Pieces(layout)
        mended.spanning([join for join in joins if join.accepted])
        for join in joins:
            join.due &= mended.supplies(join)

    whole_length, whole_demand = pieces.length.sum() or 1, np.abs(pieces.demand).sum() or 1
    joins.sort(
        key=lambda join: (
            -round(join.length_back / whole_length + abs(join.demand_back) / whole_demand, 12),
            join.kind is Kind.CROSSING,
            join.gap,
        )
    )
    names = Names([*layout.network.links.id, *(join.id for join in decided)])
    for join in joins:
        join.id = join.id or names.numbered("X")
    draw(joins, layout)
    return joins


def _sides(layout: Layout, join: Join) -> frozenset[int]:
    return frozenset(layout.piece[place.node] for place in join.places)


def _pairs(label: Ints, joins: list[Join]) -> Ints:
    nodes = np.array([[place.node for place in join.places] for join in joins], int)
    return label[nodes.reshape(-1, 2)]


class _Pieces:
    """The pieces as the nodes of a smaller network, whose links are joins."""

    def __init__(self, layout: Layout) -> None:
        nodes, links = layout.network.nodes, layout.network.links
        self._piece, count = layout.piece, layout.piece.max() + 1
        metres = np.nan_to_num(links.length) * links.is_pipe
        self.length: Floats = np.bincount(self._piece[links.start], metres, count).astype(float)
        self.demand: Floats = np.bincount(self._piece, nodes.demand, count).astype(float)
        self._fed = np.bincount(self._piece, ~nodes.is_junction & (layout.degree > 0), count) > 0
        if not self._fed.any():  # the joins are still worth seeing while a source is missing
            self._fed[self.length.argmax()] = True
        self._joined, self._root = DisjointSet(range(count)), int(self._fed.argmax())
        for piece in np.flatnonzero(self._fed).tolist():
            self._joined.merge(self._root, piece)

    def spanning(self, joins: list[Join]) -> list[Join]:
        """In their order, those that connect what no earlier one did."""
        pairs = _pairs(self._piece, joins).tolist()
        return [join for join, pair in zip(joins, pairs, strict=True) if self._joined.merge(*pair)]

    def connects(self, join: Join) -> bool:
        return self._joined.connected(*(self._piece[place.node] for place in join.places))

    def supplies(self, join: Join) -> bool:
        return all(self._joined.connected(self._piece[at.node], self._root) for at in join.places)

    def groups(self) -> tuple[Ints, Bools]:
        """Each node's group after the spanning joins, and whether that group has a source."""
        group = np.array([self._joined[piece] for piece in range(len(self._fed))])[self._piece]
        return group, group == self._joined[self._root]

    def bridges(self, joins: list[Join]) -> Bridges:
        pairs, kind = _pairs(self._piece, joins), self._fed * int(NodeKind.RESERVOIR)
        links = Links.of([""] * len(joins), start=pairs[:, 0], end=pairs[:, 1])
        return find_bridges(Network(Nodes.of([""] * len(kind), kind=kind), links))


class _Zones:
    """What closed links, pumps and control valves keep apart, and the joins that would not."""

    def __init__(self, layout: Layout) -> None:
        nodes, links = layout.network.nodes, layout.network.links
        passive = np.isin(links.kind, (LinkKind.PIPE, LinkKind.TCV, LinkKind.GPV))
        barrier = ~passive | np.isin(links.status, (Status.CLOSED, Status.CHECK_VALVE))
        self._layout, self._barriers = layout, np.flatnonzero(barrier)
        self._zone = labels(len(nodes), layout.ends[~barrier])
        # In a piece with no source, which way a valve points is only a guess.
        fed = np.isin(layout.piece, layout.piece[~nodes.is_junction])
        reducing = np.flatnonzero((links.kind == LinkKind.PRV) & fed[links.end])
        sources, outlets = np.flatnonzero(~np.isnan(nodes.head)), links.end[reducing]
        self._supplies = np.append(sources, outlets)
        self._names = [*nodes.names(sources), *links.names(reducing)]
        heads = np.append(nodes.head[sources], nodes.elevation[outlets] + links.setting[reducing])
        self._unlike = np.argwhere(np.triu(~(np.abs(heads - heads[:, None]) < ZONE_STEP), 1))
        self._apart = np.vstack([layout.ends[self._barriers], self._supplies[self._unlike]])

    def add(self, joins: list[Join], feedback: Feedback) -> None:
        """Where a chain of joins shorts two zones, any of them may be the wrong one: mark all."""
        pairs, count = _pairs(self._zone, joins), len(self._zone)
        apart, safe = self._zone[self._apart], np.ones(len(joins), bool)
        while True:
            feedback.stop_if_cancelled()
            sides = labels(count, pairs[safe])[apart]
            shorted = np.flatnonzero((sides[:, 0] == sides[:, 1]) & (apart[:, 0] != apart[:, 1]))
            if not len(shorted):
                break
            chain = safe & _shortest_chain(pairs, safe, apart[shorted[0]], count)
            for row in np.flatnonzero(chain):
                joins[row].caution = self._caution(shorted[0])
            safe &= ~chain
        made = safe | np.array([bool(join.accepted) for join in joins], bool)
        self._zone = labels(count, pairs[made])[self._zone]

    def question(self, joins: list[Join]) -> None:
        """Mark those that would alone short two zones, or that lie beside a barrier within one."""
        layout, apart = self._layout, np.sort(self._zone[self._apart]).tolist()
        between = {tuple(pair): row for row, pair in reversed(list(enumerate(apart)))}
        starts = layout.xy([join.places[0] for join in joins], on_plane=True)
        near = shapely.STRtree(layout.shapes[self._barriers]).query_nearest(
            shapely.points(starts), NEAR, all_matches=False
        )
        beside = dict(near.T.tolist())
        loop = np.equal(*_pairs(layout.piece, joins).T)
        for row, (one, other) in enumerate(np.sort(_pairs(self._zone, joins)).tolist()):
            inner = beside.get(row) if loop[row] else None
            reason = between.get((one, other)) if one != other else inner
            if reason is not None and not joins[row].caution:
                joins[row].caution = self._caution(reason)

    def _caution(self, row: int) -> str:
        links = self._layout.network.links
        if row >= len(self._barriers):
            one, other = (self._names[n] for n in self._unlike[row - len(self._barriers)])
            return tr("May join the pressure zones of {one} and {other}", one=one, other=other)
        link = self._barriers[row]
        if links.status[link] == Status.CLOSED:
            return tr("May let water round {name}, which is closed", name=links.id[link])
        return tr(
            "May let water round the pump or valve {name}",
            name=links.own_id[link] or links.id[link],
        )


def _shortest_chain(pairs: Ints, usable: Bools, zones: Ints, count: int) -> Bools:
    start, end = zones
    graph = coo_matrix((np.ones(usable.sum()), tuple(pairs[usable].T)), shape=(count, count))
    before = breadth_first_order(graph.tocsr(), start, directed=False)[1]
    chain = [end]
    while chain[-1] != start:
        chain.append(before[chain[-1]])
    return np.isin(pairs, chain).all(axis=1) & (pairs[:, 0] != pairs[:, 1])
