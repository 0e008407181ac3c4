"""The automatic method for a period. Every design that it keeps has been run through the period.

An estimate from one instant cannot see a tank drain. So estimates only choose what to try: a pipe
is worth narrowing if that saves much money for the power that its greatest flow would lose.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from ....runtime.arrays import Bools, Floats, Ints
from ....runtime.threads import core_count
from ...problem.period import LANES, even_design, solves_per_design
from ..search import Candidate, Method, Search
from ..telescoping import telescoped
from .conduits import EXPONENT, has_conduit
from .explore import districts
from .model import Model, open_speeds

INSTANT_SHARE = 0.06  # of the budget, for each load case, up to half
MOST_INSTANT = 2000  # solves for each decision and load case
SPEEDS = 4.0, 0.12  # m/s in a main, in the narrowest and in the widest designs tried
PATIENCE = 3.0  # designs tried without a gain, for each decision that could be a size smaller
BRIEFLY = 0.5  # the same, until a restart has shown promise
NEAR = 1.01  # times the best cost: a restart that shows promise
AFRESH_EVERY = 6  # restarts
TRADES = 0.3, 0.75  # the share of changes that also enlarge: after a gain, and after none
TRUST = 0.7  # in the estimate, against chance, when decisions are drawn
IDLE_RESTARTS = 30  # at least, before the search has converged
BLAME = 3.0  # how fast a decision that keeps failing gives way to the others
UNBUILT = 1e15  # the resistance of a pipe that is not there


@dataclass(frozen=True, eq=False)
class Tried:
    candidate: Candidate
    flow: Floats  # (links,) the greatest in the period or in any load case

    @property
    def design(self) -> Ints:
        return self.candidate.design

    def beats(self, other: Tried) -> bool:
        return self.candidate.rank < other.candidate.rank


def hold_the_period(search: Search, start: Ints | None, at_an_instant: Method) -> None:
    """Ends in `BudgetSpent`, or when many restarts have gained nothing."""
    choices, even = search.problem.choices, even_design(search.problem)
    periods = PeriodSearch(search)
    best = periods.best_of(np.array([even] if start is None else [start, even]))
    if np.log(choices.count).sum() <= np.log(min(periods.affordable, 512) + 1e-9):
        search.evaluate(np.indices(choices.count.tolist()).reshape(len(choices), -1).T)
        return
    steady = _for_the_instants(search, start, at_an_instant)
    if start is not None:
        best = periods.best_of(np.maximum(start, steady)[None], best)
    best = periods.best_of(steady[None], periods.priced(best, steady))
    best, last_gain = periods.descend(best, steady[None], PATIENCE), 0
    for done in count():
        other = periods.afresh(best, steady) if done % AFRESH_EVERY == 1 else periods.kicked(best)
        donors = np.array([best.design, steady])
        other = periods.descend(other, donors, BRIEFLY)
        if other.candidate.rank < replace(best.candidate, cost=NEAR * best.candidate.cost).rank:
            other = periods.descend(other, donors, PATIENCE)
        if other.beats(best):
            best, last_gain = other, done
        elif done - last_gain > max(IDLE_RESTARTS, last_gain, len(choices)):
            return


def _for_the_instants(search: Search, start: Ints | None, method: Method) -> Ints:
    """The design for the load cases alone. It is right wherever the tanks do not matter."""
    problem, whole = search.problem, search.budget
    share = min(INSTANT_SHARE * len(problem.cases), 0.5)
    most = min(MOST_INSTANT * len(problem.choices) * len(problem.cases), share * search.allowance)
    return search.at_instants(method, start, whole.part(share * whole.seconds_left, most))


class PeriodSearch:
    def __init__(self, search: Search) -> None:
        problem = search.problem
        self.search, self.rng, self.choices = search, search.rng, problem.choices
        self.model = model = Model(problem)
        self._is_pipe = has_conduit(model.conduits)
        self._resistance = np.minimum(model.conduits.resistance, UNBUILT)
        fastest = open_speeds(problem, problem.cases[0])[1][model.conduits.link]
        self._most_flow = fastest * model.conduits.area
        self._each = np.arange(len(self.choices))
        self._place = np.zeros(len(self.choices))
        self._place[model.sequence] = np.arange(len(model.sequence))
        # With a limit on solves, the answer must not depend on the number of cores.
        cores = max(core_count(), 2) if np.isinf(search.allowance) else 2
        self._rows = int(np.clip(self.affordable / 12, 4, 2 * LANES * cores))
        self._unit_price = self._price_at_unit_speed()

    @property
    def affordable(self) -> float:
        """Designs that the solves left would run."""
        problem = self.search.problem
        return self.search.allowance / (len(problem.cases) + solves_per_design(problem))

    def tried(self, designs: Ints) -> list[Tried]:
        scores = self.search.evaluate(designs)
        peaks = [scores.operated.peak_flow] if scores.operated else []
        flow = np.nan_to_num(np.abs([*peaks, *scores.flows])).max(axis=0)
        return [
            Tried(Candidate(design, float(cost), float(outside)), own)
            for design, cost, outside, own in zip(
                designs, scores.cost, scores.violation, flow, strict=True
            )
        ]

    def best_of(
        self, designs: Ints, known: Tried | None = None, narrow: Bools | bool = False
    ) -> Tried:
        designs = telescoped(self.search, designs, narrow)
        found = self.tried(np.unique(designs, axis=0)) if len(designs) else []
        return min([known, *found] if known else found, key=lambda each: each.candidate.rank)

    def priced(self, point: Tried, floor: Ints, bias: Floats | float = 1.0) -> Tried:
        """Size every pipe for its flow, at one price for lost power; again with the new flows.

        The mains take ever more of the water. Every other design is at least as large as `floor`.
        """
        speeds, idle = np.geomspace(*SPEEDS, self._rows // 2), 0
        while idle < 2:
            designs = self._sized(point, speeds, bias)
            designs[idle::2] = np.maximum(designs[idle::2], floor)
            if point.candidate.feasible and not self.search.problem.running_cost:
                cheaper = self.search.problem.cost(designs) < point.candidate.cost
                designs, speeds = designs[cheaper], speeds[cheaper]
            found = self.best_of(designs, point)
            idle, point = 0 if found is not point else idle + 1, found
            same = (designs == point.design).all(axis=1)
            middle = speeds[same][0] if same.any() else np.median(speeds) if len(speeds) else 1.0
            speeds = middle * np.sort(self.rng.lognormal(0, 0.4, self._rows // 2))
        return point

    def afresh(self, best: Tried, floor: Ints) -> Tried:
        """From wide pipes, with some districts favoured, so that the mains form elsewhere."""
        rng, largest = self.rng, self.choices.largest
        wide = np.minimum(np.quantile(best.design, rng.uniform(0.8, 1, (LANES, 1))), largest)
        wide = np.where(self._is_pipe, np.maximum(wide.astype(np.int64), best.design), best.design)
        bias = np.exp(rng.normal(0, 1, 6) @ districts(self.search, self.model, 6))
        return self.priced(self.best_of(wide), floor, bias)

    def kicked(self, best: Tried) -> Tried:
        """A dear decision and its like nearby a size up or down, with the rest made to hold."""
        rng, design, choices = self.rng, best.design, self.choices
        way = rng.choice([-1, 1])
        step = np.abs(self._step(choices.cost, design, way))
        movable = np.isfinite(step)
        if not movable.any():
            return best
        weight = np.where(movable, step + 1e-9, 0.0) * (design + 0.1)
        chosen = rng.choice(len(design), p=weight / weight.sum())
        near = np.abs(self._place - self._place[chosen]) < len(design) ** rng.random() - 1
        moved = movable & near & self._is_pipe & (np.abs(design - design[chosen]) <= 1)
        moved[chosen] = True
        designs = self._sized(best, np.geomspace(2.0, 0.2, self._rows // 2))
        designs = np.where(moved, design + way, np.maximum(np.vstack([design, designs]), design))
        found = self.best_of(designs, narrow=designs < design)
        if found.candidate.feasible or not best.candidate.feasible:
            return self.descend(found, design[None], BRIEFLY, moved)
        return best

    def descend(
        self, point: Tried, donors: Ints, patience: float, held: Bools | bool = False
    ) -> Tried:
        """Try changes until many in a row fail. Those that fail are tried less often."""
        blame, reach, idle = np.zeros(len(self.choices)), len(self.choices) / 2, 0
        spare: list[tuple[Bools, Ints]] = []  # changes that held, beside the one that was taken
        while idle < patience * (np.count_nonzero(point.design) + LANES):
            designs, together = [], point.design
            for changed, design in spare:
                together = np.where(changed, design, together)
                designs += [together, np.where(changed, design, point.design)]
            designs = designs[: self._rows // 3]
            proposed = self._changes(point, donors, blame, reach, idle > 0)
            rows = self._worth_trying(point, np.where(held, point.design, [*designs, *proposed]))
            found = self.tried(rows) if len(rows) else []
            better = sorted((t for t in found if t.beats(point)), key=lambda t: t.candidate.rank)
            lowered = rows < point.design
            failed = lowered[[not each.beats(point) for each in found]]
            blame += (failed / np.maximum(failed.sum(axis=1, keepdims=True), 1)).sum(axis=0)
            widest = max((np.count_nonzero(t.design < point.design) for t in better), default=0)
            reach = max(0.7 * reach, 2.5 * widest, 3)
            spare = [(each.design != point.design, each.design) for each in better[1:]]
            idle, point = (0, better[0]) if better else (idle + self._rows, point)
        return point

    def _worth_trying(self, point: Tried, designs: Ints) -> Ints:
        # To enlarge a feeder that the change has narrowed would only undo the change.
        problem = self.search.problem
        designs = telescoped(self.search, designs, narrow=designs < point.design)
        useful = (designs != point.design).any(axis=1)
        if point.candidate.feasible and not problem.running_cost:
            useful &= problem.cost(designs) < point.candidate.cost
        distinct = {design.tobytes(): design for design in designs[useful]}
        return np.array(list(distinct.values())[: self._rows], np.int64).reshape(
            -1, len(self._each)
        )

    def _changes(
        self, point: Tried, donors: Ints, blame: Floats, reach: float, stuck: bool
    ) -> Ints:
        """Smaller pipes, smaller ones paid for by larger ones, or a district of another design."""
        rng, design, cost = self.rng, point.design, self.choices.cost
        rows, power = 2 * self._rows, self._power(point.flow)
        saving, price = -self._step(cost, design, -1), self._step(cost, design, 1)
        shape, kind = (rows, len(design)), rng.random((rows, 1))
        down = self._appeal(saving, self._step(power, design, -1), 1) - BLAME * blame
        up = self._appeal(price, -self._step(power, design, 1), -1)
        trading = kind < (TRADES[stuck])
        smaller = _first(
            down
            + np.where(trading, np.log(np.fmax(saving, 1e-9)) * 0.7 * rng.random((rows, 1)), 0)
            + rng.gumbel(size=shape),
            np.where(trading, 4, reach + 1) ** rng.random((rows, 1)),
        )
        # Half of the trades are between neighbours.
        distance = np.abs(self._place - self._place[smaller.argmax(axis=1), None])
        up = up - np.where(rng.random((rows, 1)) < 0.5, 2 * np.log1p(distance), 0.0)
        funds = np.where(smaller, saving, 0.0).sum(axis=1, keepdims=True)
        # To mend a design or to save energy, a change may cost more.
        if not point.candidate.feasible or self.search.problem.running_cost:
            spending = trading & (
                rng.random((rows, 1)) < (0.3 if point.candidate.feasible else 0.7)
            )
            funds, smaller = np.where(spending, np.inf, funds), smaller & ~spending
        up = np.where(smaller | ~(price < funds), -np.inf, up + rng.gumbel(size=shape))
        order = np.argsort(-up, axis=1, kind="stable")[:, :24]
        paid = np.cumsum(np.nan_to_num(price)[order], axis=1) < funds
        paid &= np.arange(order.shape[1]) + 1 <= 25 ** rng.random((rows, 1))
        larger = np.zeros(shape, bool)
        np.put_along_axis(larger, order, paid & trading, axis=1)
        changed = design - smaller + (larger & np.isfinite(up))
        given = donors[rng.integers(len(donors), size=rows)]
        given = np.where(districts(self.search, self.model, rows), given, design)
        return np.where(kind > 0.85, given, changed)

    def _appeal(self, money: Floats, power: Floats, way: int) -> Floats:
        """Money for each unit of power, as a logarithm about its median; -inf at a last option."""
        possible = ~np.isnan(money)
        ratio = np.log(np.fmax(money, 1e-9) / np.fmax(power, 1e-30))
        known = possible & self._is_pipe
        ratio = np.where(known, ratio - (np.median(ratio[known]) if known.any() else 0.0), 0.0)
        return np.where(possible, way * TRUST * np.clip(ratio, -6, 6), -np.inf)

    def _step(self, table: Floats, design: Ints, way: int) -> Floats:
        """What one option up or down adds to each decision's entry; NaN where there is none."""
        moved = np.clip(design + way, 0, self.choices.largest)
        change = table[self._each, moved] - table[self._each, design]
        return np.where(moved == design, np.nan, change)

    def _power(self, flow: Floats) -> Floats:
        """(decisions, options): flow times head lost, and forbidding where it is too fast."""
        conduits = self.model.conduits
        carried = np.bincount(conduits.of_link + 1, flow, len(conduits.link) + 1)[1:, None]
        lost = self._resistance * carried ** (EXPONENT + 1)
        power = np.zeros(self.choices.cost.shape)
        np.add.at(power, conduits.decision, np.where(carried > self._most_flow, 1e6 * lost, lost))
        return power

    def _sized(self, point: Tried, speeds: Floats, bias: Floats | float = 1.0) -> Ints:
        price = self._unit_price * speeds[:, None] ** -(EXPONENT + 1) * bias
        total = self.choices.cost + price[:, :, None] * self._power(point.flow)
        return np.where(self._is_pipe, total.argmin(axis=2), point.design)

    def _price_at_unit_speed(self) -> float:
        """The price of power at which a pipe of middle size runs at about 1 m/s."""
        conduits = self.model.conduits
        each, top = np.arange(len(conduits.link)), self.choices.largest[conduits.decision]
        low, high = top // 2, np.minimum(top // 2 + 1, top)
        relief = self._resistance[each, low] - self._resistance[each, high]
        with np.errstate(all="ignore"):
            money = conduits.cost[each, high] - conduits.cost[each, low]
            price = money / (relief * conduits.area[each, high] ** (EXPONENT + 1))
        price = price[np.isfinite(price) & (price > 0)]
        return float(np.median(price)) if len(price) else 1.0


def _first(appeal: Floats, counts: Floats) -> Bools:
    """In each row, that many of the most appealing."""
    last = np.clip(counts.astype(int), 1, appeal.shape[1])
    return (appeal >= np.take_along_axis(np.sort(appeal), -last, axis=1)) & np.isfinite(appeal)
