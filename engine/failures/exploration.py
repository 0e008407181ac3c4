"""A network held ready, so that a click on a pipe is answered at once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from ..analysis.closures.breaks import BreakModel
from ..analysis.closures.repair import NOTICEABLE, Repair
from ..analysis.closures.service import Service, Supply
from ..analysis.locate import ID_ALIASES, link_names, or_none, position_on
from ..analysis.period import tank_rows
from ..hydraulics.interface import Solution
from ..hydraulics.period.interface import EMPTY_WITHIN
from ..network.features import Role
from ..network.ids import Ids
from ..network.io.tabulate import link_lines
from ..network.topology.segments import IsolationValves, find_segments
from ..runtime.arrays import Floats, Ints
from ..runtime.errors import Finding, QaudalError
from ..runtime.feedback import SILENT, Feedback
from ..runtime.i18n import tr
from ..tables.columns import find_column
from .analysis import analyse_failures
from .course import follow_scenario
from .fields import dry_links, valve_points
from .request import Valved, with_stuck
from .scenario import run_scenario
from .shutdown import Shutdown, isolate, plan_shutdown, shutdown_notes
from .taps import Taps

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
    extra: float  # m³/s unserved at the instant
    lost: float  # m³ not delivered during the repair
    first: float  # seconds until the first customer is short
    affected: int  # junctions
    bounds: tuple[float, ...]  # of the pipe


@dataclass(frozen=True, eq=False)
class Impact:
    """What some breaks do that the intact network does not suffer already."""

    pipes: tuple[str, ...]
    to_shut: tuple[str, ...]  # isolation valves
    unmet: float  # m³/s, with what the intact network lacks
    extra: float  # m³/s unserved
    low: int
    cut: int
    shapes: dict[str, bytes]  # WKB of what to draw, by the names of the overlay's pens
    shutdown: Shutdown
    notes: list[str]  # on the shutdown


@dataclass(frozen=True)
class TankLevel:
    name: str
    level: float
    usual: float  # at the same hour, with nothing broken
    full: float  # the share of the range between its lowest and its highest level


@dataclass(frozen=True, eq=False)
class Timeline:
    """Some breaks, followed until their repair. A step is a place in `hours`."""

    lost: float  # m³ not delivered, as in the jobs' lost_m3
    usual: float  # m³ of those that are lacking with nothing broken
    first: float  # seconds until the first customer is short; NaN if none is
    hours: Floats  # after the break
    worst: int  # the step with most demand unserved
    impact: Callable[[int], Impact]
    tanks: Callable[[int], list[TankLevel]]  # those that the breaks lower most come first


class Exploration:
    """Places are in the network's coordinate system. Any thread may call it."""

    def __init__(
        self,
        valved: Valved,
        service: Service,
        repair: Repair | None = None,
        repair_days: float = BreakModel.repair_days,
        customers: Taps | None = None,
        hydrants: Taps | None = None,
    ) -> None:
        self.repair, self.model, mapped = repair, BreakModel(repair_days=repair_days), valved.mapped
        self.service, self.segments, self.network = service, valved.segments, mapped.network
        self._taps = customers, hydrants
        valves = self.segments.valves if self.segments else IsolationValves.none()
        self._valve_xy = shapely.bounds(valve_points(self.network, valves.link, valves.position))[
            :, :2
        ]
        self._ids = Ids(self.network)
        self._ids.pipe("")  # builds its index, which the first click would otherwise wait for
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

    def valve_near(self, xy: tuple[float, float], reach: float, impact: Impact) -> str | None:
        """The nearest of the valves that an impact shows as to be closed, or as stuck."""
        isolated = impact.shutdown.isolated
        shown = np.append(isolated.to_close, isolated.stuck)
        away = np.nan_to_num(np.hypot(*(self._valve_xy[shown] - xy).T), nan=np.inf)
        return isolated.valves.id[shown[away.argmin()]] if (away <= reach).any() else None

    def impact(self, breaks: Sequence[Break], stuck: Sequence[str] = ()) -> Impact:
        """At the instant that the network stands at. `stuck` are valves that do not close."""
        found = {link: at for at in breaks if (link := self.link_of(at)) >= 0}
        broken, segments = np.array(list(found), np.int64), self.segments
        names = link_names(self._ids, broken)
        if segments is None:
            isolated = isolate(self.network, None, np.flatnonzero(self._ids.whole(broken)))
        else:
            if stuck:
                segments = find_segments(self.network, with_stuck(segments.valves, stuck))
            points = np.array([shapely.Point(at.xy) for at in found.values()], object)
            along = position_on(self._lines[broken], points)
            isolated = isolate(self.network, segments, broken, along)
        scenario = run_scenario(self.service, isolated.stopped)
        bare = self._shown(names, plan_shutdown(scenario, isolated, *self._taps))
        return self._harm(bare, isolated.stopped, scenario.supply, self.service.intact)

    def timeline(self, instant: Impact, feedback: Feedback = SILENT) -> Timeline | None:
        """None if the exploration stays at one instant."""
        if (repair := self.repair) is None:
            return None
        closed = instant.shutdown.isolated.stopped
        course = follow_scenario(repair, closed, feedback=feedback, states=True)
        if (shortage := course.shortage) is None:
            message = tr("The network cannot be balanced at every step of this repair.")
            raise QaudalError(Finding("unconverged_period", message))
        bare = self._shown(instant.pipes, instant.shutdown.followed(course))
        states, normal = course.run.series[0], repair.normal_states
        demand = np.array([repair.demand_at(hour) for hour in states.hour])
        supply, usual = (
            self.service.supply(Solution(run.head, run.flow, run.delivered, run.hour >= 0), demand)
            for run in (states, normal)
        )
        nodes, rows = self.network.nodes, tank_rows(self.network)
        level, usual_level = (np.maximum(each.pressure[:, rows], 0.0) for each in (supply, usual))
        low, high = np.reshape([(t.min_level, t.max_level) for t in nodes.tank[rows]], (-1, 2)).T
        full = np.clip((level - low) / np.maximum(high - low, EMPTY_WITHIN), 0, 1)
        empty = (level <= low + EMPTY_WITHIN) & (usual_level > low + EMPTY_WITHIN)
        order = np.argsort((level - usual_level).min(axis=0).round(2), kind="stable")
        names = [self.service.ids_at[row][0] for row in rows]

        def impact(step: int) -> Impact:
            found = self._harm(bare, closed, supply.row(step), usual.row(step))
            emptied = _dots(nodes.xy[rows[empty[step]]])
            return replace(found, shapes={**found.shapes, "empty": emptied})

        def tanks(step: int) -> list[TankLevel]:
            values = level[step], usual_level[step], full[step]
            return [TankLevel(names[at], *(float(each[at]) for each in values)) for at in order]

        extra = (supply.unmet - usual.unmet).sum(axis=1)
        worst = int(extra.argmax()) if extra.max() > NOTICEABLE else len(extra) - 1
        volumes = float(shortage.lost.sum()), float(repair.normal_lost.sum())
        hours = states.hour - repair.span.start
        return Timeline(*volumes, shortage.first, hours, worst, impact, tanks)

    def lost_at_the_instant(self, impact: Impact) -> tuple[float, float]:
        """As a timeline's `lost` and `usual`, if the instant lasted for the whole repair."""
        usual = float(self.service.intact.unmet.sum())
        return impact.unmet * self.model.repair_seconds, usual * self.model.repair_seconds

    def _shown(self, pipes: tuple[str, ...], shutdown: Shutdown) -> Impact:
        """An impact that has only the breaks and their shutdown."""
        isolated, xy = shutdown.isolated, self._valve_xy
        opened = [
            xy[each.valves[0]] if each.valves else self.network.path(each.link).mean(axis=0)
            for each in shutdown.openings
        ]
        shapes = {
            "closed": self._drawn(isolated.broken),
            "valves": _dots(xy[isolated.to_close]),
            "stuck": _dots(xy[isolated.stuck]),
            "open": _dots(np.reshape(opened, (-1, 2))),
        }
        to_shut = isolated.names(isolated.to_close)
        return Impact(pipes, to_shut, 0.0, 0.0, 0, 0, shapes, shutdown, shutdown_notes(shutdown))

    def _harm(self, bare: Impact, closed: Ints, supply: Supply, intact: Supply) -> Impact:
        worse, xy = supply.worse_than(intact), self.network.nodes.xy
        low, cut = worse & supply.low, worse & supply.cut
        dry = dry_links(self.network, supply.cut) & ~dry_links(self.network, intact.cut)
        dry[closed] = True
        drawn = self._drawn(np.flatnonzero(dry))
        return replace(
            bare,
            unmet=float(supply.unmet.sum()),
            extra=max(float(supply.unmet.sum() - intact.unmet.sum()), 0.0),
            low=self.service.count(low),
            cut=self.service.count(cut),
            shapes={**bare.shapes, "dry": drawn, "low": _dots(xy[low]), "cut": _dots(xy[cut])},
        )

    def critical(self, feedback: Feedback = SILENT) -> list[Critical]:
        """The worst breaks first; of a segment, one in its longest piece of pipe."""
        failures = analyse_failures(
            self.service, self.model, repair=self.repair, segments=self.segments, feedback=feedback
        )
        feedback.stop_if_cancelled()
        losses, outages, ranked = failures.losses, failures.outages, []
        length = self.network.links.length[outages.link] * outages.share
        for closure in failures.ranking[:MOST_RANKED]:
            piece = np.where(outages.closure == closure, length, -1.0).argmax()
            link = outages.link[piece]
            if self._lines[link] is not None:
                at = self._break_on(link, outages.middle[piece])
                extra, lost, first = (
                    float(each[closure])
                    for each in (failures.sweep.extra, losses.lost, losses.first)
                )
                harm = extra, lost, first, int(losses.affected[closure])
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
