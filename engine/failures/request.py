"""The keywords that the failure jobs share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..analysis.closures.breaks import BreakModel
from ..analysis.closures.repair import Repair, open_repair
from ..analysis.limits import Limits
from ..analysis.locate import Locator, row_names
from ..analysis.period import period_for
from ..network.features import MappedNetwork, Role
from ..network.ids import Ids
from ..network.model import LinkKind, Network, Status
from ..network.topology.segments import IsolationValves, Segments, find_segments
from ..runtime.arrays import Bools
from ..runtime.errors import Finding, QaudalError, Severity, listed
from ..runtime.feedback import SILENT, Feedback
from ..runtime.i18n import tr
from ..tables.columns import find_column, require_column
from ..tables.si import from_si, to_si
from ..tables.table import Table
from .fields import with_links
from .isolation import place_isolation_valves
from .valve_states import valve_states


@dataclass(frozen=True, eq=False)
class Choice:
    """Links to close, by id and by their lines on the map."""

    close: Sequence[str] = ()
    close_layer: Table | None = None

    def links(self, mapped: MappedNetwork, tolerance: float) -> Bools | None:
        """None if nothing was asked for."""
        if not self.close and self.close_layer is None:
            return None
        chosen = Ids(mapped.network).links(self.close)
        if self.close_layer is not None:
            chosen |= Locator(mapped).pipes_drawn_in(self.close_layer, tolerance)
        if not chosen.any():
            message = tr("The layer of pipes to close has no features, or none selected.")
            raise QaudalError(Finding("nothing_chosen", message, tr("Select some on the map.")))
        return chosen


@dataclass(frozen=True, eq=False)
class Valved:
    """A network with its isolation valves, if it has any."""

    mapped: MappedNetwork  # in which the links of the closed valves are closed
    segments: Segments | None = None
    table: Table | None = None  # the user's valves, and then those that are links


@dataclass(frozen=True, eq=False)
class Isolation:
    isolation_valves: Table | None = None
    valve_tolerance: float = 2.0  # m from a valve to its pipe
    valve_links: bool = False
    valve_state_field: str = ""

    def fitted(
        self, mapped: MappedNetwork, feedback: Feedback, stuck_ids: Sequence[str] = ()
    ) -> Valved:
        table, valves = self._read(mapped, feedback)
        if unknown := tuple(name for name in stuck_ids if name not in valves.id):
            message = tr("There is no isolation valve {names}.", names=listed(unknown))
            raise QaudalError(Finding("unknown_valve", message, features=unknown))
        if not valves.id:
            return Valved(mapped)
        valves = with_stuck(valves, stuck_ids)
        status = mapped.network.links.status.copy()
        status[valves.link[valves.closed]] = Status.CLOSED
        mapped = replace(mapped, network=mapped.network.with_links(status=status))
        segments = find_segments(mapped.network, valves)
        feedback.info(
            tr(
                "{valves} isolation {valves:valve makes|valves make} {segments} "
                "{segments:segment|segments}. A segment also ends at a source, a pump, a "
                "control valve or a closed pipe.",
                valves=len(valves.id),
                segments=len(segments),
            )
        )
        if not valves.can_close.all():
            message = tr(
                "Valves that are closed in normal service: {closed}. Valves that do not work: "
                "{stuck}.",
                closed=listed(np.array(valves.id)[valves.closed].tolist()) or "—",
                stuck=listed(np.array(valves.id)[valves.stuck].tolist()) or "—",
            )
            feedback.report([Finding("valve_states", message, "", Severity.NOTE)])
        return Valved(mapped, segments, table)

    def _read(self, mapped: MappedNetwork, feedback: Feedback) -> tuple[Table, IsolationValves]:
        network, table, field = mapped.network, self.isolation_valves, self.valve_state_field
        own = mapped.tables.get(Role.VALVES) if self.valve_links else None
        layers = [each for each in (table, own) if each is not None]
        if field and layers and not any(find_column(each, [field]) for each in layers):
            require_column(layers[0], [field])
        if table is None:
            table = Table("valves", {}, np.empty(0, object), network.crs)
            link, position = np.empty(0, np.int64), np.empty(0)
        else:
            link, position, findings = place_isolation_valves(
                Locator(mapped), table, self.valve_tolerance
            )
            feedback.report(findings)
        closed, stuck = valve_states(table, field, feedback)
        if self.valve_links:
            links = network.links
            gates = np.flatnonzero(links.kind == LinkKind.TCV)
            if not len(gates):
                message = tr("VALVE_LINKS is on, but the network has no throttle valve (TCV).")
                feedback.report([Finding("no_valve_links", message, "", Severity.WARNING)])
            # The network's reader has already read, and questioned, their status.
            told = feedback if field else SILENT
            failed = valve_states(own, field, told)[1] if own else np.empty(0, bool)
            table = with_links(table, network, gates)
            link, position = np.append(link, gates), np.append(position, np.full(len(gates), 0.5))
            closed = np.append(closed, links.status[gates] == Status.CLOSED)
            stuck = np.append(stuck, np.isin(links.feature[gates], np.flatnonzero(failed)))
        rows, names = np.flatnonzero(link >= 0), row_names(table)
        placed = link[rows], position[rows], rows, closed[rows], stuck[rows]
        return table, IsolationValves(tuple(names[row] for row in rows), *placed)


def with_stuck(valves: IsolationValves, names: Sequence[str]) -> IsolationValves:
    named = np.array([name in names for name in valves.id], bool)
    return replace(valves, stuck=valves.stuck | named)


@dataclass(frozen=True, eq=False)
class Timing:
    hour: float | None = None
    duration: float | None = None
    break_hour: float = 0.0
    repair_days: float = BreakModel.repair_days

    @property
    def repair_seconds(self) -> float:
        return to_si(self.repair_days, "d")

    def period(self, network: Network, feedback: Feedback) -> float | None:
        """The hours of normal service to answer for. None if the job stays at one instant."""
        period = period_for(network, self.hour, self.duration, feedback)
        if period and self.repair_days:
            return period
        if self.break_hour:
            feedback.warn(tr("BREAK_HOUR is not used, because the analysis stays at one instant."))
        return None

    def repair(self, network: Network, limits: Limits, feedback: Feedback) -> Repair | None:
        hours = from_si(self.repair_seconds, "h")
        return open_repair(network, limits, self.break_hour, hours, feedback)
