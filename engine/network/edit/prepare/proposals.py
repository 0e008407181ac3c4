"""Finds the places where pipes were probably meant to meet and do not."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.cluster.hierarchy import DisjointSet
from scipy.spatial import cKDTree

from ....runtime.arrays import Bools, Ints
from ....runtime.feedback import Feedback
from ...io.layers.lines import within
from ...results.preparing import Kind
from .joins import Join, crossings
from .layout import Layout, Place, Walks

NEAR = 5.0  # m; an end this near a pipe is suspect, whichever way it points
REACH = 25.0  # m; up to here, only if it points at the pipe or is a piece's way in
DOUBLED = 2.0  # m between two nodes that stand for one
AHEAD, ALONGSIDE = np.cos(np.radians([30, 10]))
DETOUR = 15.0  # m; places with little more pipe than this between them are connected already


@dataclass(frozen=True)
class _Candidate:
    cost: float  # the order in which candidates are tried
    join: Join
    end: int = -1  # the loose end that it uses up
    ahead: bool = False  # the end points at the other side


def propose(
    layout: Layout, decided: list[Join], reach: float, tolerance: float, feedback: Feedback
) -> list[Join]:
    """One join for each fault, and none where the user has decided. The best evidence goes first.

    Those that are not `likely` are worth making only to reach a piece that has no other way in.
    """
    nodes = layout.network.nodes
    loose = nodes.is_junction & np.isfinite(layout.metres[:, 0])
    loose &= (layout.degree == 1) | ((layout.degree == 0) & (nodes.demand != 0))
    candidates = [
        *_crossings(layout, loose),
        *_gaps(layout, np.flatnonzero(loose), max(reach, REACH), tolerance),
        *_doubled(layout, loose),
    ]
    feedback.stop_if_cancelled()
    walks, ends, found = Walks(layout), _Ends(loose), []
    for join in decided:
        walks.add(*join.places, join.gap)
        ends.use(join)
    for count, candidate in enumerate(sorted(candidates, key=lambda each: each.cost)):
        if count % 1000 == 0:
            feedback.stop_if_cancelled()
        join = candidate.join
        one, other = join.places
        join.likely &= ends.free(candidate)
        if not join.likely and layout.piece[one.node] == layout.piece[other.node]:
            continue
        if not walks.within(one, other, DETOUR + 2 * join.gap):
            found.append(join)
            if join.likely:
                walks.add(one, other, join.gap)
                ends.use(join, candidate.end)
    return found


def nearest_joins(layout: Layout, group: Ints, reached: Bools) -> list[Join]:
    """For each group of nodes that is not reached, the shortest line to a pipe that is."""
    placed = np.isfinite(layout.metres[:, 0])
    wanted = (layout.degree > 0) | (layout.network.nodes.demand != 0)
    apart = np.flatnonzero(~reached & placed & wanted)
    tree = shapely.STRtree(
        layout.shapes_of(reached[layout.ends[:, 0]] & layout.network.links.is_pipe)
    )
    points = shapely.points(layout.metres[apart])
    (row, pipe), gap = tree.query_nearest(points, return_distance=True, all_matches=False)
    order = np.argsort(gap, kind="stable")
    best = order[np.unique(group[apart[row[order]]], return_index=True)[1]]
    targets = layout.places(pipe[best], points[row[best]])
    return [
        Join(Kind.GAP, (layout.at_node(node), target), float(metres), likely=False)
        for node, target, metres in zip(apart[row[best]], targets, gap[best], strict=True)
    ]


class _Ends:
    """A loose end is joined once. Ends that meet only each other may still lack their corner."""

    SETTLED = -1

    def __init__(self, loose: Bools) -> None:
        self._groups = DisjointSet([self.SETTLED, *np.flatnonzero(loose).tolist()])
        self._used: set[int] = set()

    def free(self, candidate: _Candidate) -> bool:
        if candidate.end not in self._used:
            return True
        near = candidate.ahead and candidate.join.gap <= NEAR
        return near and not self._groups.connected(candidate.end, self.SETTLED)

    def use(self, join: Join, end: int = -1) -> None:
        sides = [
            place.node if place.along is None and place.node in self._groups else self.SETTLED
            for place in join.places
        ]
        if join.kind is Kind.OVERSHOOT:
            sides = [join.places[0].node if end < 0 else end, self.SETTLED]
        if sides[0] in self._groups:
            self._groups.merge(*sides)
            self._used.update(side for side in sides if side != self.SETTLED)


def _crossings(layout: Layout, loose: Bools) -> list[_Candidate]:
    found = []
    for places in crossings(layout):
        tips = [
            (min(place.along, layout.length[place.link] - place.along), side)
            for side, place in enumerate(places)
            if loose[place.node] and place.along is not None
        ]
        stub, side = min(tips, default=(np.inf, 0))
        if stub <= NEAR:
            join = Join(Kind.OVERSHOOT, (places[side], places[1 - side]), float(stub))
            found.append(_Candidate(0.0, join, places[side].node))
        else:
            found.append(_Candidate(2 * NEAR, Join(Kind.CROSSING, places, 0.0)))
    return found


def _gaps(layout: Layout, loose: Ints, reach: float, tolerance: float) -> list[_Candidate]:
    row, pipe, gap = within(layout.pipes, layout.metres[loose], reach)
    end = loose[row]
    own = layout.link_at[end]
    keep = (pipe != own) & ~((own >= 0) & shapely.crosses(layout.shapes[own], layout.pipes[pipe]))
    end, own, pipe, gap = end[keep], own[keep], pipe[keep], gap[keep]
    start = layout.metres[end]
    onward = -layout.headings()[own, (layout.ends[own, 1] == end).astype(int)]
    feet = layout.places(pipe, shapely.points(start))
    # A main that stops short of a corner may be nearer to a side street, which would throttle it.
    corner = layout.metres[[foot.node for foot in feet]] - start
    away = np.linalg.norm(corner, axis=1)
    aimed = ((corner * onward).sum(axis=1) >= ALONGSIDE * away) & (
        away <= np.minimum(3 * gap, gap + NEAR)
    )
    pull = np.where(aimed & (own >= 0), np.inf, np.maximum(gap / 2, tolerance))
    targets = layout.places(pipe, shapely.points(start), pull)
    step = layout.xy(targets, on_plane=True) - start
    gap = np.linalg.norm(step, axis=1)
    ahead = ((step * onward).sum(axis=1) >= AHEAD * gap) | (own < 0)
    likely = ahead | (gap <= NEAR)
    # A stub is near the pipes on the far side of its own main, and has nothing to do with them.
    aside = np.flatnonzero(likely & ~ahead)
    ways = shapely.linestrings(np.stack([start, start + 0.9 * step], axis=1)[aside])
    way, met = layout.tree.query(ways, "intersects")
    likely[aside[way[met != own[aside[way]]]]] = False
    drawn = layout.network.nodes.feature >= 0
    found = []
    for n, (node, target) in enumerate(zip(end.tolist(), targets, strict=True)):
        metres, points = float(gap[n]), bool(ahead[n])
        twin = metres <= DOUBLED and target.along is None and drawn[node] and drawn[target.node]
        places = (layout.at_node(node), target)
        join = Join(Kind.DOUBLED if twin else Kind.GAP, places, metres, bool(likely[n]))
        found.append(_Candidate(metres if points else 2 * metres, join, node, points))
    return found


def _doubled(layout: Layout, loose: Bools) -> list[_Candidate]:
    """Nodes that each have several pipes. Those of two mains laid side by side are not likely."""
    nodes = np.flatnonzero(~loose & (layout.degree > 0) & np.isfinite(layout.metres[:, 0]))
    pairs = nodes[cKDTree(layout.metres[nodes]).query_pairs(DOUBLED, output_type="ndarray")]
    pairs = pairs[np.lexsort(pairs.T)]
    order = np.argsort(layout.ends.ravel(), kind="stable")
    leaving, last = layout.headings().reshape(-1, 2)[order], np.cumsum(layout.degree)
    found = []
    for pair in pairs.tolist():
        one, other = (leaving[last[node] - layout.degree[node] : last[node]] for node in pair)
        gap = float(np.linalg.norm(np.subtract(*layout.metres[pair])))
        places: tuple[Place, Place] = (layout.at_node(pair[0]), layout.at_node(pair[1]))
        likely = bool((one @ other.T).max() < ALONGSIDE)
        found.append(_Candidate(gap, Join(Kind.DOUBLED, places, gap, likely)))
    return found
