"""For sectors that are drawn already: which boundary links to close, and which to meter."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain

import numpy as np

from ...network.topology.graph import components
from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.budget import Budget
from .request import UNMET, Request
from .service import LANES, Service

MOST_REPAIRS = 6
MOST_ENUMERATED = 12  # links that can be closed


@dataclass(frozen=True, eq=False)
class Layout:
    """Sectors and closures that keep the service, as far as the search can tell."""

    label: Ints  # (nodes,)
    closed: Bools  # (links,)
    score: float  # in closures: its devices, its shape, and what it does not meet
    flow: Floats  # at the peak

    @property
    def meets_request(self) -> bool:
        return self.score < UNMET


class Devices:
    """A choice is a flag for each boundary link, set where it is closed."""

    def __init__(
        self, request: Request, service: Service, label: Ints, flow: Floats, budget: Budget
    ) -> None:
        self.request, self.service, self.label, self.budget = request, service, label, budget
        network, boundary = request.network, request.boundary(label)
        links = np.flatnonzero(boundary)
        self.links = links = links[np.argsort(np.abs(flow[links]), kind="stable")]  # quiet first
        self.closable = request.closable[links]
        self.meter, self.closure = (weight[links] for weight in request.weights)
        self.shape = request.shape(label)
        self.best: Layout | None = None
        self._width = 2 * LANES if service.hours else 8 * LANES
        # The stretches between boundaries; those that hold a source are all number zero.
        piece = components(network, request.live & ~boundary) + 1
        piece[np.isin(piece, piece[~network.nodes.is_junction & ~service.fed])] = 0
        self._ends = np.column_stack(
            [piece[network.links.start[links]], piece[network.links.end[links]]]
        ).tolist()

    def score(self, choice: Bools) -> float:
        return self.shape + float(np.where(choice, self.closure, self.meter).sum())

    def supplying(self, wanted: Bools, order: Ints | None = None) -> Bools:
        """These closures, less those without which a stretch has no way to a source.

        Kruskal's method: the links that come last in `order` are the first to stay open.
        """
        above: dict[int, int] = {}

        def top(piece: int) -> int:
            while piece in above:
                piece = above[piece]
            return piece

        choice = wanted.copy()
        order = np.arange(len(wanted)) if order is None else order
        for link in chain(np.flatnonzero(~wanted).tolist(), order[wanted[order]][::-1].tolist()):
            one, other = top(self._ends[link][0]), top(self._ends[link][1])
            if one != other:
                above[max(one, other)], choice[link] = min(one, other), False
        return choice

    @property
    def worth_closing(self) -> Bools:
        return self.closable & (self.closure < self.meter)

    def least_score(self) -> float:
        """No choice has less."""
        order = np.argsort(self.closure - self.meter, kind="stable")
        return self.score(self.supplying(self.worth_closing, order))

    def close_more(self, choice: Bools) -> None:
        """From a choice that holds, closes what it can, the quietest links first."""
        left = (self.closable if self.request.max_inlets else self.worth_closing) & ~choice

        def holds(trials: list[Bools]) -> Bools:
            return self._try(trials)[0] == 0

        def likely(trials: list[Bools]) -> Bools:
            return self.service.likely(self._over_all_links(trials), self.budget)

        # A period costs hundreds of instants, so instants pick the links to try first.
        if self.service.hours and left.sum() > self._width:
            choice = self._closed_in_turn(choice, self._closed_in_turn(choice, left, likely), holds)
        self._closed_in_turn(choice, left, holds)

    def _closed_in_turn(
        self, choice: Bools, left: Bools, holds: Callable[[list[Bools]], Bools]
    ) -> Bools:
        """Many at once while that holds; where it does not, those that fail alone are dropped."""
        left = left.copy()
        while not self.budget.spent:
            queue = np.flatnonzero(self.supplying(choice | left) & ~choice)
            if not len(queue):
                break
            # Evenly spaced, since the first to fail can be anywhere.
            lengths = np.unique(np.linspace(1, len(queue), 2 * LANES).round().astype(int))
            trials = [self._flipped(choice, queue[:length]) for length in lengths]
            last = int(np.flatnonzero(np.append(True, holds(trials)))[-1])
            choice, done = ([choice, *trials][last], np.append(0, lengths)[last])
            if len(queue := queue[done : done + self._width]):
                left[queue] = holds([self._flipped(choice, [link]) for link in queue])
        return choice

    def repair(self, choice: Bools, ceiling: float, rng: np.random.Generator) -> None:
        """Opens links, or swaps a meter for a closure, until the choice holds under the ceiling."""
        trials, least = [choice], np.inf
        for _ in range(MOST_REPAIRS):
            short, inlets = self._try(trials)
            wrong = short + 0.1 * inlets
            row = np.lexsort((np.array([self.score(trial) for trial in trials]), wrong))[0]
            if short[row] == 0:
                self.close_more(trials[row])
            if not 0 < wrong[row] < least or self.budget.spent:
                return
            least = wrong[row]
            if not (trials := self._neighbours(trials[row], ceiling, rng)):
                return

    def enumerate(self, ceiling: float) -> None:
        """Where there are few links, every choice that is under the ceiling, the cheapest first."""
        free = np.flatnonzero(self.closable)
        if len(free) > MOST_ENUMERATED:
            return
        every = np.zeros((2 ** len(free), len(self.links)), bool)
        every[:, free] = np.arange(len(every))[:, None] >> np.arange(len(free)) & 1
        cheaper = [row for row in every if self.score(row) < ceiling - 1e-9]
        queue = sorted(filter(self._supplies, cheaper), key=self.score)
        while queue and not self.budget.spent and not (self.best and self.best.meets_request):
            self._try(queue[: self._width])
            del queue[: self._width]

    def _neighbours(self, choice: Bools, ceiling: float, rng: np.random.Generator) -> list[Bools]:
        """A sample, in which busy links are the likeliest to open and quiet ones to close."""
        closed, metered = np.flatnonzero(choice), np.flatnonzero(~choice & self.closable)
        found = [self._flipped(choice, [link]) for link in closed[::-1][: self._width // 2]]
        found = [trial for trial in found if self.score(trial) < ceiling]
        if len(closed) and len(metered):
            draws = rng.random((2, 2 * self._width)) ** 2
            opened = closed[::-1][(draws[0] * len(closed)).astype(int)].tolist()
            shut = metered[(draws[1] * len(metered)).astype(int)].tolist()
            for pair in dict.fromkeys(zip(opened, shut, strict=True)):
                trial = self._flipped(choice, list(pair))
                if (
                    len(found) < self._width
                    and self.score(trial) < ceiling
                    and self._supplies(trial)
                ):
                    found.append(trial)
        return found

    def _supplies(self, choice: Bools) -> bool:
        return bool((self.supplying(choice) == choice).all())

    def _flipped(self, choice: Bools, links: Ints | list[int]) -> Bools:
        trial = choice.copy()
        trial[links] ^= True
        return trial

    def _over_all_links(self, trials: list[Bools]) -> Bools:
        closed = np.zeros((len(trials), len(self.request.live)), bool)
        closed[:, self.links] = trials
        return closed

    def _try(self, trials: list[Bools]) -> tuple[Floats, Floats]:
        """Each one's shortfall, and its inlets over the limit. The best that holds is kept."""
        closed = self._over_all_links(trials)
        short, flow = self.service.shortfall(closed, self.budget)
        inlets = np.array([self.request.extra_inlets(self.label, each) for each in flow], float)
        scores = np.array([self.score(trial) for trial in trials]) + UNMET * inlets
        for row in np.argsort(scores, kind="stable"):
            if short[row] > 0 or (self.best and scores[row] >= self.best.score):
                continue
            if not self._sound(closed[row]):
                short[row] = 1.0
                continue
            self.best = Layout(self.label, closed[row].copy(), scores[row], flow[row].copy())
        return short, inlets

    def _sound(self, closed: Bools) -> bool:
        """The slower checks, which only a choice that would be kept is put to."""
        service = self.service
        if not service.hours and service.fed.any() and service.unfed(closed).any():
            return False
        return service.holds_every_fire(closed, self.budget)
