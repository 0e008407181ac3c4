"""A network held ready, so that a click on a pipe is answered at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from ..analysis.closures.service import Service
from ..analysis.locate import ID_ALIASES, link_names, or_none, position_on
from ..network.features import MappedNetwork, Role
from ..network.ids import Ids
from ..network.io.tabulate import link_lines
from ..network.topology.segments import Segments
from ..runtime.arrays import Floats, Ints
from ..runtime.feedback import SILENT, Feedback
from ..tables.columns import find_column
from .analysis import analyse_failures
from .fields import dry_links
from .scenario import run_scenario

MOST_RANKED = 200
SAME_PLACE = 1e-3  # of a pipe's length


@dataclass(frozen=True)
class Break:
    """Known by both id and place, so that it is found again after edits, and in a design."""

    pipe: str
    xy: tuple[float, float]


@dataclass(frozen=True)
class Critical:
    at: Break
    extra: float  # m³/s unserved
    affected: int  # junctions
    bounds: tuple[float, ...]  # of the pipe


@dataclass(frozen=True, eq=False)
class Impact:
    """What some breaks do that the intact network does not suffer already."""

    pipes: tuple[str, ...]
    to_shut: tuple[str, ...]  # isolation valves
    extra: float  # m³/s unserved
    low: int
    cut: int
    shapes: dict[str, bytes]  # WKB of what to draw: closed, dry, low, cut and valves


class Exploration:
    """Places are in the network's coordinate system. Any thread may call it."""

    def __init__(
        self, mapped: MappedNetwork, service: Service, segments: Segments | None = None
    ) -> None:
        self.service, self.segments, self.network = service, segments, mapped.network
        self._ids = Ids(self.network)
        self._lines = link_lines(self.network, np.arange(len(self.network.links)))
        self._tree = shapely.STRtree(or_none(self._lines, self.network.links.is_pipe))
        # Ids made from row numbers move to other pipes when one is deleted.
        self._has_ids = find_column(mapped.tables[Role.PIPES], ID_ALIASES) is not None

    def break_near(self, xy: tuple[float, float], reach: float) -> Break | None:
        point = shapely.Point(xy)
        for link in self._tree.query_nearest(point, reach, all_matches=False):
            return self._break_on(link, float(position_on(self._lines[link], point)))
        return None

    def link_of(self, at: Break) -> int:
        """The pipe under a break's place, else the one with its id, else -1."""
        named, point = self._ids.pipe(at.pipe), shapely.Point(at.xy)
        for link in (*named, *self._tree.query_nearest(point)):
            line = self._lines[link]
            if line is not None and line.distance(point) <= SAME_PLACE * line.length:
                return int(link)
        return named[0] if named and self._has_ids else -1

    def pipe_of(self, at: Break) -> int:
        """As `link_of`, but the same for every part of a pipe that the model has split."""
        link = self.link_of(at)
        return self._ids.parts(link)[0] if link >= 0 else -1

    def impact(self, breaks: Sequence[Break]) -> Impact:
        found = {link: at for at in breaks if (link := self.link_of(at)) >= 0}
        broken = np.array(list(found), np.int64)
        to_shut: tuple[str, ...] = ()
        valves = []
        names = link_names(self._ids, broken)
        if self.segments is None:
            broken = closed = np.flatnonzero(self._ids.whole(broken))
        else:
            points = [shapely.Point(at.xy) for at in found.values()]
            along = position_on(self._lines[broken], np.array(points, object))
            closed, shut = self.segments.isolate(broken, along)
            placed = self.segments.valves
            to_shut = tuple(placed.id[valve] for valve in shut)
            valves = [self._point(placed.link[valve], placed.position[valve]) for valve in shut]
        supply, intact = run_scenario(self.service, closed).supply, self.service.intact
        worse, xy = supply.worse_than(intact), self.network.nodes.xy
        low, cut = worse & supply.low, worse & supply.cut
        dry = dry_links(self.network, supply.cut) & ~dry_links(self.network, intact.cut)
        dry[closed] = True
        shapes = {
            "closed": self._drawn(broken),
            "dry": self._drawn(np.flatnonzero(dry)),
            "low": _dots(xy[low]),
            "cut": _dots(xy[cut]),
            "valves": _dots(shapely.get_coordinates(valves)),
        }
        extra = max(float(supply.unmet.sum() - intact.unmet.sum()), 0.0)
        return Impact(
            names, to_shut, extra, self.service.count(low), self.service.count(cut), shapes
        )

    def critical(self, feedback: Feedback = SILENT) -> list[Critical]:
        """The worst breaks first; of a segment, one in its longest piece of pipe."""
        failures = analyse_failures(self.service, segments=self.segments, feedback=feedback)
        feedback.stop_if_cancelled()
        found, outages, ranked = failures.sweep, failures.outages, []
        length = self.network.links.length[outages.link] * outages.share
        for closure in failures.ranking[:MOST_RANKED]:
            piece = np.where(outages.closure == closure, length, -1.0).argmax()
            link = outages.link[piece]
            if self._lines[link] is not None:
                at = self._break_on(link, outages.middle[piece])
                harm = float(found.extra[closure]), int(found.affected[closure])
                parts = self._ids.parts(link) if self.segments is None else [link]
                bounds = shapely.total_bounds(self._lines[parts]).tolist()
                ranked.append(Critical(at, *harm, tuple(bounds)))
        return ranked

    def _break_on(self, link: int, position: float) -> Break:
        # Never quite at a node, where the place would belong to several pipes.
        point = self._point(link, min(max(position, 0.01), 0.99))
        return Break(link_names(self._ids, np.array([link]))[0], (point.x, point.y))

    def _point(self, link: int, position: float) -> Any:
        return shapely.line_interpolate_point(self._lines[link], position, normalized=True)

    def _drawn(self, links: Ints) -> bytes:
        lines = self._lines[links]
        lines = lines[~shapely.is_missing(lines)]
        return shapely.multilinestrings(lines).wkb if len(lines) else b""


def _dots(xy: Floats) -> bytes:
    xy = xy[np.isfinite(xy).all(axis=1)]
    return shapely.multipoints(xy).wkb if len(xy) else b""
