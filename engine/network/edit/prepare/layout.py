"""A network in pieces, on the plane: where its pipes lie, and how far apart along them."""

from collections import defaultdict
from heapq import heappop, heappush
from typing import Any, NamedTuple

import numpy as np
import shapely

from ....runtime.arrays import Bools, Floats, Ints
from ....tables.table import Table
from ...io.layers.lines import lay_out
from ...io.layers.shapes import shapes_of
from ...io.layers.snapping import labels
from ...io.tabulate import link_lines
from ...model import Network
from ...plane import Plane

HEADING_OVER = 3.0  # m; a line's last few centimetres may point anywhere


class Place(NamedTuple):
    """A node, or a point along a link."""

    node: int  # for a point along a link, the nearer end
    link: int = -1  # at a node, a link that ends there, if any
    along: float | None = None  # m from the link's start; None at a node


class Layout:
    """Arrays over links are in the network's order. A link with no place has no shape."""

    def __init__(self, network: Network, plane: Plane | None) -> None:
        links = network.links
        drawn = shapes_of(Table("", {}, link_lines(network, np.arange(len(links)))), "", "")
        self.network, self.lines = network, lay_out([drawn], plane or Plane())
        if plane is None:  # the given lengths tell the map's scale
            ratio = links.length[self.lines.link] / np.maximum(self.lines.length, 1e-12)
            plane = Plane(scale=float(np.median(ratio[ratio > 0])) if (ratio > 0).any() else 1.0)
            self.lines = lay_out([drawn], plane)
        self.plane, self.metres = plane, plane.metres(network.nodes.xy)
        self.shapes = np.full(len(links), None, object)
        self.shapes[self.lines.link] = self.lines.shapes
        self.pipes = self.shapes_of(links.is_pipe)
        self.tree = shapely.STRtree(self.pipes)
        self.length = np.nan_to_num(shapely.length(self.shapes))
        self.ends = np.column_stack([links.start, links.end])
        self.degree = np.bincount(self.ends.ravel(), minlength=len(network.nodes))
        self.piece = labels(len(network.nodes), self.ends)
        self.link_at = np.full(len(network.nodes), -1)
        self.link_at[self.ends] = np.arange(len(links))[:, None]
        self._first_station = np.zeros(len(links))
        self._first_station[self.lines.link] = self.lines.station[self.lines.ends[:, 0]]

    def shapes_of(self, links: Bools) -> Any:
        """The shapes, with None for the other links."""
        shapes = self.shapes.copy()
        shapes[~links] = None
        return shapes

    def at_node(self, node: int) -> Place:
        return Place(int(node), int(self.link_at[node]))

    def places(self, link: Ints, points: Any, pull: Floats | float = 0.0) -> list[Place]:
        """On each link, the place nearest to its point, or the end that is within `pull` of it."""
        with np.errstate(invalid="ignore"):  # GEOS trips the flag on repeated vertices
            along = shapely.line_locate_point(self.shapes[link], points)
        rest = self.length[link] - along
        node = self.ends[link, (rest < along).astype(int)]
        inner = np.minimum(along, rest) > pull
        rows = zip(node.tolist(), link.tolist(), along.tolist(), inner.tolist(), strict=True)
        return [Place(node, link, along if inner else None) for node, link, along, inner in rows]

    def xy(self, places: list[Place], on_plane: bool = False) -> Floats:
        """Where these places are on the map, or on the plane."""
        found = (self.metres if on_plane else self.network.nodes.xy)[[p.node for p in places]]
        inner = [row for row, place in enumerate(places) if place.along is not None]
        link, along = [places[row].link for row in inner], [places[row].along for row in inner]
        found[inner] = self.along(np.array(link, int), np.array(along, float), on_plane)
        return found

    def along(self, link: Ints, metres: Any, on_plane: bool = True) -> Floats:
        if not len(link):
            return np.empty((0, 2))
        station = self._first_station[link] + np.clip(metres, 0, self.length[link])
        axes = (self.lines.metres if on_plane else self.lines.xy).T
        return np.column_stack([np.interp(station, self.lines.station, axis) for axis in axes])

    def headings(self) -> Floats:
        """(links, 2, 2): the unit vector in which each link leaves its start, and its end."""
        link = np.arange(len(self.length))
        inner = (self.along(link, at) for at in (HEADING_OVER, self.length - HEADING_OVER))
        step = np.stack(list(inner), axis=1) - self.metres[self.ends]
        step[self.length == 0] = 0
        return step / np.maximum(np.linalg.norm(step, axis=2, keepdims=True), 1e-9)


class Walks:
    """Short walks along the links, and along the joins added so far."""

    def __init__(self, layout: Layout) -> None:
        self._ends, self._length = layout.ends.tolist(), layout.length.tolist()
        self._steps: dict[object, list[tuple[object, float]]] = defaultdict(list)
        self._inner: dict[int, list[Place]] = defaultdict(list)
        for (start, end), length in zip(self._ends, self._length, strict=True):
            self._connect(start, end, length)

    def add(self, one: Place, other: Place, length: float) -> None:
        self._connect(self._vertex(one), self._vertex(other), length)

    def within(self, one: Place, other: Place, limit: float) -> bool:
        target, seen, count = self._vertex(other), set(), 0
        queue = [(0.0, count, self._vertex(one))]
        while queue:
            walked, _, vertex = heappop(queue)
            if vertex == target:
                return True
            if vertex not in seen:
                seen.add(vertex)
                for onward, length in self._steps[vertex]:
                    if walked + length <= limit:
                        heappush(queue, (walked + length, count := count + 1, onward))
        return False

    def _vertex(self, place: Place) -> object:
        if place.along is None:
            return place.node
        if place not in self._steps:
            start, end = self._ends[place.link]
            self._connect(place, start, place.along)
            self._connect(place, end, self._length[place.link] - place.along)
            for other in self._inner[place.link]:
                self._connect(place, other, abs(place.along - (other.along or 0.0)))
            self._inner[place.link].append(place)
        return place

    def _connect(self, one: object, other: object, length: float) -> None:
        self._steps[one].append((other, length))
        self._steps[other].append((one, length))
