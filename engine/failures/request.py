"""The keywords that the failure jobs share."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..analysis.closures.breaks import BreakModel
from ..analysis.closures.repair import Repair, open_repair
from ..analysis.limits import Limits
from ..analysis.locate import Locator
from ..analysis.period import period_for
from ..network.features import MappedNetwork
from ..network.ids import Ids
from ..network.model import Network
from ..network.topology.segments import Segments, find_segments
from ..runtime.arrays import Bools
from ..runtime.errors import Finding, QaudalError
from ..runtime.feedback import Feedback
from ..runtime.i18n import tr
from ..tables.si import from_si, to_si
from ..tables.table import Table
from .isolation import place_isolation_valves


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
class Isolation:
    isolation_valves: Table | None = None
    valve_tolerance: float = 2.0  # m from a valve to its pipe

    def segments(self, mapped: MappedNetwork, feedback: Feedback) -> Segments | None:
        if self.isolation_valves is None:
            return None
        valves, findings = place_isolation_valves(
            Locator(mapped), self.isolation_valves, self.valve_tolerance
        )
        feedback.report(findings)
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
        return segments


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
