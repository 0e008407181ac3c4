"""Valves by sector, from upstream down: each sector sees the valves of those that feed it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..analysis.limits import Limits
from ..analysis.scenario import Scenario
from ..hydraulics.period.interface import with_states
from ..network.ids import Ids
from ..network.model import LinkKind, Links, Network, NodeKind, Nodes, Status
from ..runtime.arrays import Floats, Ints
from ..runtime.budget import Budget
from ..runtime.feedback import Feedback
from ..runtime.i18n import tr
from ..valves.automatic import automatic
from ..valves.automatic.settle import simplified, tune
from ..valves.fire import Fires
from ..valves.job import default_time_limit, place_valves
from ..valves.options import FireFlow, Options
from ..valves.plan import Plan, Valve
from ..valves.problem import ValveProblem
from ..valves.result import Placement
from ..valves.solving import PlanSolver, State
from ..valves.unhelped import spare_head
from .batch import SectorBatch, Stage
from .boundary import STILL, Cut, exchanges, waves
from .checkpoints import Arrays, digest

SECTORS = 0.6  # their share of the budget; the rest is for the city as a whole
CITY_FIRST = 0.8  # of the time, at most, where the city is searched before its sectors
GRAVITY = 9.80665
LEAST_LOSS = 0.01  # m, in a feeder
LEAST_FLOW = 1e-4  # m³/s
ZONES_APART = 5.0  # m of static head
LEEWAY = 0.05  # m
MOST_INLETS = 2  # with more, a pressure zone is not likely to end where the sector does


def place_by_sector(
    batch: SectorBatch,
    scenarios: Sequence[Scenario],
    fire: FireFlow | None,
    limits: Limits,
    options: Options,
    budget: Budget,
    alternative: int | None = None,
    hour: float | None = None,
    left: Budget | None = None,
) -> Placement:
    """`place_valves` for a city. `max_valves` counts in each sector.

    `left` is the part of `budget` to spend. It varies, so the checkpoints do not know it.
    """
    network = batch.city.mapped.network
    # With no budget, each sector has its own default and the city has none.
    limited = budget.time_limit or budget.max_evaluations
    unnamed = [replace(each, name="") for each in scenarios]  # a name is in the user's language
    question = replace(network, notes=()), unnamed, fire, limits, options, budget
    placement = place_valves(
        network,
        [*scenarios, *(fire.scenarios(network, limits) if fire else ())],
        limits,
        replace(options, max_valves=None),
        (left or budget) if limited else replace(budget, time_limit=np.inf),
        batch.feedback,
        BySector(batch, budget, options.max_valves, fire, question),
        alternative,
        hour,
    )
    return replace(placement, budget=budget)


@dataclass(frozen=True, eq=False)
class Part:
    """A sector's network at its peak: its own nodes and links, then what feeds its inlets."""

    network: Network
    limits: Limits
    options: Options
    factors: tuple[float, ...]  # on the peak's demand, in each of the other scenarios
    fire: FireFlow | None
    own_links: int

    def inputs(self) -> list[object]:
        """For its checkpoint, in the order of format 1."""
        candidates, *options = vars(self.options).values()
        names = self.network.links.names(candidates)
        asked = [*self.factors, names, *options[:4], self.fire, *options[4:7]]
        return [self.network, self.limits, asked]


@dataclass(frozen=True, eq=False)
class BySector:
    """A method for `place_valves`."""

    batch: SectorBatch
    asked: Budget  # the user's, which may have no limit
    most_valves: int | None
    fire: FireFlow | None
    question: object  # for the checkpoints

    def __call__(self, solver: PlanSolver, fires: Fires | None) -> list[Plan]:
        problem, city, budget = solver.problem, self.batch.city, solver.budget
        state = solver.solve([Plan()], problem.cases)[0]
        sector, plans = city.division.link, list[Plan]()
        flow = state.flow[problem.peak]
        groups = waves(exchanges(problem.network, sector, len(city.names), flow))
        shares = np.array([city.weights[group].sum() for group in groups]) / city.weights.sum()
        promised, meshed = problem.outside(state.head), False
        whole = self._city_first(solver, fires, state)
        asked = [self.question]  # and the plans upstream, as their checkpoints have them
        for group, share, end in zip(groups, shares, np.cumsum(shares), strict=True):
            in_need = self._in_need(problem, state)
            cuts = {at: Cut.of(problem.network, sector == at) for at in group if at in in_need}
            meshed |= any(_inlets(problem, state, cut) > MOST_INLETS for cut in cuts.values())
            stage = Stage(self.batch.feedback, SECTORS * (end - share), SECTORS * end)
            wave = budget.share(SECTORS * share / (1 - stage.start))
            for at, found in self._run(problem, state, cuts, wave, stage, tuple(asked)).items():
                asked.append((at, found["valves"], found["closed"], found["spared"]))
                budget.count(int(found["evaluations"]))
                own = np.flatnonzero(city.division.node[cuts[at].nodes] == at)
                promised[np.flatnonzero(cuts[at].nodes)[own]] = found["outside"][own]
                state = _with_sector(solver, state, _plan(problem, cuts[at], found), not whole)
                plans.insert(0, state.plan)
            promised &= problem.outside(state.head) | np.isin(city.division.node, list(cuts))
        doubtful = meshed or problem.outside(state.head).sum() > promised.sum()
        # The plans on the way make the trade-off, but no fire was tried on them.
        mended = self._mended(solver, fires, state, doubtful, whole)
        return mended + ([] if fires else plans[1:])

    def _in_need(self, problem: ValveProblem, state: State) -> set[int]:
        return set(self.batch.city.division.node[problem.outside(state.head)].tolist())

    def _city_first(self, solver: PlanSolver, fires: Fires | None, state: State) -> list[Plan]:
        """Sectors cut out of a mesh seldom add up to a plan, and the city is searched anyway.

        Against the clock that comes first, or the sectors would leave it too little time.
        """
        problem, sector = solver.problem, self.batch.city.division.link
        if not self.asked.time_limit or self.asked.max_evaluations or self.most_valves is not None:
            return []
        cuts = (Cut.of(problem.network, sector == at) for at in self._in_need(problem, state))
        if not any(_inlets(problem, state, cut) > MOST_INLETS for cut in cuts):
            return []
        self._say_the_city_is_searched()
        return automatic(replace(solver, budget=solver.budget.share(CITY_FIRST)), fires)

    def _say_the_city_is_searched(self) -> None:
        message = tr("The sectors affect one another, so the city is searched as a whole.")
        self.batch.feedback.info(message)

    def _run(
        self,
        problem: ValveProblem,
        state: State,
        cuts: dict[int, Cut],
        wave: Budget,
        stage: Stage,
        asked: object,
    ) -> dict[int, Arrays]:
        batch, spare = self.batch, spare_head(problem, state, problem.peak)[0]
        parts = {at: self._part(problem, state, cut, spare) for at, cut in cuts.items()}
        # A sector's solves do not depend on which others are resumed. Its seconds do.
        own = {
            at: replace(self.asked, max_evaluations=batch.evaluations(self.asked, SECTORS, at))
            for at in cuts
        }

        def tasks(pending: Sequence[int]) -> list[tuple[Part, Budget]]:
            shares = wave.split(batch.city.weights[list(pending)].tolist(), batch.workers.count)
            for at, share in zip(pending, shares, strict=True):
                share.max_evaluations = own[at].max_evaluations
            return list(zip((parts[at] for at in pending), shares, strict=True))

        inputs = {at: digest((part.inputs(), own[at])) for at, part in parts.items()}
        return batch.run(_placed, inputs, asked, tasks, stage)

    def _part(self, problem: ValveProblem, state: State, cut: Cut, spare: Floats) -> Part:
        network, peak, band = cut.network(_at_peak(problem)), problem.peak, problem.band
        head, drawn = state.head[:, cut.nodes], cut.drawn(network, state.flow[peak])
        entering = cut.boundary & (drawn >= -STILL)
        needed = head[peak] - network.nodes.elevation - np.maximum(spare[cut.nodes], LEEWAY)
        least = band.min_pressure.max(axis=0)[cut.nodes]
        least = np.where(drawn < -STILL, np.fmax(needed, least), least)
        # Where water enters, the pressure is the neighbour's to bring within the limits.
        limits = Limits.of(
            network,
            min_pressure=np.where(entering, -np.inf, least),
            max_pressure=np.where(entering, np.inf, band.max_pressure.min(axis=0)[cut.nodes]),
        )
        demand = np.where(cut.boundary, (-drawn).clip(0), problem.cases.demand[peak, cut.nodes])
        # A piece that draws nothing still needs its head.
        inlets = np.flatnonzero(entering & np.isfinite(head).all(axis=0))
        factors = [each.factor / problem.scenarios[peak].factor for each in problem.scenarios]
        network = _with_feeders(
            network.with_nodes(demand=demand),
            inlets,
            drawn[inlets],
            head[peak, inlets],
            head[problem.night, inlets],
            factors[problem.night],
        )
        del factors[peak]
        if problem.period:  # its other steps differ in tanks and pumps, which the city settles
            del factors[1:]
        candidates = np.zeros(len(network.links), bool)
        candidates[: cut.links.sum()] = problem.candidate[cut.links]
        options = replace(
            problem.options, candidates=candidates, max_valves=self.most_valves, night=None
        )
        fire = self.fire
        if fire and fire.junctions is not None:
            hydrants = Ids(problem.network).junctions(fire.junctions)
            fire = replace(
                fire, junctions=problem.network.nodes.names(hydrants[cut.nodes[hydrants]])
            )
        return Part(
            network, limits.extended(network), options, tuple(factors), fire, int(cut.links.sum())
        )

    def _mended(
        self,
        solver: PlanSolver,
        fires: Fires | None,
        state: State,
        doubtful: bool,
        whole: list[Plan],
    ) -> list[Plan]:
        """Drop what other sectors' valves have made needless; if in doubt, search the city too."""
        problem, feedback = solver.problem, self.batch.feedback
        stage, default = Stage(feedback, SECTORS, 1.0), default_time_limit(problem.network)
        rest = replace(solver, budget=solver.budget.share(1.0).start(stage, default))
        if problem.options.night:  # the sectors gave each valve one setting
            [timed] = tune(rest, [state.plan], problem.cases)
            if timed and rest.no_worse(timed, state) and (not fires or fires.met(timed.plan)):
                state = timed
        fails_a_fire = fires is not None and not fires.met(state.plan)
        plans = list(whole)
        searches = (doubtful or fails_a_fire) and self.most_valves is None and not whole
        if searches and not stage.cancelled():
            self._say_the_city_is_searched()
            plans += automatic(rest, fires)
        if not fails_a_fire:
            simpler = simplified(rest, state, problem.cases, 1.0).plan
            # EPANET may have time for the first plan only.
            at = 1 if whole and not _is_better(solver, state, whole[0]) else 0
            plans.insert(at, state.plan if fires and not fires.met(simpler) else simpler)
        solver.budget.count(rest.budget.evaluations)
        return plans


def _is_better(solver: PlanSolver, state: State, other: Plan) -> bool:
    if state.plan == Plan():
        return False
    problem, [rival] = solver.problem, solver.solve([other], solver.problem.cases)
    own, its = ((problem.outside(s.head).sum(), len(s.plan.valves)) for s in (state, rival))
    return bool(own < its)


def _at_peak(problem: ValveProblem) -> Network:
    network, cases, peak = problem.network, problem.cases, problem.peak
    if cases.head is None or cases.closed is None or cases.setting is None:
        return network
    network = network.with_nodes(head=cases.head[peak])
    return with_states(network, cases.closed[peak] | ~problem.usable, cases.setting[peak])


def _inlets(problem: ValveProblem, state: State, cut: Cut) -> int:
    return int((cut.drawn(cut.network(problem.network), state.flow[problem.peak]) > STILL).sum())


def _placed(task: tuple[Part, Budget], feedback: Feedback) -> Arrays:
    part, budget = task
    scenarios = [Scenario(factor=factor) for factor in (1.0, *part.factors)]
    scenarios += part.fire.scenarios(part.network, part.limits) if part.fire else []
    found = place_valves(part.network, scenarios, part.limits, part.options, budget, feedback)
    plan, problem = found.chosen.plan, found.problem
    # A feeder's throttle may pass for a gate valve, but only the pipe in line with it is real.
    closed = [
        link if link < part.own_links else np.argmax(problem.closable & (problem.gate == link))
        for link in plan.closed
    ]
    return {
        "valves": np.array([valve[:3] for valve in plan.valves], float).reshape(-1, 3),
        "closed": np.array(sorted(closed), np.int64),
        "spared": np.array(plan.spared, np.int64),
        "outside": found.problem.outside(found.chosen.state.head),
        "evaluations": found.evaluations,
    }


def _plan(problem: ValveProblem, cut: Cut, found: Arrays) -> Plan:
    """In the city's rows, less what its controls forbid."""
    nodes, links = np.flatnonzero(cut.nodes).tolist(), np.flatnonzero(cut.links).tolist()
    valves = [Valve(links[int(k)], nodes[int(n)], head) for k, n, head in found["valves"].tolist()]
    # The links after its own stand for what feeds the sector, and are not the city's.
    closed, spared = (
        [links[k] for k in found[key] if k < len(links)] for key in ("closed", "spared")
    )
    allowed = problem.candidate | problem.resettable
    return Plan(
        tuple(valve for valve in valves if allowed[valve.link]),
        tuple(link for link in closed if problem.closable[link]),
        spared=tuple(spared),
    )


def _with_sector(solver: PlanSolver, state: State, more: Plan, insist: bool) -> State:
    """The city with one more sector's plan, if some settings make that sound and no worse."""
    problem, before = solver.problem, state.plan
    closed = tuple(sorted(before.closed + more.closed))
    plan = Plan(before.valves + more.valves, closed, spared=before.spared + more.spared)
    after = tune(solver, [plan], problem.cases, raise_only=True, insist=insist)[0]
    if after is None or not problem.keeps_sources(after.flow):
        return state
    fewer = problem.outside(after.head).sum() <= problem.outside(state.head).sum()
    supplied = not solver.period or solver.period.outcome(after.plan).supplied
    return after if fewer and supplied else state


def _with_feeders(
    network: Network, inlets: Ints, flow: Floats, peak: Floats, night: Floats, night_factor: float
) -> Network:
    """Stand in for what is upstream, giving each inlet its head both at peak and at night.

    Inlets in one pressure zone share a reservoir, a throttle for the loss on the way, and a hub.
    From there each has its own throttle, so the sector may trade one inlet for another.
    """
    if not len(inlets):
        return network
    static = peak + (night - peak).clip(0) / max(1 - night_factor**2, 0.01)
    ladder = np.sort(static)
    zone = np.searchsorted(ladder[1:][np.diff(ladder) > ZONES_APART], static, side="right")
    count, first = zone.max() + 1, len(network.nodes)
    hub, level = np.full((2, count), -np.inf)
    np.maximum.at(hub, zone, peak + LEAST_LOSS)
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
        setting=2 * GRAVITY * np.append(level - hub, hub[zone] - peak),
    )
    nodes = network.nodes.extended(hubs).extended(sources)
    return replace(network, nodes=nodes, links=network.links.extended(throttles))
