"""Valves by sector, from upstream down: each sector sees the valves of those that feed it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..analysis.limits import Limits
from ..network.model import LinkKind, Links, Network, NodeKind, Nodes, Status
from ..runtime.arrays import Floats, Ints
from ..runtime.budget import Budget, Meter
from ..runtime.feedback import Feedback
from ..runtime.i18n import tr
from ..valves.automatic import automatic
from ..valves.automatic.settle import simplified, tune
from ..valves.fire import Fires
from ..valves.job import default_time_limit, place_valves
from ..valves.options import Options
from ..valves.plan import Plan, Valve
from ..valves.problem import NIGHT, PEAK, ValveProblem
from ..valves.trials import State, Trials
from .batch import SectorBatch, Stage
from .boundary import STILL, Cut, exchanges, waves
from .checkpoints import Arrays, digest

SECTORS = 0.6  # their share of the budget; the rest is for the city as a whole
GRAVITY = 9.80665
LEAST_LOSS = 0.01  # m, in a feeder
LEAST_FLOW = 1e-4  # m³/s
ZONES_APART = 5.0  # m of static head
LEEWAY = 0.05  # m
MOST_INLETS = 2  # with more, a pressure zone is not likely to end where the sector does


@dataclass(frozen=True, eq=False)
class Part:
    """A sector's network: its own nodes and links, then what feeds its inlets."""

    network: Network
    limits: Limits
    options: Options


@dataclass(frozen=True, eq=False)
class BySector:
    """A method for `place_valves`. `budget` is the user's, which may have no limit."""

    batch: SectorBatch
    budget: Budget
    most_valves: int | None  # in each sector

    def __call__(self, trials: Trials, fires: Fires | None) -> list[Plan]:
        problem, city, meter = trials.problem, self.batch.city, trials.meter
        state = trials.solve([Plan()], problem.cases)[0]
        sector, plans = city.division.link, list[Plan]()
        groups = waves(exchanges(problem.network, sector, len(city.names), state.flow[PEAK]))
        shares = np.array([city.weights[group].sum() for group in groups]) / city.weights.sum()
        promised, meshed = problem.outside(state.head), False
        for group, share, end in zip(groups, shares, np.cumsum(shares), strict=True):
            in_need = set(city.division.node[problem.outside(state.head)].tolist())
            cuts = {at: Cut.of(problem.network, sector == at) for at in group if at in in_need}
            meshed |= any(_inlets(problem, state, cut) > MOST_INLETS for cut in cuts.values())
            stage = Stage(self.batch.feedback, SECTORS * (end - share), SECTORS * end)
            seconds = self.budget.time_limit and max(
                SECTORS * end * (meter.seconds + meter.seconds_left) - meter.seconds, 0.05
            )
            for at, found in self._run(problem, state, cuts, seconds, stage).items():
                meter.evaluations += int(found["evaluations"])
                own = city.division.node[cuts[at].nodes] == at
                promised[np.flatnonzero(cuts[at].nodes)[own]] = found["outside"][own]
                state = _with_sector(trials, state, _plan(problem, cuts[at], found))
                plans.insert(0, state.plan)
            promised &= problem.outside(state.head) | np.isin(city.division.node, list(cuts))
        doubtful = meshed or problem.outside(state.head).sum() > promised.sum()
        # The plans on the way make the trade-off, but no fire was tried on them.
        return self._mended(trials, fires, state, doubtful) + ([] if fires else plans[1:])

    def _run(
        self,
        problem: ValveProblem,
        state: State,
        cuts: dict[int, Cut],
        seconds: float | None,
        stage: Stage,
    ) -> dict[int, Arrays]:
        batch, spare = self.batch, _spare_head(problem, state)
        parts = {
            at: (
                _part(problem, state, cut, spare, self.most_valves),
                replace(self.budget, max_evaluations=batch.evaluations(self.budget, SECTORS, at)),
            )
            for at, cut in cuts.items()
        }

        def tasks(pending: Sequence[int]) -> list[tuple[Part, Budget]]:
            return [
                (parts[at][0], replace(parts[at][1], time_limit=share))
                for at, share in zip(pending, batch.seconds(seconds, pending), strict=True)
            ]

        found = batch.run(_placed, {at: digest(part) for at, part in parts.items()}, tasks, stage)
        return {
            at: {**arrays, "outside": arrays["outside"][: cuts[at].nodes.sum()]}
            for at, arrays in found.items()
        }

    def _mended(
        self, trials: Trials, fires: Fires | None, state: State, doubtful: bool
    ) -> list[Plan]:
        """Drop what other sectors' valves have made needless; if in doubt, search the city too."""
        problem, meter, feedback = trials.problem, trials.meter, self.batch.feedback
        budget = self.budget
        seconds = budget.time_limit and max(meter.seconds_left, 0.05)
        most = budget.max_evaluations and max(int(meter.evaluations_left), 1)
        if not seconds and not most:
            seconds = default_time_limit(problem.network)
        stage = Stage(feedback, SECTORS, 1.0)
        rest = Trials(problem, Meter(Budget(seconds, most, budget.seed), stage))
        burns = bool(fires and len(fires.failing(state.plan)))
        plans = []
        if (doubtful or burns) and self.most_valves is None and not stage.cancelled():
            feedback.info(tr("The sectors affect one another, so the city is searched as a whole."))
            plans += automatic(rest, fires)
        if not burns:
            simpler = simplified(rest, state, problem.cases, 1.0).plan
            plans.insert(0, state.plan if fires and len(fires.failing(simpler)) else simpler)
        meter.evaluations += rest.meter.evaluations
        return plans


def _inlets(problem: ValveProblem, state: State, cut: Cut) -> int:
    return int((cut.drawn(cut.network(problem.network), state.flow[PEAK]) > STILL).sum())


def _placed(task: tuple[Part, Budget], feedback: Feedback) -> Arrays:
    part, budget = task
    found = place_valves(part.network, part.limits, part.options, None, budget, feedback)
    plan = found.chosen.plan
    return {
        "valves": np.array(plan.valves, float).reshape(-1, 3),
        "closed": np.array(plan.closed, np.int64),
        "spared": np.array(plan.spared, np.int64),
        "outside": found.problem.outside(found.chosen.state.head),
        "evaluations": found.evaluations,
    }


def _plan(problem: ValveProblem, cut: Cut, found: Arrays) -> Plan:
    """In the city's rows, less what its controls forbid."""
    nodes, links = np.flatnonzero(cut.nodes).tolist(), np.flatnonzero(cut.links).tolist()
    valves = [Valve(links[int(k)], nodes[int(n)], head) for k, n, head in found["valves"].tolist()]
    allowed = problem.candidate | problem.resettable
    return Plan(
        tuple(valve for valve in valves if allowed[valve.link]),
        tuple(links[link] for link in found["closed"] if problem.closable[links[link]]),
        spared=tuple(links[link] for link in found["spared"] if link < len(links)),
    )


def _with_sector(trials: Trials, state: State, more: Plan) -> State:
    """The city with one more sector's plan, if some settings make that sound and no worse."""
    problem, before = trials.problem, state.plan
    closed = tuple(sorted(before.closed + more.closed))
    plan = Plan(before.valves + more.valves, closed, spared=before.spared + more.spared)
    after = tune(trials, [plan], problem.cases, raise_only=True)[0]
    if after is None or not problem.keeps_sources(after.flow):
        return state
    return (
        after if problem.outside(after.head).sum() <= problem.outside(state.head).sum() else state
    )


def _spare_head(problem: ValveProblem, state: State) -> Floats:
    """How far each node's head may fall before some junction or tank downstream of it suffers."""
    network, links = problem.network, problem.network.links
    flow, head = state.flow[PEAK], state.head[PEAK]
    spare = np.where(network.nodes.is_junction, problem.slack(state.head, problem.cases)[PEAK], 0.0)
    moving = np.abs(flow) > STILL
    upper = np.where(flow > 0, links.start, links.end)[moving]
    lower = np.where(flow > 0, links.end, links.start)[moving]
    taken = np.where(problem.existing[moving], head[upper] - head[lower], 0.0).clip(0)
    while True:
        earlier = spare.copy()
        np.minimum.at(spare, upper, spare[lower] + taken)
        if np.array_equal(earlier, spare):
            return spare.clip(0)


def _part(problem: ValveProblem, state: State, cut: Cut, spare: Floats, most: int | None) -> Part:
    network = cut.network(problem.network)
    nodes, whole = network.nodes, problem.limits
    head, drawn = state.head[:2, cut.nodes], cut.drawn(network, state.flow[PEAK])
    needed = head[PEAK] - nodes.elevation - np.maximum(spare[cut.nodes], LEEWAY)
    least = whole.min_pressure[cut.nodes]
    least = np.where(drawn < -STILL, np.fmax(needed, least), least)
    # What enters here is the neighbour's to bring into band.
    least = np.where(cut.boundary & (drawn >= -STILL), -np.inf, least)
    most_pressure = np.where(
        cut.boundary & (drawn >= -STILL), np.inf, whole.max_pressure[cut.nodes]
    )
    network = network.with_nodes(demand=np.where(cut.boundary, (-drawn).clip(0), nodes.demand))
    # A piece that draws nothing still needs its head.
    inlets = np.flatnonzero(cut.boundary & (drawn >= -STILL) & np.isfinite(head).all(axis=0))
    options = problem.options
    network = _with_feeders(network, inlets, drawn[inlets], head[:, inlets], options.night_factor)
    added = len(network.nodes) - len(nodes)
    limits = Limits(
        np.append(least, np.full(added, -np.inf)),
        np.append(most_pressure, np.full(added, np.inf)),
        np.zeros(len(network.links)),
        np.full(len(network.links), np.inf),
    )
    fire = options.fire
    if fire and fire.junctions is not None:
        fire = replace(fire, junctions=[name for name in fire.junctions if name in nodes.index])
    candidates = problem.network.links.names(problem.candidate & cut.links)
    return Part(
        network, limits, replace(options, candidates=candidates, fire=fire, max_valves=most)
    )


def _with_feeders(
    network: Network, inlets: Ints, flow: Floats, head: Floats, night_factor: float
) -> Network:
    """Stand in for what is upstream, giving each inlet its head both at peak and at night.

    Inlets in one pressure zone share a reservoir, a throttle for the loss on the way, and a hub.
    From there each has its own throttle, so the sector may trade one inlet for another.
    """
    if not len(inlets):
        return network
    static = head[PEAK] + (head[NIGHT] - head[PEAK]).clip(0) / max(1 - night_factor**2, 0.01)
    ladder = np.sort(static)
    zone = np.searchsorted(ladder[1:][np.diff(ladder) > ZONES_APART], static, side="right")
    count, first = zone.max() + 1, len(network.nodes)
    hub, level = np.full((2, count), -np.inf)
    np.maximum.at(hub, zone, head[PEAK] + LEAST_LOSS)
    np.maximum.at(level, zone, static + 2 * LEAST_LOSS)

    stem = "inlet"
    while any(name.startswith(stem) for name in (*network.nodes.id, *network.links.id)):
        stem += "_"
    names = [f"{stem}{number}" for number in range(count + len(inlets))]
    hubs = Nodes.of(names[:count], elevation=network.nodes.elevation[inlets].min())
    sources = Nodes.of(
        names[count : 2 * count], kind=NodeKind.RESERVOIR, head=level, elevation=level
    )
    # Each is sized for its zone's whole flow at 1 m/s: a main that idles today is not weak.
    bore = np.sqrt(4 / np.pi * np.bincount(zone, flow.clip(LEAST_FLOW)))
    throttles = Links.of(
        names,
        start=np.append(first + count + np.arange(count), first + zone),
        end=np.append(first + np.arange(count), inlets),
        kind=LinkKind.TCV,
        status=Status.ACTIVE,
        diameter=np.append(bore, bore[zone]),
        setting=2 * GRAVITY * np.append(level - hub, hub[zone] - head[PEAK]),
    )
    nodes = network.nodes.extended(hubs).extended(sources)
    return replace(network, nodes=nodes, links=network.links.extended(throttles))
