"""One fire at a time, on top of normal service, at each of many junctions."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..hydraulics.choose import evaluator_for
from ..hydraulics.interface import Batch, Evaluator, Solution
from ..network.model import Network
from ..runtime.arrays import Bools, Floats, Ints
from ..runtime.errors import Finding, Severity, listed
from ..runtime.feedback import Feedback
from ..runtime.i18n import tr
from ..runtime.threads import map_threads
from ..tables.si import from_si
from .case_sets import NO_WATER, CaseSet, Confirmed, margins
from .causes import friction_behind, where_head_is_lost
from .limits import TOLERANCE, Limits
from .scenario import LoadCase, Scenario
from .verify import Check, verify_each

MOST_EXPLAINED = 5  # fires out of reach that get a message each


@dataclass(frozen=True, eq=False)
class Fires(CaseSet):
    """In each fire, its junction and all those that are `protected` must keep the pressure."""

    network: Network  # in normal service
    junction: Ints  # (fires,)
    flow: Floats  # (fires,)
    pressure: float
    protected: Bools  # (nodes,)
    hopeless: tuple[int, ...] = ()  # fires that fail with the largest sizes

    def __len__(self) -> int:
        return len(self.junction)

    @property
    def out_of_reach(self) -> Collection[int]:
        return self.hopeless

    def solve(self, evaluator: Evaluator, design: Batch, numbers: Ints) -> tuple[Solution, Floats]:
        solution = evaluator.solve(replace(design, size=len(numbers), demand=self._demand(numbers)))
        return solution, margins(solution, self.network.nodes.elevation + self._least(numbers))

    def load_case(self, normal: LoadCase, number: int) -> LoadCase:
        junction = int(self.junction[number])
        name = tr("Fire at {name}", name=self.network.nodes.id[junction])
        limits = Limits.of(normal.network, min_pressure=self._least(np.array([number]))[0])
        return Scenario(name, fires={junction: self.flow[number]}).on(normal.network, limits)

    def verify(self, built: LoadCase, numbers: Ints) -> Iterator[Check]:
        fires = (Batch(demand=self._demand(row)) for row in numbers[:, None])
        for number, check in zip(numbers, verify_each(built, fires), strict=True):
            yield replace(check, case=self.load_case(built, number))

    def within(self, part: LoadCase, nodes: Bools, links: Bools) -> "Fires | None":
        row, drawing = np.cumsum(nodes) - 1, part.network.nodes.is_junction
        kept = nodes[self.junction] & drawing[row[self.junction]]
        kept[list(self.hopeless)] = False
        junction, protected = row[self.junction[kept]], self.protected[nodes] & drawing
        fires = Fires(part.network, junction, self.flow[kept], self.pressure, protected)
        return fires if len(fires) else None

    def findings(self, confirmed: Confirmed) -> Iterator[Finding]:
        failed = np.flatnonzero(confirmed.checked & ~confirmed.holds)
        failed = failed[np.argsort(confirmed.margin[failed], kind="stable")]
        hopeless, nodes = np.isin(failed, self.hopeless), self.network.nodes
        if names := nodes.names(self.junction[failed[hopeless]]):
            message = tr(
                "No pipe size can serve a fire at {names:junction|junctions} {names}. The design "
                "is not sized for {names:that fire|those fires}.",
                names=listed(names),
            )
            remedy = tr("Let existing pipes be redesigned, add a loop, or lower the fire flow.")
            yield Finding("fire_out_of_reach", message, remedy, Severity.WARNING, features=names)
        if names := nodes.names(self.junction[failed[~hopeless]]):
            message = tr(
                "In EPANET, a fire at {names:junction|any of junctions} {names} is not served.",
                names=listed(names),
            )
            remedy = tr("Allow the search more time, or loosen the other limits.")
            yield Finding("fire_failed", message, remedy, Severity.WARNING, features=names)
        if not confirmed.checked.all():
            message = tr("The run was cancelled before EPANET had checked every fire.")
            yield Finding("fires_unchecked", message, severity=Severity.WARNING)

    def describe(self) -> str:
        ends = dict.fromkeys(
            f"{from_si(end, 'L/s'):g}" for end in (self.flow.min(), self.flow.max())
        )
        return tr(
            "{flow} L/s at {count} {count:junction|junctions}, one at a time, keeping "
            "{pressure:g} m",
            flow=" … ".join(ends),
            count=len(self),
            pressure=self.pressure,
        )

    def within_reach(self, strongest: LoadCase, feedback: Feedback) -> "Fires":
        """Without what the strongest design cannot give, for which every main would be enlarged.

        The log says why each is out of reach.
        """
        evaluator, nodes = evaluator_for(strongest.network), self.network.nodes
        intact = evaluator.solve(Batch())
        low = self.protected & (margins(intact, nodes.elevation + self.pressure)[0] < -TOLERANCE)
        fires = self
        if intact.converged[0] and (names := nodes.names(low)):
            message = tr(
                "{names:Junction|Junctions} {names} {names:is|are} under the fire pressure even "
                "with no fire and the largest sizes. Fires elsewhere need not keep it there.",
                names=listed(names),
            )
            feedback.report(
                [Finding("low_before_fire", message, "", Severity.WARNING, features=names)]
            )
            fires = replace(self, protected=self.protected & ~low)

        def least_margins(numbers: Ints) -> Floats:
            feedback.stop_if_cancelled()
            return fires.solve(evaluator, Batch(start_flow=intact.flow), numbers)[1].min(axis=1)

        margin = np.concatenate(map_threads(least_margins, self.in_blocks(np.arange(len(self)))))
        hopeless = np.argsort(margin, kind="stable")[: np.count_nonzero(margin < -TOLERANCE)]
        worst = hopeless[:MOST_EXPLAINED]
        for number, check in zip(worst, fires.verify(strongest, worst), strict=True):
            feedback.report(fires._reason(number, check))
        return replace(fires, hopeless=tuple(hopeless.tolist()))

    def _reason(self, number: int, check: Check) -> Iterator[Finding]:
        nodes = self.network.nodes
        margin = margins(check.solution, check.case.limits.heads(self.network)[0])[0]
        node, name = int(margin.argmin()), nodes.id[self.junction[number]]
        where = {"name": name, "low": nodes.id[node], "flow": from_si(self.flow[number], "L/s")}
        if not check.converged:
            message = tr("EPANET cannot balance {flow:g} L/s for a fire at {name}.", **where)
        elif np.isnan(check.head[node]):
            message = tr("In a fire at {name}, no water reaches junction {low}.", **where)
        else:
            message = tr(
                "Even with the largest sizes, {flow:g} L/s for a fire at {name} leaves junction "
                "{low} at {pressure:.1f} m.",
                pressure=check.pressure[node],
                **where,
            )
            if margin[node] > NO_WATER and -margin[node] > friction_behind(check)[node]:
                message += " " + tr("The tank, pump or valve that feeds it gives too little head.")
            else:
                message += where_head_is_lost(check, node)
        yield Finding("fire_reason", message, severity=Severity.WARNING, features=(name,))

    def _demand(self, numbers: Ints) -> Floats:
        return with_fires(self.network, self.junction[numbers], self.flow[numbers])

    def _least(self, numbers: Ints) -> Floats:
        least = np.tile(np.where(self.protected, self.pressure, -np.inf), (len(numbers), 1))
        least[np.arange(len(numbers)), self.junction[numbers]] = self.pressure
        return least


def with_fires(network: Network, junction: Ints, flow: Floats | float) -> Floats:
    """(fires, nodes) the demands, with one fire in each row."""
    demand = np.tile(network.nodes.demand, (len(junction), 1))
    demand[np.arange(len(junction)), junction] += flow
    return demand
