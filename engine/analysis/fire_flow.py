"""The most water that a fire can draw at each junction, and which junction limits it."""

from dataclasses import dataclass

import numpy as np

from ..hydraulics.choose import evaluator_for
from ..hydraulics.interface import Batch, Evaluator, Solution
from ..network.model import Network
from ..runtime.arrays import Bools, Floats, Ints
from ..runtime.budget import Budget
from ..runtime.errors import Finding, QaudalError
from ..runtime.feedback import SILENT, Cancelled, Feedback
from ..runtime.i18n import tr
from ..runtime.threads import map_threads
from .case_sets import confirm_all
from .fires import Fires, with_fires
from .limits import TOLERANCE, Limits
from .scenario import NORMAL_SERVICE

# NFPA 291 marks hydrants by their flow: from 1500, 1000 and 500 US gallons a minute.
CLASSES = {"AA": 0.0946, "A": 0.0631, "B": 0.0315, "C": 0.0}
AT_ONCE = 64
FIRST_TRY = 0.03  # m³/s
PRECISION = 2e-3  # of the flow, and of the pressure that there is to spend
SMALLEST = 1e-5  # m³/s; flows that differ by less are the same
EXPONENT = 1.6  # of the fall in pressure, until two solves have measured it
GUESSES = 8  # after these, every other step halves the bracket
MOST_STEPS = 60
NEAR = 0.02, 2e-4  # a share and m³/s; EPANET decides a fire that is this near to its limit
TIGHTEST = 8  # fires that EPANET solves, however far they are from their limit


@dataclass(frozen=True, eq=False)
class FireFlows:
    network: Network
    pressure: float  # to keep
    before: Floats  # (nodes,) the pressure with no fire
    protected: Bools  # (nodes,) those with demand that have the pressure with no fire
    available: Floats  # (nodes,); NaN at sources, and where a cancel came first
    limited_by: Ints  # (nodes,); -1 where the flow reaches its ceiling, or does not balance
    unbalanced: Bools  # (nodes,) where a larger flow has no solution
    evaluations: int

    def served(self, junction: Ints, flow: Floats, feedback: Feedback = SILENT) -> np.ndarray:
        """Whether each fire gets its flow. EPANET decides those that are nearest to failing.

        None for those that a cancel left undecided.
        """
        spare = self.available[junction] - flow
        served = np.where(np.isnan(spare), np.array(None), (spare >= 0).astype(object))
        doubtful = np.abs(spare) <= NEAR[0] * flow + NEAR[1]
        doubtful[np.argsort(np.abs(spare), kind="stable")[:TIGHTEST]] = True
        if not (doubtful := doubtful & ~np.isnan(spare)).any():
            return served
        fires = Fires(
            self.network, junction[doubtful], flow[doubtful], self.pressure, self.protected
        )
        normal = NORMAL_SERVICE.on(self.network, Limits.of(self.network))
        found = confirm_all(fires, normal, Budget().start(feedback))
        served[doubtful] = np.where(found.checked, found.holds.astype(object), np.array(None))
        return served


def fire_flows(
    network: Network, pressure: float, ceiling: Floats | float, feedback: Feedback = SILENT
) -> FireFlows:
    """`ceiling` is the largest flow to try: one for all, or one for each node."""
    nodes, evaluator = network.nodes, evaluator_for(network)
    feedback.info(tr("Hydraulics: {engine}", engine=evaluator.description))
    intact = evaluator.solve(Batch())
    if not intact.converged[0]:
        message = tr("EPANET could not balance the network.")
        raise QaudalError(Finding("unconverged", message, tr("Check its pumps and valves.")))
    before = intact.head[0] - nodes.elevation
    enough = nodes.is_junction & (before >= pressure - TOLERANCE)
    protected = enough & (nodes.demand > 0)
    spare = np.maximum(before - pressure, TOLERANCE)
    trial = _Trial(evaluator, intact, np.where(enough, 1 / spare, 0.0), protected)

    available = np.where(nodes.is_junction, 0.0, np.nan)
    limited_by = np.where(nodes.is_junction, np.arange(len(nodes)), -1)
    ceilings, junctions = np.broadcast_to(ceiling, len(nodes)), np.flatnonzero(enough)
    solves: list[int] = []

    def search(first: int) -> None:
        some = junctions[first : first + AT_ONCE]
        try:
            found = _largest(trial, some, ceilings[some], feedback)
        except Cancelled:
            available[some], limited_by[some] = np.nan, -1
            return
        available[some], limited_by[some], count = found
        solves.append(count)
        feedback.progress(min(len(solves) * AT_ONCE / len(junctions), 1.0))

    map_threads(search, range(0, len(junctions), AT_ONCE))
    if not solves:
        feedback.stop_if_cancelled()
    unbalanced = enough & (limited_by < 0) & (available < ceilings)
    found = available, limited_by, unbalanced, 1 + sum(solves)
    return FireFlows(network, pressure, before, protected, *found)


def flow_classes(available: Floats) -> np.ndarray:
    """None where the flow is unknown."""
    classes = np.full(len(available), None)
    for name, least in reversed(CLASSES.items()):
        classes[available >= least] = name
    return classes


@dataclass(frozen=True, eq=False)
class _Trial:
    evaluator: Evaluator
    intact: Solution
    per_metre: Floats  # (nodes,) one over the pressure that each has to spare
    protected: Bools

    def used(self, junction: Ints, flow: Floats, start: Floats) -> tuple[Floats, Ints, Floats]:
        """The largest share of its spare pressure that any junction loses, which, and the flows."""
        demand = with_fires(self.evaluator.network, junction, flow)
        solution = self.evaluator.solve(Batch(len(flow), demand=demand, start_flow=start))
        rows, watched, head = np.arange(len(flow)), np.flatnonzero(self.protected), solution.head
        share = np.empty((len(flow), len(watched) + 1))
        share[:, 0] = (self.intact.head[0, junction] - head[rows, junction]) * self.per_metre[
            junction
        ]
        share[:, 1:] = (self.intact.head[0, watched] - head[:, watched]) * self.per_metre[watched]
        worst = share.argmax(axis=1)  # NaN, where a junction is cut off, counts as the largest
        used = np.nan_to_num(share[rows, worst], nan=np.inf)
        node = np.where(worst == 0, junction, np.append(-1, watched)[worst])
        solved = solution.converged
        return np.where(solved, used, np.inf), np.where(solved, node, -1), solution.flow


def _largest(
    trial: _Trial, junction: Ints, ceiling: Floats, feedback: Feedback
) -> tuple[Floats, Ints, int]:
    """The share used is nearly a power of the flow, so a secant on their logarithms finds 1 fast.

    A bracket catches what is not: a valve that opens, or a pump at the end of its curve.
    """
    count, normal = len(junction), trial.intact.flow
    answer, limit, solves = np.zeros(count), np.full(count, -1), 0
    left, flow = np.arange(count), np.minimum(FIRST_TRY, ceiling)
    low, high = np.zeros(count), np.full(count, np.inf)
    last, start = np.full((2, count), np.nan), normal
    for step in range(MOST_STEPS):
        feedback.stop_if_cancelled()
        used, node, flows = trial.used(junction[left], flow, start)
        solves, holds, top = solves + len(left), used <= 1, ceiling[left]
        low, high = np.where(holds, flow, low), np.where(holds, high, flow)
        point = np.log([flow, np.maximum(used, 1e-12)])
        with np.errstate(all="ignore"):
            power = (point[1] - last[1]) / (point[0] - last[0])
            power = np.where(np.isfinite(power), np.maximum(power, 1e-3), EXPONENT)
            guess = flow * np.exp(np.minimum(-point[1] / power, 10.0))
        inside = (guess >= low) & (guess <= high) & np.isfinite(used)
        settled = inside & (step > 0) & (np.abs(point[1]) < 5 * PRECISION)
        settled &= np.abs(guess - flow) < 2 * PRECISION * flow
        answer[left] = np.where(settled, np.minimum(guess, top), low)
        limit[left] = np.where(settled | ~holds, node, limit[left])
        going = ~settled & (low < top) & (high - low > PRECISION * low + SMALLEST)
        if not going.any():
            break
        halved = ~inside | (guess == flow) | (step >= GUESSES and step % 2 == 0)
        following = np.minimum(np.where(halved, (low + high) / 2, guess), top)[going]
        following = np.maximum(following, SMALLEST / 2)
        start = normal + (flows[going] - normal) * (following / flow[going])[:, None]
        left, flow, low, high, last = (
            left[going],
            following,
            low[going],
            high[going],
            point[:, going],
        )
    return answer, np.where(answer < ceiling, limit, -1), solves
